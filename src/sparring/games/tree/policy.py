"""Realisation plans as behaviour policies, in the terms that OpenSpiel uses."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.protocols import Population, Strategy
from sparring.core.target import Target
from sparring.games.openspiel.policies import Probabilities, Rule, normalised
from sparring.games.tree.arrays import TERMINAL, Tree
from sparring.games.tree.walk import infostate_namer

PolicyTable: TypeAlias = dict[str, dict[int, float]]
"""From an information state's name to the probability of each legal action."""


class CompiledGame(Protocol):
    """A tree, with the OpenSpiel game that names its information states and actions."""

    tree: Tree

    @property
    def spiel(self) -> Any: ...

    def plans(self, player: int, strategies: Sequence[Strategy]) -> Floats: ...

    def state_at(self, infostate: int) -> Any: ...


def policy_tables(game: CompiledGame, player: int, plans: Floats) -> list[PolicyTable]:
    """The policy of each row of `plans`. Where a plan never goes, its policy is uniform."""
    tree = game.tree
    tables: list[PolicyTable] = [{} for _ in plans]
    for infostate, name in zip(tree.infostates_of(player), _names(game, player), strict=True):
        actions = tree.legal_actions(infostate)
        first = tree.infostate_first[infostate]
        weights = plans[:, first : first + len(actions)]
        weights = np.where(weights.any(axis=1, keepdims=True), weights, 1.0)
        rows = (weights / weights.sum(axis=1, keepdims=True)).tolist()
        for table, row in zip(tables, rows, strict=True):
            table[name] = dict(zip(actions, row, strict=True))
    return tables


def policy_document(game: CompiledGame, plans: Sequence[Floats]) -> dict[str, Any]:
    """What a policy file holds, for one plan or behaviour of each player."""
    tables = [policy_tables(game, player, plan[None])[0] for player, plan in enumerate(plans)]
    return {"game": str(game.spiel), "players": tables}


def target_document(game: CompiledGame, population: Population, target: Target) -> dict[str, Any]:
    """The same for a target. A joint one is written as strategies and their distribution."""
    plans = [game.plans(player, own) for player, own in enumerate(population)]
    if target.joint is None:
        mixed = [mix @ own for mix, own in zip(target.mixtures, plans, strict=True)]
        return policy_document(game, mixed)
    played = [np.flatnonzero(mixture) for mixture in target.mixtures]
    return {
        "game": str(game.spiel),
        "strategies": [policy_tables(game, i, plans[i][kept]) for i, kept in enumerate(played)],
        "joint": target.joint[np.ix_(*played)].tolist(),
    }


def _names(game: CompiledGame, player: int) -> list[str]:
    infostates = game.tree.infostates_of(player).tolist()
    if hasattr(game.spiel, "infostate_name"):  # whose tree may be too deep to replay for each name
        return [game.spiel.infostate_name(each) for each in infostates]
    name_of = infostate_namer(game.spiel)
    return [name_of(game.state_at(each)) for each in infostates]


def plan_rule(tree: Tree, player: int, plan: Floats) -> Rule:
    """The rule by which a player follows a plan."""

    def rule(state: Any) -> Probabilities:
        infostate = _infostate(tree, state, player)
        actions = tree.legal_actions(infostate)
        return normalised(actions, plan[tree.infostate_first[infostate] :][: len(actions)])

    return rule


def _infostate(tree: Tree, state: Any, player: int) -> int:
    """The player's information state. `state` may be of the tree's simultaneous form."""

    def mover(node: int) -> int:
        infostate = tree.node_infostate[node]
        return int(infostate if infostate < 0 else tree.infostate_player[infostate])

    node = 0
    for move in state.full_history():
        if move.player == mover(node):  # the tree leaves out who cannot move in a joint action
            first = tree.node_first[node]
            actions = tree.node_action[first : first + tree.node_children[node]]
            node = first + actions.tolist().index(move.action)
    while mover(node) not in (player, TERMINAL):  # earlier parts of a joint action are hidden
        node = tree.node_first[node]
    return int(tree.node_infostate[node])
