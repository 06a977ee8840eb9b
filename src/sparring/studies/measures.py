"""The numbers that can be read off each iteration of a run."""

from collections.abc import Callable
from dataclasses import dataclass

from sparring.loop.records import Iteration


@dataclass(frozen=True)
class Measure:
    """`key` names it in CSV and JSON, and `label` in tables and on axes."""

    key: str
    label: str
    read: Callable[[Iteration], float]


TARGET = Measure("target_regret", "Regret of the target", lambda line: line.target_regret)
EMPIRICAL = Measure("empirical_regret", "Empirical regret", lambda line: line.empirical_regret)
WELFARE = Measure("welfare", "Welfare", lambda line: line.welfare)
STEPS = Measure("solver_steps", "Solver steps", lambda line: line.solver_steps)
CONVERGED = Measure("converged", "Converged", lambda line: int(line.converged))
ITERATION = Measure("iteration", "Iteration", lambda line: line.iteration)
SECONDS = Measure("seconds", "Seconds", lambda line: line.seconds)
EPISODES = Measure("all_episodes", "Episodes", lambda line: line.episodes + line.training_episodes)
PROFILES = Measure("profiles_evaluated", "Profiles evaluated", lambda line: line.profiles_evaluated)
ALL_PROFILES = Measure("profiles_total", "Profiles in all", lambda line: line.profiles_total)
SAVED = Measure(
    "profiles_saved",
    "Profiles saved (%)",
    lambda line: 100 * (1 - line.profiles_evaluated / line.profiles_total),
)


def evaluated(solver: str, name: str | None = None) -> Measure:
    """The full-game regret of an evaluation solver's answer, shown under `name` if given."""
    label = f"Regret under {name or solver}"
    return Measure(f"regret:{solver}", label, lambda line: line.evaluations[solver])
