import pickle

import numpy as np
import pyspiel
import pytest
from support.responses import Plays, payoffs_beside_dqn

from sparring.core.errors import InputError
from sparring.core.protocols import UNIFORM
from sparring.games.builtin.bargaining import ACCEPT, OFFERS, Bargaining, Negotiations

INSTANCE = [(1, 2, 3), (8, 1, 0), (4, 0, 2)]  # the pool, and each player's values


def keep(*items):
    return OFFERS.tolist().index(list(items))


def negotiate(actions, instance=INSTANCE):
    episodes = Negotiations(Bargaining(), np.array([instance]))
    for action in actions:
        (turn,) = episodes.turns()
        assert turn.legal[0, action]
        episodes.step([np.array([action])])
    return episodes


@pytest.mark.parametrize(
    ("actions", "payoffs"),
    [
        ([keep(1, 1, 0), ACCEPT], [9 * 0.9**2, 6 * 0.9**2]),
        ([keep(1, 2, 3), keep(1, 0, 1), ACCEPT], [2 * 0.9**3, 6 * 0.9**3]),
        ([keep(1, 2, 3)] * 9 + [ACCEPT], [10 * 0.9**10, 0]),
        ([keep(1, 1, 0)] * 10, [0, 0]),
    ],
)
def test_a_deal_is_discounted_by_its_turn_and_ten_offers_bring_nothing(actions, payoffs):
    episodes = negotiate(actions)
    assert not episodes.turns()
    assert episodes.returns[0] == pytest.approx(payoffs)


def test_drawn_values_meet_the_three_constraints():
    episodes = Bargaining().begin(10_000, seed=0)
    (first,) = episodes.turns()
    episodes.step([np.zeros(10_000, int)])
    (second,) = episodes.turns()
    pools, ours = first.observations[:, :3], first.observations[:, 3:6]
    theirs = second.observations[:, 3:6]
    for values in (ours, theirs):
        assert values.min() == 0
        assert ((values * pools).sum(axis=1) == 10).all()
    assert ((ours > 0) | (theirs > 0)).all()
    assert ((ours > 0) & (theirs > 0)).any(axis=1).all()
    assert len(np.unique(np.hstack([pools, ours, theirs]), axis=0)) > 4000


def test_a_player_does_not_see_the_others_values():
    other = [*INSTANCE[:2], (1, 3, 1)]
    offers = [keep(1, 1, 0), keep(0, 2, 1)]
    views = [negotiate(offers, each).turns()[0].observations for each in (INSTANCE, other)]
    assert np.array_equal(*views)


def test_moves_are_openspiels_and_payoffs_are_too_but_for_two_turns_of_discount():
    game, rng = pyspiel.load_game("bargaining(discount=0.9)"), np.random.default_rng(0)
    ours_of = [OFFERS.tolist().index(o.quantities) if fits(o) else -1 for o in game.all_offers()]
    ours_of.append(ACCEPT)
    deals = 0
    for number, instance in enumerate(game.all_instances()[:100]):
        state = game.new_initial_state().child(number)
        episodes = negotiate([], [instance.pool, *instance.values])
        while not state.is_terminal():
            (turn,) = episodes.turns()
            assert turn.player == state.current_player()
            assert set(np.flatnonzero(turn.legal)) == {ours_of[a] for a in state.legal_actions()}
            action = rng.choice(state.legal_actions())
            state.apply_action(action)
            episodes.step([np.array([ours_of[action]])])
        assert not episodes.turns()
        assert episodes.returns[0] == pytest.approx(0.9**2 * np.array(state.returns()))
        deals += any(state.returns())
    assert deals > 20


def fits(offer):
    return offer.quantities in OFFERS.tolist()


def test_the_game_is_small_to_send_and_its_fingerprint_follows_its_options():
    assert len(pickle.dumps(Bargaining())) < 1000
    games = [Bargaining(), Bargaining(turns=4), Bargaining(discount=1)]
    assert len({game.fingerprint for game in games}) == 3


@pytest.mark.parametrize("options", [{"turns": 1}, {"discount": 0}, {"discount": 1.5}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} is"):
        Bargaining(**options)


@pytest.mark.parametrize("player", [0, 1])
def test_dqn_beats_giving_way_holding_out_and_random_play(player):
    last_legal = Plays(lambda legal: legal.cumsum(axis=1).argmax(axis=1))
    keeps_all = Plays(lambda legal: legal[:, :ACCEPT].cumsum(axis=1).argmax(axis=1))
    rivals = [last_legal, keeps_all, UNIFORM]
    learned, *others = payoffs_beside_dqn(Bargaining(), player, UNIFORM, rivals)
    assert learned > max(others) + 0.5
