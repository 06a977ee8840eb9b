"""A game of `State`s that is played in episodes."""

import copy
import random
from functools import cached_property
from typing import Any

from sparring.core.errors import quoted
from sparring.games.environment import Environment
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.lookalikes import shows_the_state
from sparring.games.rules import DRAWS, UNDECLARED, Rules
from sparring.games.secrecy import EVERYTHING, Showing, safe_showing
from sparring.games.state.episodes import Reader, StateEpisodes
from sparring.games.state.positions import StateRules
from sparring.games.state.reading import NumberedState, StateClass, name_of
from sparring.system.digests import digest


class StateGame(Environment):
    """Its rules have been checked in random play."""

    batch = 250
    shards = 16
    """The episodes that an actor plays at once. Few, as each is stepped on its own in Python."""

    _showing: Showing | None = None

    def __init__(self, rules: StateClass) -> None:
        self.rules, self._reader = rules, Reader(rules)
        self.spaces = tuple(map(rules.spaces, range(rules.players)))
        self.constant_sum, self.step_limit = rules.findings.constant_sum, rules.step_limit
        self._hides_nothing = rules.hides_nothing

    @cached_property
    def perfect_information(self) -> bool:  # type: ignore[override]
        """What the game declares, unless its observations are seen to leave something out."""
        if not self.rules.searchable:
            return self.rules.hides_nothing
        with foreign(quoted(self.rules.name), "game"):
            return shows_the_state(self.first_position, NumberedState.observation)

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

    def first_position(self) -> NumberedState:
        return self.rules.position(self.rules.make())

    def for_a_person(self, player: int) -> "StateGame":
        """The game with `__str__` as its text, as far as that shows only what the player sees."""
        game = copy.copy(self)
        with foreign(quoted(self.rules.name), "game"), seeded_globals(random.Random(0)):
            has_views = hasattr(self.rules.make(), "observation_string")
        game._showing = EVERYTHING
        if not (self.rules.hides_nothing or has_views):
            game._showing = safe_showing(game, player)
        return game

    def rule_holders(self) -> dict[str, object]:
        """What the game is known by. A position that no seed fixes says nothing."""
        rules = self.rules
        shown: dict[str, object] = {"actions": digest(rules.moves), "spaces": repr(self.spaces)}
        if rules.findings.repeats:
            with foreign(quoted(rules.name), "game"), seeded_globals(random.Random(0)):
                shown[""] = rules.make()
        return shown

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
