"""The numbers that can be read off each iteration of a run."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from sparring.methods.loop.records import Iteration

GAIN = "Gain of brief responses"
AT_LEAST = "Regret, at least"


@dataclass(frozen=True)
class Metric:
    """`key` names it in CSV and JSON, and `label` in tables and on axes."""

    key: str
    label: str
    read: Callable[[Iteration], float]
    evaluator: str | None = None
    """The evaluation solver without which a run has no such number."""
    is_regret: bool = False
    """Whether it is a regret in the full game, which in a large game is only a lower bound."""


TARGET = Metric(
    "target_regret", "Regret of the target", lambda line: line.target_regret, is_regret=True
)
ANSWER = Metric(
    "answer_regret", "Regret of the answer", lambda line: line.answer_regret, is_regret=True
)
WELFARE = Metric("welfare", "Welfare", lambda line: line.welfare)
SOLVER_STEPS = Metric("solver_steps", "Solver steps", lambda line: line.solver_steps)
ITERATION = Metric("iteration", "Iteration", lambda line: line.iteration)
STEPS = Metric("steps", "Steps", lambda line: line.steps)
SECONDS = Metric("seconds", "Seconds", lambda line: line.seconds)
EPISODES = Metric("all_episodes", "Episodes", lambda line: line.episodes + line.training_episodes)
PROFILES = Metric("profiles_evaluated", "Profiles evaluated", lambda line: line.profiles_evaluated)
ALL_PROFILES = Metric("profiles_total", "Profiles in all", lambda line: line.profiles_total)
SAVED = Metric(
    "profiles_saved",
    "Profiles saved (%)",
    lambda line: 100 * (1 - line.profiles_evaluated / line.profiles_total),
)


def as_gain(metric: Metric) -> Metric:
    """A metric of regret, under the name that it deserves where brief responses estimate it."""
    under = f" under {metric.evaluator}" if metric.evaluator else ""
    return replace(metric, label=f"{GAIN}{under}")


def evaluated(solver: str, name: str | None = None) -> Metric:
    """The full-game regret of an evaluation solver's answer, shown under `name` if given."""
    label = f"Regret under {name or solver}"
    return Metric(f"regret:{solver}", label, lambda line: line.evaluations[solver], solver, True)
