"""The experiments on payoff matrices, with exact responses."""

from dataclasses import replace
from functools import partial

from sparring.studies import figures
from sparring.studies.metrics import TARGET, evaluated
from sparring.studies.paper import views
from sparring.studies.paper.claims import Claim, Score, mean, scatter
from sparring.studies.paper.experiment import (
    AUTHORS,
    DEFAULT,
    DO,
    FP,
    PAPER,
    PRD,
    Experiment,
    Size,
    UnitCosts,
    authors_rrd,
    solvers,
)
from sparring.studies.study import Study

_MRCP, _FOUR = "MRCP", (PAPER, DEFAULT, DO, FP)
_BY_NASH, _BY_MRCP = evaluated("nash", "Nash"), evaluated("mrcp", "MRCP")
_solvers = partial(solvers, min_steps=1000)  # as in the authors' code for matrices
_AS_THE_AUTHORS = {AUTHORS: authors_rrd(0.5), DEFAULT: "rrd", DO: "nash", FP: "uniform"}

# Each game's name in `population`, the iterations that the paper plots, and its regrets.
_BOARDS = {
    "Hex": ("hex", 20, "0.15 against 0.68 and 0.75 at iteration 20"),
    "Connect Four": ("connect_four", 30, "0.40 against 0.68 and 1.17 at iteration 30"),
    "Misère tic-tac-toe": ("misere_tic_tac_toe", 20, "0 from iteration 13; 0 from 16; 0.95 at 20"),
    "Go": ("go", 30, "0.25 against 0.55 and 1.05 at iteration 30"),
}

_FROM_THE_WORST = Experiment(
    "board_games",
    "Four board games",
    "Each player starts with the three worst strategies, and λ = 0.5. All solvers are scored by "
    "the regret of the empirical game's Nash equilibrium. Claims are judged by its mean over as "
    "many iterations as the paper plots.",
    {
        board: Study(
            f"population(game={game}, {{agents}})",
            _solvers(0.5, DO, FP),
            seeds=1,
            oracle="exact",
            start="worst(3)",
        )
        for board, (game, *_) in _BOARDS.items()
    },
    full=Size(iterations=30, seeds=5, population=400),
    quick=Size(iterations=10, seeds=5, population=40),
    cost=UnitCosts(iteration=0.02, agent=0.15),
    scores=[_BY_NASH, TARGET],
    views=[views.curves(board, _FOUR, _BY_NASH, study=board) for board in _BOARDS],
    claims=[
        Claim(
            f"{board}: RRD converges faster than double oracle and fictitious play",
            published,
            [Score(PAPER, mean(_BY_NASH, until), board)],
            [Score(name, mean(_BY_NASH, until), board) for name in (DO, FP)],
        )
        for board, (_, until, published) in _BOARDS.items()
    ],
)

_SINGLE = {board: f"{board}, single starts" for board in _BOARDS}

BOARD_GAMES = replace(
    _FROM_THE_WORST,
    about="Each game is run in two ways, both with λ = 0.5. In the first, each player starts with "
    "the three worst strategies, and all solvers are scored by the regret of the empirical game's "
    "Nash equilibrium. The second follows the authors' code: each player starts with a single "
    "strategy, and each solver is scored by its own target. The starts of these runs are "
    "random. Claims are judged by the mean regret over as many iterations as the paper plots. "
    "RRD stops its dynamics at a regret of λ, so its own target seldom gets below that.",
    studies={
        **_FROM_THE_WORST.studies,
        **{
            _SINGLE[board]: replace(study, solvers=_AS_THE_AUTHORS, seeds=5, start="random")
            for board, study in _FROM_THE_WORST.studies.items()
        },
    },
    views=[
        *_FROM_THE_WORST.views,
        *(views.curves(name, list(_AS_THE_AUTHORS), study=name) for name in _SINGLE.values()),
    ],
    claims=[
        *_FROM_THE_WORST.claims,
        *(
            Claim(
                f"{board}, by the authors' procedure: RRD converges faster than double oracle and "
                "fictitious play",
                published,
                [Score(AUTHORS, mean(TARGET, until), _SINGLE[board])],
                [Score(name, mean(TARGET, until), _SINGLE[board]) for name in (DO, FP)],
            )
            for board, (_, until, published) in _BOARDS.items()
        ),
    ],
)


def _attack_graph(rrd: str, chosen: dict[str, str], threshold: str) -> Experiment:
    return Experiment(
        "attack_graph",
        "The attack-graph game",
        "A general-sum matrix of DQN strategies. As in the authors' code, each player starts with "
        "a single strategy, and each solver is scored by its own target. The starts of the "
        f"runs are random. {threshold} Claims are judged by the mean regret over iterations.",
        {
            "Attack graph": Study(
                "attack_graph_population({agents})",
                chosen,
                seeds=5,
                oracle="exact",
                start="random",
            )
        },
        full=Size(iterations=30, seeds=5, population=125),
        quick=Size(iterations=10, seeds=5, population=30),
        cost=UnitCosts(iteration=0.03, agent=4.0),
        scores=[TARGET, _BY_NASH],
        views=[
            views.curves("Each solver's own target", list(chosen)),
            views.curves("All scored by Nash", list(chosen), _BY_NASH),
            views.of_run(f"Empirical game: {rrd}", figures.payoff_map, rrd),
        ],
        claims=[
            Claim(
                f"RRD {better} than {rival.lower()}",
                "plotted only",
                [Score(rrd, statistic)],
                [Score(rival, statistic)],
            )
            for better, statistic in (
                ("converges faster", mean()),
                ("strays less from its mean curve", scatter(TARGET)),
            )
            for rival in (DO, FP)
        ],
    )


ATTACK_GRAPH = _attack_graph(
    AUTHORS,
    _AS_THE_AUTHORS,
    "The paper gives no λ. The solver that the authors' script calls had λ = 0.5 when the paper "
    "was written, and so has ours.",
)

FIRST_EDITIONS = (
    _FROM_THE_WORST,
    _attack_graph(
        PAPER,
        _solvers(5, DO, FP),
        "These runs have λ = 5, where the authors had 0.5. Repeat the command below to mend that.",
    ),
)
"""What the folders hold whose record names no edition."""

_KUHN, _RANDOM, _BLOTTO = "Kuhn poker", "Random zero-sum game", "Blotto"


def _mrcp_study(game: str) -> Study:
    chosen = _solvers(0.35, DO, FP, PRD) | {_MRCP: "mrcp"}
    return Study(game, chosen, seeds=4, oracle="exact", start="random", evaluate=("mrcp",))


def _speed(study: str, *names: str) -> list[Score]:
    return [Score(name, mean(_BY_MRCP), study) for name in names]


MRCP = Experiment(
    "mrcp",
    "MRCP as the solver",
    "Random starts in each game, all scored by the regret of the minimum-regret constrained "
    "profile. Claims are judged by its mean over iterations. The paper runs no RRD here; ours has "
    "λ = 0.35.",
    {
        _KUHN: _mrcp_study("kuhn_normal_form"),
        _RANDOM: _mrcp_study("random_zero_sum(strategies=100, seed=0)"),
        _BLOTTO: _mrcp_study("colonel_blotto"),
    },
    full=Size(iterations=40, seeds=4),
    quick=Size(iterations=10, seeds=4),
    cost=UnitCosts(iteration=0.04),
    scores=[_BY_MRCP],
    views=[
        views.by_start(_KUHN, _BY_MRCP),
        *(views.curves(s, (*_FOUR, PRD, _MRCP), _BY_MRCP, study=s) for s in (_RANDOM, _BLOTTO)),
    ],
    claims=[
        Claim(
            "Kuhn poker: MRCP converges faster than double oracle",
            "slightly, in 3 of 4 starts",
            _speed(_KUHN, _MRCP),
            _speed(_KUHN, DO),
        ),
        Claim(
            "Random game: MRCP converges faster than double oracle and fictitious play",
            "plotted only; it varies by start",
            _speed(_RANDOM, _MRCP),
            _speed(_RANDOM, DO, FP),
        ),
        Claim(
            "Blotto: MRCP converges more slowly than double oracle and PRD",
            "stated only",
            _speed(_BLOTTO, DO, PRD),
            _speed(_BLOTTO, _MRCP),
        ),
    ],
)
