"""Whom an answer can be matched against."""

from collections.abc import Sequence

import pyspiel

from sparring.core.errors import InputError, quoted, unknown_name
from sparring.core.protocols import UNIFORM, Game, Strategy
from sparring.core.specs import Spec, parse_spec
from sparring.evaluation.bot_games import openspiel_game
from sparring.evaluation.bots import BotMaker, OneBot
from sparring.evaluation.mcts import MCTS
from sparring.evaluation.policies import Answer, is_policy, seated, strategies_of

NAMES = ("random", "uniform", "mcts")

_CHOICES = "Give random, mcts(simulations=100), another run, a policy, or an OpenSpiel bot."


def opponent_of(game: Game, given: object) -> Answer:
    """The opponent for all seats, or a list's opponents for one seat each.

    An opponent is `"random"`, `"mcts(simulations=100)"`, a policy as `answer_of` takes them, a
    `pyspiel.Bot`, or a function from a player (and a seed, if it takes one) to a new bot.
    """
    return seated(game, given, _strategies_of)


def _strategies_of(game: Game, player: int, given: object) -> Sequence[Strategy]:
    if isinstance(given, str):
        return _named(game, player, parse_spec(given))
    if is_policy(given):
        return strategies_of(game, player, given)
    if not isinstance(given, pyspiel.Bot) and not callable(given):
        raise InputError(f"An object of type {type(given).__name__} is no opponent. {_CHOICES}")
    _openspiel_only(game, "An OpenSpiel bot")
    return [OneBot(given) if isinstance(given, pyspiel.Bot) else BotMaker(given)]


def _named(game: Game, player: int, spec: Spec) -> Sequence[Strategy]:
    if spec.name not in NAMES:
        raise unknown_name("opponent", spec.name, NAMES, _CHOICES)
    if spec.name != "mcts":
        if spec.arguments or spec.options:
            raise InputError(f"{quoted(spec)} has options, but takes none. Write {spec.name}.")
        return strategies_of(game, player, UNIFORM)
    if spec.arguments or set(spec.options) - {"simulations"}:
        raise InputError(f"Cannot read the options of {quoted(spec)}. Write mcts(simulations=100).")
    search = MCTS(**spec.options)  # type: ignore[arg-type]
    search.check(_openspiel_only(game, "MCTS"))
    return [search]


def _openspiel_only(game: Game, who: str) -> pyspiel.Game:
    if (found := openspiel_game(game)) is None:
        raise InputError(
            f"{who} can play only an OpenSpiel game. Play against random, another run, or an "
            "object with a method act(observations, legal)."
        )
    return found
