import io
import os
import pickle

import numpy as np
import pytest

from sparring.formats.read import read_game

A = np.arange(6.0).reshape(2, 3)
B = A**2


def saved(save, *arrays, **named):
    file = io.BytesIO()
    save(file, *arrays, **named)
    return file.getvalue()


@pytest.mark.parametrize("dtype", ["f8", ">f4", "f2", "i1", "u8", "?"])
@pytest.mark.parametrize("order", "CF")
def test_arrays_of_any_real_type_and_order(read, dtype, order):
    array = A.astype(dtype, order=order)
    files = {"a.npy": saved(np.save, array), "a.npz": saved(np.savez_compressed, array)}
    files |= {f"{protocol}.pkl": pickle.dumps(array, protocol) for protocol in range(6)}
    for name, data in files.items():
        payoffs = read(data, name).game.payoffs
        assert payoffs.tolist() == [array.tolist(), (-array.astype(float)).tolist()]


@pytest.mark.parametrize(
    "game",
    [np.array([A, B]), [A, B], (A, B), [A.tolist(), list(B)], {"only": [A, B]}],
    ids=["array", "list", "tuple", "nested", "dict"],
)
def test_a_pickle_with_a_table_for_each_player(read, game):
    assert read(pickle.dumps(game), "a.pkl").game.payoffs.tolist() == [A.tolist(), B.tolist()]


def test_a_pickled_array_whose_axes_were_exchanged(read):
    game = np.arange(24.0).reshape(3, 2, 4).swapaxes(0, 1)
    assert (read(pickle.dumps(game, 5), "a.pkl").game.payoffs == game).all()


@pytest.mark.parametrize(
    ("name", "data"),
    [("a.npz", saved(np.savez, go=A, chess=B)), ("a.pkl", pickle.dumps({"go": A, "chess": B}))],
    ids=["npz", "pickle"],
)
def test_a_key_picks_a_game_or_a_table_for_each_player(read, refusal, name, data):
    assert '"go", "chess". Pick one with --key' in refusal(data, name)
    assert 'Did you mean "chess"' in refusal(data, name, key="ches")
    assert (read(data, name, key="chess").game.payoffs[0] == B).all()
    assert (read(data, name, key="go,chess").game.payoffs == [A, B]).all()


def test_unnamed_arrays_are_one_for_each_player(read):
    assert (read(saved(np.savez, A, B), "a.npz").game.payoffs == [A, B]).all()


def test_the_only_table_is_taken_and_named(read):
    reading = read(saved(np.savez, payoffs=A, names=["a", "b"]), "a.npz")
    assert 'from "payoffs"' in reading.description


class MakesFolder:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_code_in_a_file_is_refused_and_not_run(refusal, tmp_path):
    code = MakesFolder(tmp_path / "ran")
    for protocol in range(6):
        assert 'mkdir"' in refusal(pickle.dumps({"a": A, "b": code}, protocol), "a.pkl", key="a")
    objects = np.array([[code]])
    assert "Python objects" in refusal(saved(np.save, objects), "a.npy")
    assert "Python objects" in refusal(saved(np.savez, objects), "a.npz")
    assert '"numpy.load"' in refusal(b"cnumpy\nload\n(Va.npy\ntR.", "a.pkl")
    assert not code.path.exists()


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.zeros(3), "no table"),
        (np.zeros((3, 4, 2)), "not a game"),
        (np.zeros((0, 3)), "empty"),
        (np.array([[1, np.nan]]), "(0, 1) is nan"),
        (A * 1j, "not real numbers"),
        (A.astype(str), "not real numbers"),
    ],
)
def test_an_array_that_is_no_game_is_refused(refusal, array, message):
    assert message in refusal(saved(np.save, array), "a.npy")
    assert message in refusal(pickle.dumps(array), "a.pkl")


def test_a_pickle_of_ragged_or_endless_lists_is_refused(refusal):
    endless = []
    endless.append(endless)
    refusal(pickle.dumps(endless), "a.pkl")
    assert "ragged" in refusal(pickle.dumps([A, A.T]), "a.pkl")


def test_real_populations_agree_with_numpys_own_readers(shared_data):
    paths = sorted((shared_data / "populations").iterdir())
    assert paths
    for path in paths:
        expected = np.loadtxt(path) if path.suffix == ".txt" else pickle.loads(path.read_bytes())
        payoffs = read_game([path]).game.payoffs
        assert np.array_equal(payoffs if np.ndim(expected) > 2 else payoffs[0], expected), path.name
