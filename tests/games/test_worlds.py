import random
from collections import Counter

import pytest
from support.cards import FLOP, ShuffledKuhn, in_steps
from support.small_games import Pennies
from support.states import Kuhn, Race

from sparring.games.playouts import playout
from sparring.games.worlds.forms import Form, form_or_obstacle
from sparring.games.worlds.histories import Past, View


def pasts_along(form, moves, player, rng):
    """The player's past at each of its turns, with the true state."""
    state, past, action = form.first(), Past(form, player), None
    for move in [*moves, None]:
        if state.current_player() == player:
            past, action = past.then(action, View.of(form, state, player), rng), move
            yield past, state.clone()
        if move is not None:
            state.apply_action(move)


def state_after(form, moves):
    state = form.first()
    for move in moves:
        state.apply_action(move)
    return state


@pytest.mark.parametrize(
    ("name", "turns"),
    [
        ("leduc_poker", 9),
        ("liars_dice(numdice=2)", 9),
        (FLOP, 9),
        ("phantom_ttt", 3),
        ("hanabi(colors=3,hand_size=3)", 3),
        ("spades", 3),
    ],
)
def test_worlds_look_the_same_to_their_player_and_differ_from_each_other(name, turns):
    form, rng = form_or_obstacle(in_steps(name)), random.Random(3)
    *_, end = playout(form.first(), lambda moves: rng.choice(moves[name == FLOP :]))
    found = []
    for (past, true), _ in zip(
        pasts_along(form, end.history(), 1, rng), range(turns), strict=False
    ):
        worlds = [state_after(form, past.moves(each)) for each in past.distinct(4, rng)]
        read = (
            "observation_tensor" if name[:6] in ("hanabi", "spades") else "information_state_tensor"
        )
        assert all(getattr(each, read)(1) == getattr(true, read)(1) for each in worlds)
        found.append(len({str(each) for each in worlds}))
    assert max(found) == 4


def test_every_hidden_card_is_found_and_none_that_was_seen():
    form, rng = form_or_obstacle(in_steps("leduc_poker")), random.Random(0)
    *_, (past, _) = pasts_along(form, [0, 3, 1, 1, 5], 0, rng)
    assert sorted(map(past.moves, past.distinct(100, rng))) == [
        [0, x, 1, 1, 5] for x in range(1, 5)
    ]


def test_the_true_history_is_as_any_other_among_those_that_measure():
    form, rng = form_or_obstacle(in_steps("leduc_poker")), random.Random(0)
    [(past, _)] = pasts_along(form, [0, 3], 0, rng)
    pairs = Counter(
        tuple(each[0][1] for each in past.exchangeable(((0, rng.randint(1, 5)),), 2, rng))
        for _ in range(2500)
    )
    assert len(pairs) == 25
    assert all(abs(count - pairs[b, a]) < 50 for (a, b), count in pairs.items())


class Dealt(ShuffledKuhn):
    resample_from_infostate = property()  # which is as if it had none


@pytest.mark.parametrize(
    ("game", "need"),
    [
        (lambda: in_steps(Dealt), "resample_from_infostate(player), or all its luck"),
        (lambda: in_steps(Race), "resample_from_infostate(player), or all its luck"),
        (lambda: in_steps("goofspiel"), "turn_based_simultaneous_game"),
        (lambda: in_steps("negotiation"), "chance nodes"),
        (Pennies, "a State with chance_outcomes()"),
    ],
)
def test_where_no_worlds_can_be_drawn_it_says_what_the_game_needs(game, need):
    assert need in form_or_obstacle(game())


@pytest.mark.parametrize(
    ("resample", "fault"),
    [
        (lambda self, player: self, "gave no new position"),
        (lambda self, player: None, "gave no new position"),
        (lambda self, player: type(self)(), "changed what that player sees"),
    ],
)
def test_a_wrong_resampling_is_named(resample, fault):
    kind = type("Wrong", (ShuffledKuhn,), {"resample_from_infostate": resample})
    assert fault in form_or_obstacle(in_steps(kind))
    assert all(isinstance(form_or_obstacle(in_steps(x)), Form) for x in (Kuhn, ShuffledKuhn))
