import numpy as np
import pytest

from sparring.core.errors import InputError, RunError
from sparring.core.protocols import Game
from sparring.games.simulator.function import FunctionSimulator, Simulator

PROFILE = {"all": {"a": 2, "b": 1}}
ONE_EPISODE = [[1], [2]], np.zeros((1, 2), dtype=int), 0


def test_a_function_is_a_game_whose_episodes_follow_the_seed():
    game = Simulator(lambda x, y, rng: (x - y["bid"], rng.random()), start=[1, {"bid": 2}])
    population, profiles = [[1, 5], [{"bid": 2}]], np.array([[0, 0], [1, 0], [1, 0]])
    payoffs = game.simulate(population, profiles, 7)
    assert isinstance(game, Game)
    assert (game.players, game.start(1)) == (2, {"bid": 2})
    assert payoffs[:, 0].tolist() == [-1, 3, 3]
    assert len(set(payoffs[:, 1])) == 3
    assert (payoffs == game.simulate(population, profiles, 7)).all()
    assert (payoffs != game.simulate(population, profiles, 8)).any()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, y: (0, np.nan), "gave player 2 a payoff of NaN"),
        (lambda x, y: ("1", 0), "gave player 1 a payoff of '1'"),
        (lambda x, y: (True, 0), "gave player 1 a payoff of True"),
        (lambda x, y: (0, 0, 0), "returned 3 payoffs for 2 players"),
        (lambda x, y: None, "not a payoff for each player"),
        (lambda x, y: 1 / 0, r"raised ZeroDivisionError: .*test_simulator.py, line \d+"),
    ],
)
def test_a_game_that_misbehaves_is_reported_with_the_profile(function, message):
    with pytest.raises(RunError, match=rf"On the profile \[1, 2\], .*{message}"):
        Simulator(function, [1, 2]).simulate(*ONE_EPISODE)


@pytest.mark.parametrize(
    ("function", "start", "message"),
    [(lambda x: x, [1, 2], "cannot be called"), (max, 1, "start is"), (3, [1, 2], "a function")],
)
def test_a_game_that_cannot_be_played_is_refused(function, start, message):
    with pytest.raises(InputError, match=message):
        Simulator(function, start)


GROUPS = [
    {"id": 7, "role": "all", "strategy": "b", "count": 1, "payoff": 5},
    {"id": 3, "role": "all", "strategy": "a", "count": 2, "payoff": 2},
]


def by_player(*payoffs):
    return {"players": [{"role": "all", "strategy": s, "payoff": pay} for s, pay in payoffs]}


@pytest.mark.parametrize(
    "function",
    [
        lambda profile: {"all": {"b": np.float32(5), "a": np.array(2), "unplayed": None}},
        lambda profile: by_player(("a", 1), ("b", 5), ("a", 3)),
        lambda profile: {"all": {"a": [1, 3], "b": 5}, "features": {}},
        lambda profile: {"all": [("b", 1, 5), ("a", 2, [1, 3]), ("unplayed", 0, None)]},
        lambda profile: {"symmetry_groups": GROUPS},
        lambda profile: {
            "symmetry_groups": [group | {"payoff": None} for group in GROUPS],
            "observations": [{"symmetry_groups": GROUPS}] * 2,
        },
        lambda configuration, assignment: {
            "all": {"a": assignment["all"].pop("a"), "b": configuration.pop("prize")}
        },
    ],
)
def test_a_function_may_answer_in_any_form_that_egtaonline_reads(function):
    simulator = FunctionSimulator(function, {"prize": 5})
    assert [simulator(PROFILE, 0).payoffs for _ in range(2)] == [[2, 5]] * 2


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ([1, 2], r"not \{role: \{strategy: payoff\}\}"),
        ({"all": {"a": 1}}, 'left out the payoff of "b" in "all"'),
        ({"all": {"a": 1, "b": 10**400}}, "not a finite number"),
        ({"players": [{"role": "all"}]}, '"players" each with'),
        ({"all": [["a", 1, 0], ["b", 1, 0]]}, 'listed 1 of "a" in "all", not 2'),
        ({"all": [["a", "2", 0], ["b", 1, 0]]}, "strategy, count, payoff"),
        ({"all": [["a", 2], ["b", 1]]}, "strategy, count, payoff"),
        ({"all": {"a": [], "b": 1}}, "not a finite number"),
        ({"symmetry_groups": GROUPS[:1]}, 'left out the payoff of "a"'),
        (by_player(("a", 1), ("a", 1), ("b", None)), "a payoff of None"),
        (by_player(("a", 1), ("a", 1), ("b", 1), ("c", 1)), 'nobody plays "c"'),
    ],
)
def test_a_bad_answer_is_reported_with_the_profile(reply, message):
    with pytest.raises(RunError, match=rf"\[all: 2 a, 1 b\].*{message}"):
        FunctionSimulator(lambda profile: reply, {})(PROFILE, 0)
