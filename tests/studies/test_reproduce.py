import json
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

import sparring
from sparring.api.populations import boards
from sparring.cli.main import execute
from sparring.studies.compare import record_study, run_jobs
from sparring.studies.comparison import read_comparison
from sparring.studies.paper import claims, matrices, poker
from sparring.studies.paper.claims import Claim, ClaimVerdict
from sparring.studies.paper.experiment import AUTHORS, DEFAULT, DO, PAPER, Size, authors_rrd
from sparring.studies.paper.experiments import EXPERIMENTS
from sparring.studies.paper.outcome import (
    RECORD,
    ExperimentResult,
    SizedExperiment,
    read_reproduction,
)
from sparring.studies.paper.pages import experiment_page
from sparring.studies.records import write_record

pytestmark = pytest.mark.usefixtures("undrawn")

STAND_IN = "random_zero_sum(strategies=6)"


def judged(low, high, **options):
    def score(values):
        return claims.Score("solver", lambda comparison, solver: np.array(values, float), "study")

    claim = Claim("", "", [score(low)], [score(each) for each in high])
    return claim.judge({"study": None}, **options).verdict


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        ([1, 5, 9], [[2, 6.1, 9.9]], ClaimVerdict.HOLDS),  # only as pairs: the ranges overlap
        ([2, 6.1, 9.9], [[1, 5, 9]], ClaimVerdict.FAILS),
        ([1, 1, 1], [[3, 0.5, 2]], ClaimVerdict.LEANS_FOR),
        ([3, 0.5, 2], [[1, 1, 1]], ClaimVerdict.LEANS_AGAINST),
        ([1, 2, 3], [[1, 2, 3 + 1e-14]], ClaimVerdict.FAILS),
        ([1, 5, 9], [[2, 6.1, 9.9], [3, 0, 9]], ClaimVerdict.LEANS_AGAINST),
        ([1], [[2]], ClaimVerdict.LEANS_FOR),
    ],
)
def test_a_verdict_follows_the_paired_interval(low, high, verdict):
    assert judged(low, high) == verdict


def test_one_run_decides_where_nothing_is_random():
    assert judged([1], [[2]], certain=True) == ClaimVerdict.HOLDS
    assert judged([2], [[1]], certain=True) == ClaimVerdict.FAILS


@pytest.mark.parametrize("experiment", EXPERIMENTS, ids=lambda each: each.name)
def test_quick_is_smaller_but_for_real(experiment):
    quick, full = experiment.quick.given(), experiment.full.given()
    assert all(quick[name] <= value for name, value in full.items())
    assert quick["iterations"] >= 10
    assert quick.get("population", 30) >= 30
    studies = experiment.sized(experiment.quick).values()
    names = {name for study in studies for name in study.solvers}
    assert DEFAULT in names
    assert names & {PAPER, AUTHORS}
    for study in studies:
        learned = study.game.startswith(("leduc", "bargaining"))
        assert (study.oracle[:3], study.samples) == (("dqn", 1000) if learned else ("exa", None))


@pytest.mark.parametrize("experiment", EXPERIMENTS, ids=lambda each: each.name)
def test_every_claim_and_figure_can_be_computed_from_the_experiments_runs(experiment, tmp_path):
    order = SizedExperiment(experiment, experiment.quick, None, tmp_path)
    for folder, study in order.studies.items():
        small = replace(study, game=STAND_IN, oracle=None, samples=None, seeds=1, iterations=2)
        run_jobs(small.jobs(folder), None, None, lambda: None)
        record_study(small, folder)
    outcome = ExperimentResult(
        order, {n: read_comparison(order.folder(n)) for n in experiment.studies}
    )
    charts = experiment_page(outcome).charts
    assert len({chart.name for chart in charts}) == len(charts) > 0
    assert len(outcome.findings) == len(experiment.claims) > 0
    assert not any("nan" in finding.ours for finding in outcome.findings)


def test_the_users_matrix_is_used_and_the_figures_are_its_runs(tmp_path, capsys):
    np.save(tmp_path / "mine.npy", np.random.default_rng(0).normal(0, 50, (2, 9, 9)))
    words = ["reproduce", "7", "--iterations", "3", "--attack-graph", str(tmp_path / "mine.npy")]
    assert execute([*words, "--out", str(tmp_path / "out"), "--json"]) == 0
    printed = capsys.readouterr()
    assert "Estimated time" in printed.err
    claim = json.loads(printed.out)["experiments"]["attack_graph"]["claims"][0]
    runs = [
        sparring.run(tmp_path / "mine.npy", "nash", iterations=3, start="random", seed=seed)
        for seed in range(5)
    ]
    regrets = [
        [run.history[min(t, run.iterations)].target_regret for t in (1, 2, 3)] for run in runs
    ]
    assert f"{DO}: {np.mean(regrets):.3g} ±" in claim["ours"]
    for name in ("report.html", "attack_graph/report.html", "reproduction.md"):
        page = (tmp_path / "out" / name).read_text()
        assert "The payoffs are those of the file" in page
        assert claim["ours"] in unescape(page)


@pytest.mark.parametrize(
    ("file", "threshold", "starts", "published"),
    [
        (
            "10,4-Blotto.pkl",
            0.35,
            5,
            dict(enumerate([2, 2, 1.87830149, 1.55070408, 1.00529112, 0.63698229])),
        ),
        ("combined_att_graph.pkl", 0.5, 3, {0: 293.14333333, 3: 2.34603175}),
    ],
)
def test_the_authors_procedure_meets_their_curves(shared_data, file, threshold, starts, published):
    """The points are from the curves in Yongzhao Wang's matrix_game_analysis."""
    game, solver = shared_data / "populations" / file, authors_rrd(threshold)
    runs = [
        sparring.run(game, solver, iterations=max(published), start=str(start))
        for start in range(1, starts + 1)
    ]
    for iteration, regret in published.items():
        ours = [run.history[min(iteration, run.iterations)].target_regret for run in runs]
        assert np.mean(ours) == pytest.approx(regret, abs=2e-8)


@pytest.mark.parametrize("first", matrices.FIRST_EDITIONS, ids=lambda each: each.name)
def test_a_folder_of_the_first_edition_is_reported_as_it_is_and_then_extended(first, tmp_path):
    matrix = np.random.default_rng(0).normal(size=(6, 6))
    keys = [board.published_as for board in boards._BOARDS.values()]
    np.savez(tmp_path / "boards.npz", **dict.fromkeys(keys, matrix - matrix.T))
    np.save(tmp_path / "graph.npy", matrix)
    files = {"boards": tmp_path / "boards.npz", "attack_graph": tmp_path / "graph.npy"}
    file, out = str(files.get(first.name, files["boards"])), tmp_path / "out"
    order = SizedExperiment(first, Size(iterations=2), file, out / first.name)
    for folder, study in order.studies.items():
        run_jobs(study.jobs(folder), None, None, lambda: None)
        record_study(study, folder)
    write_record(order.directory / RECORD, name=first.name, size={"iterations": 2}, file=file)
    [outcome] = read_reproduction(out).outcomes
    assert [PAPER in finding.ours for finding in outcome.findings] == [True] * 4
    [outcome] = sparring.reproduce(first.name, iterations=2, out=out, **files).outcomes
    assert sum(AUTHORS in finding.ours for finding in outcome.findings) == 4


def test_experiments_share_runs_and_gather_in_one_report(tmp_path, monkeypatch):
    for experiment in (poker.QRE, poker.TARGET_REGRET):
        exact = replace(experiment.studies["Leduc"], game=STAND_IN, oracle="exact", samples=None)
        monkeypatch.setitem(experiment.studies, "Leduc", exact)
    size, estimates = {"iterations": 2, "seeds": 1, "out": tmp_path}, []
    sparring.reproduce("qre", **size, announce=estimates.append)
    reproduction = sparring.reproduce(3, **size, announce=estimates.append)
    third, fourth = (outcome.results["Leduc"].runs[DO][0] for outcome in reproduction.outcomes)
    assert third.directory.is_relative_to(tmp_path / "target_regret")
    assert third.seconds == fourth.seconds
    assert estimates[0] > estimates[1] == 0
    assert "4. QRE as the solver" in sparring.report(tmp_path).read_text()


def test_an_unfinished_experiment_is_named_and_not_judged(tmp_path):
    order = SizedExperiment(matrices.MRCP, Size(iterations=5), None, tmp_path / "mrcp")
    for folder, study in order.studies.items():
        record_study(study, folder)
    order.record()
    page = sparring.report(tmp_path).read_text()
    assert "is not finished" in page
    assert "sparring reproduce mrcp --iterations 5" in page


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["ledcu"], 'Did you mean "leduc"'),
        (["--seeds", "0"], "seeds is 0"),
        (["attack_graph", "--attack-graph", "missing.pkl"], "missing.pkl"),
        (["--boards", "missing.pkl"], "missing.pkl"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, capsys, words, message):
    assert execute(["reproduce", *words, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_experiments_are_listed(capsys):
    assert execute(["list", "experiments"]) == 0
    listed = capsys.readouterr().out
    assert all(experiment.name in listed for experiment in EXPERIMENTS)
