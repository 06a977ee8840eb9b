"""A run is never answered, resumed or spread over workers on another game than its own."""

import subprocess
import sys
from functools import partial

import cloudpickle
import numpy as np
import pyspiel
import pytest
from mpe2 import simple_push_v3
from open_spiel.python.games import liars_poker
from support.environments import Shift
from support.identity import is_same_game as same

import sparring
from sparring import InputError, PettingZooGame
from sparring.api.catalog.sources import find_game, playable
from sparring.api.runs.identity import GameIdentity, RunFindings
from sparring.core.protocols import UNIFORM
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.tree.game import TreeGame

PENNIES = np.array([[[1, -1], [-1, 1]], [[-1, 1], [1, -1]]], float)
DILEMMA = np.array([[[3, 0], [5, 1]], [[3, 5], [0, 1]]], float)
GUESS = """EFG 2 R "" {{ "A" "B" }} ""
c "" 1 "" {{ "h" {} "t" {} }} 0
p "" 1 1 "" {{ "H" "T" }} 0
t "" 1 "" {{ 1, -1 }}
t "" 2 "" {{ 0, 0 }}
p "" 1 1 "" {{ "H" "T" }} 0
t "" 2 "" {{ 0, 0 }}
t "" 1 "" {{ 1, -1 }}
"""


def matrix(payoffs, name="short_name"):
    return pyspiel.create_matrix_game(name, "", ["a", "b"], ["a", "b"], *payoffs.tolist())


def repeated(payoffs, rounds=2):
    options = {"num_repetitions": rounds, "enable_infostate": True}
    return pyspiel.create_repeated_game(matrix(payoffs), options)


def guess(path, heads):
    path.write_text(GUESS.format(heads, round(1 - heads, 2)))
    return f"efg_game(filename={path})"


def has_fingerprint(game, stored, start_regret=None):
    findings = RunFindings(None, start_regret=start_regret)
    return not GameIdentity("", 2, stored).difference(game, "", lambda: findings)


def random_payoffs(game):
    return game.simulate([[UNIFORM]] * 2, np.zeros((30, 2), int), seed=0)


@pytest.mark.parametrize(
    ("make", "regret"),
    [
        (matrix, 1.5),
        (partial(matrix, name="matrix_pd"), 1.5),
        (lambda payoffs: pyspiel.convert_to_turn_based(matrix(payoffs, "matrix_mp")), 1.5),
        (lambda payoffs: pyspiel.create_tensor_game(list(payoffs)), 1.5),
        (repeated, 3.0),
    ],
)
def test_games_of_one_name_are_each_solved_on_their_own_tree(make, regret):
    assert sparring.run(make(PENNIES), iterations=0).regret == 0
    assert sparring.run(make(DILEMMA), iterations=0).regret == pytest.approx(regret)


def test_a_game_whose_name_rounds_an_option_is_not_confused_in_the_cache():
    def noisy(size):
        options = {"game": {"name": "kuhn_poker"}, "epsilon": size, "seed": 1}
        return TreeGame(pyspiel.load_game("add_noise", options))

    assert str(noisy(1e-16).spiel) == str(noisy(4e-16).spiel)
    assert noisy(1e-16)._key != noisy(4e-16)._key


def test_a_changed_chance_probability_is_refused_on_resume(tmp_path):
    sparring.run(guess(tmp_path / "a.efg", 0.5), iterations=1, out=tmp_path / "run")
    guess(tmp_path / "a.efg", 0.9)
    with pytest.raises(InputError, match="This game is not the"):
        sparring.resume(tmp_path / "run", 2)
    assert sparring.resume(tmp_path / "run", 2, game=guess(tmp_path / "b.efg", 0.5)).regret == 0


def test_an_old_fingerprint_is_checked_against_the_first_regret(tmp_path):
    fair, bent = (playable(find_game(guess(tmp_path / "a", p)), "must") for p in (0.5, 0.9))
    assert fair.former_fingerprint == bent.former_fingerprint
    assert has_fingerprint(fair, fair.former_fingerprint, start_regret=0.0)
    assert not has_fingerprint(bent, fair.former_fingerprint, start_regret=0.0)


def test_games_that_are_not_enumerated_are_known_by_their_content():
    def load(name):
        return OpenSpielGame(pyspiel.load_game(name))

    assert same(load("connect_four"), load("connect_four(rows=6)"))
    assert same(load("negotiation"), load("negotiation"))
    assert not same(load("connect_four"), load("connect_four(x_in_row=5)"))
    assert not same(*(OpenSpielGame(repeated(each, 50)) for each in (PENNIES, DILEMMA)))
    assert has_fingerprint(load("connect_four"), "connect_four() 126 7")


def changed_liars_poker():
    game = liars_poker.LiarsPoker({"players": 2, "hand_length": 1, "num_digits": 2})
    game.deck = [2, 1]
    return game


@pytest.mark.parametrize("kind", [TreeGame, OpenSpielGame])
@pytest.mark.parametrize(
    "make",
    [
        lambda: matrix(DILEMMA, "matrix_mp"),
        lambda: repeated(DILEMMA),
        lambda: pyspiel.load_game("lewis_signaling", {"payoffs": "1, 2, 3, 4, 5, 6, 7, 8, 9"}),
        lambda: pyspiel.load_game("misere(game=python_kuhn_poker())"),
        changed_liars_poker,
    ],
)
def test_a_workers_copy_is_the_same_game(kind, make):
    game = kind(make())
    copy = cloudpickle.loads(cloudpickle.dumps(game))
    assert np.array_equal(random_payoffs(copy), random_payoffs(game))
    assert copy.fingerprint == game.fingerprint


def test_a_games_file_travels_with_it_and_what_cannot_travel_says_so(tmp_path):
    game = OpenSpielGame(pyspiel.load_game(guess(tmp_path / "a.efg", 0.9)))
    sent = cloudpickle.dumps(game)
    (tmp_path / "a.efg").unlink()
    assert np.array_equal(random_payoffs(cloudpickle.loads(sent)), random_payoffs(game))
    with pytest.raises(InputError, match="again in another process"):
        cloudpickle.dumps(game)


SCRIPT = """
import pyspiel, sparring
from open_spiel.python.games import kuhn_poker

INFO = kuhn_poker._GAME_INFO

class Doubled(kuhn_poker.KuhnPokerState):
    def returns(self):
        return [self.get_game().stake * value for value in super().returns()]

class Mine(kuhn_poker.KuhnPokerGame):
    def __init__(self, stake):
        pyspiel.Game.__init__(self, kuhn_poker._GAME_TYPE, INFO, {})
        self.stake = stake

    def new_initial_state(self):
        return Doubled(self)

if __name__ == "__main__":
    hidden = pyspiel.convert_to_turn_based(pyspiel.create_matrix_game([[3, 0]], [[1, 2]]))
    for game in (Mine(3), hidden):
        one, two = (sparring.run(game, iterations=1, samples=9, workers=n) for n in (None, 2))
        assert (one.empirical_game.payoffs == two.empirical_game.payoffs).all()
"""


def test_games_made_in_a_script_run_on_workers(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)


def shortened(cycles):
    env = simple_push_v3.env()
    env.unwrapped.max_cycles = cycles
    return env


def test_an_environment_is_played_as_it_was_changed_and_known_by_it():
    changed, made = PettingZooGame(shortened(2)), PettingZooGame(simple_push_v3, max_cycles=2)
    for game in (changed, cloudpickle.loads(cloudpickle.dumps(changed))):
        assert np.array_equal(random_payoffs(game), random_payoffs(made))
    assert same(changed, made)
    assert same(PettingZooGame(simple_push_v3, max_cycles=25), PettingZooGame(simple_push_v3))
    assert not same(changed, PettingZooGame(shortened(3)))
    assert not same(made, PettingZooGame(simple_push_v3))
    assert not same(made, PettingZooGame(Shift))


def test_changes_deep_in_a_used_environment_are_played_too():
    def make():
        env = simple_push_v3.parallel_env(max_cycles=3)
        env.reset(seed=1)
        env.step(dict.fromkeys(env.agents, 1))
        raw = env.unwrapped
        raw.world.dt = 0.5
        raw.scenario.reward = lambda agent, world: raw.world.agents[0].state.p_pos[0]
        return env

    given = PettingZooGame(make())
    assert np.array_equal(random_payoffs(given), random_payoffs(PettingZooGame(make)))
    assert not same(given, PettingZooGame(simple_push_v3.parallel_env, max_cycles=3))


def test_a_change_that_cannot_be_copied_is_refused():
    env = simple_push_v3.env()
    env.unwrapped.source = (number for number in range(3))
    with pytest.raises(InputError, match=r"source.* was changed.*Give a function"):
        PettingZooGame(env)


def test_a_run_knows_its_game_in_another_process(tmp_path):
    games = {"tree": "kuhn_poker", "zoo": "pettingzoo:mpe2.simple_push_v3(max_cycles=3)"}
    for name, game in games.items():
        options = {"oracle": "dqn(episodes=2)", "samples": 2, "iterations": 0, "audit": 0}
        sparring.run(game, "uniform", out=tmp_path / name, **options)
    code = f"import sparring\nfor name in {list(games)}: sparring.read_run(name).game"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
