"""OpenSpiel games that are too large to enumerate, played in batches."""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import pyspiel

from sparring.core.errors import InputError, quoted
from sparring.core.policy import Actions
from sparring.games.environment import Environment, Episodes, Turn
from sparring.games.foreign import foreign, seeded_globals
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
        self.fingerprint = f"{game} {self.spaces[0].observation} {self.spaces[0].actions}"

    def begin(self, count: int, seed: int) -> Episodes:
        """Start `count` episodes."""
        return _OpenSpielEpisodes(self.game, count, seed)


class _OpenSpielEpisodes(Episodes):
    def __init__(self, game: pyspiel.Game, count: int, seed: int) -> None:
        kind = game.get_type()
        self._name = quoted(game)
        self._rng = np.random.default_rng(seed)
        self._random = random.Random(seed).random  # a quarter of the cost of NumPy's, singly
        self._samples_itself = kind.chance_mode == _Kind.ChanceMode.SAMPLED_STOCHASTIC
        self._rewards_on_the_way = kind.reward_model == _Kind.RewardModel.REWARDS
        self._turns: list[Turn] = []
        self._together: list[int] = []
        self.returns = np.zeros((count, game.num_players()))
        with self._in_game():
            game = _reseeded(game, self._rng) if self._samples_itself else game
            self._tensors = Tensors(game)
            self._states = [game.new_initial_state() for _ in range(count)]
            self._advance(range(count))

    def turns(self) -> Sequence[Turn]:
        return self._turns

    def step(self, actions: Sequence[Actions]) -> None:
        states, players = self._states, self.returns.shape[1]
        joint = {episode: [0] * players for episode in self._together}  # 0 for who cannot move
        moved = list(joint)
        with self._in_game():
            for turn, chosen in zip(self._turns, actions, strict=True):
                for episode, action in zip(turn.episodes.tolist(), chosen.tolist(), strict=True):
                    if episode in joint:
                        joint[episode][turn.player] = action
                    else:
                        states[episode].apply_action(action)
                        moved.append(episode)
            for episode, moves in joint.items():
                states[episode].apply_actions(moves)
            self._advance(moved)

    def _advance(self, episodes: Sequence[int]) -> None:
        """Play chance's moves in these episodes, and sort them by who is to move next."""
        states = self._states
        waiting: defaultdict[int, list[int]] = defaultdict(list)
        for episode in episodes:
            state = states[episode]
            while (mover := state.current_player()) == _CHANCE:
                state.apply_action(self._outcome(state.chance_outcomes()))
            waiting[mover].append(episode)
        paid = list(episodes) if self._rewards_on_the_way else waiting[_TERMINAL]
        if paid:
            self.returns[paid] = [states[episode].returns() for episode in paid]
        self._together = waiting[_SIMULTANEOUS]
        turns = (self._turn(player, waiting[player]) for player in range(self.returns.shape[1]))
        self._turns = [turn for turn in turns if turn is not None]

    def _turn(self, player: int, alone: list[int]) -> Turn | None:
        states = self._states
        episodes, legal = alone.copy(), [states[episode].legal_actions() for episode in alone]
        for episode in self._together:
            if actions := states[episode].legal_actions(player):
                episodes.append(episode)
                legal.append(actions)
        if not episodes:
            return None
        seen = self._tensors.observations([states[episode] for episode in episodes], player)
        return Turn(player, np.array(episodes), seen, self._tensors.masks(legal))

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
