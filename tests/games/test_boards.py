from functools import cache

import numpy as np
import pyspiel
import pytest

from sparring.games.builtin.boards import rules
from sparring.games.builtin.boards.agents import LOSER, MCTS, SEARCH, choose_move, play_games
from sparring.games.builtin.boards.rules import ONGOING, Bitboards, after, legal_moves, outcome

START = Bitboards(0, 0, 0, 0)
OPENSPIEL = {
    rules.HEX: "hex(board_size=3)",
    rules.CONNECT_FOUR: "connect_four",
    rules.MISERE_TIC_TAC_TOE: "misere(game=tic_tac_toe())",
    rules.GO: "go(board_size=4,komi=6.5)",
}


def moves_of(game, position):
    moves = legal_moves(game, position)
    return [1 << bit for bit in range(moves.bit_length()) if moves >> bit & 1]


def openspiel_action(game, move):
    bit = move.bit_length() - 1
    if game == rules.CONNECT_FOUR:
        return bit // 7
    if move == rules.PASS:
        return 16
    side = 4 if game == rules.GO else 3
    column, row = divmod(bit, side + 1)
    return row * side + column


@pytest.mark.parametrize("game", OPENSPIEL, ids=OPENSPIEL.values())
def test_random_games_go_as_in_openspiel(game):
    spiel, rng, compared = pyspiel.load_game(OPENSPIEL[game]), np.random.default_rng(0), 0
    for _ in range(300):
        state, position = spiel.new_initial_state(), START
        while not state.is_terminal():
            assert outcome(game, position) == ONGOING
            moves = {openspiel_action(game, move): move for move in moves_of(game, position)}
            assert sorted(moves) == state.legal_actions()
            action = rng.choice(state.legal_actions())
            state.apply_action(action)
            position = after(game, position, moves[action])
        repeated_board = game == rules.GO and not any(state.returns())  # a draw only to OpenSpiel
        if not repeated_board:
            assert outcome(game, position) == state.returns()[position.ply % 2]
            compared += 1
    assert compared > 280


@cache
def minimax(game, position, depth, sign):
    if (result := outcome(game, position)) != ONGOING:
        return sign * result
    later = (after(game, position, move) for move in moves_of(game, position))
    return max(-minimax(game, each, depth - 1, sign) for each in later) if depth else 0


@pytest.mark.parametrize("game", OPENSPIEL, ids=OPENSPIEL.values())
@pytest.mark.parametrize(("kind", "sign"), [(SEARCH, 1), (LOSER, -1)])
def test_search_takes_a_move_of_the_best_minimax_value(game, kind, sign):
    rng = np.random.default_rng(1)
    for seed in range(12):
        position, depth = START, 1 + seed % (3 if game in (rules.GO, rules.CONNECT_FOUR) else 6)
        while outcome(game, position) == ONGOING:
            move = choose_move(game, position, np.array([kind, depth, seed]))
            assert move in moves_of(game, position)
            value = -minimax(game, after(game, position, move), depth - 1, sign)
            assert value == minimax(game, position, depth, sign)
            position = after(game, position, int(rng.choice(moves_of(game, position))))


def agents(kind, strength, first_seed=0):
    return np.array([(kind, strength, first_seed + number) for number in range(100)])


@pytest.mark.parametrize("game", OPENSPIEL, ids=OPENSPIEL.values())
def test_strength_is_graded(game):
    def lead(ours, theirs):
        return (play_games(game, ours, theirs) - play_games(game, theirs, ours)).mean() / 2

    random = agents(SEARCH, 0, first_seed=1000)
    assert lead(agents(LOSER, 4), random) < -0.2
    assert lead(agents(SEARCH, 4), random) > 0.2
    assert lead(agents(MCTS, 10), random) > 0.2
    assert lead(agents(MCTS, 200), agents(MCTS, 10, first_seed=1000)) > 0.2


def test_full_search_wins_hex_as_first_player_and_draws_misere_with_itself():
    assert (play_games(rules.HEX, agents(SEARCH, 9), agents(MCTS, 100)) == 1).all()
    assert not play_games(rules.MISERE_TIC_TAC_TOE, agents(SEARCH, 9), agents(SEARCH, 9, 100)).any()
