"""Policies: strategies that choose actions from observations, many at a time."""

from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparring.core.arrays import Bools, Floats
from sparring.core.errors import RunError
from sparring.core.protocols import UNIFORM, Strategy

Float32Array: TypeAlias = NDArray[np.float32]
Actions: TypeAlias = NDArray[Any]
"""Action numbers of shape (rows,), or continuous actions of shape (rows, actions)."""


@dataclass(frozen=True)
class Spaces:
    """What one player sees and does: the length of an observation, and the number of actions.

    Continuous actions are vectors of `actions` numbers in [-1, 1], which the game rescales.
    """

    observation: int
    """The length of a flat observation."""
    actions: int
    """The number of actions, or the length of a continuous action."""
    continuous: bool = False
    """Whether an action is a vector, and not one choice among `actions`."""
    shape: tuple[int, ...] | None = None
    """For a board or an image, the shape that an observation had before it was flattened."""
    channels_first: bool = False
    """Whether that shape is (channels, height, width) rather than (height, width, channels)."""


@runtime_checkable
class Policy(Protocol):
    """A strategy for a game that is played in steps. It keeps nothing between calls.

    A learned strategy with memory is played through a `BatchPlayer`, which keeps that memory.
    """

    def act(self, observations: Float32Array, legal: Bools, /) -> ArrayLike:
        """Answer each row of `observations`, where `legal` has shape (rows, actions).

        Return action numbers, of shape (rows,), or probabilities, of shape (rows, actions), from
        which the game draws. Where actions are continuous, return them: (rows, actions).
        """


def choose(
    strategy: Strategy,
    spaces: Spaces,
    observations: Float32Array,
    legal: Bools,
    rng: np.random.Generator,
) -> Actions:
    """The actions that a policy, or `UNIFORM`, takes."""
    if is_uniform(strategy):
        return rng.uniform(-1, 1, legal.shape) if spaces.continuous else draw(legal, rng)
    answer = _answer(strategy, spaces, observations, legal)
    return answer if spaces.continuous or answer.ndim == 1 else draw(answer, rng)


def probabilities(strategy: Strategy, observations: Float32Array, legal: Bools) -> Floats:
    """The probability with which a policy, or `UNIFORM`, takes each discrete action."""
    spaces = Spaces(observations.shape[1], legal.shape[1])
    answer = legal if is_uniform(strategy) else _answer(strategy, spaces, observations, legal)
    if answer.ndim == 1:
        answer = answer[:, None] == np.arange(spaces.actions)
    weights = answer.astype(float)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def is_uniform(strategy: Strategy) -> bool:
    """Whether the strategy is `UNIFORM`, without comparing an array to text."""
    return isinstance(strategy, str) and strategy == UNIFORM


def draw(weights: NDArray[Any], rng: np.random.Generator) -> Actions:
    """One column for each row, in proportion to its weight."""
    running = weights.cumsum(axis=1)
    drawn: Actions = (running > rng.random((len(running), 1)) * running[:, -1:]).argmax(axis=1)
    return drawn


def row_max(table: NDArray[Any]) -> NDArray[Any]:
    """Each row's largest value. NumPy reduces short rows far faster once they are columns."""
    largest: NDArray[Any] = (
        np.ascontiguousarray(table.T).max(axis=0) if table.shape[1] <= 32 else table.max(axis=1)
    )
    return largest


def _answer(policy: Strategy, spaces: Spaces, observations: Float32Array, legal: Bools) -> Actions:
    if not hasattr(policy, "act"):
        raise _refusal(policy, "is not a policy", "Give it a method act(observations, legal)")
    answer = np.asarray(policy.act(observations, legal))
    if answer.shape == legal.shape[:1] and answer.dtype.kind in "iu" and not spaces.continuous:
        in_range = answer.min() >= 0 and answer.max() < spaces.actions
        if not (in_range and legal[np.arange(len(answer)), answer].all()):
            raise _refusal(policy, "chose an illegal action", "Choose among those marked legal")
        return answer
    if answer.shape != legal.shape or answer.dtype.kind not in "biuf":
        wanted = "actions" if spaces.continuous else "whole numbers, one a row, or probabilities"
        found = f"returned {answer.dtype} values of shape {answer.shape}"
        raise _refusal(policy, found, f"Return {wanted} of shape {legal.shape}")
    if not np.isfinite(answer).all():
        raise _refusal(policy, "returned NaN or infinity", "Return finite numbers")
    if spaces.continuous:
        return answer
    weights: Actions = answer * legal
    if weights.min() < 0 or not row_max(weights).all():
        found = "gave a negative probability, or none to any legal action"
        raise _refusal(policy, found, "Return probabilities over the legal actions")
    return weights


def _refusal(policy: Strategy, found: str, way_out: str) -> RunError:
    return RunError(f"A strategy of type {type(policy).__name__} {found}. {way_out}.")
