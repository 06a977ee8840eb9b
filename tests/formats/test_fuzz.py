"""Damaged files are read as some game or refused. Any other exception is a crash."""

import io
import os
import pickle
import random

import numpy as np
import openpyxl
import pytest

from sparring.core.errors import InputError

ROUNDS = int(os.environ.get("SPARRING_FUZZ_ROUNDS", "250"))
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
def test_a_damaged_file_is_read_or_refused(read, name):
    rng = random.Random(name)
    for _ in range(ROUNDS // (10 if name == "a.xlsx" else 1)):
        data, options = damaged(SEEDS[name], rng), rng.choice(OPTIONS)
        try:
            outcome = read(data, name, **options).description
        except InputError as error:
            outcome = str(error)
        assert outcome.isprintable(), (data, options)


@pytest.mark.parametrize(
    "piece", ['"', "(", "{", " ", "1", "1,", "1 ", "a", "\\", "é", "|--", "(,", "a,"]
)
def test_a_long_run_of_one_piece_does_not_hang(refusal, piece):
    """Each would take minutes if a pattern or a loop were quadratic."""
    run = piece * (60_000 // len(piece))
    refusal(f"1,2\n{run}!\n3,4", "long.csv")
    refusal(f'NFG 1 R "" {{ "" "" }} {{ 1 1 }} {{ {run}!', "long.nfg")
