import numpy as np
import pytest

import sparring
from sparring import InputError, Request, Simulator, Target, Tune


def duopoly(first, second, rng):
    price = 12 - first[0] - second[0] + rng.normal()
    return price * first[0], price * second[0]


def response(game, episodes):
    population = [[game.start(player)] for player in range(game.players)]
    target = Target(tuple(np.ones(1) for _ in population))
    return Tune(episodes)(Request(game, 0, target, population, seed=1))


def test_it_finds_a_best_response_within_its_episodes():
    found = response(Simulator(duopoly, [[1], [2]], bounds=[(0, 12)]), 1000)
    assert found.strategy == pytest.approx([5], abs=0.15)
    assert found.episodes == 1000


def test_it_tunes_twenty_numbers():
    best = np.linspace(-3, 3, 20)

    def distance(first, second, rng):
        return rng.normal() - ((first - best) ** 2).sum(), 0.0

    found = response(Simulator(distance, [np.zeros(20)] * 2, bounds=[(-5, 5)] * 20), 4000)
    assert ((found.strategy - best) ** 2).sum() < 0.05 * (best**2).sum()


def test_it_leaves_a_local_peak_for_the_edge_of_a_cliff():
    def cliff(first, second):
        return max(0.5 - abs(first[0] - 0.1), first[0] * (0.6 < first[0] < 0.8)), 0.0

    found = response(Simulator(cliff, [[0.1], [0.1]], bounds=[(0, 1)]), 1500)
    assert 0.75 < found.strategy[0] < 0.8


def test_a_simulator_with_bounds_needs_no_oracle():
    game = Simulator(duopoly, [1, 9], bounds=[(0, 12)], gain_episodes=50)
    result = sparring.run(game, oracle=Tune(episodes=400), iterations=6, samples=300)
    assert sparring.run(game, iterations=0, samples=1).settings["oracle"] == "tune"
    for mixture, population in zip(result.mixtures, result.population, strict=True):
        assert mixture @ np.array(population) == pytest.approx([4], abs=0.5)


def test_bounds_follow_roles_by_name_and_survive_a_resume(tmp_path):
    def greedy(*strategies):
        return [numbers.sum() for numbers in strategies]

    bounds = {"small": [(0, 1)], "large": [(0, 5), (0, 6)]}
    game = Simulator(greedy, [[0, 0], [0], [0]], bounds=bounds, gain_episodes=2)
    options = {"oracle": "tune(episodes=400)", "samples": 1, "roles": "large,small,small"}
    sparring.run(game, iterations=1, out=tmp_path, **options)
    result = sparring.resume(tmp_path, game=game, iterations=2)
    best = [max(numbers.sum() for numbers in own) for own in result.population]
    assert best == pytest.approx([11, 1, 1], abs=0.1)
    with pytest.raises(InputError, match="bounds for each role"):
        sparring.run(game, **options | {"roles": "large,tiny,tiny"})


@pytest.mark.parametrize("bounds", [[], (0, 1), [(1, 0)], [(0, np.inf)], [(0, "x")], [(5, 6)]])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(InputError, match="bounds"):
        Simulator(duopoly, [[1], [2]], bounds=bounds)


def test_it_refuses_a_game_without_bounds():
    with pytest.raises(InputError, match="bounds="):
        sparring.run(Simulator(duopoly, [[1], [2]]), oracle="tune")
