import numpy as np
import pyspiel
import pytest
from support.small_games import Pennies

from sparring.core.errors import RunError
from sparring.core.protocols import UNIFORM
from sparring.core.steps import counting_steps
from sparring.games.openspiel.bots import BotMaker
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.scripted import Scripted, acts_on_one_decision
from sparring.games.tree.game import TreeGame

GOOFSPIEL = "goofspiel(num_cards=3,imp_info=true,points_order=descending)"
HIGHEST = Scripted(lambda state, player: state.legal_actions(player)[-1])


class Highest:
    def act(self, observations, legal):
        return legal.cumsum(axis=1).argmax(axis=1)


@pytest.mark.parametrize("name", ["leduc_poker", "kuhn_poker(players=3)", GOOFSPIEL])
def test_a_bot_becomes_the_table_of_its_moves(name):
    game = TreeGame(pyspiel.load_game(name))
    for player in range(game.players):
        assert game.plan(player, HIGHEST) == pytest.approx(game.plan(player, Highest()))


def test_a_random_bot_becomes_a_mixed_table():
    game = TreeGame(pyspiel.load_game("kuhn_poker"))
    plan = game.plan(1, BotMaker(pyspiel.make_uniform_random_bot))
    assert 0 < np.abs(plan - game.plan(1, UNIFORM)).mean() < 0.2


@pytest.mark.parametrize("form", [TreeGame, OpenSpielGame])
@pytest.mark.parametrize("strategy", [HIGHEST, Highest()])
def test_any_strategy_can_be_asked_about_open_turns(form, strategy):
    batch = form(pyspiel.load_game("leduc_poker")).among_learners(20, 0)
    seats, asked = [batch.seat(strategy, player, 0) for player in range(2)], 0
    with counting_steps() as counter:
        while turns := batch.turns():
            actions = [seats[turn.player](turn) for turn in turns]
            for turn, chosen in zip(turns, actions, strict=True):
                assert chosen.tolist() == Highest().act(None, turn.legal).tolist()
                asked += len(chosen)
            batch.step(actions)
    assert counter.steps == asked == 20 * 6


def test_uneven_chance_is_drawn_in_proportion():
    text = """EFG 2 R "" { "a" "b" }
    c "" 1 "" { "w" 0.05 "x" 0.6 "y" 0.0 "z" 0.35 } 0
    t "" 1 "" { 0, 0 }
    t "" 2 "" { 1, 0 }
    t "" 3 "" { 2, 0 }
    t "" 4 "" { 3, 0 }"""
    game = OpenSpielGame(pyspiel.load_efg_game(text), blind=True)
    drawn = game.simulate([[UNIFORM]] * 2, np.zeros((20_000, 2), int), 0)[:, 0].astype(int)
    assert np.bincount(drawn) / len(drawn) == pytest.approx([0.05, 0.6, 0, 0.35], abs=0.01)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda observation: 7, "chose .7. for player 1, which is not a legal move"),
        (lambda observation: -1, "not a legal move"),
        (lambda observation: None, "chose .None."),
        (lambda observation: 1 / 0, r"ZeroDivisionError.*test_players.py, line \d+"),
    ],
)
def test_a_faulty_function_is_named(function, message):
    with pytest.raises(RunError, match=message):
        Pennies().simulate([[Scripted(function)], [UNIFORM]], np.zeros((3, 2), int), 0)


@pytest.mark.parametrize(
    ("act", "expected"),
    [
        (lambda self, state: 0, True),
        (lambda self, observation, info=None: 0, True),
        (lambda self, observations, legal: 0, False),
        (lambda self, observations, legal=None: 0, False),
        (lambda self, *arguments: 0, False),
    ],
)
def test_act_is_a_function_of_one_decision_or_a_policy(act, expected):
    assert acts_on_one_decision(type("Bot", (), {"act": act})()) == expected
