import json

import numpy as np
import pytest
from support.roles import role_game

from sparring.core.errors import InputError
from sparring.formats.egta import read_egta

GAME = role_game((2, 1), (2, 3))


def read(tmp_path, document):
    path = tmp_path / "game.json"
    path.write_text(document if isinstance(document, str) else json.dumps(document))
    return read_egta(path)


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
        (first_profile(role1=[["s0", 1, []]]), "1 of the 9 .*\n  role0: 2 s0; role1: 1 s0\n"),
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


def test_an_enormous_game_with_one_profile_is_refused_at_once(tmp_path):
    document = role_game((50,), (40,)).description | {"profiles": [{"role0": [["s0", 50, 1]]}]}
    with pytest.raises(InputError, match="have no payoffs"):
        read(tmp_path, document)
