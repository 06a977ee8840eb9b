"""A run is never answered, resumed or spread over workers on another game than its own."""

import logging
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cached_property, partial

import cloudpickle
import numpy as np
import pyspiel
import pytest
from mpe2 import simple_push_v3
from open_spiel.python.games import liars_poker
from support.environments import Shift
from support.identity import Stakes

import sparring
from sparring import InputError, PettingZooGame, Simulator
from sparring.catalog.identity import Clues, changed_options, fingerprint_of, is_same_game
from sparring.catalog.sources import find_game, playable
from sparring.core.policy import Spaces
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


def same(first, second):
    return is_same_game(second, fingerprint_of(first))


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
    assert is_same_game(fair, fair.former_fingerprint, Clues(start_regret=0.0))
    assert not is_same_game(bent, fair.former_fingerprint, Clues(start_regret=0.0))


def test_games_that_are_not_enumerated_are_known_by_their_content():
    def load(name):
        return OpenSpielGame(pyspiel.load_game(name))

    assert same(load("connect_four"), load("connect_four(rows=6)"))
    assert same(load("negotiation"), load("negotiation"))
    assert not same(load("connect_four"), load("connect_four(x_in_row=5)"))
    assert not same(*(OpenSpielGame(repeated(each, 50)) for each in (PENNIES, DILEMMA)))
    assert is_same_game(load("connect_four"), "connect_four() 126 7")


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


@dataclass(frozen=True)
class Rules:
    fee: float = 0.0


class Auction:
    players = 2

    def __init__(self, stake=1, prizes=(1, 2), rules=None, log=None):
        self._table = np.array(prizes) * stake
        self.rules = rules or Rules()
        self.log = log if log is not None else []
        self.counts = np.zeros(len(prizes))
        self.logger = logging.getLogger(f"auction of {len(prizes)}")
        self.began, self.calls = time.time(), 0

    @cached_property
    def slow(self):
        return time.time()

    def start(self, player):
        return 0

    def simulate(self, population, profiles, seed):
        self.calls += 1
        self.counts[0] += self.slow
        self.log.append(seed)
        return np.tile(self._table, (len(profiles), 1))


def respond(request):
    return request.iteration + 1


def test_a_users_game_is_known_by_its_options_and_not_by_its_state():
    used = Auction()
    random_payoffs(used)
    assert same(Auction(stake=1.0), used)
    assert same(used, Auction())
    for other in (Auction(stake=2), Auction(prizes=(1, 3)), Auction(rules=Rules(fee=0.1))):
        assert not same(Auction(), other)
    assert changed_options(Auction(rules=Rules(0.1)), fingerprint_of(Auction())) == ["rules.fee"]


def test_resume_takes_a_users_game_as_a_spec_or_an_object_with_the_same_options(tmp_path):
    def resume(game):
        return sparring.resume(tmp_path / "run", 2, game=game, oracle=respond)

    name = "support.identity:Stakes"
    sparring.run(
        f"{name}(stake=2, unkept=1)", "uniform", respond, iterations=1, out=tmp_path / "run"
    )
    for other in (name, f"{name}(stake=3)", f"{name}(stake=2, unkept=2)", Stakes(3)):
        with pytest.raises(InputError, match="This game is not the"):
            resume(other)
    assert resume(Stakes(2)).iterations == resume(f"{name}(2.0)").iterations == 2


def test_an_old_record_of_a_users_game_is_held_to_its_spec():
    label = "support.identity:Stakes(stake=2)"
    assert is_same_game(Stakes(2), None, Clues(label, "support.identity:Stakes"))
    assert not is_same_game(Stakes(1), None, Clues(label, "support.identity:Stakes"))


class Ring:
    spaces = (Spaces(1, 2),) * 2

    def __init__(self, size):
        self.size = size

    def begin(self, count, seed):
        raise NotImplementedError


def test_an_environment_that_is_no_subclass_is_known_by_its_own_options():
    small, alike, large = (find_game(Ring(size)).thing for size in (3, 3, 4))
    assert same(small, alike)
    assert changed_options(large, fingerprint_of(small)) == ["size"]


def duel(first, second, stake=1):
    return [stake, -stake]


def closing_over(stake):
    calls = []

    def play(first, second):
        calls.append(first)
        return [stake, -stake]

    return play


def test_a_simulator_is_known_by_its_function_its_bound_values_and_its_start():
    used = Simulator(closing_over(1), [0, 0])
    used.simulate([[0], [0]], np.zeros((1, 2), int), 0)
    assert same(Simulator(closing_over(1), [0, 0], batch=5), used)
    assert same(Simulator(duel, [0, 0]), Simulator(partial(duel, stake=1), [0, 0]))
    functions = [duel, partial(duel, stake=2), closing_over(1), closing_over(2)]
    functions += [lambda a, b: duel(a, b, 3), lambda a, b: duel(a, b, 4)]
    games = [Simulator(function, [0, 0]) for function in functions] + [Simulator(duel, [0, 1])]
    assert np.array_equal([[same(a, b) for a in games] for b in games], np.eye(len(games)))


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


def test_fingerprints_are_the_same_in_another_process():
    names = ["kuhn_poker", "pettingzoo:mpe2.simple_push_v3", "support.identity:Stakes(2)"]
    code = (
        "import sys; sys.path += %r\n"
        "from sparring.catalog.identity import fingerprint_of\n"
        "from sparring.catalog.sources import find_game, playable\n"
        "for name in %r: print(fingerprint_of(playable(find_game(name), 'must')))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code % (sys.path, names)], text=True)
    here = [fingerprint_of(playable(find_game(name), "must")) for name in names]
    assert printed.splitlines()[-3:] == here
