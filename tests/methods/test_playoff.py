"""The playoff's rules, each where it decides the outcome."""

import numpy as np
import pytest
from support.learning import policy_of
from support.small_games import Pennies

import sparring
from sparring import League, Newcomer, Round, Target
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

        def respond(finalist, _):
            return [
                Newcomer(0, "uniform", "", found[finalist], 0.1),
                Newcomer(1, "uniform", "", 0.0),
            ]

        return playoff(run, finalists, respond, 10, League())

    choice = one_round(method).choice
    assert choice["winner"] == winner
    assert reason in choice["reason"]
    assert choice["finalists"] == {name: [gain, 0.1] for name, gain in gains.items()}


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
