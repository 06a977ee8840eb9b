"""Reading a user's positions: in numbers, and with whatever is wrong named."""

import copy
import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from sparring.core.checks import check_count
from sparring.core.errors import InputError, quoted
from sparring.core.limits import MOST_ACTIONS, MOST_PLAYERS, check_observation
from sparring.core.policy import Float32Array, Spaces
from sparring.games.rows import channels_come_first
from sparring.games.state.protocol import CHANCE, METHODS

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_STEP_LIMIT = 10_000


@dataclass(frozen=True)
class Behaviour:
    """What random play has shown of a game."""

    draws: bool = False
    """Whether it draws its own random numbers, so that a copy could show the future."""
    may_draw: bool = False
    """Whether it may do so from a global generator, in lines that random play did not reach."""
    repeats: bool = True
    """Whether the same seed and the same moves give the same game."""
    copies: bool = True
    """Whether a position can be copied."""
    constant_sum: bool = False


@dataclass(eq=False)
class StateClass:
    """A game of `State`s. The shape of each player's observations is the first that it is given."""

    make: Callable[[], Any]
    name: str
    moves: tuple[Any, ...]
    players: int
    hides_nothing: bool
    step_limit: int
    shapes: dict[int, tuple[int, ...]] = field(default_factory=dict)
    findings: Behaviour = Behaviour()
    folded_to: int | None = None
    """The actions that networks choose among, if fewer than the moves, of which few ever occur."""

    @classmethod
    def of(cls, make: Callable[[], Any], first: Any) -> "StateClass":
        """From a maker of first positions, and one of those."""
        name = type(first).__name__
        lacking = [f"{m}() ({use})" for m, use in METHODS.items() if not _has_method(first, m)]
        if not hasattr(first, "actions"):
            lacking.insert(0, "actions (every move in the game, or their number)")
        if lacking:
            raise InputError(
                f"{name} seems to be a State, but lacks {'; '.join(lacking)}. Add what is missing, "
                "as docs/own-game.md shows."
            )
        payoffs = first.returns()
        if np.ndim(payoffs) != 1 or len(payoffs) < 2:
            raise InputError(
                f"{name}.returns() gave {quoted(payoffs)} in the first position. Return one number "
                "for each of two players or more, at any time, such as [0, 0]."
            )
        check_count(f"The length of {name}.returns()", len(payoffs), 2, MOST_PLAYERS)
        declared = getattr(first, "perfect_information", False)
        hides_nothing = bool(declared() if callable(declared) else declared)
        limit = getattr(first, "step_limit", _STEP_LIMIT)
        return cls(make, name, _moves(name, first.actions), len(payoffs), hides_nothing, limit)

    @cached_property
    def numbers(self) -> dict[Any, int]:
        """The place of each move in `moves`."""
        return {move: number for number, move in enumerate(self.moves)}

    @property
    def actions(self) -> int:
        return self.folded_to or len(self.moves)

    def move(self, state: Any, action: int) -> Any:
        """The move that an action stands for in a position."""
        if not self.folded_to:
            return self.moves[action]
        return self.moves[self._folded(state.legal_actions())[action]]

    def action(self, state: Any, move: Any) -> int:
        """The inverse of `move`. It raises a `KeyError` for what it does not know."""
        if not self.folded_to:
            return self.numbers[move]
        actions = {number: action for action, number in self._folded(state.legal_actions()).items()}
        return actions[self.numbers[move]]

    @property
    def searchable(self) -> bool:
        """Whether moves can be tried on copies, without showing a secret or what chance will do."""
        return self.hides_nothing and self.findings.copies and not self.findings.draws

    def spaces(self, player: int) -> Spaces:
        shape = self.shapes[player]
        board = shape if len(shape) > 1 else None
        return Spaces(math.prod(shape), self.actions, False, board, channels_come_first(board))

    def position(self, state: Any) -> "NumberedState":
        """The user's state with numbered actions. It is not copied."""
        return NumberedState(self, state)

    def first_position(self) -> "NumberedState":
        return self.position(self.make())

    def move_name(self, state: Any, player: int, action: int) -> str:
        """What the game calls a legal move of the player who is to move."""
        if hasattr(state, "action_to_string"):
            return str(state.action_to_string(player, self.move(state, action)))
        return name_of(self.move(state, action))

    def mover(self, state: Any) -> int:
        """A player, or `CHANCE`."""
        mover = state.current_player()
        if not isinstance(mover, Integral) or not CHANCE <= int(mover) < self.players:
            raise self.fault(
                f"current_player() gave {mover!r}",
                f"Return a whole number from 0 to {self.players - 1}, as returns() has "
                f"{self.players} payoffs, or sparring.CHANCE",
            )
        return int(mover)

    def numbered(self, legal: Iterable[Any]) -> list[int]:
        """The actions of the legal moves, in rising order."""
        return sorted(self._folded(legal)) if self.folded_to else self._places(legal)

    def _folded(self, legal: Iterable[Any]) -> dict[int, int]:
        """Each action's place. A legal move takes its place's remainder, or the next free one."""
        places, actions, taken = self._places(legal), self.actions, dict[int, int]()
        if len(places) > actions:
            raise self.fault(
                f"legal_actions() gave {len(places):,} moves, far more than ever in random play",
                "Set fold_actions = False on the class, and start a new run",
            )
        for place in places:
            action = place % actions
            while action in taken:
                action = (action + 1) % actions
            taken[action] = place
        return taken

    def _places(self, legal: Iterable[Any]) -> list[int]:
        numbers = set()
        for move in legal:
            try:
                numbers.add(self.numbers[move])
            except (KeyError, TypeError):
                raise self.fault(
                    f"legal_actions() gave the move {quoted(repr(move))}, which is not in actions",
                    "List every move of the game in actions, as a hashable value",
                ) from None
        if not numbers:
            raise self.fault(
                "legal_actions() gave no move, though is_terminal() is false",
                "Add a move that passes, or end the game there",
            )
        return sorted(numbers)

    def row(self, observation: Any, player: int) -> Float32Array:
        """An observation as flat numbers."""
        try:
            seen = np.array(observation, np.float32)
        except (TypeError, ValueError):
            seen = np.array(np.nan, np.float32)
        if not np.isfinite(seen).all():
            raise self.fault(
                f"observation({player}) gave {quoted(observation)}",
                "Return finite numbers, in a list, an array, or nested lists of equal lengths",
            )
        if player not in self.shapes:
            check_observation(f"{self.name}.observation({player})", seen.size)
        if (shape := self.shapes.setdefault(player, seen.shape)) != seen.shape:
            raise self.fault(
                f"observation({player}) changed its shape from {shape} to {seen.shape}",
                "Keep to one shape, and fill what is absent with zeros",
            )
        return seen.ravel()

    def payoffs(self, state: Any) -> list[float]:
        given = state.returns()
        try:
            payoffs = [float(payoff) for payoff in given]
        except (TypeError, ValueError):
            payoffs = []
        if len(payoffs) != self.players or not math.isfinite(sum(payoffs)):
            raise self.fault(
                f"returns() gave {quoted(given)}",
                f"Return a finite number for each of the {self.players} players, at any time",
            )
        return payoffs

    def outcomes(self, state: Any) -> list[tuple[Any, float]]:
        """The outcomes of chance that can happen, with their probabilities."""
        if not hasattr(state, "chance_outcomes"):
            raise self.fault(
                "current_player() gave -1, or sparring.CHANCE, but chance_outcomes() is missing",
                "Add that method, or number the players from 0",
            )
        given = state.chance_outcomes()
        given = list(given.items() if isinstance(given, dict) else given)
        try:
            pairs = [(outcome, float(chance)) for outcome, chance in in_order(given)]
        except (TypeError, ValueError):
            pairs = []
        chances = [chance for _, chance in pairs]
        if not abs((total := sum(chances)) - 1) < 1e-6 or min(chances) < 0:
            raise self.fault(
                f"chance_outcomes() gave {quoted(given)}",
                "Return pairs of an outcome and its probability. The probabilities add up to 1",
            )
        return [(outcome, chance / total) for outcome, chance in pairs if chance]

    def endless(self) -> InputError:
        return InputError(
            f"{self.name} never ends: is_terminal() was still false after {self.step_limit:,} "
            "moves. Give the game a last move, or set a higher step_limit on the class."
        )

    def fault(self, found: str, way_out: str) -> InputError:
        return InputError(f"{self.name}.{found}. {way_out}.")


class NumberedState:
    """A user's state with OpenSpiel's methods. An outcome of chance is numbered by its place."""

    __slots__ = ("rules", "state")
    OVER = -4

    def __init__(self, rules: StateClass, state: Any) -> None:
        self.rules, self.state = rules, state

    def clone(self) -> "NumberedState":
        return NumberedState(self.rules, copy_of(self.state))

    def child(self, action: int) -> "NumberedState":
        child = self.clone()
        child.apply_action(action)
        return child

    def is_simultaneous_node(self) -> bool:
        return False

    def current_player(self) -> int:
        return self.OVER if self.state.is_terminal() else int(self.state.current_player())

    def is_terminal(self) -> bool:
        return bool(self.state.is_terminal())

    def legal_actions(self) -> list[int]:
        if (mover := self.current_player()) >= 0:
            return self.rules.numbered(self.state.legal_actions())
        return [] if mover == self.OVER else list(range(len(self.rules.outcomes(self.state))))

    def chance_outcomes(self) -> list[tuple[int, float]]:
        return [(k, chance) for k, (_, chance) in enumerate(self.rules.outcomes(self.state))]

    def move(self, action: int) -> Any:
        """The move or the outcome that a number stands for here."""
        if self.state.current_player() == CHANCE:
            return self.rules.outcomes(self.state)[action][0]
        return self.rules.move(self.state, action)

    def apply_action(self, action: int) -> None:
        self.state.apply_action(self.move(action))

    def returns(self) -> list[float]:
        return self.rules.payoffs(self.state)

    def observation(self, player: int) -> Float32Array:
        return self.rules.row(self.state.observation(player), player)


def copy_of(state: Any) -> Any:
    """The state's own `clone()`, or a deep copy."""
    return state.clone() if hasattr(state, "clone") else copy.deepcopy(state)


def name_of(move: Any) -> str:
    """What a person calls a move or an outcome. It is the same in every process."""
    if isinstance(move, set | frozenset):
        return f"{{{', '.join(sorted(map(name_of, move)))}}}"
    if type(move) is tuple:
        return f"({', '.join(map(name_of, move))})"
    return move.name if isinstance(move, Enum) else _ADDRESS.sub("", str(move))


def in_order(outcomes: Any) -> list[Any]:
    """Chance's pairs in an order of their own, as that of a set differs between processes."""
    pairs = list(outcomes.items() if isinstance(outcomes, dict) else outcomes)
    if pairs and type(pairs[0][0]) in (int, str):
        with suppress(TypeError):
            return sorted(pairs)
    return sorted(pairs, key=lambda pair: name_of(pair[0]))


def _has_method(state: Any, name: str) -> bool:
    return callable(getattr(state, name, None))


def _moves(name: str, actions: Any) -> tuple[Any, ...]:
    way_out = "Give every move of the game once, as hashable values, or give their number."
    if isinstance(actions, Integral):
        actions = range(min(int(actions), MOST_ACTIONS + 1))
    if isinstance(actions, set | frozenset):  # whose order differs between processes
        actions = sorted(actions, key=name_of)
    try:
        moves = tuple(actions.tolist() if isinstance(actions, np.ndarray) else actions)
        distinct = len(set(moves))
    except TypeError as error:
        raise InputError(f"{name}.actions is {quoted(actions)} ({error}). {way_out}") from None
    if not 0 < distinct == len(moves) <= MOST_ACTIONS:
        raise InputError(
            f"{name}.actions has {len(moves):,} moves, of which {distinct:,} differ. {way_out} "
            f"There may be from 1 to {MOST_ACTIONS:,}."
        )
    return moves
