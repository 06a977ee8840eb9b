import pytest

from sparring.formats.read import game_in_frame, read_game


def test_a_pandas_matrix_keeps_its_payoffs_and_names():
    pandas = pytest.importorskip("pandas")
    payoffs = [[0, 1, 2], [0.5, -1, 3], [4, 0, 1], [5, 6, 2]]
    assert game_in_frame(pandas.DataFrame(payoffs)).game.payoffs[0].tolist() == payoffs
    game = game_in_frame(pandas.DataFrame(payoffs, list("abcd"), list("xyz"))).game
    assert game.payoffs[0].tolist() == payoffs
    assert game.strategies == (tuple("abcd"), tuple("xyz"))


@pytest.mark.parametrize("bids", [(10, 20, 50), (10, 20, 30), (3, 1, 2), (0.5, 1.5, 2.5)])
@pytest.mark.parametrize("index", ["named", "unnamed", "a column", "none"])
def test_a_frames_column_names_are_names_even_if_they_are_numbers(tmp_path, bids, index):
    pandas, polars = map(pytest.importorskip, ["pandas", "polars"])
    payoffs, names = [[0, -1, 2], [1, 0, -1], [-2, 1, 0]], tuple(map(str, bids))
    pandas.DataFrame(payoffs, pandas.Index(bids, name="bid"), names).to_csv(tmp_path / "a.csv")
    frame = pandas.read_csv(tmp_path / "a.csv", index_col=0)
    frame = {
        "named": frame,
        "unnamed": frame.rename_axis(None),
        "a column": frame.reset_index(),
        "none": frame.reset_index(drop=True),
    }[index]
    frame.to_parquet(tmp_path / "a.parquet")
    readings = [game_in_frame(frame), read_game([tmp_path / "a.parquet"])]
    if index in ("a column", "none"):
        frame.to_json(tmp_path / "a.json", orient="records")
        readings += [game_in_frame(polars.from_pandas(frame)), read_game([tmp_path / "a.json"])]
    for reading in readings:
        assert reading.game.payoffs[0].tolist() == payoffs
        assert reading.game.strategies[1] == names
