"""A stand-in for a run's simulator, which keeps count of what it is asked."""

from collections import Counter
from itertools import permutations

import numpy as np

from sparring.empirical.measurements import Measurements


class NoisyTable:
    """Measures profiles of a table: exactly, or with Gaussian noise on each episode."""

    def __init__(self, payoffs, samples=None, noise=0.0):
        self.payoffs, self.samples, self.noise = payoffs, samples, noise
        self.names = tuple(tuple(map(str, range(size))) for size in payoffs.shape[1:])
        self.asked = Counter()
        self._rng = np.random.default_rng(0)

    def __call__(self, profiles, episodes=None):
        assert len(profiles) > 0
        self.asked.update(map(tuple, profiles.tolist()))
        truth = self.payoffs[:, *profiles.T].T
        if self.samples is None:
            return Measurements.exact(profiles, truth)
        episodes = np.full(len(profiles), self.samples) if episodes is None else episodes
        played = np.repeat(truth, episodes, axis=0)
        noise = np.broadcast_to(self.noise, self.payoffs.shape[1:])[*profiles.T]
        played += np.repeat(noise, episodes)[:, None] * self._rng.normal(size=played.shape)
        return Measurements.of_episodes(profiles, episodes, played)


def pairwise_payoffs(shape, seed=0):
    """A polymatrix game: each player plays a random two-player game with each other."""
    rng, players = np.random.default_rng(seed), range(len(shape))
    payoffs = np.zeros((len(shape), *shape))
    for pair in permutations(players, 2):
        payoffs[pair[0]] += rng.normal(size=[shape[i] if i in pair else 1 for i in players])
    return payoffs
