"""Episodes of an OpenSpiel game in which bots take some of the seats, or all of them."""

import random
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

import numpy as np
import pyspiel

from sparring.core.errors import RunError, SparringError, quoted
from sparring.core.policy import Actions
from sparring.core.steps import count_steps
from sparring.evaluation.bots import StateStrategy
from sparring.games.environment import Episodes, Turn
from sparring.games.foreign import described, seeded_globals
from sparring.games.openspiel.environment import _reseeded
from sparring.games.openspiel.tensors import Tensors

_CHANCE = int(pyspiel.PlayerId.CHANCE)


class BotEpisodes(Episodes):
    """`seats` holds, for each episode, the players who are bots. Only the others get turns."""

    def __init__(
        self, game: pyspiel.Game, seats: Sequence[Mapping[int, StateStrategy]], seed: int
    ) -> None:
        self._name, self._players = quoted(game), range(game.num_players())
        self._rng, self._random = np.random.default_rng(seed), random.Random(seed)
        self._turns: list[Turn] = []
        self.returns = np.zeros((len(seats), game.num_players()))
        if game.get_type().chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC:
            game = _reseeded(game, self._rng)
        if any(len(own) < game.num_players() for own in seats):
            self._tensors = Tensors(game)
        with self._in_play():
            self._episodes = [_Episode(game, own, self._random) for own in seats]
            self._advance(range(len(seats)))

    def turns(self) -> Sequence[Turn]:
        return self._turns

    def step(self, actions: Sequence[Actions]) -> None:
        moves: dict[int, dict[int, int]] = {}
        for turn, chosen in zip(self._turns, actions, strict=True):
            for row, action in zip(turn.episodes.tolist(), chosen.tolist(), strict=True):
                moves.setdefault(row, {})[turn.player] = action
        with self._in_play():
            for row, given in moves.items():
                self._episodes[row].move(given)
            self._advance(list(moves))

    def _advance(self, rows: Sequence[int]) -> None:
        waiting: list[list[int]] = [[] for _ in self._players]
        for row in rows:
            episode = self._episodes[row]
            for player in episode.play_on():
                waiting[player].append(row)
            self.returns[row] = episode.state.returns()
        self._turns = [self._turn(player, own) for player, own in enumerate(waiting) if own]

    def _turn(self, player: int, rows: list[int]) -> Turn:
        states = [self._episodes[row].state for row in rows]
        legal = self._tensors.masks([state.legal_actions(player) for state in states])
        return Turn(player, np.array(rows), self._tensors.observations(states, player), legal)

    @contextmanager
    def _in_play(self) -> Iterator[None]:
        """Bots written in Python often draw from the global generators, and print."""
        try:
            with seeded_globals(self._rng), redirect_stdout(sys.stderr):
                yield
        except SparringError:
            raise
        except Exception as error:
            raise RunError(
                f"A bot raised {described(error)}, while playing {self._name}. Check that it can "
                "play this game in every seat that it was given."
            ) from error


class _Episode:
    """One state, and its bots, which are told of every action that is not their own."""

    def __init__(
        self, game: pyspiel.Game, seats: Mapping[int, StateStrategy], rng: random.Random
    ) -> None:
        self.state, self._rng = game.new_initial_state(), rng
        self._players = range(game.num_players())
        self._bots = {i: own.bot(game, i, rng.getrandbits(31)) for i, own in seats.items()}
        self._distinct = list({id(bot): bot for bot in self._bots.values()}.values())
        for bot in self._distinct:
            bot.restart()

    def play_on(self) -> list[int]:
        """Move for chance and the bots, until the end or until others must: who those are."""
        while not self.state.is_terminal():
            if self.state.is_chance_node():
                outcomes, weights = zip(*self.state.chance_outcomes(), strict=True)
                self._apply(_CHANCE, self._rng.choices(outcomes, weights)[0])
            elif others := [player for player in self._movers() if player not in self._bots]:
                return others
            else:
                self.move({})
        return []

    def move(self, given: Mapping[int, int]) -> None:
        """Make the next move, with the actions of the movers who are not bots."""
        moves = {i: given[i] if i in given else self._ask(i) for i in self._movers()}
        if not self.state.is_simultaneous_node():
            self._apply(*moves.popitem())
            return
        joint = [moves.get(player, 0) for player in self._players]  # 0 for who cannot move
        for bot in self._distinct:
            bot.inform_actions(self.state, joint)
        self.state.apply_actions(joint)

    def _movers(self) -> list[int]:
        if self.state.is_simultaneous_node():
            return [player for player in self._players if self.state.legal_actions(player)]
        return [self.state.current_player()]

    def _ask(self, player: int) -> int:
        bot = self._bots[player]
        action: Any = bot.step(self.state)
        if action not in self.state.legal_actions(player):
            raise RunError(
                f"A bot of type {type(bot).__name__} chose {quoted(action)} for player "
                f"{player + 1}, which is illegal. Choose among state.legal_actions(player)."
            )
        count_steps(1)
        return int(action)

    def _apply(self, player: int, action: int) -> None:
        for bot in self._distinct:
            if bot is not self._bots.get(player):
                bot.inform_action(self.state, player, action)
        self.state.apply_action(action)
