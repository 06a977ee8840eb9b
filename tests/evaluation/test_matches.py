import pickle

import cloudpickle
import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as policies
from scipy import stats
from support.phantom import random_network

from sparring.core.errors import InputError, RunError
from sparring.core.intervals import mean_interval
from sparring.core.jobs import InProcess
from sparring.core.protocols import UNIFORM
from sparring.core.table import PayoffTable
from sparring.core.target import Target
from sparring.evaluation.matches import Match, play_match
from sparring.evaluation.mcts import MCTS
from sparring.evaluation.opponents import opponent_of
from sparring.evaluation.policies import Answer, answer_of
from sparring.games.matrix import MatrixGame
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.tree.game import TreeGame

GOOFSPIEL = "goofspiel(num_cards=3,imp_info=true,points_order=descending)"


def large(name):
    return OpenSpielGame(pyspiel.load_game(name))


def tree(name):
    return TreeGame(pyspiel.load_game(name))


def played(game, policy, opponent, games, workers=None, seed=0):
    match = Match(answer_of(game, policy), opponent_of(game, opponent), games, seed)
    return play_match(match, workers)


class Lowest:
    def __init__(self):
        self.calls = 0

    def act(self, observations, legal):
        self.calls += 1
        return legal.argmax(axis=1)


class LowestBot(pyspiel.Bot):
    """Follows the game from what it is told, and checks that against the state."""

    def __init__(self, player=None):
        super().__init__()
        self.player = player

    def restart(self):
        self.history = []

    def inform_action(self, state, player, action):
        self.history.append(action)

    def inform_actions(self, state, actions):
        self.history += actions

    def step(self, state):
        assert self.history == state.history()
        if state.is_simultaneous_node():
            return state.legal_actions(self.player)[0]
        self.history.append(state.legal_actions()[0])
        return self.history[-1]


class Elsewhere(InProcess):
    """Plays each task on a copy of its own, last task first."""

    def map(self, function, tasks):
        for index in reversed(range(len(tasks))):
            yield index, function(*pickle.loads(cloudpickle.dumps(tasks[index])))


@pytest.mark.parametrize("form", [tree, large])
@pytest.mark.parametrize("name", ["kuhn_poker", "kuhn_poker(players=3)", GOOFSPIEL])
@pytest.mark.parametrize("kind", ["act", "policy", "maker", "function"])
def test_each_seats_payoff_is_the_exact_one(form, name, kind):
    game, exact = form(name), tree(name)
    opponents = {
        "act": Lowest(),
        "policy": policies.FirstActionPolicy(exact.original),
        "maker": LowestBot,
        "function": lambda state, player: state.legal_actions(player)[0],
    }
    result = played(game, UNIFORM, opponents[kind], 600)
    population = [[Lowest(), UNIFORM]] * game.players
    expected = exact.payoffs(population, np.eye(game.players, dtype=int)).diagonal()
    for seat, payoff in zip(result.seats, expected, strict=True):
        assert seat.games == 600 // game.players
        assert abs(seat.payoff - payoff) < 0.8 * np.ptp(seat.interval) < 0.5
    assert result.payoff == pytest.approx(np.mean([seat.payoff for seat in result.seats]))
    assert (result.score is None) == name.startswith("kuhn")


def test_one_bot_plays_every_game_here_and_is_told_every_action():
    result = played(large("tic_tac_toe"), Lowest(), LowestBot(), 7, Elsewhere())
    assert [(seat.games, seat.score) for seat in result.seats] == [(4, 1.0), (3, 0.0)]
    assert (result.payoff, result.score, result.games) == (0, 0.5, 7)


def test_a_score_counts_each_other_seat_among_three_players():
    result = played(large("pig(players=3,winscore=5)"), UNIFORM, "random", 300)
    assert result.score == pytest.approx(0.5 + result.payoff / 2)


def test_the_answer_is_greedy_only_if_its_policy_is():
    game = large("tic_tac_toe")

    def first_seat(head):
        network = random_network(game.spaces[0], 0, head, scale=0.1)
        return played(game, network, LowestBot, 200).seats[0].score

    assert first_seat("greedy") in (0, 0.5, 1)
    assert 0.3 < first_seat("softmax") < 0.9
    assert first_seat("softmax") != 0.5


@pytest.mark.parametrize("opponent", ["random", "mcts(simulations=5)"])
def test_the_answer_is_asked_about_many_games_at_once(opponent):
    policy = Lowest()
    played(large("tic_tac_toe"), policy, opponent, 50)
    assert 0 < policy.calls <= 9


@pytest.mark.parametrize(
    ("form", "name", "opponent", "games"),
    [
        (large, "tic_tac_toe", "random", 2100),
        (large, "tic_tac_toe", "mcts(simulations=10)", 120),
        (tree, "kuhn_poker", "mcts(simulations=10)", 120),
        (large, "negotiation", pyspiel.make_uniform_random_bot, 120),
    ],
)
def test_the_result_depends_on_the_seed_and_not_on_the_workers(form, name, opponent, games):
    game = form(name)
    here = played(game, UNIFORM, opponent, games)
    assert here == played(game, UNIFORM, opponent, games, Elsewhere())
    assert here != played(game, UNIFORM, opponent, games, seed=1)


def test_another_answer_is_drawn_from_its_target():
    rock_paper_scissors = np.array([[0.0, -1, 1], [1, 0, -1], [-1, 1, 0]])
    game = MatrixGame(PayoffTable(np.array([rock_paper_scissors, -rock_paper_scissors])))
    paper = Answer(game, [[2, 1], [1]], Target(([0, 1], [1])))
    mostly_rock = Answer(game, [[0, 1], [1, 0]], Target(([0.8, 0.2], [0.4, 0.6])))
    result = play_match(Match(paper, mostly_rock, 10_000))
    assert [seat.payoff for seat in result.seats] == pytest.approx([0.6, 0.8], abs=0.03)
    assert result.score == pytest.approx((1 + result.payoff) / 2)


@pytest.mark.parametrize(("name", "games"), [("tic_tac_toe", 40), ("leduc_poker", 300)])
def test_mcts_beats_random_play(name, games):
    assert played(large(name), UNIFORM, "mcts(simulations=30)", games).payoff < -0.3


def test_mcts_plays_alike_whatever_is_hidden_from_it():
    game = pyspiel.load_game("kuhn_poker")
    states = [game.new_initial_state().child(other).child(1).child(1) for other in (0, 2)]
    bots = [[MCTS(20).bot(game, 1, seed) for seed in range(40)] for _ in states]
    against_jack, against_king = ([bot.step(states[k]) for bot in bots[k]] for k in (0, 1))
    assert against_jack == against_king
    assert set(against_jack) == {0, 1}


@pytest.mark.parametrize(
    ("name", "opponent", "message"),
    [
        ("phantom_ttt", "mcts", "would see what is hidden"),
        (f"turn_based_simultaneous_game(game={GOOFSPIEL})", "mcts", "would see what is hidden"),
        ("goofspiel", "mcts", "at the same time"),
        ("negotiation", "mcts", "samples its own chance"),
        ("tic_tac_toe", "mcts(simulations=0)", "simulations is 0"),
        ("tic_tac_toe", "mcts(playouts=3)", "Write mcts"),
        ("tic_tac_toe", "randon", 'Did you mean "random"'),
        ("tic_tac_toe", 7, "no opponent"),
    ],
)
def test_an_opponent_that_cannot_play_is_refused(name, opponent, message, capfd):
    with pytest.raises(InputError, match=message):
        opponent_of(large(name), opponent)
    assert not capfd.readouterr().err


def test_a_faulty_bot_is_named():
    class Stubborn(LowestBot):
        def step(self, state):
            return 0

    with pytest.raises(RunError, match=r"Stubborn chose .* illegal"):
        played(large("tic_tac_toe"), UNIFORM, Stubborn, 2)
    with pytest.raises(RunError, match=r"return a pyspiel\.Bot"):
        played(large("tic_tac_toe"), UNIFORM, lambda player: None, 2)


@pytest.mark.parametrize("wins", [0, 3, 20])
def test_the_interval_for_wins_and_losses_is_clopper_and_pearsons(wins):
    expected = stats.binomtest(wins, 20).proportion_ci()
    assert mean_interval([1.0 * (np.arange(20) < wins)], 0, 1) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("games", [5, 200])
@pytest.mark.parametrize(
    "seats",
    [
        ([0.01, 0, 0, 0.99], [0, 0, 0.02, 0.98]),
        ([0.02, 0.5, 0.48, 0], [0, 0.3, 0.7, 0]),
        ([0.25] * 4, [0.1, 0.2, 0.3, 0.4]),
    ],
)
def test_intervals_cover_the_mean(seats, games):
    rng, values = np.random.default_rng(0), np.array([-13.0, -1, 1, 13])
    truth = np.mean(np.array(seats) @ values)
    draws = ([rng.choice(values, games, p=seat) for seat in seats] for _ in range(400))
    low, high = np.array([mean_interval(groups, -13, 13) for groups in draws]).T
    assert np.mean((low <= truth) & (truth <= high)) >= 0.93
