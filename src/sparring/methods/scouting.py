"""Exploration in long episodes, where single random actions never add up to another plan.

Scouts try a different habit in each episode. If one beats all the learner's latest episodes, its
habit is tried again, because it may only have been lucky. If the habit then earns clearly more than
the learner does, the learner imitates it (compare Oh et al., 2018), and improves on it from there.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.steps import counting_steps
from sparring.games.environment import Stepped
from sparring.learning.habits import ANY, Habits

if TYPE_CHECKING:
    from sparring.learning.mirror_descent import MirrorDescent, Pace
    from sparring.learning.trajectories import Decisions

_SCOUTS = (8, 32)  # the fewest and the most episodes in a batch
_SHARE = (0.01, 0.1)  # of the learner's steps, for each of two players
_PATIENCE = 10  # times a player's usual decisions, after which a scout drops its habit
_CLEAR = 3.0  # standard errors


class Scouting:
    """The scouts of one stretch of training. A player's share halves whenever they find nothing."""

    def __init__(self, game: Stepped, learner: "MirrorDescent", rng: np.random.Generator) -> None:
        self._game, self._learner, self._rng, self.episodes = game, learner, rng, 0
        self._shares, self._credit = np.full(game.players, _SHARE[1]), np.zeros(game.players)

    def follow(self, payoffs: Floats, steps: int, left: int, pace: "Pace") -> None:
        """Scout if it is due, after a batch that paid `payoffs` and took `steps`. `left` remain."""
        lengths = self._learner.lengths
        players = [
            player
            for player, spaces in enumerate(self._game.spaces)
            if lengths[player] > 2 * pace.short_episode and not spaces.continuous
        ]
        self._credit[players] += self._shares[players] * steps / max(len(players) / 2, 1)
        for player in players:
            count = min(_SCOUTS[1], int(left / (2 * _PATIENCE * lengths.sum())))
            if self._credit[player] <= 0 or count < _SCOUTS[0]:
                continue
            with counting_steps() as counter:
                found = self._scout(player, min(count, self._game.batch), payoffs[:, player], pace)
            self._credit[player] -= counter.steps
            self._shares[player] = _SHARE[1] if found else max(self._shares[player] / 2, _SHARE[0])
            left -= counter.steps

    def _scout(self, player: int, count: int, usual: Floats, pace: "Pace") -> bool:
        favourites, payoffs, _ = self._play(player, np.full(count, ANY))
        if min(count, len(usual)) < 2 or payoffs.max() <= usual.max():
            return False
        _, payoffs, played = self._play(player, np.full(count, favourites[payoffs.argmax()]))
        error = math.sqrt(payoffs.var(ddof=1) / count + usual.var(ddof=1) / len(usual))
        if not played or payoffs.mean() - usual.mean() <= _CLEAR * error:
            return False
        self._learner.imitate(played, pace)
        return True

    def _play(self, player: int, favourites: Ints) -> "tuple[Ints, Floats, list[Decisions]]":
        """Each episode's favourite action and payoff, and the player's decisions."""
        from sparring.learning.trajectories import play_out

        lengths, seats = self._learner.lengths, self._learner.seats()
        habits = Habits(favourites, _PATIENCE * lengths[player], self._rng)
        batch = self._game.among_learners(len(favourites), int(self._rng.integers(2**63)))
        played = play_out(
            batch, seats, [0.0] * len(seats), lengths.sum(), self._rng, {player: habits}
        )
        self.episodes += len(favourites)
        own = [turn for turn in played if turn.player == player]
        return habits.favourites, batch.returns[:, player], own
