"""Each target against its definition as a sum, where the code has a recursion."""

import numpy as np
import pytest

from sparring.learning import returns

RNG = np.random.default_rng(0)


def test_sums_ahead():
    terms, decay = RNG.normal(size=20), RNG.random(20) * (RNG.random(20) < 0.8)
    direct = [sum(decay[t:k].prod() * terms[k] for k in range(t, 20)) for t in range(20)]
    assert returns.sums_ahead(terms, decay) == pytest.approx(direct)


def n_step(rewards, values, t, n, discount):
    return sum(discount**k * rewards[t + k] for k in range(n)) + discount**n * values[t + n]


def lambda_return(rewards, values, t, discount, trace):
    """The mean of the n-step returns. `values` has one more entry, for what follows the end."""
    last = len(rewards) - t
    weights = [(1 - trace) * trace ** (n - 1) for n in range(1, last)] + [trace ** (last - 1)]
    return np.dot(weights, [n_step(rewards, values, t, n + 1, discount) for n in range(last)])


@pytest.mark.parametrize("trace", [0, 0.7, 1])
def test_generalised_advantages_of_an_episode_that_ends_and_one_that_is_cut_short(trace):
    rewards, values = np.append(RNG.normal(size=7), 0), RNG.normal(size=8)
    continues, decided = np.array([1, 1, 1, 0, 1, 1, 1, 0]), np.arange(8) < 7
    found = returns.generalised_advantages(rewards, values, 0.9 * continues, decided, trace)
    ended = [lambda_return(rewards[:4], [*values[:4], 0], t, 0.9, trace) for t in range(4)]
    cut = [lambda_return(rewards[4:7], values[4:], t, 0.9, trace) for t in range(3)]
    assert found + values == pytest.approx([*ended, *cut, values[7]])


@pytest.mark.parametrize("trace", [0.0, 0.7])
def test_q_lambda_targets_stop_at_the_end_of_an_episode_and_of_a_window(trace):
    rewards, best = RNG.normal(size=(2, 2, 6))
    carried = 0.9 * np.array([[1, 1, 0, 1, 1, 1], [1] * 6])
    found = returns.q_lambda_targets(rewards, best, carried, np.ones((2, 6), bool), trace)
    first = [lambda_return(rewards[0, :3], [*best[0, :3], 0], t, 0.9, trace) for t in range(3)]
    rest = [lambda_return(rewards[0, :5], best[0], t, 0.9, trace) for t in (3, 4)]
    whole = [lambda_return(rewards[1, :5], best[1], t, 0.9, trace) for t in range(5)]
    assert found == pytest.approx(np.array([first + rest, whole]))


@pytest.mark.parametrize("discount", [1.0, 0.8])
def test_retrace_targets_of_episodes_that_are_interleaved(discount):
    episodes, traces = RNG.integers(3, size=15), RNG.random(15)
    (earned, expected, taken), payoffs = RNG.normal(size=(3, 15, 2)), RNG.normal(size=(3, 2))
    found = returns.retrace_targets(episodes, earned, payoffs, expected, taken, traces, discount)
    for episode in range(3):
        rows = np.flatnonzero(episodes == episode)
        rewards = np.diff([*earned[rows], payoffs[episode]], axis=0)
        errors = rewards + discount * np.array([*expected[rows[1:]], [0, 0]]) - taken[rows]
        for t, row in enumerate(rows):  # equation 3 of Munos et al.
            later = discount * traces[rows[t + 1 :]]
            weights = [later[:k].prod() for k in range(len(rows) - t)]
            assert found[row] == pytest.approx(taken[row] + np.dot(weights, errors[t:]))


def test_only_gains_that_are_lost_again_are_forgiven():
    paths = [[0, 3, 1], [0, 2, 5], [0, -1, -4], [0, 2, -3]]
    earned, payoffs = np.array(paths, float)[:, :2].reshape(-1, 1), np.array(paths, float)[:, 2:]
    lost = returns.gains_lost(np.arange(4).repeat(2), earned, payoffs)
    assert lost.ravel().tolist() == [2, 0, 0, 2]


def test_reach_ratios():
    episodes, players, ratios = *RNG.integers(3, size=(2, 25)), RNG.random(25) + 0.5
    direct = [
        ratios[:t][(episodes[:t] == episodes[t]) & (players[:t] != players[t])].prod()
        for t in range(25)
    ]
    assert returns.reach_ratios(episodes, players, ratios) == pytest.approx(direct)
