import numpy as np
import pytest
from hypothesis import given
from support.solving import random_game
from support.tables import games

import sparring
from sparring.core.errors import InputError
from sparring.core.protocols import Progress
from sparring.core.target import Solution
from sparring.solvers.combined import Mix, Switch
from sparring.solvers.nash import Nash
from sparring.solvers.uniform import Uniform


def marked(steps):
    return lambda game, progress: Solution(Uniform()(game).mixtures, steps=steps, settled=True)


def shares_drawn(solver):
    game = random_game(2, 2)
    return np.bincount([solver(game, Progress(seed=seed)).steps for seed in range(600)]) / 600


@given(games())
def test_the_answer_is_wholly_one_solvers(game):
    pair = Nash(), Uniform()
    first, second = (np.concatenate(solver(game).mixtures) for solver in pair)
    for solver, expected in [
        (Mix(*pair, p=1), first),
        (Mix(*pair, p=0), second),
        (Switch(*pair, at=4), first),
        (Switch(*pair, at=3), second),
    ]:
        assert np.concatenate(solver(game, Progress(iteration=3)).mixtures) == pytest.approx(
            expected
        )


def test_p_is_the_chance_of_the_first_solver():
    assert shares_drawn(Mix(marked(0), marked(1), p=0.8)) == pytest.approx([0.8, 0.2], abs=0.05)


def test_nested_draws_are_independent():
    shares = shares_drawn(Mix(Mix(marked(0), marked(1)), marked(2)))
    assert shares == pytest.approx([0.25, 0.25, 0.5], abs=0.06)


def test_a_run_draws_anew_at_each_iteration_from_its_seed():
    def drawn(seed):
        game = random_game(10, 10, zero_sum=True)
        result = sparring.run(game, Mix(marked(0), marked(1)), iterations=20, seed=seed)
        return [line.solver_steps for line in result.history]

    assert len(drawn(0)) == 21  # neither solver alone can end the run
    assert drawn(0) == drawn(0) != drawn(1)


def test_a_run_does_not_end_before_the_switch():
    game = random_game(10, 10, zero_sum=True)
    result = sparring.run(game, "switch(max_welfare, nash, at=15)")
    assert result.history[14].target_regret > 0.01
    assert result.regret < 1e-9


def test_a_plain_function_may_be_either_part():
    solver = Switch(lambda game, progress: [[1, 0], [0, 1]], Nash())
    assert solver(random_game(2, 2)).mixtures[1].tolist() == [0, 1]


@pytest.mark.parametrize("spec", ["mix(nash, maxent)", "switch(nash, maxent, at=50)"])
def test_the_needs_of_both_parts_are_checked_before_the_run(spec):
    with pytest.raises(InputError, match="zero-sum"):
        sparring.run(random_game(3, 3), spec, iterations=1)


def test_bad_options_are_refused():
    with pytest.raises(InputError, match="second is 3"):
        Mix(Nash(), 3)
    with pytest.raises(InputError, match="p is 2"):
        Mix(Nash(), Nash(), p=2)
    with pytest.raises(InputError, match="at is -1"):
        Switch(Nash(), Nash(), at=-1)
