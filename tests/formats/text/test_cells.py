import json

import pytest

from sparring.formats.options import ReadOptions
from sparring.formats.read import read_record
from sparring.formats.text.cells import clean_name, number

NAME = "Café d-fi 2"
LOOKALIKES = {
    "non-breaking space": NAME.replace(" ", "\xa0"),
    "narrow space": NAME.replace(" ", "\u202f"),
    "two spaces": NAME.replace(" ", "  "),
    "space of no width": NAME.replace("a", "a\u200b"),
    "joiner": NAME.replace("a", "a\u200d"),
    "soft hyphen": NAME.replace("a", "a\xad"),
    "non-breaking hyphen": NAME.replace("-", "\u2011"),
    "direction marks": f"\u202a{NAME}\u202c\u200e",
    "byte-order mark": f"\ufeff{NAME}",
    "decomposed accent": NAME.replace("é", "e\u0301"),
    "ligature": NAME.replace("fi", "\ufb01"),
    "wide digit": NAME.replace("2", "\uff12"),
}


def files_with(other):
    """The same two entrants in each format. One of them is once spelt as `other`."""
    matches = [(NAME, "oak", NAME), ("oak", other, "oak"), (NAME, "oak", other)]
    tags = '[White "{}"]\n[Black "{}"]\n[Result "1-0"]\n\n1. e4 1-0\n\n'
    records = [dict(zip(("a", "b", "winner"), match, strict=True)) for match in matches]
    return {
        "matrix.csv": f",oak,{other}\n{NAME},1,0\noak,0,-1",
        "log.csv": "\n".join(map(",".join, [("a", "b", "winner"), *matches])),
        "lines.txt": f"{NAME} 2-1 oak\noak 1-0 {other}\n{NAME} 3-0 oak",
        "log.jsonl": "\n".join(map(json.dumps, records)),
        "rows.json": json.dumps({NAME: {NAME: 0, "oak": 1}, "oak": {other: -1, "oak": 0}}),
        "games.pgn": "".join(tags.format(*match) for match in matches),
        "game.nfg": f'NFG 1 R "" {{ "a" "b" }} {{ {{ "{NAME}" "oak" }} {{ "{other}" "oak" }} }}'
        " 0 0 -1 1 1 -1 0 0",
    }


@pytest.mark.parametrize("other", LOOKALIKES.values(), ids=LOOKALIKES)
@pytest.mark.parametrize("name", files_with(NAME))
def test_names_that_look_the_same_are_one_entrant(read, folder, name, other):
    clean = read(files_with(NAME)[name], name).game
    game = read(files_with(other)[name], name).game
    assert game.strategies == clean.strategies == ((NAME, "oak"),) * 2
    assert game.payoffs.tolist() == clean.payoffs.tolist()
    assert read_record(folder / name, ReadOptions()).names == (NAME, "oak")


@pytest.mark.parametrize("name", ["x²", "1½", "Acme™", "👩\u200d🔬", "❤\ufe0f", "می\u200cروم"])
def test_what_shows_in_a_name_is_kept(name):
    assert clean_name(name) == name


def test_a_number_may_carry_invisible_marks():
    assert number("\u200e−1\u202f200.5\u200b") == -1200.5
