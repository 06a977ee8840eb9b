"""Fitting the rounds of a run into its budget.

A round is the last if the next one's payoffs would not fit after it. Its responses, which then
only measure its target, share all the steps that are left. Under a small budget, the first rounds
are cut down so that several fit. The first is never the last, as then no response would join.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.budget import Budget
from sparring.core.errors import InputError
from sparring.core.failures import failures_named
from sparring.core.protocols import Oracle, Population, is_exact, trait
from sparring.core.steps import count_steps, counting_steps
from sparring.empirical.adaptive import Adaptive
from sparring.empirical.selection import Selection
from sparring.methods.loop.method import LearningMethod, Parts
from sparring.methods.loop.options import DEFAULT_ITERATIONS
from sparring.methods.loop.state import RunState
from sparring.oracles.gains import play
from sparring.oracles.learner import LearningOracle

_GAIN_SHARE = 0.2  # of a response's steps, for measuring its gain
_ASKED_GAIN_SHARE = 0.4  # of the steps that a method gives for responses, as it goes by their gains
_PROBE = 4  # episodes from which their length is judged before any other is played
_LEAST_RESPONSE = 6  # episodes: two to learn from, and two pairs to measure its gain
_FEWEST_ROUNDS = 6
_MARGIN = 1.25  # on what is expected of the next round
_PAYOFF_SHARE = 0.6  # of the steps left: the most that one batch of payoffs may take
_NEARLY = 0.99  # of a budget of steps, after which no round is begun
_TIMED_STEPS = 5000  # that are taken to fit in any minutes, before the speed is known


@dataclass(frozen=True)
class ResponseSteps:
    """What one response may take. None leaves that to the oracle, and its gain to the game."""

    total: int | None = None
    gain_share: float = 0.0
    unplayed_gain: int | None = None
    """For the gain, if there is no total and the oracle plays no episode."""

    @classmethod
    def asked(cls, steps: float, count: int) -> "ResponseSteps":
        """Of the steps that a method gives for `count` responses."""
        return cls(max(round(steps / count), 2), _ASKED_GAIN_SHARE)

    @property
    def for_finding(self) -> int | None:
        return self.total and round((1 - self.gain_share) * self.total)

    def for_gain(self, played: int) -> int | None:
        """Once the oracle has `played` so many steps."""
        total = self.total or played / (1 - self.gain_share)
        return math.ceil(self.gain_share * total) or self.unplayed_gain


class Pacing:
    """How much of the run's budget one round may spend, and whether another fits after it."""

    def __init__(
        self, budget: Budget, state: RunState, parts: Parts, population: Population
    ) -> None:
        self.budget, self._state, self._parts, self._population = budget, state, parts, population
        self._steps = budget.limits.get("steps")
        self._is_first = not state.history and budget.limits.get("iterations") != 0
        self._overdue = bool(state.history) and not (
            budget.left("steps") and budget.left("minutes")
        )
        self._is_cramped: bool | None = None  # whether no usual round fits after this one

    def check(self, solves: bool) -> None:
        """Refuse steps too few for one iteration. `solves`: whether that needs a payoff table."""
        if self._steps is None or not self._is_first:
            return
        state, players = self._state, self._parts.game.players
        profiles = self._new_profiles(state.selection) if solves and state.options.samples else 0
        if isinstance(self._parts.method, LearningMethod):
            episodes = 1.0 + len(state.roles.names)  # one to learn from, and one for each response
        else:
            responses = 0 if is_exact(self._parts.oracle) else 2 * self._planned_responses
            episodes = _MARGIN * (profiles + _LEAST_RESPONSE * responses)
        if not episodes or (least := episodes * self._probe() / _PROBE) <= self._steps:
            return
        cause, way_out = f"an episode takes about {self._probe() / _PROBE:,.0f}", ""
        if profiles > episodes / 2:
            cause += f", and {players} players have {profiles:,} new profiles to measure"
            drawn = Adaptive().selection(state.roles, state.options.samples)
            if self._new_profiles(drawn) < profiles / 2:
                way_out = ", or use --profiles adaptive"
        raise InputError(
            f"{self._steps:,} steps cannot pay for one iteration: {cause}. Give --steps "
            f"{rounded_up(least)} or more{way_out}."
        )

    @cached_property
    def episode_steps(self) -> float:
        """The steps that an episode is expected to take."""
        latest = self._state.latest
        if latest and latest.spending.get("payoffs"):
            batches = (*latest.batches, *latest.other_batches)
            episodes = sum(int(each.episodes.sum()) for each in batches)
            return latest.spending["payoffs"] / episodes
        count_steps(self._probe())
        return max(self._probe() / _PROBE, 1.0)

    @property
    def steps_left(self) -> float:
        """The steps that fit in the budget. Minutes are judged by the speed of the last round."""
        budget, history = self.budget, self._state.history
        if "minutes" not in budget.limits:
            return budget.left("steps")
        if not history:
            return min(budget.left("steps"), max(_TIMED_STEPS - budget.steps, 0))
        before = (history[-2].steps, history[-2].seconds) if history[1:] else (0, 0.0)
        rate = (history[-1].steps - before[0]) / (history[-1].seconds - before[1])
        return min(budget.left("steps"), rate * 60 * budget.left("minutes"))

    def payoff_episodes(self, asked: Ints) -> Ints:
        """The episodes that were asked for, or fewer if they would use up the budget."""
        if self._steps is None:
            return asked
        steps = _PAYOFF_SHARE * self.budget.left("steps")
        if len(self._state.history) < _FEWEST_ROUNDS:  # a round measures a batch for each role
            steps = min(steps, self._steps / (3 * _FEWEST_ROUNDS * len(self._state.roles.names)))
        room = steps / self.episode_steps
        fewer: Ints = np.maximum(asked * min(room / asked.sum(), 1.0), 1).astype(np.int64)
        return fewer

    def response_steps(
        self, oracle: Oracle, count: int, made: int, on_payoffs: int
    ) -> ResponseSteps:
        """For each of `count` more responses, after those `made` and the steps `on_payoffs`."""
        if self._steps is None:
            return ResponseSteps()
        left, planned = self.budget.left("steps"), self._planned_responses
        usual, most = self._usual_steps(oracle), self._steps / (1.5 * _FEWEST_ROUNDS * planned)
        learns = isinstance(oracle, LearningOracle)
        each = min(usual, most) if learns else usual
        if self._is_cramped is None:
            # An oracle that cannot be cut short needs room for whole responses in the next round.
            responses = (1.1 if learns else 2.0) * planned * each
            payoffs = _MARGIN * self._next_payoff_steps(on_payoffs, self._steps)
            self._is_cramped = left < responses + payoffs
            if self._is_cramped:
                self.check(solves=on_payoffs > 0)
        if is_exact(oracle):
            return ResponseSteps()
        fair_share = max(math.floor(left / max(planned - made, count)), 1)
        if self._is_cramped and not self._is_first:
            return ResponseSteps(fair_share, _GAIN_SHARE)
        if self._is_cramped:
            each = min(each, most)
        if each > most / 1.25 or left < 3 * planned * each:
            return ResponseSteps(max(min(round(each), fair_share), 1), _GAIN_SHARE)
        gain_fits = learns or self._full_gain_steps <= most
        return ResponseSteps(None, _GAIN_SHARE, None if gain_fits else math.ceil(most))

    def exhausted(self, last: bool | None) -> str | None:
        """At the round's end, the limit in which no further round fits. `last` is the method's."""
        budget, history = self.budget, self._state.history
        if last is not None:
            return budget.unit if last or self._overdue else None
        if self._steps and budget.steps >= _NEARLY * self._steps:
            return "steps"
        if self._is_first:
            return None
        earlier = history[-DEFAULT_ITERATIONS] if len(history) >= DEFAULT_ITERATIONS else None
        never_ends = earlier and earlier.steps == budget.steps and set(budget.limits) == {"steps"}
        if never_ends or self._is_cramped:
            return "steps"
        duration = budget.seconds - (history[-1].seconds if history else 0.0)
        return "minutes" if 60 * budget.left("minutes") <= duration / 2 else None

    @property
    def _planned_responses(self) -> int:
        state = self._state
        if state.latest:
            return max(state.latest.responses, 1)
        return len(state.roles.names) * (1 if state.exact else 1 + len(self._parts.evaluators))

    def _usual_steps(self, oracle: Oracle) -> float:
        """What one response is expected to take, with the measuring of its gain."""
        latest = self._state.latest
        if is_exact(oracle):
            return 0.0
        if latest and latest.ending is None and latest.spending.get("responses"):
            return latest.spending["responses"] / latest.responses
        if isinstance(oracle, LearningOracle):
            return oracle.episodes * self.episode_steps / (1 - _GAIN_SHARE)
        return self._full_gain_steps

    @property
    def _full_gain_steps(self) -> float:
        return float(2 * trait(self._parts.game, "gain_episodes")) * self.episode_steps

    def _next_payoff_steps(self, on_payoffs: int, total: float) -> float:
        """What the next round's payoffs are expected to take, from what this one's took."""
        if not on_payoffs:
            return 0.0
        selection = self._state.selection
        profiles = self._new_profiles(selection)
        steps = on_payoffs * (profiles / self._new_profiles(selection, ahead=0))
        if len(self._state.history) + 1 < _FEWEST_ROUNDS:  # as `payoff_episodes` cuts them down
            return min(steps, total / (3 * _FEWEST_ROUNDS) + profiles * self.episode_steps)
        return steps

    def _new_profiles(self, selection: Selection, ahead: int = 1) -> int:
        """Those of a round so many ahead, if each round adds a strategy for each player."""
        shape = tuple(size + ahead for size in self._state.shape)
        return selection.newly_needed(tuple(size - 1 for size in shape), shape)

    def _probe(self) -> int:
        """The steps of a few episodes of the newest strategies, played once a round at most."""
        state, iteration = self._state, len(self._state.history)
        if iteration not in state.probes:
            newest = np.tile(np.array(state.shape) - 1, (_PROBE, 1))
            place = f"Iteration {iteration}, simulating payoffs"
            with failures_named(place), counting_steps(apart=True) as counter:
                play(self._parts.game, self._population, newest, state.options.seed % 2**63)
            state.probes[iteration] = counter.steps
        return state.probes[iteration]


def rounded_up(steps: float) -> int:
    """A budget to suggest, of two significant digits."""
    unit = 10 ** max(len(str(int(steps))) - 2, 0)
    return int(math.ceil(steps / unit) * unit)
