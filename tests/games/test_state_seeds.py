"""A game that seeds its own generator gets one deal in every episode."""

import copy
import random

import numpy as np
import pytest
from gymnasium.utils import seeding
from numpy.random import default_rng as new_generator
from support.states import Kuhn, Nim

from sparring import InputError
from sparring.api.catalog.sources import find_game
from sparring.core.protocols import UNIFORM


@pytest.fixture(autouse=True)
def brief_checks(monkeypatch):
    monkeypatch.setattr("sparring.games.state.check._SECONDS", 0.1)


class Cups:
    """One player sets the stake, and the other guesses which of four cups hides the pea."""

    actions = 4

    def __init__(self, hide):
        self.pea, self.moves = hide(self), []

    def current_player(self):
        return 1 - len(self.moves)

    def legal_actions(self):
        return range(4 if self.moves else 2)

    def apply_action(self, move):
        self.moves = [*self.moves, move]

    def is_terminal(self):
        return len(self.moves) == 2

    def returns(self):
        won = self.is_terminal() and (1 + self.moves[0]) * (3 if self.moves[1] == self.pea else -1)
        return [won, -won]

    def observation(self, player):
        return [self.moves[:1] == [0], player]


class Dealer:
    """It hashes its seed, as card libraries do."""

    def __init__(self, seed):
        self.generator = np.random.RandomState()
        self.generator.seed([hash((seed, part)) % 2**32 for part in (0, 1)])


def kept(make):
    def hide(state):
        state.generator = make()
        return int(4 * state.generator.random())

    return hide


def wrapped(state):
    state.table = {"dealer": Dealer(seed=7)}
    return state.table["dealer"].generator.randint(4)


FIXED = [
    kept(lambda: np.random.RandomState(7)),
    kept(lambda: np.random.default_rng(seed=7)),
    kept(lambda: np.random.Generator(np.random.Philox(7))),
    kept(lambda: seeding.np_random(7)[0]),
    kept(lambda: random.Random(7)),
    wrapped,
    lambda state: random.Random(7).randrange(4),
    lambda state: new_generator(7).integers(4),
    lambda state: random.seed(7) or random.randrange(4),
    lambda state: np.random.seed(7) or np.random.randint(4),  # noqa: NPY002
    lambda state: random.Random(7).randrange(2) + 2 * random.randrange(2),
]


@pytest.mark.parametrize("hide", FIXED)
def test_a_fixed_seed_is_refused_and_named(hide):
    before = random.seed, random.Random.seed, np.random.RandomState, new_generator
    with pytest.raises(
        InputError, match=r"fixed seed 7 \(test_state_seeds.py, line \d+\).*same deal"
    ):
        find_game(lambda: Cups(hide))
    assert before == (random.seed, random.Random.seed, np.random.RandomState, new_generator)


@pytest.mark.parametrize("make", [random.Random, np.random.RandomState, np.random.default_rng])
def test_copies_of_a_seeded_position_are_refused_too(make):
    position = Cups(kept(lambda: make(42)))
    for given in (position, lambda: copy.deepcopy(position)):
        with pytest.raises(InputError, match="fixed seed 42"):
            find_game(given)


def test_dice_from_a_fixed_seed_are_refused_where_nothing_is_hidden():
    class Slippery(Nim):
        def __init__(self, seed=3):
            super().__init__()
            self.dice = random.Random(seed)

        def apply_action(self, take):
            super().apply_action(self.dice.choice([1, take]))

    for given, seed in ((Slippery, 3), (Slippery(), 3), (Slippery(5), 5)):
        with pytest.raises(InputError, match=f"fixed seed {seed}"):
            find_game(given)


@pytest.mark.parametrize(
    "hide",
    [
        kept(lambda: np.random.default_rng(random.getrandbits(32))),
        kept(lambda: random.Random(random.randrange(100))),
        kept(np.random.default_rng),
        lambda state: Dealer(seed=random.getrandbits(32)).generator.randint(4),
    ],
)
def test_a_game_that_is_seeded_anew_deals_anew(hide):
    episodes = find_game(lambda: Cups(hide)).thing.begin(50, 0)
    assert {state.pea for state in episodes.situations(*episodes.turns())} == {0, 1, 2, 3}


@pytest.mark.parametrize("base", [Nim, Kuhn])
def test_a_seed_that_decides_nothing_is_no_fault(base):
    class Hashed(base):
        def __init__(self):
            super().__init__()
            self.generator = np.random.RandomState(0)
            self.hashes = self.generator.randint(2**31, size=11)

    def payoffs(given):
        return find_game(given).thing.simulate([[UNIFORM]] * 2, np.zeros((20, 2), int), 0).tolist()

    assert payoffs(Hashed) == payoffs(Hashed()) == payoffs(base)


def test_a_seed_may_lay_out_a_board_that_all_can_see_but_not_roll_its_dice():
    class Heap(Nim):
        def __init__(self):
            self.generator = random.Random(7)
            super().__init__(self.generator.randint(5, 10))
            self.scenery = self.generator.random()

        def observation(self, player):
            return [self.stones, self.scenery]

    class Slippery(Heap):
        def apply_action(self, take):
            super().apply_action(self.generator.choice([1, take]))

    assert find_game(Heap).thing.players == 2
    with pytest.raises(InputError, match="fixed seed 7"):
        find_game(Slippery)
