"""One episode at a time, for people to follow: the game's form for it, and a mixture's advice."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.playing import MixturePlayer
from sparring.core.policy import Actions
from sparring.core.protocols import Population, Strategy
from sparring.games.environment import Environment
from sparring.games.episodes import SituatedEpisodes, Turn
from sparring.games.players import Player
from sparring.games.tree.game import TreeGame

_ONLY = np.zeros(1, int)  # the numbers of a batch of one episode


def at_a_table(game: Any, player: int) -> Environment:
    """The form of a stepped game that has names and text, as far as the player may see those."""
    if isinstance(game, TreeGame):
        return game.in_states.game
    played: Environment = game.for_a_person(player) if hasattr(game, "for_a_person") else game
    return played


def seated_at_a_table(game: Any, population: Population, profile: Ints) -> list[Strategy]:
    """A profile's strategies, as they play in that form."""
    drawn = [own[index] for own, index in zip(population, profile, strict=True)]
    if isinstance(game, TreeGame):
        return [game.as_player(player, each) for player, each in enumerate(drawn)]
    return drawn


def has_probabilities(game: Any, player: int, strategies: Sequence[Strategy]) -> bool:
    """Bots and searches only make moves, though a tree can tabulate those."""
    if isinstance(game, TreeGame):
        return True
    return not (game.spaces[player].continuous or any(isinstance(x, Player) for x in strategies))


class Adviser:
    """What a mixture would do at each of one seat's decisions, in one episode at a table."""

    def __init__(
        self, game: Any, player: int, strategies: Sequence[Strategy], mixture: Floats
    ) -> None:
        self._rule = self._mixture = None
        if isinstance(game, TreeGame):
            if not any(isinstance(each, Player) for each in strategies):  # slow to tabulate
                self._rule = game.mixed_rule(player, strategies, mixture)
        elif has_probabilities(game, player, strategies):
            self._mixture = MixturePlayer(strategies, mixture, game.spaces[player], 1)

    def probabilities(self, batch: SituatedEpisodes, turn: Turn) -> Floats | None:
        """The probability of each action, if the mixture has any."""
        if self._mixture:
            return np.ravel(self._mixture.probabilities(_ONLY, turn.observations, turn.legal))
        if self._rule:
            given = self._rule(batch.position(int(turn.episodes[0])))
            return np.bincount(list(given), list(given.values()), turn.legal.size).astype(float)
        return None

    def remember(self, turn: Turn, actions: Actions) -> None:
        """Take note of the move that was then made."""
        if self._mixture:
            self._mixture.remember(_ONLY, turn.observations, actions)
