"""One season of matches, written down in many ways. Each must give the same counts."""

import json
from collections import Counter

import numpy as np
import pytest

from sparring.core.errors import InputError
from sparring.formats.options import ReadOptions
from sparring.formats.read import read_record

NAMES = ["Real Ash 04", "1. FC Birke", "Cèdre", "GPT 4", "elm-2.5"]


def season():
    rng = np.random.default_rng(7)
    pairings = [(a, b) for a in NAMES for b in NAMES if a != b] * 3
    goals = rng.poisson(1.3, (len(pairings), 2)).tolist()
    return [(*pairings[at], *goals[at]) for at in rng.permutation(len(pairings))]


SEASON = season()


def pick(x, y, win, draw, loss):
    return win if x > y else draw if x == y else loss


def points(matches):
    """The points that each entrant took from each other."""
    taken = Counter()
    for a, b, x, y in matches:
        taken[a, b] += pick(x, y, 1, 0.5, 0)
        taken[b, a] += pick(x, y, 0, 0.5, 1)
    return taken


def points_in(record):
    taken = Counter()
    for (a, b), (won, drawn, lost) in zip(record.pairings, record.outcomes, strict=True):
        taken[record.names[a], record.names[b]] += won + drawn / 2
        taken[record.names[b], record.names[a]] += lost + drawn / 2
    return taken


def written(header, line, matches=SEASON):
    """`line` is a format with a and b, their goals x and y, and the match's number i.

    In it `<A~B~C>` stands for A after a win, B after a draw and C after a loss.
    """
    before, _, rest = line.partition("<")
    choices, _, after = rest.partition(">")
    rows = [header] * bool(header)
    for i, (a, b, x, y) in enumerate(matches):
        chosen = pick(x, y, *choices.split("~")) if choices else ""
        values = {"a": a, "b": b, "x": x, "y": y, "i": i, "d": x - y, "k": 100 + i * 37 % 53}
        rows.append((before + chosen + after).format(**values, side=(a, b)[i % 2], h="HA"[i % 2]))
    return "\n".join(rows).replace("»", ">") + "\n"


@pytest.fixture
def record(folder):
    def save_and_read(text, name="record.csv", **options):
        (folder / name).write_text(text, encoding="utf-8")
        return read_record(folder / name, ReadOptions(**options))

    return save_and_read


LOGS = [
    ("a,b,winner", "{a},{b},<{a}~draw~{b}>"),
    ("winner,a,b,seconds", "<{a}~tie~{b}>,{a},{b},{k}"),
    ("a,b,loser", "{a},{b},<{b}~draw~{a}>"),
    ("team1,team2,toss_winner,winner", "{a},{b},{side},<{a}~tie~{b}>"),
    ("c1,c2,c3,c4", "{a},{b},<{a}~draw~{b}>,{k}"),
    ("", "{a},{b},<{a}~draw~{b}>"),
    ("", "{a},{b},{x},{y}"),
    ("", "{a},{x}-{y},{b}"),
    ("", "{a} {x} - {y} {b}"),
    ("model_a,model_b,winner,tokens", "{a},{b},<model_a~tie (bothbad)~model_b>,{k}"),
    ("model_b,model_a,preference", "{b},{a},<A~tie~B>"),
    ("id,model_a,model_b,winner_model_a,winner_model_b,winner_tie",
     "{k},{a},{b},<1,0,0~0,0,1~0,1,0>"),
    ("player1,player2,winner", "{a},{b},<1~0~2>"),
    ("player0,player1,winner", "{a},{b},<0~-1~1>"),
    ("player1,player2,winner", "{a},{b},<P1~draw~P2>"),
    ("player1,player2,result", "{a},{b},<Player 1 wins~Draw~Player 2 wins>"),
    ("a,b,winner", "{a},{b},<1~0~-1>"),
    ("a,b,result", "{a},{b},<1~0.5~0>"),
    ("p1,p2,place1,place2", "{a},{b},<1,2~1,1~2,1>"),
    ("a,b,points", "{a},{b},<3~1~0>"),
    ("a,b,margin", "{a},{b},{d}"),
    ("deck,opponent,result,turns", "{a},{b},<W~D~L>,{k}"),
    ("opponent,deck,outcome", "{b},{a},<Win~Draw~Loss>"),
    ("team,opponent,venue,res", "{a},{b},{h},<W {x}-{y}~T {x}-{y}~L {x}-{y}>"),
    ("team,opponent,where,gf,ga", "{a},{b},{h},{x},{y}"),
    ("home,away,away_result", "{a},{b},<L~D~W>"),
    ("q,r,s,t", "{i},{a},{b},<W~D~L>"),
    ("White,Black,Result,WhiteElo,BlackElo", "{a},{b},<1-0~1/2-1/2~0-1>,{k},2{k}"),
    ("Black,White,Result", "{b},{a},<1–0~½–½~0–1>"),
    ("white,black,winner,victory_status", "{a},{b},<white,mate~draw,draw~black,resign>"),
    ("Date,Time,Home,HT,FT,Away", "2024-03-01,15:30,{a},0-0,{x}-{y},{b}"),
    ("Div,HomeTeam,AwayTeam,FTHG,FTAG,FTR,HTHG,HTAG,HTR,Referee,HS,AS",
     "E0,{a},{b},{x},{y},<H~D~A>,0,0,D,M Dean,{k},{i}"),
    ("date,home_team,away_team,home_score,away_score,city,country,neutral",
     "2020-01-01,{a},{b},{x},{y},Town {h},{a},FALSE"),
    ("home_team,away_team,home_score,away_score,country", "{a},{b},{x},{y},{a}"),
    ("Spieltag;Anstoß;Heim;Gast;Ergebnis;Zuschauer", "{i};15:30;{a};{b};{x}:{y} (0:0);{k}"),
    ("Heim;Gast;Tore Heim;Tore Gast;Stadion", "{a};{b};{x};{y};Arena {h}"),
    ("Weiß;Schwarz;Sieger", "{a};{b};<Weiß~Remis~Schwarz>"),
    ("Spieler;Gegner;Ausgang", "{a};{b};<S~U~N>"),
    ("Gegner;Spieler;Ausgang", "{b};{a};<S~U~N>"),
    ("Jornada;Local;Visitante;Resultado", "{i};{a};{b};<1~X~2>"),
    ("Fecha,Local,Visitante,Ganador", "01/02/2024,{a},{b},<Local~Empate~Visitante>"),
    ("Equipo,Rival,Resultado", "{a},{b},<G~E~P>"),
    ("Time,Adversário,Resultado", "{a},{b},<V~E~D>"),
    ("Visitante,Local,Goles visitante,Goles local", "{b},{a},{y},{x}"),
    ("Journée;Domicile;Extérieur;Résultat", "{i};{a};{b};<1~N~2>"),
    ("Joueur;Adversaire;Issue", "{a};{b};<Victoire~Nul~Défaite>"),
    ("Équipe 1\tÉquipe 2\tVainqueur\tDurée", "{a}\t{b}\t<{a}~match nul~{b}>\t{k}"),
    ("R_fighter,B_fighter,Winner", "{a},{b},<Red~Draw~Blue>"),
    ("B_fighter,R_fighter,Winner", "{a},{b},<Blue~Draw~Red>"),
    ("model_a,model_b,verdict", "{a},{b},<A»B~A=B~B»A>"),
    ("season,neutral,team1,team2,elo1,elo2,score1,score2,result1",
     "1920,0,{a},{b},1{k},1{i},{x},{y},<1~0.5~0>"),
    ("Koti|Vieras|Tulos", "{a}|{b}|{x}—{y}"),
    ("Sıra,Ev,Deplasman,EvGol,DeplasmanGol", "{i},{a},{b},{x},{y}"),
    ("v1,v2,v3,v4,v5", "{i},{a},{x},{y},{b}"),
    ("Results, spring\n\nleft,right,winner", "{a},{b},<left~tie~right>"),
    ("winner,loser,draw", "<{a},{b},false~{a},{b},true~{b},{a},false>"),
    ("Winner/tie,Loser/tie,PtsW,PtsL", "<{a},{b},{x},{y}~{a},{b},{x},{y}~{b},{a},{y},{x}>"),
    ("Winner/tie,Loser/tie,PtsW,PtsL,event",
     "<{a},{b},{x},{y}~{a},{b},{x},{y}~{b},{a},{y},{x}>,round {k}"),
    ("a,b,a_score,b_score,winner", "{a},{b},{x},{y},<{a}~~{b}>"),
    ("match,team,goals", "{i},{a},{x}\n{i},{b},{y}"),
    ("game_id,player,result", "{i},<{a},W\n{i},{b},L~{a},D\n{i},{b},D~{a},L\n{i},{b},W>"),
    ("game,team,opponent,score", "{i},{a},{b},{x}\n{i},{b},{a},{y}"),
    ("team,opponent,goals_for,goals_against", "{a},{b},{x},{y}\n{b},{a},{y},{x}"),
]  # fmt: skip


@pytest.mark.parametrize(("header", "line"), LOGS, ids=[f"{h} {line}" for h, line in LOGS])
def test_a_log_as_people_keep_it(record, read, header, line):
    text, taken = written(header, line), points(SEASON)
    assert points_in(record(text)) == taken
    if "match,team" not in header and "game,team" not in header:
        game = read(text).game
        first, second = (game.strategies[0].index(name) for name in NAMES[:2])
        assert game.payoffs[0, first, second] == pytest.approx(taken[*NAMES[:2]] / 6)


DECISIVE = [match for match in SEASON if match[2] != match[3]]


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("Verlierer;Sieger", "<{b};{a}~~{a};{b}>"),
        ("prompt,chosen,rejected", "Say {i},<{a},{b}~~{b},{a}>"),
        ("winner_id,winner_name,winner_hand,loser_id,loser_name,loser_hand,score",
         "<{k},{a},R,{i},{b},L~~{k},{b},L,{i},{a},R>,6-4 7-6(3)"),
        ("a,b,sets", "{a},{b},<6-4 3-6 7-5~~4-6 6-7(5)>"),
        ("p1,p2,result1,result2", "{a},{b},<1,2~~2,1>"),
        ("a,b,a_won", "{a},{b},<True~~False>"),
        ("a,b,b_won,ms", "{a},{b},<0~~1>,{k}"),
        ("deck,opponent,won", "{a},{b},<yes~~no>"),
    ],
)  # fmt: skip
def test_a_log_without_draws(record, header, line):
    assert points_in(record(written(header, line, DECISIVE))) == points(DECISIVE)


def totals(both_ways):
    """Each pair's wins, draws and losses."""
    for a in NAMES:
        for b in NAMES:
            own = [x - y for p, q, x, y in SEASON if (p, q) == (a, b)]
            own += [y - x for p, q, x, y in SEASON if (p, q) == (b, a)]
            if own and (both_ways or a < b):
                yield a, b, *(int(np.sum(np.sign(own) == sign)) for sign in (1, 0, -1))


@pytest.mark.parametrize("both_ways", [False, True])
@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("a,b,wins,draws,losses", "{a},{b},{w},{d},{l}"),
        ("engine,opponent,games,W,L,D,score", "{a},{b},6,{w},{l},{d},{r}"),
        ("a,b,a_wins,b_wins,ties", "{a},{b},{w},{l},{d}"),
        ("Deck;Gegner;Spiele;Siege;Remis", "{a};{b};6;{w};{d}"),
        ("Mazo,Rival,Ganadas,Empatadas,Perdidas", "{a},{b},{w},{d},{l}"),
        ("a,b,result", "{a},{b},+{w} -{l} ={d}"),
        ("a,b,W-L-D", "{a},{b},{w}-{l}-{d}"),
        ("deck,opponent,win_rate,matches", "{a},{b},{r},6"),
        ("a,b,result,count", "{a},{b},W,{w}\n{a},{b},D,{d}\n{a},{b},L,{l}"),
    ],
)
def test_counts_of_results(record, header, line, both_ways):
    rows = [
        line.format(a=a, b=b, w=w, d=d, l=lost, r=(w + d / 2) / 6)
        for a, b, w, d, lost in totals(both_ways)
    ]
    assert points_in(record("\n".join([header, *rows]))) == pytest.approx(points(SEASON))


@pytest.mark.parametrize("cell", ["{w}-{d}-{l}", "{w}/{l}/{d}", "{p:g}:{q:g}", "{marks}"])
@pytest.mark.parametrize("top", [NAMES, ["REA", "1FC", "CÈD", "GPT", "ELM"], "12345"])
@pytest.mark.parametrize("diagonal", ["", "—", "X"])
def test_a_chart_of_results(record, cell, top, diagonal):
    cells = {
        (a, b): cell.format(
            w=w, d=d, l=n, p=w + d / 2, q=n + d / 2, marks="1" * w + "½" * d + "0" * n
        )
        for a, b, w, d, n in totals(both_ways=True)
    }
    rows = [[a, *(cells.get((a, b), diagonal) for b in NAMES), "12"] for a in NAMES]
    text = "\n".join(map(",".join, [["Team", *top, "Pts"], *rows]))
    assert points_in(record(text)) == points(SEASON)


def test_a_grid_of_home_and_away_scores_has_a_match_in_each_cell(record):
    matches = list({match[:2]: match for match in SEASON}.values())[:-2]
    cells = {(a, b): f"{x}–{y}" for a, b, x, y in matches}
    rows = [[a, *(cells.get((a, b), "—" * (a == b)) for b in NAMES)] for a in NAMES]
    text = "\n".join(map("\t".join, [["Home \\ Away", *(name[:3] for name in NAMES)], *rows]))
    assert points_in(record(text)) == points(matches)


RECORDS = [{"home": a, "away": b, "home_goals": x, "away_goals": y} for a, b, x, y in SEASON]
BY_COLUMN = {key: [each[key] for each in RECORDS] for key in RECORDS[0]}
NESTED = [
    {"home": {"name": a, "score": x}, "away": {"name": b, "score": y}} for a, b, x, y in SEASON
]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS),
        json.dumps({"season": 3, "matches": RECORDS}, indent=2),
        json.dumps(BY_COLUMN),
        json.dumps({key: dict(enumerate(cells)) for key, cells in BY_COLUMN.items()}),
        json.dumps(NESTED),
        json.dumps(SEASON),
        json.dumps([{"players": [a, b], "scores": [x, y]} for a, b, x, y in SEASON]),
        "\n".join(map(json.dumps, RECORDS)),
    ],
    ids=range(8),
)
def test_matches_in_json(record, text):
    assert points_in(record(text, "record.json")) == points(SEASON)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_matches_in_a_data_frame_and_in_parquet(library, tmp_path):
    pytest.importorskip("pyarrow")
    frame = pytest.importorskip(library).DataFrame(RECORDS)
    (frame.to_parquet if library == "pandas" else frame.write_parquet)(tmp_path / "a.parquet")
    for given in (frame, tmp_path / "a.parquet"):
        assert points_in(read_record(given, ReadOptions())) == points(SEASON)


@pytest.mark.parametrize(
    "game",
    [
        '[Event "e"] [White "{a}"] [Black "{b}"] [Result "{r}"] 1. e4 e5 {r}',
        '[Black "{b}"]\n[Date "?"]\n[Event "e"]\n[Result "{r}"]\n[White "{a}"]\n\n1. e4 {r}\n\n',
        '[White "{a}"][Black "{b}"][Result "{r}"]\n1. e4 {{as in\n[White "x"]\n[Black "y"]\n'
        '[Result "1-0"] }} {r}\n',
        '%[White "x"]\n[ White\n"{a}" ] ; [Black "y"] {{\n[Black "{b}"]\n[Result "{r}"]\n{r}\n',
        '[Event "The "Big" {{ one"]\r[Site "C:\\"]\r[White "{a}"]\r[Black "{b}"]\r1. e4 ;x\r{r}\r',
        '[Event "e"]\n[White "{a}"]\n[Black "{b}"]\n[Result "{r}"]\n',
    ],
    ids=["one line", "sorted", "quoted tags", "escapes", "no Result tag", "no moves"],
)
@pytest.mark.parametrize("block", [97, 1 << 20])
def test_the_import_format_of_pgn(record, game, block, monkeypatch):
    monkeypatch.setattr("sparring.formats.matches.pgn._BLOCK", block)
    monkeypatch.setattr("sparring.formats.matches.pgn._LONGEST_TAG", 50)
    games = (game.format(a=a, b=b, r=pick(x, y, "1-0", "1/2-1/2", "0-1")) for a, b, x, y in SEASON)
    assert points_in(record("".join(games), "games.pgn")) == points(SEASON)


def test_a_comment_that_swallows_the_rest_of_the_games_is_refused(record):
    game = '[White "a"]\n[Black "b"]\n[Result "1-0"]\n\n1. e4 1-0\n'
    with pytest.raises(InputError, match="line 5: a comment is never closed"):
        record(game.replace("e4", "e4 {") + game, "games.pgn")


def test_chess_games(record):
    game = '[Event "?"]\n[White "{a}"]\n[Black "{b}"]\n[Result "<1-0~1/2-1/2~0-1>"]\n\n'
    text = written("", game + "1. e4 {{\n[%clk 0:01:00] 0-1}} e5 2. O-O *\n")
    read = record(text + '[White "A, \\"B\\""]\n[Black "C"]\n[Result "*"]\n', "games.pgn")
    assert (points_in(read), read.fixtures, read.seats) == (points(SEASON), 1, ("White", "Black"))
    with pytest.raises(InputError, match="line 1: the game has no Result tag"):
        record('[White "a"]\n[Black "b"]\n\n' + text, "games.pgn")


@pytest.mark.parametrize(
    ("header", "line", "blank"),
    [
        ("home,away,home_goals,away_goals", "{a},{b},{x},{y}", "{a},{b},,"),
        ("home,score,away", "{a},{x}:{y},{b}", "{a},-:-,{b}"),
        ("home,score,away", "{a},{x}-{y},{b}", "{a},postponed,Newcomer"),
        ("a,b,winner", "{a},{b},<{a}~draw~{b}>", "{a},{b},"),
    ],
)
@pytest.mark.parametrize("newest_first", [False, True])
def test_fixtures_are_passed_over_and_counted(record, header, line, blank, newest_first):
    parts = [written("", line), written("", blank, SEASON * 4)][:: -1 if newest_first else 1]
    read = record(header + "\n" + "".join(parts))
    assert (points_in(read), read.fixtures, len(read.names)) == (points(SEASON), 240, 5)


@pytest.mark.parametrize(
    ("header", "line", "named", "options"),
    [
        ("a,b,winner", "{a},{b},<0~~1>", "--results", {"results": "win=0,loss=1"}),
        ("q,r,s", "{a},{b},<1~~2>", "--results win=1,loss=2", {"results": "win=1,loss=2"}),
        ("a,b,winner,n2", "{a},{b},<up~~down>,{k}", "--results", {"results": "win=up,loss=down"}),
        ("q,r", "<{a},{b}~~{b},{a}>", "the winner and the loser", {"columns": "q,r"}),
        ("away,score,home", "{b},{y}:{x},{a}", "home,away,score", {"columns": "away,home,score"}),
        ("a,b,label", "{a},{b},<0~~1>", "--results", {"results": "win=0,loss=1"}),
        ("a,b,overtime", "{a},{b},<0~~1>", "--columns", None),
        ("a,b,aforo,grados", "{a},{b},1{k},{x}", "--columns", None),
        ("a,b,weight", "{a},{b},1{k}", "--columns", None),
        ("a,b,latency_a,latency_b", "{a},{b},{k},{i}", "--columns", None),
        ("player1,deck1,player2,deck2,winner", "u{x},{a},u{y},{b},<1~~2>",
         '--columns "deck1,deck2,winner"', {"columns": "deck1,deck2,winner"}),
        ("a,b,judge1,judge2", "{a},{b},<{a}~~{b}>,{side}", "a,b,judge2", {"columns": "a,b,judge1"}),
    ],
)  # fmt: skip
def test_doubt_is_refused_with_the_option_that_settles_it(
    record, refusal, header, line, named, options
):
    text = written(header, line, DECISIVE)
    assert named in refusal(text)
    if options:
        assert points_in(record(text, **options)) == points(DECISIVE)


def test_a_misspelt_winner_is_refused_with_its_place(refusal):
    text = written("a,b,winner", "{a},{b},<{a}~draw~{b}>") + "GPT 4,Cèdre,GPT4\n"
    assert 'row 62, column C: it is unclear who won, since "GPT4"' in refusal(text)


def test_the_margin_is_the_payoff_on_request(read):
    text = "home,away,score\na,b,3-0\nb,a,2-1\n"
    assert read(text).game.payoffs[0].tolist() == [[0.5, 0.5], [0.5, 0.5]]
    assert read(text, payoff="margin").game.payoffs[0].tolist() == [[0, 1], [-1, 0]]


def test_own_scores_without_a_second_row_are_in_doubt(read, refusal):
    text = "player,opponent,score\nc,c,3\nc,d,0\nd,d,1\nd,c,5\n"
    assert "--payoff score" in refusal(text)
    assert read(text, payoff="score").game.payoffs.tolist() == [[[3, 0], [5, 1]], [[3, 5], [0, 1]]]
    assert read(text, payoff="margin").game.payoffs[1].tolist() == [[-3, 0], [-5, -1]]


def test_too_many_names_are_refused_before_the_end_of_the_log(refusal):
    rows = "".join(f"u{at},v{at}\n" for at in range(13_000))
    assert "too large to tabulate" in refusal(f"winner,loser\n{rows}a,ragged,row\n")
