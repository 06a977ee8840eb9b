"""A game of `State`s that is played in episodes, from a user's class, function or position."""

import copy
import inspect
import random
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from sparring.core.errors import InputError, printable, quoted
from sparring.games.contents import key_of
from sparring.games.environment import Environment
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.lookalikes import shows_the_state
from sparring.games.rules import DRAWS, UNDECLARED, Rules
from sparring.games.secrecy import EVERYTHING, Showing, safe_showing
from sparring.games.state.check import FOLDED_FROM, checked_rules
from sparring.games.state.episodes import BatchReader, StateEpisodes
from sparring.games.state.positions import StateRules
from sparring.games.state.protocol import METHODS
from sparring.games.state.reading import NumberedState, StateClass, copy_of, name_of

_FRAMEWORKS = {
    "alpha-zero-general": ("getInitBoard", "getNextState", "getValidMoves"),
    "easyAI": ("possible_moves", "make_move", "is_over"),
}


class StateGame(Environment):
    """Its rules have been checked in random play."""

    batch = 250
    shards = 16
    """The episodes that an actor plays at once. Few, as each is stepped on its own in Python."""

    _showing: Showing | None = None

    def __init__(self, rules: StateClass) -> None:
        self.rules, self._reader = rules, BatchReader(rules)
        self.spaces = tuple(map(rules.spaces, range(rules.players)))
        self.constant_sum, self.step_limit = rules.findings.constant_sum, rules.step_limit
        self._hides_nothing = rules.hides_nothing

    @cached_property
    def perfect_information(self) -> bool:  # type: ignore[override]
        """What the game declares, unless its observations are seen to leave something out."""
        if not self.rules.searchable:
            return self.rules.hides_nothing
        with foreign(quoted(self.rules.name), "game"):
            return shows_the_state(self.rules.first_position, NumberedState.observation)

    def begin(self, count: int, seed: int) -> StateEpisodes:
        """Start `count` episodes."""
        episodes = StateEpisodes(self._reader, count, seed)
        episodes.showing = self._showing
        return episodes

    def episodes_at(self, states: list[Any]) -> StateEpisodes:
        """Episodes that stand in these very positions."""
        episodes = self.begin(0, 0)
        episodes.go_on_from(states)
        return episodes

    def with_actions(self, actions: int | None) -> "StateGame":
        """The game with its moves folded as a stored run had them, or with None not at all."""
        if len(self.rules.moves) <= FOLDED_FROM:
            return self
        folded = actions if actions and actions <= len(self.rules.moves) // 2 else None
        return StateGame(replace(self.rules, folded_to=folded))

    def for_a_person(self, player: int) -> "StateGame":
        """The game with `__str__` as its text, as far as that shows only what the player sees."""
        game = copy.copy(self)
        with foreign(quoted(self.rules.name), "game"), seeded_globals(random.Random(0)):
            has_views = hasattr(self.rules.make(), "observation_string")
        game._showing = EVERYTHING
        if not (self.rules.hides_nothing or has_views):
            game._showing = safe_showing(game, player)
        return game

    def _search_rules(self) -> Rules | str:
        if not self.rules.hides_nothing:
            return UNDECLARED
        if self.rules.findings.draws:
            return DRAWS
        return (
            StateRules(self)
            if self.rules.findings.copies
            else "has positions that cannot be copied"
        )

    def _layout(self, player: int) -> dict[str, Any]:
        return {"moves": [m if type(m) in (int, str) else name_of(m) for m in self.rules.moves]}


def is_of_states(game: object) -> bool:
    """Whether the game is a user's `State`s, enumerated or not."""
    return isinstance(getattr(game, "rules", None), StateClass)


def game_of_maker(make: Callable[[], Any], first: Any) -> StateGame:
    """The game of a class or a function, which has made the position `first`."""
    return StateGame(checked_rules(make, type(first).__name__))


def game_of_position(state: Any) -> StateGame:
    """The game whose every episode starts from a copy of one position."""
    name, keys = type(state).__name__, set()
    with suppress(Exception):  # it may need arguments
        for seed in range(8):
            with seeded_globals(random.Random(seed)):
                keys.add(key_of(type(state)()))
    if len(keys) > 1:
        raise InputError(
            f"Each new {name} is different, so copies of this one would always play the same deal. "
            f"Give the class {name} itself, or a function that makes a position."
        )
    if keys == {key_of(state)} != {None}:  # only the class can show that it gives a fixed seed
        return StateGame(checked_rules(type(state), name))
    return StateGame(checked_rules(partial(copy_of, state), name))


def takes_no_arguments(function: Callable[..., Any]) -> bool:
    """Whether it can be called with none."""
    with suppress(TypeError, ValueError):
        return inspect.signature(function).bind() is not None
    return False


def no_game(thing: Any) -> InputError:
    """The error for a class or an object that Sparring cannot play."""
    kind = thing if isinstance(thing, type) else type(thing)
    name = printable(kind.__name__)
    state = f"`actions` and the methods {', '.join(METHODS)}"
    libraries = (sys.modules.get(library) for library in ("gymnasium", "gym"))
    if any(issubclass(kind, library.Env) for library in libraries if library):
        return InputError(
            f"{name} is a Gymnasium environment, which has one player: any opponent is built into "
            "its step. Open the opponent's seat by writing the rules as a State, with "
            f"{state}, or as a PettingZoo environment. The built-in opponent can then be a "
            "function for --against. docs/own-game.md shows how."
        )
    for framework, members in _FRAMEWORKS.items():
        if all(hasattr(thing, member) for member in members):
            return InputError(
                f"{name} seems to be a game for {framework}. Wrap it as a State: docs/own-game.md "
                f"has a short adapter for {framework}."
            )
    methods = [m for m in dir(kind) if not m.startswith("_") and callable(getattr(kind, m, None))]
    seems = f", and seems to be one position with {', '.join(methods[:6])}" if methods else ""
    return InputError(
        f"{name} is not a game that Sparring can play{printable(seems)}. Make it a State, with "
        f"{state}. A subclass can call the methods that it has. docs/own-game.md shows how."
    )
