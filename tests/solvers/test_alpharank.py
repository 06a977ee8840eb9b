import numpy as np
import pytest
from hypothesis import example, given
from support.solving import ROCK_PAPER_SCISSORS, in_range_units, random_game, shared_games
from support.tables import games

from sparring.core.errors import InputError
from sparring.core.table import PayoffTable
from sparring.solvers.alpharank import AlphaRank
from sparring.solvers.numerical import invasions, markov


def fixation(gain, population_size):
    """The chance that one mutant takes over, in a Moran process with Fermi's rule."""
    return 1 / np.exp(-gain * np.arange(population_size)).sum()


@given(games())
@example(random_game(14, 13))
@example(PayoffTable(random_game(6, 6, 6).payoffs.round()))
def test_the_flow_into_each_profile_equals_the_flow_out(game):
    solution = AlphaRank(3 / (game.payoff_range or 1), population_size=10)(game)
    joint, payoffs = solution.joint, in_range_units(game)
    inward, outward = np.zeros((2, *game.shape))
    for profile in np.ndindex(game.shape):
        for player, table in enumerate(payoffs):
            for mutant in set(range(game.shape[player])) - {profile[player]}:
                to = (*profile[:player], mutant, *profile[player + 1 :])
                flow = joint[profile] * fixation(3 * (table[to] - table[profile]), 10)
                inward[to] += flow
                outward[profile] += flow
    assert solution.converged
    assert joint.sum() == pytest.approx(1)
    assert inward == pytest.approx(outward, rel=1e-7, abs=0)


@given(shared_games())
def test_with_one_population_the_flows_between_strategies_balance(game):
    first, *others = AlphaRank(2 / (game.payoff_range or 1), population_size=10)(game).mixtures
    payoffs, flows = in_range_units(game), np.zeros((len(first), len(first)))
    for resident, mutant in np.ndindex(flows.shape):
        match = (mutant, *[resident] * len(others))
        gain = payoffs[0][match] - payoffs[1][match]
        flows[resident, mutant] = first[resident] * fixation(2 * gain, 10)
    assert flows.sum(axis=0) == pytest.approx(flows.sum(axis=1), rel=1e-7, abs=0)
    assert all(np.array_equal(first, other) for other in others)


@given(games())
def test_the_chosen_alpha_is_the_limit_at_any_scale(game):
    limit = AlphaRank(alpha=1e200)(PayoffTable(in_range_units(game))).joint
    assert AlphaRank()(game).joint == pytest.approx(limit, abs=1e-6)


@pytest.mark.parametrize("alpha", [10, 300, "auto"])
@pytest.mark.parametrize("kind", ["random", "zero-sum", "ties", "common"])
def test_iteration_on_a_large_chain_agrees_with_elimination(monkeypatch, alpha, kind):
    payoffs = random_game(14, 14, seed=3).payoffs
    kinds = {"zero-sum": payoffs[0], "ties": (4 * payoffs).round(), "common": payoffs[[0, 0]]}
    game = PayoffTable(kinds.get(kind, payoffs))
    iterated = AlphaRank(alpha)(game)
    monkeypatch.setattr(markov, "DIRECT_STATES", 1000)
    assert iterated.converged
    assert iterated.steps > 0
    assert iterated.joint == pytest.approx(AlphaRank(alpha)(game).joint, abs=1e-7)


def test_in_the_limit_all_time_is_spent_in_the_deepest_trap():
    stakes = np.diag([1.0, 1.01])
    assert AlphaRank()(PayoffTable([stakes, stakes])).joint[1, 1] == pytest.approx(1)


def test_a_cycle_is_ranked_evenly_and_a_loser_not_at_all():
    matrix = np.block([[ROCK_PAPER_SCISSORS, np.ones((3, 1))], [-np.ones(3), 0]])
    mixture, _ = AlphaRank(populations="one")(PayoffTable(matrix)).mixtures
    assert mixture == pytest.approx([1 / 3, 1 / 3, 1 / 3, 0])


@pytest.mark.parametrize("shape", [(5, 4), (3, 2, 3), (13, 13)])
def test_agreement_with_openspiel(shape):
    from open_spiel.python.egt import alpharank

    game = random_game(*shape)
    theirs = alpharank.compute(list(game.payoffs), m=20, alpha=2.0)[2]
    assert AlphaRank(2.0, population_size=20)(game).joint.ravel() == pytest.approx(theirs, abs=1e-8)


def test_agreement_with_openspiel_on_one_population():
    from open_spiel.python.egt import alpharank

    row = random_game(6, 6).payoffs[0]
    theirs = alpharank.compute([row], m=20, alpha=2.0)[2]
    ours = AlphaRank(2.0, "one", 20)(PayoffTable([row, row.T])).mixtures[0]
    assert ours == pytest.approx(theirs, abs=1e-8)


def test_refusals_name_the_way_out():
    with pytest.raises(InputError, match="populations=many"):
        AlphaRank(populations="one")(random_game(3, 3))
    with pytest.raises(InputError, match="populations=one"):
        AlphaRank()(PayoffTable(np.eye(400)))
    with pytest.raises(InputError, match="alpha is -1"):
        AlphaRank(alpha=-1)


@pytest.mark.parametrize("populations", ["one", "many"])
def test_links_that_are_not_kept_give_the_same_answer(populations, monkeypatch):
    table = np.random.default_rng(0).normal(size=(160, 160) if populations == "one" else (14, 14))
    game, solver = PayoffTable([table, table.T]), AlphaRank(2.0, populations)
    kept = solver(game)
    monkeypatch.setattr(invasions, "_KEPT_LINKS", 1000)
    assert np.array_equal(solver(game).mixtures, kept.mixtures)
