"""The seam of methods: a run as a method sees it during one round."""

from collections.abc import Sequence
from typing import Protocol

from sparring.core.arrays import Arrays
from sparring.core.errors import InputError
from sparring.core.protocols import (
    Oracle,
    Population,
    Solver,
)
from sparring.core.seeds import derive_seed
from sparring.core.strategic import StrategicGame
from sparring.core.target import Assignment, Solution, Target
from sparring.loop.method import Newcomer, Round
from sparring.loop.records import Iteration
from sparring.loop.work import RoundWork


class Run:
    """What a `Method` is given: the run so far, and ways to solve it and to respond.

    Attributes:
        game: The full game. Episodes that a method plays in it count toward the run's steps.
        population: Each player's strategies, in the order in which they joined.
        iteration: The number of rounds before this one.
        seed: A seed for this round.
        carried: What the round before gave as `carry`. It is empty in the first.
        history: An `Iteration` for each earlier round.
    """

    def __init__(self, work: RoundWork) -> None:
        self._work, state = work, work.state
        self.game = work.parts.game
        self.population: Population = work.population
        self.iteration = len(state.history)
        self.seed = derive_seed(state.options.seed, self.iteration, "method")
        self.carried: Arrays = {name: array.copy() for name, array in state.carried.items()}
        self.history: Sequence[Iteration] = tuple(state.history)

    @property
    def empirical_game(self) -> StrategicGame:
        """The game among the population. With `--profiles all` it is a complete `PayoffTable`."""
        return self._work.empirical(None).game

    def solve(self, solver: Solver | None = None) -> Solution:
        """Evaluate the profiles that are missing, and solve the empirical game.

        Args:
            solver: By default, the run's.
        """
        return self._work.solve(solver).solution

    def respond(
        self, oracle: Oracle | None, target: Target, players: Sequence[int] | None = None
    ) -> list[Newcomer]:
        """Find responses, side by side on the run's workers. None joins unless the round says so.

        Args:
            oracle: None for the run's.
            target: What to respond to: a distribution over the population's profiles.
            players: Who responds. By default every player, or as the solver assigned.
        """
        work = self._work
        if target.shape != work.state.shape:
            raise InputError(
                f"A target over {target.shape} strategies was given for a population of "
                f"{work.state.shape}. Give each strategy a probability."
            )
        if players is not None:
            asked = [Assignment(player, target.plain()) for player in players]
            found = work.respond(oracle, asked, "response")
        else:
            found = work.respond_directly(oracle, target, "response")
            if isinstance(target, Solution) and target.assignments:  # `found` only measured it
                found = work.respond(oracle, target.assignments, "assigned")
        return [work.newcomer(response, oracle) for response in found]


def work_of(run: Run) -> RoundWork:
    """The loop's side of a round, which the built-in methods use directly."""
    return run._work


class Method(Protocol):
    """What one round does. The same `Run` must give the same `Round`.

    A dataclass's fields are its options. Fields named `solver` and `oracle` are filled with the
    run's. It may also have `check(game)`, `save(strategy)` and `load(arrays)`, as an `Oracle` may.
    """

    def __call__(self, run: Run, /) -> Round:
        """Do one round."""
