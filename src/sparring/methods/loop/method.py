"""What a method gives back, and the parts that a run is made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, runtime_checkable

import numpy as np

from sparring.core.arrays import Arrays
from sparring.core.errors import RunError
from sparring.core.protocols import (
    ExactGame,
    Game,
    Oracle,
    SavesStrategies,
    Solver,
    Strategy,
    trait,
)
from sparring.core.target import Target


@dataclass(frozen=True, eq=False)
class Newcomer:
    """A strategy on its way into a player's population.

    Attributes:
        player: The player, counted from 0.
        strategy: The strategy, as the game plays it.
        name: What to call it. By default the game names it, or it is numbered.
        gain: For a response, what it gains over the target that it answers.
        error: The standard error of `gain`.
        kind: What sort of member it is, such as `response` or `snapshot`, for a method to go by.
        steps: The steps that the run had taken when it was made.
    """

    player: int
    strategy: Strategy
    name: str | None = None
    gain: float | None = None
    error: float = 0.0
    kind: str | None = None
    steps: int = 0


@dataclass(frozen=True, eq=False)
class Round:
    """What a method did in one round. Both profiles are over the population as the round found it.

    Attributes:
        target: The profile that the round trained against.
        joining: The strategies that join the population before the next round.
        answer: The profile that the run returns if it ends here. Without one, the run returns the
            target of lowest exact regret, or where regret is only estimated, the latest target.
        carry: Arrays for the next round, which finds them in `Run.carried`.
        last: Whether the run ends with this round. With None, it ends when its budget is spent.
            False asks for one more round, even if this one spent the budget.
        choice: How the answer was chosen, as JSON values for the history.
    """

    target: Target
    joining: Sequence[Newcomer] = ()
    answer: Target | None = None
    carry: Arrays = field(default_factory=dict)
    last: bool | None = None
    choice: Mapping[str, Any] | None = None


def checked_round(result: object, shape: tuple[int, ...]) -> Round:
    """A method's result, once it is seen to be a `Round` over this population."""
    if not isinstance(result, Round):
        raise RunError(f"It returned a {type(result).__name__}. Return a sparring.Round.")
    _check_profile("target", result.target, shape)
    if result.answer is not None:
        _check_profile("answer", result.answer, shape)
    joining = list(result.joining)
    if strangers := [each for each in joining if not isinstance(each, Newcomer)]:
        raise RunError(
            f"A {type(strangers[0]).__name__} is joining. Give what run.respond returns, or "
            "sparring.Newcomer(player, strategy)."
        )
    for name, array in result.carry.items():
        if not isinstance(name, str) or np.asarray(array).dtype.hasobject:
            raise RunError(f"It carries {name!r}, which is no plain array. Carry arrays by name.")
    return replace(result, joining=joining)


def _check_profile(role: str, profile: object, shape: tuple[int, ...]) -> None:
    if not isinstance(profile, Target) or profile.shape != shape:
        found = f"over {profile.shape} strategies" if isinstance(profile, Target) else "no Target"
        raise RunError(
            f"Its {role} is {found}. Give a sparring.Target over the population as the round "
            f"found it, which has {shape} strategies."
        )
    for weights in profile.mixtures if profile.joint is None else [profile.joint]:
        if not (weights.min() >= 0 and abs(weights.sum() - 1) <= 1e-8):
            raise RunError(
                f"Its {role} has weights from {weights.min():g} up that sum to {weights.sum():g}. "
                "Give probabilities that sum to 1."
            )


@runtime_checkable
class LearningMethod(Protocol):
    """A method with a learner of its own, which needs no oracle and no complete payoff table."""

    @property
    def default_steps(self) -> int:
        """The budget of a run that was given none."""


def is_led_by_solver(method: object) -> bool:
    """Whether a method, or its class, only adds the oracle's responses to the solver's targets.

    Such a method plays no episodes of its own, its answer is a target, and a run of it goes by its
    solver's name. A subclass may do more, so it does not inherit the trait.
    """
    return bool(vars(method if isinstance(method, type) else type(method)).get("led_by_solver"))


@dataclass(frozen=True, eq=False)
class Parts:
    """What fills a run's seams, the solvers that only score, and the players that the user gave.

    Those players are profiles over the strategies with which the population begins.
    """

    game: Game
    method: Callable[..., Round]
    solver: Solver | None
    oracle: Oracle | None
    evaluators: Mapping[str, Solver] = field(default_factory=dict)
    opponents: Mapping[str, Target] = field(default_factory=dict)
    start: Target | None = None

    @property
    def shards(self) -> int:
        """The tasks into which each batch of the run is split: the method's, or else the game's."""
        return self._shards_or(1)

    @property
    def learner_shards(self) -> int:
        """The same for a method's own learner. An enumerated game is too quick to need two."""
        return self._shards_or(1 if isinstance(self.game, ExactGame) else 2)

    def _shards_or(self, fewest: int) -> int:
        return int(getattr(self.method, "shards", None) or max(trait(self.game, "shards"), fewest))

    @property
    def saver(self) -> object:
        """What stores the strategies that cannot store themselves."""
        return saver_among(self.method, self.oracle)


def saver_among(method: object, oracle: object) -> object:
    """The method if it can store strategies, and otherwise the oracle."""
    return method if isinstance(method, SavesStrategies) else oracle
