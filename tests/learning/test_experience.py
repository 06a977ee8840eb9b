import numpy as np
import pytest
from support.environments import Shift
from support.small_games import Fixed, Pennies

from sparring import PettingZooGame
from sparring.core.protocols import UNIFORM
from sparring.learning.experience import Experience, record, sums_ahead
from sparring.learning.networks.layers import Dense
from sparring.learning.replay import Replay
from sparring.learning.scaling import Units

RNG = np.random.default_rng(0)


def lived(game, player, policy, count=2):
    episodes = game.against(player, [[UNIFORM]] * 2, np.zeros((count, 2), int), seed=0)
    return record(episodes, {player: policy}, game.spaces, np.random.default_rng(1))[player]


def test_an_episode_that_is_cut_short_keeps_its_last_observation():
    experience = lived(PettingZooGame(Shift), 1, Fixed(2))
    assert experience.observations[:, 0].tolist() == [0, 1, 2, 3] * 2
    assert experience.rewards.tolist() == [2, 2, 2, 0] * 2
    assert experience.decided.tolist() == experience.continues.tolist() == [1, 1, 1, 0] * 2
    assert Units.of(experience, None).discount < 1


def test_an_episode_that_terminates_has_nothing_after_it():
    experience = lived(PettingZooGame(Shift), 0, Fixed(1))
    assert experience.rewards.tolist() == [6, 6]
    assert experience.decided.all()
    assert not experience.continues.any()
    assert Units.of(experience, None).discount == 1


def test_sums_ahead_agree_with_a_loop():
    terms, decay = RNG.normal(size=70), RNG.random(70) * (RNG.random(70) < 0.9)
    decay[-1], expected = 0, [0.0]
    for term, factor in zip(terms[::-1], decay[::-1], strict=True):
        expected.append(term + factor * expected[-1])
    assert sums_ahead(terms, decay) == pytest.approx(expected[:0:-1])


def test_replay_keeps_the_latest_steps_each_before_its_successor():
    replay, experience = Replay(capacity=10), lived(Pennies(rounds=3), 0, UNIFORM)
    for first in (0, 6, 12):
        replay.add(experience._replace(rewards=first + np.arange(6.0)))
    windows = replay.windows(300, 2, RNG)
    assert set(windows.rewards[0]) == set(range(8, 18))
    assert (np.diff(windows.rewards, axis=0)[0][windows.continues[0]] == 1).all()


def test_a_network_means_the_same_in_and_out_of_a_learners_units():
    experience = lived(PettingZooGame(Shift), 1, UNIFORM)
    units = Units.of(experience, None)
    layer = Dense(RNG.normal(size=(1, 4)), RNG.normal(size=4))
    raw = units.scaling.outward(layer)
    scaled = layer(units.scaled(experience).observations)
    assert raw(experience.observations) == pytest.approx(scaled)
    assert units.scaling.inward(raw).biases == pytest.approx(layer.biases)


def test_several_seats_are_recorded_from_one_batch():
    game = Pennies(rounds=2)
    seats = record(game.among_learners(3, 0), {0: Fixed(1), 1: Fixed(0)}, game.spaces, RNG)
    assert [seats[i].actions.tolist() for i in (0, 1)] == [[1] * 6, [0] * 6]
    assert [seats[i].rewards.tolist() for i in (0, 1)] == [[-1] * 6, [1] * 6]
    assert Experience.joined(list(seats.values())).continues.tolist() == [True, False] * 6
