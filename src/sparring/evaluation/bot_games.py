"""OpenSpiel games whose populations may hold strategies that are asked with states."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.protocols import Game, Population, Strategy
from sparring.core.seeds import derive_seed
from sparring.evaluation.bot_episodes import BotEpisodes
from sparring.evaluation.bots import RuleStrategy, StateStrategy
from sparring.games.environment import Environment, Episodes
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.openspiel.players import rule_of
from sparring.games.tree.game import TreeGame


def openspiel_game(game: Game) -> Any:
    """The OpenSpiel game as the user gave it, or None if the game is not OpenSpiel's."""
    if isinstance(game, TreeGame):
        return game.original
    return game.game if isinstance(game, OpenSpielGame) else None


def state_strategies(population: Population) -> list[StateStrategy]:
    """The population's strategies that are asked with states."""
    return [each for own in population for each in own if isinstance(each, StateStrategy)]


def able_to_play(game: Game, population: Population) -> Game:
    """The game itself, or a form of it that can seat the population's state strategies."""
    if not state_strategies(population):
        return game
    return TreeWithBots(game) if isinstance(game, TreeGame) else GameWithBots(openspiel_game(game))


class GameWithBots(OpenSpielGame):
    """A large game. The strategies that are not bots are still asked a batch at a time."""

    def simulate(self, population: Population, profiles: Ints, seed: int) -> Floats:
        payoffs = np.empty(profiles.shape)
        for rows, own_seed in _batches(population, len(profiles), self.batch, seed):
            seating = _Seating(self, _bot_seats(population, profiles[rows]))
            payoffs[rows] = seating.simulate(population, profiles[rows], own_seed)
        return payoffs

    def against(self, player: int, population: Population, profiles: Ints, seed: int) -> Episodes:
        seating = _Seating(self, _bot_seats(population, profiles, learner=player))
        return seating.against(player, population, profiles, seed)


class TreeWithBots:
    """A compiled tree played in OpenSpiel's states, where the tree's own strategies are bots."""

    batch = 1000

    def __init__(self, game: TreeGame) -> None:
        self._game, self.players = game, game.players

    def start(self, player: int) -> Strategy:
        return self._game.start(player)

    def simulate(self, population: Population, profiles: Ints, seed: int) -> Floats:
        bots = [
            [self._as_bot(player, each) if k in played else None for k, each in enumerate(own)]
            for player, (own, played) in enumerate(zip(population, profiles.T, strict=True))
        ]
        payoffs = np.empty(profiles.shape)
        for rows, own_seed in _batches(population, len(profiles), self.batch, seed):
            seats = _bot_seats(bots, profiles[rows])
            payoffs[rows] = BotEpisodes(self._game.original, seats, own_seed).returns
        return payoffs

    def _as_bot(self, player: int, strategy: Strategy) -> StateStrategy:
        if isinstance(strategy, StateStrategy):
            return strategy
        return RuleStrategy(rule_of(self._game, player, strategy))


class _Seating(Environment):
    """One batch of a game, whose bots are part of the rules."""

    def __init__(self, game: OpenSpielGame, seats: Sequence[dict[int, StateStrategy]]) -> None:
        self._game, self._seats = game, seats
        self.spaces, self.step_limit, self.batch = game.spaces, game.step_limit, len(seats)

    def begin(self, count: int, seed: int) -> Episodes:
        return BotEpisodes(self._game.game, self._seats, seed)


def _bot_seats(
    population: Population, profiles: Ints, learner: int | None = None
) -> list[dict[int, StateStrategy]]:
    return [
        {
            player: population[player][index]
            for player, index in enumerate(profile)
            if player != learner and isinstance(population[player][index], StateStrategy)
        }
        for profile in profiles.tolist()
    ]


def _batches(
    population: Population, episodes: int, batch: int, seed: int
) -> Iterator[tuple[slice, int]]:
    size = 1 if any(each.one_at_a_time for each in state_strategies(population)) else batch
    return ((slice(a, a + size), derive_seed(seed, a)) for a in range(0, episodes, size))
