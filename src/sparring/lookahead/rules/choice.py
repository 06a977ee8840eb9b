"""Whether a game's moves can be tried, and the rules with which to try them."""

from functools import lru_cache
from typing import Any, cast

from sparring.core.errors import InputError
from sparring.core.protocols import hides_nothing
from sparring.games.environment import Environment
from sparring.games.pettingzoo.environment import PettingZooGame
from sparring.games.state.game import StateGame
from sparring.lookahead.rules.protocol import Rules

_DRAWS = "draws its own random numbers, so a copy of it could show the future"


def obstacle(game: Any) -> str | None:
    """Why nobody can look ahead in the game, in words that follow "it". None if they can."""
    found = _found(game)
    return found if isinstance(found, str) else None


def rules_of(game: Any) -> Rules:
    """The rules of a game that has no `obstacle`."""
    found = _found(game)
    if isinstance(found, str):
        raise InputError(f"This game cannot be searched: it {found}.")
    return found


def environment_of(game: Any) -> Environment:
    """The form of a game in which players sit. A compiled tree has one beside it."""
    return cast(Environment, game.in_states.game if hasattr(type(game), "in_states") else game)


def _found(game: Any) -> Rules | str:
    if hasattr(type(game), "in_states"):
        return _found_in(environment_of(game)) if hides_nothing(game) else _hidden(game)
    return _found_in(game) if isinstance(game, Environment) else "is not played in steps"


@lru_cache(maxsize=4)  # Pgx compiles its rules, and PettingZoo's are tested
def _found_in(game: Any) -> Rules | str:
    if not (hides_nothing(game) or _declares(game)):
        return _hidden(game)
    if len(set(game.spaces)) > 1 or game.spaces[0].continuous:
        return "does not give all its players the same discrete actions and kind of observation"
    if isinstance(game, StateGame):
        from sparring.lookahead.rules.states import StateRules

        if game.rules.searchable:
            return StateRules(game)
        return _DRAWS if game.rules.findings.draws else "has positions that cannot be copied"
    if isinstance(game, PettingZooGame):
        from sparring.lookahead.rules.pettingzoo import PettingZooRules

        rules = PettingZooRules(game)
        return rules.obstacle() or rules
    if hasattr(game, "first_states"):
        from sparring.lookahead.rules.openspiel import OpenSpielRules

        if not game.spaces[0].observation:
            return "has no tensor for a network to see"
        return _DRAWS if game.samples_its_own_chance else OpenSpielRules(game)
    if hasattr(type(game), "stepper"):
        from sparring.lookahead.rules.pgx import PgxRules

        return PgxRules(game)
    return "is played only in batches, from which no position can be copied"


def _declares(game: Any) -> bool:
    if not isinstance(game, PettingZooGame):
        return False
    env = game.layers()[0]
    in_metadata = getattr(env, "metadata", {}).get("perfect_information")
    return bool(getattr(env, "perfect_information", in_metadata))


def _hidden(game: Any) -> str:
    if hasattr(game, "original") and not hasattr(game, "rules"):
        return "hides something from a player, which a search would see"
    return "does not declare perfect_information, so a search might see what is hidden"
