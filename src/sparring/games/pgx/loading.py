"""Pgx's games by name, and what is known of each. Pgx itself declares nothing about its games."""

import importlib.util
from typing import Any

from sparring.core.errors import InputError, quoted, unknown_name
from sparring.core.protocols import Traits

_BOARD = Traits(constant_sum=True, perfect_information=True)
_CARDS = Traits(constant_sum=True)
_TRAITS = {
    "pgx.animal_shogi": _BOARD,
    "pgx.backgammon": _BOARD,
    "pgx.bridge_bidding": _CARDS,
    "pgx.chess": _BOARD,
    "pgx.connect_four": _BOARD,
    "pgx.gardner_chess": _BOARD,
    "pgx.go": _BOARD,
    "pgx.hex": _BOARD,
    "pgx.kuhn_poker": _CARDS,
    "pgx.leduc_holdem": _CARDS,
    "pgx.othello": _BOARD,
    "pgx.shogi": _BOARD,
    "pgx.sparrow_mahjong": _CARDS,
    "pgx.tic_tac_toe": _BOARD,
}
_SOLITARY = ("2048", "minatar-")


def pgx_names() -> list[str]:
    """Pgx's games of two players or more, or none if it is not installed."""
    if importlib.util.find_spec("pgx") is None:
        return []
    import pgx

    return [name for name in pgx.available_envs() if not name.startswith(_SOLITARY)]


def load_pgx(text: str) -> Any:
    """The environment that a name such as `connect_four` stands for."""
    if not (known := pgx_names()):
        raise InputError("Pgx is not installed. Add it with: pip install 'sparring[pgx]'")
    import pgx

    name, _, options = (part.strip() for part in text.removesuffix("()").partition("("))
    if name == "bridge_bidding":
        raise InputError(
            "Pgx's bridge_bidding needs a file of double-dummy results. Name the class "
            "pgx.bridge_bidding:BridgeBidding instead, with that file's path as its argument."
        )
    if name not in pgx.available_envs():
        raise unknown_name("Pgx game", name, known, "`sparring list games` shows them all.")
    if options:
        raise InputError(
            f"{quoted(text)} has options, and Pgx's names take none. Name the game's class "
            'instead, as in "pgx.go:Go(size=5)".'
        )
    return pgx.make(name)


def known_trait(env: Any, name: str) -> bool:
    """What the environment declares, or else what holds for Pgx's own class, but no subclass."""
    listed = getattr(_TRAITS.get(type(env).__module__, Traits), name)
    return bool(getattr(env, name, listed))


def highest_payoff(env: Any) -> float | None:
    """1 in Pgx's own board games, but for backgammon, where some wins are worth more."""
    module = type(env).__module__
    return 1.0 if _TRAITS.get(module) is _BOARD and module != "pgx.backgammon" else None
