"""Runs in which seats share roles."""

from functools import partial

import numpy as np
import pytest
from support.tables import regret_by_enumeration

import sparring
from benchmarks.roles import RANDOM, SealedBids, regret, regret_left
from sparring.core.errors import InputError

ROADS = np.array([1.0, 2.0, 3.0])


def commute(*roads):
    """A road costs its length times the share of the other drivers who take it, and a toll."""
    loads = np.bincount(roads, minlength=3)[list(roads)] - 1
    return -ROADS[list(roads)] * (0.1 + loads / (len(roads) - 1))


def costs_against(result_or_request, mixtures):
    shares = np.bincount(result_or_request.population[0], mixtures[0], 3)
    return ROADS * (0.1 + shares), shares


def best_road(request):
    return int(costs_against(request, request.target.mixtures)[0].argmin())


def drivers(players):
    return sparring.Simulator(commute, [0] * players, gain_episodes=20)


@pytest.mark.parametrize(
    ("players", "profiles"),
    [(2, "all"), (4, "all"), (9, "all"), (2, "bps"), (9, "bps"), (3, "adaptive"), (200, None)],
)
def test_drivers_find_the_equilibrium_by_each_way_of_measuring(players, profiles):
    options = {"profiles": profiles, "samples": 1, "iterations": 9}
    result = sparring.run(drivers(players), "nash", best_road, symmetric=True, **options)
    costs, shares = costs_against(result, result.mixtures)
    assert shares @ costs - costs.min() < 0.01
    assert result.profiles_total == (players + 2) * (players + 1) // 2
    assert len(result.mixtures) == len(result.population) == players
    assert result.history[-1].welfare == pytest.approx(-players * shares @ costs, rel=0.01)


@pytest.mark.parametrize(
    "solver", ["rrd", "qre", "prd(steps=50)", "uniform", "latest", "mix(nash, uniform)"]
)
def test_one_response_is_asked_for_each_role(solver):
    asked = []

    def oracle(request):
        asked.append((request.player, request.seats))
        return request.iteration % 3

    roles = ["car", "van", "car", "bus", "van"]
    result = sparring.run(drivers(5), solver, oracle, roles=roles, samples=1, iterations=1)
    assert asked == [(0, (0, 2)), (1, (1, 4)), (3, ())] * 2
    assert result.population[0] is result.population[2]


def test_players_are_dealt_to_the_seats_of_their_role_at_random():
    def first_seat_is_paid(a, b, c, d):
        return 30 * a, 0, 0, 7

    game = sparring.Simulator(first_seat_is_paid, [0] * 4, gain_episodes=3000)
    result = sparring.run(game, "uniform", lambda _: 1, roles="x,x,x,y", iterations=1)
    assert result.history[0].gain == pytest.approx(3 * 10, rel=0.1)
    payoffs = result.empirical_game.deviation_payoffs([np.array([0.5, 0.5])] * 2)
    assert np.concatenate(payoffs) == pytest.approx([0, 10, 7, 7], rel=0.1)


@pytest.mark.parametrize("profiles", ["all", "bps"])
def test_a_table_with_two_roles_is_solved_exactly(profiles):
    payoffs = np.random.default_rng(3).normal(size=(3, 3, 4, 3))
    payoffs += payoffs[::-1].swapaxes(1, 3)
    result = sparring.run(payoffs, "nash", roles="a,b,a", profiles=profiles, iterations=9)
    pairs = zip(result.population, result.mixtures, payoffs.shape[1:], strict=True)
    mixtures = [np.bincount(own, mixture, size) for own, mixture, size in pairs]
    assert regret_by_enumeration(payoffs, mixtures) < 1e-6
    with pytest.raises(InputError, match="not symmetric between players 1 and 2"):
        sparring.run(payoffs, symmetric=True)


def test_a_strategy_of_a_tree_has_a_plan_for_each_seat(tmp_path):
    result = sparring.run("kuhn_poker", "nash", symmetric=True, out=tmp_path / "a")
    assert result.regret < 1e-6
    assert result.payoffs == pytest.approx([-1 / 18, 1 / 18])
    assert sparring.evaluate(tmp_path / "a").regret < 1e-6
    apart = sparring.run("kuhn_poker", "uniform", iterations=1)
    again = sparring.run("kuhn_poker", "nash", symmetric=True, against=[apart, tmp_path / "a"])
    assert again.history[0].target_regret < 1e-6


@pytest.mark.parametrize("samples", [None, 20])
def test_a_resumed_run_equals_an_uninterrupted_one(tmp_path, samples):
    options = {"roles": "a,b,a,a", "profiles": "adaptive(complete=10)", "samples": samples}
    whole = sparring.run("kuhn_poker(players=4)", iterations=4, **options)
    sparring.run("kuhn_poker(players=4)", iterations=3, out=tmp_path / "run", **options)
    resumed = sparring.resume(tmp_path / "run", iterations=4)
    assert [x.target_regret for x in resumed.history] == [x.target_regret for x in whole.history]
    assert whole.regret < whole.history[0].target_regret / 2


def test_the_league_shares_one_network_among_its_bidders():
    game = partial(SealedBids, 4)
    options = {"method": "league(shards=1)", "steps": 60_000, "audit": 5000}
    result = sparring.run(game, symmetric=True, **options)
    assert regret_left(result) < 0.3
    assert all(own is result.population[0] for own in result.population)
    assert len(set(result.closing.gains)) == 1


def test_an_audit_of_one_seat_finds_the_regret_of_all():
    options = {"samples": 1, "iterations": 0, "audit": 40_000, "oracle": "dqn(episodes=20)"}
    result = sparring.run(partial(SealedBids, 10), symmetric=True, **options)
    true = regret(RANDOM, 10)
    assert result.regret_interval[0] < true < 1.5 * result.regret  # a learner finds a lower bound


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"roles": "a,a,b"}, "has 2 seats, and --roles names 3"),
        ({"roles": "a,"}, "Give a name for each seat"),
        ({"roles": [1, 1]}, "Give a name for each seat"),
        ({"roles": "a,a", "symmetric": True}, "Leave out it or --roles"),
        ({"symmetric": True, "method": "lookahead"}, "takes no --symmetric"),
        ({"symmetric": True, "solver": "mwcce", "profiles": "bps"}, "needs a full payoff table"),
    ],
)
def test_roles_that_do_not_fit_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        sparring.run("kuhn_poker", **options)


def test_seats_whose_spaces_differ_are_refused():
    class FirstSeesMore(SealedBids):
        def observation(self, player):
            return super().observation(player) + [0] * (player == 0)

    with pytest.raises(InputError, match=r"Players 1 and 2 .* spaces differ"):
        sparring.run(partial(FirstSeesMore, 3), symmetric=True)


def test_twelve_players_are_measured_near_the_target_unless_told_otherwise():
    def oracle(request):
        return (request.iteration + 1) % 3

    result = sparring.run(drivers(12), oracle=oracle, samples=1, iterations=3)
    assert result.profiles_evaluated < result.profiles_total / 50
    with pytest.raises(InputError, match="--profiles adaptive"):
        sparring.run(drivers(12), oracle=oracle, samples=1, profiles="all")


def test_an_exact_run_of_the_default_evaluates_every_profile_while_they_are_few():
    game, options = "kuhn_poker(players=5)", {"tolerance": 2.0}
    ours, theirs = sparring.run(game, **options), sparring.run(game, profiles="all", **options)
    assert ours.settings["profiles"].startswith("adaptive")
    assert [x.target_regret for x in ours.history] == [x.target_regret for x in theirs.history]
