import functools
import io
import itertools
import random
import re

import numpy as np
import pyspiel
import pytest
from support.love_letter import LoveLetter
from support.small_games import Fixed, Pennies

import sparring
from sparring.api.catalog.sources import find_game, playable
from sparring.api.play import LEVELS
from sparring.games.advice import at_a_table
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.person import Left, Person, _ask, play_aloud
from sparring.games.players import Blundering
from sparring.games.playouts import random_turns
from sparring.games.scripted import Scripted
from sparring.games.visibility import sees_move


@pytest.fixture(scope="module")
def kuhn():
    return sparring.run("kuhn_poker", "nash", iterations=8)


@pytest.fixture
def typing(monkeypatch):
    return lambda text: monkeypatch.setattr("sys.stdin", io.StringIO(text))


@functools.cache
def blind(name):
    return OpenSpielGame(pyspiel.load_game(name), blind=True)


def against(name, player, moves, seed=0):
    """The person's payoff, or None, against a bot that repeats these moves."""
    moves = itertools.cycle(moves)
    strategies = [Scripted(lambda state: next(moves))] * 2
    strategies[player] = Person()
    try:
        return play_aloud(blind(name), strategies, seed)[player]
    except Left:
        return None


def test_a_seed_repeats_a_game_and_the_solution_plays_the_other_seat(kuhn, typing, capsys):
    def episode(seed):
        typing("bet\n")
        return sparring.play(kuhn, seed=seed), capsys.readouterr().out

    episodes = [episode(seed) for seed in range(30)]
    assert episode(3) == episodes[3]
    for payoff, shown in episodes:  # the highest card wins a call or a fold
        card, answer = re.search(r"^(\d)b([pb])$", shown, re.MULTILINE).groups()
        assert payoff == (1 if answer == "p" else 2 if card == "2" else payoff)
        assert f"Your payoff is {payoff:g}." in shown
    assert {payoff for payoff, _ in episodes} == {-2, 1, 2}


def test_what_is_shown_does_not_depend_on_the_others_card(typing, capsys):
    shown = set()
    for seed in range(40):
        typing("Pass\n")
        assert against("kuhn_poker", 1, [1], seed) == -1
        shown.add(capsys.readouterr().out)
    assert len(shown) == 3  # one for each of the seat's own cards, out of six deals


@pytest.mark.parametrize(
    ("name", "moves"),
    [("phantom_ttt", [(0, 1), (6, 7)]), ("matrix_rps", [(0,), (2,)]), ("oshi_zumo", [(1,), (9,)])],
)
def test_hidden_and_simultaneous_moves_are_not_given_away(name, moves, typing, capsys):
    shown = set()
    for hidden in moves:
        typing("4\n" if name == "phantom_ttt" else "")
        assert against(name, 1, hidden) is None
        shown.add(capsys.readouterr().out)
    assert len(shown) == 1


def test_a_private_deal_is_not_told_even_if_the_game_declares_perfect_information(typing, capsys):
    typing("")
    against("coin_game", 0, [0])
    assert "Chance" not in capsys.readouterr().out


def test_dark_hex_does_not_show_how_often_the_other_player_failed(typing, capsys):
    shown = set()
    for tries in ([1], [0, 1]):
        typing("0\n")
        against("dark_hex(board_size=3)", 0, tries)
        shown.add(capsys.readouterr().out)
    assert len(shown) == 1


def test_an_environment_without_text_shows_its_observation(typing, capsys):
    result = sparring.run(Pennies(), oracle=lambda request: Fixed(0), iterations=1, audit=0)
    typing("0\n" * 9)
    assert sparring.play(result, seed=0) is not None
    assert "Observation: " in capsys.readouterr().out


def test_the_solution_takes_every_seat_for_a_watcher(kuhn, typing, capsys):
    typing("")
    payoff = sparring.play(kuhn, watch=True, seed=0)
    shown = capsys.readouterr().out
    assert f"The payoffs are {payoff:g}, {-payoff:g}." in shown
    assert "Seat 1 plays" in shown
    assert "Seat 2 plays" in shown


def test_the_levels_are_in_order(kuhn):
    game, plans = (
        kuhn.game,
        [m @ kuhn.game.plans(i, kuhn.population[i]) for i, m in enumerate(kuhn.mixtures)],
    )
    levels = [Blundering(game.as_player(0, plans[0]), rate) for rate in LEVELS.values()]
    profiles = np.repeat([[0, 0], [1, 0], [2, 0]], 5000, axis=0)
    easy, medium, hard = (
        game.simulate([levels, plans[1:]], profiles, 0)[:, 0].reshape(3, -1).mean(1)
    )
    assert easy < medium < hard
    with pytest.raises(sparring.InputError, match="easy, medium and hard"):
        sparring.play(kuhn, level="expert")


def test_open_moves_are_told(typing, capsys):
    typing("paper\n")
    assert against("matrix_rps", 1, [0]) == 1
    assert "Seat 1 plays Rock" in capsys.readouterr().out


def test_a_simultaneous_tree_is_played_in_its_own_form(typing):
    result = sparring.run("goofspiel(num_cards=3,imp_info=true)", iterations=2)
    typing("0\n1\n2\n")
    assert sparring.play(result, seat=2, seed=0) in (-1, 0, 1)


def test_bad_input_is_asked_again(typing, capsys):
    typing("\n7\n-1\n\x1b[2J\n²\n  bET \n")
    assert _ask({0: "Pass", 1: "Bet"}) == 1
    shown = capsys.readouterr().out
    assert (shown.count("Type a move's name"), "\x1b" in shown) == (5, False)
    typing("Pas\nhelp\npass\nPlayer: 0 Action: Pass\nhelp\n")
    assert [_ask({0: "Bet", 1: "Player: 0 Action: Pass"}) for _ in range(2)] == [1, 1]
    assert _ask({0: "Hinder", 1: "Help"}) == 1
    shown = capsys.readouterr().out
    assert '"Pas" is not a legal move. Did you mean "Pass"?' in shown
    assert "Type hint to see" in shown
    typing("1\n#1\nquit\n")
    assert [_ask({0: "1", 1: "2"}) for _ in range(2)] == [0, 1]
    with pytest.raises(Left):
        _ask({0: "1"})


def test_a_seat_or_a_game_that_cannot_be_played_is_refused(kuhn):
    with pytest.raises(sparring.InputError, match="seat"):
        sparring.play(kuhn, seat=3)
    with pytest.raises(sparring.InputError, match="not played in steps"):
        sparring.play(sparring.run("closed_game", iterations=1))


def announced(given, player, episodes=30, when="never"):
    """Each move of the others in random play: its step, its name, and whether it is told."""
    game, rng = at_a_table(playable(find_game(given), when), player), np.random.default_rng(5)
    for seed in range(1000, 1000 + episodes):
        batch = game.begin(1, seed)
        for step, (turns, actions) in enumerate(random_turns(batch, game.spaces, rng)):
            moves = {turn.player: chosen for turn, chosen in zip(turns, actions, strict=True)}
            for turn in (turn for turn in turns if turn.player != player):
                name = batch.move_name(turn.player, 0, int(moves[turn.player][0]))
                yield step, name, sees_move(game, player, batch, step, turn, moves)


class Sealed:
    """Seat 1 holds a coin, and may turn it over in secret. Seat 2 sees only how it then lies."""

    actions = ("keep", "turn")

    def __init__(self):
        self.coin, self.moves = random.randrange(2), []

    def current_player(self):
        return len(self.moves)

    def legal_actions(self):
        return self.actions

    def apply_action(self, move):
        self.moves.append(move)

    def is_terminal(self):
        return len(self.moves) == 2

    def returns(self):
        won = self.is_terminal() and self.coin == self.actions.index(self.moves[1])
        return [-won, +won]

    def observation(self, player):
        lies = self.coin ^ (self.moves[0] == "turn") if self.moves else -1
        return [lies if player else self.coin, player]


class Forced(Sealed):
    def legal_actions(self):
        return self.actions if self.moves else [self.actions[self.coin]]

    def observation(self, player):
        return [len(self.moves), player]


class OfTheMover(Sealed):
    """Seat 1 moves twice in secret, and every player is given the mover's observation."""

    def current_player(self):
        return len(self.moves) // 2

    def is_terminal(self):
        return len(self.moves) == 3

    def observation(self, player):
        return [len(self.moves), self.moves == ["turn"]]


@pytest.mark.parametrize(
    "game",
    [
        "phantom_ttt",
        "dark_hex(board_size=3)",
        "goofspiel(num_cards=4,imp_info=true)",
        Sealed,
        Forced,
        OfTheMover,
    ],
)
def test_a_move_that_the_seat_cannot_see_is_never_announced(game):
    told = [seen for _, _, seen in announced(game, 1)]
    assert len(told) >= 30
    assert not any(told)


@pytest.mark.parametrize(("game", "when"), [("leduc_poker", "must"), (LoveLetter, "never")])
def test_every_open_move_of_a_card_game_is_announced(game, when):
    assert [name for _, name, seen in announced(game, 0, when=when) if not seen] == []


def test_a_card_is_passed_unseen_and_played_openly():
    moves = list(announced("hearts", 1, episodes=4))
    passing = {name for step, name, seen in moves if seen and step < 3}
    assert len(passing) <= 3  # of one deal at most, which had no passing
    assert all(seen for step, _, seen in moves if 12 <= step < 48)


def test_a_fold_is_told_and_rounds_add_up(kuhn, typing, capsys):
    typing("bet\ny\nbet\nyes\nbet\nn\n")
    total = sparring.play(kuhn, seed=1)
    shown = capsys.readouterr().out
    payoffs = list(map(float, re.findall(r"Your payoff is (-?\d)", shown)))
    assert (len(payoffs), sum(payoffs)) == (3, total)
    answers = re.findall(r"Seat 2 plays (\w)\w+\n\n\db(\w)", shown)
    assert [told.lower() == made for told, made in answers] == [True] * 3


def test_a_hint_is_the_solutions_own_play(kuhn, typing, capsys):
    hints = set()
    for seed in range(20):
        typing("hint\n")
        sparring.play(kuhn, seat=2, seed=seed)
        hints |= set(re.findall(r"^(\db)\n.*\n.*plays (.*)", capsys.readouterr().out, re.MULTILINE))
    assert ("2b", "Bet (100%); Pass (0%).") in hints
    assert hints <= {
        ("0b", "Pass (100%); Bet (0%)."),
        ("1b", "Pass (67%); Bet (33%)."),
        ("2b", "Bet (100%); Pass (0%)."),
    }
