"""The experiment on bargaining."""

from sparring.studies.metrics import TARGET, WELFARE
from sparring.studies.paper import views
from sparring.studies.paper.claims import Claim, Score, welfare_of
from sparring.studies.paper.experiment import DO, FP, PAPER, Experiment, Size, UnitCosts, solvers
from sparring.studies.study import Study

_CORRELATED = {"MWCCE": "mwcce", "MGCCE": "mgcce"}
_CONCEPTS = {"Max SW": "max_welfare", "Nash": "nash", "Uniform": "uniform", **_CORRELATED}
_DEVIATIONS = dict(zip(_CONCEPTS, ("0.60", "1.14", "1.40", "0.73", "1.05"), strict=True))

BARGAINING = Experiment(
    "bargaining",
    "Social welfare in bargaining",
    "Five solution concepts in the last empirical game of each solver, with λ = 0.3. Max SW is "
    "the pure profile of the highest welfare.",
    {
        "Bargaining": Study(
            "bargaining_lewis",
            solvers(0.3, DO, FP) | _CORRELATED,
            oracle="dqn(episodes={episodes})",
            samples=1000,
            evaluate=(),
        )
    },
    full=Size(iterations=30, seeds=5, episodes=10_000),
    quick=Size(iterations=10, seeds=2, episodes=1000),
    cost=UnitCosts(iteration=0.4, episode=1.5e-4, profile=2e-2),
    scores=[TARGET, WELFARE],
    views=[views.welfare("Welfare of five solution concepts", _CONCEPTS)],
    claims=[
        Claim(
            f"{name} has the highest welfare under RRD",
            f"plotted only; under RRD its deviation is {_DEVIATIONS[name]}",
            [Score(rival, welfare_of(concept)) for rival in (DO, FP, *_CORRELATED)],
            [Score(PAPER, welfare_of(concept))],
        )
        for name, concept in _CONCEPTS.items()
    ],
)
