"""Stepping a batch of positions together, for little more than their own methods cost."""

import math
import random
import struct
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from functools import cached_property
from itertools import chain, starmap
from typing import Any

import numpy as np

from sparring.core.errors import quoted
from sparring.core.policy import Actions, Float32Array
from sparring.games.episodes import Turn
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.secrecy import TextEpisodes
from sparring.games.state.protocol import CHANCE
from sparring.games.state.reading import StateClass, copy_of, in_order, name_of

_UNSEEDED = nullcontext()
_BOOL, _INTEGER = np.dtype(bool), np.dtype(np.int64)
_JOIN = bytearray().join

_REMEMBERED_BYTES = 2**22
_BYTE, _FLOAT = np.dtype(np.uint8), np.dtype(np.float32)


class BatchReader:
    """What all the batches of a game share, so that little is left to do as each begins."""

    def __init__(self, rules: StateClass) -> None:
        self.rules, self.name, self.masks = rules, quoted(rules.name), Masks(rules)
        self.rows = [ObservationPacker(rules, player) for player in range(rules.players)]
        self.payoff_format = f"{rules.players}d"


class StateEpisodes(TextEpisodes):
    """One position for each episode. They check what they hand over, in the game's own terms."""

    _needs_checks = False

    def __init__(self, reader: BatchReader, count: int, seed: int) -> None:
        self._reader, self._rules, self._seed = reader, reader.rules, seed
        self._guard, make = foreign(reader.name, "game"), reader.rules.make
        self._seeds = random.Random(seed + 1) if reader.rules.findings.may_draw else None
        self._announce: dict[int, Callable[[str], None]] = {}
        with self._guard, seeded_globals(self._seeds) if self._seeds else _UNSEEDED:
            self._start([make() for _ in range(count)])

    def go_on_from(self, states: list[Any]) -> None:
        """Replace all the episodes by these positions, which are not copied."""
        with self._guard:
            self._start(states, stop_at_chance=True)

    def turns(self) -> Sequence[Turn]:
        return self._turns

    def step(self, actions: Sequence[Actions]) -> None:
        states, rules, moved = self._states, self._rules, []
        moves, folded = rules.moves, rules.folded_to
        with self._guard, seeded_globals(self._seeds) if self._seeds else _UNSEEDED:
            for episodes, chosen in zip(self._waiting, actions, strict=True):
                for episode, action in zip(episodes, chosen.tolist(), strict=True):
                    state = states[episode]
                    state.apply_action(rules.move(state, action) if folded else moves[action])
                moved += episodes
            self._advance(moved)

    def situations(self, turn: Turn) -> Sequence[Any]:
        return [self._states[episode] for episode in turn.episodes.tolist()]

    def arguments(self, turn: Turn) -> Sequence[tuple[Any, ...]]:
        states = self.situations(turn)
        with self._guard:
            return list(zip(map(copy_of, states) if self._rules.findings.copies else states))

    def numbered(self, turn: Turn, moves: Sequence[Any]) -> Actions:
        return np.array(list(map(self._rules.action, self.situations(turn), moves)))

    def move_name(self, player: int, episode: int, action: int) -> str:
        with self._guard:
            return self._rules.move_name(self._states[episode], player, action)

    def shown(self, player: int, episode: int) -> str | None:
        if not hasattr(state := self._states[episode], "observation_string"):
            return super().shown(player, episode)
        with self._guard:
            return str(state.observation_string(player))

    def whole_text(self, episode: int) -> str | None:
        with self._guard:
            return text_of(self._states[episode])

    def last_view(self, player: int, episode: int) -> object:
        with suppress(Exception):  # a finished game need not have one
            return np.array(self._states[episode].observation(player), float)
        return None

    def moves_are_public(self) -> bool:
        return self._rules.hides_nothing

    def announce_chance(self, episode: int, announce: Callable[[str], None]) -> None:
        if self._rules.hides_nothing:
            self._announce[id(self._states[episode])] = announce

    def position(self, episode: int) -> Any:
        return self._rules.position(self._states[episode]) if self._rules.findings.copies else None

    def observation_in(self, position: Any, player: int) -> bytes:
        return bytes(position.observation(player).tobytes())

    def text_in(self, position: Any, player: int) -> str | None:
        write = getattr(position.state, "observation_string", None)
        return write and str(write(player))

    def _start(self, states: list[Any], *, stop_at_chance: bool = False) -> None:
        players = self._rules.players
        self._states, self._payoffs = states, bytearray(8 * len(states) * players)
        self.returns = np.ndarray((len(states), players), float, self._payoffs)
        self._pays_early = False
        episodes: Sequence[int] = range(len(states))
        if stop_at_chance:
            movers = map(self._rules.position, states)
            episodes = [k for k, each in enumerate(movers) if each.current_player() != CHANCE]
        self._advance(episodes)

    def _advance(self, moved: Sequence[int]) -> None:
        """Play chance's moves in these episodes, and sort them by who is to move next."""
        rules, states = self._rules, self._states
        waiting: dict[int, list[int]] = {}
        for episode in moved:
            state = states[episode]
            if state.is_terminal() or (
                (mover := state.current_player()) == CHANCE
                and (mover := self._after_chance(state)) is None
            ):
                self._pay(episode, state.returns())
                continue
            if mover in waiting:
                waiting[mover].append(episode)
            else:
                waiting[mover if mover in rules.shapes else rules.mover(state)] = [episode]
            payoffs = state.returns()
            if self._pays_early or any(payoffs):
                self._pays_early = True
                self._pay(episode, payoffs)
        self._turns, self._waiting = [], []
        for player in sorted(waiting):
            self._waiting.append(episodes := waiting[player])
            self._turns.append(self._turn(int(player), episodes))

    def _pay(self, episode: int, payoffs: Any) -> None:
        try:
            start = episode * 8 * self._rules.players
            struct.pack_into(self._reader.payoff_format, self._payoffs, start, *payoffs)
            if math.isfinite(sum(payoffs)):
                return
        except (struct.error, TypeError):
            pass
        self.returns[episode] = self._rules.payoffs(self._states[episode])  # or names the fault

    @cached_property
    def _rng(self) -> random.Random:
        return random.Random(self._seed)

    def _after_chance(self, state: Any) -> int | None:
        """The player who is then to move, or None if the game is over."""
        for _ in range(self._rules.step_limit):
            left = self._rng.random()
            for outcome, chance in in_order(state.chance_outcomes()):  # noqa: B007
                if (left := left - chance) < 0:
                    break
            else:  # they add up to just under 1, or are wrong
                outcome = self._rules.outcomes(state)[-1][0]
            if id(state) in self._announce:
                self._announce[id(state)](name_of(outcome))
            state.apply_action(outcome)
            if state.is_terminal():
                return None
            if (mover := state.current_player()) != CHANCE:
                return int(mover)
        raise self._rules.endless()

    def _turn(self, player: int, episodes: list[int]) -> Turn:
        states, masks = list(map(self._states.__getitem__, episodes)), self._reader.masks
        packed = _JOIN([masks[(*state.legal_actions(),)] for state in states])
        legal = np.ndarray((len(states), self._rules.actions), _BOOL, packed)
        rows = self._reader.rows[player]([state.observation(player) for state in states])
        return Turn(player, np.array(episodes, _INTEGER), rows, legal)


def text_of(state: Any) -> str | None:
    """The position as its class writes it, if it does."""
    writes = any({"__str__", "__repr__"} & vars(base).keys() for base in type(state).__mro__[:-1])
    return str(state) if writes else None


class Masks(dict[tuple[Any, ...], bytes]):
    """The mask of each list of legal moves. Lists recur, so the first few thousand are kept."""

    def __init__(self, rules: StateClass) -> None:
        super().__init__()
        self._rules, self._room = rules, _REMEMBERED_BYTES // (200 + 9 * rules.actions)

    def __missing__(self, legal: tuple[Any, ...]) -> bytes:
        mask = bytearray(self._rules.actions)
        for number in self._rules.numbered(legal):
            mask[number] = 1
        if len(self) < self._room:
            self[legal] = bytes(mask)
        return bytes(mask)


class ObservationPacker:
    """One player's observations as rows, faster than NumPy reads Python's lists.

    A way that fails once gives way to a more general one.
    """

    def __init__(self, rules: StateClass, player: int) -> None:
        self._rules, self._player = rules, player
        self._shape = rules.shapes[player]
        self._size = math.prod(self._shape)
        self._ways: list[Callable[[list[Any]], Float32Array]] = []
        if self._shape:
            self._ways = [self._of_arrays, self._of_floats, self._of_bytes]

    def __call__(self, observations: list[Any]) -> Float32Array:
        while self._ways:
            try:
                return self._ways[-1](observations)
            except (struct.error, TypeError, ValueError, OverflowError):
                self._ways.pop()
        return np.array([self._rules.row(each, self._player) for each in observations])

    def _of_bytes(self, observations: list[Any]) -> Float32Array:
        """For whole numbers from 0 to 255."""
        packed = _JOIN(map(bytes, self._innermost(observations)))
        return np.ndarray((len(observations), self._size), _BYTE, packed).astype(_FLOAT)

    def _of_floats(self, observations: list[Any]) -> Float32Array:
        pack = struct.Struct(f"{self._shape[-1]}f").pack
        packed = _JOIN(starmap(pack, self._innermost(observations)))
        return _finite(np.ndarray((len(observations), self._size), _FLOAT, packed))

    def _of_arrays(self, observations: list[Any]) -> Float32Array:
        if (rows := np.array(observations, _FLOAT)).shape[1:] != self._shape:
            raise ValueError
        return _finite(rows.reshape(len(rows), self._size))

    def _innermost(self, lists: list[Any]) -> list[Any]:
        """The lists of numbers within nested lists of the right lengths."""
        for depth, length in enumerate(self._shape):
            if depth:
                lists = list(chain.from_iterable(lists))
            if set(map(list.__len__, lists)) != {length}:
                raise ValueError
        return lists


def _finite(rows: Float32Array) -> Float32Array:
    if not math.isfinite(np.vdot(rows, rows)) and not np.isfinite(rows).all():
        raise ValueError
    return rows
