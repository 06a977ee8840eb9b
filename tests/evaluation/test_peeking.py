import random
import zlib

import numpy as np
import pyspiel
import pytest
from support.states import Kuhn

import sparring
from sparring.api.catalog.sources import find_game, playable
from sparring.cli.main import execute
from sparring.evaluation.opponents import opponent_of
from sparring.evaluation.peeking import peeks
from sparring.games.openspiel.environment import OpenSpielGame

OWN_GENERATOR = random.Random(0)


def by(text, legal):
    return list(legal)[zlib.crc32(str(text).encode()) % len(legal)]


def looks_ahead(state):
    player = state.current_player()
    return max(state.legal_actions(), key=lambda action: state.child(action).returns()[player])


def reads_the_text(state, player):
    return by(state, state.legal_actions(player))


def reads_the_history(state, player):
    return by(state.history(), state.legal_actions(player))


def honest(state, player):
    return by(state.information_state_string(player), state.legal_actions(player))


def honest_at_random(state, player):
    return OWN_GENERATOR.choice(state.legal_actions(player))


def peeks_at_random(state, player):
    return (reads_the_text if OWN_GENERATOR.random() < 0.5 else honest_at_random)(state, player)


def knows_its_own_card(state, player):
    return int(state.history()[player] == 2)


class Listener(pyspiel.Bot):
    """Keeps the deal that it is told of."""

    def __init__(self, player, whose):
        super().__init__()
        self.whose, self.heard = whose(player), []

    def restart(self):
        self.heard = []

    def inform_action(self, state, mover, action):
        self.heard.append(action)

    def step(self, state):
        return int(self.heard[self.whose] == 2)


def verdict(game, bot):
    return peeks(opponent_of(game, bot), 100)


@pytest.mark.parametrize(
    ("bot", "expected"),
    [
        *((bot, True) for bot in (looks_ahead, reads_the_text, reads_the_history, peeks_at_random)),
        *((bot, False) for bot in (honest, honest_at_random, knows_its_own_card)),
        (lambda player: Listener(player, lambda own: 1 - own), True),
        (lambda player: Listener(player, lambda own: own), False),
    ],
)
def test_a_bot_peeks_if_its_moves_depend_on_the_others_card(bot, expected):
    assert verdict(playable(find_game("kuhn_poker"), "if possible"), bot) is expected


@pytest.mark.parametrize(
    "name", ["leduc_poker", "phantom_ttt", "goofspiel(imp_info=True,num_cards=4)"]
)
def test_cards_hidden_moves_and_bids_are_all_secrets(name):
    game = OpenSpielGame(pyspiel.load_game(name))
    assert (verdict(game, reads_the_history), verdict(game, honest)) == (True, False)


def test_where_no_twins_are_found_only_a_bot_that_keeps_to_its_view_is_cleared(monkeypatch):
    def observes(state, player):
        return by(state.observation_string(player), state.legal_actions(player))

    def observes_the_other(state, player):
        return observes(state, player) if state.observation_string(1 - player) else 0

    monkeypatch.setattr("sparring.evaluation.twins._EPISODES", 10)
    game = OpenSpielGame(pyspiel.load_game("negotiation"))
    bots = (observes, observes_the_other, reads_the_text)
    assert [verdict(game, bot) for bot in bots] == [False, None, None]


class Shuffled(Kuhn):
    def __init__(self):
        self.cards, self.bets = random.sample("JQK", 2), []


class OwnDealer(Kuhn):
    def __init__(self):
        self.cards, self.bets = np.random.default_rng().permutation([*"JQK"])[:2].tolist(), []


@pytest.mark.parametrize("kind", [Kuhn, Shuffled, OwnDealer])
def test_a_state_keeps_its_secrets_however_it_deals(kind):
    def with_the_king(seat):
        return lambda state: state.actions[state.cards[seat(state.current_player())] == "K"]

    game = playable(find_game(kind), "if possible")
    assert verdict(game, with_the_king(lambda own: 1 - own)) is True
    assert verdict(game, with_the_king(lambda own: own)) is False


def sees_both_cards(state, player):
    mine, theirs = state.history()[player], state.history()[1 - player]
    facing_a_bet = 1 in state.history()[2:]
    return int(mine > theirs or (theirs == 1 and not facing_a_bet))


def test_what_a_peeking_bot_wins_is_no_regret(tmp_path, capfd):
    sparring.run("kuhn_poker", "nash", out=tmp_path)
    options = {"learned": True, "steps": 2000, "games": 4000}
    alone = sparring.evaluate(tmp_path, **options)
    found = sparring.evaluate(tmp_path, against=sees_both_cards, **options)
    assert found.matches["sees_both_cards"].interval[1] < 0
    assert found.assessment == alone.assessment
    assert execute(["resume", str(tmp_path)]) == 0
    assert "sees_both_cards depend on what its player cannot see" in capfd.readouterr().out
