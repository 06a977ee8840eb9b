"""Regularised self-play."""

from dataclasses import dataclass

from sparring.loop.dispatch import Task
from sparring.loop.method import MeasuredRound
from sparring.loop.run import Run, work_of
from sparring.methods.evidence import Challenge, run_together
from sparring.methods.learner import LastingLearner
from sparring.methods.members import Members, snapshots_of
from sparring.methods.schedule import next_stretch

_MEASURING = 0.01  # of each round's steps, and of the budget for the last round


@dataclass(frozen=True)
class SelfPlay(LastingLearner):
    """One learner plays every seat against itself, and its latest policy is the answer.

    Brief responses measure each round's policy, but change nothing.

    Args:
        network: A `Network` or its spec. By default an MLP whose width suits the game.
        memory: Whether each player remembers the episode so far.
        learning_rate: At the start. It falls to zero. By default it suits the default network.
        temperature: The weight of the entropy at the start, in standard deviations of the payoff.
    """

    def __call__(self, run: Run) -> MeasuredRound:
        work = work_of(run)
        stretch, latest = next_stretch(work, _MEASURING), Members(work.state).latest()
        before, measuring = work.steps, stretch.steps * (1 if stretch.last else _MEASURING)
        challenge = Challenge(work, self, latest, measuring)
        own = stretch.with_steps(stretch.steps - measuring)
        training = [] if stretch.last else [Task("learner", self.train, (run.carried, own, 1))]
        done, [verdict] = run_together(work, training, [challenge])
        return MeasuredRound(
            latest,
            joining=[
                new for each in done for new in snapshots_of(self, each, before, stretch.steps)
            ],
            answer=latest,
            carry=done[0]["learner"] if done else run.carried,
            gains=verdict.gains,
            welfare=verdict.welfare,
            training_episodes=verdict.episodes + sum(each["episodes"] for each in done),
            last=stretch.last,
        )
