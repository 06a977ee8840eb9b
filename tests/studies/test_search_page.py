import json
import shutil
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.stats import binom

import sparring
from sparring.cli.main import execute
from sparring.methods.search.result import SearchEquilibrium, SweepPoint
from sparring.runtime.store.search import Simulation
from sparring.studies.search_figures import Figures
from sparring.studies.search_page import search_page
from sparring.studies.search_summary import outcomes
from sparring.studies.search_sweep import sweep_figures

CYCLE = np.array([[0.0, -1, 2], [2, 0, -1], [-1, 2, 0]])


def played(profiles, pay, noise=0.0):
    """A simulation of each profile, in which `pay(role, strategy, profile)` is the mean."""
    rng, simulations = np.random.default_rng(0), []
    for profile in profiles:
        counts = {role: {s: n for s, n in own.items() if n} for role, own in profile.items()}
        payoffs = [pay(r, s, profile) + noise * rng.normal() for r in counts for s in counts[r]]
        simulations.append(Simulation(counts, "choose", 0, payoffs))
    return simulations


def figure_of(name, players, simulations, strategies):
    even = {role: dict.fromkeys(own, 1 / len(own)) for role, own in strategies.items()}
    blocks = Figures(players, [SearchEquilibrium(mixtures=even)], simulations).blocks()
    return next((block for block in blocks if getattr(block, "name", "") == name), None)


def bank(role, strategy, profile):
    """Staying pays 2 unless more than three run, and running pays 1."""
    return 1.0 if strategy == "run" else 2.0 * (profile[role]["run"] <= 3)


def cycle(role, strategy, profile):
    others = np.array([profile[role][name] - (name == strategy) for name in "abc"])
    return CYCLE["abc".index(strategy)] @ others / others.sum()


def test_the_flow_is_exact_where_every_profile_was_simulated():
    profiles = [{"all": {"run": n, "stay": 10 - n}} for n in range(11)]
    flow = figure_of("flow", {"all": 10}, played(profiles, bank), {"all": ["stay", "run"]})
    assert flow.gains == pytest.approx(1 - 2 * binom.cdf(3, 9, flow.shares))
    assert "exact" in flow.caption


@pytest.mark.parametrize("players", [30, 1000])
def test_the_flow_in_a_triangle_is_fitted_to_some_noisy_profiles(players):
    rng = np.random.default_rng(1)
    rows = rng.multinomial(players, rng.dirichlet([0.7] * 3, 150)).tolist()
    profiles = [{"all": dict(zip("abc", row, strict=True))} for row in rows]
    flow = figure_of("flow", {"all": players}, played(profiles, cycle, 0.1), {"all": "abc"})
    corners = np.array([[0, 0], [1, 0], [0.5, 3**0.5 / 2]])
    points = np.stack([*np.meshgrid(flow.x, flow.y), np.ones(flow.regrets.shape)], axis=-1)
    shares = points @ np.linalg.inv(np.column_stack([corners, np.ones(3)]))
    payoffs = shares @ CYCLE.T
    gains = payoffs - (shares * payoffs).sum(axis=-1, keepdims=True)
    inside = shares.min(axis=-1) > -1e-9
    assert flow.velocities[inside] == pytest.approx(((shares * gains) @ corners)[inside], abs=0.03)
    assert flow.regrets[inside] / players == pytest.approx(gains.max(axis=-1)[inside], abs=0.2)
    assert np.isnan(flow.velocities[~inside]).all()
    assert "estimate" in flow.caption
    assert flow.marks[0][:2] == pytest.approx(corners.mean(axis=0))
    assert flow.files["png"]


def test_no_flow_is_drawn_far_from_every_simulation():
    profiles = [{"all": {"run": n, "stay": 100 - n}} for n in range(20)]
    flow = figure_of("flow", {"all": 100}, played(profiles, bank), {"all": ["stay", "run"]})
    assert np.isfinite(flow.gains[flow.shares < 0.3]).all()
    assert np.isnan(flow.gains[flow.shares > 0.5]).all()
    assert "Grey" in flow.caption


def test_two_roles_chase_each_other_in_the_flow_and_in_the_graph():
    def pennies(role, strategy, profile):
        if role == "bank":
            return 0.0
        return profile["seek"][strategy] / -3 if role == "hide" else profile["hide"][strategy] / 2

    profiles = [
        {"bank": {"wait": 1}, "hide": {"a": 2 - n, "b": n}, "seek": {"a": 3 - m, "b": m}}
        for n, m in np.ndindex(3, 4)
    ]
    game = {"bank": 1, "hide": 2, "seek": 3}, played(profiles * 2, pennies)
    strategies = {"hide": "ab", "bank": ["wait"], "seek": "ab"}
    flow, graph = (figure_of(name, *game, strategies) for name in ("flow", "responses"))
    x, y = np.meshgrid(flow.x, flow.y)
    assert flow.velocities[..., 0] == pytest.approx(x * (1 - x) * (1 - 2 * y))
    assert flow.velocities[..., 1] == pytest.approx(y * (1 - y) * (2 * x - 1))
    # The nodes are aa, ab, ba and bb, with the strategy of `hide` first.
    assert set(graph.arrows) == {(0, 2, 0, 0), (2, 3, 1, 0), (3, 1, 0, 0), (1, 0, 1, 0)}
    assert flow.files["png"]
    assert graph.files["png"]


def test_a_response_that_gained_by_luck_is_dashed():
    def pay(role, strategy, profile):
        return 5.0 * (strategy == "b" and profile[role]["a"] > 1)

    rows = [row for row in np.ndindex(5, 5, 5) if sum(row) == 4 and row[2] < 3]
    profiles = [{"all": dict(zip("abc", row, strict=True))} for row in rows]
    graph = figure_of("responses", {"all": 4}, played(profiles * 4, pay, 1.0), {"all": "abc"})
    assert [arrow[:2] for arrow in graph.arrows if not arrow.dashed] == [(0, 1)]
    assert graph.measured == [True, True, False]


def test_a_sweep_joins_each_equilibrium_to_its_own_branch():
    def at(share, stable):
        return SearchEquilibrium(
            mixtures={"all": {"stay": 1 - share, "run": share}},
            features={"lost": 10 * share},
            feature_intervals={"lost": (10 * share - 1, 10 * share + 1)},
            stable=stable,
        )

    sweep = [
        SweepPoint(3, [at(0, True)]),
        SweepPoint(1, [at(0, True), at(1, True), at(0.2, False)]),
        SweepPoint(2, [at(1, True), at(0.9, False), at(0, True)]),
    ]
    lost, share = sweep_figures("reserve", sweep)
    assert {(a.x, a.y, b.x, b.y) for a, b in lost.links} == {
        *((1, 0, 2, 0), (2, 0, 3, 0), (1, 10, 2, 10), (1, 2, 2, 9))
    }
    unstable = [(mark.x, mark.interval) for mark in lost.marks if not mark.stable]
    assert unstable == [(1, (1, 3)), (2, (8, 10))]
    assert (lost.name, share.name) == ("sweep-feature-lost", "sweep-share-all_run")


def test_the_report_leads_with_the_result_and_keeps_names_as_text(tmp_path):
    names = ["<b>$x^$", "../剣\x1b"]

    def crowd(assignment, rng):
        paid = {name: rng.normal() / 9 - count for name, count in assignment["<i>"].items()}
        return {"<i>": paid, "features": dict.fromkeys(["../a", "..\\A"], rng.random())}

    game = {"players": {"<i>": 3}, "strategies": {"<i>": names}, "configuration": {"<u>": 0}}
    result = sparring.search(game, crowd, samples=8, sweep={"<u>": ["<s>"]}, out=tmp_path)
    assert execute(["report", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text()
    assert not any(tag in page for tag in ("<b>", "<i>", "<u>", "<s>"))
    assert outcomes(result)["Welfare"] in unescape(page[: page.index("<img")])
    assert {path.stem for path in (tmp_path / "figures").iterdir()} == {
        *("sweep-feature-a", "sweep-feature-a-2", "sweep-welfare", "sweep-payoff-i"),
        *("deviations-1-1", "flow-1", "responses-1"),
    }
    graph = ElementTree.parse(tmp_path / "figures/responses-1.svg")
    assert {names[0], "../剣\\x1b"} <= {text.text for text in graph.iterfind(".//{*}text")}
    charts = {chart.name: chart for chart in search_page(tmp_path).charts}
    [role] = charts["deviations-1-1"].roles
    assert role.payoffs.tolist() == [result.deviation_payoffs["<i>"][name] for name in names]
    assert role.intervals.tolist() == [[*result.deviation_intervals["<i>"][name]] for name in names]


def test_a_sweep_shows_how_a_familys_numbers_move(tmp_path):
    def aim(assignment, configuration):
        goals = np.array([configuration["goal"], 0.5])
        return {"all": {s: -np.square(s.parameters - goals).sum() for s in assignment["all"]}}

    game = {"players": {"all": 20}, "strategies": {"all": ["{0.0..1.0}_{0.0..1.0}"]}}
    game["configuration"] = {"goal": 0}
    result = sparring.search(game, aim, budget=600, sweep={"goal": [0.2, 0.7]}, out=tmp_path)
    first, second = (c for c in search_page(tmp_path).charts if c.name.startswith("sweep-number"))
    assert [mark.y for mark in first.marks] == pytest.approx([0.2, 0.7], abs=0.05)
    assert [mark.y for mark in second.marks] == pytest.approx([0.5, 0.5], abs=0.05)
    played = result.mixtures["all"].items()
    assert first.marks[0].y == pytest.approx(sum(float(s.split("_")[0]) * p for s, p in played))


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_directory_of_an_earlier_format_says_what_it_holds(tmp_path, version):
    folder = Path(__file__).parents[1] / f"fixtures/format-{version}"
    stored = json.loads((folder / "results.json").read_text())["search"]
    page = sparring.report(shutil.copytree(folder / "search", tmp_path / "a")).read_text()
    assert f"holds {stored['simulations']} simulations, but no result" in page
    assert "run the same search again" in page


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(("calls", "other"), [(0, "b"), (1, "b"), (3, "b"), (60, "b{0.0..1.0}")])
def test_an_interrupted_sweep_says_what_it_holds(tmp_path, calls, other):
    left = list(range(calls))
    game = {"players": {"all": 5}, "strategies": {"all": ["a", other]}, "configuration": {"fee": 0}}

    def failing(assignment):
        left.pop()
        return assignment

    with pytest.raises(sparring.RunError):
        sparring.search(game, failing, sweep={"fee": [1, 2]}, out=tmp_path)
    assert f"holds {calls} simulation" in sparring.report(tmp_path).read_text()


@pytest.mark.usefixtures("undrawn")
def test_a_result_is_not_passed_off_as_that_of_a_later_search(tmp_path):
    def crowd(assignment, configuration):
        return {"all": {s: -n / configuration["room"] for s, n in assignment["all"].items()}}

    game = {"players": {"all": 2}, "strategies": {"all": ["a", "b"]}, "configuration": {"room": 1}}
    sparring.search(game, crowd, samples=1, sweep={"room": [1]}, out=tmp_path)
    assert "Other searches" not in sparring.report(tmp_path).read_text()
    with pytest.raises(sparring.RunError):
        sparring.search(game, crowd, samples=1, sweep={"room": [2, 0]}, out=tmp_path)
    assert "Other searches left" in sparring.report(tmp_path).read_text()
