import numpy as np
import pytest

import sparring

RATES = np.array([[0.5, 0.6, 0.3], [0.4, 0.5, 0.8], [0.7, 0.2, 0.5]])
EQUILIBRIUM = [1 / 2, 1 / 3, 1 / 6]


def test_the_reading_explains_the_column_players_negative_payoff(tmp_path):
    np.savetxt(tmp_path / "rates.csv", RATES, delimiter=",")
    result = sparring.solve(tmp_path / "rates.csv")
    assert result.payoffs == pytest.approx([0.5, -0.5])
    assert "win rates, add 1" in result.reading


def test_a_table_of_win_rates_is_symmetric(tmp_path):
    solved = sparring.solve(RATES, symmetric=True)
    assert solved.payoffs == pytest.approx([0.5, 0.5])
    assert solved.mixtures[1] == pytest.approx(EQUILIBRIUM)
    sparring.run(RATES, "nash", iterations=1, symmetric=True, out=tmp_path)
    result = sparring.resume(tmp_path, 9)
    weights = dict(zip(result.strategies[1], result.mixtures[1], strict=True))
    assert [weights[name] for name in "123"] == pytest.approx(EQUILIBRIUM)


def test_both_players_rates_that_favour_a_seat_unevenly_are_not():
    rates = RATES + np.diag([0.1, 0, 0])
    with pytest.raises(sparring.InputError, match="not a symmetric game"):
        sparring.solve([rates, 1 - rates], symmetric=True)
