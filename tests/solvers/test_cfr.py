import numpy as np
import pyspiel
import pytest
from support.trees import as_efg, random_tree

import sparring
from sparring.formats.gambit.efg import parse_efg
from sparring.games.tree.gambit import GambitGame
from sparring.games.tree.game import TreeGame
from sparring.games.tree.policy import policy_tables
from sparring.solvers.cfr import CFR
from sparring.solvers.numerical import counterfactual

VARIANTS = ["hybrid", "discounted", "predictive", "plus", "plain"]


def without_ties(players):
    """Where two actions tie, rounding decides which one regret matching takes."""
    nodes = [random_tree(2, players, depth=8)]
    for node in nodes:  # OpenSpiel's solvers allow no chance of zero
        node.chances = node.chances and [0.25, 0.75]
        nodes += node.children
    game = GambitGame(parse_efg("random", as_efg(nodes[0])))
    returns = game.tree.terminal_returns
    returns[:] = np.random.default_rng(0).normal(size=returns.shape)
    assert len(game.sets) > 20
    return TreeGame(game)


@pytest.mark.parametrize("players", [2, 3, 4])
@pytest.mark.parametrize(("variant", "peer"), [("plus", "CFRPlusSolver"), ("plain", "CFRSolver")])
def test_the_iterations_are_those_of_openspiel(players, variant, peer):
    game = without_ties(players)
    theirs = getattr(pyspiel, peer)(game.spiel)
    for _ in range(8):
        theirs.evaluate_and_update_policy()
    expected = theirs.tabular_average_policy().policy_table()
    for player, plan in enumerate(CFR(variant, max_steps=8).solve(game.tree, 0).plans):
        for infostate, row in policy_tables(game, player, plan[None])[0].items():
            assert row == pytest.approx(dict(expected[infostate]), abs=1e-9)


def test_discounted_iterations_are_those_of_openspiel():
    from open_spiel.python.algorithms.discounted_cfr import DCFRSolver

    game = without_ties(2)
    theirs = DCFRSolver(game.spiel)
    for _ in range(8):
        theirs.evaluate_and_update_policy()
    for player, plan in enumerate(CFR("discounted", max_steps=8).solve(game.tree, 0).plans):
        for infostate, row in policy_tables(game, player, plan[None])[0].items():
            expected = theirs.average_policy().policy_for_key(infostate)
            assert list(row.values()) == pytest.approx(expected[: len(row)], abs=1e-9)


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_variant_finds_the_value_of_kuhn_poker(variant):
    result = sparring.solve("kuhn_poker", CFR(variant), tolerance=1e-3)
    assert result.regret <= 1e-3
    assert result.payoffs == pytest.approx([-1 / 18, 1 / 18], abs=1e-3)


@pytest.mark.parametrize("name", ["leduc_poker", "kuhn_poker(players=3)"])
def test_threads_change_nothing(name, monkeypatch):
    monkeypatch.setattr(counterfactual, "_WORK_A_THREAD", 50)
    tree = TreeGame(pyspiel.load_game(name)).tree
    rule = counterfactual.Rule(1.5, 0.5, 2.0, 0.0)
    assert all(len(own) == 3 for own in counterfactual.RegretMinimiser(tree, rule, 3)._parts)
    one, three = (CFR(max_steps=40).solve(tree, 0, threads).plans for threads in (1, 3))
    assert all(map(np.array_equal, one, three))


def test_a_payoff_table_is_solved_too():
    matrix = np.random.default_rng(0).normal(size=(6, 9))
    result = sparring.solve(matrix, "cfr", tolerance=1e-5)
    row, column = result.mixtures
    assert result.converged
    assert (matrix @ column).max() - (row @ matrix).min() <= 1e-5
    shared = sparring.solve(matrix[:, :6] - matrix[:, :6].T, "cfr", symmetric=True)
    assert shared.converged
    assert np.array_equal(*shared.mixtures)
