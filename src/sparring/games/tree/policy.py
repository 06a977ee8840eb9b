"""Realisation plans as behaviour policies, in the terms that OpenSpiel uses."""

from typing import TypeAlias

import numpy as np

from sparring.core.arrays import Floats
from sparring.games.tree.game import TreeGame
from sparring.games.tree.walk import infostate_namer

PolicyTable: TypeAlias = dict[str, dict[int, float]]
"""From an information state's name to the probability of each legal action."""


def policy_tables(game: TreeGame, player: int, plans: Floats) -> list[PolicyTable]:
    """The policy of each row of `plans`. Where a plan never goes, its policy is uniform."""
    tree, name_of = game.tree, infostate_namer(game.spiel)
    tables: list[PolicyTable] = [{} for _ in plans]
    for infostate in tree.infostates_of(player):
        name, actions = name_of(game.state_at(infostate)), tree.legal_actions(infostate)
        first = tree.infostate_first[infostate]
        weights = plans[:, first : first + len(actions)]
        weights = np.where(weights.any(axis=1, keepdims=True), weights, 1.0)
        rows = (weights / weights.sum(axis=1, keepdims=True)).tolist()
        for table, row in zip(tables, rows, strict=True):
            table[name] = dict(zip(actions, row, strict=True))
    return tables
