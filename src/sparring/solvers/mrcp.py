"""The minimum-regret constrained profile (Jordan, Schvartzman and Wellman, 2010)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sparring.core.checks import check_choice, check_count
from sparring.core.errors import InputError
from sparring.core.protocols import NO_PROGRESS, FullGame, Game, Need, Progress
from sparring.core.strategic import StrategicGame
from sparring.core.target import Assignment, Solution, Target, uniform_mixtures
from sparring.games.matrix import MatrixGame
from sparring.solvers.nash import Nash
from sparring.solvers.numerical import least_exploitable
from sparring.solvers.numerical.accuracy import AIM


@dataclass(frozen=True)
class MRCP:
    """The profile over the population that has the least regret in the full game.

    In a two-player zero-sum game, two linear programs find it. In any other game the answer is the
    best of several local searches. Its regret is then an upper bound on the least, and it counts as
    converged only if that regret is zero.

    Args:
        when_closed: What to do when the population already holds every best response to this
            profile. `outside` adds the best deviations outside the population (in a matrix),
            `nash` takes a step of double oracle, and `stop` ends the run. `auto` is the first of
            these that applies.
        starts: The number of local searches.
    """

    when_closed: Literal["auto", "outside", "nash", "stop"] = "auto"
    starts: int = 4

    def __post_init__(self) -> None:
        check_choice("when_closed", self.when_closed, ["auto", "outside", "nash", "stop"])
        check_count("starts", self.starts, 1, 10**6)

    @property
    def needs(self) -> Need:
        matrix = Need.MATRIX_GAME if self.when_closed == "outside" else Need.NOTHING
        return Need.RUN | Need.FULL_GAME | matrix

    def is_upper_bound(self, game: Game) -> bool:
        """Whether in this game the answer comes from a local search."""
        return not least_exploitable.applies(game)

    def __call__(self, game: StrategicGame, progress: Progress = NO_PROGRESS) -> Solution:
        full = progress.full_game
        if full is None:
            raise InputError(
                "mrcp needs the full game. Use it in a run on a game that can be enumerated."
            )
        shared = game.shared
        solution = least_exploitable.profile(full, shared)
        if solution is None:
            from sparring.solvers.numerical.regret_descent import least_regret

            solution = least_regret(full, self._starts(game, progress), shared)
        responses = full.best_responses(solution)
        closed = all(
            any(np.array_equal(response.strategy, member) for member in own)
            for response, own in zip(responses, full.population, strict=True)
        )
        regret = sum(response.gain or 0.0 for response in responses)
        stuck = closed and regret > AIM * game.payoff_range
        way_out = self._way_out(game, full, solution, shared) if stuck else ()
        return replace(solution, settled=True, assignments=way_out)

    def _starts(self, game: StrategicGame, progress: Progress) -> list[Target]:
        """The empirical equilibrium, the best earlier target, uniform, and then random profiles."""
        starts: list[Target] = [Nash()(game)]
        if earlier := list(zip(progress.regrets, progress.earlier_targets, strict=False)):
            starts.append(min(earlier, key=lambda pair: pair[0])[1].embedded(game.shape))
        starts.append(Target(uniform_mixtures(game.shape)))
        rng = np.random.default_rng(progress.seed)
        while len(starts) < self.starts:
            starts.append(Target(tuple(rng.dirichlet([0.3] * size) for size in game.shape)))
        return starts[: self.starts]

    def _way_out(
        self, game: StrategicGame, full: FullGame, profile: Target, shared: bool
    ) -> tuple[Assignment, ...]:
        if self.when_closed == "stop":
            return ()
        outside = self.when_closed != "nash" and isinstance(full.game, MatrixGame)
        target = Target((profile if outside else Nash()(game)).mixtures)
        players = range(1 if shared else game.players)
        return tuple(Assignment(player, target, novel=outside) for player in players)
