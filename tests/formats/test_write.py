import csv

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.tables import games

from sparring.core.errors import InputError
from sparring.core.table import PayoffTable
from sparring.formats.read import read_game
from sparring.formats.text.cells import clean_name
from sparring.formats.write import write_game, write_rows

AWKWARD = ["=1+1", "-5", "1", "2", "3,1", "(a", "b)", 'a "b"', "a\\", "Total", "NaN", " ", "#", "'"]
NAMES = st.sampled_from([*AWKWARD, "a;b", "a\tb", "1|2", "x\ny", "é", "All"]) | st.text(max_size=5)


@st.composite
def named_games(draw):
    game = draw(games(zero_sum=draw(st.booleans())))
    *strategies, roles = (
        draw(st.lists(NAMES, min_size=size, max_size=size, unique=True))
        for size in (*game.shape, game.players)
    )
    spellings = {tuple(names) for names in strategies}  # .nfg unites lists that look the same
    assume(len({tuple(map(clean_name, names)) for names in spellings}) == len(spellings))
    return PayoffTable(game.payoffs, strategies, roles)


@settings(max_examples=100)
@given(game=named_games())
def test_a_game_reads_back_exactly(folder, game):
    for name in ("game.npy", "game.nfg", "game.csv"):
        write_game(game, folder / name)
        back = read_game([folder / name]).game
        assert back.payoffs.tolist() == game.payoffs.tolist()
        if name != "game.npy":
            assert (back.strategies, back.roles) == (game.strategies, game.roles)


def test_openspiel_reads_the_nfg_that_is_written(tmp_path):
    import pyspiel

    game = PayoffTable(np.random.default_rng(0).normal(size=(2, 2, 3)) * 1e-6)
    write_game(game, tmp_path / "game.nfg")
    peer = pyspiel.load_nfg_game((tmp_path / "game.nfg").read_text())
    assert np.array_equal([peer.row_utilities(), peer.col_utilities()], game.payoffs)


@pytest.mark.parametrize("players", [2, 3])
def test_no_name_in_a_csv_is_a_formula(tmp_path, players):
    names = ["=cmd()", "+a", "-a", "@a", "\t=a"]
    game = PayoffTable(np.ones((players, *[5] * players)), [names] * players, names[:players])
    write_game(game, tmp_path / "game.csv")
    with (tmp_path / "game.csv").open(newline="") as file:
        assert not any(cell.startswith(tuple("=+-@\t")) for row in csv.reader(file) for cell in row)


def test_rows_keep_text_as_text_and_numbers_as_numbers(tmp_path):
    write_rows(
        tmp_path / "rows.csv", ["=a", "b", "c"], [[-1.5, None, "-é"], [np.float64(2), 3, ""]]
    )
    assert (tmp_path / "rows.csv").read_text("utf-8") == "\ufeff'=a,b,c\n-1.5,,'-é\n2.0,3,\n"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "game.csv"
    path.write_text("old")
    with pytest.raises(InputError, match="two strategies of one name"):
        write_game(PayoffTable(np.ones((3, 2, 1, 1)), ["aa", "b", "c"]), path)
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


@pytest.mark.parametrize(("name", "message"), [("a.doc", ".nfg"), ("no/a.nfg", "No such file")])
def test_a_path_that_cannot_be_written_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        write_game(PayoffTable([[1]]), tmp_path / name)
