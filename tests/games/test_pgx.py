import importlib.util
import pickle

import numpy as np
import pyspiel
import pytest
from support.identity import is_same_game

import sparring
from sparring.api.catalog.sources import find_game
from sparring.cli.main import execute
from sparring.core.policy import draw
from sparring.core.protocols import UNIFORM
from sparring.games.scripted import Scripted

pgx = pytest.importorskip("pgx")
jax = pytest.importorskip("jax")
jnp = jax.numpy


def game_of(given):
    return find_game(given).thing


def random_play(game, count, seed=0):
    """Each episode's (player, observation, legal actions, action) at every move, and the end."""
    episodes, rng = game.begin(count, seed), np.random.default_rng(seed)
    moves = [[] for _ in range(count)]
    while turns := episodes.turns():
        actions = [draw(turn.legal, rng) for turn in turns]
        for turn, chosen in zip(turns, actions, strict=True):
            for episode, seen, legal, action in zip(*turn[1:], chosen, strict=True):
                moves[episode].append((turn.player, seen, np.flatnonzero(legal).tolist(), action))
        episodes.step(actions)
    return moves, episodes


@pytest.mark.parametrize("name", ["tic_tac_toe", "connect_four"])
def test_the_same_moves_have_the_same_players_and_payoffs_in_openspiel(name):
    game = game_of(f"pgx:{name}")
    moves, episodes = random_play(game, 300)
    for played, payoffs in zip(moves, episodes.returns, strict=True):
        state = pyspiel.load_game(name).new_initial_state()
        for player, _, legal, action in played:
            assert (player, legal) == (state.current_player(), state.legal_actions())
            state.apply_action(action)
        assert state.is_terminal()
        assert payoffs.tolist() == state.returns()
    assert (game.constant_sum, game.perfect_information) == (True, True)
    assert game.spaces[0].shape == game.env.observation_shape
    for count in (1, 129, 1000):
        random_play(game, count)
    assert (game.stepper.init._cache_size(), game.stepper.step._cache_size()) == (1, 1)


def test_kuhn_poker_pays_what_openspiels_does_for_the_same_cards():
    game = game_of("pgx:kuhn_poker")
    moves, episodes = random_play(game, 300)
    deals = set()
    for played, payoffs in zip(moves, episodes.returns, strict=True):
        state = pyspiel.load_game("kuhn_poker").new_initial_state()
        deals.add(cards := tuple(int(seen[:3].argmax()) for _, seen, _, _ in played[:2]))
        for action in (*cards, *(1 - action for *_, action in played)):  # Pgx's bet is 0
            state.apply_action(action)
        assert payoffs.tolist() == state.returns()
    assert len(deals) == 6
    assert not game.perfect_information
    arguments = [[UNIFORM]] * 2, np.zeros((5000, 2), int)
    payoffs = game.simulate(*arguments, 1)
    assert np.array_equal(pickle.loads(pickle.dumps(game)).simulate(*arguments, 1), payoffs)
    assert not np.array_equal(game.simulate(*arguments, 2), payoffs)


class Relay(pgx.Env):
    """Three ids move in a random order, twice round, and are paid their place in it each step."""

    id, version, num_players = "relay", "v0", 3

    def _init(self, key):
        from pgx.kuhn_poker import State

        order = jax.random.permutation(key, 3)
        return State(current_player=order[0], rewards=jnp.zeros(3), _cards=order)

    def _step(self, state, action, key):
        return state.replace(
            current_player=state._cards[state._step_count % 3],
            rewards=jnp.argsort(state._cards).astype(float),
            truncated=state._step_count == 6,
            _last_action=jax.random.randint(key, (), 0, 10**6),
        )

    def _observe(self, state, player_id):
        return jnp.array([jnp.argsort(state._cards)[player_id], state._last_action])


def test_players_are_numbered_as_they_first_move_and_see_a_truncated_end():
    game = game_of(Relay())
    moves, episodes = random_play(game, 40)
    assert all([move[0] for move in played] == [0, 1, 2] * 2 for played in moves)
    assert (episodes.returns == [0, 6, 12]).all()
    assert all((episodes.truncated(i).observations[:, 0] == i).all() for i in range(3))
    assert len({seen[1] for played in moves for _, seen, _, _ in played[1:]}) == 200
    assert not game.constant_sum


def test_a_game_is_known_by_what_it_does():
    from pgx.go import Go

    stored = game_of(Go(size=5, komi=7.5))
    assert is_same_game(stored, game_of(Go(size=5, komi=7.5)))
    assert not is_same_game(stored, game_of(Go(size=5, komi=0.5)))
    assert not is_same_game(stored, game_of("pgx:tic_tac_toe"))


def test_a_run_is_kept_and_opens_by_its_name(tmp_path):
    result = sparring.run("pgx:kuhn_poker", method="selfplay", steps=3000, audit=0, out=tmp_path)
    assert result.steps == pytest.approx(3000, rel=0.1)
    assert sparring.load(tmp_path).actor(0)(np.zeros(7), {"action_mask": [False, True]}) == 1
    with pytest.raises(sparring.InputError, match="This game is not the pgx:kuhn_poker"):
        sparring.resume(tmp_path, game="pgx:leduc_holdem")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("conect_four", 'Did you mean "connect_four"'),
        ("2048", "one-player"),
        ("hex(size=5)", "pgx.go:Go"),
        ("bridge_bidding", "needs a file"),
    ],
)
def test_a_name_that_cannot_be_played_is_refused(name, message):
    with pytest.raises(sparring.InputError, match=message):
        find_game(f"pgx:{name}")


def test_the_games_are_listed_if_pgx_is_installed(capsys, monkeypatch):
    assert execute(["list", "games"]) == 0
    assert "pgx:othello" in capsys.readouterr().out
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(sparring.InputError, match=r"pip install 'sparring\[pgx\]'"):
        find_game("pgx:othello")


def test_a_function_is_given_pgxs_own_state():
    def lowest_cell(state):
        assert state.observation.any(axis=2).ravel().tolist() == (~state.legal_action_mask).tolist()
        return state.legal_action_mask.argmax()

    game = find_game("pgx:tic_tac_toe").thing
    payoffs = game.simulate([[Scripted(lowest_cell)]] * 2, np.zeros((3, 2), int), 0)
    assert payoffs.tolist() == [[1, -1]] * 3  # by the diagonal of cells 2, 4 and 6
