"""Methods of a user's own, written with public names alone."""

from dataclasses import dataclass

import numpy as np
import pytest
from support.runs import course_of
from support.tables import regret_by_enumeration

import sparring
from sparring import InputError, Newcomer, Round, RunError, Target

PAYOFFS = np.random.default_rng(0).normal(size=(2, 12, 12))


def uniform_over(population):
    return Target([np.full(len(own), 1 / len(own)) for own in population])


@dataclass(frozen=True)
class Wanderer:
    """Adds a response and a strategy of its own, walks on from round to round, and averages."""

    oracle: object = None
    stride: int = 5

    def __call__(self, run):
        place = (
            run.carried.get("place", 0) + self.stride + np.random.default_rng(run.seed).integers(2)
        )
        target = run.solve()
        own = [Newcomer(player, int(place % 12)) for player in range(2)]
        joining = [*run.respond(self.oracle, target), *own]
        return Round(target, joining, uniform_over(run.population), {"place": np.array(place)})


def test_the_answer_is_the_methods_and_its_regret_is_recomputed():
    result = sparring.run(PAYOFFS, method=Wanderer(), iterations=3)
    wide = [np.zeros(12), np.zeros(12)]
    for own, rows in zip(wide, result.population, strict=True):
        own[rows] = 1 / len(rows)
    assert result.solution_iteration == 3
    assert result.regret == pytest.approx(regret_by_enumeration(PAYOFFS, wide))
    assert result.regret != pytest.approx(result.history[-1].target_regret)
    assert len(result.strategies[0]) > 4


@pytest.mark.parametrize("workers", [None, 2])
def test_what_is_carried_survives_an_interruption(workers, tmp_path):
    def stop(line):
        if line.iteration == 2:
            raise KeyboardInterrupt

    options = {"method": Wanderer(), "iterations": 5, "samples": 3}
    with pytest.raises(KeyboardInterrupt):
        sparring.run(PAYOFFS, **options, out=tmp_path / "run", callback=stop)
    with pytest.raises(InputError, match="--method on the command line"):
        sparring.resume(tmp_path / "run")
    with pytest.raises(InputError, match="stride=5"):
        sparring.resume(tmp_path / "run", method=Wanderer(stride=7))
    resumed = sparring.resume(tmp_path / "run", method=Wanderer(), workers=workers)
    assert course_of(resumed) == course_of(sparring.run(PAYOFFS, **options))


def test_psro_takes_its_parts_from_either_place(tmp_path):
    expected = course_of(sparring.run(PAYOFFS, "nash", iterations=4))
    for index, method in enumerate([sparring.PSRO(sparring.Nash()), "psro(solver=nash)"]):
        out = tmp_path / str(index)
        assert (
            sparring.run(PAYOFFS, method=method, iterations=1, out=out).settings["solver"] == "nash"
        )
        assert course_of(sparring.resume(out, 4)) == expected
    with pytest.raises(InputError, match="both the method and the run"):
        sparring.run(PAYOFFS, "rrd", method=sparring.PSRO(sparring.Nash()))


def test_a_weak_oracle_inside_a_method_is_not_taken_for_the_exact_regret():
    def lazy(request):
        return sparring.Response(0, gain=0.0)

    def method(run):
        target = run.solve()
        return Round(target, run.respond(lazy, target))

    result = sparring.run(PAYOFFS, "nash", method=method, iterations=2)
    first = [np.eye(12)[0]] * 2
    assert result.regret == pytest.approx(regret_by_enumeration(PAYOFFS, first))
    assert result.stopped == "iterations"


def test_a_method_that_never_solves_still_gets_its_welfare_and_its_steps_counted():
    def method(run):
        run.game.simulate(run.population, np.zeros((500, 2), int), run.seed)
        return Round(uniform_over(run.population))

    result = sparring.run("first_sealed_auction", method=method, samples=10, iterations=0)
    assert result.spending["other"] == 1000
    assert result.history[0].welfare > 1


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (lambda run: None, "returned a NoneType"),
        (lambda run: Round(Target([[0.5, 0.5], [1.0]])), r"over \(2, 1\) strategies"),
        (lambda run: Round([[1.0], [1.0]]), "is no Target"),
        (lambda run: Round(run.solve(), answer=Target([[0.7], [1.0]])), "answer has weights"),
        (lambda run: Round(run.solve(), [3]), "A int is joining"),
        (lambda run: Round(run.solve(), carry={"x": object()}), "no plain array"),
        (lambda run: 1 / 0, r"the method: ZeroDivisionError.*test_methods.py"),
    ],
)
def test_a_faulty_method_is_told_what_is_wrong(returned, message):
    with pytest.raises(RunError, match=message):
        sparring.run(PAYOFFS, method=returned)
