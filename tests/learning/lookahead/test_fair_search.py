"""A search knows no future luck, and proves only what is so."""

import random
from collections import Counter

import jax
import jax.numpy as jnp
import numpy as np
import pgx
import pytest
from pgx._src.struct import dataclass
from support.lookahead import game_of, random_profile
from support.search_traps import Coin, Echo, Gammon, Last, Listed

import sparring
from sparring.core.protocols import UNIFORM
from sparring.games.pgx.environment import PgxGame
from sparring.games.rules import CHANCE, obstacle, rules_of
from sparring.learning.lookahead.player import Searcher


def after(state, moves):
    for move in moves:
        state.apply_action(move)
    return state


@pytest.mark.parametrize("guided", [True, False])
def test_a_win_is_not_proved_best_by_what_random_play_has_met(guided):
    game = game_of(Gammon)
    profile = random_profile(game) if guided else [UNIFORM] * 2
    search = Searcher(profile, 5000).begin(game, 0, 0)
    assert search([0], [after(Gammon(), [0] * 8)]) == [1]


def test_a_subtree_is_not_reused_for_a_position_that_only_looks_the_same():
    game = game_of(Echo)
    for last in range(8):
        search, state = (
            Searcher(random_profile(game), 1000).begin(game, 0, 0),
            after(Echo(), [0] * 6),
        )
        after(state, [*search([0], [after(Echo(), state.idle)]).tolist(), last])
        assert search([0], [state]) == [last]


class FarCoin(Coin):
    """The doors, which random play does not pass, are the only way not to lose."""

    def move(self, action):
        if self.time == 4:
            self.end(1 if action % 2 == self.toss() else -1)
        elif self.time % 2 == 0 and action != 3:
            self.end(-1)

    def toss(self):
        return self.rng.integers(2)


def coin(prepare, toss):
    def reset(env, seed=None, options=None):
        Coin.reset(env, seed)
        env.luck = prepare(seed)

    return type("Odd", (FarCoin,), {"reset": reset, "toss": lambda env: toss(env.luck)})


@pytest.mark.parametrize(
    "env",
    [
        FarCoin,
        coin(lambda seed: {"dice": [random.Random(seed)]}, lambda x: x["dice"][0].randrange(2)),
        coin(np.random.RandomState, lambda generator: generator.randint(2)),
        coin(np.random.default_rng, lambda generator: generator.spawn(1)[0].integers(2)),
        coin(int, lambda seed: random.Random(seed).randrange(2)),
        coin(np.random.seed, lambda _: np.random.randint(2)),  # noqa: NPY002
    ],
)
def test_a_search_cannot_call_a_future_coin(env):
    game = sparring.PettingZooGame(env)
    search, won = Searcher([UNIFORM] * 2, 20).begin(game, 0, 0), 0
    for seed in range(40):
        (real := env()).reset(seed=seed)
        for action in (3, 0, 3, 0):
            real.step(action)
        real.step(int(search([seed], [search.rules.position_of(real, 0)])[0]))
        won += real.rewards["a"] > 0
    assert 8 <= won <= 32


def test_a_draw_that_random_play_missed_is_a_move_of_chance():
    rules = rules_of(sparring.PettingZooGame(Coin))
    positions = rules.starts(1, np.random.default_rng(0))
    for action in (3, 0, 3, 0, 1):
        positions = rules.children(positions, [action])
    assert rules.movers(positions) == [CHANCE]
    seeds, chances = zip(*rules.outcomes(positions[0]), strict=True)
    ends = rules.returns(rules.children(positions * len(seeds), seeds))
    assert abs(chances @ ends[:, 0]) < 0.2


def test_a_coin_that_is_tossed_before_play_prevents_a_search():
    early = coin(lambda seed: seed % 2, int)
    assert '"luck", which could show the future' in obstacle(sparring.PettingZooGame(early))

    class Tossed(Gammon):
        def __init__(self):
            super().__init__()
            self.coin = random.SystemRandom().random()

    assert "could show the future" in obstacle(game_of(Tossed))


def test_listed_moves_are_obeyed_and_a_reward_in_last_is_searched_for():
    both = np.zeros((60, 2), int)
    assert not sparring.PettingZooGame(Listed).simulate([[UNIFORM]] * 2, both, 0).any()
    population = [[Searcher([UNIFORM] * 2, 20)], [UNIFORM]]
    assert (sparring.PettingZooGame(Last).simulate(population, both[:5], 0) == [1, -1]).all()


def test_each_roll_of_backgammon_has_its_true_probability():
    rules, rng = rules_of(game_of("pgx:backgammon")), np.random.default_rng(0)
    positions = rules.starts(1, rng)
    while rules.movers(positions) != [CHANCE]:
        positions = rules.children(positions, rules.at_random(positions, rng))

    def rolls(keys):  # the observation ends with how often each number may be played
        children = rules.children(positions * len(keys), keys)
        return map(tuple, rules.observations(children, rules.movers(children))[:, -6:])

    keys, chances = zip(*rules.outcomes(positions[0]), strict=True)
    listed = Counter()
    for roll, chance in zip(rolls(keys), chances, strict=True):
        listed[roll] += chance
    assert len(listed) == 21
    assert listed == pytest.approx({roll: (1 if 4 in roll else 2) / 36 for roll in listed})
    drawn = Counter(rolls(rules.drawn(positions * 5000, rng)))
    assert {roll: n / 5000 for roll, n in drawn.items()} == pytest.approx(listed, abs=0.012)


@dataclass
class Ticket(pgx.State):
    current_player: jax.Array
    observation: jax.Array
    rewards: jax.Array
    terminated: jax.Array
    truncated: jax.Array
    legal_action_mask: jax.Array
    _step_count: jax.Array
    kept: jax.Array

    env_id = "lottery"


class Lottery(pgx.Env):
    """The first player takes 1, or a ticket that pays 100 once in 50 times."""

    id, version, num_players, perfect_information = "lottery", "v0", 2, True

    def __init__(self, keeps_its_key=False):
        self.keeps_its_key = keeps_its_key

    def _init(self, key):
        zero, no = jnp.int32(0), jnp.bool_(False)
        kept = key if self.keeps_its_key else zero
        return Ticket(zero, jnp.zeros(1), jnp.zeros(2), no, no, jnp.ones(2, bool), zero, kept)

    def _step(self, state, action, key):
        lucky = jax.random.bernoulli(state.kept if self.keeps_its_key else key, 0.02)
        won = jnp.where(action == 1, 100.0 * lucky, 1.0)
        return state.replace(rewards=jnp.stack([won, -won]), terminated=jnp.bool_(True))

    def _observe(self, state, player_id):
        return jnp.zeros(1)


def test_rare_luck_in_pgx_is_weighed_and_a_kept_key_prevents_a_search():
    rules = rules_of(PgxGame(Lottery()))
    [ticket] = rules.children(rules.starts(1, np.random.default_rng(0)), [1])
    keys, chances = zip(*rules.outcomes(ticket), strict=True)
    prizes = rules.returns(rules.children([ticket] * len(keys), keys))[:, 0]
    assert chances @ prizes == pytest.approx(2, rel=0.06)
    assert "could show the future" in obstacle(PgxGame(Lottery(keeps_its_key=True)))
