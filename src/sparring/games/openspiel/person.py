"""A person in one seat of an OpenSpiel game, at the terminal, among bots."""

import re
import shutil
import textwrap
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pyspiel

from sparring.core.errors import InputError, printable, quoted
from sparring.games.foreign import foreign
from sparring.games.openspiel.environment import _reseeded
from sparring.games.openspiel.loading import quiet_standard_error
from sparring.games.openspiel.playouts import movers, samples_its_own_chance

_Kind = pyspiel.GameType
_COLOURS = re.compile(r"\x1b\[[\d;]*m")  # in which some games draw their boards
_LEAVING = ("q", "quit", "exit")


class Table:
    """One episode. Unless the game declares that nothing is hidden, only the seat's view is shown.

    That view is its information state, or else its observation.
    """

    def __init__(self, game: Any, player: int, bots: Mapping[int, Any], seed: int) -> None:
        self._player, self._bots, self._rng = player, bots, np.random.default_rng(seed)
        self._kind, self._name = game.get_type(), quoted(game)
        self._open = _hides_nothing(self._kind)
        self._game = _reseeded(game, self._rng) if samples_its_own_chance(game) else game
        has_text = (
            self._kind.provides_information_state_string or self._kind.provides_observation_string
        )
        if not (has_text or self._open):
            raise InputError(
                f"{self._name} has no text for what one player sees, and its whole state would "
                "give away what is hidden. Give it an information-state or observation string."
            )

    def play(self) -> float | None:
        """The person's payoff, or None if they left before the end."""
        with foreign(self._name):
            state = self._game.new_initial_state()
        while not state.is_terminal():
            moves = {}
            if self._player in movers(state):
                self._show(state)
                if (action := _ask(self._names(state))) is None:
                    return None
                moves[self._player] = action
            for line in self._advance(state, moves):
                print(line)
        self._show(state)
        return float(state.returns()[self._player])

    def _advance(self, state: Any, given: dict[int, int]) -> list[str]:
        """Make one move, or one joint move. Returns what may be told of it."""
        with foreign(self._name):
            if state.is_chance_node():
                actions, probabilities = zip(*state.chance_outcomes(), strict=True)
                drawn = self._rng.choice(actions, p=np.divide(probabilities, sum(probabilities)))
                moves = {state.current_player(): int(drawn)}
            else:
                moves = {i: self._bots[i].step(state) for i in movers(state) if i not in given}
            told = [_told(state, *move) for move in moves.items()] if self._open else []
            by_chance, moves = state.is_chance_node(), moves | given
            if state.is_simultaneous_node():
                state.apply_actions([moves.get(i, 0) for i in range(state.num_players())])
            else:
                state.apply_action(*moves.values())
            return [] if told and by_chance and not self._looks_alike_to_all(state) else told

    def _looks_alike_to_all(self, state: Any) -> bool:
        """Some games that declare perfect information still deal something in private."""
        return len({self._view(state, player) for player in range(state.num_players())}) == 1

    def _names(self, state: Any) -> dict[int, str]:
        with foreign(self._name):
            return {a: _name(state, self._player, a) for a in state.legal_actions(self._player)}

    def _show(self, state: Any) -> None:
        with foreign(self._name):
            lines = (
                _COLOURS.sub("", self._view(state, self._player))
                .expandtabs()
                .strip("\n")
                .splitlines()
            )
        print("", *map(printable, lines), sep="\n")

    def _view(self, state: Any, player: int) -> str:
        """With nothing hidden, an observation is a board, and an information state a mere list."""
        views = [
            (self._kind.provides_information_state_string, state.information_state_string),
            (self._kind.provides_observation_string, state.observation_string),
        ]
        if self._open:
            views = [views[1], (True, lambda _: str(state))]
        for provided, view in views:
            with suppress(RuntimeError), quiet_standard_error():  # some have none at the end
                if provided:
                    return str(view(player))
        return ""


def _hides_nothing(kind: Any) -> bool:
    """Whether the game declares that each move is seen by all, once it has been made."""
    if kind.information == _Kind.Information.ONE_SHOT:
        return bool(kind.dynamics == _Kind.Dynamics.SIMULTANEOUS)
    return bool(kind.information == _Kind.Information.PERFECT_INFORMATION)


def _name(state: Any, player: int, action: int) -> str:
    return printable(" ".join(state.action_to_string(player, action).split()))


def _told(state: Any, player: int, action: int) -> str:
    who = "Chance:" if player < 0 else f"Seat {player + 1} plays"
    return f"{who} {_name(state, player, action)}"


def _ask(names: dict[int, str]) -> int | None:
    """A legal action, by its name or its number. None means that the person has left."""
    clash = any(name.isdecimal() and name != str(action) for action, name in names.items())
    numbers = {f"{'#' * clash}{action}": action for action in names}
    menu = "  ".join(f"[{number}] {names[a]}".replace(" ", "\0") for number, a in numbers.items())
    width = shutil.get_terminal_size().columns
    print(
        textwrap.fill(menu, width, break_long_words=False, break_on_hyphens=False).replace(
            "\0", " "
        )
    )
    while True:
        try:
            typed = " ".join(input("Your move: ").split())
        except EOFError:
            print()
            return None
        except UnicodeDecodeError:
            typed = ""
        exact = [action for action, name in names.items() if name == typed]
        alike = exact or [action for action, name in names.items() if name.lower() == typed.lower()]
        if typed in numbers:
            return numbers[typed]
        if typed and len(alike) == 1:
            return alike[0]
        if typed.lower() in _LEAVING:
            return None
        fault = f"{quoted(typed)} is not one legal move. " if typed else ""
        print(f"{fault}Type a move's name, or its number, such as {next(iter(numbers))}, or quit.")
