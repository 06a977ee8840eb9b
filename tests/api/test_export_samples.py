import csv
import json
import shutil
from collections import Counter, defaultdict
from pathlib import Path

import pytest

import sparring
from sparring.cli.main import execute

GAME = {
    "players": {"=firms": 2, "bank": 1},
    "strategies": {"=firms": ["@low", '高,"x"'], "bank": ["lend"]},
    "configuration": {"fee": 0},
}


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def swept(out, values):
    """Search, and return what the simulator was asked and what it answered."""
    calls = []

    def simulate(assignment, configuration, rng):
        paid = {role: {name: rng.normal() for name in own} for role, own in assignment.items()}
        features = {"payoff": rng.random(), "fee": -1.5, "+sum": rng.random()}
        calls.append((configuration["fee"], assignment, paid, features))
        return paid | {"features": features}

    sparring.search(GAME, simulate, samples=2, sweep={"fee": values}, out=out)
    return calls


def test_every_simulation_of_every_value_is_written_as_it_was_played(tmp_path):
    calls = swept(tmp_path / "a", [10, -2.5, "-x", [1, None]])
    assert execute(["export", str(tmp_path / "a"), "--samples", str(tmp_path / "s.csv")]) == 0
    rows = rows_of(tmp_path / "s.csv")
    cells = {"10": "10", "-2.5": "-2.5", '"-x"': "'-x", "[1, null]": "[1, null]"}
    guarded = {"=firms": "'=firms", "@low": "'@low"}
    expected = Counter(
        (
            *(cells[json.dumps(fee)], guarded.get(role, role), guarded.get(name, name)),
            *map(str, (count, paid[role][name], *features.values())),
        )
        for fee, assignment, paid, features in calls
        for role, own in assignment.items()
        for name, count in own.items()
    )
    columns = [
        "fee",
        "role",
        "strategy",
        "count",
        "payoff",
        "features.payoff",
        "features.fee",
        "'+sum",
    ]
    assert Counter(tuple(row[name] for name in columns) for row in rows) == expected
    players = defaultdict(int)
    for row in rows:
        players[int(row["simulation"])] += int(row["count"])
    assert players == dict.fromkeys(range(1, len(calls) + 1), 3)


def test_only_an_earlier_table_is_overwritten(tmp_path):
    swept(tmp_path / "a", [1])
    (tmp_path / "game.json").write_text(json.dumps(GAME))
    (tmp_path / "prices.csv").write_text("day,price\n1,2\n")
    (tmp_path / "link.csv").symlink_to(tmp_path / "a/run.sqlite")
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    before = [path.read_bytes() for path in files]
    for path in [*files, tmp_path / "a/run.sqlite-journal"]:
        with pytest.raises(sparring.InputError, match="never overwritten"):
            sparring.export(tmp_path / "a", samples=path)
    assert [path.read_bytes() for path in files] == before
    sparring.export(tmp_path / "a", samples=tmp_path / "s.csv")
    swept(tmp_path / "a", [2])
    sparring.export(tmp_path / "a", samples=tmp_path / "s.csv")
    assert {row["fee"] for row in rows_of(tmp_path / "s.csv")} == {"1", "2"}


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_search_of_an_earlier_format_is_exported(tmp_path, version):
    folder = Path(__file__).parents[1] / f"fixtures/format-{version}"
    sparring.export(shutil.copytree(folder / "search", tmp_path / "a"), samples=tmp_path / "s.csv")
    stored = json.loads((folder / "results.json").read_text())["search"]
    assert int(rows_of(tmp_path / "s.csv")[-1]["simulation"]) == stored["simulations"]


def test_what_cannot_be_exported_is_refused_with_what_can(tmp_path):
    swept(tmp_path / "a", [1])
    file = tmp_path / "s.csv"
    for given in ({}, {"history": file}, {"samples": file, "game": tmp_path / "g.nfg"}):
        with pytest.raises(sparring.InputError, match=r"give --samples FILE\.csv alone"):
            sparring.export(tmp_path / "a", **given)
    with pytest.raises(sparring.InputError, match="A run has --policy"):
        sparring.export(sparring.run([[0, 1], [1, 0]], iterations=1), samples=file)
    result = sparring.search(GAME, lambda own: own, samples=1)
    with pytest.raises(sparring.InputError, match="Search with out=DIR"):
        sparring.export(result, samples=file)
    assert not file.exists()
