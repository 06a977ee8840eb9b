"""A search as a player, which takes a seat like any other."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.memory import memory_of
from sparring.core.policy import Actions
from sparring.core.protocols import UNIFORM, Strategy
from sparring.games.episodes import SituatedEpisodes, Turn
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.players import Player, Seat
from sparring.games.rules import Rules, rules_of
from sparring.learning.lookahead.guides import EvaluatorGuide, Guide, RolloutGuide
from sparring.learning.lookahead.policy import PatternPolicy
from sparring.learning.lookahead.search import Search
from sparring.learning.lookahead.survey import PayoffScale, survey


@dataclass(frozen=True, eq=False)
class Searcher(Player):
    """A strategy that searches before each move.

    Attributes:
        profile: A strategy for each player. An evaluator in the searcher's seat guides the whole
            search. Otherwise the policies are the priors, and random games give the values.
        simulations: The most nodes to add for a move.
        seconds: The longest to think about a move.
    """

    profile: Sequence[Strategy]
    simulations: int | None
    seconds: float | None = None

    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        search = self.begin(game, player, seed)
        rules, rng = search.rules, random.Random(seed)

        def seat(turn: Turn) -> Actions:
            with foreign(rules.name, "game"), seeded_globals(rng):
                return search(turn.episodes.tolist(), rules.waiting(batch, turn))

        return seat

    def begin(self, game: Any, player: int, seed: int) -> Search:
        """A search for one seat, with no tree yet."""
        rules, rng = rules_of(game), np.random.default_rng(seed)
        guide: Guide
        if isinstance(strategy := self.profile[player], PatternPolicy):
            guide = EvaluatorGuide(rules, strategy.evaluator, strategy.gap)
        else:
            priors = [each if _is_a_prior(each) else UNIFORM for each in self.profile]
            guide = RolloutGuide(rules, priors, _payoffs(rules), rng)
        return Search(rules, guide, self.simulations, self.seconds, rng)


def _is_a_prior(strategy: Strategy) -> bool:
    return hasattr(strategy, "act") and memory_of(strategy) is None


@lru_cache(maxsize=4)
def _payoffs(rules: Rules) -> PayoffScale:
    with foreign(rules.name, "game"):
        return survey(rules).payoffs
