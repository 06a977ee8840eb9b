"""α-rank: where evolution spends its time."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from sparring.core.checks import check_choice, check_count, check_number
from sparring.core.errors import InputError
from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.table import PayoffTable
from sparring.core.target import Solution

MOST_TRANSITIONS = 100_000_000  # under 1 GB


@dataclass(frozen=True)
class AlphaRank:
    """α-rank: the share of time that evolving populations spend in each profile.

    From Omidshafiei and others (2019).

    Args:
        alpha: The strength of selection, per unit of payoff. `auto` is high enough to give the
            limit, for payoffs that differ by at least a millionth of their range.
        populations: With `many`, each player has its own population, and the answer is joint. With
            `one`, for symmetric games, a mutant's payoff is compared with a resident's in the same
            match, and all players get the same mixture. `auto` is `one` where the game has a
            shared population.
        population_size: The number of individuals in each population.
    """

    alpha: float | Literal["auto"] = "auto"
    populations: Literal["auto", "one", "many"] = "auto"
    population_size: int = 50

    needs: ClassVar[Need] = Need.TABLE

    def __post_init__(self) -> None:
        if isinstance(self.alpha, str):
            check_choice("alpha", self.alpha, ["auto"])
        else:
            check_number("alpha", self.alpha)
        check_choice("populations", self.populations, ["auto", "one", "many"])
        check_count("population_size", self.population_size, 2, 10**6)

    def __call__(self, game: PayoffTable, progress: Progress = NO_PROGRESS) -> Solution:
        from sparring.solvers.numerical import fixation, invasions

        single = self.populations == "one" or (self.populations == "auto" and game.shared)
        _check_fits(game, single)
        among = invasions.among_strategies if single else invasions.among_profiles
        selection = float(self._strength(game)), float(game.rounding), int(self.population_size)
        chain = invasions.Invasions(*among(game.payoffs), *selection)
        shares, converged, steps = fixation.stationary(chain)
        if single:
            mixtures = (shares,) * game.players
            return Solution(mixtures, converged=converged, steps=steps, settled=converged)
        joint = shares.reshape(game.shape)
        return Solution.from_joint(joint, converged=converged, steps=steps, settled=converged)

    def _strength(self, game: PayoffTable) -> float:
        """α, held below the level past which only rounding would change the answer."""
        gaps = np.diff(np.sort(game.payoffs.reshape(game.players, -1)))
        finest = float(gaps[gaps > game.rounding].min(initial=game.payoff_range)) or 1.0
        if isinstance(self.alpha, str):
            return 50 / max(finest, 1e-6 * game.payoff_range)
        return min(self.alpha, 1000 / finest)


def _check_fits(game: PayoffTable, single: bool) -> None:
    if single and not (game.shared or game.symmetric):
        raise InputError(
            "alpharank with one population needs a symmetric game, and this is not one. "
            "Use alpharank(populations=many)."
        )
    transitions = game.payoffs[0].size * (sum(game.shape) - game.players)
    if not single and transitions > MOST_TRANSITIONS:
        raise InputError(
            f"alpharank would have {transitions:,} transitions between profiles, and takes at most "
            f"{MOST_TRANSITIONS:,}. Use fewer strategies, or in a symmetric game "
            "alpharank(populations=one)."
        )
