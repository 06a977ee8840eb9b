import numpy as np
import pytest
from support.environments import Shift
from support.small_games import Pennies

import sparring
from sparring import MLP, PettingZooGame, Spaces, Turn
from sparring.core.protocols import UNIFORM
from sparring.learning.dqn import Replay
from sparring.learning.experience import NetActor, Recorder
from sparring.learning.model import Model
from sparring.learning.net import Net
from sparring.learning.response import Units
from sparring.learning.scaling import Scaling
from sparring.learning.sparse import SparseRows

RNG = np.random.default_rng(0)


def actor(spaces, logits, exploration=0.0):
    model = Model.of(MLP(()), spaces)
    parameters = model.init(spaces.actions, RNG)
    parameters.output.biases[: len(logits)] = logits
    return NetActor(Net.of(model, parameters, Scaling.none(spaces.observation)), (), 0, exploration)


def lived(game, player, logits, count=2, exploration=0.0):
    episodes = game.against(player, [[UNIFORM]] * 2, np.zeros((count, 2), int), seed=0)
    actors = {player: actor(game.spaces[player], logits, exploration)}
    return Recorder(episodes, actors, np.random.default_rng(1)).transitions(player)


def test_an_episode_that_is_cut_short_keeps_its_last_observation():
    played = lived(PettingZooGame(Shift), 1, [0, 0, 50])
    assert played.inputs.dense(1)[:, 0].tolist() == [0, 1, 2, 3] * 2
    assert played.rewards.tolist() == [2, 2, 2, 0] * 2
    assert played.decided.tolist() == played.continues.tolist() == [1, 1, 1, 0] * 2
    assert Units.of(played, None, Model.of(MLP(), Spaces(1, 3))).discount < 1


def test_an_episode_that_terminates_has_nothing_after_it():
    played = lived(PettingZooGame(Shift), 0, [0, 50])
    assert played.rewards.tolist() == [6, 6]
    assert played.decided.all()
    assert not played.continues.any()
    assert Units.of(played, None, Model.of(MLP(), Spaces(1, 3))).discount == 1


def test_actions_are_as_likely_as_their_record_says():
    played = lived(Pennies(rounds=4), 0, np.log([0.9, 0.1]), count=1000, exploration=0.4)
    actions = played.actions.columns
    assert actions.mean() == pytest.approx(0.6 * 0.1 + 0.2, abs=0.02)
    assert np.exp(played.log_probs) == pytest.approx(np.where(actions, 0.26, 0.74))
    assert played.policy.dense(2) == pytest.approx(np.tile([0.9, 0.1], (4000, 1)))


def test_replay_keeps_the_latest_steps_each_before_its_successor():
    replay, played = Replay(capacity=10), lived(Pennies(rounds=3), 0, [0, 0])
    for first in range(0, 60, 6):
        numbers = first + np.arange(6.0)
        marks = SparseRows.of(np.eye(60, dtype="f")[first : first + 6].cumsum(axis=1))
        replay.add(played._replace(rewards=numbers, inputs=marks))
    kept, windows = replay.transitions, replay.windows(300, 2, RNG)
    assert set(kept.rewards[windows[:, 0]]) == set(range(50, 60))
    assert kept.inputs.dense(60).argmax(axis=1).tolist() == list(range(50, 60))
    assert (np.diff(kept.rewards[windows])[kept.continues[windows[:, 0]]] == 1).all()


def test_several_seats_are_recorded_from_one_batch():
    game = Pennies(rounds=2)
    actors = {0: actor(game.spaces[0], [0, 50]), 1: actor(game.spaces[1], [50, 0])}
    collector = Recorder(game.among_learners(3, 0), actors, RNG)
    seats = [collector.transitions(i) for i in (0, 1)]
    assert [each.actions.columns.tolist() for each in seats] == [[1] * 6, [0] * 6]
    assert [each.rewards.tolist() for each in seats] == [[-1] * 6, [1] * 6]
    assert collector.experience().players.tolist() == [0, 0, 0, 1, 1, 1] * 2


class Blind(sparring.Environment):
    """Each player sees nothing, and earns its action. The game changes what it is handed."""

    spaces = (Spaces(0, 3),) * 2

    def begin(self, count, seed):
        return BlindEpisodes(count)


class BlindEpisodes(sparring.Episodes):
    def __init__(self, count):
        rows, self.returns = (
            (np.arange(count), np.zeros((count, 0)), np.ones((count, 3), bool)),
            np.zeros((count, 2)),
        )
        self.waiting = [Turn(player, *rows) for player in (0, 1)]

    def turns(self):
        return self.waiting

    def step(self, actions):
        self.returns, self.waiting = np.array(actions, float).T, []
        for each in actions:
            assert each.dtype == np.int64
            each += 10**6


@pytest.mark.parametrize("options", [{"method": "league"}, {"oracle": "dqn", "samples": 10}])
def test_a_game_may_show_nothing_and_keep_its_actions(options):
    result = sparring.run(Blind(), steps=20_000, audit=0, **options)
    assert result.payoffs == pytest.approx([2, 2], abs=0.5)  # 1 at random
