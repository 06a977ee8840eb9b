from functools import cache

import numpy as np
import pyspiel
import pytest
from pettingzoo.classic.tictactoe import tictactoe
from support.lookahead import Gamble, game_of, random_positions, random_profile
from support.states import Kuhn, Race

import sparring
from sparring.core.protocols import UNIFORM
from sparring.core.steps import counting_steps
from sparring.games.playouts import past_chance
from sparring.games.rules import CHANCE, TERMINAL, obstacle, rules_of
from sparring.learning.lookahead.player import Searcher
from sparring.learning.lookahead.tree import UNSOLVED, Nodes, descendants


@cache
def minimax(history):
    """The first player's value in tic-tac-toe."""
    state = pyspiel.load_game("tic_tac_toe").new_initial_state()
    for action in history:
        state.apply_action(action)
    if state.is_terminal():
        return state.returns()[0]
    first, second = sorted(history[::2]), sorted(history[1::2])
    values = []
    for action in state.legal_actions():
        sides = [[*first, action], second] if len(history) % 2 == 0 else [first, [*second, action]]
        values.append(minimax(tuple(sides[k % 2][k // 2] for k in range(len(history) + 1))))
    return (max, min)[len(history) % 2](values)


@pytest.mark.parametrize("guided", [True, False])
def test_a_search_proves_the_minimax_value_whatever_guides_it(guided):
    game = game_of("tic_tac_toe")
    profile = random_profile(game, spread=0.3) if guided else [UNIFORM] * 2
    states = [s for s in random_positions(rules_of(game), 80) if 4 <= len(s.history()) < 8]
    for state in states:
        search = Searcher(profile, 1000).begin(game, state.current_player(), 0)
        [action] = search([0], [state])
        value = minimax(tuple(state.history()))
        assert search.forest.nodes.proof[0] != UNSOLVED
        assert search.forest.nodes.value[0, 0] == value
        assert minimax((*state.history(), action)) == value


def test_a_search_takes_the_expectation_of_chance_and_each_of_three_players_own_best():
    game = game_of(Gamble)
    search = Searcher(random_profile(game), 5000).begin(game, 0, 0)
    assert search([0], [Gamble()]) == [0]  # a die is worth 0.6 at the first and the last turn
    payoffs = random_profile(game)[0].architecture.payoffs
    assert search.forest.nodes.proof[0] != UNSOLVED
    earned = search.forest.nodes.value[0] * payoffs.spread + payoffs.centre
    assert earned == pytest.approx([1, 2.1, 1], abs=1e-3)


def test_each_simulation_adds_one_node_and_the_subtree_is_kept():
    game = game_of("othello")
    search = Searcher(random_profile(game), 300).begin(game, 0, 0)
    state = game.original.new_initial_state()
    with counting_steps() as counter:
        [action] = search([7], [state])
    assert counter.steps == 300 == len(search.forest.positions) - 1
    state = state.child(action)
    state = state.child(state.legal_actions()[0])
    under = sum(each.history()[:2] == state.history() for each in search.forest.positions)
    search([7], [state])
    assert under > 1
    assert len(search.forest.positions) == under + 300
    assert all(each.history()[:2] == state.history() for each in search.forest.positions)


def test_a_search_is_not_misled_by_a_position_that_does_not_follow_the_last():
    game = game_of("connect_four")
    search = Searcher(random_profile(game), 200).begin(game, 0, 0)
    for column in range(7):
        state = game.original.new_initial_state()
        for action in [column, (column + 1) % 7] * 3:
            state.apply_action(action)
        assert search([0], [state]) == [column]


class Declared(tictactoe.raw_env):
    perfect_information = True


class Dicey(Declared):
    def step(self, action):
        free = np.flatnonzero(self.observe(self.agent_selection)["action_mask"])
        super().step(action if action is None else int(np.random.choice(free)))  # noqa: NPY002


@pytest.mark.parametrize("given", ["pgx:tic_tac_toe", Declared])
def test_a_search_never_loses_tic_tac_toe_to_random_play_in_other_libraries(given):
    game = game_of(given) if isinstance(given, str) else sparring.PettingZooGame(given)
    searcher = Searcher(random_profile(game), 150)
    payoffs = game.simulate([[searcher], [UNIFORM]], np.zeros((6, 2), int), 0)[:, 0]
    assert payoffs.min() >= 0
    assert payoffs.mean() > 0.6


def test_luck_inside_a_step_of_pgx_becomes_a_move_of_chance():
    rules, rng = rules_of(game_of("pgx:backgammon")), np.random.default_rng(0)
    positions, kinds = rules.starts(8, rng), set()
    for _ in range(5):
        tried = rules.children(positions, rules.at_random(positions, rng))
        before, positions = rules.movers(positions), past_chance(rules, tried, rng)
        turn_passed = rules.movers(positions) != before
        assert ((rules.movers(tried) == CHANCE) == turn_passed).all()  # dice are rolled just then
        kinds |= set(turn_passed.tolist())
    assert kinds == {True, False}
    assert TERMINAL not in rules.movers(positions)


class Lucky(Race):
    perfect_information = True


@pytest.mark.parametrize(
    ("game", "reason"),
    [
        (lambda: game_of("phantom_ttt"), "hides something"),
        (lambda: game_of(Kuhn), "does not declare"),
        (lambda: game_of(Lucky), "could show the future"),
        (lambda: sparring.PettingZooGame(tictactoe.raw_env), "does not declare"),
        (lambda: sparring.PettingZooGame(Dicey), "could show the future"),
    ],
)
def test_no_search_is_allowed_to_see_what_a_player_cannot(game, reason):
    assert reason in obstacle(game())


def test_descendants_are_the_nodes_from_which_parents_lead_to_a_root():
    rng = np.random.default_rng(0)
    parents = np.maximum(np.arange(300) - rng.integers(1, 4, 300), -1)
    nodes, roots = Nodes._make([np.append(parents, 10**9)] * 10), np.array([7, 150])

    def leads_to_a_root(node):
        return node >= 0 and (node in roots or leads_to_a_root(parents[node]))

    assert descendants(nodes, 300, roots).tolist() == list(map(leads_to_a_root, range(300)))
