"""Runs of one OpenSpiel game whose networks have different inputs: the tensor, or more."""

from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.playing import BatchPlayer
from sparring.core.policy import Policy
from sparring.core.protocols import ExactGame, Game, Population, Strategy
from sparring.games.players import Player, Seat


@runtime_checkable
class ChoosesInputs(Protocol):
    """A tree or an OpenSpiel game. Its fingerprint covers its content and its networks' inputs."""

    def with_inputs_of(self, fingerprint: str) -> Game:
        """The game as the networks of a stored run see it."""


def with_inputs_of(fingerprint: str | None, game: Game) -> Game:
    """The game as it is shown to the networks of the run that has this fingerprint."""
    if fingerprint is None or not isinstance(game, ChoosesInputs):
        return game
    return game.with_inputs_of(fingerprint)


def carried_over(population: Population, fingerprint: str | None, game: Game) -> Population:
    """Another run's strategies as they play in this game, each network on its own inputs."""
    if (theirs := with_inputs_of(fingerprint, game)) is game:
        return population

    def carried(player: int, strategy: Strategy) -> Strategy:
        if not isinstance(strategy, Policy):
            return strategy
        other: Any = theirs
        return (
            other.plan(player, strategy)
            if isinstance(game, ExactGame)
            else _WithOwnInputs(strategy, other)
        )

    return [
        [carried(player, each) for each in members] for player, members in enumerate(population)
    ]


@dataclass(frozen=True, eq=False)
class _WithOwnInputs(Player):
    """A policy that reads the states as its own game does."""

    policy: Strategy
    home: Any

    def sit(self, game: Any, batch: Any, player: int, episodes: Ints, seed: int) -> Seat:
        seated = BatchPlayer(self.policy, self.home.spaces[player], episodes)
        read, rng = self.home.tensors.observations, np.random.default_rng(seed)
        return lambda turn: seated.play(
            turn.episodes, read(batch.states(turn), player), turn.legal, rng
        )
