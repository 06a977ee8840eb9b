import json
import sys
from pathlib import Path

import numpy as np
import pytest

import sparring
from benchmarks.simulated import tuned
from sparring import InputError, RunError, SearchResult
from sparring.studies.search_page import search_page
from sparring.studies.search_summary import search_summary

EXAMPLES = Path(__file__).parents[2] / "examples"


def game_of(*strategies, players=2):
    return {"players": {"all": players}, "strategies": {"all": list(strategies)}}


def near_seven(assignment, rng):
    """Only a player's own number matters, and the best is 7."""
    return {"all": {s: rng.normal() - (s.parameters[0] - 7) ** 2 for s in assignment["all"]}}


def answer(result):
    [name] = result.mixtures["all"]
    return float(name.split("_")[1])


def test_twenty_firms_reach_cournots_equilibrium_under_one_short_name():
    game = tuned.Cournot(20)
    result = sparring.search(game.game, game.simulate, budget=2500, seed=7)
    [name] = result.mixtures["all"]
    assert len(name) <= len("bid_4.762")
    assert game.regret_left(*tuned.mixtures_of(result)) < 0.0005
    assert result.simulations <= 2500
    low, high = result.payoff_intervals["all"]
    assert low < answer(result) * (100 - 20 * answer(result)) < high


def test_an_equilibrium_that_must_be_mixed_is_spread_out_and_merged_for_reading():
    game = tuned.Sales(4)
    result = sparring.search(game.game, game.simulate, budget=5000)
    assert game.regret_left(*tuned.mixtures_of(result)) < 0.6  # any single price leaves over 2
    assert len(result.mixtures["all"]) > 100
    assert len(result.merged_mixtures["all"]) < 8
    assert sum(result.mixtures["all"].values()) == pytest.approx(1)
    assert result.regret_interval[0] <= game.regret(*tuned.mixtures_of(result))
    assert any("Regret at least" in str(block) for block in search_summary(result))


def test_two_roles_tune_their_own_numbers():
    game = tuned.DoubleAuction()
    result = sparring.search(game.game, game.simulate, budget=4000)
    assert game.regret_left(*tuned.mixtures_of(result)) < 0.08


def test_a_fixed_strategy_mixes_with_a_family_of_whole_and_real_numbers():
    def entry(assignment, rng):
        """With the best numbers, entering pays 1 less a half for each rival who enters."""
        rivals = sum(n for name, n in assignment["all"].items() if name != "out") - 1
        payoffs = {"out": 0.0}
        for name in assignment["all"].keys() - {"out"}:
            size, days = name.parameters
            payoffs[name] = 1 - rivals / 2 - 4 * (size - 0.3) ** 2 - abs(days - 6) / 2
        return {"all": payoffs}

    game = game_of("out", "in_{0.0..1.0}_{1..8}", players=6)
    result = sparring.search(game, entry, budget=3000)
    mixture = result.mixtures["all"]
    assert mixture["out"] == pytest.approx(0.6, abs=0.06)
    assert tuned.numbers_in([max(mixture.keys() - {"out"}, key=mixture.get)])[0] == pytest.approx(
        [0.3, 6], abs=0.08
    )
    assert result.deviation_payoffs["all"]["out"] == pytest.approx(0, abs=0.1)


def test_whole_numbers_settle_on_the_two_next_to_the_equilibrium():
    result = sparring.search(
        game_of("bid_{0..30}", players=10), tuned.Cournot(10).simulate, budget=1200
    )
    assert result.mixtures["all"].keys() <= {"bid_9", "bid_10"}
    assert result.mixtures["all"]["bid_9"] > 0.75


def test_the_regret_is_that_of_the_whole_family():
    """The game pays otherwise once the answer is chosen, so only a separate search can see it."""
    calls = iter(range(10**6))

    def shifting(assignment):
        best = 2 if next(calls) < 1500 else 8
        return {"all": {s: -abs(s.parameters[0] - best) for s in assignment["all"]}}

    result = sparring.search(game_of("x_{0.0..10.0}"), shifting, budget=2000)
    assert result.regret == pytest.approx(2 * (8 - answer(result)), rel=0.1)
    assert result.regret_is_lower_bound
    assert not result.confirmed


@pytest.mark.parametrize("budget", [1, 9, 40, 150])
def test_a_tiny_budget_is_kept(budget):
    result = sparring.search(game_of("x_{0.0..10.0}"), near_seven, budget=budget)
    assert result.simulations <= budget
    assert sum(result.mixtures["all"].values()) == pytest.approx(1)
    assert not result.confirmed


def test_a_search_goes_on_after_a_failure_to_the_same_answer(tmp_path):
    left = [500]

    def failing(assignment, rng):
        left[0] -= 1
        if not left[0]:
            raise StopIteration
        return near_seven(assignment, rng)

    game = game_of("x_{0.0..10.0}")
    with pytest.raises(RunError, match="StopIteration"):
        sparring.search(game, failing, budget=800, out=tmp_path)
    assert search_page(tmp_path).sections[0].title == "No result yet"
    resumed = sparring.search(game, failing, budget=800, out=tmp_path)
    assert resumed.new_simulations == resumed.simulations - 499
    assert resumed.equilibria == sparring.search(game, near_seven, budget=800).equilibria


def test_widening_a_range_keeps_the_simulations_and_finds_what_lay_outside(tmp_path):
    narrow = sparring.search(game_of("x_{0.0..5.0}"), near_seven, budget=600, out=tmp_path)
    assert narrow.mixtures == {"all": {"x_5.0": 1.0}}
    game = game_of("x_{0.0..10.0}", "y_{0..3}")
    wide = sparring.search(game, near_seven, budget=1500, out=tmp_path)
    assert wide.simulations - wide.new_simulations == narrow.simulations
    assert answer(wide) == pytest.approx(7, abs=0.1)
    again = sparring.search(game, near_seven, budget=1500, out=tmp_path)
    assert (again.new_simulations, again.equilibria) == (0, wide.equilibria)


def test_a_changed_simulator_is_refused(tmp_path):
    game = game_of("x_{0.0..10.0}")
    sparring.search(game, near_seven, budget=100, out=tmp_path)
    with pytest.raises(InputError, match="has changed"):
        sparring.search(game, lambda assignment, rng: assignment, budget=100, out=tmp_path)


def test_the_report_plots_play_and_payoff_along_each_number(tmp_path):
    result = sparring.search(game_of("x_{0.0..10.0}"), near_seven, budget=2000, out=tmp_path)
    [curve] = result.deviation_curves
    truth = (answer(result) - 7) ** 2 - (np.array(curve["values"]) - 7) ** 2
    assert (abs(curve["gains"] - truth) < 4 * np.array(curve["errors"]) + 1e-9).all()
    assert curve["played"] == [[answer(result), 1.0]]
    stored = SearchResult.from_json(json.loads(json.dumps(result.to_json())))
    assert stored.deviation_curves == result.deviation_curves
    assert b"share played" in search_page(tmp_path).charts[0].files["svg"]


def test_a_program_gets_the_same_answer_on_workers():
    game = json.loads((EXAMPLES / "call_market_family.json").read_text())
    game["configuration"]["days"] = 1
    command = [sys.executable, EXAMPLES / "call_market.py"]
    alone, shared = (
        sparring.search(game, command, budget=400, send_seed=True, workers=workers)
        for workers in (None, 2)
    )
    assert alone.equilibria == shared.equilibria
