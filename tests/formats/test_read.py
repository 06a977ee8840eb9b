import pytest

from sparring.core.errors import InputError
from sparring.formats.options import ReadOptions
from sparring.formats.read import read_game


def test_what_is_no_payoff_file_is_refused(tmp_path, refusal):
    for path, message in ((tmp_path, "a directory"), (tmp_path / "absent.csv", "No such file")):
        with pytest.raises(InputError, match=message):
            read_game([path])
    assert "is empty" in refusal("")
    assert ".xlsx" in refusal("1", "game.ods")
    assert "Leave out --key" in refusal("1", key="a")
    assert "Unknown --encoding" in refusal("1", encoding="rot13")


def test_an_unknown_choice_of_option_is_refused():
    with pytest.raises(InputError, match='Did you mean "comma"'):
        ReadOptions(decimal="coma")


def test_an_action_graph_game_is_refused_with_the_way_to_convert_it(refusal):
    assert "to_nfg" in refusal("#AGG\n2\n", "game.agg")
