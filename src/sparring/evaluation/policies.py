"""Anyone's policies, as an answer that can be judged, audited and played in matches."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pyspiel
from open_spiel.python import policy as openspiel_policy

from sparring.core.arrays import Floats
from sparring.core.errors import InputError, RunError, quoted
from sparring.core.policy import Policy, is_uniform
from sparring.core.protocols import UNIFORM, Game, Population, Strategy
from sparring.core.target import Target, on_support, uniform_mixtures
from sparring.games.matrix import MatrixGame
from sparring.games.openspiel.bots import StatePolicy
from sparring.games.openspiel.environment import openspiel_game
from sparring.games.openspiel.episodes import apply_history
from sparring.games.players import Absent, Player
from sparring.games.scripted import Scripted, acts_on_one_decision
from sparring.games.tree.game import TreeGame


@dataclass(frozen=True, eq=False)
class Answer:
    """A way to play every seat of a game: a target over a population."""

    game: Game
    population: Population
    target: Target

    def on_support(self) -> "Answer":
        """The same answer, without the strategies that it never plays."""
        population, [target] = on_support(self.population, [self.target])
        return Answer(self.game, population, target)

    def present(self) -> "Answer":
        """Itself, once it is seen to play no bot that was not given again."""
        for strategies in self.on_support().population:
            for each in strategies:
                if isinstance(each, Absent):
                    raise each.refusal()
        return self

    def tabulated(self) -> "Answer":
        """The same answer, in which the bots of a compiled tree have become realisation plans."""
        if not isinstance(game := self.game, TreeGame):
            return self
        population = [
            [game.plan(player, each) if isinstance(each, Player) else each for each in strategies]
            for player, strategies in enumerate(self.population)
        ]
        return Answer(game, population, self.target)


@runtime_checkable
class _OpenSpielPolicy(Protocol):
    def action_probabilities(self, state: Any, /) -> Any: ...


def answer_of(game: Game, policies: object) -> Answer:
    """The answer that plays one policy in all seats, or a list's policies in one seat each.

    A policy is an OpenSpiel policy, an object with `act`, or "uniform".
    """
    return seated(game, policies, strategies_of)


def seated(
    game: Game, given: object, convert: Callable[[Game, int, object], Sequence[Strategy]]
) -> Answer:
    """The answer in which each player mixes evenly over what `convert` makes of that seat."""
    each = list(given) if isinstance(given, list | tuple) else [given] * game.players
    if len(each) != game.players:
        raise InputError(
            f"The list has {len(each)} entries for {game.players} players. Give one for each "
            "player, or a single one, not in a list, for all of them."
        )
    population = [convert(game, player, own) for player, own in enumerate(each)]
    target = Target(uniform_mixtures(tuple(map(len, population))))
    return Answer(game, population, target)


def is_policy(given: object) -> bool:
    """Whether it is an OpenSpiel policy, an object with `act`, or "uniform"."""
    kinds = (Policy, _OpenSpielPolicy)
    return is_uniform(given) or (isinstance(given, kinds) and not isinstance(given, type))


def strategies_of(game: Game, player: int, policy: object) -> Sequence[Strategy]:
    """The game's own strategies whose even mixture plays as the policy does."""
    if isinstance(policy, type):
        raise InputError(
            f"Player {player + 1}'s policy is the class {policy.__name__}. Give an instance of it."
        )
    if not is_policy(policy):
        found = quoted(policy) if isinstance(policy, str) else f"of type {type(policy).__name__}"
        raise InputError(
            f"Player {player + 1}'s policy is {found}. Give an OpenSpiel policy, an object with a "
            'method act(observations, legal), or "uniform".'
        )
    if is_uniform(policy) and isinstance(game, MatrixGame):
        return range(game.table.shape[player])
    if not is_uniform(game.start(player)):
        raise InputError(
            "This game is not played in steps, so it has no place for that policy. Use the "
            "strategies of a run of this game."
        )
    if acts_on_one_decision(policy):
        return [Scripted(policy.act)]  # type: ignore[attr-defined]
    if is_uniform(policy) or isinstance(policy, Policy):
        return [policy]
    return [_from_openspiel(game, player, policy)]


def _from_openspiel(game: Game, player: int, policy: object) -> Strategy:
    if openspiel_game(game) is None:
        raise InputError(
            "An OpenSpiel policy can play only an OpenSpiel game. Give an object with a method "
            "act(observations, legal)."
        )
    if type(policy) is openspiel_policy.UniformRandomPolicy:
        return UNIFORM
    if isinstance(game, TreeGame):
        return _plan_in_either_form(game, player, policy)
    return StatePolicy(policy)


def _plan(game: TreeGame, form: pyspiel.Game, player: int, policy: StatePolicy) -> Floats:
    """The realisation plan. The policy is asked only about the states that it reaches."""
    tree = game.tree
    plan = np.zeros(tree.sequence_counts[player])
    plan[0] = 1.0
    for infostate in tree.infostates_of(player).tolist():
        if reach := plan[tree.infostate_parent[infostate]]:
            state = form.new_initial_state()
            apply_history(state, tree.history(tree.infostate_node[infostate]))
            weights = policy.probabilities(state, player)
            actions, first = tree.legal_actions(infostate), tree.infostate_first[infostate]
            plan[first : first + len(actions)] = [reach * weights[action] for action in actions]
    return plan


def _plan_in_either_form(game: TreeGame, player: int, policy: Any) -> Floats:
    """A simultaneous game's policy may be for its turn-based form, as a solver's must be."""
    if isinstance(policy, pyspiel.Policy):  # these do not say what their game is
        with suppress(RunError):
            return _plan(game, game.spiel, player, StatePolicy(policy))
    turn_based = str(getattr(policy, "game", None)) == str(game.spiel)
    return _plan(game, game.spiel if turn_based else game.original, player, StatePolicy(policy))
