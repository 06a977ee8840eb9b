"""Simple ways to play a whole episode, for exploration (compare Dabney et al., 2021)."""

import numpy as np

from sparring.core.arrays import Bools, Ints
from sparring.core.policy import draw

ANY = -1
"""As a favourite: one of the actions that are legal at the first decision, drawn evenly."""


class Habits:
    """In each episode, a favourite action. Where that is illegal, the next legal one is taken.

    A habit might never end an episode, so it lapses after `patience` decisions.
    """

    def __init__(self, favourites: Ints, patience: float, rng: np.random.Generator) -> None:
        self.favourites, self._decisions = favourites.copy(), np.zeros(len(favourites), int)
        self._patience, self._rng = patience, rng

    def allowed(self, episodes: Ints, legal: Bools) -> Bools:
        """The legal actions that the habit of each of these episodes leaves open."""
        if (undrawn := self.favourites[episodes] == ANY).any():
            self.favourites[episodes[undrawn]] = draw(legal[undrawn], self._rng)
        self._decisions[episodes] += 1
        actions = np.arange(legal.shape[1])
        distances = (actions - self.favourites[episodes, None]) % len(actions)
        habitual = np.where(legal, distances, len(actions)).argmin(axis=1)
        lapsed = self._decisions[episodes, None] > self._patience
        return np.where(lapsed, legal, actions == habitual[:, None])
