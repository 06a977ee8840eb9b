"""All that a run has found. It follows from the start and the rounds, with no game at hand."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from sparring.core.arrays import Arrays
from sparring.core.target import Target
from sparring.empirical.ledger import Ledger
from sparring.empirical.selection import Names, Selection
from sparring.loop.limits import Limits
from sparring.loop.options import RunOptions
from sparring.loop.records import Iteration, RoundRecord
from sparring.loop.strategies import StoredPopulation, StoredStrategy


class State:
    """The populations, their measured payoffs and the history.

    The last round's newcomers wait outside the population until the run goes on, so that a finished
    run's table is complete. `exact` says whether each round's regret is exact.
    """

    def __init__(
        self,
        options: RunOptions,
        start: Sequence[StoredStrategy],
        selection: Selection,
        exact: bool,
    ) -> None:
        self.options = options
        self.budget = Limits(options.iterations, options.steps, options.minutes)
        self.selection = selection
        self.exact = exact
        players = 1 + max(strategy.player for strategy in start)
        self.populations = [StoredPopulation() for _ in range(players)]
        if options.symmetric:
            self.populations = self.populations[:1] * players
            start = [strategy for strategy in start if strategy.player == 0]
        self.samples = Ledger(players)
        self.history: list[Iteration] = []
        self.targets: list[Target] = []  # marginals only: joint targets would fill the memory
        self.answers: list[Target] = []  # likewise
        self.spending: Counter[str] = Counter()
        self.payoff_steps: list[int] = []  # of each round
        self.carried: Arrays = {}
        self.best: RoundRecord | None = None
        self.latest: RoundRecord | None = None
        self._waiting = list(start)

    @property
    def names(self) -> Names:
        return tuple(tuple(own.names) for own in self.populations)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(own) for own in self.populations)

    def admit_newcomers(self) -> None:
        """Begin a round: the strategies that were waiting join the population."""
        for strategy in self._waiting:
            self.populations[strategy.player].add(strategy)
        self._waiting = []

    def conclude(self, record: RoundRecord) -> None:
        """End a round whose payoffs are already recorded."""
        self.history.append(record.summary)
        self.targets.append(
            Target(tuple(map(np.copy, record.target.mixtures)))
        )  # solvers get these
        self.answers.append(Target((record.answer or record.target).mixtures))
        self.spending.update(record.spending)
        self.payoff_steps.append(record.spending.get("payoffs", 0))
        self.latest, self._waiting = record, list(record.joining)
        # The lowest of estimates would be the luckiest, and a method's own choice is not overruled.
        by_regret = self.exact and record.answer is None
        best = self.best.summary.answer_regret if self.best else np.inf
        if not by_regret or record.summary.answer_regret < best:
            self.best = record

    def replay(self, record: RoundRecord) -> None:
        """Go through a stored round."""
        self.admit_newcomers()
        for batch in record.batches:
            self.selection.record(batch)
        for batch in record.samples:
            self.samples.add(batch)
        self.conclude(record)

    def stopped(self) -> str | None:
        """Why the run is over, or None if it is not."""
        if self.latest is None:
            return None
        ending, options = self.latest.ending, self.options
        if ending in ("closed", "tolerance"):
            return ending
        tolerance = options.tolerance
        if self.exact and tolerance is not None and self.history[-1].answer_regret <= tolerance:
            return "tolerance"
        if options.iterations is not None and len(self.history) > options.iterations:
            return "iterations"
        limit = vars(self.budget).get(ending or "")
        return ending if limit is not None and limit <= self.latest.limit else None
