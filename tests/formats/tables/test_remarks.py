import pytest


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
