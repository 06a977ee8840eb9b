"""Whom an answer can be matched against."""

from collections.abc import Sequence

import pyspiel

from sparring.core.errors import InputError, quoted, unknown_name
from sparring.core.protocols import UNIFORM, Game, Strategy
from sparring.core.specs import Spec, parse_spec
from sparring.evaluation.mcts import MCTS
from sparring.evaluation.policies import Answer, is_policy, seated, strategies_of
from sparring.games.environment import Stepped
from sparring.games.openspiel.bots import BotMaker, OneBot, SimpleGinRummy, makes_bots
from sparring.games.openspiel.environment import openspiel_game
from sparring.games.players import Player
from sparring.games.scripted import Scripted
from sparring.games.tree.game import TreeGame

NAMES = ("random", "uniform", "mcts", "simple_gin_rummy")

_CHOICES = "Give random, mcts(simulations=100), another run, a policy, a function or a bot."


def opponent_of(game: Game, given: object) -> Answer:
    """The opponent for all seats, or a list's opponents for one seat each.

    An opponent is `"random"`, `"mcts(simulations=100)"`, a policy as `answer_of` takes them, a
    function of one decision, a `pyspiel.Bot`, or a function from a player (and a seed, if it takes
    one) to a new bot.
    """
    return seated(game, given, _strategies_of)


def _strategies_of(game: Game, player: int, given: object) -> Sequence[Strategy]:
    if isinstance(given, str):
        return _named(game, player, parse_spec(given))
    if isinstance(given, Player):
        return [given]
    if is_policy(given):
        return strategies_of(game, player, given)
    if not isinstance(given, pyspiel.Bot) and not callable(given):
        raise InputError(f"An object of type {type(given).__name__} is no opponent. {_CHOICES}")
    if isinstance(given, pyspiel.Bot) or _is_bot_class(given):
        _openspiel_only(game, "An OpenSpiel bot")
        return [BotMaker(given) if isinstance(given, type) else OneBot(given)]
    if not isinstance(game, TreeGame | Stepped):
        raise InputError(
            "This game is not played in steps, so a function has no decision to make in it. Play "
            "against random, or another run."
        )
    spiel = openspiel_game(game)
    if spiel is not None and not hasattr(spiel, "situation") and makes_bots(given):
        return [BotMaker(given)]
    return [Scripted(given)]


def _is_bot_class(given: object) -> bool:
    return isinstance(given, type) and issubclass(given, pyspiel.Bot)


def _named(game: Game, player: int, spec: Spec) -> Sequence[Strategy]:
    if spec.name not in NAMES:
        raise unknown_name("opponent", spec.name, NAMES, _CHOICES)
    if spec.name != "mcts":
        if spec.arguments or spec.options:
            raise InputError(f"{quoted(spec)} has options, but takes none. Write {spec.name}.")
        if spec.name != "simple_gin_rummy":
            return strategies_of(game, player, UNIFORM)
        if _openspiel_only(game, spec.name).get_type().short_name != "gin_rummy":
            raise InputError(f"{spec.name} plays only gin_rummy. {_CHOICES}")
        return [SimpleGinRummy()]
    if spec.arguments or set(spec.options) - {"simulations"}:
        raise InputError(f"Cannot read the options of {quoted(spec)}. Write mcts(simulations=100).")
    search = MCTS(**spec.options)  # type: ignore[arg-type]
    search.check(_openspiel_only(game, "MCTS"))
    return [search]


def _openspiel_only(game: Game, who: str) -> pyspiel.Game:
    if (found := openspiel_game(game)) is None:
        raise InputError(
            f"{who} can play only an OpenSpiel game. Play against random, another run, or a "
            "function of one decision."
        )
    return found
