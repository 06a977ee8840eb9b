from types import SimpleNamespace

import numpy as np
import pytest
from support.small_games import Fixed, Pennies

from sparring.api.catalog.sources import find_game
from sparring.core.errors import InputError, RunError
from sparring.core.policy import Spaces
from sparring.core.protocols import UNIFORM, Game
from sparring.games.episodes import Turn


def test_each_episode_is_played_by_the_strategies_of_its_own_profile():
    game = Pennies(rounds=3)
    game.batch = 7
    profiles = np.random.default_rng(0).integers(2, size=(50, 2))
    payoffs = game.simulate([[Fixed(0), Fixed(1)]] * 2, profiles, seed=0)
    assert isinstance(game, Game)
    assert np.array_equal(payoffs[:, 0], np.where(profiles[:, 0] == profiles[:, 1], 3, -3))
    assert np.array_equal(payoffs[:, 1], -payoffs[:, 0])


def test_probabilities_are_drawn_from_by_the_seed():
    game, population = Pennies(rounds=1), [[Fixed(0)], [Fixed([0.8, 0.2]), UNIFORM]]
    profiles = np.repeat([[0, 0], [0, 1]], 5000, axis=0)
    payoffs = game.simulate(population, profiles, seed=1)
    assert payoffs[:, 0].reshape(2, -1).mean(axis=1) == pytest.approx([0.6, 0.0], abs=0.045)
    assert np.array_equal(payoffs, game.simulate(population, profiles, seed=1))
    assert not np.array_equal(payoffs, game.simulate(population, profiles, seed=2))


def test_a_learner_is_asked_only_for_its_own_decisions():
    episodes = Pennies(rounds=2).against(1, [[Fixed(0), Fixed(1)], []], np.eye(2, dtype=int), 0)
    while turns := episodes.turns():
        assert [turn.player for turn in turns] == [1]
        episodes.step([np.zeros(2, int)])
    assert episodes.returns[:, 1].tolist() == [2, -2]


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (object(), "not a policy"),
        (Fixed(2), "illegal action"),
        (Fixed(-1), "illegal action"),
        (Fixed(0.5), "whole numbers"),
        (Fixed([np.nan, 1]), "NaN"),
        (Fixed([0, 0]), "none to any legal action"),
        (Fixed([-1, 2]), "negative probability"),
    ],
)
def test_a_faulty_policy_is_named(strategy, message):
    with pytest.raises(RunError, match=message):
        Pennies().simulate([[strategy], [UNIFORM]], np.zeros((3, 2), int), seed=0)


def test_nan_rewards_and_endless_episodes_stop_the_work():
    population, profiles = [[UNIFORM]] * 2, np.zeros((3, 2), int)
    with pytest.raises(RunError, match="player 1 a reward that is NaN"):
        Pennies(stake=np.nan).simulate(population, profiles, seed=0)
    game = Pennies(rounds=6)
    game.step_limit = 5
    with pytest.raises(RunError, match="not ended after 5 steps"):
        game.simulate(population, profiles, seed=0)


class Plain:
    """An environment and its episodes, with no base class. `fault` spoils what it hands over."""

    spaces = (Spaces(2, 3),)
    batch = 4

    def __init__(self, fault=lambda turn: [turn]):
        self.fault = fault

    def begin(self, count, seed):
        turn = Turn(0, np.arange(count), np.zeros((count, 2)), np.ones((count, 3), bool))
        waiting, returns = [self.fault(turn)], np.zeros((count, 1))

        def step(actions):
            returns[:, 0] = actions[0]
            waiting[0] = []

        return SimpleNamespace(returns=returns, turns=lambda: waiting[0], step=step)


def play(rules):
    return find_game(rules).thing.simulate([[Fixed(2)]], np.zeros((4, 1), int), seed=0)


def test_a_class_with_the_shape_of_an_environment_is_one():
    assert play(Plain()).tolist() == [[2]] * 4
    game = find_game(Plain()).thing
    assert (game.batch, game.perfect_information) == (4, False)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"player": 1}, "Turn.player is 1"),
        ({"episodes": [0, 1, 2, 3]}, "Turn.episodes is a list"),
        ({"episodes": np.ones(4, bool)}, "Turn.episodes has the dtype bool"),
        ({"episodes": np.arange(0)}, "Turn.episodes is empty"),
        ({"episodes": np.array([0, 1, 1, 2])}, "Turn.episodes has a number twice"),
        ({"episodes": np.arange(1, 5)}, "outside the batch"),
        ({"observations": np.zeros(4)}, r"Turn.observations has the shape \(4,\).*\(4, 2\)"),
        ({"observations": np.full((4, 2), np.inf)}, "NaN or infinity"),
        ({"legal": np.ones((4, 3), int)}, "Turn.legal has the dtype int"),
        ({"legal": np.ones((4, 2), bool)}, "Turn.legal has the shape"),
        ({"legal": np.zeros((4, 3), bool)}, "no legal action"),
        (lambda turn: turn, r"turns\(\) returned a Turn"),
        (lambda turn: None, r"turns\(\) returned a NoneType"),
        (lambda turn: [turn, turn], "two turns"),
        (lambda turn: [turn[:3]], "tuple as a turn"),
    ],
)
def test_a_faulty_turn_is_named(fault, message):
    with pytest.raises(RunError, match=message):
        play(Plain(fault if callable(fault) else lambda turn: [turn._replace(**fault)]))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"spaces": Plain.spaces}, "has no begin"),
        ({"begin": Plain().begin}, "has no spaces"),
        ({"begin": Plain().begin, "spaces": Spaces(2, 3)}, "one Spaces for each player"),
        ({"begin": Plain().begin, "spaces": [Spaces((2, 1), 3)]}, r"spaces\[0\].observation"),
        ({"begin": Plain().begin, "spaces": [Spaces(2, 3, shape=(2, 2))]}, r"spaces\[0\].shape"),
        ({"begin": Plain().begin, "spaces": Plain.spaces, "batch": 0}, "batch is 0"),
    ],
)
def test_a_faulty_environment_is_named(members, message):
    with pytest.raises(InputError, match=message):
        play(SimpleNamespace(**members))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"turns": list, "step": print}, "has no returns"),
        ({"turns": list, "returns": np.zeros((4, 1))}, "has no step"),
        ({"turns": list, "step": print, "returns": np.zeros(4)}, r"returns has the shape \(4,\)"),
    ],
)
def test_faulty_episodes_are_named(members, message):
    with pytest.raises(RunError, match=message):
        play(SimpleNamespace(spaces=Plain.spaces, begin=lambda *_: SimpleNamespace(**members)))
