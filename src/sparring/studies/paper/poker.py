"""The experiments on Leduc poker. Those on two players share runs wherever they share a solver."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from sparring.studies import figures
from sparring.studies.metrics import EPISODES, SAVED, SECONDS, SOLVER_STEPS, TARGET, evaluated
from sparring.studies.paper import views
from sparring.studies.paper.claims import Claim, Score, last, mean, third
from sparring.studies.paper.experiment import (
    DEFAULT,
    DO,
    FP,
    PAPER,
    PRD,
    Experiment,
    Size,
    UnitCosts,
    paper_rrd,
    solvers,
)
from sparring.studies.study import Study

_LAST_ITERATE, _QRE, _ALL_PROFILES = "RRD (last iterate)", "QRE", "RRD (paper), no BPS"
_FIXED_STEPS = {f"RD, {n:,} steps": f"rd({n}, iterate=average)" for n in (3_000, 10_000, 30_000)}
_SWEEP = {t: PAPER if t == 0.35 else f"RRD, λ = {t}" for t in (0, 0.08, 0.2, 0.35, 0.5, 0.6)}
_MAIN = (PAPER, DEFAULT, DO, FP, PRD)

_BY_NASH, _BY_RRD = evaluated("nash", "Nash"), evaluated(paper_rrd(0.35), PAPER)
_DQN = Study("leduc_poker", solvers(0.35), oracle="dqn(episodes={episodes})", samples=1000)
_on_leduc = partial(
    Experiment,
    full=Size(iterations=100, seeds=5, episodes=10_000),
    quick=Size(iterations=10, seeds=2, episodes=3000),
    cost=UnitCosts(iteration=0.1, episode=3e-5, profile=1e-3),
)


def _leduc(chosen: Mapping[str, str]) -> dict[str, Study]:
    return {"Leduc": replace(_DQN, solvers=chosen, evaluate=("nash", paper_rrd(0.35)))}


def _final(*names: str | tuple[str, ...]) -> list[Score]:
    return [Score(name, last()) for name in names]


def _at(*values: float) -> dict[int, float]:
    return dict(zip((10, 20, 50, 100), values, strict=True))


LEDUC = _on_leduc(
    "leduc",
    "Two-player Leduc poker",
    "RRD with λ = 0.35 against the other solvers. Claims are judged at the last iteration.",
    _leduc(
        solvers(0.35, DO, FP, PRD)
        | {_LAST_ITERATE: "rrd(threshold=0.35, iterate=last, step=0.001)", **_FIXED_STEPS}
    ),
    scores=[TARGET, _BY_RRD],
    views=[
        views.curves("Two-player Leduc poker, with DQN responses", _MAIN),
        views.curves("Ways to stop the dynamics", (PAPER, DEFAULT, _LAST_ITERATE, *_FIXED_STEPS)),
        views.curves("All scored by the paper's RRD", _MAIN, _BY_RRD),
        views.curves("Regret by time", _MAIN, cost=SECONDS),
        views.curves("Regret by episodes", _MAIN, cost=EPISODES),
        views.of_run(f"Empirical game: {PAPER}", figures.payoff_map, PAPER),
        views.of_run(f"Target weights: {PAPER}", figures.weights_map, PAPER),
        views.of_run(f"Target weights: {DO}", figures.weights_map, DO),
        views.beside_paper(
            "The target's regret in the authors' published curves, and in ours.",
            {
                PAPER: _at(2.32, 1.33, 1.08, 0.94),
                DO: _at(2.72, 1.89, 1.45, 1.20),
                FP: _at(2.58, 1.97, 1.47, 1.31),
                PRD: _at(2.93, 1.83, 1.31, 1.12),
            },
        ),
    ],
    claims=[
        Claim("RRD beats double oracle", "0.94 against 1.20", _final(PAPER), _final(DO)),
        Claim("RRD beats fictitious play", "0.94 against 1.31", _final(PAPER), _final(FP)),
        Claim("RRD beats PRD", "0.94 against 1.12", _final(PAPER), _final(PRD)),
        Claim(
            "A threshold beats the best fixed number of steps",
            "plotted only",
            _final(PAPER),
            _final(tuple(_FIXED_STEPS)),
        ),
        Claim(
            "Scored by one solver, RRD beats double oracle and PRD",
            "plotted only",
            [Score(PAPER, last(_BY_RRD))],
            [Score(name, last(_BY_RRD)) for name in (DO, PRD)],
        ),
    ],
)

THRESHOLDS = _on_leduc(
    "thresholds",
    "The threshold λ, and the steps that it takes",
    "λ from 0 to 0.6 in two-player Leduc. The dynamics take from 10,000 to 100,000 steps.",
    _leduc(solvers(0.35, DO) | {name: paper_rrd(t) for t, name in _SWEEP.items()}),
    scores=[TARGET],
    views=[
        views.sweep("Regret by threshold", _SWEEP, beside=(DEFAULT, DO)),
        views.curves(
            "Steps to reach the threshold", (PAPER, _SWEEP[0.2], _SWEEP[0.08]), SOLVER_STEPS
        ),
    ],
    claims=[
        Claim(
            "Every λ beats double oracle",
            "0.94 to 1.08 against 1.20",
            _final(*_SWEEP.values()),
            _final(DO),
        ),
        Claim(
            "Too little and too much regularisation both hurt",
            "0.94 at λ = 0.35, against 1.04 at 0.08 and 1.08 at 0.5",
            _final(PAPER),
            _final(_SWEEP[0], _SWEEP[0.6]),
        ),
        Claim(
            "The dynamics need the most steps in the middle of a run",
            "plotted only",
            [
                Score(PAPER, third(SOLVER_STEPS, i), label=f"{w} third")
                for i, w in ((0, "first"), (2, "last"))
            ],
            [Score(PAPER, third(SOLVER_STEPS, 1), label="middle third")],
        ),
    ],
)

TARGET_REGRET = _on_leduc(
    "target_regret",
    "The full-game regret of RRD's profile and of Nash",
    "Both are found in the same empirical games of two-player Leduc. Claims are judged by the "
    "mean over iterations.",
    _leduc(solvers(0.35, DO)),
    scores=[_BY_RRD, _BY_NASH],
    views=[
        views.regrets(f"Runs driven by {PAPER}", PAPER, [_BY_RRD, _BY_NASH]),
        views.regrets("Runs driven by Nash", DO, [_BY_RRD, _BY_NASH]),
        views.regrets(f"Runs driven by {DEFAULT}", DEFAULT, [_BY_RRD, _BY_NASH, TARGET]),
    ],
    claims=[
        Claim(
            f"In runs driven by {name}, RRD's profile has less regret than Nash",
            "plotted only",
            [Score(driver, mean(_BY_RRD), label="RRD's profile")],
            [Score(driver, mean(_BY_NASH), label="Nash")],
        )
        for name, driver in (("RRD", PAPER), ("Nash", DO))
    ],
)

QRE = _on_leduc(
    "qre",
    "QRE as the solver",
    "The logit equilibrium at RRD's threshold, 0.35, in two-player Leduc.",
    _leduc(solvers(0.35, DO) | {_QRE: "qre(threshold=0.35)"}),
    scores=[TARGET],
    views=[views.curves("QRE and RRD at one threshold", (PAPER, DEFAULT, DO, _QRE))],
    claims=[
        Claim("QRE beats double oracle", "0.98 against 1.20", _final(_QRE), _final(DO)),
        Claim("QRE ends a little above RRD", "0.94 against 0.98", _final(PAPER), _final(_QRE)),
    ],
)

_THREE = replace(_DQN, game="leduc_poker(players=3)", evaluate=())
_THREE_SOLVERS = (PAPER, DEFAULT, DO, FP, _ALL_PROFILES)

THREE_PLAYERS = Experiment(
    "leduc_three",
    "Three-player Leduc poker with BPS",
    "RRD with λ = 0.6 on the support of the equilibrium that backward profile search confirms. "
    "For contrast, the same RRD and fictitious play are also run on all the profiles.",
    {
        "BPS": replace(_THREE, solvers=solvers(0.6, DO), profiles="bps"),
        "All profiles": replace(
            _THREE, solvers={FP: "uniform", _ALL_PROFILES: paper_rrd(0.6)}, profiles="all"
        ),
    },
    full=Size(iterations=50, seeds=3, episodes=10_000),
    quick=Size(iterations=10, seeds=1, episodes=3000),
    cost=UnitCosts(iteration=0.4, episode=3e-5, profile=1e-3, players=3),
    scores=[TARGET, SAVED],
    views=[
        views.curves("Three-player Leduc", _THREE_SOLVERS),
        views.curves("Regret by episodes", _THREE_SOLVERS, cost=EPISODES),
        views.savings(
            PAPER,
            {10: "12.0%", 20: "11.1%", 30: "7.5%", 40: "8.8%", 50: "11.7%"},
            "At 20, 30 and 50 strategies, the paper's own counts of profiles would give 11.3%, "
            "8.6% and 10.2%.",
        ),
    ],
    claims=[
        Claim(
            "With BPS, RRD still beats double oracle",
            "RRD is at 2.99 at iteration 23",
            _final(PAPER),
            _final(DO),
        ),
        Claim(
            "BPS saves at least 7.5% of the profiles",
            "7.5% to 12.0%",
            [7.5],
            [Score(PAPER, last(SAVED), label="percent saved")],
        ),
    ],
)
