import json

import numpy as np
import pytest
from support.roles import role_game

import sparring
from sparring.core.errors import InputError
from sparring.formats.egta import read_egta
from sparring.formats.read import read_game

GAME = role_game((2, 1), (2, 3))


def read(tmp_path, document):
    path = tmp_path / "game.json"
    path.write_text(document if isinstance(document, str) else json.dumps(document))
    read_egta(path)  # which refuses what `read_game` would not take for such a file
    return read_game([path]).game


def with_samples(profile):
    return {r: [[s, n, [pay - 1, pay + 1]] for s, n, pay in own] for r, own in profile.items()}


def summary(profile):
    rows = [(role, *row) for role, own in profile.items() for row in own]
    keys = ("id", "role", "strategy", "count", "payoff")
    groups = [dict(zip(keys, (7 + i, *row), strict=True)) for i, row in enumerate(rows)]
    return {"id": 1, "observations_count": 2, "symmetry_groups": groups}


def observations(profile):
    groups = summary(profile)["symmetry_groups"]
    means = [(group["id"], group.pop("payoff")) for group in groups]
    seen = [[{"id": i, "payoff": pay + noise} for i, pay in means] for noise in (-1, 1)]
    return {"symmetry_groups": groups, "observations": [{"symmetry_groups": one} for one in seen]}


def full(profile):
    groups = summary(profile)["symmetry_groups"]
    seats = [(group["id"], group["payoff"]) for group in groups for _ in range(group["count"])]
    seen = [[{"sid": i, "p": pay + noise} for i, pay in seats] for noise in (-1, 1)]
    return {"symmetry_groups": groups, "observations": [{"players": one} for one in seen]}


@pytest.mark.parametrize("written", [dict, with_samples, summary, observations, full])
@pytest.mark.parametrize("listed", [False, True])
def test_every_way_of_writing_a_game_reads_the_same(tmp_path, written, listed):
    roles = [
        {"name": role, "count": count, "strategies": GAME.strategies[role]}
        for role, count in GAME.players.items()
    ]
    head = {"roles": roles} if listed else GAME.description
    profiles = [written(profile) for profile in GAME.document()["profiles"]]
    game = read(tmp_path, head | {"profiles": profiles})
    mixtures = {"role0": {"s0": 0.3, "s1": 0.7}, "role1": {"s0": 0.5, "s1": 0.1, "s2": 0.4}}
    arrays = [np.array(list(own.values())) for own in mixtures.values()]
    assert game.regret(arrays) == pytest.approx(GAME.regret(mixtures))


def first_profile(**roles):
    document = GAME.document()
    document["profiles"][0] |= roles
    return document


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ("{", "game.json: It is not JSON .*line 1"),
        ("[1]", "not a JSON object"),
        ('{"players": {"a": 1, "a": 2}}', '"a" appears twice'),
        ({"strategies": {"a": ["x"]}}, '"players" is missing'),
        ({"players": {"a": 1}, "strategies": {"b": ["x"]}}, '"a" is missing from "strategies"'),
        ({"players": {"a": 1.5}, "strategies": {"a": ["x"]}}, 'players in "a" is 1.5'),
        ({"players": {"a": 1}, "strategies": {"a": "xy"}}, "Give a list of names"),
        ({"players": {"a": 1}, "strategies": {"a": [1]}}, "Give its name as text"),
        ({"players": {"a": 1}, "strategies": {"a": ["x", "x"]}}, 'lists "x" twice'),
        ({"roles": [{"name": "a"}]}, 'Give each role a "name"'),
        (GAME.description, "sparring search"),
        (first_profile(role1=[["s0", 1, [1, float("nan")]]]), 'profile 1: "nan" is not a payoff'),
        (first_profile(role1=[["s0", 1, "3"]]), '"3" is not a payoff'),
        (first_profile(role1=[["s00", 1, 3]]), 'Unknown strategy "s00". Did you mean "s0"'),
        (first_profile(role2=[["s0", 1, 3]]), 'Unknown role "role2"'),
        (first_profile(role1=[["s0", 2, 3]]), '"role1" add up to 2. Make it 1'),
        (first_profile(role1=[["s1", 1, 3]]), "listed more than once"),
        (first_profile(role0=[["s0", 1, 3], ["s0", 1, 3]]), '"s0" is listed twice'),
        (first_profile(role1=[["s0", 1]]), "is not a profile"),
    ],
)
def test_a_bad_file_is_refused_with_the_place(tmp_path, document, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, document)


@pytest.mark.parametrize("nothing", [[], None])
def test_a_profile_without_samples_is_missing(tmp_path, nothing):
    game = read(tmp_path, first_profile(role1=[["s0", 1, nothing]]))
    assert list(game.missing(range(5))) == [(2, 0, 1, 0, 0)]


def test_an_enormous_game_with_one_profile_is_answered_at_once(tmp_path):
    document = role_game((50,), (40,)).description | {"profiles": [{"role0": [["s0", 50, 1]]}]}
    read(tmp_path, document)
    wanted = sparring.solve(tmp_path / "game.json").next_profiles
    assert wanted == [{"role0": {"s0": 49, f"s{other}": 1}} for other in range(1, 40)]


def test_every_way_of_writing_samples_gives_one_interval(tmp_path):
    """Each player is a role and only the first is noisy, so that no correlation is lost."""
    game, noise = role_game((1, 1), (3, 3), seed=2), np.array([-0.3, 0.1, 0.2, 0.0])

    def interval(written):
        profiles = [written(summary(profile)) for profile in game.document()["profiles"]]
        read(tmp_path, game.description | {"profiles": profiles})
        return sparring.solve(tmp_path / "game.json").regret_interval

    def listed(profile):
        first = profile["symmetry_groups"][0]
        first["payoff"] = (first["payoff"] + noise).tolist()
        return profile

    def summed(profile):
        profile["symmetry_groups"][0]["payoff_sd"] = noise.std(ddof=1)
        return profile | {"observations_count": len(noise)}

    def observed(profile):
        first, second = profile["symmetry_groups"]
        seen = ([(first, first["payoff"] + one), (second, second["payoff"])] for one in noise)
        players = [[{"sid": group["id"], "p": pay} for group, pay in each] for each in seen]
        return profile | {"observations": [{"players": each} for each in players]}

    assert interval(dict) is None
    assert interval(listed)[1] > 0.05
    assert interval(summed) == pytest.approx(interval(listed))
    assert interval(observed) == pytest.approx(interval(listed))
