"""OpenSpiel games that are too large to enumerate, played in batches."""

import random
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np
import pyspiel

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.core.memory import memory_of
from sparring.core.policy import Actions
from sparring.core.protocols import Strategy
from sparring.games.environment import Environment, Episodes, Turn
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.openspiel import identity
from sparring.games.openspiel.loading import has_perfect_information
from sparring.games.openspiel.playouts import samples_its_own_chance
from sparring.games.openspiel.rules import Following, Rule, mixed_rule
from sparring.games.openspiel.sending import parcel_of
from sparring.games.openspiel.tensors import Tensors, spaces_of

_Kind = pyspiel.GameType
_CHANCE = int(pyspiel.PlayerId.CHANCE)
_SIMULTANEOUS = int(pyspiel.PlayerId.SIMULTANEOUS)
_TERMINAL = int(pyspiel.PlayerId.TERMINAL)


class OpenSpielGame(Environment):
    """Any sequential or simultaneous OpenSpiel game that has tensors."""

    gain_episodes = 2000

    def __init__(self, game: pyspiel.Game) -> None:
        kind = game.get_type()
        if kind.dynamics == _Kind.Dynamics.MEAN_FIELD:
            raise InputError(
                f"{quoted(game)} is a mean-field game, which has no fixed players to respond to "
                "each other. Choose a sequential or a simultaneous game."
            )
        self.game = game
        self.spaces = (spaces_of(game),) * game.num_players()
        self.constant_sum = kind.utility in (_Kind.Utility.ZERO_SUM, _Kind.Utility.CONSTANT_SUM)
        self.step_limit = max(10_000, 2 * game.max_game_length())
        self.perfect_information = has_perfect_information(game)

    def __getstate__(self) -> dict[str, Any]:
        if (parcel := parcel_of(self.game)) is None:
            raise InputError(
                f"OpenSpiel cannot make {quoted(self.game)} again in another process. Give the "
                "game by a name that loads it, or leave out the workers"
            )
        return self.__dict__ | {"game": parcel}

    @cached_property
    def fingerprint(self) -> str:
        with foreign(quoted(self.game)):
            return identity.fingerprint(self.game)

    @property
    def former_fingerprint(self) -> str:
        return f"{self.game} {self.spaces[0].observation} {self.spaces[0].actions}"

    def begin(self, count: int, seed: int) -> Episodes:
        """Start `count` episodes."""
        return _OpenSpielEpisodes(self.game, count, seed)

    @property
    def original(self) -> pyspiel.Game:
        return self.game

    spiel = original

    def rule(self, player: int, strategy: Strategy) -> Rule:
        """With memory, the rule replays the past of each state, where the game allows that."""
        if memory_of(strategy) is None or samples_its_own_chance(self.game):
            return Following(self.game, player, strategy)
        return self.mixed_rule(player, [strategy], np.ones(1))

    def mixed_rule(self, player: int, strategies: Sequence[Strategy], mixture: Floats) -> Rule:
        if samples_its_own_chance(self.game):
            raise InputError(
                f"{quoted(self.game)} samples its own chance, so a state's past cannot be "
                "replayed, which a policy for a mixture needs. Use bot(player) instead."
            )
        return mixed_rule(self.game, player, strategies, mixture)


class _OpenSpielEpisodes(Episodes):
    def __init__(self, game: pyspiel.Game, count: int, seed: int) -> None:
        kind = game.get_type()
        self._name = quoted(game)
        self._rng = np.random.default_rng(seed)
        self._random = random.Random(seed).random  # a quarter of the cost of NumPy's, singly
        self._samples_itself = samples_its_own_chance(game)
        self._rewards_on_the_way = kind.reward_model == _Kind.RewardModel.REWARDS
        self._turns: list[Turn] = []
        # For each player, the states in which it moves alone, and its rows of `_together`.
        self._places: dict[int, tuple[list[Any], list[int]]] = {}
        self.returns = np.zeros((count, game.num_players()))
        with self._in_game():
            self._tensors = Tensors(game)
            game = _reseeded(game, self._rng) if self._samples_itself else game
            self._states = np.fromiter((game.new_initial_state() for _ in range(count)), object)
            self._kind = type(self._states[0]) if count else pyspiel.State
            self._advance(np.arange(count))

    def turns(self) -> Sequence[Turn]:
        return self._turns

    def step(self, actions: Sequence[Actions]) -> None:
        players = self.returns.shape[1]
        joint = np.zeros((len(self._together), players), int)  # 0 for who cannot move
        moved = [self._together]
        with self._in_game():
            for turn, chosen in zip(self._turns, actions, strict=True):
                alone, rows = self._places[turn.player]
                moved.append(turn.episodes[: len(alone)])
                deque(map(self._kind.apply_action, alone, chosen[: len(alone)].tolist()), 0)
                joint[rows, turn.player] = chosen[len(alone) :]
            deque(map(self._kind.apply_actions, self._at(self._together), joint.tolist()), 0)
            self._advance(np.concatenate(moved))

    def _advance(self, episodes: Ints) -> None:
        """Play chance's moves in these episodes, and sort them by who is to move next."""
        states = self._at(episodes)
        movers = np.fromiter(map(self._kind.current_player, states), int, len(states))
        for row in np.flatnonzero(movers == _CHANCE).tolist():
            state, mover = states[row], _CHANCE
            while mover == _CHANCE:
                state.apply_action(self._outcome(state.chance_outcomes()))
                mover = state.current_player()
            movers[row] = mover
        paid = episodes if self._rewards_on_the_way else episodes[movers == _TERMINAL]
        if len(paid):
            self.returns[paid] = list(map(self._kind.returns, self._at(paid)))
        self._together = episodes[movers == _SIMULTANEOUS]
        players = range(self.returns.shape[1])
        turns = (self._turn(player, episodes[movers == player]) for player in players)
        self._turns = [turn for turn in turns if turn is not None]

    def _turn(self, player: int, episodes: Ints) -> Turn | None:
        """The episodes in which the player moves alone, then those in which others move too."""
        if not len(episodes) and not len(self._together):
            return None
        states = self._at(episodes)
        legal = self._tensors.legal(states)
        offered = [state.legal_actions(player) for state in self._at(self._together)]
        rows = [row for row, actions in enumerate(offered) if actions]
        self._places[player] = states, rows
        if rows:
            episodes = np.concatenate([episodes, self._together[rows]])
            states = self._at(episodes)
            legal = np.concatenate([legal, self._tensors.masks(list(filter(None, offered)))])
        if not states:
            return None
        return Turn(player, episodes, self._tensors.observations(states, player), legal)

    def _at(self, episodes: Ints) -> list[Any]:
        states: list[Any] = self._states[episodes].tolist()
        return states

    def _outcome(self, outcomes: list[tuple[int, float]]) -> int:
        left = self._random()
        for action, probability in outcomes:
            left -= probability
            if left < 0:
                return action
        return max(outcomes, key=lambda outcome: outcome[1])[0]  # they added up to just under 1

    @contextmanager
    def _in_game(self) -> Iterator[None]:
        seeded = seeded_globals(self._rng) if self._samples_itself else nullcontext()
        with foreign(self._name), seeded:
            yield


def _reseeded(game: pyspiel.Game, rng: np.random.Generator) -> pyspiel.Game:
    """A game that samples its own chance keeps a generator, so each batch needs a new game."""

    def with_seed(name: str, parameters: dict[str, Any]) -> dict[str, Any]:
        if isinstance(inner := parameters.get("game"), dict):
            return parameters | {"game": with_seed(inner["name"], inner)}
        takes_seed = name in seedable
        return parameters | {"rng_seed": int(rng.integers(2**30))} if takes_seed else parameters

    kinds = pyspiel.registered_games()
    seedable = {kind.short_name for kind in kinds if "rng_seed" in kind.parameter_specification}
    name, parameters = game.get_type().short_name, game.get_parameters()
    reseeded = with_seed(name, parameters)
    return game if reseeded == parameters else pyspiel.load_game(name, reseeded)
