"""Equal entrants, of whom some have the better seat more often."""

import numpy as np
import pytest
from scipy.special import expit

import sparring
from sparring.ratings.prior import ELO

WORTH = 150


def ranked(tmp_path, header, rows, **options):
    (tmp_path / "log.csv").write_text("\n".join([header, *rows]))
    return sparring.rank(tmp_path / "log.csv", read=sparring.ReadOptions(**options))


def assert_equals(result):
    low, high = result.rating_intervals.T
    assert np.all((low < 0) & (high > 0))
    assert np.abs(result.ratings).max() < 25
    assert result.advantage_interval[0] < WORTH < result.advantage_interval[1]


def duels(line):
    """Ash is usually at home, and Elm meets it only on neutral ground."""
    rng = np.random.default_rng(3)
    for at in range(3000):
        a, b = (("Ash", "Birch"), ("Birch", "Ash"), ("Ash", "Birch"), ("Ash", "Elm"))[at % 4]
        neutral = b == "Elm"
        won = rng.random() < expit(0 if neutral else WORTH / ELO)
        p, q = sorted([a, b])
        seat = 2 if neutral else int(p != a)
        yield line.format(
            a=a, b=b, w=a if won else b, l=b if won else a, n=neutral, z=int(neutral),
            p=p, q=q, i=at,
            venue="HAN"[seat], other="AHN"[seat], word=["Home", "Away", "Neutral"][seat],
            wloc="N" if neutral else "AH"[int(won)], host="" if neutral else a,
            ground="neutral" if neutral else f"{a} Park", pw=int(won == (p == a)),
            qw=int(won != (p == a)),
        )  # fmt: skip


@pytest.mark.parametrize(
    ("header", "line", "columns"),
    [
        ("home_team,away_team,winner,neutral", "{a},{b},{w},{n}", None),
        ("team1,team2,winner,neutral_site", "{a},{b},{w},{z}", None),
        ("home,away,venue,winner", "{a},{b},{ground},{w}", None),
        ("team,opponent,venue,won", "{p},{q},{venue},{pw}", None),
        ("team,opponent,home_away,won", "{p},{q},{word},{pw}", None),
        ("winner,loser,WLoc", "{w},{l},{wloc}", None),
        ("player1,player2,first_player,winner", "{p},{q},{host},{w}", None),
        ("game,team,venue,won", "{i},{p},{venue},{pw}\n{i},{q},{other},{qw}", None),
        ("team,opponent,where,won", "{p},{q},{venue},{pw}", "seat=where"),
        ("home,away,winner,abroad", "{a},{b},{w},{n}", "neutral=abroad"),
    ],
)
def test_two_sides(tmp_path, header, line, columns):
    assert_equals(ranked(tmp_path, header, duels(line), columns=columns))


def games_of_three():
    """The entrants by seat, and their places. Ash usually sits first."""
    rng = np.random.default_rng(5)
    for _ in range(2000):
        names = rng.permutation(["Ash", "Birch", "Elm"]).tolist()
        names = sorted(names, key=lambda name: name != "Ash") if rng.random() < 0.7 else names
        luck = rng.gumbel(size=3) + np.array([WORTH / ELO, 0, 0])
        yield names, (np.argsort(np.argsort(-luck)) + 1).tolist()


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("game,seat,player,place", "{i},{s},{n},{p}"),
        ("game,player,turn_order,score", "{i},{n},{t},-{p}"),
        ("game,player,color,won", "{i},{n},{c},{w}"),
    ],
)
def test_a_row_for_each_of_three(tmp_path, header, line):
    rows = (
        line.format(i=i, n=n[s], s=s, t=s + 1, p=p[s], c=["blue", "green", "red"][s], w=p[s] == 1)
        for i, (n, p) in enumerate(games_of_three())
        for s in (2, 0, 1)
    )
    result = ranked(tmp_path, header, rows)
    assert_equals(result)
    assert [*result.seat_advantages.values()] == pytest.approx([100, -50, -50], abs=20)


def test_a_column_for_each_of_three(tmp_path):
    rows = [",".join([*names, names[places.index(1)]]) for names, places in games_of_three()]
    assert_equals(ranked(tmp_path, "player1,player2,player3,winner", rows))
    blind = ranked(tmp_path, "player1,player2,player3,winner", rows, layout="symmetric-log")
    assert blind.ratings.max() > 50


def test_a_list_that_is_mostly_in_the_order_of_finish_shows_no_seats(tmp_path):
    rows = [
        ",".join(map(str, [*names, *(places if at % 10 == 0 else (1, 2, 3))]))
        for at, (names, places) in enumerate(games_of_three())
    ]
    assert ranked(tmp_path, "p1,p2,p3,place1,place2,place3", rows).seat is None
