import sys

import numpy as np
import pytest
from support.runs import course_of

import sparring
from sparring import InputError, RunError
from sparring.cli.main import execute

PAYOFFS = np.random.default_rng(0).normal(size=(12, 12))


def tilted(game, slope=1.0):
    weights = [np.exp(slope * np.arange(size)) for size in game.shape]
    return [own / own.sum() for own in weights]


class Tilted:
    def __init__(self, slope):
        self.slope = slope

    def __call__(self, game):
        return tilted(game, self.slope)


class Unmakeable:
    def __init__(self):
        raise RuntimeError("no licence")


def quits(game):
    sys.exit(0)


@pytest.mark.parametrize(
    ("spec", "slope"), [("tilted", 1), ("tilted(slope=-2)", -2), ("Tilted(slope=3)", 3)]
)
def test_a_function_or_class_gets_its_options_and_not_the_progress_in_their_place(spec, slope):
    result = sparring.solve(PAYOFFS, f"{__name__}:{spec}")
    assert result.mixtures[0][1] / result.mixtures[0][0] == pytest.approx(np.exp(slope))
    assert result.solver == f"{__name__}:{spec}"


@pytest.mark.parametrize("name", ["tilted", "Tilted"])
def test_resuming_with_other_options_is_refused(name, tmp_path):
    sparring.run(PAYOFFS, f"{__name__}:{name}(slope=2)", iterations=1, out=tmp_path)
    with pytest.raises(InputError, match=r"slope=2\), not .*slope=3\)"):
        sparring.resume(tmp_path, 2, solver=f"{__name__}:{name}(slope=3)")
    assert sparring.resume(tmp_path, 2, solver=f"{__name__}:{name}(slope=2)").iterations == 2


def test_evaluations_of_one_name_stay_apart_also_after_resuming(tmp_path):
    both = [lambda game: tilted(game, 2), lambda game: tilted(game, -2)]
    whole = sparring.run(PAYOFFS, "nash", iterations=3, evaluate=both)
    assert len(set(whole.history[-1].evaluations.values())) == 2
    sparring.run(PAYOFFS, "nash", iterations=1, evaluate=both, out=tmp_path)
    assert course_of(sparring.resume(tmp_path, 3, evaluate=both)) == course_of(whole)


def test_a_solver_may_return_what_solve_returns():
    result = sparring.solve(PAYOFFS, lambda game: sparring.solve(game.payoffs * 2))
    assert result.regret < 1e-9


def test_a_solver_cannot_spoil_the_solution_through_earlier_targets():
    def careless(game, progress):
        for target in progress.earlier_targets:
            target.mixtures[0][:] = 0
        return tilted(game, -50)

    assert sparring.run(PAYOFFS, careless, iterations=2).mixtures[0].sum() == pytest.approx(1)


def test_a_failure_is_told_with_its_cause_and_the_users_line():
    with pytest.raises(RunError, match=r"read-only \(test_own_solvers.py, line \d+\)"):
        sparring.solve(PAYOFFS, lambda game: game.payoffs.fill(0))
    with pytest.raises(InputError, match="RuntimeError: no licence"):
        sparring.solve(PAYOFFS, Unmakeable)


def test_a_solver_that_exits_is_no_success(capfd):
    assert execute(["solve", "closed_game", "--solver", f"{__name__}:quits"]) == 1
    assert "called sys.exit(0)" in capfd.readouterr().err
