"""The seam of methods: a run as a method sees it during one round."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

from sparring.core.arrays import Arrays, Floats
from sparring.core.checks import check_count
from sparring.core.errors import InputError
from sparring.core.protocols import Oracle, Population, Solver, Strategy
from sparring.core.seeds import derive_seed
from sparring.core.strategic import StrategicGame
from sparring.core.target import Assignment, Solution, Target
from sparring.loop.method import Newcomer, Round
from sparring.loop.records import Iteration
from sparring.loop.work import Asking, RoundWork

if TYPE_CHECKING:
    from sparring.learning.trainer import Learner


class Run:
    """What a `Method` is given: the run so far, and ways to solve it, respond, measure and train.

    Attributes:
        game: The full game. Episodes that a method plays in it count toward the run's steps.
        population: Each player's strategies, in the order in which they joined.
        iteration: The number of rounds before this one.
        seed: A seed for this round.
        carried: What the round before gave as `carry`. It is empty in the first.
        history: An `Iteration` for each earlier round.
        opponents: The players of `--against` by name, each as a profile over the population.
        start: The player of `--start` as such a profile, or None.
    """

    def __init__(self, work: RoundWork) -> None:
        self._work, state, parts = work, work.state, work.parts
        self.game = parts.game
        self.population: Population = work.population
        self.iteration = len(state.history)
        self.seed = derive_seed(state.options.seed, self.iteration, "method")
        self.carried: Arrays = {name: array.copy() for name, array in state.carried.items()}
        self.history: Sequence[Iteration] = tuple(state.history)
        self.opponents: Mapping[str, Target] = work.opponents
        self.start = parts.start and parts.start.embedded(state.shape)

    @cached_property
    def members(self) -> Sequence[Sequence[Newcomer]]:
        """The population, with each strategy's `name`, `kind` and `steps`."""
        stored = self._work.state.populations
        return [
            [
                Newcomer(player, strategy, name, kind=each.kind, steps=each.steps)
                for strategy, name, each in zip(strategies, kept.names, kept.stored, strict=True)
            ]
            for player, (strategies, kept) in enumerate(zip(self.population, stored, strict=True))
        ]

    @property
    def steps(self) -> int:
        """The steps so far, including this round's."""
        return self._work.steps

    @property
    def steps_left(self) -> float:
        """The steps that are left: estimated under minutes, and infinite under iterations alone."""
        return self._work.state.budget.steps_ahead(self.history, self.steps, self._work.seconds)

    @property
    def episode_steps(self) -> float:
        """The steps that an episode is expected to take."""
        return self._work.allowance.episode_steps

    @property
    def rounds_left(self) -> int | None:
        """The rounds that `--iterations` allows after this one, or None if it was not given."""
        iterations = self._work.state.budget.iterations
        return None if iterations is None else iterations - self.iteration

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
        self,
        oracle: Oracle | None,
        target: Target,
        players: Sequence[int] | None = None,
        *,
        start: Sequence[Strategy | None] | None = None,
        steps: float | None = None,
        population: Population | None = None,
    ) -> list[Newcomer]:
        """Find responses, side by side on the run's workers. None joins unless the round says so.

        Args:
            oracle: None for the run's.
            target: What to respond to: a distribution over the population's profiles.
            players: Who responds. By default every player, or as the solver assigned.
            start: For each player, a network from whose weights a learner begins, or None.
            steps: For all these responses and the measuring of their gains. By default the oracle
                takes its course, as far as the budget allows.
            population: The strategies that `target` is over, if they are not the run's.
        """
        work, asking = self._work, Asking(oracle, start, steps, population)
        _check_shape(target, self.population if population is None else population)
        if start is not None and len(start) != self.game.players:
            raise InputError(
                f"start has {len(start)} entries for {self.game.players} players. Give a strategy "
                "or None for each player."
            )
        if players is not None:
            asked = [Assignment(player, target.plain()) for player in players]
            found = work.respond(asking, asked, "response")
        else:
            found = work.respond_directly(asking, target, "response")
            if isinstance(target, Solution) and target.assignments:  # `found` only measured it
                found = work.respond(asking, target.assignments, "assigned")
        return [work.newcomer(response, oracle) for response in found]

    def payoffs(self, profiles: Sequence[Target], steps: float) -> tuple[Floats, Floats]:
        """Play mixed profiles over the population, for about `steps` steps in all.

        Returns:
            The mean payoffs and their standard errors, each of shape (profiles, players).
        """
        for profile in profiles:
            _check_shape(profile, self.population)
        return self._work.sampler.payoffs(profiles, steps)

    def train(
        self,
        learner: "Learner",
        steps: float,
        snapshots: int = 1,
        shards: int | None = None,
        lag: int | None = None,
    ) -> list[Newcomer]:
        """Train a learner here, with its actors on the run's workers.

        An interrupted run goes on from a checkpoint. To keep the learner for the next round, carry
        its `to_arrays()`.

        Args:
            learner: What to train.
            steps: The steps to spend.
            snapshots: How many times to take the learner's strategies, at even intervals.
            shards: The tasks into which a batch is split. By default the game's `shards`, or 2.
            lag: How many batches the actors may be ahead of the learner. By default 1. An
                enumerated game is too quick to gain from workers, so it has 1 shard and no lag.

        Returns:
            The snapshots, oldest first, as newcomers of the kind `snapshot`.
        """
        check_count("snapshots", snapshots)
        check_count("shards", 1 if shards is None else shards, 1)
        check_count("lag", lag or 0)
        return self._work.train(learner, max(round(steps), 1), snapshots, shards, lag)


def _check_shape(target: Target, population: Population) -> None:
    if target.shape != (shape := tuple(map(len, population))):
        raise InputError(
            f"A target over {target.shape} strategies was given for a population of {shape}. "
            "Give each strategy a probability."
        )


class Method(Protocol):
    """What one round does. The same `Run` must give the same `Round`.

    A dataclass's fields are its options. Fields named `solver` and `oracle` are filled with the
    run's. It may also have `check(game)`, `save(strategy)` and `load(arrays)`, as an `Oracle` may.
    """

    def __call__(self, run: Run, /) -> Round:
        """Do one round."""
