"""The league's rules, each where it decides the outcome."""

import numpy as np
import pytest
from support.learning import policy_of
from support.small_games import Pennies

import sparring
from sparring import League, Newcomer, Round, Target
from sparring.learning.trainer import Trainer
from sparring.methods.playoff import playoff


def one_round(method, game="kuhn_poker"):
    return sparring.run(game, method=method, iterations=0, audit=0).history[0]


@pytest.mark.parametrize(
    ("gains", "winner", "reason"),
    [
        ({"long": 0.5, "late": 0.55, "greedy": 0.6}, "long", "gained least"),
        ({"long": 0.5, "late": 0.4, "greedy": 0.6}, "long", "not clearly"),
        ({"long": 0.5, "late": 0.3, "greedy": 0.25}, "late", "clearly less"),
        ({"long": 0.5, "late": 0.6, "greedy": 0.3}, "long", "not clearly"),
        ({"long": 0.5, "late": 0.6, "greedy": 0.1}, "greedy", "clearly less"),
    ],
)
def test_a_challenger_must_win_clearly(gains, winner, reason):
    def method(run):
        finalists = {name: Target([[1.0], [1.0]]) for name in gains}
        found = {finalists[name]: gain for name, gain in gains.items()}
        return playoff(
            run, finalists, lambda f, _: [Newcomer(0, "uniform", "", found[f], 0.1)], 10, League()
        )

    choice = one_round(method).choice
    assert choice["winner"] == winner
    assert reason in choice["reason"]
    assert choice["finalists"] == {name: [gain, 0.1] for name, gain in gains.items()}


def test_the_temperature_doubles_only_while_responses_gain_much():
    def temperatures(**options):
        result = sparring.run(
            "matrix_rps", method=League(cooling=1, **options), steps=24_000, iterations=8
        )
        return [line.diagnostics["temperature"] for line in result.history[:-1]]

    assert temperatures(circling=100) == pytest.approx([0.1] * 8)
    hot = temperatures(circling=0, learning_rate=0.1, probing=0.4)
    assert hot[0] == pytest.approx(0.1)
    assert hot[-1] > hot[0]
    assert set(np.round(np.divide(hot[1:], hot[:-1]), 6)) <= {1, 1.5, 2}


def test_partners_prefer_the_finalist_that_earns_most():
    class Coordination(sparring.Environment):
        """Both earn 1 if both play 0, and 2 if both play 1. Either is an equilibrium."""

        spaces = Pennies(rounds=1).spaces

        def begin(self, count, seed):
            episodes = Pennies(rounds=1).begin(count, seed)
            step = episodes.step

            def paying(actions):
                step(actions)
                episodes.returns[:] = ((actions[0] == actions[1]) * (1 + actions[0]))[:, None]

            episodes.step = paying
            return episodes

    def method(run):
        if not run.iteration:
            return Round(
                Target([[1.0]] * 2),
                [
                    Newcomer(i, policy_of([(np.zeros((1, 2)), np.eye(2)[a])], "greedy"))
                    for a in (0, 1)
                    for i in (0, 1)
                ],
            )
        finalists = {"poor": Target([np.eye(3)[1]] * 2), "rich": Target([np.eye(3)[2]] * 2)}
        return playoff(run, finalists, lambda *_: [], 100, League())

    result = sparring.run(
        Coordination(), method=method, oracle="ppo(episodes=20)", samples=2, iterations=1, audit=0
    )
    assert result.history[-1].choice["winner"] == "rich"
    assert result.mixtures[0].tolist() == [0, 0, 1]


def test_an_opponent_who_beats_a_finalist_counts_against_it():
    """Responses that find nothing would leave the favourite, over which the bot gains."""

    def method(run):
        uniform, bot = Target([[1.0, 0.0]] * 2), run.opponents["always_bet"]
        finalists = {"long": uniform, "late": bot}
        blind = [Newcomer(player, "uniform", "", -1.0, 0.01) for player in range(2)]
        return playoff(run, finalists, lambda *_: blind, 200_000, League())

    def always_bet(state):
        return 1

    result = sparring.run("kuhn_poker", method=method, against=always_bet, iterations=0, audit=0)
    choice = result.history[0].choice
    # Uniform play is worth 1/8 to the first player. Always betting earns 1/2 first, 1/4 second.
    assert choice["finalists"]["long"][0] == pytest.approx(0.75, abs=0.1)
    assert choice["winner"] == "late"


@pytest.mark.parametrize(("gain", "winner"), [(0.9, "greedy"), (1.1, "long")])
def test_the_greedy_copy_needs_no_margin_if_it_does_better_against_the_bot(gain, winner):
    def method(run):
        uniform, bot = Target([[1.0, 0.0]] * 2), run.opponents["always_bet"]

        def exploit(profile, _):
            return [Newcomer(k, "uniform", "", gain if profile is bot else 1, 1) for k in range(2)]

        return playoff(run, {"long": uniform, "greedy": bot}, exploit, 100_000, League())

    def always_bet(state):
        return 1

    result = sparring.run("kuhn_poker", method=method, against=always_bet, iterations=0, audit=0)
    assert result.history[0].choice["winner"] == winner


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
    assert overshot.spread == learner.spread
    assert learner.learn([before._replace(rollout=huge, spreads=before.spreads * 20)], 0, 0) == {}
    assert learner.learn([before], 0, 0) == {}  # which is in the old units
    after = learner.collector(learner.weights(0), 64, 9)
    assert (after.units > 3 * before.units).all()
    expected = before.rollout.targets * before.units
    assert after.rollout.targets * after.units == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("game", "options", "pipeline"),
    [
        ("phantom_ttt", {}, (1, 1, 128)),
        ("phantom_ttt", {"shards": 4}, (4, 0, 256)),
        ("phantom_ttt", {"lag": 1}, (2, 1, 256)),
        ("phantom_ttt", {"long_game": 3}, (2, 1, 256)),
        ("kuhn_poker", {}, (1, 0, 256)),
    ],
)
def test_rivals_in_short_games_play_with_fresher_weights(game, options, pipeline, monkeypatch):
    found, run = set(), Trainer.run

    def noted(trainer, job):
        if isinstance(trainer.learner, sparring.MirrorDescent):
            found.add((job.shards, trainer.lag, trainer.learner.batch(10)))
        run(trainer, job)

    monkeypatch.setattr(Trainer, "run", noted)
    sparring.run(game, method=League(**options), steps=2000, audit=0)
    assert found == {pipeline}


def test_a_bot_that_is_soon_imitated_and_soon_beaten_leaves_no_weakness():
    def always_bet(state):
        return 1

    players = {"start": always_bet, "against": always_bet}
    result = sparring.run("kuhn_poker", method="league", steps=300_000, audit=0, **players)
    assert result.regret < 0.06
