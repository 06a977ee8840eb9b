import dataclasses
import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from support.roles import role_game, role_games

import sparring
from sparring import InputError, RunError
from sparring.formats.read import read_game
from sparring.runtime.store.search import read_search

GAME = role_game((2, 2), (4, 3), seed=3)
MOST_REPLAYED = 16


class Noisy:
    """Adds noise to a game's payoffs, and counts the calls for each profile."""

    def __init__(self, game=GAME, noise=0.1, fail_after=None):
        self.game, self.noise, self.fail_after = game, noise, fail_after
        self.calls, self.draws = Counter(), []

    def __call__(self, assignment, rng):
        if len(self.draws) == self.fail_after:
            raise OSError("the licence server is down")
        self.calls[key(assignment)] += 1
        self.draws.append(rng.random())
        return {
            role: {name: pay + self.noise * rng.normal() for name, pay in own.items()}
            for role, own in self.game.payoffs(assignment).items()
        }


def key(assignment):
    return json.dumps(assignment, sort_keys=True)


def findings(result):
    return dataclasses.replace(result, seconds=0, new_simulations=0)


def deviations(game, mixtures):
    """The profiles in which at most one player is outside the support."""
    return {
        key(counts)
        for counts in game.assignments()
        if sum(n for r, own in counts.items() for s, n in own.items() if not mixtures[r][s]) <= 1
    }


@settings(max_examples=20)
@given(role_games())
def test_what_is_confirmed_without_noise_is_an_equilibrium_of_the_whole_game(game):
    simulator = Noisy(game, noise=0)
    result = sparring.search(game.description, simulator, samples=1)
    assert result.confirmed
    assert game.regret(result.mixtures) <= 1e-6 * game.scale
    assert result.regret_interval == pytest.approx((0, 0), abs=1e-6 * game.scale)
    assert deviations(game, result.mixtures) <= simulator.calls.keys()
    assert max(simulator.calls.values()) <= 2  # one to choose, and one to check
    assert result.simulations == simulator.calls.total()
    assert result.profiles_evaluated == len(simulator.calls)
    assert result.profiles_total == len(list(game.assignments()))


def test_the_interval_covers_the_true_regret():
    covered = []
    for seed in range(25):
        sizes, shape = [((2,), (4,)), ((2, 1), (3, 2)), ((4,), (3,)), ((3, 2), (2, 2))][seed % 4]
        game = role_game(sizes, shape, seed=seed)
        result = sparring.search(game.description, Noisy(game, 0.5), samples=4, seed=seed)
        low, high = result.regret_interval
        covered.append(low - 1e-9 <= game.regret(result.mixtures) <= high)
    assert np.mean(covered) >= 0.92


def test_the_error_bars_come_from_samples_that_did_not_choose_the_solution(tmp_path):
    game = role_game((2,), (2,), seed=1)
    first = sparring.search(game.description, game.payoffs, samples=8, out=tmp_path)
    with read_search(tmp_path) as store:
        choosing = sum(each.purpose == "choose" for each in store.simulations())
    calls = []

    def changed_at_the_end(assignment):
        calls.append(assignment)
        bonus = {
            "s0": 0,
            "s1": 10 * (len(calls) > choosing),
        }
        [own] = game.payoffs(assignment).values()
        return {"role0": {name: pay + bonus[name] for name, pay in own.items()}}

    second = sparring.search(game.description, changed_at_the_end, samples=8)
    keeping = {"role0": {"s0": 1, "s1": 0}}
    regrets = [
        e.regret for found in (first, second) for e in found.equilibria if e.mixtures == keeping
    ]
    assert regrets == [0, pytest.approx(2 * 10, abs=2)]


def test_by_default_the_samples_follow_the_noise():
    game = role_game((2,), (3,), seed=1)
    quiet, noisy = Noisy(game, noise=0), Noisy(game, noise=0.04)
    sparring.search(game.description, quiet)
    result = sparring.search(game.description, noisy)
    assert max(quiet.calls.values()) <= 128 < max(noisy.calls.values()) < 2000
    assert game.regret(result.mixtures) < 0.01


def test_a_million_profiles_are_searched_from_a_few_thousand():
    names = [f"s{index}" for index in range(11)]
    matchups = np.zeros((11, 11))
    matchups[[3, 6, 9], [6, 9, 3]] = 1, 2, 1  # a cycle, so that no equilibrium is pure
    worth = np.where(matchups.any(axis=1), 0, -0.5)

    def payoffs(own, other):
        return worth + (matchups - matchups.T) @ own / 3 + 0.1 * np.roll(other, 3) / 4

    def simulator(assignment, rng):
        counts = [np.array([own.get(name, 0) for name in names]) for own in assignment.values()]
        means = [payoffs(a, b) for a, b in (counts, counts[::-1])]
        noisy = rng.normal(means, 0.03)
        return {
            role: dict(zip(names, row, strict=True)) for role, row in zip("ab", noisy, strict=True)
        }

    game = {"players": {"a": 4, "b": 4}, "strategies": {"a": names, "b": names}}
    result = sparring.search(game, simulator, samples=4)
    mixtures = [np.array(list(own.values())) for own in result.mixtures.values()]
    expected = [(a, payoffs(3 * a, 4 * b)) for a, b in (mixtures, mixtures[::-1])]
    assert result.confirmed
    assert sum(4 * (row.max() - mixture @ row) for mixture, row in expected) < 0.01 * 4
    assert result.profiles_evaluated < 0.01 * result.profiles_total == 10_020.01


@pytest.mark.parametrize("budget", [1, 30, 150, 600])
def test_a_budget_is_kept_and_what_is_missing_is_listed(budget):
    simulator = Noisy()
    result = sparring.search(GAME.description, simulator, samples=200, budget=budget)
    assert simulator.calls.total() == result.simulations <= budget
    assert not result.confirmed
    assert "budget" in result.reason
    missing = set(map(key, result.missing_profiles))
    assert missing >= deviations(GAME, result.mixtures) - simulator.calls.keys()
    assert not missing & simulator.calls.keys()
    assert (result.regret is None) == (budget <= 30)


def test_a_budget_returns_the_best_candidate_rather_than_the_last():
    steps = []
    whole = sparring.search(GAME.description, Noisy(noise=0), samples=1, callback=steps.append)
    for budget in range(40, whole.simulations, 8):
        steps.clear()
        result = sparring.search(
            GAME.description, Noisy(noise=0), samples=1, budget=budget, callback=steps.append
        )
        if "next step" in (result.reason or ""):
            raced = [GAME.regret(step.mixtures) for step in steps[:-1]]
            assert GAME.regret(result.mixtures) <= min(raced, default=np.inf) + 1e-9


def test_a_failed_search_loses_nothing_and_ends_as_if_it_had_not_failed(tmp_path):
    whole = sparring.search(GAME.description, Noisy(), samples=4)
    broken = Noisy(fail_after=50)
    with pytest.raises(RunError, match=r"On the profile \[role0: .*licence server"):
        sparring.search(GAME.description, broken, samples=4, out=tmp_path)
    for new in (whole.simulations - 50, 0):
        simulator = Noisy()
        result = sparring.search(GAME.description, simulator, samples=4, out=tmp_path)
        assert findings(result) == findings(whole)
        assert result.new_simulations == new
        assert 0 < simulator.calls.total() - new <= MOST_REPLAYED


def test_one_more_strategy_costs_only_what_is_missing(tmp_path):
    before = Noisy()
    sparring.search(GAME.description, before, samples=4, out=tmp_path)
    names = {"role1": ["s2", "s1", "s0"], "role0": ["new", *GAME.strategies["role0"]]}
    larger = dataclasses.replace(GAME, strategies=names)
    after = Noisy(larger)
    result = sparring.search(larger.description, after, samples=4, out=tmp_path)
    assert result.confirmed
    assert list(result.mixtures["role0"]) == names["role0"]
    assert any("new" in profile for profile in after.calls)
    assert len(set(before.draws) & set(after.draws)) <= MOST_REPLAYED
    assert result.new_simulations < result.simulations
    again = sparring.search(GAME.description, Noisy(), samples=4, out=tmp_path)
    assert again.confirmed
    assert again.new_simulations == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"configuration": {"fee": 2}}, '"fee" was 1 and is now 2'),
        ({"configuration": {}}, '"fee" was 1 and is now absent'),
        ({"players": {"role0": 3, "role1": 2}}, '"role0" was 2 and is now 3'),
    ],
)
def test_a_changed_game_is_refused(tmp_path, change, message):
    game = GAME.description | {"configuration": {"fee": 1}}
    sparring.search(game, Noisy(), budget=5, out=tmp_path)
    with pytest.raises(InputError, match=message):
        sparring.search(game | change, Noisy(fail_after=0), out=tmp_path)


def dilemma(temptation, noise, seeded):
    own_luck = np.random.default_rng(round(temptation))

    def pay(assignment, rng):
        means = {"keep": 3.0, "break": temptation, "leave": 0.0}
        return {"all": {name: means[name] + noise * rng.normal() for name in assignment["all"]}}

    return pay if seeded else lambda assignment: pay(assignment, own_luck)


@pytest.mark.parametrize(("noise", "seeded"), [(0, False), (1, True), (0.3, False)])
def test_a_changed_simulator_is_refused_unless_the_user_vouches_for_it(tmp_path, noise, seeded):
    game = {"players": {"all": 2}, "strategies": {"all": ["keep", "break", "leave"]}}
    options = {"samples": 20, "out": tmp_path}
    first = sparring.search(game, dilemma(1, noise, seeded), **options)
    assert findings(sparring.search(game, dilemma(1, noise, seeded), **options)) == findings(first)
    with pytest.raises(InputError, match=r"simulator has changed.*--game-changed"):
        sparring.search(game, dilemma(5, noise, seeded), **options)
    for vouched in (True, False):
        kept = sparring.search(game, dilemma(5, noise, seeded), game_changed=vouched, **options)
        assert kept.new_simulations == 0


def first_price(assignment, rng):
    counts = assignment["all"]
    shares = np.repeat([float(name) for name in counts], list(counts.values()))
    values = rng.random(len(shares))
    winner = np.argmax(values * shares)
    profit = values[winner] * (1 - shares[winner])
    return {"all": {s: profit / n * (float(s) == shares[winner]) for s, n in counts.items()}}


@pytest.mark.parametrize("options", [{"budget": 100}, {"samples": 8}, {"budget": 2000}])
def test_a_rare_win_is_not_taken_for_none(options):
    game = {"players": {"all": 50}, "strategies": {"all": ["1.0", "0.98"]}}
    truth = 50 * 0.02 * 0.98**49 / 51  # the regret of truthful bidding
    for seed in range(4):
        result = sparring.search(game, first_price, seed=seed, **options)
        for each in result.equilibria:
            if each.regret_interval is None:
                assert not each.confirmed
            elif each.mixtures["all"]["1.0"] == 1:
                assert each.regret_interval[1] >= truth


def test_a_directory_in_use_is_refused(tmp_path):
    def second_search(step):
        with pytest.raises(InputError, match="Another process") as refusal:
            sparring.search(GAME.description, Noisy(), out=tmp_path)
        refusals.append(refusal)

    refusals = []
    sparring.search(GAME.description, Noisy(), samples=1, out=tmp_path, callback=second_search)
    assert refusals


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"samples": 0}, "samples is 0"),
        ({"budget": 2.5}, "budget is 2.5"),
        ({"timeout": 0}, "timeout is 0"),
        ({"game": 7}, "Give the path of a JSON file"),
        ({"game": "no-such-game.json"}, "no-such-game.json: It cannot be read"),
        ({"simulator": None}, "Give a function"),
        ({"simulator": "no-such-program --fast"}, "cannot start: not found"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, options, message):
    arguments = {"game": GAME.description, "simulator": Noisy(), "out": tmp_path / "out"}
    with pytest.raises(InputError, match=message):
        sparring.search(**arguments | options)
    assert not (tmp_path / "out").exists()


def test_a_function_is_a_game_for_run_with_an_oracle_of_ones_own(tmp_path):
    def cournot(x, y, rng):
        price = 12 - x - y + rng.normal(0, 0.01)
        return x * price, y * price

    def reply(request):
        other = 1 - request.player
        supplied = request.target.mixtures[other] @ request.population[other]
        return sparring.Response(round((12 - supplied) / 2, 2))

    game = sparring.Simulator(cournot, start=[1.0, 9.0], gain_episodes=20)
    sparring.run(game, "latest", reply, iterations=2, samples=2, out=tmp_path)
    result = sparring.resume(tmp_path, 10, game=game, oracle=reply)
    quantities = [mix @ own for mix, own in zip(result.mixtures, result.population, strict=True)]
    assert quantities == pytest.approx([4, 4], abs=0.02)
    assert result.regret_kind == "estimate"
    with pytest.raises(InputError, match="holds a run, not a search"):
        sparring.search(GAME.description, Noisy(), out=tmp_path)


@pytest.mark.parametrize("name", ["hard_nash", "data_game"])
def test_real_payoffs_are_solved_and_searched(shared_data, name):
    path = shared_data / "egta" / f"{name}.json"
    game = read_game([path]).game
    payoffs = dict(zip(map(tuple, game.profiles.tolist()), game.profile_payoffs, strict=True))

    def look_up(assignment):
        row, columns = payoffs[game.layout.profile(assignment)], game.layout.columns
        return {role: {s: row[columns[role, s]] for s in own} for role, own in assignment.items()}

    found = sparring.search(path, look_up, samples=1)
    searched = [np.array(list(own.values())) for own in found.mixtures.values()]
    for mixtures in (sparring.solve(path).mixtures, searched):
        assert game.regret(mixtures) < 1e-6 * game.payoff_range
