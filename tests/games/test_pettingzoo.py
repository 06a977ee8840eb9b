import sys

import cloudpickle
import numpy as np
import pytest
from gymnasium.spaces import Box, Dict, MultiBinary, MultiDiscrete, Text
from pettingzoo.utils import parallel_to_aec
from support.environments import Darts, Shift
from support.small_games import Fixed

from sparring import InputError, PettingZooGame, RunError
from sparring.core.policy import Spaces
from sparring.core.protocols import UNIFORM

RANDOM = [[UNIFORM]] * 2


def profiles(count):
    return np.zeros((count, 2), int)


@pytest.mark.parametrize("source", [Shift, Shift(), lambda: parallel_to_aec(Shift())])
def test_agents_may_differ_in_their_spaces_and_leave_at_different_times(source):
    game = PettingZooGame(source)
    assert game.spaces == (Spaces(2, 2), Spaces(1, 4))
    assert game.simulate([[Fixed(1)], [Fixed(2)]], profiles(3), 0).tolist() == [[6, 6]] * 3
    episodes = game.against(1, RANDOM, profiles(2), 0)
    while turns := episodes.turns():
        assert turns[0].legal.tolist() == [[True, True, True, False]] * 2
        episodes.step([np.zeros(2, int)])
    assert episodes.truncated(0) is None
    assert episodes.truncated(1).observations.tolist() == [[3], [3]]


def test_random_tic_tac_toe_has_its_known_value():
    payoffs = PettingZooGame("pettingzoo.classic.tictactoe_v3").simulate(RANDOM, profiles(600), 0)
    assert payoffs[:, 0].mean() == pytest.approx(187 / 630, abs=0.11)
    assert np.array_equal(payoffs[:, 0], -payoffs[:, 1])


def test_a_used_environment_and_a_workers_copy_give_the_same_episodes():
    game = PettingZooGame("mpe2.simple_push_v3", max_cycles=3)
    first, other = (game.simulate(RANDOM, profiles(4), seed) for seed in (0, 1))
    assert not np.array_equal(first, other)
    for same in (game, cloudpickle.loads(cloudpickle.dumps(game))):
        assert np.array_equal(same.simulate(RANDOM, profiles(4), 0), first)


def test_continuous_actions_are_stretched_and_clipped_to_their_box():
    game = PettingZooGame(Darts)
    low, high, beyond = (
        game.simulate([[Fixed([throw])], [UNIFORM]], profiles(20), 0)[:, 0] for throw in (-1, 1, 9)
    )
    assert low + high == pytest.approx(np.full(20, -10))
    assert np.array_equal(high, beyond)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda env: 1 / 0, "raised ZeroDivisionError"),
        (lambda env: np.nan, "player 1 a reward that is NaN"),
        (lambda env: setattr(env, "time", np.nan), "player 2 an observation that holds NaN"),
        (lambda env: setattr(env, "limit", None), "not ended after 20 steps"),
    ],
)
def test_a_faulty_environment_stops_the_work(fault, message):
    with pytest.raises(RunError, match=message):
        PettingZooGame(Shift, step_limit=20, fault=fault).simulate(RANDOM, profiles(2), 0)


@pytest.mark.parametrize(
    ("method", "space", "message"),
    [
        ("action_space", MultiDiscrete([200, 200]), "acts in"),
        ("action_space", Text(5), "acts in"),
        ("observation_space", Text(5), "observes"),
    ],
)
def test_an_unsupported_space_is_refused(method, space, message):
    odd = type("Odd", (Shift,), {method: lambda self, agent: space})
    with pytest.raises(InputError, match=f'"early" {message}.*Wrap the environment'):
        PettingZooGame(odd)


class Dials(Darts):
    """Agents are paid ten times their first dial and once their second."""

    def __init__(self, mask=None):
        self.mask = mask

    def action_space(self, agent):
        return MultiDiscrete([2, 3], start=[1, 0])

    def reset(self, seed=None, options=None):
        points, _ = super().reset(seed)
        return points, {agent: {"action_mask": self.mask} for agent in points}

    def step(self, actions):
        assert all(self.action_space(agent).contains(own) for agent, own in actions.items())
        points, _, *rest = super().step({agent: own[:1] for agent, own in actions.items()})
        return points, {agent: own @ [10, 1] for agent, own in actions.items()}, *rest


@pytest.mark.parametrize(
    ("mask", "payoffs"),
    [
        (None, {10, 11, 12, 20, 21, 22}),
        ((np.int8([0, 1]), np.int8([1, 0, 1])), {20, 22}),
        (np.int8([1, 1, 0, 1, 0]), {11, 21}),
    ],
)
def test_an_action_of_several_parts_is_one_choice_among_the_legal_combinations(mask, payoffs):
    game = PettingZooGame(Dials, mask=mask)
    assert set(game.simulate(RANDOM, profiles(40), 0).ravel()) == payoffs


@pytest.mark.parametrize(
    ("space", "shape", "channels_first"),
    [
        (Box(0, 1, (5,)), None, False),
        (Box(0, 1, (3, 3, 2)), (3, 3, 2), False),
        (Box(0, 1, (3, 20, 30)), (3, 20, 30), True),
        (Dict(observation=Box(0, 1, (6, 7, 2)), action_mask=MultiBinary(4)), (6, 7, 2), False),
        (Dict(board=Box(0, 1, (6, 7, 2)), clock=Box(0, 1, (1,))), None, False),
    ],
)
def test_a_board_keeps_its_shape(space, shape, channels_first):
    spaces = PettingZooGame(type("Board", (Shift,), {"observation_space": lambda *_: space})).spaces
    assert (spaces[0].shape, spaces[0].channels_first) == (shape, channels_first)


def test_what_is_missing_is_named(monkeypatch):
    with pytest.raises(InputError, match="Check its name"):
        PettingZooGame("pettingzoo.classic.tictactoe_v99")
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(InputError, match=r"pip install 'sparring\[pettingzoo\]'"):
        PettingZooGame("pettingzoo.classic.tictactoe_v3")
