"""A `State` with very many moves, few of which occur."""

import pytest

import sparring
from sparring.api.catalog.sources import find_game

MOVES = (7, 50_007, 99_999)


class Matching:
    """The second player wins by repeating the first's move. The last move softens the loss."""

    actions = 100_000
    perfect_information = True

    def __init__(self):
        self.made = ()

    def current_player(self):
        return len(self.made)

    def legal_actions(self):
        return MOVES

    def apply_action(self, move):
        assert move in self.legal_actions()
        self.made += (move,)

    def is_terminal(self):
        return len(self.made) == 2

    def returns(self):
        won = self.is_terminal() and 1 - 2 * (self.made[0] == self.made[1])
        won += 0.5 * (self.is_terminal() and self.made[0] == MOVES[-1])
        return [won, -won]

    def observation(self, player):
        return [self.made[:1] == (move,) for move in MOVES]


class Unfolded(Matching):
    fold_actions = False


def test_folding_changes_no_answer_and_a_run_keeps_its_own_numbers(tmp_path):
    folded = sparring.run(Matching, out=tmp_path / "folded")
    whole = sparring.run(Unfolded, out=tmp_path / "whole")
    assert (folded.game.spaces[0].actions, whole.game.spaces[0].actions) == (256, 100_000)
    assert folded.payoffs == pytest.approx(whole.payoffs) == [-0.5, 0.5]
    for name in ("folded", "whole"):
        agent, state = sparring.load(tmp_path / name, game=Matching), Matching()
        for player in range(2):
            state.apply_action(agent.actor(player)(state))
        assert state.made == (MOVES[-1],) * 2


def test_moves_that_share_a_remainder_stay_apart():
    rules, state = find_game(Matching).thing.with_actions(4).rules, Matching()  # all leave 3
    actions = rules.numbered(MOVES)
    assert actions == [0, 1, 3]
    assert sorted(rules.move(state, action) for action in actions) == list(MOVES)
    assert [rules.action(state, move) for move in MOVES] == [3, 0, 1]


def test_a_league_costs_what_the_moves_that_occur_cost(tmp_path):
    def bot(state):
        return MOVES[1]

    sparring.run(Matching, method="league", steps=3000, against=bot, out=tmp_path)
    assert sum(path.stat().st_size for path in tmp_path.iterdir() if path.is_file()) < 2e7


def test_too_large_an_observation_is_refused():
    class Wide(Matching):
        def observation(self, player):
            return [0] * 500_001

    with pytest.raises(sparring.InputError, match="500,001 numbers, and the limit is 500,000"):
        sparring.run(Wide)
