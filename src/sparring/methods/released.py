"""Members of an earlier release's league that nothing in Sparring needs, but programs may."""

from typing import Any

from sparring.core.arrays import Arrays
from sparring.core.jobs import Job
from sparring.games.environment import Stepped
from sparring.learning.budget import Budget
from sparring.learning.mirror_descent import MirrorDescent
from sparring.learning.model import Model
from sparring.learning.seating import Seating
from sparring.learning.trainer import Trainer


class ReleasedLeague:
    """What `League` and `SelfPlay` had."""

    def models(self: Any, game: Stepped) -> list[Model]:
        """What is trained for each player."""
        return list(Seating.of(game, self).models)

    def train(
        self: Any, context: Any, carried: Arrays, stretch: Any, snapshots: int, heat: float = 1.0
    ) -> dict[str, Any]:
        """Go on from `carried` for `stretch.steps` steps of `context.game`. Prefer `Run.train`."""
        span, budget = (stretch.begin, stretch.end), Budget(stretch.steps)
        learner = MirrorDescent(context.game, self, context.seed, span, heat)
        if carried:
            learner.restore(carried)

        def snapshot() -> list[Arrays]:
            return [self.save(each) for each in learner.strategies()]

        trainer = Trainer(learner, budget, context.seed, snapshot=snapshot, marks=snapshots)
        trainer.run(Job())
        return {
            "learner": learner.to_arrays(),
            "snapshots": list(filter(None, trainer.snapshots)),
            "episodes": budget.episodes,
            "spread": learner.spread,
        }
