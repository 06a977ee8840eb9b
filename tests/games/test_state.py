import json
import random
import re
from pathlib import Path

import cloudpickle
import gymnasium
import numpy as np
import pyspiel
import pytest
from support.small_games import Fixed
from support.states import Kuhn, Nim, Race

import sparring
from sparring import CHANCE, InputError
from sparring.api.catalog.sources import find_game, playable
from sparring.core.protocols import UNIFORM, ExactGame, hides_nothing, trait

MANUAL = Path(__file__).parents[2] / "docs" / "own-game.md"


@pytest.fixture(autouse=True)
def brief_checks(monkeypatch):
    monkeypatch.setattr("sparring.games.state.check._SECONDS", 0.1)
    monkeypatch.setattr("sparring.games.state.check._LEAST_ALIKE", 10)
    monkeypatch.setattr("sparring.games.secrecy._MOST_EPISODES", 150)


def game_of(given, when="if possible"):
    return playable(find_game(given), when)


def variant(base, **members):
    return type("Odd", (base,), members)


def random_payoffs(game, count, seed=0):
    return game.simulate([[UNIFORM]] * game.players, np.zeros((count, game.players), int), seed)


def uniform_regret(game):
    return sparring.evaluate(game, policies="uniform").regret


def nim_value(stones, mover, responder):
    """The first player's payoff in Nim when all but the responder move at random."""
    if not stones:
        return 1 if mover else -1
    values = [nim_value(stones - take, 1 - mover, responder) for take in (1, 2, 3)[:stones]]
    return (min if mover else max)(values) if mover == responder else np.mean(values)


def test_kuhn_poker_has_its_known_regret_and_value():
    assert uniform_regret(Kuhn) == pytest.approx(11 / 12)
    solved = sparring.solve(Kuhn, "nash")
    assert solved.payoffs == pytest.approx([-1 / 18, 1 / 18], abs=1e-4)
    assert len({each.infostate for player in solved.decisions for each in player}) == 12


@pytest.mark.parametrize(
    "members",
    [
        {},
        {"perfect_information": False},  # positions recur, and the observation forgets the way
        {"observation": lambda self, player: [0.0]},
    ],
)
def test_the_exact_regret_in_nim_is_that_of_a_direct_recursion(members):
    expected = nim_value(10, 0, responder=0) - nim_value(10, 0, responder=1)
    assert uniform_regret(variant(Nim, **members)) == pytest.approx(expected)


def test_a_responder_remembers_what_its_observation_forgets():
    def forgetful(self, player):
        seen = Kuhn.observation(self, player)
        return [0, 0, 0, *seen[3:]] if len(self.bets) == 2 else seen

    assert uniform_regret(variant(Kuhn, observation=forgetful)) == pytest.approx(11 / 12)


def test_perfect_information_needs_an_observation_that_shows_the_state():
    for when in ("must", "never"):
        blind = game_of(variant(Nim, observation=lambda self, player: [self.stones > 5]), when)
        assert (hides_nothing(blind), trait(blind, "perfect_information")) == (True, False)
        assert trait(game_of(Nim, when), "perfect_information")
        assert not hides_nothing(game_of(Kuhn, when))


def test_an_observation_that_leaves_out_who_will_win_does_not_show_the_state():
    def apply_action(self, take):
        self.first = getattr(self, "first", take)
        Nim.apply_action(self, take)

    def returns(self):
        return [0, 0] if self.stones else [self.first, -self.first]

    game = game_of(variant(Nim, apply_action=apply_action, returns=returns), "never")
    assert not trait(game, "perfect_information")


def test_episodes_have_the_payoffs_that_the_tree_computes():
    loaded = variant(Kuhn, chance_outcomes=lambda self: LOADED[tuple(self.cards)])
    tree, always_bet = game_of(loaded), [[Fixed(1)], [UNIFORM]]
    [exact] = tree.payoffs(always_bet, np.zeros((1, 2), int))
    sampled = tree.environment.simulate(always_bet, np.zeros((4000, 2), int), 0)
    assert exact[0] == pytest.approx(0.5 + 0.8 - 0.2)
    assert sampled.mean(axis=0) == pytest.approx(exact, abs=0.07)


LOADED = {(): {"K": 0.8, "J": 0.2, "Q": 0.0}, ("K",): [("Q", 1)], ("J",): [("Q", 1)]}


def test_the_order_of_chances_outcomes_does_not_matter():
    backwards = variant(Kuhn, chance_outcomes=lambda self: Kuhn.chance_outcomes(self)[::-1])
    one, other = game_of(Kuhn), game_of(backwards)
    assert one.fingerprint == other.fingerprint
    assert np.array_equal(*(random_payoffs(game.environment, 20) for game in (one, other)))


def test_a_game_that_draws_is_seeded_and_neither_enumerated_nor_searched():
    game = game_of(variant(Race, perfect_information=True))
    assert not isinstance(game, ExactGame) and not game.rules.searchable  # noqa: PT018
    assert game.spaces == (sparring.Spaces(6, 2, shape=(2, 3)),) * 3
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    first = random_payoffs(game, 30)
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002
    assert np.array_equal(random_payoffs(cloudpickle.loads(cloudpickle.dumps(game)), 30), first)
    assert not np.array_equal(random_payoffs(game, 30, seed=1), first)
    with pytest.raises(InputError, match="draws its own random numbers"):
        sparring.solve(Race)
    with pytest.raises(InputError, match="same deal"):
        game_of(Race())


def test_a_draw_that_random_play_does_not_reach_still_prevents_enumeration():
    def apply_action(self, take):
        self.ones = getattr(self, "ones", 0) + (take == 1)
        Nim.apply_action(self, random.choice([1, 1]) if self.ones == 14 else take)

    game = game_of(lambda: variant(Nim, apply_action=apply_action)(14))
    assert not isinstance(game, ExactGame)
    assert game.rules.findings.may_draw and not game_of(Nim).rules.findings.may_draw  # noqa: PT018


def test_a_large_or_cyclic_game_is_played_in_episodes():
    def may_pass(self, take):
        Nim.apply_action(self, 0 if (self.stones, take) == (1, 3) else take)

    cyclic = variant(
        Nim, apply_action=may_pass, legal_actions=lambda s: [1, 3][: 1 + (s.stones == 1)]
    )
    for maker in (lambda: Nim(60), cyclic):
        game = game_of(maker)
        assert not isinstance(game, ExactGame) and game.rules.searchable  # noqa: PT018
        assert set(random_payoffs(game, 40)[:, 0]) == {1, -1}


def shallow_copy(self):
    copied = object.__new__(type(self))
    vars(copied).update(vars(self))
    return copied


class OneBoard(Nim):
    taken = []  # noqa: RUF012

    def apply_action(self, take):
        self.taken.append(take)
        super().apply_action(take)

    def observation(self, player):
        return [len(self.taken)]


@pytest.mark.parametrize(
    ("game", "message"),
    [
        (variant(Nim, returns=None), r"lacks returns\(\)"),
        (variant(Nim, returns=lambda s: 0), "one number for each"),
        (variant(Nim, returns=lambda s: [0, s.stones or np.nan]), "a finite number for each"),
        (variant(Nim, returns=lambda s: [0, 0]), "never vary"),
        (variant(Race, returns=lambda s: [1, 0, 0]), "never vary"),
        (variant(Nim, actions=(1, 2, 3, 3)), "4 moves, of which 3 differ"),
        (variant(Nim, legal_actions=lambda s: [1, 4]), '"4", which is not in actions'),
        (variant(Nim, legal_actions=lambda s: []), "gave no move"),
        (variant(Nim, observation=lambda s, p: [1] * s.stones), "changed its shape"),
        (variant(Nim, observation=lambda s, p: "|||"), "Return finite numbers"),
        (variant(Nim, current_player=lambda s: s.player + 1), "from 0 to 1"),
        (variant(Nim, current_player=lambda s: CHANCE), r"chance_outcomes\(\) is missing"),
        (variant(Kuhn, chance_outcomes=lambda s: [("J", 0.5)]), "add up to 1"),
        (variant(Nim, apply_action=lambda s, take: None), "never ends"),
        (variant(Nim, apply_action=lambda s, take: type(s)()), "Change the position in place"),
        (variant(Kuhn, clone=shallow_copy), "shares state"),
        (variant(Nim, clone=lambda s: type(s)(s.stones)), "loses something"),
        (OneBoard, "share state"),
        (variant(Nim, apply_action=lambda s, t: {}[t]), r"KeyError.*test_state.py, line \d+"),
        (type("Chess", (), {"push": lambda s, move: None}), "one position with push.*own-game"),
        (type("Pole", (gymnasium.Env,), {})(), "Gymnasium environment, which has one player"),
    ],
)
def test_what_is_wrong_with_a_game_is_named(game, message):
    with pytest.raises(InputError, match=message):
        game_of(game)


def test_a_fault_that_shows_only_in_training_is_named_too():
    game = game_of(Nim, "never")
    for members, message in [
        ({"observation": lambda s, p: [np.inf] * 11}, "Return finite numbers"),
        ({"observation": lambda s, p: [1] * 12}, "changed its shape"),
        ({"legal_actions": lambda s: [5]}, "not in actions"),
        ({"returns": lambda s: [0, np.nan]}, "a finite number"),
    ]:
        game.rules.make = variant(Nim, **members)
        with pytest.raises(sparring.SparringError, match=message):
            random_payoffs(game, 3)


def test_an_exact_run_resumes_and_its_actor_wins_at_nim(tmp_path):
    sparring.run("support.states:Nim(stones=9)", "nash", iterations=0, out=tmp_path)
    with pytest.raises(InputError, match="not the"):
        sparring.resume(tmp_path, 10, game=Nim)
    result = sparring.resume(tmp_path, 10, game=Nim(9))
    assert result.regret == pytest.approx(0, abs=1e-9)
    actor, rng = sparring.load(tmp_path, game=lambda: Nim(9)).actor(0), random.Random(0)
    for _ in range(20):
        actor.reset()
        state = Nim(9)
        while not state.is_terminal():
            state.apply_action(rng.choice(state.legal_actions()) if state.player else actor(state))
        assert state.returns() == [1, -1]
    with pytest.raises(InputError, match="not to move"):
        actor(state)
    greedy = sparring.evaluate(result, against=lambda s: max(s.legal_actions()), games=20)
    assert next(iter(greedy.matches.values())).payoff >= 0


def test_a_large_game_trains_resumes_on_workers_and_is_exported(tmp_path):
    runtime = pytest.importorskip("onnxruntime")
    options = {"oracle": "dqn(episodes=40)", "samples": 10, "audit": 0}
    whole = sparring.run(Race, iterations=1, **options)
    sparring.run("support.states:Race", iterations=0, out=tmp_path / "run", **options)
    with pytest.raises(InputError, match="its players see other things"):
        sparring.resume(tmp_path / "run", 1, game=lambda: Race(7))
    resumed = sparring.resume(tmp_path / "run", 1, game=Race, workers=1)
    assert np.array_equal(resumed.empirical_game.payoffs, whole.empirical_game.payoffs)
    assert sparring.load(resumed).actor((state := Race()).player)(state) in Race.actions

    sparring.export(tmp_path / "run", onnx=tmp_path / "models")
    layout = json.loads((tmp_path / "models" / "layout.json").read_text())["players"][0]
    assert layout["moves"] == ["(walk, 1)", "(run, 3)"]
    assert layout["observation"][0]["shape"] == [2, 3]
    model = runtime.InferenceSession(next((tmp_path / "models").glob("player1*")))
    sizes = [each.shape[1] for each in model.get_inputs()]
    assert sizes == [layout["observation_size"], layout["action_count"]]


@pytest.mark.parametrize("when", ["must", "never"])
def test_a_person_is_shown_the_text_only_where_it_gives_nothing_away(when):
    def shown(maker, player=0):
        game = game_of(maker, when)
        played = game.in_states.game if when == "must" else game.for_a_person(player)
        episodes = played.begin(1, 0)
        episodes.turns()
        return episodes.shown(player, 0)

    assert shown(Nim) == shown(variant(Nim, perfect_information=False)) == "|" * 10
    assert shown(Kuhn) is None
    assert shown(variant(Kuhn, observation_string=lambda s, p: s.cards[p])) in set("JQK")


def test_a_secret_is_kept_where_no_view_ever_recurs():
    class Deal(Nim):
        perfect_information = False

        def __init__(self):
            super().__init__()
            self.hands = [random.random(), random.random()]

        def observation(self, player):
            return [self.stones, self.hands[player] if self.stones < 10 else 0]

        def __str__(self):
            return str(self.hands) if self.stones < 10 else "No cards yet"

    assert game_of(Deal).for_a_person(0).begin(1, 0).shown(0, 0) is None


def adapter(name):
    code = re.search(rf"```python\n(# \w+\.py\n[^`]*class {name}:.*?)```", MANUAL.read_text(), re.S)
    exec(code[1], names := {})
    return names[name]


LINES = np.array(
    [[0, 1, 2], [3, 4, 5], [6, 7, 8], [0, 3, 6], [1, 4, 7], [2, 5, 8], [0, 4, 8], [2, 4, 6]]
)


def has_a_line(board, mark):
    return any(board[a] == board[b] == board[c] == mark for a, b, c in LINES.tolist())


class AlphaZeroTicTacToe:
    """It starts after X and O have each taken a square, to be quick."""

    getInitBoard = staticmethod(lambda: np.array([1, -1, 0, 0, 0, 0, 0, 0, 0]))
    getActionSize = staticmethod(lambda: 9)
    getValidMoves = staticmethod(lambda board, side: board == 0)
    getCanonicalForm = staticmethod(lambda board, side: side * board)

    def getNextState(self, board, side, action):
        board[action] = side
        return board, -side

    def getGameEnded(self, board, side):
        return -1 if has_a_line(board, -side) else 0 if 0 in board else 1e-4


class EasyTicTacToe:
    def __init__(self):
        self.board, self.current_player = [1, 2, 0, 0, 0, 0, 0, 0, 0], 1

    def possible_moves(self):
        return [cell + 1 for cell in range(9) if not self.board[cell]]

    def make_move(self, move):
        self.board[move - 1] = self.current_player

    def switch_player(self):
        self.current_player = 3 - self.current_player

    def scoring(self):
        return -100 * has_a_line(self.board, 3 - self.current_player)

    def is_over(self):
        return bool(self.scoring()) or all(self.board)


def test_the_manuals_adapters_give_the_game_that_openspiel_has():
    def random_value(state):
        if state.is_terminal():
            return state.returns()[0]
        return np.mean([random_value(state.child(action)) for action in state.legal_actions()])

    expected = random_value(pyspiel.load_game("tic_tac_toe").new_initial_state().child(0).child(1))
    alpha_zero, easy = adapter("FromAlphaZero"), adapter("FromEasyAI")
    for make in (
        lambda: alpha_zero(AlphaZeroTicTacToe()),
        lambda: easy(EasyTicTacToe(), range(1, 10)),
    ):
        payoffs = game_of(make, "must").payoffs([[UNIFORM]] * 2, np.zeros((1, 2), int))
        assert payoffs[0] == pytest.approx([expected, -expected])
    for game, framework in ((AlphaZeroTicTacToe, "alpha-zero-general"), (EasyTicTacToe, "easyAI")):
        with pytest.raises(InputError, match=f"seems to be a game for {framework}"):
            game_of(game)
