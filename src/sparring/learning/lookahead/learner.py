"""The learner that a trainer drives: batches of games in, an evaluator out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from sparring.core.arrays import Arrays
from sparring.core.errors import RunError
from sparring.core.seeds import derive_seed
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.rules import Rules, rules_of
from sparring.learning.experience import OpponentPool
from sparring.learning.lookahead.actors import LookaheadCollector
from sparring.learning.lookahead.board import Symmetries, find_board, find_symmetries
from sparring.learning.lookahead.config import LookaheadSettings
from sparring.learning.lookahead.descent import Descent, GameBatch
from sparring.learning.lookahead.evaluator import Architecture, Weights
from sparring.learning.lookahead.patterns import find_patterns
from sparring.learning.lookahead.policy import PatternPolicy
from sparring.learning.lookahead.survey import survey
from sparring.learning.trainer import overall

_FEWEST_GAMES = 32  # in a first batch, since a turn of few games costs almost as much as of many
_GROWING = 100  # batches, over which a batch grows by its first size
_LARGEST = 3  # times its first size
_LEAST_GAP = 0.02  # before anything is learned, all moves look alike
_GUESSED_LENGTH = 100  # moves, before any game has been played


@dataclass(frozen=True, eq=False)
class GameStructure:
    """What testing shows of a game. It depends on the rules alone."""

    architecture: Architecture
    symmetries: Symmetries


@lru_cache(maxsize=4)
def structure_of(rules: Rules) -> GameStructure:
    """The moves that are tried here count as no steps, so that a resumed run counts the same."""
    with foreign(rules.name, "game"), seeded_globals(np.random.default_rng(0)):
        found = survey(rules)
        board = find_board(rules.spaces, found.observations)
        patterns = find_patterns(board, found.observations, rules.players)
        facts = rules.players, rules.spaces.actions, found.payoffs, found.hides_pending
        return GameStructure(Architecture(patterns, *facts), find_symmetries(rules, board))


class LookaheadLearner:
    """Trains one evaluator for all seats.

    `span` holds the shares of the whole training that are done before this part and after it.
    `start` gives the first weights, and with them the architecture.
    """

    def __init__(
        self,
        game: Any,
        settings: LookaheadSettings,
        seed: int,
        span: tuple[float, float] = (0.0, 1.0),
        start: PatternPolicy | None = None,
        opponents: OpponentPool | None = None,
        teacher: OpponentPool | None = None,
    ) -> None:
        structure, rng = (
            structure_of(rules_of(game)),
            np.random.default_rng(derive_seed(seed, "weights")),
        )
        self._architecture = (start or structure).architecture
        self._symmetries = structure.symmetries
        self._settings, self._seed, self._span = settings, seed, span
        self.collector = LookaheadCollector(game, self._architecture, settings, opponents, teacher)
        first = (
            start.weights
            if start
            else self._architecture.initial(settings.width, settings.units, rng)
        )
        self._descent = Descent(self._architecture, Weights(*map(np.array, first)), settings)
        self._batches, self._length, self._gap = 0, 0.0, 0.0  # means of the latest batches

    def batch(self, length: float) -> int:
        first = max(self._settings.positions / (self._length or _GUESSED_LENGTH), _FEWEST_GAMES)
        return round(first * min(1 + self._batches / _GROWING, _LARGEST))

    def weights(self, done: float) -> tuple[Arrays, dict[str, Any]]:
        gap = max(self._gap, _LEAST_GAP)
        schedule = self._settings.schedule(overall(self._span, done), gap, self._length)
        weights = {name: part.copy() for name, part in self._descent.weights._asdict().items()}
        return weights, schedule._asdict()

    def learn(self, shards: Sequence[Any], done: float, share: float) -> Mapping[str, float]:
        settings, batch = self._settings, GameBatch(shards, self._architecture, self._symmetries)
        rng = np.random.default_rng(derive_seed(self._seed, "batch", self._batches))
        self._batches += 1
        weight = max(0.1, 1 / self._batches)
        self._length += weight * (batch.length - self._length)
        self._gap += weight * (batch.gap - self._gap)
        rate = settings.learning_rate * min(1, 0.02 + 1.5 * (1 - overall(self._span, done)))
        losses = [
            self._descent.step(each, rate) for each in batch.minibatches(settings.passes, rng)
        ]
        # Only the first pass shows the error on positions that were not yet trained on.
        value_loss, entropy = np.mean(losses[: len(losses) // settings.passes], axis=0)
        if not np.isfinite(losses).all():
            raise RunError("The evaluator has diverged. Lower the method's learning_rate.")
        return {"value_loss": value_loss, "entropy": entropy}

    def strategies(self) -> list[PatternPolicy]:
        architecture, weights = self._architecture, Weights(*map(np.array, self._descent.weights))
        gap = max(self._gap, _LEAST_GAP)
        return [PatternPolicy(architecture, weights, p, gap) for p in range(architecture.players)]

    def to_arrays(self) -> Arrays:
        return self._descent.to_arrays() | {
            "progress": np.array([self._batches, self._length, self._gap])
        }

    def restore(self, arrays: Arrays) -> None:
        self._descent.restore(arrays)
        batches, self._length, self._gap = arrays["progress"].tolist()
        self._batches = int(batches)
