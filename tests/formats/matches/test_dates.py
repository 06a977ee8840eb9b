from datetime import datetime

import pytest

import sparring
from sparring.core.errors import InputError
from sparring.formats.options import ReadOptions
from sparring.formats.read import read_record


def days(*moments):
    since = (datetime.fromisoformat(each) - datetime(1970, 1, 1) for each in moments)
    return pytest.approx([each.total_seconds() / 86_400 for each in since], abs=1e-7, rel=0)


def read(cells, title="date", **more):
    rows = {title: cells, **more, "winner": ["x"] * len(cells), "loser": ["y"] * len(cells)}
    return read_record(rows, ReadOptions(), dated=True).days.tolist()


@pytest.mark.parametrize(
    ("cells", "moments"),
    [
        (["2024-01", "2024-11"], ["2024-01-01", "2024-11-01"]),
        (["2010-11", "2010-12"], ["2010-11-01", "2010-12-01"]),
        (["202401", "202411"], ["2024-01-01", "2024-11-01"]),
        (["Jan 2024", "March 2024"], ["2024-01-01", "2024-03-01"]),
        (["2022-23", "2023/2024"], ["2022-07-01", "2023-07-01"]),
        (["20240115120000", "20240116063015"], ["2024-01-15T12", "2024-01-16T06:30:15"]),
        (["202401151200", "202401160630"], ["2024-01-15T12", "2024-01-16T06:30"]),
        (["1705320000", "1705386615"], ["2024-01-15T12", "2024-01-16T06:30:15"]),
        (["15/06/68", "01/07/99", "02/03/04"], ["1968-06-15", "1999-07-01", "2004-03-02"]),
        (["15 Jun 68", "1-Jul-05"], ["1968-06-15", "2005-07-01"]),
        (["98/06/15", "99/01/02"], ["1998-06-15", "1999-01-02"]),
        (["2024-01-15 09:30", "2024-01-15T21:00+01:00"], ["2024-01-15T09:30", "2024-01-15T20"]),
        (["1/15/2024 9:30:05 PM", "1/2/2024 9:31 AM"], ["2024-01-15T21:30:05", "2024-01-02T09:31"]),
        (["01.02.2024 10:15", "03.04.2024"], ["2024-02-01T10:15", "2024-04-03"]),
        (["45306.5", "45307"], ["2024-01-15T12", "2024-01-16"]),
    ],
    ids=lambda cells: cells[0],
)
def test_dates_and_times(cells, moments):
    assert read(cells) == days(*moments)


def test_the_time_may_have_a_column_of_its_own():
    found = read(["2024-01-15"] * 2, time=["09:30", "21:00"])
    assert found == days("2024-01-15T09:30", "2024-01-15T21")


def test_what_may_be_a_season_or_a_month_goes_by_its_title():
    assert read(["2010-11", "2011-12"], "season") == days("2010-07-01", "2011-07-01")
    with pytest.raises(InputError, match="a season or a month"):
        read(["2010-11", "2011-12"])


@pytest.mark.parametrize("cells", [["12.5", "31"], ["12:30", "14:05"], ["3", "40"]])
def test_a_duration_or_a_clock_is_no_date(cells):
    with pytest.raises(InputError, match="has no dates"):
        read(cells, "time")


def test_a_chess_game_has_the_fuller_of_its_dates(tmp_path):
    tags = [
        '[Date "????.??.??"][UTCDate "2024.01.15"][UTCTime "12:00:00"]',
        '[Date "2024.02.03"][UTCDate "????.??.??"]',
        '[Date "2024.03.??"]',
        '[Date "1999.??.??"]',
    ]
    (tmp_path / "a.pgn").write_text("\n".join(f'[White "x"][Black "y"]{t} 1-0' for t in tags))
    found = read_record(tmp_path / "a.pgn", ReadOptions(), dated=True).days.tolist()
    assert found == days("2024-01-15T12", "2024-02-03", "2024-03-01", "1999-07-01")


def test_doubtful_dates_are_refused_where_the_strengths_drift():
    rows = [{"date": "01/02/2019", "winner": "x", "loser": "y"}] * 30
    rows += [{"date": "01/02/2024", "winner": "y", "loser": "x"}] * 20
    with pytest.raises(InputError, match="the day or the month, and the strengths have drifted"):
        sparring.rank(rows)
    assert sparring.rank(rows, half_life="none").ranking == ["x", "y"]
