import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

CLEAN = ",Rock,Café\nRock,0.5,-1.25\nCafé,1200,0\n"
PAYOFFS = [[0.5, -1.25], [1200, 0]]
NAMES = (("Rock", "Café"),) * 2
AS_SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("é", "e\u0301", 1),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "semicolons": ";Rock;Café\nRock;0,5;-1,25\nCafé;1.200;0\n",
    "quoted decimal commas": ',Rock,Café\nRock,"0,5","-1,25"\nCafé,1200,0\n',
    "excel unicode text": CLEAN.replace(",", "\t").replace(".", ",").encode("utf-16"),
    "declared delimiter": "sep=:\n" + CLEAN.replace(",", ":"),
    "title": "Results, season 3\n\n" + CLEAN,
    "padded title": "Results 2024,,\n,,\n" + CLEAN,
    "details": "Seed,42\nExported,2024-01-02\n" + CLEAN,
    "comments": "# by run.py\n" + CLEAN,
    "footnote": CLEAN + "\nSource: 1000 games each\n",
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,\n \n"),
    "margin": "".join(f",,{line},\n" for line in CLEAN.splitlines()),
    "stray spaces": CLEAN.replace(",", " ,\u00a0 "),
    "unicode minus": CLEAN.replace("-", "−"),
    "percentages": ",Rock,Café\nRock,50%,-125 %\nCafé,120000%,0%\n",
    "fractions": ",Rock,Café\nRock,1/2,-5/4\nCafé,1.2e3,0\n",
    "money": ',Rock,Café\nRock,$0.50,-$1.25\nCafé,"$1,200.00",$0\n',
    "named corner": "me" + CLEAN,
    "columns reordered": ",Café,Rock\nRock,-1.25,0.5\nCafé,0,1200\n",
    "names last": "Rock,Café,\n0.5,-1.25,Rock\n1200,0,Café\n",
    "numbered rows": ",index,Rock,Café\n0,Rock,0.5,-1.25\n1,Café,1200,0\n",
    "textbook": ",,Player 2,\n,,Rock,Café\nPlayer 1,Rock,0.5,-1.25\n,Café,1200,0\n",
    "from R": '"Rock" "Café"\n"Rock" 0.5 -1.25\n"Café" 1200 0\n',
    "aligned": "      Rock  Café\nRock   0.5 -1.25\nCafé  1200     0\n",
    "markdown": "| | Rock | Café |\n|:--|--:|--:|\n| Rock | 0.5 | -1.25 |\n| Café | 1200 | 0 |\n",
}


@pytest.mark.parametrize("data", AS_SAVED.values(), ids=AS_SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, data):
    game = read(data, "GAME.CSV").game
    assert game.payoffs[0].tolist() == PAYOFFS
    assert (game.payoffs[1] == -game.payoffs[0]).all()
    assert game.strategies == NAMES


@settings(max_examples=150)
@given(
    seed=st.integers(0, 2**32),
    delimiter=st.sampled_from(",;\t |"),
    corner=st.sampled_from([None, "", "strategy", "mine"]),
    title=st.sampled_from(["", "Payoffs of the row player in the last round\n\n"]),
    scale=st.sampled_from([1, 10, 1000]),
)
def test_random_matrices_read_back_in_every_dialect(read, seed, delimiter, corner, title, scale):
    rng = np.random.default_rng(seed)
    payoffs = rng.integers(-9 * scale, 9 * scale, rng.integers(2, 7, 2)) / scale
    payoffs[0, 0] = -1  # a first row or column that counts up is rightly in doubt
    rows = [[f"{x:g}".replace(".", "," if delimiter == ";" else ".") for x in r] for r in payoffs]
    if corner is not None:
        rows = [[f"r{index}", *row] for index, row in enumerate(rows)]
        rows.insert(0, [corner, *(f"c{index}" for index in range(payoffs.shape[1]))])
    game = read(title + "\n".join(map(delimiter.join, rows))).game
    assert game.payoffs[0].tolist() == payoffs.tolist()


@pytest.mark.parametrize("name", ["(1, 2)", '"(1, 2)"', ' "(1, 2)"'])
def test_a_name_in_brackets_keeps_its_commas_and_spaces(read, name):
    game = read(f",x,{name}\na,0,1\nb,2,3").game
    assert game.strategies[1] == ("x", "(1, 2)")
