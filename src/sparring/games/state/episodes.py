"""Stepping a batch of positions together, for little more than their own methods cost."""

import math
import random
import struct
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from functools import cache
from itertools import starmap
from typing import Any

import numpy as np

from sparring.core.errors import quoted
from sparring.core.policy import Actions, Float32Array
from sparring.games.episodes import Turn
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.secrecy import TextEpisodes
from sparring.games.state.protocol import CHANCE
from sparring.games.state.rules import Rules, copy_of

_REMEMBERED_BYTES = 2**22
_UNSEEDED = nullcontext()


class Masks(dict[tuple[Any, ...], bytes]):
    """The mask of each list of legal moves. Lists recur, so the first few thousand are kept."""

    def __init__(self, rules: Rules) -> None:
        super().__init__()
        self._rules, self._room = rules, _REMEMBERED_BYTES // (200 + 9 * len(rules.moves))

    def __missing__(self, legal: tuple[Any, ...]) -> bytes:
        mask = bytearray(len(self._rules.moves))
        with suppress(KeyError):
            for number in map(self._rules.numbers.__getitem__, legal):
                mask[number] = 1
            if legal:
                return (
                    self.setdefault(legal, bytes(mask)) if len(self) < self._room else bytes(mask)
                )
        self._rules.numbered(legal)  # which names the fault
        raise AssertionError


class StateEpisodes(TextEpisodes):
    """One position for each episode. They check what they hand over, in the game's own terms."""

    _needs_checks = False

    def __init__(self, rules: Rules, masks: Masks, count: int, seed: int) -> None:
        self._rules, self._masks = rules, masks
        self._rng, self._guard = random.Random(seed), foreign(quoted(rules.name), "game")
        self._seeds = random.Random(seed + 1) if rules.findings.may_draw else None
        self._pack_payoffs = struct.Struct(f"{rules.players}d").pack_into
        self._announce: dict[int, Callable[[str], None]] = {}
        with self._guard, seeded_globals(self._seeds) if self._seeds else _UNSEEDED:
            self._start([rules.make() for _ in range(count)])

    def go_on_from(self, states: list[Any]) -> None:
        """Replace all the episodes by these positions, which are not copied."""
        with self._guard:
            self._start(states, stop_at_chance=True)

    def turns(self) -> Sequence[Turn]:
        return self._turns

    def step(self, actions: Sequence[Actions]) -> None:
        states, moves, moved = self._states, self._rules.moves, []
        with self._guard, seeded_globals(self._seeds) if self._seeds else _UNSEEDED:
            for episodes, chosen in zip(self._waiting, actions, strict=True):
                for episode, action in zip(episodes, chosen.tolist(), strict=True):
                    states[episode].apply_action(moves[action])
                moved += episodes
            self._advance(moved)

    def situations(self, turn: Turn) -> Sequence[Any]:
        return [self._states[episode] for episode in turn.episodes.tolist()]

    def arguments(self, turn: Turn) -> Sequence[tuple[Any, ...]]:
        states = self.situations(turn)
        with self._guard:
            return list(zip(map(copy_of, states) if self._rules.findings.copies else states))

    def numbered(self, turn: Turn, moves: Sequence[Any]) -> Actions:
        return np.array([self._rules.numbers[move] for move in moves])

    def move_name(self, player: int, episode: int, action: int) -> str:
        return str(self._rules.moves[action])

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

    def _start(self, states: list[Any], *, stop_at_chance: bool = False) -> None:
        players = self._rules.players
        self._states, self._payoffs = states, bytearray(8 * len(states) * players)
        self.returns = np.ndarray((len(states), players), float, self._payoffs)
        episodes: Sequence[int] = range(len(states))
        if stop_at_chance:
            movers = map(self._rules.position, states)
            episodes = [k for k, each in enumerate(movers) if each.current_player() != CHANCE]
        self._advance(episodes)

    def _advance(self, moved: Sequence[int]) -> None:
        """Play chance's moves in these episodes, and sort them by who is to move next."""
        rules, states = self._rules, self._states
        pack_payoffs, payoffs, width = self._pack_payoffs, self._payoffs, 8 * rules.players
        waiting: dict[int, list[int]] = {}
        for episode in moved:
            state = states[episode]
            if not state.is_terminal():
                mover = state.current_player()
                if mover != CHANCE or (mover := self._after_chance(state)) is not None:
                    if mover in waiting:
                        waiting[mover].append(episode)
                    else:
                        waiting[mover if mover in rules.shapes else rules.mover(state)] = [episode]
            try:
                pack_payoffs(payoffs, episode * width, *state.returns())
            except (struct.error, TypeError):
                self.returns[episode] = rules.payoffs(state)
        self._turns, self._waiting = [], []
        for player in sorted(waiting):
            self._waiting.append(episodes := waiting[player])
            self._turns.append(self._turn(int(player), episodes))
        if not waiting and not np.isfinite(self.returns).all():
            for state in states:
                rules.payoffs(state)

    def _after_chance(self, state: Any) -> int | None:
        """The player who is then to move, or None if the game is over."""
        for _ in range(self._rules.step_limit):
            left, given = self._rng.random(), state.chance_outcomes()
            for outcome, chance in given.items() if type(given) is dict else given:  # noqa: B007
                if (left := left - chance) < 0:
                    break
            else:  # they add up to just under 1, or are wrong
                outcome = self._rules.outcomes(state)[-1][0]
            if id(state) in self._announce:
                self._announce[id(state)](str(outcome))
            state.apply_action(outcome)
            if state.is_terminal():
                return None
            if (mover := state.current_player()) != CHANCE:
                return int(mover)
        raise self._rules.endless()

    def _turn(self, player: int, episodes: list[int]) -> Turn:
        states, masks = self._states, self._masks
        legal = bytearray().join([masks[tuple(states[k].legal_actions())] for k in episodes])
        rows = self._rows([states[k].observation(player) for k in episodes], player)
        return Turn(
            player,
            np.array(episodes),
            rows,
            np.ndarray((len(rows), len(legal) // len(rows)), bool, legal),
        )

    def _rows(self, observations: list[Any], player: int) -> Float32Array:
        """Packing a flat list is twice as fast as NumPy is at reading it."""
        shape, count = self._rules.shapes[player], len(observations)
        try:
            if len(shape) == 1 and type(observations[0]) is not np.ndarray:
                packed = bytearray().join(starmap(_packer(shape[0]), observations))
                rows = np.ndarray((count, *shape), np.float32, packed)
            else:
                rows = np.array(observations, np.float32)
            if rows.shape[1:] == shape and math.isfinite(np.vdot(rows, rows)):
                return rows if len(shape) == 1 else rows.reshape(count, -1)
        except (struct.error, TypeError, ValueError, OverflowError):
            pass
        return np.array([self._rules.row(each, player) for each in observations])


def text_of(state: Any) -> str | None:
    """The position as its class writes it, if it does."""
    writes = any({"__str__", "__repr__"} & vars(base).keys() for base in type(state).__mro__[:-1])
    return str(state) if writes else None


@cache
def _packer(size: int) -> Callable[..., bytes]:
    return struct.Struct(f"{size}f").pack
