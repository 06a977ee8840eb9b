"""Races and matches of teams, written down in many ways. Each must give the same matches."""

import json
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from sparring.core.errors import InputError
from sparring.formats.options import ReadOptions
from sparring.formats.read import read_record

NAMES = ["Ash", "De la Birch", "Cèdre", "GPT 4", "elm-2.5", "Fir", "Gum", "Hazel", "O'Ivy"]
RNG = np.random.default_rng(11)
RACES = [RNG.permutation(NAMES)[: RNG.integers(3, 6)].tolist() for _ in range(40)]
FOURS = [RNG.permutation(NAMES)[:4].tolist() for _ in range(60)]
SEATS = [RNG.permutation(4).tolist() for _ in FOURS]


def matches_in(record):
    """Each match as a set of (place, team), where the place counts the sides ahead."""

    def team(side):
        return frozenset(
            record.names[at] for at in (record.teams[side] if record.teams else [side])
        )

    found = Counter()
    for sides, outcomes in zip(record.pairings, record.outcomes, strict=True):
        for places, count in zip([(0, 1), (0, 0), (1, 0)], outcomes, strict=True):
            found[frozenset(zip(places, map(team, sides), strict=True))] += count
    for races in record.races:
        for sides, places in zip(races.sides, races.places, strict=True):
            found[frozenset(zip(places.tolist(), map(team, sides), strict=True))] += 1
    return +found


def finishes(orders, places=range(9)):
    return Counter(
        frozenset((at, frozenset([name])) for at, name in zip(places, order, strict=False))
        for order in orders
    )


DOUBLES = Counter(frozenset([(0, frozenset(f[:2])), (1, frozenset(f[2:]))]) for f in FOURS)
ORDERS = finishes(FOURS)
WINNERS = finishes(FOURS, [0, 1, 1, 1])


@pytest.fixture
def record(folder):
    def save_and_read(text, name="record.csv", group=None, dated=False, **options):
        (folder / name).write_text(text, encoding="utf-8")
        return read_record(folder / name, ReadOptions(**options), group=group, dated=dated)

    return save_and_read


def day(number):
    return date(2024, 1, 1) + timedelta(days=number)


def long_rows(line, orders, shuffled=True):
    """`line` has the match m, the name n, the place p and score s, and the row's number i."""
    rows = []
    for m, order in enumerate(orders):
        for p, n in enumerate(order):
            k = NAMES.index(n)
            values = {"m": m, "n": n, "k": k, "p": p + 1, "z": p, "s": 40 - 7 * p + m % 5}
            values["gap"] = " \u00a0"[p % 2]
            values |= {"i": len(rows), "d": day(m // 3), "t": m % 3, "y": 2000 + m // 8}
            values |= {"r": m % 8, "c": "ABCD"[k % 4], "g": (k * 5 + m) % 9 + 1, "w": order[0]}
            values |= {"th": ["1st", "2nd", "3rd", "4th", "5th"][p], "won": p == 0, "e": 30 + p}
            values |= {
                "side": ["red", "blue"][(p // 2 + m) % 2],
                "wl": "WWLLL"[p],
                "one": int(p < 2),
            }
            values |= {"winner": ["red", "blue"][m % 2], "goals": 5 - p // 2, "rank": 1 + p // 2}
            rows.append(line.format(**values))
    return (
        [rows[at] for at in np.random.default_rng(0).permutation(len(rows))] if shuffled else rows
    )


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("race,driver,position", "{m},{n},{p}"),
        ("track,driver,position", "Spa{gap}{m},{n},{p}"),
        ("Pos;Rider;Nation;Stage", "{th};{n};{c};Stage {m}"),
        ("season,round,grid,driverName,constructor,positionOrder,points",
         "{y},{r},{g},{n},{c},{p},{s}"),
        ("resultId,raceId,driverId,driver,grid,position", "{i},{m},{k},{n},{g},{p}"),
        ("date\ttable\tplayer\tscore", "{d}\t{t}\t{n}\t{s}"),
        ("game_id,seat,player,faction,vp", "g{m},{g},{n},{c},{s}"),
        ("episode|agent|reward", "{m}|{n}|-{p}.5"),
        ("match,name,rank", "{m},{n},{z}"),
        ("race_id,horse,jockey,draw,finish", "{m},{n},J{g},{g},{p}"),
        ("Rennen;Fahrer;Platz", "{m};{n};{p}."),
        ("Rennen;Pferd;Platz", "L{m};{n};{p}"),
        ("heat,athlete,time", "{m},{n},1:{e}.25"),
        ("event,sailor,result", "{m},{n},{p}"),
        ("tournament,player,strokes,place", "T{m},{n},{e},T{p}"),
        ("game,date,table,team,points", "Catan,{d},{t},{n},{s}"),
    ],
)  # fmt: skip
def test_a_row_for_each_entrant(record, header, line):
    assert matches_in(record("\n".join([header, *long_rows(line, RACES)]))) == finishes(RACES)


@pytest.mark.parametrize(
    ("header", "line", "expected"),
    [
        ("game,player,won", "{m},{n},{won}", WINNERS),
        ("game,player,winner", "{m},{n},{w}", WINNERS),
        ("match_id,team,player,result,kills", "{m},{side},{n},{wl},{g}", DOUBLES),
        ("gameid,side,playername,champion,result", "{m},{side},{n},{c},{one}", DOUBLES),
        ("match,player,team,winner", "{m},{n},{side},{winner}", DOUBLES),
        ("match,team,player,goals", "{m},{side},{n},{goals}", DOUBLES),
        ("gameid,side,teamname,playername,result", "{m},{side},T{side},{n},{one}", DOUBLES),
        ("game,name,team,place", "{m},{n},{side},{rank}", DOUBLES),
    ],
)
def test_a_row_for_each_member_or_loser(record, header, line, expected):
    assert matches_in(record("\n".join([header, *long_rows(line, FOURS)]))) == expected


def test_races_with_no_key_start_where_the_places_do(record):
    rows = long_rows("{p},{n},{c}", RACES, shuffled=False)
    assert matches_in(record("\n".join(["place,runner,club", *rows]))) == finishes(RACES)


def test_a_file_for_each_race(tmp_path):
    for at, order in enumerate(RACES):
        rows = long_rows("{p},{n},{s}", [order], shuffled=False)
        (tmp_path / f"{at}.csv").write_text("\n".join(["Pos,Driver,Points", *rows]), "utf-8")
    assert matches_in(read_record(tmp_path, ReadOptions())) == finishes(RACES)


def test_who_did_not_finish_is_last_and_who_did_not_start_is_absent(record):
    text = "race,driver,pos\n" + "".join(
        f"{m},a,1\n{m},b,=2\n{m},c,=2\n{m},d,DNF\n{m},e,\n{m},f,DNS\n" for m in range(3)
    )
    read = record(text + "3,a,\n3,b,\n")
    assert (matches_in(read), read.fixtures) == (finishes(["abcde"] * 3, [0, 1, 1, 3, 3]), 1)
    with pytest.raises(InputError, match='row 3, column C: "2x3" is not a place'):
        record(text.replace("=2", "2x3", 1))


def wide_rows(line):
    """In `line`, a to d are in finishing order, and n, p and s are by seat."""
    for m, (order, seats) in enumerate(zip(FOURS, SEATS, strict=True)):
        first = m % 3 == 0  # the winning pair is listed first
        values = dict(zip("abcd", order, strict=True)) | {"m": m, "day": day(m)}
        values |= {"n": [order[at] for at in seats], "p": [at + 1 for at in seats]}
        values |= {"s": [50 - 9 * at + m % 4 for at in seats], "seat": seats.index(0) + 1}
        values |= {"t": order if first else order[::-1], "x": 10 * first + 3, "y": 7}
        values |= {"ab": "BA"[first], "no": 2 - first, "z": 1 - first, "o": int(first)}
        yield line.format(**values, colour=["blue", "red"][first])


@pytest.mark.parametrize(
    ("header", "line", "expected"),
    [
        ("p1,p2,p3,p4,score1,score2,score3,score4",
         "{n[0]},{n[1]},{n[2]},{n[3]},{s[0]},{s[1]},{s[2]},{s[3]}", ORDERS),
        ("Date;Player A;Place A;Player B;Place B;Player C;Place C;Player D;Place D",
         "{day};{n[0]};{p[0]};{n[1]};{p[1]};{n[2]};{p[2]};{n[3]};{p[3]}", ORDERS),
        ("date,first,second,third,fourth", "{day},{a},{b},{c},{d}", ORDERS),
        ("race,4th,3rd,2nd,1st", "{m},{d},{c},{b},{a}", ORDERS),
        ("winner,runner_up,third,fourth", "{a},{b},{c},{d}", ORDERS),
        ("winner,agent_0,agent_1,agent_2,agent_3", "{a},{n[0]},{n[1]},{n[2]},{n[3]}", WINNERS),
        ("seat1,seat2,seat3,seat4,winner", "{n[0]},{n[1]},{n[2]},{n[3]},{seat}", WINNERS),
        ("bot1,bot2,bot3,bot4,winner", "{n[0]},{n[1]},{n[2]},{n[3]},bot{seat}", WINNERS),
        ("Rome,Gaul,Egypt,Persia,winner", "{n[0]},{n[1]},{n[2]},{n[3]},{a}", WINNERS),
        ("north,east,south,west,winner", "{n[0]},{n[1]},{n[2]},{n[3]},{a}", WINNERS),
        ("red,blue,green,yellow,winner", "{n[0]},{n[1]},{n[2]},{n[3]},{a}", WINNERS),
        ("winner,loser1,loser2,loser3", "{a},{b},{c},{d}", WINNERS),
        ("w_player1,w_player2,l_player1,l_player2", "{a},{b},{c},{d}", DOUBLES),
        ("loser,loser_partner,winner,winner_partner", "{c},{d},{a},{b}", DOUBLES),
        ("winner1_name,winner1_ioc,winner2_name,winner2_ioc,"
         "loser1_name,loser1_ioc,loser2_name,loser2_ioc",
         "{a},X{no},{b},X{seat},{c},X{z},{d},X{o}", DOUBLES),
        ("team1_player1,team1_player2,team2_player1,team2_player2,team1_score,team2_score",
         "{t[0]},{t[1]},{t[2]},{t[3]},{x},{y}", DOUBLES),
        ("player1_team1,player2_team1,player1_team2,player2_team2,winner",
         "{t[0]},{t[1]},{t[2]},{t[3]},team{no}", DOUBLES),
        ("a1,a2,b1,b2,winner", "{t[0]},{t[1]},{t[2]},{t[3]},{ab}", DOUBLES),
        ("red_attack,red_defence,blue_attack,blue_defence,winner",
         "{t[0]},{t[1]},{t[2]},{t[3]},{colour}", DOUBLES),
        ("Home 1\tHome 2\tScore\tAway 1\tAway 2",
         "{t[0]}\t{t[1]}\t{x}-{y}\t{t[2]}\t{t[3]}", DOUBLES),
        ("player,partner,opponent1,opponent2,won", "{t[0]},{t[1]},{t[2]},{t[3]},{o}", DOUBLES),
        ("team_a,team_b,score_a,score_b", "{t[0]} & {t[1]},{t[2]} & {t[3]},{x},{y}", DOUBLES),
        ("winners,losers", '"{a}, {b}","{c}, {d}"', DOUBLES),
        ("home,away,score", "{t[0]}_{t[1]},{t[2]}_{t[3]},{x}:{y}", DOUBLES),
        ("Our games\n\nday|teams|ranks", "{day}|{t[0]},{t[1]};{t[2]},{t[3]}|{z};{o}", DOUBLES),
        ("", "{day};{n[0]} {s[0]};{n[1]} {s[1]};{n[2]} {s[2]};{n[3]} {s[3]}", ORDERS),
        ("Winner,Loser", "{a}/{b},{c}/{d}", DOUBLES),
        ("team1,team2,winner", "{t[0]};{t[1]},{t[2]};{t[3]},{no}", DOUBLES),
        ("team1;team2;winner", "{t[0]}+{t[1]};{t[2]}+{t[3]};{b}+{a}", DOUBLES),
        ("blue,red,result", "\"['{t[2]}', '{t[3]}']\",\"['{t[0]}', '{t[1]}']\",{colour}", DOUBLES),
        ("day|lineups|places", "{day}|{t[0]},{t[1]};{t[2]},{t[3]}|{z};{o}", DOUBLES),
        ("teams,scores", "{t[0]}+{t[1]}|{t[2]}+{t[3]},{x}|{y}", DOUBLES),
        ("match,score", "{t[0]} & {t[1]} vs {t[2]} & {t[3]},{x}-{y}", DOUBLES),
        ("id,players,scores",
         "{m},{n[0]};{n[1]};{n[2]};{n[3]},{s[0]};{s[1]};{s[2]};{s[3]}", ORDERS),
        ("players;winner", "{n[0]}, {n[1]}, {n[2]}, {n[3]};{a}", WINNERS),
        ("date,finishing_order", '{day},"{a}, {b}, {c}, {d}"', ORDERS),
        ("", "{a} > {b} > {c} > {d}", ORDERS),
        ("Our evenings",
         "{day}: {n[0]} {s[0]}, {n[1]} {s[1]}, {n[2]} {s[2]}, {n[3]} {s[3]}", ORDERS),
        ("", "{n[0]}: {s[0]}; {n[1]}: {s[1]}; {n[2]}: {s[2]}; {n[3]}: {s[3]}", ORDERS),
        ("",
         "Game {m} | {n[0]} ({p[0]}), {n[1]} ({p[1]}), {n[2]} ({p[2]}), {n[3]} ({p[3]})", ORDERS),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)  # fmt: skip
def test_a_row_for_each_match(record, header, line, expected):
    assert matches_in(record("\n".join([header] * bool(header) + [*wide_rows(line)]))) == expected


def test_entrants_may_be_numbers(record):
    rows = (",".join(str(100 + NAMES.index(name)) for name in order) + ",9,4" for order in FOURS)
    read = record("\n".join(["red1,red2,blue1,blue2,red_score,blue_score", *rows]))
    named = replace(read, names=[NAMES[int(name) - 100] for name in read.names])
    assert matches_in(named) == DOUBLES


def places(order):
    return [order.index(name) for name in sorted(order)]


@pytest.mark.parametrize(
    "write",
    [
        lambda o: {"players": sorted(o), "ranks": places(o)},
        lambda o: {"id": 1, "ranking": o},
        lambda o: {"players": [{"name": n, "score": -o.index(n)} for n in sorted(o)]},
        lambda o: {"results": [{"driver": n, "position": o.index(n) + 1} for n in sorted(o)]},
        lambda o: {"game": "x", "scores": {n: 9 - o.index(n) for n in sorted(o)}},
        lambda o: {"info": {"TeamNames": sorted(o)}, "rewards": [-p for p in places(o)]},
        lambda o: o,
    ],
    ids=range(7),
)
@pytest.mark.parametrize("lines", [False, True])
def test_races_in_json(record, write, lines):
    items = list(map(write, RACES))
    text = "\n".join(map(json.dumps, items)) if lines else json.dumps(items)
    assert matches_in(record(text, "record.json")) == finishes(RACES)


@pytest.mark.parametrize(
    "write",
    [
        lambda o: {"winners": o[:2], "losers": o[2:]},
        lambda o: {"teams": [o[2:], o[:2]], "ranks": [2, 1]},
        lambda o: {"team_a": o[2:], "team_b": o[:2], "winner": "b"},
        lambda o: {"teams": [{"players": o[2:], "score": 1}, {"players": o[:2], "score": 4}]},
        lambda o: {"home": {"players": o[:2], "goals": 3}, "away": {"players": o[2:], "goals": 1}},
        lambda o: {"players": [{"name": o[k], "team": k // 2, "won": k < 2} for k in range(4)]},
        lambda o: (tuple(o[:2]), tuple(o[2:])),
        lambda o: [o[:2], o[2:]],
    ],
    ids=range(8),
)  # fmt: skip
def test_teams_in_python(write):
    assert matches_in(read_record(list(map(write, FOURS)), ReadOptions())) == DOUBLES


@pytest.mark.parametrize("names", [NAMES, range(9)])
def test_pairs_of_winner_and_loser(names):
    pairs = [tuple(names[NAMES.index(name)] for name in order[:2]) for order in RACES]
    expected = finishes([list(map(str, pair)) for pair in pairs])
    titled = [[("winner", "loser"), *pairs]] if names is NAMES else []
    for given in (pairs, np.array(pairs), *titled):
        assert matches_in(read_record(given, ReadOptions())) == expected


def test_a_replay_for_each_match(tmp_path):
    for at, order in enumerate(RACES):
        rewards = [None if p == len(order) - 1 else 100 - p for p in places(order)]
        replay = {"info": {"TeamNames": sorted(order)}, "rewards": rewards, "steps": [[{}], [{}]]}
        (tmp_path / f"{at}.json").write_text(
            json.dumps(replay | {"statuses": ["DONE"] * len(order)})
        )
    assert matches_in(read_record(tmp_path, ReadOptions())) == finishes(RACES)


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("p1,p2,p3,p4", wide_rows("{a},{b},{c},{d}"), ORDERS),
        ("p1,p2,p3,p4,score1,score2", wide_rows("{t[0]},{t[1]},{t[2]},{t[3]},{x},{y}"), DOUBLES),
        ("p1,p2,p3,p4,winner", wide_rows("{t[0]},{t[1]},{t[2]},{t[3]},{no}"), DOUBLES),
        ("p1a,p1b,p2a,p2b,winner", wide_rows("{t[0]},{t[1]},{t[2]},{t[3]},{no}"), DOUBLES),
        ("game,team,player,points", long_rows("{m},{side},{n},{s}", FOURS), DOUBLES),
        (
            ",".join(["game", *NAMES]),
            (
                ",".join(["1", *(str(9 - o.index(n)) if n in o else "" for n in NAMES)])
                for o in RACES
            ),
            finishes(RACES),
        ),
    ],
    ids=range(6),
)
def test_a_refusal_prints_an_option_that_works(record, header, rows, expected):
    text = "\n".join([header, *rows])
    with pytest.raises(InputError) as caught:
        record(text)
    option = str(caught.value).split('--columns "')[1].split('"')[0]
    assert matches_in(record(text, columns=option)) == expected


@pytest.mark.parametrize(
    ("rows", "columns", "expected"),
    [
        (long_rows("{y},{r},{n},{e},{g}", RACES), "match=q+r,entrant=s,place=t", finishes(RACES)),
        (long_rows("{m},{side},{n},{wl},{g}", FOURS), "match=A,side=B,entrant=C,result=D", DOUBLES),
        (wide_rows("{a},{b},{c},{d},{m}"), "side=q+r,side=s+t", DOUBLES),
        (
            wide_rows("{t[0]}/{t[1]},{t[2]}/{t[3]},{x},{y},0"),
            "side=q,side=r,score=s,score=t",
            DOUBLES,
        ),
        (wide_rows("{a}/{b};{c}/{d},1;2,0,0,0"), "side=q,place=r", DOUBLES),
    ],
    ids=range(5),
)
def test_columns_take_any_role(record, rows, columns, expected):
    assert matches_in(record("\n".join(["q,r,s,t,u", *rows]), columns=columns)) == expected


@pytest.mark.parametrize(
    "name",
    [
        lambda k: f"{['Wang', 'Li', 'Chen'][k % 3]}, {['Hao', 'Wei', 'Yi'][k // 3]}",
        lambda k: f"maker{k % 3}/model{k // 3}",
        lambda k: f"{'WUB'[k % 3]}/{'BRW'[k // 3]}",
        lambda k: f"{NAMES[k]} & Partner {k}",
    ],
    ids=range(4),
)
def test_names_with_parts_are_not_teams(name):
    pairs = [[name(NAMES.index(each)) for each in order[:2]] for order in FOURS]
    read = read_record([{"winner": a, "loser": b} for a, b in pairs], ReadOptions())
    assert matches_in(read) == finishes(pairs)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("model_a,model_b,judge,winner", "{t[0]},{t[3]},{b},{a}"),
        ("player1,player2,referee1,referee2,winner", "{t[0]},{t[3]},{b},{c},{a}"),
        ("team1,team2,team1_player1,team1_player2,team2_player1,team2_player2,winner",
         "{t[0]},{t[3]},u{seat},u{no},u{x},u{y},{a}"),
        ("answer_a,answer_b,system_a,system_b,winner", "Yes {m},No {m},{t[0]},{t[3]},{ab}"),
        ("chosen,rejected,chosen_model,rejected_model",
         "{m} " + "so " * 40 + ",{m} " + "no " * 40 + ",{a},{d}"),
    ],
)  # fmt: skip
def test_other_names_and_texts_are_not_entrants(record, header, line):
    expected = finishes([order[::3] for order in FOURS])
    assert matches_in(record("\n".join([header, *wide_rows(line)]))) == expected


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("{a},{a} FC", "meets only one other"),
        ("u{m},{a}", "appear only once"),
        ("{a}" + " and so on" * 9 + ",{b}" + " and so on" * 9, "unclear|paragraphs|no payoffs"),
    ],
)
def test_a_senseless_reading_is_refused_unless_it_is_asked_for(record, line, fault):
    text = "\n".join(["winner,loser", *wide_rows(line)])
    with pytest.raises(InputError, match=fault):
        record(text)
    assert record(text, columns="entrant=winner,entrant=loser").outcomes.sum() == len(FOURS)


@pytest.mark.parametrize(
    ("title", "write", "results"),
    [
        ("preference", lambda y: 2 - y, None),
        ("score", lambda y: y, None),
        ("p_a_wins", lambda y: y, None),
        ("verdict", lambda y: 4 * y + 1, "win=5,loss=1"),
    ],
)
def test_results_between_a_win_and_a_loss(title, write, results):
    shares = [0.875, 0.25, 1, 0.5, 0, 0.625]
    rows = [{"model_a": "x", "model_b": "y", title: write(share)} for share in shares]
    read = read_record(rows, ReadOptions(results=results))
    assert (read.outcomes @ [1, 0.5, 0]).tolist() == shares
    assert read.evenness.tolist() == [share * (1 - share) for share in shares]


@pytest.mark.parametrize(
    "titles",
    [("g1_winner", "g2_winner"), ("verdict_ab", "verdict_ba"), ("winner", "winner_swapped")],
)
def test_two_verdicts_on_one_match_are_averaged(titles):
    said = [("x", "x"), ("x", "y"), ("tie", "y"), ("error", "x"), ("error", "error")] * 3
    rows = [{"model_1": "x", "model_2": "y", **dict(zip(titles, s, strict=True))} for s in said]
    read = read_record(rows, ReadOptions())
    assert ((read.outcomes @ [1, 0.5, 0]).tolist(), read.fixtures) == ([1, 0.5, 0.25, 1] * 3, 3)


@pytest.mark.parametrize(
    "write",
    [
        str,
        "{:%Y-%m-%dT02:00:00+02:00}".format,
        "{:%d/%m/%Y}".format,
        "{:%m/%d/%y}".format,
        "{:%d.%m.%Y}".format,
        "{:%Y%m%d}".format,
        "{:%Y.%m.%d}".format,
        "{:%a %b %d %Y}".format,
        "{:%d %B %Y}".format,
        lambda d: (d - date(1899, 12, 30)).days,
        lambda d: (d - date(1970, 1, 1)).days * 86_400,
        lambda d: (d - date(1970, 1, 1)).days * 86_400_000,
    ],
    ids=range(12),
)
def test_dates_as_people_write_them(record, write):
    rows = (f"{write(day(5 * m))},{order[0]},{order[1]}" for m, order in enumerate(FOURS))
    days = record("\n".join(["date,winner,loser", *rows]), dated=True).days
    assert days.tolist() == [19723 + 5 * m for m in range(len(FOURS))]


@pytest.mark.parametrize(
    ("title", "cells", "fault"),
    [
        ("note", ["x", "y"], "has no dates"),
        ("date", ["2024-01-02", "soon"], '"soon" in "date" is not a date'),
        ("date", ["01/02/2024", "03/04/2024"], "may start with the day or the month"),
    ],
)
def test_a_half_life_needs_every_date(record, title, cells, fault):
    text = "\n".join([f"{title},winner,loser", *(f"{cell},a,b" for cell in cells)])
    assert record(text).outcomes.sum() == 2
    with pytest.raises(InputError, match=fault):
        record(text, dated=True)


def test_a_verdict_on_a_swapped_order_must_name_its_side():
    rows = [{"a": "x", "b": "y", "winner": w, "winner_swapped": s} for w, s in ("AB", "BB", "BA")]
    with pytest.raises(InputError, match="a side or the position"):
        read_record(rows, ReadOptions())


def test_groups_are_found_stated_and_turned_off(record):
    rows = [f"{m // 6},{m % 4},{order[0]},{order[1]}" for m, order in enumerate(FOURS)]
    text = "\n".join(["prompt_id,judge,winner,loser", *rows])
    assert record(text).groups.tolist() == [m // 6 for m in range(60)]
    assert record(text, group="judge").groups.tolist() == [m % 4 for m in range(60)]
    assert record(text, columns="group=judge").groups.tolist() == [m % 4 for m in range(60)]
    assert record(text, group="none").groups is None
    with pytest.raises(InputError, match='Did you mean "judge"'):
        record(text, group="judg")


@pytest.mark.parametrize(
    ("tags", "paired"),
    [
        ('[Round "{pair}"]', True),
        ('[Round "{game}"][FEN "{pair} w"]', True),
        ('[Round "{game}"]', False),
        ('[Round "?"]', False),
    ],
)
def test_pairs_of_games_in_pgn(record, tags, paired):
    games = (
        f'[White "{"ab"[at % 2]}"][Black "{"ba"[at % 2]}"]{tags.format(pair=at // 2, game=at)} 1-0'
        for at in range(20)
    )
    groups = record("\n".join(games), "games.pgn").groups
    assert groups.tolist() == [at // 2 for at in range(20)] if paired else groups is None


def test_the_shared_cases(shared_data):
    folder = shared_data / "rank_cases"
    for pattern, answer in json.loads((folder / "answers.json").read_text()).items():
        read = read_record(sorted(folder.glob(pattern)), ReadOptions())
        assert sorted(read.names) == answer["entrants"], pattern
        assert sum(matches_in(read).values()) == pytest.approx(answer["matches"]), pattern


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("a.pgn", '[White "{0}"][Black "{1}"] 1-0'),
        ("a.jsonl", '{{"a": "{0}", "b": "{1}", "winner": "De la Birch"}}'),
        ("a.jsonl", '{{"players": ["{0}", "{1}", "Elm"], "scores": [3, 2, 1]}}'),
        ("a.jsonl", '["{0}", "{1}"]'),
        ("a.txt", "{0} 2-1 {1}"),
    ],
)
def test_a_non_breaking_space_makes_no_second_entrant(record, name, line):
    spellings = ["De la Birch", "De\u00a0la Birch", "De la\u202fBirch\u00a0"]
    read = record("\n".join(line.format(each, "Ash") for each in spellings), name)
    assert set(read.names) - {"Elm"} == {"De la Birch", "Ash"}
