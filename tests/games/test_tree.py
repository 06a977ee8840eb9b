import numpy as np
import pyspiel
import pytest
from support.runs import nash_conv

from sparring.core.errors import InputError
from sparring.core.protocols import UNIFORM, FullGame
from sparring.core.target import Target
from sparring.empirical.ledger import profiles_among
from sparring.games.openspiel.loading import load_openspiel
from sparring.games.tree import walk as tree_walk
from sparring.games.tree.game import TreeGame
from sparring.games.tree.policy import policy_tables

GAMES = [
    "kuhn_poker",
    "kuhn_poker(players=3)",
    "leduc_poker",
    "sheriff(num_rounds=2)",
    "goofspiel(num_cards=3,imp_info=true)",
    "first_sealed_auction(max_value=4)",
    "matrix_pd",
]


def compiled(name):
    return TreeGame(load_openspiel(name))


def random_population(game, size, rng):
    return [
        [game.realise(player, rng.random(count) ** 3) for _ in range(size)]
        for player, count in enumerate(game.tree.sequence_counts)
    ]


def tables_of(game, plans):
    return [policy_tables(game, player, plan[None])[0] for player, plan in enumerate(plans)]


def returns_by_recursion(state, tables):
    if state.is_terminal():
        return np.array(state.returns())
    if state.is_chance_node():
        outcomes = state.chance_outcomes()
    else:
        outcomes = tables[state.current_player()][state.information_state_string()].items()
    return sum(p * returns_by_recursion(state.child(action), tables) for action, p in outcomes)


@pytest.mark.parametrize(
    ("name", "regret"),
    [
        ("kuhn_poker", 0.916666666667),
        ("kuhn_poker(players=3)", 2.0625),
        ("leduc_poker", 4.747222222222),
        ("leduc_poker(players=3)", 12.611221340388),
    ],
)
def test_the_uniform_policy_has_the_known_regret(name, regret):
    game = compiled(name)
    full = FullGame(game, [[UNIFORM]] * game.players)
    assert full.regret(Target((np.ones(1),) * game.players)) == pytest.approx(regret, abs=1e-11)


@pytest.mark.parametrize("name", GAMES)
def test_the_regret_of_a_mixture_of_random_policies_is_openspiels(name):
    game, rng = compiled(name), np.random.default_rng(0)
    population = random_population(game, 3, rng)
    target = Target(tuple(rng.dirichlet(np.ones(3), game.players)))
    mixed = [mix @ np.array(own) for mix, own in zip(target.mixtures, population, strict=True)]
    expected = nash_conv(game.spiel, tables_of(game, mixed))
    assert FullGame(game, population).regret(target) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("name", GAMES)
def test_payoffs_are_those_of_walking_the_tree_and_samples_agree(name):
    game, rng = compiled(name), np.random.default_rng(1)
    population = random_population(game, 2, rng)
    profiles = profiles_among([np.arange(2)] * game.players)[::3]
    for profile, payoffs in zip(profiles, game.payoffs(population, profiles), strict=True):
        tables = tables_of(game, [own[i] for own, i in zip(population, profile, strict=True)])
        assert payoffs == pytest.approx(
            returns_by_recursion(game.spiel.new_initial_state(), tables)
        )
        episodes = game.simulate(population, np.tile(profile, (20_000, 1)), seed=2)
        errors = episodes.std(axis=0) / len(episodes) ** 0.5
        assert (np.abs(episodes.mean(axis=0) - payoffs) <= 4.5 * errors).all()


def test_a_response_to_a_joint_target_earns_its_gain_and_no_strategy_earns_more():
    game, rng = compiled("kuhn_poker(players=3)"), np.random.default_rng(3)
    population = random_population(game, 3, rng)
    joint = rng.dirichlet(np.full(27, 0.3)).reshape(3, 3, 3)
    profiles = np.argwhere(joint >= 0)
    value = joint.ravel() @ game.payoffs(population, profiles)[:, 1]

    def gain_of(plan):
        deviating = [population[0], [plan] * 3, population[2]]
        return joint.ravel() @ game.payoffs(deviating, profiles)[:, 1] - value

    response = game.best_response(1, population, Target.from_joint(joint))
    assert gain_of(response.strategy) == pytest.approx(response.gain)
    rivals = (game.realise(1, rng.random(len(response.strategy)) ** 20) for _ in range(200))
    assert max(map(gain_of, rivals)) <= response.gain + 1e-12


def test_tied_actions_get_equal_weight():
    game = compiled("matrix_rps")
    response = game.best_response(0, [[UNIFORM]] * 2, Target((np.ones(1),) * 2))
    assert response.strategy[1:] == pytest.approx([1 / 3] * 3)


def test_a_cached_tree_is_not_walked_again_and_a_damaged_one_is(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARRING_CACHE", str(tmp_path))
    first = compiled("kuhn_poker")
    with monkeypatch.context() as patch:
        patch.delattr(tree_walk, "_Walker")
        assert compiled("kuhn_poker").fingerprint == first.fingerprint
    [path] = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:500])
    assert compiled("kuhn_poker").fingerprint == first.fingerprint


@pytest.mark.parametrize(
    ("name", "cause"),
    [("chess", "above the limit"), ("liars_dice_ir", "perfect recall"), ("negotiation", "enumer")],
)
def test_games_that_cannot_be_compiled_are_refused_with_the_way_out(name, cause):
    with pytest.raises(InputError, match=f"{cause}.*--oracle dqn"):
        TreeGame(pyspiel.load_game(name))
