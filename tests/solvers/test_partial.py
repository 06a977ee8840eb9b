import json

import numpy as np
import pytest
from support.roles import role_game

import sparring
from sparring.formats.read import read_game
from sparring.solvers.all_equilibria import many_starts


def saved(folder, game, kept):
    profiles = zip(game.document()["profiles"], game.assignments(), strict=True)
    document = game.description | {"profiles": [one for one, counts in profiles if counts in kept]}
    (path := folder / "game.json").write_text(json.dumps(document))
    return path


def solved(folder, game, kept):
    return sparring.solve(saved(folder, game, kept))


def by_name(game, mixtures):
    roles = zip(game.strategies.items(), mixtures, strict=True)
    return {role: dict(zip(names, own, strict=True)) for (role, names), own in roles}


def needed(game, mixtures):
    """The profiles in which at most one player leaves the mixtures."""
    shares = by_name(game, mixtures)
    for counts in game.assignments():
        if sum(n for r, own in counts.items() for s, n in own.items() if shares[r][s] < 1e-7) < 2:
            yield counts


GAMES = [((3,), (4,)), ((2,), (6,)), ((2, 1), (3, 3)), ((1, 1), (4, 4))]


@pytest.mark.parametrize(("seed", "shape"), list(enumerate(GAMES)))
def test_it_confirms_just_the_equilibria_whose_deviations_are_there(tmp_path, shape, seed):
    game, rng = role_game(*shape, seed=seed), np.random.default_rng(seed)
    every = list(game.assignments())
    equilibria = many_starts(read_game([saved(tmp_path, game, every)]).game, starts=60)
    kept = min((list(needed(game, each.mixtures)) for each in equilibria), key=len)
    kept += [counts for counts in every if counts not in kept and rng.random() < 0.6][1:]
    expected = [e for e in equilibria if all(each in kept for each in needed(game, e.mixtures))]
    result = solved(tmp_path, game, kept)
    found, expected = (
        [np.hstack(e.mixtures) for e in own] for own in (result.equilibria, expected)
    )
    assert np.array(found) == pytest.approx(np.array(expected), abs=1e-6)
    assert not any(counts in kept for counts in result.next_profiles or ())


@pytest.mark.parametrize("shape", GAMES)
def test_simulating_what_it_asks_for_leads_to_an_equilibrium(tmp_path, shape):
    game = role_game(*shape, seed=5)
    kept = [next(game.assignments())]
    while not (result := solved(tmp_path, game, kept)).converged:
        assert result.equilibria == []
        assert result.next_profiles
        assert not any(counts in kept for counts in result.next_profiles)
        kept += result.next_profiles
    assert game.regret(by_name(game, result.mixtures)) < 1e-7


def test_an_unknown_regret_is_null_and_never_zero(tmp_path):
    game = role_game((3,), (2,))
    document = solved(tmp_path, game, [{"role0": {"s0": 3}}]).to_json()
    assert (document["regret"], document["deviation_payoffs"][0][1]) == (None, None)
    assert document["next_profiles"] == [{"role0": {"s0": 2, "s1": 1}}]


def test_a_file_with_no_subgame_says_what_to_simulate_first(tmp_path):
    with pytest.raises(sparring.InputError, match="role0: 3 s0"):
        solved(tmp_path, role_game((3,), (2,)), [{"role0": {"s0": 2, "s1": 1}}])
