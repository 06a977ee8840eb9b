"""Seeded play that a run keeps, to see later whether a game still does the same.

In a game that is played in steps, the actions are kept too, so a replay needs no strategy. In any
other game, a replay simulates a few profiles of the run's population.
"""

import random
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypeAlias

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.policy import Actions
from sparring.core.protocols import UNIFORM, ExactGame, Game, Strategy, trait
from sparring.core.steps import counting_steps
from sparring.games.environment import Stepped
from sparring.games.episodes import Turn
from sparring.games.foreign import seeded_globals
from sparring.games.players import OpenEpisodes, Player

Members: TypeAlias = Callable[[int, int], Strategy]
"""A strategy of the run, by its player and its index."""

_PILOT = 2  # episodes that show how long a game is
_EPISODES = 128  # the most in one replay
_SLOW_DECISIONS = 2000  # in all, where each episode is stepped on its own
_MOST_DECISIONS = 50_000
_MOST_STEPS = 5000
_SIMULATIONS = 4, 64  # the fewest and the most in one replay
_SHARE = 0.01  # of the run's episodes, between those two limits
_REPEATS = 2  # that show a game to follow its seed
_FEW, _REPEATS_FOR_FEW = 3, 16  # so few changed episodes may be the prizes of a game that does not
ROUNDING = 1e-6  # of the largest payoff. Many games compute in 32 bits
_DRIFT = 1e-4  # of the observations, which in a simulation of physics gather rounding errors


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a game did. `sights` has a row for each turn, and none in a game without steps."""

    payoffs: Floats  # (episodes, players)
    sights: Floats  # (turns, 2): a weighted sum of all that a turn shows, and the sum's scale

    def other_payoffs(self, other: "Outcome") -> Ints:
        """The episode and the player of each payoff that differs by more than rounding."""
        rounding = ROUNDING * np.abs(self.payoffs).max()
        return np.argwhere(~(abs(self.payoffs - other.payoffs) <= rounding))

    def difference(self, other: "Outcome") -> str | None:
        """In what the two differ by more than rounding, if they do."""
        ours, theirs = self.sights, other.sights
        if ours.shape != theirs.shape or (abs(ours - theirs)[:, 0] > _DRIFT * ours[:, 1]).any():
            return "its players see other things, or have other moves"
        if len(wrong := self.other_payoffs(other)):
            episode, player = wrong[0]
            was, now = self.payoffs[episode, player], other.payoffs[episode, player]
            return f"it pays {now:zg} to player {player + 1}, where it paid {was:zg}"
        return None


@dataclass(frozen=True, eq=False)
class Recording:
    """Episodes with their seed, and either every action or each episode's profile."""

    seed: int
    outcome: Outcome
    actions: Floats | None = None
    profiles: Ints | None = None
    repeats: bool = True
    """False if the game was seen to ignore the seed."""

    def play(self, game: Game, members: Members) -> Outcome:
        """What this game does with the same seed and the same play."""
        if self.profiles is not None:
            return Outcome(simulated(game, members, self.profiles, self.seed), np.zeros((0, 2)))
        assert isinstance(game, Stepped)
        assert self.actions is not None
        left = self.actions

        def recalled(turn: Turn) -> Actions | None:
            nonlocal left
            rows, continuous = len(turn.legal), game.spaces[turn.player].continuous
            size = turn.legal.size if continuous else rows
            actions, left = left[:size], left[size:]
            if len(actions) < size:
                return None
            if continuous:
                return actions.reshape(turn.legal.shape).astype(float)
            is_taken = actions[:, None] == np.arange(turn.legal.shape[1])
            return actions.astype(int) if (is_taken & turn.legal).any(axis=1).all() else None

        return _played(game, len(self.outcome.payoffs), self.seed, lambda _: recalled)

    def is_repeated_by(self, game: Game, members: Members, outcome: Outcome) -> bool:
        """Whether the game gives this outcome every time, as it must if the seed decides it."""
        times = _REPEATS
        if 0 < len(np.unique(self.outcome.other_payoffs(outcome)[:, 0])) < _FEW:
            times = _REPEATS_FOR_FEW
        return not any(outcome.difference(self.play(game, members)) for _ in range(times))

    def to_record(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Recording":
        record = record | {"outcome": Outcome(**record["outcome"])}
        return cls(**record)


def episodes_of(game: Stepped, profile: Sequence[Strategy], seed: int) -> list[Recording]:
    """Replays of one profile's episodes. A bot may be slow, so its seat plays at random."""
    profile = [UNIFORM if isinstance(each, Player) else each for each in profile]
    most = min(game.batch, _EPISODES)
    if trait(game, "shards") == 1:  # a whole batch costs little more than one episode
        return [_recorded(game, profile, most, seed)]
    pilot = _recorded(game, profile, min(most, _PILOT), seed)
    assert pilot.actions is not None
    count = min(most, _SLOW_DECISIONS * _PILOT // max(len(pilot.actions), 1) - _PILOT)
    return [pilot, _recorded(game, profile, count, seed + 1)] if count > 0 else [pilot]


def simulations_of(
    game: Game, members: Members, answer: Sequence[int], shape: Sequence[int], spent: int
) -> Recording:
    """A replay of the answer's likeliest profile and of random ones, after `spent` episodes."""
    count = min(int(np.clip(_SHARE * spent, *_SIMULATIONS)), trait(game, "batch"))
    seed = sum(shape)
    profiles = np.random.default_rng(seed).integers(shape, size=(count, len(shape)))
    profiles[0] = answer
    first, second = (
        Outcome(simulated(game, members, profiles, seed), np.zeros((0, 2))) for _ in range(2)
    )
    return Recording(seed, first, profiles=profiles, repeats=not first.difference(second))


def simulated(game: Game, members: Members, profiles: Ints, seed: int) -> Floats:
    """The payoffs of an episode of each profile, or the exact ones. No run is charged for them."""
    used = [np.unique(column, return_inverse=True) for column in profiles.T]
    population = [[members(player, k) for k in own] for player, (own, _) in enumerate(used)]
    rows, size = np.stack([places for _, places in used], axis=1), trait(game, "batch")
    with counting_steps(apart=True), seeded_globals(random.Random(seed)):
        if isinstance(game, ExactGame):
            return np.array(game.payoffs(population, rows), float)
        starts = range(0, len(rows), size)
        batches = [game.simulate(population, rows[k : k + size], seed + k) for k in starts]
    return np.concatenate(batches, dtype=float)


def _recorded(game: Stepped, profile: Sequence[Strategy], count: int, seed: int) -> Recording:
    taken = [np.zeros(0, np.float32)]

    def chooser(episodes: OpenEpisodes) -> Callable[[Turn], Actions]:
        seats = [episodes.seat(each, player, seed + player) for player, each in enumerate(profile)]

        def choose(turn: Turn) -> Actions:
            actions = seats[turn.player](turn)
            taken.append(kept := actions.astype(np.float32))
            return kept.astype(float) if game.spaces[turn.player].continuous else actions

        return choose

    outcome = _played(game, count, seed, chooser)
    return Recording(seed, outcome, actions=np.concatenate(taken, axis=None))


def _played(
    game: Stepped,
    count: int,
    seed: int,
    chooser: Callable[[OpenEpisodes], Callable[[Turn], Actions | None]],
) -> Outcome:
    """Play until the episodes end, grow too long, or the chooser has no legal action."""
    sights: list[tuple[float, float]] = []
    with counting_steps(apart=True) as counter, seeded_globals(random.Random(seed)):
        episodes = game.among_learners(count, seed)
        choose = chooser(episodes)
        for _ in range(_MOST_STEPS):
            if not (turns := episodes.turns()) or counter.steps > _MOST_DECISIONS:
                break
            sights += (sight for turn in turns for sight in _sights(turn))
            actions = [chosen for turn in turns if (chosen := choose(turn)) is not None]
            if len(actions) < len(turns):
                break
            episodes.step(actions)
    return Outcome(np.array(episodes.returns, float), np.array(sights).reshape(-1, 2))


def _sights(turn: Turn) -> list[tuple[float, float]]:
    """Who may do what, which has no rounding, and what they see. Weights tell places apart."""
    by_episode = 2 + np.cos(turn.episodes + turn.player)
    moves, seen = (2 + np.cos(np.arange(each.shape[1])) for each in (turn.legal, turn.observations))
    return [
        (by_episode @ turn.legal @ moves, 1.0),
        (by_episode @ turn.observations @ seen, by_episode @ abs(turn.observations) @ seen),
    ]
