"""Damaged files are read as some game or refused. Any other exception is a crash."""

import io
import os
import pickle
import random
from contextlib import suppress

import numpy as np
import openpyxl
import pytest

from sparring.core.errors import InputError
from sparring.formats.options import ReadOptions
from sparring.formats.read import read_record
from sparring.ratings.result import fit_ratings

ROUNDS = int(os.environ.get("SPARRING_FUZZ_ROUNDS", "80"))
PIECES = [
    *(char.encode() for char in ',;\t |\n\r"\\{}()[]#%/.-−é\0'),
    *b"0 1 2 a 1e999 nan 99999999999 \xff \xff\xfe ,, sep= payoff".split(),
]
OPTIONS = [
    *[{}] * 8,
    *({"layout": each} for each in ("matrix", "symmetric-matrix", "log", "symmetric-log")),
    *({"labels": each} for each in ("both", "rows", "columns", "none")),
    {"delimiter": "space"},
    {"decimal": "comma"},
    {"columns": "A,B,C"},
    {"encoding": "utf-16"},
    {"columns": "A,B"},
    {"results": "win=1,draw="},
    {"key": "m"},
    *({"payoff": each} for each in ("outcome", "margin", "score", "counts")),
]


def saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def save_workbook(file):
    book = openpyxl.Workbook()
    book.active.append([1, 2])
    book.save(file)


SEEDS = {
    "payoff.nfg": b'NFG 1 R "t" { "a" "b" } { 2 1 } "c"\n1 2/3 -1e2 .5',
    "outcome.nfg": b'NFG 1 R "" { "a" "b" } { { "x" "\\"" } { "z" } } { { "" 1, 2 } } 1 0',
    "bare.txt": b"1 2 3\n4 5 6\n",
    "tiny.csv": b"a,1\n",
    "named.csv": b"Title\n\n,a,b\na,1,2\nb,3,4\n",
    "pairs.csv": b'x;a;b\na;(1, 2);3,4\nb;"5,6";[7,5; 8]\n',
    "log.csv": b"p1,p2,u1,u2\na,a,1,2\na,b,3,4\nb,a,5,6\nb,b,7,8\n",
    "numbers.csv": b",s1,s2,u\n0,1,1,1\n1,1,2,3\n2,2,1,5\n3,2,2,7\n",
    "winners.csv": b"a,b,winner,ms\nx,y,x,3\ny,z,draw,4\nz,x,x,\nx,y,,5\n",
    "seats.csv": b"winner,loser,n\nx,y,2\ny,z,1\nz,x,4\n",
    "scores.csv": b"home;score;away\nx;2-1;y\ny;0:0;z\nz;1/2-1/2;x\n",
    "scores.txt": b"Real x 2-1 y\ny 0:0 z\nz v x\n",
    "counts.csv": b"deck,opponent,wins,games\nx,y,2,5\ny,x,3,5\nx,z,0,1\n",
    "sides.csv": b"match,player,opponent,score\n1,x,y,2\n1,y,x,5\n2,x,x,3\n2,x,x,3\n",
    "long.csv": b"game,team,goals\n1,x,2\n1,y,5\n2,x,3\n2,y,3\n",
    "races.csv": b"date,race,driver,pos\n2024-01-02,1,x,1\n2024-01-02,1,y,2\n2024-01-02,1,z,DNF\n"
    b"2024-03-04,2,z,1\n2024-03-04,2,x,2\n",
    "members.csv": b"game,team,player,won\n1,r,w,1\n1,r,x,1\n1,b,y,0\n2,b,w,0\n2,r,y,1\n2,r,x,1\n",
    "doubles.csv": b"a1,a2,b1,b2,winner,seed\nw,x,y,z,a,1\nx,y,z,w,b,1\ny,w,x,z,a,2\n",
    "seats.tsv": b"p1\tp2\tp3\tscore1\tscore2\tscore3\nx\ty\tz\t1\t2\t3\nz\tx\ty\t5\t5\t0\n",
    "teams.txt": b"teams|ranks\nw,x;y,z|0;1\nw,y;x;z|2;1;0\nz,w;x,y|1;1\n",
    "lines.txt": b"x 3, y 2, z 0\ny 7, z 5, x 4\n",
    "replay.json": b'{"info": {"TeamNames": ["x", "y", "z"]}, "rewards": [1, null, 0]}',
    "orders.json": b'[["x", "y", "z"], ["z", "x"], [["x", "y"], "z"]]',
    "cross.csv": b",x,y,z\nx,-,6-4,1/2\ny,4-6,-,3-3\nz,2/1,3-3,-\n",
    "marks.csv": b",1,2,3\nx,*,1 =,0\ny,0 =,*,1\nz,1,0,*\n",
    "chart.csv": b",Rank,x,y,z\nx,1,0,.6,.2\ny,2,.4,0,.7\nz,3,.8,,0\n",
    "sized.txt": b"2 2\n\n1 2\n3 4\n\n5 6\n7 8\n",
    "printed.txt": b"array([[(1, 2), (3, 4)],\n [(5., 6), (7, 8)]])",
    "a.pgn": b'[White "x"]\n[Black "y"]\n[Result "1-0"]\n\n1. e4 1-0\n' * 2,
    "a.jsonl": b'{"a": "x", "b": "y", "winner": "a"}\n{"a": "y", "b": "x", "winner": 1}\n',
    "named.json": b'{"x": {"x": 0, "y": 1}, "y": {"x": -1, "y": null}}',
    "lists.json": b'{"names": ["x", "y"], "m": [[0, 1], [-1, 0]], "n": [[], {}]}',
    "a.npy": saved(lambda file: np.save(file, np.eye(2))),
    "a.npz": saved(lambda file: np.savez(file, np.eye(2), np.eye(2))),
    "a.pkl": pickle.dumps({"a": [np.eye(2), [[1, 2.5], [3, np.int8(4)]]]}, 2),
    "a.xlsx": saved(save_workbook),
}


def damaged(data, rng):
    for _ in range(rng.randint(1, 5)):
        start, other = rng.randint(0, len(data)), rng.randint(0, len(data))
        piece = rng.choice([b"", rng.choice(PIECES), rng.choice(PIECES), data[other : other + 6]])
        removed = rng.choice([0, 1, len(piece), 4])
        data = data[:start] + piece + data[start + removed :]
    return data


@pytest.mark.parametrize("name", SEEDS)
@pytest.mark.filterwarnings("error")
def test_a_damaged_file_is_read_or_refused(read, folder, name):
    rng = random.Random(name)
    for _ in range(ROUNDS // (10 if name == "a.xlsx" else 1)):
        data, options = damaged(SEEDS[name], rng), rng.choice(OPTIONS)
        try:
            outcome = read(data, name, **options).description
        except InputError as error:
            outcome = str(error)
        assert outcome.isprintable(), (data, options)
        with suppress(InputError):
            record = read_record(folder / name, ReadOptions(**options))
            assert record.outcomes.min(initial=0) >= 0, (data, options)
            assert np.isfinite(fit_ratings(record)[1].margins()).all(), (data, options)


@pytest.mark.parametrize(
    "piece", ['"', "(", "{", " ", "1", "1,", "1 ", "a", "\\", "é", "|--", "(,", "a,"]
)
def test_a_long_run_of_one_piece_does_not_hang(refusal, piece):
    """Each would take minutes if a pattern or a loop were quadratic."""
    run = piece * (60_000 // len(piece))
    refusal(f"1,2\n{run}!\n3,4", "long.csv")
    refusal(f"a,b,winner\nx,y,x\nx,y,{run}!", "long.csv")
    refusal(f"[[{run}!", "long.txt")
    refusal(f'[White "{run}', "long.pgn")
    refusal(f'NFG 1 R "" {{ "" "" }} {{ 1 1 }} {{ {run}!', "long.nfg")
