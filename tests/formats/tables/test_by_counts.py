import numpy as np
import pytest
from support.roles import role_game

import sparring
from sparring.core.table import PayoffTable

ROWS = [(5, 0, -1, 0), (4, 1, 1, 5.5), (3, 2, 3, 5), (2, 3, 5, 4.5), (1, 4, 7, 4), (0, 5, 0, 3.5)]


def table(header, line="{a},{b},{ua},{ub}", unplayed=0):
    rows = (
        line.format(at=at, a=a, b=b, ua=ua if a else unplayed, ub=ub if b else unplayed)
        for at, (a, b, ua, ub) in enumerate(ROWS)
    )
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (table("n_early,n_late,payoff_early,payoff_late"), "early late"),
        (table("n_early,n_late,payoff_late,payoff_early", "{a},{b},{ub},{ua}"), "early late"),
        (table("Early,Late,U(Early),U(Late)", unplayed=""), "Early Late"),
        (table("#early,#late,u_early,u_late", unplayed="NaN"), "early late"),
        (table("nH,uH,nD,uD", "{a},{ua},{b},{ub}", unplayed="-"), "H D"),
        (table("N1,N2,U1,U2", unplayed=9), "1 2"),
        (table("a payoff,b payoff,a count,b count", "{ua},{ub},{a},{b}"), "a b"),
        (table(",Anzahl x,Anzahl y,Gewinn y,Gewinn x", "{at},{a},{b},{ub},{ua}"), "x y"),
        (table("profile,x,y,u_x,u_y,sd_x,sd_y", "{a}x{b}y,{a},{b},{ua},{ub},1,2"), "x y"),
        (table("n_x,n_y,u_x,u_y,notes", "{a},{b},{ua},{ub},ok"), "x y"),
        (table("", "{a:e} {b:e} {ua:e} {ub:e}"), "1 2"),
    ],
)
def test_a_table_by_counts_is_a_symmetric_game(read, text, names):
    game = read(text).game
    assert (game.role_sizes, game.strategies) == ((5,), (tuple(names.split()),))
    [payoffs] = game.deviation_payoffs([np.array([0.35, 0.65])])
    assert payoffs == pytest.approx([4.2, 4.2])


def test_counts_that_add_up_in_blocks_are_roles(read):
    game = role_game((3, 2), (2, 3))
    labels = [(role, name) for role, own in game.strategies.items() for name in own]
    lines = [",".join(f"{kind}_{role}_{name}" for kind in ("n", "u") for role, name in labels)]
    for profile in game.assignments():
        counts = [profile[role].get(name, 0) for role, name in labels]
        lines.append(",".join(map(str, counts + [game.payoff(profile, *each) for each in labels])))
    found = read("\n".join(lines)).game
    mixtures = {"role0": {"s0": 0.3, "s1": 0.7}, "role1": {"s0": 0.5, "s1": 0.1, "s2": 0.4}}
    assert found.roles == ("role0", "role1")
    arrays = [np.array(list(own.values())) for own in mixtures.values()]
    assert found.regret(arrays) == pytest.approx(game.regret(mixtures))


def test_repeated_rows_are_samples(tmp_path):
    rows = (f"{a},{b},{ua + noise},{ub - noise}" for a, b, ua, ub in ROWS for noise in (-1, 0, 1))
    (path := tmp_path / "game.csv").write_text("\n".join(["n_a,n_b,u_a,u_b", *rows]))
    result = sparring.solve(path)
    assert result.mixtures[0] == pytest.approx([0.35, 0.65])
    assert result.regret_interval[0] == 0 < result.regret_interval[1]


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ("3,3,3,5", "row 4: the counts add up to 6"),
        ("2.5,2.5,3,5", "row 4, column A: this is not a number of players"),
        ("3,2,,5", "row 4, column C: the cell is empty"),
    ],
)
def test_a_fault_does_not_make_it_a_matrix(refusal, wrong, message):
    assert message in refusal(table("n_a,n_b,u_a,u_b").replace("3,2,3,5", wrong))


def test_nor_does_a_missing_column(refusal):
    assert "a count and a payoff for each" in refusal(table("n_a,u_a,u_b", "{a},{ua},{ub}"))


def test_the_layout_can_be_stated_either_way(read):
    assert read(table(""), layout="matrix", labels="none").game.shape == (6, 4)
    assert read("2,0,1,7\n1,1,3,4\n0,2,8,2").game.shape == (3, 4)
    assert read("2,0,1,7\n1,1,3,4\n0,2,8,2", layout="counts").game.role_sizes == (2,)


@pytest.mark.parametrize(
    "text",
    [
        "red,blue,red_score,blue_score\n0,0,1,1\n0,1,2,0\n1,0,0,2\n1,1,3,3",
        "a,b,wins_a,wins_b\nx,y,10,0\ny,z,4,6\nz,x,5,5",
    ],
)
def test_logs_stay_logs(read, text):
    assert isinstance(read(text).game, PayoffTable)
