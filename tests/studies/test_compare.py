import csv
import json

import numpy as np
import pyspiel
import pytest
from scipy import stats
from support.small_games import Pennies

import sparring
from sparring.cli.main import execute
from sparring.core.assessment import Assessment
from sparring.core.system.activity import listening
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.studies import metrics
from sparring.studies.compare import ALL_ITERATIONS
from sparring.studies.comparison import file_name
from sparring.studies.comparison_page import comparison_summary

pytestmark = pytest.mark.usefixtures("undrawn")

GAME = np.random.default_rng(0).uniform(-1, 1, (20, 20))
SMALL = {"seeds": 3, "iterations": 4, "start": "random"}


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_each_run_is_the_one_that_run_makes_and_starts_are_shared(tmp_path):
    comparison = sparring.compare(GAME, ["nash", "uniform"], out=tmp_path, seed=7, **SMALL)
    starts = {
        solver: [[names[0] for names in run.strategies] for run in runs]
        for solver, runs in comparison.runs.items()
    }
    assert starts["nash"] == starts["uniform"]
    assert len({tuple(start) for start in starts["nash"]}) == 3
    alone = sparring.run(GAME, "uniform", iterations=4, seed=8, start="random", evaluate=["nash"])
    stored = sparring.read_run(tmp_path / "runs" / "uniform" / "seed-8")
    for ours, theirs in zip(stored.history, alone.history, strict=True):
        assert (ours.target_regret, ours.evaluations) == (theirs.target_regret, theirs.evaluations)


def test_the_summary_is_students_interval_of_the_tidy_history(tmp_path):
    sparring.compare(GAME, ["uniform", "latest"], out=tmp_path, **SMALL)
    history = rows_of(tmp_path / "history.csv")
    assert len(history) == 2 * 3 * 5
    regrets = [row for row in rows_of(tmp_path / "summary.csv") if "regret" in row["measure"]]
    assert {row["measure"] for row in regrets} == {"target_regret", "regret:nash"}
    for row in regrets:
        last = [r for r in history if (r["solver"], r["iteration"]) == (row["solver"], "4")]
        values = [float(r[row["measure"]]) for r in last]
        interval = stats.ttest_1samp(values, 0).confidence_interval()
        assert [float(row["low"]), float(row["high"])] == pytest.approx(interval)


def test_an_interrupted_comparison_goes_on_to_the_same_result(tmp_path):
    def interrupt(activity, done, total):
        if activity == ALL_ITERATIONS and done == 12:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), listening(interrupt):
        sparring.compare(GAME, ["nash", "uniform"], out=tmp_path / "a", **SMALL)
    with pytest.raises(sparring.InputError, match="has not reached iteration 4"):
        sparring.report(tmp_path / "a")
    before = sparring.read_run(tmp_path / "a/runs/nash/seed-0").seconds
    resumed = sparring.compare(GAME, ["nash", "uniform"], out=tmp_path / "a", **SMALL)
    whole = sparring.compare(GAME, ["nash", "uniform"], out=tmp_path / "b", **SMALL)
    assert resumed.runs["nash"][0].seconds == before
    for solver in whole.runs:
        assert np.array_equal(resumed.curve(solver).samples, whole.curve(solver).samples)


def test_a_comparison_can_grow_but_not_change(tmp_path):
    sparring.compare(GAME, ["uniform"], out=tmp_path, seeds=1, iterations=2)
    grown = sparring.compare(
        GAME, ["uniform", sparring.Latest()], out=tmp_path, seeds=2, iterations=3
    )
    assert [grown.curve(solver).samples.shape for solver in ("uniform", "latest")] == [(2, 4)] * 2
    shorter = sparring.compare(GAME, ["uniform"], out=tmp_path, seeds=2, iterations=1)
    assert np.array_equal(shorter.curve("uniform").samples, grown.curve("uniform").samples[:, :2])
    assert shorter.runs["uniform"][0].iterations == 3
    record = (tmp_path / "comparison.json").read_text()
    for solver, message in (("uniform", "another game"), ("nash", "other solvers")):
        with pytest.raises(sparring.InputError, match=message):
            sparring.compare(-GAME, [solver], out=tmp_path, seeds=2, iterations=3)
    assert (tmp_path / "comparison.json").read_text() == record


def test_a_run_that_ends_early_keeps_its_last_values(tmp_path):
    comparison = sparring.compare(
        "closed_game", ["nash", "uniform"], out=tmp_path, seeds=2, iterations=6
    )
    assert comparison.runs["nash"][0].iterations == 2
    assert comparison.curve("nash").mean == pytest.approx([2, 10, 0, 0, 0, 0, 0])
    assert comparison.final("nash", metrics.evaluated("nash")).mean == pytest.approx(0)
    notes = " ".join(map(str, comparison_summary(comparison)))
    assert "nash is clearly lowest" in notes
    assert "Every seed gave the same runs" in notes
    assert "ended early" in notes


def test_a_run_that_ends_just_past_an_equilibrium_keeps_the_equilibrium(tmp_path):
    ties = [[-1, -1, 1], [0, -1, 0], [0, 0, 0]]
    comparison = sparring.compare(ties, ["nash"], out=tmp_path, start="3", seeds=1, iterations=4)
    assert [line.target_regret for line in comparison.runs["nash"][0].history] == [1, 0, 1]
    assert comparison.curve("nash").mean == pytest.approx([1, 0, 0, 0, 0])


def test_equal_solvers_are_not_told_apart(tmp_path):
    comparison = sparring.compare(GAME, {"a": "uniform", "b": "uniform"}, out=tmp_path, **SMALL)
    assert "a is lowest, but not clearly below b" in " ".join(
        map(str, comparison_summary(comparison))
    )


def test_names_stay_text_and_stay_inside_the_directory(tmp_path):
    names = ["=1+1", "../../up", "A", "a", "日本"]
    out = tmp_path / "out"
    sparring.compare(GAME, dict.fromkeys(names, "uniform"), out=out, seeds=1, iterations=1)
    assert list(tmp_path.iterdir()) == [out]
    assert (
        len({file_name(name).lower() for name in names}) == len(list((out / "runs").iterdir())) == 5
    )
    assert rows_of(out / "history.csv")[0]["solver"] == "'=1+1"


@pytest.mark.parametrize(
    ("solvers", "settings", "message"),
    [
        ([], {}, "no solvers"),
        (["nash", "nash"], {}, "given twice"),
        (["nash", "rdd"], {}, "Unknown solver"),
        (["nash"], {"seeds": 0}, "seeds is 0"),
        (["nash"], {"iteration": 3}, 'Did you mean "iterations"'),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, solvers, settings, message):
    with pytest.raises(sparring.InputError, match=message):
        sparring.compare(GAME, solvers, out=tmp_path / "out", **settings)
    assert not (tmp_path / "out").exists()


def test_a_runs_directory_is_refused(tmp_path):
    sparring.run(GAME, "uniform", iterations=1, out=tmp_path)
    with pytest.raises(sparring.InputError, match="already holds a run"):
        sparring.compare(GAME, ["nash"], out=tmp_path)


def test_a_study_file_gives_settings_that_flags_add_to(tmp_path, capsys):
    np.save(tmp_path / "game.npy", GAME)
    study = tmp_path / "study.toml"
    study.write_text('game = "game.npy"\nseeds = 2\niterations = 9\n[solvers]\nFP = "uniform"\n')
    words = ["compare", str(study), "--solver", "latest", "--iterations", "3", "--evaluate", "none"]
    assert execute([*words, "--out", str(tmp_path / "out"), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["seeds"], printed["iterations"]) == ([0, 1], 3)
    assert {k: v["evaluations"] for k, v in printed["solvers"].items()} == {"FP": {}, "latest": {}}
    assert "--solver latest --evaluate none" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("game = ", "is not TOML"),
        ('solvers = ["nash"]', "names no game"),
        ('game = "colonel_blotto"\nsolver = ["nash"]', 'Did you mean "solvers"'),
        ('game = "colonel_blotto"\nsolvers = "nash"', "a list of specs"),
        ('game = "colonel_blotto"\nsolvers = [3]', "is not a spec"),
        ('game = "colonel_blotto"\nsolvers = ["nash"]\nseeds = "many"', "whole number"),
        ('game = "colonel_blotto"\nsolvers = ["mix(nash, mine:Solver)"]', "names Python code"),
        ('game = "colonel_blotto"\nsolvers = ["nash"]\nstart = [1.5, 2]', "not text"),
        ('game = "mine:game"\nsolvers = ["nash"]', "names Python code"),
        ('game = "colonel_blotto"\nmethods = ["mine:Method"]', "names Python code"),
    ],
)
def test_a_bad_study_file_is_refused(tmp_path, capsys, text, message):
    (tmp_path / "study.toml").write_text(text)
    assert execute(["compare", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err


def test_the_command_prints_each_mean_with_its_interval(tmp_path, capsys):
    words = (
        "compare colonel_blotto --solver nash --solver uniform --iterations 3 --start random --out"
    )
    assert execute([*words.split(), str(tmp_path)]) == 0
    runs = [sparring.read_run(path) for path in (tmp_path / "runs/uniform").iterdir()]
    mean = np.mean([run.history[-1].target_regret for run in runs])
    [line] = (line for line in capsys.readouterr().out.splitlines() if line.startswith("uniform"))
    assert len(runs) == 5
    assert line.split()[1:3] == [f"{mean:.3g}", "±"]


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ("{", "damaged"),
        ('{"format": 1, "solvers": [], "seeds": [0], "iterations": 1}', "damaged"),
        ('{"format": 99}', "Upgrade Sparring"),
    ],
)
def test_a_record_that_cannot_be_understood_is_refused(tmp_path, record, message):
    (tmp_path / "comparison.json").write_text(record)
    with pytest.raises(sparring.InputError, match=message):
        sparring.report(tmp_path)


def test_methods_and_solvers_meet_at_equal_steps_and_go_on_to_more(tmp_path, capsys):
    words = "compare kuhn_poker --method selfplay --solver nash --seeds 1 --samples 50 --out"
    assert execute([*words.split(), str(tmp_path), "--steps", "6000"]) == 0
    assert "nash learns its responses (dqn) and samples its payoffs (50" in capsys.readouterr().out
    before = sparring.read_run(tmp_path / "runs/selfplay/seed-0").history
    assert execute([*words.split(), str(tmp_path), "--steps", "9000", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (list(printed["methods"]), printed["steps"]) == (["selfplay"], 9000)
    for entrant in printed["solvers"].values():
        run = sparring.read_run(entrant["runs"][0])
        assert (entrant["regret"]["mean"], entrant["evaluations"]) == (run.regret, {})
        assert entrant["steps"]["mean"] == pytest.approx(9000, rel=0.02)
    assert run.history[: len(before)] == before
    assert (tmp_path / "figures/regret-steps.svg").exists()
    page = sparring.report(run.directory).read_text()
    assert "run kuhn_poker --method selfplay --steps 9000 --seed 0 --out" in page


def test_a_weak_learner_does_not_win_in_a_large_game(tmp_path):
    game = OpenSpielGame(pyspiel.load_game("dark_hex(board_size=2)"))
    comparison = sparring.compare(
        game,
        methods={"idle": sparring.PSRO(oracle=lambda request: "uniform")},
        iterations=1,
        samples=10,
        seeds=1,
        out=tmp_path,
    )
    assert comparison.final("idle", metrics.ANSWER).mean < 0.3
    assert comparison.final("idle").mean == pytest.approx(sparring.evaluate(game, "uniform").regret)
    assert comparison.to_json()["regret_kind"] == "exact"


def test_every_entrant_gets_an_audit_of_the_same_size(tmp_path, monkeypatch):
    def audit(audit, *others):
        return Assessment((0.5, 0.5), (0.0, 2.0), audit.steps)

    monkeypatch.setattr("sparring.evaluation.audit.run_audit", audit)

    def wasteful(run):
        run.respond(None, run.solve())
        return sparring.Round(target := run.solve(), joining=run.respond(None, target))

    methods = {"psro": "psro", "wasteful": wasteful}
    options = {"oracle": lambda request: "uniform", "samples": 20, "iterations": 2}
    comparison = sparring.compare(Pennies(), methods=methods, seeds=1, out=tmp_path, **options)
    short, long = sorted((runs[0] for runs in comparison.runs.values()), key=lambda run: run.steps)
    assert short.steps < long.steps
    assert short.audit_steps == long.audit_steps == round(long.steps / 5)


def test_two_games_are_not_taken_for_missing_files(tmp_path):
    with pytest.raises(sparring.InputError, match="once for each"):
        sparring.compare(["kuhn_poker", "leduc_poker"], ["nash"], out=tmp_path)
