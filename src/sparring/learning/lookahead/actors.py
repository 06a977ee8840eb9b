"""The actors' side of training: games of the learner against itself, and with other players."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from sparring.core.arrays import Arrays
from sparring.core.policy import Actions
from sparring.core.steps import count_steps
from sparring.games.environment import Environment
from sparring.games.episodes import SituatedEpisodes, Turn
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.players import rows_of, take_seat
from sparring.games.playouts import past_chance
from sparring.games.rules import TERMINAL, Position, Rules, picked, played_form, rules_of
from sparring.learning.experience import OpponentPool
from sparring.learning.lookahead.config import BatchSettings, LookaheadSettings
from sparring.learning.lookahead.evaluator import Architecture, Evaluator, Weights
from sparring.learning.lookahead.plies import Plies, RunningGames

_LONGEST = 1000  # turns of a game, after which the evaluator says how it would have ended


@dataclass(frozen=True, eq=False)
class LookaheadCollector:
    """Plays one shard of a batch. It is a pure function of the weights and the seed."""

    game: Environment
    architecture: Architecture
    settings: LookaheadSettings
    opponents: OpponentPool | None = None
    teacher: OpponentPool | None = None

    def __call__(self, given: tuple[Arrays, dict[str, Any]], episodes: int, seed: int) -> Arrays:
        """`given` holds the weights, and the fields of the batch's `BatchSettings`."""
        rules, rng = rules_of(self.game), np.random.default_rng(seed)
        evaluator = Evaluator(self.architecture, Weights(**given[0]))
        schedule = BatchSettings(**given[1])
        plies = Plies(rules, evaluator, schedule, rng)
        imitating = self.teacher is not None and schedule.imitating
        others = self.teacher if imitating else self.opponents
        share = 0.5 if imitating else self.settings.guests
        mixed = 0 if others is None else int(rng.binomial(episodes, share))
        with foreign(rules.name, "game"), seeded_globals(rng):
            if others is not None and mixed:
                _play_with(others, imitating, played_form(self.game), plies, mixed, rng)
            if episodes > mixed:
                positions = _openings(rules, episodes - mixed, schedule.opening, rng)
                _play_alone(rules, plies, positions, first_game=mixed)
        return plies.experience()


def _openings(rules: Rules, count: int, longest: int, rng: np.random.Generator) -> list[Position]:
    """Positions after a few random moves, so that the learner meets more than its own lines."""
    positions: list[Position] = []
    while len(positions) < count:  # luck may end a game before anybody moves
        dealt = past_chance(rules, rules.starts(count - len(positions), rng), rng)
        positions += picked(dealt, np.flatnonzero(rules.movers(dealt) != TERMINAL))
    left = (longest * rng.random(count) ** 3).round()
    while len(rows := np.flatnonzero(left > 0)):
        parents = picked(positions, rows)
        children = past_chance(rules, rules.children(parents, rules.at_random(parents, rng)), rng)
        count_steps(len(rows))
        going = rules.movers(children) != TERMINAL
        for place in np.flatnonzero(going).tolist():
            positions[rows[place]] = children[place]
        left[rows] = (left[rows] - 1) * going
    return positions


def _play_alone(rules: Rules, plies: Plies, positions: list[Position], first_game: int) -> None:
    movers, games = rules.movers(positions), first_game + np.arange(len(positions))
    now = RunningGames(games, positions, rules.observations(positions, movers), movers, 0 * games)
    for _ in range(_LONGEST):
        if not len(now.games):
            return
        now = plies.move(now)
        while (lucky := now.roles >= rules.players).any():
            now = plies.roll(now.rows(np.flatnonzero(lucky))).joined(
                now.rows(np.flatnonzero(~lucky))
            )
        if now.roles.min() == TERMINAL:
            now = now.rows(np.flatnonzero(now.roles != TERMINAL))


def _play_with(
    others: OpponentPool,
    imitate: bool,
    game: Environment,
    plies: Plies,
    count: int,
    rng: np.random.Generator,
) -> None:
    """Games in which other players have all seats, to be imitated, or all but one.

    The learner looks ahead at the others' turns too, and so learns the positions they lead to.
    """
    rules, episodes = rules_of(game), np.arange(count)
    batch = cast(SituatedEpisodes, game.begin(count, int(rng.integers(2**63))))
    profiles = others.target.sample(rng, count)
    if not imitate:
        profiles[episodes, rng.integers(rules.players, size=count)] = -1
    seats = {
        (player, index): take_seat(
            others.population[player][index], game, batch, player, episodes[seated == index], rng
        )
        for player, seated in enumerate(profiles.T)
        for index in np.unique(seated[seated >= 0]).tolist()
    }

    def answer(turn: Turn) -> Actions:
        actions, seated = (
            np.empty(len(turn.episodes), np.int64),
            profiles[turn.episodes, turn.player],
        )
        for index in np.unique(seated).tolist():
            part = rows_of(turn, rows := seated == index)
            given = seats[turn.player, index](part) if index >= 0 else None
            positions = rules.waiting(batch, part)
            roles = np.full(len(positions), turn.player)
            seen = np.array(part.observations, np.float32)
            now = RunningGames(part.episodes.astype(np.int64), positions, seen, roles, 0 * roles)
            actions[rows] = plies.move(now, given, imitate).last_moves
        return actions

    for _ in range(_LONGEST):
        if not (turns := batch.turns()):
            return
        batch.step([answer(turn) for turn in turns])
