"""Targets for values, as pure functions of what happened.

Unless a function says otherwise, rows are one player's decisions, episode after episode, and
`carried` is the discount γ where the next row is of the same episode, and 0 where it is not.
"""

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.system.kernels import lean_kernel


def sums_ahead(terms: Floats, decay: Floats) -> Floats:
    """S[t] = terms[t] + decay[t] S[t + 1]. With rewards and `carried`, these are the returns."""
    sums = terms.astype(np.float64)
    _add_ahead(sums, decay.astype(np.float64, copy=False))
    return sums


@lean_kernel
def _add_ahead(sums: Floats, decay: Floats) -> None:
    for row in range(len(sums) - 2, -1, -1):
        sums[row] += decay[row] * sums[row + 1]


def generalised_advantages(
    rewards: Floats, values: Floats, carried: Floats, decided: Bools, trace: float
) -> Floats:
    """A[t] = δ[t] + γλ A[t + 1], where δ[t] = r[t] + γ V[t + 1] − V[t] (Schulman et al., 2016).

    A row in which nothing was `decided` ends an episode that was cut short, and has no error.
    """
    errors = decided * (rewards + carried * np.roll(values, -1) - values)
    return sums_ahead(errors, trace * carried)


def q_lambda_targets(
    rewards: Floats, best: Floats, carried: Floats, decided: Bools, trace: float
) -> Floats:
    """G[t] = r[t] + γ (M[t + 1] + λ (G[t + 1] − M[t + 1])), as in Peng and Williams (1996).

    M is the `best` action value. Arrays are (windows, steps), and a window's last step has no
    target. At λ = 0 the targets are Q-learning's. They are not corrected for exploration: over many
    actions and long episodes, the errors of such corrections add up and reward every decision.
    """
    traces = trace * decided[:, 1:]
    traces[:, -1] = 0
    terms = rewards[:, :-1] + carried[:, :-1] * (1 - traces) * best[:, 1:]
    return sums_ahead(terms.ravel(), (carried[:, :-1] * traces).ravel()).reshape(terms.shape)


def retrace_targets(
    episodes: Ints,
    earned: Floats,
    payoffs: Floats,
    expected: Floats,
    taken: Floats,
    traces: Floats,
    discount: float = 1.0,
) -> Floats:
    """G[t] = r[t] + γ (V[t + 1] + c[t + 1] (G[t + 1] − Q[t + 1])) (Munos et al., 2016).

    Rows are all the players' decisions in order of time, and t + 1 is the next row of the same
    episode. The result has a column for each player, as `earned`, `expected` and `taken` do.

    Args:
        episodes: Each row's episode.
        earned: The rewards before the decision, added up.
        payoffs: Each episode's rewards, added up.
        expected: V, the mean of the action values under the policy.
        taken: Q, the value of the action that was taken.
        traces: c, which is λ min(1, π / μ) for that action.
        discount: γ.
    """
    targets, later, ahead = np.empty(earned.shape), payoffs.copy(), np.zeros(payoffs.shape)
    _fill_retrace(episodes, earned, expected, taken, traces, discount, later, ahead, targets)
    return targets


@lean_kernel
def _fill_retrace(
    episodes: Ints,
    earned: Floats,
    expected: Floats,
    taken: Floats,
    traces: Floats,
    discount: float,
    later: Floats,
    ahead: Floats,
    targets: Floats,
) -> None:
    for row in range(len(episodes) - 1, -1, -1):
        episode = episodes[row]
        for player in range(earned.shape[1]):
            reward = later[episode, player] - earned[row, player]
            targets[row, player] = target = reward + ahead[episode, player]
            later[episode, player] = earned[row, player]
            correction = traces[row] * (target - taken[row, player])
            ahead[episode, player] = discount * (expected[row, player] + correction)


def reach_ratios(episodes: Ints, players: Ints, ratios: Floats) -> Floats:
    """w[t] = Π π / μ over the other players' earlier decisions, which undoes their exploration.

    Rows are as for `retrace_targets`.
    """
    weights, so_far = np.empty(len(episodes)), np.ones((episodes.max() + 1, players.max() + 1))
    _fill_reach(episodes, players, ratios, so_far, weights)
    return weights


@lean_kernel
def _fill_reach(
    episodes: Ints, players: Ints, ratios: Floats, so_far: Floats, weights: Floats
) -> None:
    for row in range(len(episodes)):
        weights[row] = so_far[episodes[row], players[row]]
        for player in range(so_far.shape[1]):
            if player != players[row]:
                so_far[episodes[row], player] *= ratios[row]


def gains_lost(episodes: Ints, earned: Floats, payoffs: Floats) -> Floats:
    """The part of the most that was ever in hand that is gone by the end of each episode.

    The arguments are as for `retrace_targets`.
    """
    peaks = np.zeros_like(payoffs)
    np.maximum.at(peaks, episodes, earned)
    lost: Floats = np.clip(peaks - payoffs, 0, peaks)
    return lost
