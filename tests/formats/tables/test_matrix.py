import pytest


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
