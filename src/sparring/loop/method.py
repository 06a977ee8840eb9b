"""What a method gives back, and the parts that a run is made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from sparring.core.arrays import Arrays
from sparring.core.gains import Gains
from sparring.core.protocols import Game, Oracle, SavesStrategies, Solver, Strategy
from sparring.core.target import Target


@dataclass(frozen=True, eq=False)
class Newcomer:
    """A strategy on its way into a player's population.

    Attributes:
        player: The player, counted from 0.
        strategy: The strategy, as the game plays it.
        name: What to call it. By default the game names it, or it is numbered.
        gain: For a response, what it gains over the target that it answers.
    """

    player: int
    strategy: Strategy
    name: str | None = None
    gain: float | None = None


@dataclass(frozen=True, eq=False)
class Round:
    """What a method did in one round. Both profiles are over the population as the round found it.

    Attributes:
        target: The profile that the round trained against.
        joining: The strategies that join the population before the next round.
        answer: The profile that the run returns if it ends here. Without one, the run returns the
            target of lowest exact regret, or where regret is only estimated, the latest target.
        carry: Arrays for the next round, which finds them in `Run.carried`.
    """

    target: Target
    joining: Sequence[Newcomer] = ()
    answer: Target | None = None
    carry: Arrays = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class MeasuredRound(Round):
    """The round of a method that measures its own progress, so that no oracle has to."""

    gains: Gains = field(default_factory=lambda: Gains((), ()))
    """What the players were seen to gain over the answer."""
    empirical_regret: float = 0.0
    welfare: float = 0.0
    training_episodes: int = 0
    last: bool = False
    """Whether too little of the budget is left for another round."""


@runtime_checkable
class LearningMethod(Protocol):
    """A method with a learner of its own, which needs no oracle and no complete payoff table."""

    @property
    def default_steps(self) -> int:
        """The budget of a run that was given none."""


@dataclass(frozen=True, eq=False)
class Parts:
    """What fills a run's seams, and the solvers that only score."""

    game: Game
    method: Callable[..., Round]
    solver: Solver | None
    oracle: Oracle | None
    evaluators: Mapping[str, Solver] = field(default_factory=dict)

    @property
    def saver(self) -> object:
        """What stores the strategies that cannot store themselves."""
        return saver_among(self.method, self.oracle)


def saver_among(method: object, oracle: object) -> object:
    """The method if it can store strategies, and otherwise the oracle."""
    return method if isinstance(method, SavesStrategies) else oracle
