"""All that a run has found. It follows from the start and the steps, with no game at hand."""

from collections.abc import Sequence

import numpy as np

from sparring.core.protocols import FullGame, Progress
from sparring.core.seeds import derive_seed
from sparring.core.target import Target
from sparring.empirical.selection import Names, Selection
from sparring.loop.roster import Roster
from sparring.loop.settings import Settings
from sparring.loop.step import Found, Iteration, Step


class State:
    """The populations, their measured payoffs and the history.

    The last step's responses wait outside the population until the run goes on, so that a finished
    run's table is complete. `exact` says whether full-game regrets are exact.
    """

    def __init__(
        self, settings: Settings, start: Sequence[Found], selection: Selection, exact: bool
    ) -> None:
        self.settings = settings
        self.selection = selection
        self.exact = exact
        players = 1 + max(found.player for found in start)
        self.rosters = [Roster() for _ in range(players)]
        if settings.symmetric:
            self.rosters = self.rosters[:1] * players
            start = [found for found in start if found.player == 0]
        self.history: list[Iteration] = []
        self.targets: list[Target] = []  # marginals only: joint targets would fill the memory
        self.best: tuple[Iteration, Target] | None = None
        self.closed = False
        self._waiting = list(start)

    @property
    def names(self) -> Names:
        return tuple(tuple(roster.names) for roster in self.rosters)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(roster) for roster in self.rosters)

    def admit_responses(self) -> None:
        """Begin an iteration: the responses that were waiting join the population."""
        for found in self._waiting:
            self.rosters[found.player].add(found)
        self._waiting = []

    def conclude(self, step: Step) -> None:
        """End an iteration whose batches are already recorded."""
        self.history.append(step.summary)
        self.targets.append(Target(tuple(map(np.copy, step.target.mixtures))))  # solvers get these
        self.closed = step.closed
        self._waiting = list(step.found)
        lower = self.best is None or step.summary.target_regret < self.best[0].target_regret
        if lower or not self.exact:  # the lowest of estimates would be the luckiest
            self.best = step.summary, step.target

    def replay(self, step: Step) -> None:
        """Go through a stored iteration."""
        self.admit_responses()
        for batch in step.batches:
            self.selection.record(batch)
        self.conclude(step)

    def progress(self, exact_oracle: bool, full_game: FullGame | None) -> Progress:
        """What the solver may know."""
        return Progress(
            iteration=len(self.history),
            regrets=tuple(line.gain for line in self.history),
            exact=exact_oracle,
            counts=[np.array(roster.counts) for roster in self.rosters],
            latest=tuple(roster.latest for roster in self.rosters),
            earlier_targets=tuple(self.targets),
            full_game=full_game,
            seed=derive_seed(self.settings.seed, len(self.history), "solver"),
        )

    def stopped(self) -> str | None:
        """Why the run is over: `closed`, `tolerance` or `iterations`. None if it is not."""
        if not self.history:
            return None
        if self.closed:
            return "closed"
        tolerance = self.settings.tolerance
        if self.exact and tolerance is not None and self.history[-1].target_regret <= tolerance:
            return "tolerance"
        return "iterations" if len(self.history) > self.settings.iterations else None
