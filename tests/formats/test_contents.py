import numpy as np
import pytest

from sparring.core.errors import InputError
from sparring.formats.read import read_game

FIRST = ",x,y,z\na,1,2,3\nb,4,5,6"


def read_all(folder, *texts):
    paths = [folder / f"player{index}.csv" for index in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    return read_game(paths)


@pytest.mark.parametrize(
    "second",
    ["7 8 9\n0 -1 -2", ",z,x,y\nb,-2,0,-1\na,9,7,8", ",a,b\nx,7,0\ny,8,-1\nz,9,-2"],
    ids=["bare", "reordered", "transposed"],
)
def test_one_file_a_player_is_aligned_by_name(tmp_path, second):
    game = read_all(tmp_path, FIRST, second).game
    assert game.payoffs.tolist() == [[[1, 2, 3], [4, 5, 6]], [[7, 8, 9], [0, -1, -2]]]
    assert game.strategies == (("a", "b"), ("x", "y", "z"))


@pytest.mark.parametrize(
    ("others", "message"),
    [
        (["1 2\n3 4"], "is 2 × 2, but"),
        ([FIRST.replace("b", "c")], 'has the rows "c"'),
        (["(1, 2)"], "is a whole game"),
        ([FIRST, FIRST], "need an axis for each"),
    ],
)
def test_files_that_do_not_fit_together_are_refused(tmp_path, others, message):
    with pytest.raises(InputError, match=message):
        read_all(tmp_path, FIRST, *others)


def test_one_array_for_each_of_three_players(tmp_path):
    payoffs = np.arange(72.0).reshape(3, 2, 3, 4)
    paths = [tmp_path / f"{player}.npy" for player in range(3)]
    for path, table in zip(paths, payoffs, strict=True):
        np.save(path, table)
    assert (read_game(paths).game.payoffs == payoffs).all()


def test_the_real_game_in_two_text_files(shared_data):
    paths = sorted((shared_data / "populations").glob("attack_graph_payoff_matrix?.txt"))
    assert (read_game(paths).game.payoffs == [np.loadtxt(path) for path in paths]).all()
