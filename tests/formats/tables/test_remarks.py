import pytest


@pytest.mark.parametrize(
    ("clean", "title"),
    [
        (",r,p,s\nr,0,-1,2\np,1,0,-1\ns,-2,1,0", "why"),
        (",r,p,s\nr,,.6,.2\np,.4,,.7\ns,.8,.3,", "why"),
        (',c,d\nc,"3,3","0,5"\nd,"5,0","1,1"', "why"),
        (",x,y\na,3,-1\nb,1,0\nc,4,5", ""),
        (",x,y,\na,3,-1,\nb,1,0,\nc,4,5,", ""),
        (",r,p,s\nr,,6-4,2-8\np,4-6,,7-3\ns,8-2,3-7,", "why"),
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
    assert (f'leaving out "{title}"' if title else "leaving out column") in reading.description


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",x,y,why\na,3,-1,\nb,1,0,see log", 'column D "why" holds text such as "see log"'),
        ("name,x,y,why\na,3,-1,old\nb,1,0,new\nc,4,5,odd", 'column D "why" holds text'),
        ("x y why\na 3 -1 old\nb 1 0 new\nc 4 5 odd", "column D holds text"),
        ("a,3,-1,old\nb,1,0,new\nc,4,5,odd", "column D holds text"),
        ("3,-1\n1,0,new\n4,5", "column C holds text"),
        (",r,p,s\nr,3,-1,tbd\np,1,0,tbd\ns,4,5,tbd", 'column D "s" holds text'),
        ("3,-1,,old\n1,0,,new\n4,5", "column D holds text"),
        (",notes,x,y\na,old,3,-1\nb,new,1,?", 'row 3, column D: "?" is not a payoff'),
    ],
)
def test_a_column_that_may_be_remarks_is_named(refusal, text, message):
    assert message in refusal(text)


@pytest.mark.parametrize(
    ("name", "clean", "remarked"),
    [
        ("a.csv", "bid,10,20\n10,0,-1\n20,1,0", "bid,10,20,notes\n10,0,-1,ok\n20,1,0,n/a"),
        ("a.json", '{"a": [0, 1], "b": [2, 0]}', '{"a": [0, 1], "b": [2, 0], "notes": ["x", "y"]}'),
        (
            "a.json",
            '{"a": {"x": 0, "y": 1}, "b": {"x": 2, "y": 0}}',
            '{"a": {"x": 0, "y": 1, "note": "old"}, "b": {"x": 2, "y": 0}}',
        ),
    ],
)
def test_remarks_do_not_change_which_cells_are_names(read, name, clean, remarked):
    game, other = read(clean, name).game, read(remarked, name).game
    assert (other.payoffs.tolist(), other.strategies) == (game.payoffs.tolist(), game.strategies)


MATCHES = ["1,1,3,close", "1,2,-1,ok", "2,1,0,rerun", "2,2,4,ok", "1,2,-2,ok"]


@pytest.mark.parametrize("header", ["round,a,b,x,notes", ",a,b,x,notes"])
def test_numbered_strategies_beside_remarks_are_not_taken_for_a_matrix(read, refusal, header):
    text = "\n".join([header, *(f"{at},{row}" for at, row in enumerate(MATCHES))])
    assert "--layout matrix or --layout log" in refusal(text)
    assert read(text, columns="a,b,x").game.payoffs[0].tolist() == [[3, -1.5], [0, 4]]
    assert read(text, layout="matrix", labels="both").game.shape == (5, 3)


@pytest.mark.parametrize("title", ["notes", "why"])
def test_numbered_strategies_between_dates_and_remarks_are_a_log(read, title):
    rows = (f"2024-05-0{day},{row}" for day, row in enumerate(MATCHES, 1))
    game = read("\n".join([f"date,a,b,x,{title}", *rows])).game
    assert game.payoffs[0].tolist() == [[3, -1.5], [0, 4]]


def test_remarks_that_repeat_are_not_the_names_of_rows(refusal):
    assert "holds text" in refusal("home,away,hg,ag\n9,6,3,2,close\n4,2,1,0,close\n3,5,0,0,ok")
