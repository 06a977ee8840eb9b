"""Behaviour cloning of a teacher, with which a training may begin."""

from dataclasses import dataclass

import numpy as np

from sparring.core.arrays import Arrays, Ints
from sparring.core.policy import Float32Array
from sparring.learning.selfplay.actor_critic import ActorCritic, AdamStep, PolicyLoss
from sparring.learning.selfplay.hyperparameters import Hyperparameters
from sparring.learning.sparse import SparseRows

_ACTOR_SCALE = 2.5  # a teacher's moves have little noise, so they bear longer steps than payoffs
_SOFTEST = 0.5  # the least factor on the logits when imitation ends


@dataclass
class Imitation:
    """It lasts until the share `imitation` of the training is done, or the pupil is sure."""

    options: Hyperparameters
    has_teacher: bool
    active: bool = False
    """Whether the teacher played the batch that is being learned from."""

    def is_due(self, done: float) -> bool:
        """Whether the teacher is to play the next batch."""
        return self.has_teacher and done < self.options.imitation

    def begin_batch(self, imitating: bool, pupil: ActorCritic, noise_scale: float) -> None:
        """When imitation ends the pupil is made less sure, or it would never try a better move."""
        if self.active and not imitating:
            pupil.restart_actors(logit_scale=max(noise_scale, _SOFTEST))
        self.active = imitating

    def lesson(
        self, step: AdamStep, first_rate: float, done: float
    ) -> tuple[PolicyLoss, AdamStep, int]:
        """The loss, the step and the passes over a batch, in place of those of self-play."""
        rate = max(step.rate, first_rate * (1 - done / self.options.imitation))
        return CloningLoss(), AdamStep(rate, step.centred, _ACTOR_SCALE), self.options.rehearsals

    def end_batch(self, entropy: float) -> None:
        if self.active and entropy < self.options.imitated:
            self.has_teacher = False

    def to_arrays(self) -> Arrays:
        return {"has_teacher": np.array(self.has_teacher), "taught": np.array(self.active)}

    def restore(self, arrays: Arrays) -> None:
        self.has_teacher &= bool(arrays["has_teacher"])
        self.active = bool(arrays.get("taught", False))


class CloningLoss:
    """The cross-entropy with the teacher's action, or the squared distance from it."""

    def by_logits(self, rows: Ints, legal: SparseRows, log_probs: Float32Array) -> Float32Array:
        return np.exp(log_probs) - legal.values

    def by_gaussian(
        self, rows: Ints, means: Float32Array, log_std: Float32Array, actions: Float32Array
    ) -> tuple[Float32Array, None]:
        return 2 * (means - actions), None
