"""All that a run has found. It follows from the start and the rounds, with no game at hand."""

from collections import Counter
from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from sparring.core.arrays import Arrays
from sparring.core.protocols import Population, Strategy
from sparring.core.target import Target
from sparring.empirical.ledger import Ledger
from sparring.empirical.selection import Names, Selection
from sparring.methods.loop.options import RunOptions
from sparring.methods.loop.records import Iteration, RoundRecord, StoredStrategy


class StoredPopulation:
    """One player's strategies in the order found. Each is kept once, and counted every time."""

    def __init__(self) -> None:
        self.stored: list[StoredStrategy] = []
        self.names: list[str] = []
        self.counts: list[int] = []
        self.latest = 0
        self._index_of: dict[bytes | int, int] = {}
        self._loaded: list[Strategy] = []

    def __len__(self) -> int:
        return len(self.stored)

    def __contains__(self, strategy: StoredStrategy) -> bool:
        return strategy.identity in self._index_of

    def add(self, strategy: StoredStrategy) -> None:
        self.latest = self._index_of.setdefault(strategy.identity, len(self))
        if self.latest == len(self):
            self.names.append(f"response {len(self)}" if strategy.name is None else strategy.name)
            self.stored.append(strategy)
            self.counts.append(0)
        self.counts[self.latest] += 1

    def loaded(self, saver: object) -> tuple[Strategy, ...]:
        """The strategies themselves. Each is loaded once, so that it goes to the workers once."""
        self._loaded += [each.load(saver) for each in self.stored[len(self._loaded) :]]
        return tuple(self._loaded)


class RunState:
    """The populations, their measured payoffs and the history.

    The last round's newcomers wait outside the population until the run goes on, so that a finished
    run's table is complete. The seats of a role hold one population. `exact` says whether each
    round's regret is exact. Each of `game_changed` is the first round on a mended game, which
    begins with no payoffs and no best.
    """

    def __init__(
        self,
        options: RunOptions,
        start: Sequence[StoredStrategy],
        selection: Selection,
        exact: bool,
        game_changed: Sequence[int] = (),
    ) -> None:
        self.options = options
        self.selection = selection
        self.exact = exact
        self._blank_selections = {iteration: deepcopy(selection) for iteration in game_changed}
        players = 1 + max(strategy.player for strategy in start)
        self.roles = options.seat_roles(players)
        self.populations = list(self.roles.spread([StoredPopulation() for _ in self.roles.names]))
        self.other_ledger = Ledger(players)  # payoffs outside the empirical game
        self.history: list[Iteration] = []
        self.targets: list[Target] = []  # marginals only: joint targets would fill the memory
        self.answers: list[Target] = []  # likewise
        self.spending: Counter[str] = Counter()
        self.payoff_steps: list[int] = []  # of each round
        self.probes: dict[int, int] = {}  # by round: the steps that showed an episode's length
        self.carried: Arrays = {}
        self.best: RoundRecord | None = None
        self.latest: RoundRecord | None = None
        self.waiting = [strategy for strategy in start if strategy.player in self.roles.leaders]

    @property
    def names(self) -> Names:
        return tuple(tuple(own.names) for own in self.populations)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(own) for own in self.populations)

    @property
    def ledger(self) -> Ledger:
        """The payoffs of the empirical game, or if the method has none, all others."""
        return self.selection.ledger if self.selection.ledger.size else self.other_ledger

    def begin_round(self, saver: object) -> Population:
        """The population for the next round, which the strategies that were waiting now join."""
        self.admit_newcomers()
        return tuple(own.loaded(saver) for own in self.populations)

    def admit_newcomers(self) -> None:
        """Begin a round, whether it is new or stored."""
        if (blank := self._blank_selections.get(len(self.history))) is not None:
            self.selection, self.other_ledger, self.best = blank, Ledger(len(self.shape)), None
        for strategy in self.waiting:
            self.populations[strategy.player].add(strategy)
        self.waiting = []

    def conclude(self, record: RoundRecord) -> None:
        """End a round whose payoffs are already recorded."""
        self.history.append(record.summary)
        mixtures = tuple(map(np.copy, record.target.mixtures))  # solvers get these
        self.targets.append(Target(mixtures))
        self.answers.append(Target((record.answer or record.target).mixtures))
        self.spending.update(record.spending)
        self.payoff_steps.append(record.spending.get("payoffs", 0))
        self.latest, self.waiting = record, list(record.joining)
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
        for batch in record.other_batches:
            self.other_ledger.add(batch)
        self.conclude(record)

    def stopped(self) -> str | None:
        """Why the run is over, or None if it is not."""
        if self.latest is None:
            return None
        ending, options = self.latest.ending, self.options
        if len(self.history) not in self._blank_selections:
            if ending in ("closed", "tolerance"):
                return ending
            tolerance = options.tolerance
            if self.exact and tolerance is not None and self.history[-1].answer_regret <= tolerance:
                return "tolerance"
        if options.iterations is not None and len(self.history) > options.iterations:
            return "iterations"
        limit = options.limits.get(ending or "")
        return ending if limit is not None and limit <= self.latest.limit else None
