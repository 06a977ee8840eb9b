"""Exact regret, wherever it can be had: in tables, compiled trees and small phantom games."""

from dataclasses import replace

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.assessment import Assessment
from sparring.core.failures import failures_named
from sparring.core.protocols import ExactGame, FullGame, Game, Population
from sparring.core.target import Target
from sparring.evaluation.phantom import PhantomJudge
from sparring.evaluation.policies import Answer
from sparring.games.openspiel.bots import StatePolicy
from sparring.games.openspiel.environment import openspiel_game
from sparring.games.phantom.rules import phantom_rules_of
from sparring.games.players import players_in

BY_TENSOR = (
    "They see the game's tensor, as a network does. OpenSpiel's information-state strings also "
    "count the opponent's failed tries, and a responder who reads those can gain more."
)


def with_caveat(stored: Assessment, game: str, rounds_are_exact: bool) -> Assessment:
    """A stored measure, with the caveat that format 2 did not keep for Dark Hex."""
    by_tensor = stored.kind == "exact" and not rounds_are_exact and game.startswith("dark_hex")
    return replace(stored, caveat=BY_TENSOR) if by_tensor else stored


def exact_gains(game: Game, population: Population, target: Target) -> Floats | None:
    """What each player gains by a best response to the target, or None if that is out of reach.

    The gains add up to the target's regret. An OpenSpiel policy is out of reach in Dark Hex, where
    it could act on the other player's failed tries.
    """
    if isinstance(game, ExactGame):
        responses = FullGame(game, population).best_responses(target)
        return np.array([response.gain for response in responses], float)
    rules = phantom_rules_of(game)
    if rules is None:
        return None
    for each in players_in(population):
        if rules.strings_tell_more or not isinstance(each, StatePolicy):
            return None
    return PhantomJudge(openspiel_game(game), rules).gains(population, target)


def exact_assessment(answer: Answer) -> Assessment | None:
    """An answer's exact gains, or None if they are out of reach."""
    with failures_named("The exact regret", unless_named=True):
        gains = exact_gains(answer.game, answer.population, answer.target)
    if gains is None:
        return None
    rules = phantom_rules_of(answer.game)
    caveat = BY_TENSOR if rules is not None and rules.strings_tell_more else ""
    return Assessment(tuple(gains.tolist()), caveat=caveat)
