import math

import numpy as np
import pytest

from sparring.core.budget import Budget


@pytest.mark.parametrize("length", [0, 3, 40])
@pytest.mark.parametrize("total", [20_000, 1_000_000])
def test_a_budget_of_steps_is_overshot_by_little(length, total):
    budget, rng = Budget.of(steps=total), np.random.default_rng(0)
    while count := budget.fitting(100):
        assert 1 <= count <= 125
        budget.spend(count, int(rng.integers(2 * length + 1, size=count).sum()))
    assert total <= budget.spent < 1.02 * total


def test_the_nearest_limit_says_how_much_is_done():
    budget = Budget.of(iterations=10, steps=1000, minutes=None)
    budget.iterations, budget.steps = 2, 500
    assert (budget.unit, budget.done(), budget.left("steps")) == ("steps", 0.5, 500)
    budget.iterations = 8
    assert (budget.unit, budget.done(), budget.left("minutes")) == ("iterations", 0.8, math.inf)
