"""Searches among many players, and for several equilibria, judged by exact deviation payoffs."""

import sqlite3

import numpy as np
import pytest

import sparring
from benchmarks.simulated.listed import (
    BankRun,
    Duel,
    Entry,
    Lottery,
    LowestUnique,
    Patrols,
    Roads,
    Waves,
)
from sparring.core.layout import Layout
from sparring.methods.search.approach import Approach


def flat(equilibrium):
    return np.array([chance for own in equilibrium.mixtures.values() for chance in own.values()])


def within(value, bounds):
    return bounds[0] - 1e-9 <= value <= bounds[1] + 1e-9


@pytest.mark.parametrize(
    ("game", "most"),
    [
        (Roads(100, 12, 7), 0.015),
        (Roads(1000, 8, 7), 0.02),
        (LowestUnique(), 0.25),
        (Patrols(), 0.08),
    ],
)
def test_many_players_get_a_small_regret_from_few_simulations(game, most):
    result = sparring.search(game.game, game.simulate, budget=2500)
    assert result.simulations <= 2500
    assert game.regret_left(flat(result)) < most
    assert len(result.equilibria) == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_duel_on_a_budget_has_one_equilibrium_that_beats_guessing(seed):
    game = Duel(5, seed)
    result = sparring.search(game.game, game.simulate, budget=2000, seed=seed)
    assert len(result.equilibria) == 1
    assert game.regret_left(flat(result)) < 0.6


@pytest.mark.parametrize("seed", range(3))
def test_a_strategy_is_not_given_up_before_it_could_win_a_lottery(seed):
    game = Lottery(100, (0, 1, 2, 4, 8), prize=200)
    result = sparring.search(game.game, game.simulate, budget=2500, seed=seed)
    assert game.regret_left(flat(result)) < 0.7


def test_an_approach_that_ends_in_flight_answers_with_the_equilibrium_that_it_left():
    game, rng = Waves(seed=0), np.random.default_rng(0)
    layout = Layout(("all",), (100,), (tuple(game.names),))
    approach = Approach(layout, np.full(10, 0.1), seed=0)

    def simulate(counts):
        return np.array([game.mean_payoffs(row, rng) for row in counts])

    while approach.spent < 600:
        approach.advance(simulate)
    approach.target = np.full(10, 0.1)
    approach.advance(simulate)
    assert game.regret_left(approach.target) > 0.2
    assert game.regret_left(approach.answer) < 0.04


def test_every_equilibrium_of_several_gets_an_interval():
    def standards(assignment, rng):
        [(role, users)] = assignment.items()
        return {role: {name: rng.normal(n / 20, 0.5) for name, n in users.items()}}

    game = {"players": {"firms": 100}, "strategies": {"firms": list("abcd")}}
    stable = [e for e in sparring.search(game, standards, budget=2000).equilibria if e.stable]
    assert sorted(flat(each).tolist() for each in stable) == np.eye(4)[::-1].tolist()
    assert all(each.regret_interval for each in stable)


def test_intervals_cover_the_regret_and_the_payoffs():
    covered = []
    for seed in range(12):
        game = Entry(seed=seed)
        result = sparring.search(game.game, game.simulate, budget=500, seed=seed)
        truth = game.deviation_payoffs(flat(result))
        intervals = result.deviation_intervals["all"].values()
        covered.append(
            [
                within(game.regret(flat(result)), result.regret_interval),
                within(60 * truth @ flat(result), result.welfare_interval),
                np.mean(list(map(within, truth, intervals))),
            ]
        )
    assert (np.mean(covered, axis=0) >= [0.9, 0.8, 0.9]).all()


@pytest.mark.parametrize(("players", "options"), [(10, {"samples": 20}), (200, {"budget": 3000})])
def test_a_bank_run_has_two_stable_equilibria_and_a_tipping_point(players, options):
    game = BankRun(players)
    result = sparring.search(game.game, game.simulate, **options)
    stay, run, tipping = result.equilibria
    assert (flat(stay).tolist(), flat(run).tolist()) == ([0, 1], [1, 0])
    assert [each.stable for each in result.equilibria] == [True, True, False]
    assert game.regret_left(flat(tipping)) < 0.15
    assert (stay.basin, run.basin, tipping.basin) == pytest.approx((0.32, 0.68, 0), abs=0.08)
    assert (stay.payoffs["all"], run.payoffs["all"]) == pytest.approx((1.5, 0.4), abs=0.1)
    backward = game.game | {"strategies": {"all": ["s1", "s0"]}}
    assert sparring.search(backward, game.simulate, **options).equilibria == result.equilibria


def bank(assignment, configuration):
    running = assignment["savers"].get("run", 0)
    stay = 1.5 if running <= configuration["reserves"] else 0.0
    features = {"failed": not stay, "queue": {"length": running}, "name": "the bank"}
    return {"savers": {"run": 1 - 0.1 * running, "stay": stay}, "features": features}


SAVERS = {
    "players": {"savers": 6},
    "strategies": {"savers": ["run", "stay"]},
    "configuration": {"reserves": 2},
}


def test_features_are_means_under_each_equilibrium():
    stay, run, tipping = sparring.search(SAVERS, bank, samples=1).equilibria
    assert stay.features == {"failed": 0, "queue.length": 0}
    assert run.feature_intervals == {"failed": (1, 1), "queue.length": (6, 6)}
    assert tipping.features["queue.length"] == pytest.approx(6 * tipping.mixtures["savers"]["run"])


def test_a_threshold_that_moves_a_whole_crowd_is_not_taken_for_a_jackpot():
    def uncertain(assignment, rng):
        return bank(assignment, {"reserves": rng.uniform(20, 40)})

    result = sparring.search(SAVERS | {"players": {"savers": 100}}, uncertain, budget=1500)
    assert result.mixtures["savers"]["stay"] == 1
    assert result.regret_interval[1] < 0.25 * result.welfare


def test_a_sweep_shows_where_an_equilibrium_vanishes_and_keeps_its_simulations(tmp_path):
    options = {"samples": 1, "budget": 300, "out": tmp_path}
    result = sparring.search(SAVERS, bank, sweep={"reserves": np.array([2, 5])}, **options)
    assert [(point.value, len(point.equilibria)) for point in result.sweep] == [(2, 3), (5, 1)]
    assert sparring.search(SAVERS, bank, sweep={"reserves": [2, 5]}, **options).new_simulations == 0


def test_without_a_budget_it_stops_by_itself_and_a_larger_one_goes_on(tmp_path):
    game = Roads(50, 5, 1)
    first = sparring.search(game.game, game.simulate, out=tmp_path)
    assert first.simulations < 10_000
    assert game.regret_left(flat(first)) < 0.01
    more = sparring.search(game.game, game.simulate, budget=2 * first.simulations, out=tmp_path)
    assert more.simulations - more.new_simulations >= 0.7 * first.simulations
    assert (tmp_path / "run.sqlite").stat().st_size < 300_000 + 150 * more.simulations
    journal = sqlite3.connect(tmp_path / "run.sqlite").execute("PRAGMA journal_mode").fetchone()
    assert journal == ("delete",)


def test_many_players_without_noise_get_an_exact_equilibrium():
    def commute(assignment):
        minutes = {"bridge": 10, "tunnel": 16, "ferry": 90, "walk": 99}
        return {"all": {road: -minutes[road] - cars for road, cars in assignment["all"].items()}}

    game = {"players": {"all": 41}, "strategies": {"all": ["bridge", "tunnel", "ferry", "walk"]}}
    result = sparring.search(game, commute, samples=1)
    assert result.mixtures["all"]["bridge"] == pytest.approx(0.5 + 6 / 80)
    assert result.confirmed
