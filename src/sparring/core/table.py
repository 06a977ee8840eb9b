"""The complete payoff table of a finite game."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike

from sparring.core.arrays import Floats, Ints, Mixtures
from sparring.core.errors import InputError
from sparring.core.strategic import StrategicGame
from sparring.core.target import Target

LARGEST_PAYOFF = 1e150  # so that squares and sums stay finite


class PayoffTable(StrategicGame):
    """A game in normal form: every player's payoff in every profile.

    Args:
        payoffs: Of shape (players, k1, ..., kn), or (m, n) for the row player of a zero-sum game.
        strategies: The names of each player's strategies. By default they are "1", "2", ...
        roles: The players' names.
        shared: Whether the game is symmetric and its players draw on one population. Solvers then
            look for a symmetric answer.

    Raises:
        InputError: If a payoff is not finite, or the shapes and the names do not fit together.

    Examples:
        >>> table = sparring.PayoffTable([[1, -1], [-1, 1]], [["heads", "tails"]] * 2)
        >>> table.shape, table.constant_sum
        ((2, 2), True)
    """

    def __init__(
        self,
        payoffs: ArrayLike,
        strategies: Sequence[Sequence[str]] | None = None,
        roles: Sequence[str] | None = None,
        *,
        shared: bool = False,
    ) -> None:
        self.payoffs: Floats = _checked_payoffs(payoffs)
        players, *sizes = self.payoffs.shape
        if strategies is None:
            strategies = [_numbered(size) for size in sizes]
        self.strategies = tuple(tuple(names) for names in strategies)
        self.roles = tuple(roles or (f"Player {index + 1}" for index in range(players)))
        self.role_sizes = (1,) * players
        self.shared = shared
        if list(self.shape) != sizes or len(self.roles) != players:
            raise InputError(
                f"There are names for {len(self.roles)} players with {self.shape} strategies, but "
                f"payoffs for {players} with {tuple(sizes)}. Give one name for each."
            )

    def __repr__(self) -> str:
        return f"PayoffTable({' x '.join(map(str, self.shape))})"

    @cached_property
    def _extremes(self) -> list[tuple[float, float]]:
        return [(float(table.min()), float(table.max())) for table in self.payoffs]

    @cached_property
    def payoff_range(self) -> float:
        """The widest gap between two payoffs of one player."""
        return max(high - low for low, high in self._extremes)

    @cached_property
    def rounding(self) -> float:
        """The difference between payoffs below which they count as equal."""
        largest = max(max(high, -low) for low, high in self._extremes)
        return 1e-11 * self.payoff_range + 8 * float(np.finfo(float).eps) * largest

    @cached_property
    def constant_sum(self) -> bool:
        """Whether the payoffs add up to the same number in every profile."""
        parts = (self.payoffs[:, 0], self.payoffs)  # the first row mostly settles it
        return all(np.ptp(part.sum(axis=0)) <= self.rounding for part in parts)

    @cached_property
    def symmetric(self) -> bool:
        """Whether exchanging any two players leaves the game as it was."""
        if len(set(self.shape)) > 1:
            return False
        first = self.payoffs[0]
        others = range(1, self.players)
        views = [np.moveaxis(self.payoffs[player], player, 0) for player in others]
        views += [np.swapaxes(first, 1, other) for other in others[1:]]
        return all(np.abs(view - first).max() <= self.rounding for view in views)

    def restricted(self, indices: Sequence[Ints | Sequence[int]]) -> "PayoffTable":
        """The game among the listed strategies of each player."""
        names = [[own[i] for i in kept] for own, kept in zip(self.strategies, indices, strict=True)]
        cells = np.ix_(np.arange(self.players), *(np.asarray(kept) for kept in indices))
        return PayoffTable(self.payoffs[cells], names, self.roles)

    def deviation_payoffs(self, mixtures: Mixtures) -> list[Floats]:
        """For each player, the payoff of each strategy against the others' mixtures."""
        return [expectation(table, mixtures, (i,)) for i, table in enumerate(self.payoffs)]

    def deviation_jacobian(self, mixtures: Mixtures) -> Floats:
        ends = np.cumsum((0, *self.shape))
        jacobian = np.zeros((ends[-1], ends[-1]))
        for i, j in permutations(range(self.players), 2):
            block = expectation(self.payoffs[i], mixtures, (i, j))
            jacobian[ends[i] : ends[i + 1], ends[j] : ends[j + 1]] = block if i < j else block.T
        return jacobian

    def deviations_from(self, target: Target, player: int) -> Floats:
        """What `player` gets from each strategy while the others follow `target`."""
        if target.joint is None:
            return expectation(self.payoffs[player], target.mixtures, (player,))
        others = target.joint.sum(axis=player)
        return np.tensordot(np.moveaxis(self.payoffs[player], player, 0), others, others.ndim)

    def values(self, target: Target) -> Floats:
        """Each player's expected payoff under `target`."""
        if target.joint is None:
            return super().values(target)
        return np.tensordot(self.payoffs, target.joint, self.players)

    def gains(self, target: Target) -> Floats:
        """What each player gains by its best deviation from `target`."""
        if target.joint is None:
            return super().gains(target)
        best = [self.deviations_from(target, player).max() for player in range(self.players)]
        gains: Floats = np.maximum(np.array(best) - self.values(target), 0.0)
        return gains


def expectation(table: Floats, mixtures: Mixtures, keep: tuple[int, ...]) -> Floats:
    """Average one player's table over every axis but those in `keep`, which stay in order."""
    if table.ndim == 2 and len(keep) == 1:  # moving an axis takes longer than a small product
        return mixtures[0] @ table if keep[0] else table @ mixtures[1]
    for axis in reversed(range(table.ndim)):
        if axis not in keep:
            table = np.moveaxis(table, axis, -1) @ mixtures[axis]
    return table


@lru_cache(maxsize=16)
def _numbered(size: int) -> tuple[str, ...]:
    return tuple(str(index + 1) for index in range(size))


def _checked_payoffs(payoffs: ArrayLike) -> Floats:
    array = _real_array(payoffs)
    if array.size == 0:
        raise InputError(
            f"The payoff table is empty (shape {array.shape}). Give each player a strategy."
        )
    if array.ndim != 2 and (array.ndim < 3 or len(array) != array.ndim - 1):
        raise InputError(
            f"Payoffs of shape {array.shape} are not a game. Give (m, n) for the row player of a "
            "zero-sum game, or (players, k1, ..., kn) with a table for each player."
        )
    if not -LARGEST_PAYOFF <= array.min() <= array.max() <= LARGEST_PAYOFF:
        cell = np.unravel_index(np.argmin(np.abs(array) <= LARGEST_PAYOFF), array.shape)
        raise InputError(
            f"The payoff at index {tuple(map(int, cell))} is {array[cell]}. Replace it with a "
            f"finite number, of size at most {LARGEST_PAYOFF:g}: none may be NaN or infinite."
        )
    if array.ndim == 2:
        both = np.empty((2, *array.shape))
        both[0] = array
        np.subtract(0.0, array, out=both[1])  # negation would turn 0 into -0
        array = both
    frozen = np.ascontiguousarray(array).view()
    frozen.flags.writeable = False
    return frozen


def _real_array(payoffs: ArrayLike) -> Floats:
    if isinstance(payoffs, np.ndarray) and hasattr(payoffs, "mask") and payoffs.mask.any():
        raise InputError("The payoff table has masked cells. Give a payoff for each profile.")
    try:
        array = np.asarray(payoffs)
    except ValueError:
        raise InputError(
            "The payoff table is ragged: its rows differ in length. Give a payoff for each profile."
        ) from None
    try:
        if array.dtype.kind in "biufO":
            return np.asarray(array, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"The payoff table is not a regular array of real numbers (its type is {array.dtype}). "
        "Give one number for each player and profile."
    )
