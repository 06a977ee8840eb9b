from dataclasses import replace
from functools import cache

import numpy as np
import pyspiel
import pytest
from support.phantom import compiled_by_tensor, random_network

from sparring.core.memory import Memory, MemoryPolicy
from sparring.core.protocols import UNIFORM
from sparring.core.system.activity import listening
from sparring.core.table import PayoffTable
from sparring.core.target import Target
from sparring.evaluation.exact import exact_assessment, exact_gains
from sparring.evaluation.policies import answer_of
from sparring.games.matrix import MatrixGame
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.phantom import plans
from sparring.games.phantom.rules import dark_hex, phantom_rules_of, phantom_tic_tac_toe, plays_by
from sparring.games.tree.game import TreeGame
from sparring.games.tree.views import behaviour_of

ALONE = Target(([1.0], [1.0]))
WIDE, TALL = "dark_hex(num_rows=2,num_cols=3)", "dark_hex(num_rows=3,num_cols=2)"


def large(name):
    return OpenSpielGame(pyspiel.load_game(name))


compiled = cache(compiled_by_tensor)


def varied_population(game):
    def own(seed):
        soft, sharp = (random_network(game.spaces[0], seed + k, scale=k) for k in (3, 12))
        return [UNIFORM, soft, sharp, random_network(game.spaces[0], seed, "greedy")]

    return [own(0), own(100)]


def test_a_table_and_a_tree_give_each_players_gain():
    table = PayoffTable(np.array([[[3.0, 0], [5, 1]], [[3, 4], [0, 1]]]))
    assert exact_gains(MatrixGame(table), [[0], [0]], ALONE) == pytest.approx([2, 1])
    kuhn = TreeGame(pyspiel.load_game("kuhn_poker"))
    gains = exact_gains(kuhn, [[UNIFORM]] * 2, ALONE)
    assert gains.sum() == pytest.approx(0.916666666667)


@pytest.mark.parametrize("name", ["dark_hex(board_size=2)", WIDE, TALL])
@pytest.mark.parametrize(
    "target",
    [
        Target(([0, 1, 0, 0], [0, 0, 1, 0])),
        Target(([0, 0, 0, 1], [0, 0, 0, 1])),
        Target(([0.1, 0.2, 0.3, 0.4], [0.25, 0.5, 0, 0.25])),
        Target.from_joint(np.array([[1, 0, 0, 2], [0, 0, 0, 0], [0, 3, 0, 0], [1, 0, 0, 3]]) / 10),
    ],
)
def test_phantom_gains_are_those_of_the_whole_tree(name, target, monkeypatch):
    monkeypatch.setattr(plans, "_CHUNK", 50)
    game = large(name)
    population = varied_population(game)
    expected = exact_gains(compiled(name), population, target)
    assert exact_gains(game, population, target) == pytest.approx(expected, abs=1e-5)


class Recalling(MemoryPolicy):
    def __init__(self, spaces, seed):
        self._memory = Memory(spaces)
        self.act = random_network(self._memory.widened, seed).act

    @property
    def memory(self):
        return self._memory


def test_policies_with_memory_are_judged_as_they_play():
    game, tree = large(WIDE), compiled(WIDE)
    population = [[Recalling(game.spaces[0], seed), UNIFORM] for seed in (0, 1)]
    target = Target(([0.8, 0.2], [1, 0]))
    plans_in_tree = [
        [tree.realise(i, behaviour_of(own[0], tree.views(i), tree.tree, i)), UNIFORM]
        for i, own in enumerate(population)
    ]
    expected = exact_gains(tree, plans_in_tree, target)
    assert exact_gains(game, population, target) == pytest.approx(expected, abs=1e-5)


def test_uniform_play_in_phantom_tic_tac_toe_has_the_known_regret():
    reports = []
    with listening(lambda *report: reports.append(report)):
        gains = exact_gains(large("phantom_ttt"), [[UNIFORM]] * 2, ALONE)
    assert gains.sum() == pytest.approx(1.577464, abs=1e-6)
    assert reports[-1][1] == reports[-1][2] > 0


def test_a_strategy_is_not_asked_where_it_never_goes():
    class LowestCell:
        def act(self, observations, legal):
            assert (np.sort(legal, axis=1) == legal).all()
            return legal.argmax(axis=1)

    population = [[LowestCell(), UNIFORM]] * 2
    target = Target(([0.5, 0.5], [0.5, 0.5]))
    assert exact_gains(large(WIDE), population, target).sum() > 0


@pytest.mark.parametrize(
    "name",
    [
        "phantom_ttt(obstype=reveal-numturns)",
        "phantom_ttt(gameversion=abrupt)",
        "misere(game=phantom_ttt())",
        "dark_hex(board_size=2,gameversion=adh)",
        "dark_hex(board_size=2,obstype=reveal-numturns)",
        "dark_hex_ir(board_size=2)",
        "dark_hex(board_size=4)",
        "dark_hex(num_rows=2,num_cols=5)",
        "tic_tac_toe",
    ],
)
def test_other_variants_are_not_covered(name):
    assert exact_assessment(answer_of(large(name), "uniform")) is None
    assert exact_gains(large(name), [[UNIFORM]] * 2, ALONE) is None


def test_a_python_game_of_the_same_name_is_not_covered():
    game = large("dark_hex(board_size=2)")
    original = game.game

    class Namesake:
        def __getattr__(self, name):
            return getattr(original, name)

    assert phantom_rules_of(game) is not None
    game.game = Namesake()
    assert phantom_rules_of(game) is None


def test_playouts_tell_wrong_rules_and_wrong_tensors():
    rules = dark_hex(2, 3)
    assert plays_by(large(WIDE), rules)
    assert not plays_by(large(TALL), rules)
    assert not plays_by(large(f"misere(game={WIDE})"), rules)
    assert not plays_by(large(WIDE.replace(")", ",gameversion=adh)")), rules)
    assert not plays_by(large(WIDE), replace(rules, stone_entry=rules.stone_entry[::-1]))
    assert not plays_by(large(WIDE), phantom_tic_tac_toe())
