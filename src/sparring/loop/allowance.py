"""Fitting a round's payoffs and responses into what is left of a budget of steps.

A round is the last if the next one's payoffs would not fit after it. Its responses, which then
only measure its target, share all the steps that are left. Under a small budget, the first rounds
are cut down so that several fit.
"""

import math
from functools import cached_property

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.protocols import Oracle, Population, is_exact, trait
from sparring.core.steps import counting_steps
from sparring.loop.method import Parts
from sparring.loop.state import State
from sparring.loop.tasks import GAIN_SHARE
from sparring.oracles.gains import play
from sparring.oracles.learner import Learner

_PROBE = 4  # episodes from which their length is judged before any other is played
_FEWEST_ROUNDS = 6
_MARGIN = 1.25  # on what is expected of the next round
_PAYOFF_SHARE = 0.6  # of the steps left: the most that one batch of payoffs may take


class Allowance:
    """The steps that one round may still spend. `last` is decided at its first responses."""

    def __init__(self, state: State, parts: Parts, population: Population) -> None:
        self._state, self._parts, self._population = state, parts, population
        self.last: bool | None = None

    def of_payoffs(self, episodes: Ints, spent: int) -> Ints:
        """The episodes that were asked for, or fewer if they would use up the budget."""
        if self._state.budget.steps is None:
            return episodes
        total, history = self._state.budget.steps, self._state.history
        steps = _PAYOFF_SHARE * self._state.budget.steps_left(spent)
        if len(history) < _FEWEST_ROUNDS:  # a round measures a batch for each player
            steps = min(steps, total / (3 * _FEWEST_ROUNDS * self._parts.game.players))
        room = steps / self.episode_steps
        fewer: Ints = np.maximum(episodes * min(room / episodes.sum(), 1.0), 1).astype(np.int64)
        return fewer

    def of_responses(
        self, oracle: Oracle, count: int, made: int, spent: int, on_payoffs: int
    ) -> int | None:
        """The steps for each of `count` more responses, or None if they may take their course."""
        state = self._state
        if state.budget.steps is None:
            return None
        left, usual = state.budget.steps_left(spent), self._response_steps(oracle)
        evaluators = 0 if state.exact else len(self._parts.evaluators)
        planned = self._parts.game.players * (1 + evaluators)
        planned = max(state.latest.responses if state.latest else planned, 1)
        most = state.budget.steps / (1.5 * _FEWEST_ROUNDS * planned)
        each = min(usual, most) if isinstance(oracle, Learner) else usual
        if self.last is None:
            # An oracle that cannot be cut short needs room for whole responses in the next round.
            rounds = 1.1 if isinstance(oracle, Learner) else 2.0
            self.last = left < rounds * planned * each + _MARGIN * on_payoffs * self._growth
        if is_exact(oracle):
            return None
        fair_share = max(math.floor(left / max(planned - made, count)), 1)
        if self.last:
            return fair_share
        is_tight = each > most / 1.25 or left < 3 * planned * each
        return max(min(round(each), fair_share), 1) if is_tight else None

    def _response_steps(self, oracle: Oracle) -> float:
        """What one response is expected to take, with the measuring of its gain."""
        latest = self._state.latest
        if is_exact(oracle):
            return 0.0
        if latest and latest.ending is None and latest.spending.get("responses"):
            return latest.spending["responses"] / latest.responses
        if isinstance(oracle, Learner):
            return oracle.episodes * self.episode_steps / (1 - GAIN_SHARE)
        return float(2 * trait(self._parts.game, "gain_episodes")) * self.episode_steps

    @cached_property
    def episode_steps(self) -> float:
        """The steps that an episode is expected to take."""
        latest = self._state.latest
        if latest and latest.spending.get("payoffs"):
            episodes = sum(int(each.episodes.sum()) for each in (*latest.batches, *latest.samples))
            return latest.spending["payoffs"] / episodes
        newest = np.tile(np.array(self._state.shape) - 1, (_PROBE, 1))
        with counting_steps() as counter:
            play(self._parts.game, self._population, newest, self._state.options.seed % 2**63)
        return max(counter.steps / _PROBE, 1.0)

    @property
    def _growth(self) -> float:
        """How many more profiles the next round adds than this one did."""
        shape, total = np.array(self._state.shape), self._state.selection.total
        before, now, after = (total(tuple((shape + more).tolist())) for more in (-1, 0, 1))
        return (after - now) / (now - before)
