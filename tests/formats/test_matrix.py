import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

CLEAN = ",Rock,Café\nRock,0.5,-1.25\nCafé,1200,0\n"
PAYOFFS = [[0.5, -1.25], [1200, 0]]
NAMES = (("Rock", "Café"),) * 2
DILEMMA = [[[3, 0], [5, 1]], [[3, 5], [0, 1]]]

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


@pytest.mark.parametrize(
    "text",
    [
        ',C,D\nC,"3,3","0,5"\nD,"5,0","1,1"',
        ",C,D\nC,(3, 3),(0, 5)\nD,(5, 0),(1, 1)",
        "3,3 0,5\n5,0 1,1",
        "3, 3\t0, 5\n5, 0\t1, 1",
        "(3,3);(0,5)\n(5,0);(1,1)",
        "[3,0; 3];[0; 5,0]\n[5; 0];[1; 1]",
    ],
)
def test_cells_may_hold_both_players_payoffs(read, text):
    assert read(text).game.payoffs.tolist() == DILEMMA


@pytest.mark.parametrize(
    ("text", "payoffs"),
    [
        ("1,5;2,5\n0,5;3,25", [[1.5, 2.5], [0.5, 3.25]]),
        ("-1,2;2,3\n0,1;3,4", [[-1.2, 2.3], [0.1, 3.4]]),
        ("0,5;1,0\n0,0;0,4", [[0.5, 1], [0, 0.4]]),
        ("0,5\t0,7\n0,3\t0,5", [[0.5, 0.7], [0.3, 0.5]]),
    ],
)
def test_commas_that_would_make_strange_pairs_are_decimal_marks(read, text, payoffs):
    reading = read(text)
    assert reading.game.payoffs[0].tolist() == payoffs
    assert "--decimal point" in reading.description


def test_a_comma_that_may_be_either_is_settled_by_an_option(read, refusal):
    text = "3,3;0,5\n5,0;1,1"
    assert 'row 1, column A: "3,3" is ambiguous' in refusal(text)
    assert "--decimal comma" in refusal(text)
    assert read(text, decimal="point").game.payoffs.tolist() == DILEMMA
    assert read(text, decimal="comma").game.payoffs[0].tolist() == [[3.3, 0.5], [5.0, 1.1]]


@pytest.mark.parametrize(
    ("text", "rows", "columns"),
    [
        (",0,1\n0,7,-3\n1,2,5", "0 1", "0 1"),
        ("bid,10,20\n10,7,-3\n20,2,5", "10 20", "10 20"),
        (",0.5,1.5,2\n10,7,-3,1\n20,2,5,1", "10 20", "0.5 1.5 2"),
        ('"","V1","V2"\n"1",7,-3\n"2",2,5', "1 2", "V1 V2"),
        ("0,1,2\n7.0,-3.0,1.0\n2.0,5.0,1.0\n0.5,0.5,0.5", "1 2 3", "0 1 2"),
        ("a,7,-3\nb,2,5", "a b", "1 2"),
        ("a,b\n7,-3\n2,5", "1 2", "a b"),
        (",NA,EU\nNA,7,-3\nEU,2,5", "NA EU", "NA EU"),
        (",a,a\na,7,-3\na,2,5", "a a", "a a"),
        ("player,bot_1,bot_2,win_stay\na,7,-3,0\nb,2,5,0", "a b", "bot_1 bot_2 win_stay"),
        ("Round 3\n7 -3\n2 5", "1 2", "1 2"),
        ("x y\n(1,2,3) 7 -3\n(3,2,1) 2 5", "(1,2,3) (3,2,1)", "x y"),
    ],
)
def test_names_are_told_from_payoffs(read, text, rows, columns):
    game = read(text).game
    assert game.payoffs[0, :2, :2].tolist() == [[7, -3], [2, 5]]
    assert game.strategies == (tuple(rows.split()), tuple(columns.split()))


def test_a_title_as_wide_as_the_table_takes_no_payoffs_with_it(read):
    assert read("Row player payoffs\n1 2 3\n4 5 6\n7 8 9").game.shape == (3, 3)


@pytest.mark.parametrize(
    ("text", "labels", "shape"),
    [
        ("0,1,2\n0,-1,2\n1,0,-3\n-2,3,0", "columns", (3, 3)),
        ("0,0,-1,2\n1,1,0,-3\n2,-2,3,0", "rows", (3, 3)),
        ("attacker,5,10,20\na,0.1,0.5,0.2\nb,0.3,0.1,0.9", "both", (2, 3)),
        ("step,a,b\n100,0.1,0.5\n200,0.3,0.1\n400,0.2,0.2", "both", (3, 2)),
        (",a,b,Total\na,1,2,3\nb,3,4,7", "both", (2, 3)),
        (",a,b,All\na,1,3,2\nb,3,5,4\nAll,2,4,3", "both", (3, 3)),
    ],
)
def test_doubt_about_names_is_refused_with_the_option(read, refusal, text, labels, shape):
    assert f"--labels {labels}" in refusal(text)
    assert read(text, labels=labels).game.shape == shape


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5\n6,7,8", "row 2, column C: the table is ragged"),
        ("1,2\n4,5,6\n6,7,8", "row 2, column C: the table is ragged"),
        (",a,b\na,1,2\nb", "row 3, column B: the table is ragged"),
        (",a,b\na,1\nb,3,4", "row 2, column C: the table is ragged"),
        ("1,2,3\n4,,6", "row 2, column B: the cell is empty"),
        (",-1,1\n1,0,-1\n-1,1,0", "row 1, column A: the cell is empty"),
        (",a,b\na,1,2\nb,3,n/a", 'row 3, column C: "n/a" is not a payoff'),
        ("NaN,2\n3,4", '"NaN" is not a payoff'),
        ("1,2\n3,1e999", "too large"),
        ("1,2\n3,1/0", '"1/0" is not a payoff'),
        ("1,2\n3,(4)", "minus sign"),
        ("1,2\n3,\x1b[2J", '"\\x1b[2J"'),
        (",C,D\nC,3,3,0,5\nD,5,0,1,1", "Put quotes around"),
        ("(1, 2),3\n4,5", "not written like"),
        ("a,b\nc,d", "has no payoffs"),
        ("winner,loser", "has titles, but no rows"),
        ("\n\n", "is empty"),
    ],
)
def test_a_fault_is_refused_with_its_place(refusal, text, message):
    assert message in refusal(text)


def test_a_matrix_that_counts_up_throughout_is_all_payoffs(read):
    assert read("0,1,2,3\n4,5,6,7\n8,9,10,11").game.shape == (3, 4)


def test_two_tables_in_one_file_are_pointed_out(read):
    assert "two blocks" in read("1 2\n3 4\n\n5 6\n7 8").description


@pytest.mark.parametrize(
    ("name", "encoding"), [("石头剪刀", "gbk"), ("パー", "cp932"), ("Nożyce", "cp1250")]
)
def test_an_unclear_code_page_is_settled_by_an_option(read, refusal, name, encoding):
    data = f",a,b\n{name},1,2\nb,3,4".encode(encoding)
    assert f'{encoding} ("{name}")' in refusal(data)
    assert read(data, encoding=encoding).game.strategies[0][0] == name


def test_a_guessed_code_page_is_reported(read):
    reading = read("Камень,1,2\nБумага,3,-4".encode("cp1251"))
    assert reading.game.strategies[0] == ("Камень", "Бумага")
    assert "cp1251" in reading.description


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,,75%,25%\nb,25%,,50%\nc,75%,50%,",
        ",a,b,c\na,-,0.75,0.25\nb,0.25,X,0.5\nc,0.75,0.5,NaN",
        ",a,b,c\na,0.5,0.75,0.25\nb,,,0.5\nc,,,",
        ",a,b,c\na,0.5\nb,0.25,0.5\nc,0.75,0.5,0.5",
    ],
)
@pytest.mark.parametrize("layout", [None, "symmetric-matrix"])
def test_a_symmetric_matrix_is_completed(read, text, layout):
    game = read(text, layout=layout).game
    assert game.payoffs[0].tolist() == [[0.5, 0.75, 0.25], [0.25, 0.5, 0.5], [0.75, 0.5, 0.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c\na,,1,\nb,-1,,2\nc,,-2,", '"a" against "c"'),
        (",a,b,c\na,,1,5\nb,-1,,2\nc,5,-2,", "not to a constant"),
        (",a,b,c\na,,1,5\nb,,,2\nc,,,", "one cell of the diagonal"),
        ("a,,1,5\nb,-1,,2", "square"),
    ],
)
def test_a_symmetric_matrix_that_cannot_be_completed_is_refused(refusal, text, message):
    assert message in refusal(text, layout="symmetric-matrix")


@pytest.mark.parametrize(
    ("clean", "title"),
    [
        (",r,p,s\nr,0,-1,2\np,1,0,-1\ns,-2,1,0", "why"),
        (",r,p,s\nr,,.6,.2\np,.4,,.7\ns,.8,.3,", "why"),
        (',c,d\nc,"3,3","0,5"\nd,"5,0","1,1"', "why"),
        (",x,y\na,3,-1\nb,1,0\nc,4,5", ""),
        ("name,x,y\na,3,-1\nb,1,0\nc,4,5", "Notes"),
        ("x,y\n3,-1\n1,0\n4,5", "Bemerkung"),
    ],
)
@pytest.mark.parametrize(
    "remarks", [("solid", "see the log", "new"), ("", "check", ""), ["ok"] * 3]
)
def test_a_column_of_remarks_changes_nothing(read, clean, title, remarks):
    lines = zip(clean.splitlines(), [title, *remarks], strict=False)
    reading, game = read("\n".join(map(",".join, lines))), read(clean).game
    assert reading.game.payoffs.tolist() == game.payoffs.tolist()
    assert reading.game.strategies == game.strategies
    assert (f'leaving out "{title}"' if title else "leaving out column D") in reading.description


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",x,y,why\na,3,-1,\nb,1,0,see log", 'column D "why" holds text such as "see log"'),
        ("name,x,y,why\na,3,-1,old\nb,1,0,new\nc,4,5,odd", 'column D "why" holds text'),
        ("x y why\na 3 -1 old\nb 1 0 new\nc 4 5 odd", "column D holds text"),
        ("a,3,-1,old\nb,1,0,new\nc,4,5,odd", "column D holds text"),
        ("3,-1\n1,0,new\n4,5", "column C holds text"),
        (",r,p,s\nr,3,-1,tbd\np,1,0,tbd\ns,4,5,tbd", 'column D "s" holds text'),
        (",notes,x,y\na,old,3,-1\nb,new,1,?", 'row 3, column D: "?" is not a payoff'),
    ],
)
def test_a_column_that_may_be_remarks_is_named(refusal, text, message):
    assert message in refusal(text)
