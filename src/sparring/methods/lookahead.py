"""Learning by looking ahead, for games that hide nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sparring.core.arrays import Arrays
from sparring.core.checks import check_count
from sparring.core.errors import InputError, RunError
from sparring.core.protocols import Game, Request, Response, Strategy
from sparring.core.target import Target, on_support
from sparring.games.rules import obstacle, rules_of
from sparring.games.tree.game import TreeGame
from sparring.learning.experience import OpponentPool
from sparring.learning.lookahead.config import LookaheadSettings
from sparring.learning.lookahead.learner import LookaheadLearner, structure_of
from sparring.learning.lookahead.player import Searcher
from sparring.learning.lookahead.policy import PatternPolicy
from sparring.methods.loop.method import Round
from sparring.methods.loop.run import Run
from sparring.methods.rounds import blend, mean_of, schedule

_ROUNDS = 8
_MEASURING = 0.01  # of a round's steps
_SIMULATIONS = 16  # of the search that measures a round


@dataclass(frozen=True, kw_only=True)
class Lookahead(LookaheadSettings):
    """Self-play that tries moves before making one, for games that hide nothing.

    One evaluator learns values and a policy for all seats, and its latest weights are the answer.
    In each round, a brief search measures how much the bare policy can still be exploited.
    """

    shards: int | None = None
    """The tasks into which a batch is split. By default 16 if the rules are in Python, or 2."""

    default_steps: ClassVar[int] = 30_000_000

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.shards is not None:
            check_count("shards", self.shards, 1, 2**20)

    def __call__(self, run: Run) -> Round:
        steps, span, last = schedule(run, _ROUNDS, _MEASURING / _ROUNDS)
        end, answer = run.steps + steps, mean_of(run, "snapshot")
        start = _evaluator_in(run, answer) or _evaluator_in(run, run.start)
        imitates = span[0] < self.imitation and not _evaluator_in(run, run.start)
        opponents = _pool_of(run, list(run.opponents.values()))
        teacher = _pool_of(run, [run.start] if run.start and imitates else [])
        learner = LookaheadLearner(run.game, self, run.seed, span, start, opponents, teacher)
        if run.carried:
            learner.restore(run.carried)

        run.respond(
            _SearchOracle(learner.strategies()), answer, steps=steps * (1 if last else _MEASURING)
        )
        if last:
            return Round(answer, answer=answer, carry=run.carried, last=True)
        snapshots = run.train(learner, end - run.steps)
        return Round(answer, snapshots, answer, learner.to_arrays(), last=False)

    def check(self, game: Game) -> None:
        """Refuse a game in which moves cannot be tried, or in which that would be cheating."""
        if reason := obstacle(game):
            raise InputError(
                f"The method lookahead cannot learn this game: it {reason}. Use --method league."
            )
        structure_of(rules_of(game))

    def save(self, strategy: PatternPolicy) -> Arrays:
        """An evaluator as plain arrays."""
        return strategy.to_arrays()

    def load(self, arrays: Arrays) -> PatternPolicy:
        """The evaluator that `save` stored."""
        return PatternPolicy.from_arrays(arrays)


def suits(game: Game) -> bool:
    """Whether the method can learn the game. Some show no observation while chance is to move."""
    try:
        Lookahead().check(game)
    except (InputError, RunError):
        return False
    return True


@dataclass(frozen=True, eq=False)
class _SearchOracle:
    """An oracle that trains nothing: its response is a search with the given evaluators."""

    profile: Sequence[Strategy]

    def __call__(self, request: Request) -> Response:
        return Response(Searcher(self.profile, _SIMULATIONS))

    def save(self, strategy: Searcher) -> Arrays:
        return {"simulations": np.array(strategy.simulations)}

    def load(self, arrays: Arrays) -> Searcher:
        return Searcher(self.profile, int(arrays["simulations"]))


def _evaluator_in(run: Run, profile: Target | None) -> PatternPolicy | None:
    """The first player's likeliest strategy, if this method trained it."""
    strategy = profile and run.population[0][int(profile.mixtures[0].argmax())]
    return strategy if isinstance(strategy, PatternPolicy) else None


def _pool_of(run: Run, profiles: Sequence[Target]) -> OpponentPool | None:
    """An even mix of these profiles, with only the strategies that it plays."""
    if not profiles:
        return None
    mix = blend(profiles, [np.ones(len(profiles))] * run.game.players)
    population, [target] = on_support(run.population, [mix])
    if isinstance(game := run.game, TreeGame):  # whose own strategies are tables
        population = [[game.as_player(i, s) for s in each] for i, each in enumerate(population)]
    return OpponentPool(population, target)
