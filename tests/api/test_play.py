import io
import itertools
import re

import numpy as np
import pyspiel
import pytest
from support.small_games import Fixed, Pennies

import sparring
from sparring.api.play import LEVELS
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.person import Left, Person, _ask, play_aloud
from sparring.games.players import Blundering
from sparring.games.scripted import Scripted


@pytest.fixture(scope="module")
def kuhn():
    return sparring.run("kuhn_poker", "nash", iterations=8)


@pytest.fixture
def typing(monkeypatch):
    return lambda text: monkeypatch.setattr("sys.stdin", io.StringIO(text))


def against(name, player, moves, seed=0):
    """The person's payoff, or None, against a bot that repeats these moves."""
    moves = itertools.cycle(moves)
    strategies = [Scripted(lambda state: next(moves))] * 2
    strategies[player] = Person()
    try:
        return play_aloud(OpenSpielGame(pyspiel.load_game(name), blind=True), strategies, seed)[
            player
        ]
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
    typing("1\n#1\nquit\n")
    assert [_ask({0: "1", 1: "2"}) for _ in range(2)] == [0, 1]
    with pytest.raises(Left):
        _ask({0: "1"})


def test_a_seat_or_a_game_that_cannot_be_played_is_refused(kuhn):
    with pytest.raises(sparring.InputError, match="seat"):
        sparring.play(kuhn, seat=3)
    with pytest.raises(sparring.InputError, match="not played in steps"):
        sparring.play(sparring.run("closed_game", iterations=1))
