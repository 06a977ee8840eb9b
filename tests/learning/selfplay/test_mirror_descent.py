import numpy as np
import pytest
from support.small_games import Pennies

import sparring
from sparring import League, Target
from sparring.core.budget import Budget
from sparring.core.jobs import Job
from sparring.core.protocols import UNIFORM
from sparring.evaluation.exact import exact_gains
from sparring.learning.selfplay.rollouts import SelfPlayCollector
from sparring.learning.trainer import Trainer
from sparring.runtime.store.packing import pack, unpack


def test_partners_who_lose_all_by_one_mistake_still_learn_to_score():
    class Tower:
        """Each block must be the one that is shown. The tower falls, or stands after 12 turns."""

        actions = 3

        def __init__(self):
            self.turn, self.height, self.shown, self.fallen = 0, 0, None, False

        def current_player(self):
            return sparring.CHANCE if self.shown is None else self.turn % 2

        def chance_outcomes(self):
            return [(block, 1 / 3) for block in range(3)]

        def legal_actions(self):
            return [0, 1, 2]

        def apply_action(self, action):
            if self.shown is None:
                self.shown = action
                return
            self.height += action == self.shown
            self.fallen = action != self.shown
            self.turn, self.shown = self.turn + 1, None

        def is_terminal(self):
            return self.fallen or self.turn == 12

        def returns(self):
            return [0 if self.fallen else self.height] * 2

        def observation(self, player):
            return [self.shown == block for block in range(3)]

    result = sparring.run(Tower, method=League(shards=1, rounds=2), steps=40_000, audit=0)
    assert result.history[-1].strength["together"][0] > 9

    learner = sparring.MirrorDescent(result.game, League(), 0)
    learner.learn([learner.collector(learner.weights(0), 256, 0)], 0, 0)

    def first_moves_worth(done):
        weights, plan = learner.weights(done)
        plan |= {"trace": 1.0, "exploration": np.zeros(2)}
        rollout = learner.collector((weights, plan), 2000, 1).rollout
        return (plan["bases"] + plan["units"] * rollout.targets[rollout.times == 0]).mean()

    assert first_moves_worth(0) == pytest.approx(1 / (3 - 0.9), abs=0.06)  # Σ 0.9ᵏ / 3ᵏ⁺¹
    assert first_moves_worth(1) == pytest.approx(0, abs=1e-5)


def test_a_pupil_of_long_episodes_is_less_sure_once_it_is_on_its_own(monkeypatch):
    lines, learn = [], sparring.MirrorDescent.learn

    def noted(learner, shards, *progress):
        if report := learn(learner, shards, *progress):
            lines.append((shards[0].imitating, report["entropy"]))
        return report

    def lowest(state):
        return min(state.legal_actions())

    monkeypatch.setattr(sparring.MirrorDescent, "learn", noted)
    method = League(short_episode=0.5, batch=64, imitated=0.1)
    sparring.run("leduc_poker", method=method, start=lowest, steps=30_000, audit=0)
    last_taught = [entropy for taught, entropy in lines if taught][-1]
    assert next(entropy for taught, entropy in lines if not taught) > 2 * last_taught


@pytest.mark.parametrize("name", ["kuhn_poker(players=3)", "tic_tac_toe"])
def test_units_grow_with_the_returns_and_leave_the_values_as_they_were(name):
    game = sparring.run(name, method="selfplay", steps=100, audit=0).game
    learner = sparring.MirrorDescent(game, League(), 0)
    for seed in range(6):
        learner.learn([learner.collector(learner.weights(0), 64, seed)], 0, 0)
    before = learner.collector(learner.weights(0), 64, 9)
    huge = before.rollout._replace(targets=before.rollout.targets * 20)
    overshot = sparring.MirrorDescent(game, League(), 0)  # its targets grow, but not its returns
    overshot.restore(learner.to_arrays())
    overshot.learn([before._replace(rollout=huge)], 0, 0)
    assert (overshot.weights(0)[1]["units"] == before.units).all()
    assert learner.learn([before._replace(rollout=huge, spreads=before.spreads * 20)], 0, 0) == {}
    assert learner.learn([before], 0, 0) == {}  # which is in the old units
    after = learner.collector(learner.weights(0), 64, 9)
    assert (after.units > 3 * before.units).all()
    expected = before.rollout.targets * before.units
    assert after.rollout.targets * after.units == pytest.approx(expected, abs=1e-4)


def test_a_bot_that_is_soon_imitated_and_soon_beaten_leaves_no_weakness():
    def always_bet(state):
        return 1

    players = {"start": always_bet, "against": always_bet}
    result = sparring.run("kuhn_poker", method="league", steps=300_000, audit=0, **players)
    assert result.regret < 0.06


@pytest.mark.parametrize("fits", [False, True])
def test_a_start_is_imitated_for_its_share_unless_its_networks_fit(fits, monkeypatch):
    start = sparring.run(
        "kuhn_poker",
        method="selfplay" if fits else "psro",
        steps=2000,
        **({} if fits else {"iterations": 1}),
    )
    play, taught = SelfPlayCollector.__call__, []

    def watched(self, weights, count, seed):
        taught.extend([(shard := play(self, weights, count, seed)).imitating] * count)
        return shard

    monkeypatch.setattr(SelfPlayCollector, "__call__", watched)
    sparring.run("kuhn_poker", method="league(imitation=0.3)", start=start, steps=15_000)
    assert np.mean(taught) == pytest.approx(0 if fits else 0.3, abs=0.07)


def test_the_regret_from_entropy_is_the_true_one_at_a_fixed_point_and_survives_a_checkpoint():
    game = sparring.run("matrix_pd", method="selfplay", steps=100, audit=0).game
    options = League(temperature=0.5, cooling=1, learning_rate=0.02)

    def trained(learner, batches):
        for batch in batches:
            learner.learn([learner.collector(learner.weights(0), 256, batch)], 0, 0)
        return learner

    learner = trained(sparring.MirrorDescent(game, options, 0, metered=True), range(80))
    resumed = sparring.MirrorDescent(game, options, 0, metered=True)
    resumed.restore(unpack(pack(learner.to_arrays())))
    found, again = (trained(each, range(80, 96)).regrets.take() for each in (learner, resumed))
    assert found == again

    episodes = 10 * 256  # of every third batch, from the 69th to the 96th
    unit = learner.weights(0)[1]["units"].mean()
    truth = exact_gains(game, [[each] for each in learner.strategies()], Target([[1.0]] * 2)).sum()
    assert found.entropy * unit / episodes == pytest.approx(truth, rel=0.15)
    assert found.circling < 0.1 * found.entropy


def test_a_batch_that_is_under_way_keeps_its_plan_through_a_checkpoint():
    def trained(job):
        teacher = {"population": [[UNIFORM]] * 2, "teacher": Target([[1.0]] * 2)}
        learner = sparring.MirrorDescent(Pennies(rounds=3), League(batch=16), 0, **teacher)
        Trainer(learner, Budget.of(steps=1000), 0, lag=2).run(job)
        return pack(learner.to_arrays())

    kept = []
    expected = trained(Job(keep=lambda checkpoints: kept.append(pack(checkpoints)), interval=0))
    assert len(kept) > 8
    for checkpoints in map(unpack, kept):
        assert trained(Job(checkpoints=checkpoints)) == expected
