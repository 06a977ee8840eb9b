"""Whether a game is the one on which a run was made. A game's identity is its content.

A built-in game, or one that declares a `fingerprint`, is known by that text. Any other is known by
its options, each with a digest of its own. Options are compared only where both sides show them,
so that a new attribute, or a newer library, refuses nothing.
"""

import json
import math
from contextlib import suppress
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Protocol, runtime_checkable

import numpy as np

from sparring.catalog.options import option_digests
from sparring.catalog.own import is_own
from sparring.core.errors import InputError
from sparring.core.protocols import ExactGame, FullGame, Game
from sparring.core.specs import Spec, Value, parse_spec
from sparring.core.target import Target
from sparring.games.environment import Environment
from sparring.games.matrix import MatrixGame
from sparring.games.pettingzoo.environment import PettingZooGame
from sparring.games.rows import MARK
from sparring.games.simulator.function import Simulator
from sparring.system.attributes import attributes, written_in_use
from sparring.system.digests import digest

_OPTIONS = "options "
_NOT_RULES = frozenset({"batch", "gain_episodes", "step_limit", "render_mode"})


@dataclass(frozen=True)
class Clues:
    """What else is known of a stored run and of the game that is given for it.

    The labels are what the two games were called. `start_regret` is the exact regret of the run's
    first iteration.
    """

    stored_label: str = ""
    given_label: str = ""
    start_regret: float | None = None


@runtime_checkable
class _FormerlyKnown(Protocol):
    """A game for which the first release stored another, weaker fingerprint."""

    @property
    def former_fingerprint(self) -> str: ...


@runtime_checkable
class _WrapsRules(Protocol):
    """A game whose options are those of another library's objects."""

    def rule_holders(self) -> dict[str, object]: ...


def fingerprint_of(game: Game) -> str | None:
    """What a run's header keeps of its game. A payoff table needs none, as it is kept whole."""
    if isinstance(game, MatrixGame):
        return None
    options = _options(game)
    if options is None:
        declared: str | None = getattr(game, "fingerprint", None)
        return declared
    return _OPTIONS + json.dumps(options, sort_keys=True)


def is_same_game(game: Game, stored_fingerprint: str | None, clues: Clues | None = None) -> bool:
    """Whether this game is the stored one, as far as the record and the clues can tell."""
    clues = clues or Clues()
    if isinstance(game, MatrixGame):
        return stored_fingerprint is None
    options, stored = _options(game), _stored_options(stored_fingerprint)
    if options is not None and _labels_differ(game, clues, old=stored is None):
        return False
    if stored is not None:
        return options is not None and not _changed(options, stored)
    if _unmarked(stored_fingerprint) == _unmarked(getattr(game, "fingerprint", None)):
        return True
    formerly = isinstance(game, _FormerlyKnown) and stored_fingerprint == game.former_fingerprint
    return formerly and _starts_alike(game, clues.start_regret)


def changed_options(game: Game, stored_fingerprint: str | None) -> list[str]:
    """The names of the options in which a user's game differs from the stored one."""
    changed = _changed(_options(game) or {}, _stored_options(stored_fingerprint) or {})
    return [] if "" in changed else changed


def _unmarked(fingerprint: object) -> object:
    """What the networks are shown is no part of the game."""
    return fingerprint.removesuffix(MARK) if isinstance(fingerprint, str) else fingerprint


def _options(game: Game) -> dict[str, str] | None:
    """None for a game whose own fingerprint says all."""
    if isinstance(game, PettingZooGame):
        return _environment_options(game)
    if isinstance(game, _WrapsRules):
        each = (option_digests(holder, path) for path, holder in game.rule_holders().items())
        return {name: value for options in each for name, value in options.items()}
    if getattr(game, "fingerprint", None) is not None:
        return None
    if type(game) is Simulator:
        start = [game.start(player) for player in range(game.players)]
        given = {"start": digest(start), "constant_sum": digest(game.constant_sum)}
        return option_digests(game.function) | given
    adopted = type(game).__module__ == Environment.__module__  # a stand-in for the user's object
    return option_digests(attributes(game)["_rules"] if adopted else game, "", _NOT_RULES)


def _environment_options(game: PettingZooGame) -> dict[str, str]:
    """An attribute may have been changed, so it overrules the argument that EzPickle noted."""
    options = {"spaces": game.fingerprint}
    for depth, layer in enumerate(game.layers()):
        path = f"wrapper {depth}" if depth else ""
        arguments = SimpleNamespace(**attributes(layer).get("_ezpickle_kwargs", {}))
        options |= option_digests(arguments, path, _NOT_RULES)
        options |= option_digests(layer, path, _NOT_RULES | {"env", "aec_env", "_ezpickle_kwargs"})
    return options


def _stored_options(fingerprint: object) -> dict[str, str] | None:
    if isinstance(fingerprint, str) and fingerprint.startswith(_OPTIONS + "{"):
        with suppress(ValueError):
            return dict(json.loads(fingerprint.removeprefix(_OPTIONS)))
    return None


def _changed(given: dict[str, str], stored: dict[str, str]) -> list[str]:
    return sorted(name for name in given.keys() & stored.keys() if given[name] != stored[name])


def _labels_differ(game: Game, clues: Clues, *, old: bool) -> bool:
    """Whether an option in the stored spec now has another value.

    A spec shows even the options that a game does not keep. It is also all that an `old` record
    has, so there its numbers are compared with the game's attributes of the same names.
    """
    stored, given = _own_spec(clues.stored_label), _own_spec(clues.given_label)
    now: dict[str, Value] = {}
    if old:
        holder = game.layers()[0] if isinstance(game, PettingZooGame) else game
        kind: type = type(holder)
        state = written_in_use(kind)
        kept = attributes(holder).items()
        now = {key: own for key, own in kept if isinstance(own, int | float) and key not in state}
    if given.name == stored.name:
        now |= given.options
        if _plain(stored.arguments[: len(given.arguments)]) != _plain(
            given.arguments[: len(stored.arguments)]
        ):
            return True
    shared = (stored.options.keys() & now.keys()) - _NOT_RULES
    return any(_plain(stored.options[key]) != _plain(now[key]) for key in shared)


def _own_spec(label: str) -> Spec:
    with suppress(InputError):
        if is_own(label.partition("(")[0]):
            return parse_spec(label)
    return Spec("")


def _plain(value: Value) -> object:
    """The value with its bare words as text, so that quoting one changes nothing."""
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    return str(value) if isinstance(value, Spec) else value


def _starts_alike(game: Game, stored_regret: float | None) -> bool:
    """Uniform play reaches every leaf, so its regret shows what an old fingerprint left out."""
    if stored_regret is None or not isinstance(game, ExactGame):
        return True
    start = [[game.start(player)] for player in range(game.players)]
    regret = FullGame(game, start).regret(Target((np.ones(1),) * game.players))
    scale = float(np.abs(game.payoffs(start, np.zeros((1, game.players), np.int64))).max())
    return math.isclose(regret, stored_regret, rel_tol=1e-9, abs_tol=1e-9 * max(scale, 1e-3))
