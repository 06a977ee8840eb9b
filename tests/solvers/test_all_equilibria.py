import json
import math
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import binom
from support.solving import random_game
from support.tables import regret_by_enumeration

import sparring
from sparring.cli.main import execute
from sparring.core.layout import Layout
from sparring.core.roles import RoleSymmetricGame
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable
from sparring.solvers.all_equilibria import many_starts


def solved_exactly(rows):
    """The one solution of an augmented system of fractions, or None."""
    for k in range(len(rows)):
        rows[k:] = sorted(rows[k:], key=lambda row: row[k] == 0)
        if rows[k][k] == 0:
            return None
        pivot = [cell / rows[k][k] for cell in rows[k]]
        rows = [[a - row[k] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
        rows[k] = pivot
    return [row[-1] for row in rows]


def corners(payoffs):
    """Mixtures of columns that some square set of ties among the best rows pins down."""
    found, (rows, columns) = {}, payoffs.shape
    for size in range(1, min(rows, columns) + 1):
        for tied, played in product(*(combinations(range(n), size) for n in payoffs.shape)):
            system = [[*payoffs[i, played], -1, 0] for i in tied] + [[1] * size + [0, 1]]
            answer = solved_exactly([list(map(Fraction, row)) for row in system])
            if answer and min(answer[:-1]) >= 0:
                mixture = np.zeros(columns, object)
                mixture[list(played)] = answer[:-1]
                if max(earned := payoffs @ mixture) == answer[-1]:
                    found[tuple(mixture)] = earned == answer[-1]
    return found


def extreme_by_brute_force(payoffs):
    first, second = payoffs.astype(object)
    return [
        x + y
        for (x, best_y), (y, best_x) in product(corners(second.T).items(), corners(first).items())
        if all(best_x[np.array(x) > 0]) and all(best_y[np.array(y) > 0])
    ]


def listed(profiles):
    return sorted(tuple(round(float(p) + 1e-11, 7) for p in profile) for profile in profiles)


def found_in(equilibria):
    return listed(np.concatenate(each.mixtures) for each in equilibria)


@pytest.mark.parametrize("values", [1, 2, 3, 5, 1000])
def test_every_extreme_equilibrium_is_listed_once(values):
    rng = np.random.default_rng(values)
    for _ in range(12):
        payoffs = rng.integers(values, size=(2, *rng.integers(1, 6, 2)))
        result = sparring.solve(payoffs, all=True)
        assert result.complete
        assert found_in(result.equilibria) == listed(extreme_by_brute_force(payoffs))


@pytest.mark.parametrize(("unit", "shift"), [(0.1, 0.7), (1 / 3, -1), (1e-9, 0), (1e12, 1e14)])
def test_ties_survive_the_rounding_of_payoffs(unit, shift):
    for payoffs in np.random.default_rng(0).integers(4, size=(8, 2, 4, 4)):
        result = sparring.solve(payoffs * unit + shift, all=True)
        assert found_in(result.equilibria) == listed(extreme_by_brute_force(payoffs))


def test_a_huge_penalty_does_not_blur_the_other_payoffs():
    stakes = np.array([[2, 0, 0], [0, 1, 0], [-1e18] * 3])
    assert len(sparring.solve([stakes, stakes.T], all=True).equilibria) == 3


def test_coordination_has_an_equilibrium_for_each_support():
    result = sparring.solve([np.eye(9)] * 2, all=True)
    assert len(set(found_in(result.equilibria))) == 2**9 - 1
    welfare = [each.payoffs.sum().round(9) for each in result.equilibria]
    assert welfare == sorted(welfare, reverse=True)


def test_the_game_with_75_equilibria(shared_data, capsys):
    path = str(shared_data / "nfg" / "6x6_game_with_75_eq.nfg")
    assert execute(["solve", path, "--all", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert len(set(listed(np.concatenate(e["mixtures"]) for e in answer["equilibria"]))) == 75
    assert max(each["regret"] for each in answer["equilibria"]) < 1e-12 * answer["payoff_range"]
    assert answer["complete"]
    assert answer["mixtures"] == answer["equilibria"][0]["mixtures"]


@pytest.mark.parametrize("seed", range(3))
def test_many_starts_find_what_enumeration_does(seed):
    game = random_game(7, 7, seed=seed)
    exact = sparring.solve(game, all=True).equilibria
    assert found_in(many_starts(game, starts=100)) == found_in(exact)


def test_three_players_who_must_all_agree():
    payoffs = np.zeros((3, 2, 2, 2))
    payoffs[:, 0, 0, 0], payoffs[:, 1, 1, 1] = 4, 1
    found = many_starts(PayoffTable(payoffs), starts=100)
    assert np.allclose([each.mixtures for each in found], [[[p, 1 - p]] * 3 for p in (1, 0, 1 / 3)])


def test_what_many_starts_find_are_equilibria():
    game = random_game(3, 4, 3, seed=1)
    found = many_starts(game, starts=200)
    assert len(found) % 2 == 1  # as in almost every game
    assert max(regret_by_enumeration(game.payoffs, each.mixtures) for each in found) < 1e-8


@pytest.mark.parametrize("savers", [10, 400])
def test_a_bank_run_has_an_unstable_equilibrium_between_the_two_stable_ones(savers):
    running = np.arange(savers + 1)
    run = np.minimum(1, 0.4 * savers / np.maximum(running, 1))
    stay = np.where(running < 0.3 * savers, 1.5, 0.0)
    layout = Layout(("savers",), (savers,), (("run", "stay"),))
    game = RoleSymmetricGame(layout, np.c_[running, savers - running], np.c_[run, stay])
    mixed = brentq(lambda p: binom.pmf(running[:-1], savers - 1, p) @ (run[1:] - stay[:-1]), 0, 1)
    found = [each.mixtures[0][0] for each in many_starts(game, starts=60)]
    assert found == pytest.approx([0, mixed, 1])


def test_a_game_needs_only_deviation_payoffs_and_their_jacobian():
    class Waves(StrategicGame):
        strategies, roles, role_sizes, payoff_range = (("a", "b"),), ("all",), (50,), 2.0

        def deviation_payoffs(self, mixtures):
            return [np.array([math.cos(3 * math.pi * mixtures[0][0]), 0.0])]

        def deviation_jacobian(self, mixtures):
            return np.diag([-3 * math.pi * math.sin(3 * math.pi * mixtures[0][0]), 0.0])

    found = sorted(each.mixtures[0][0] for each in many_starts(Waves(), starts=60))
    assert found == pytest.approx([1 / 6, 1 / 2, 5 / 6])


def test_a_continuum_is_given_by_its_corners():
    assert len(many_starts(PayoffTable(np.zeros((3, 2, 2, 2))), starts=60)) == 8


def test_symmetric_equilibria_are_said_to_be_perhaps_incomplete(tmp_path, capsys):
    hawk_dove = np.array([[-1.0, 2], [0, 1]])
    np.save(tmp_path / "game.npy", [hawk_dove, hawk_dove.T])
    assert execute(["solve", str(tmp_path / "game.npy"), "--all"]) == 0
    assert "exactly 3 equilibria" in capsys.readouterr().out
    assert execute(["solve", str(tmp_path / "game.npy"), "--all", "--symmetric"]) == 0
    shown = capsys.readouterr().out
    assert "Found 1 equilibrium. The list may be incomplete." in shown
    assert "50.00% 1, 50.00% 2" in shown


@pytest.mark.parametrize(
    ("game", "solver", "message"),
    [("kuhn_poker", None, "is not one. Leave out --all"), ("closed_game", "qre", "or --solver")],
)
def test_all_is_for_nash_on_a_table(game, solver, message):
    with pytest.raises(sparring.InputError, match=message):
        sparring.solve(game, solver, all=True)
