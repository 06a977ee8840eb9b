from itertools import permutations, product

import numpy as np
import pytest

MATCHES = [
    ("hawk", "stay", 1, -2),
    ("dove", "go", 4, 0.5),
    ("hawk", "go", 2, 7),
    ("dove", "stay", 3, 6),
    ("hawk", "stay", 2, -4),
]
MEANS = [[[1.5, 2], [3, 4]], [[-3, 7], [6, 0.5]]]


def csv(header, rows):
    return header + "\n" + "\n".join(",".join(map(str, row)) for row in rows)


@pytest.mark.parametrize(
    "header",
    [
        "",
        "p1,p2,u1,u2",
        "s1,s2,p1,p2",
        "home,away,home_goals,away_goals",
        "buyer_strategy,seller_strategy,buyer_take,seller_profit",
        "agent,opponent,reward,opponent_reward",
        "Spieler A,Spieler B,Punkte A,Punkte B",
    ],
)
def test_repeats_are_averaged_whatever_the_columns_are_called(read, header):
    game = read(csv(header, MATCHES)).game
    assert game.payoffs.tolist() == MEANS
    assert game.strategies == (("hawk", "dove"), ("stay", "go"))


@pytest.mark.parametrize("header", ["p1,p2,score1,score2", "a,b,ua,ub"])
def test_payoffs_follow_their_players_in_any_order_of_columns(read, header):
    for order in permutations(range(4)):
        titles, *rows = ([row[i] for i in order] for row in (header.split(","), *MATCHES))
        assert read(csv(",".join(titles), rows)).game.payoffs.tolist() == MEANS


def test_other_columns_are_ignored_and_named(read):
    rows = [(i, f"2024-01-0{i + 1}", *row, "Bob", 17) for i, row in enumerate(MATCHES)]
    reading = read(csv(",date,p1,p2,u1,u2,referee,seed", rows))
    assert reading.game.payoffs.tolist() == MEANS
    assert 'ignoring "date", "referee", "seed"' in reading.description


def test_logs_may_be_joined_end_to_end(read):
    text = csv("p1,p2,u1,u2", MATCHES[:2]) + "\n" + csv("p1,p2,u1,u2", MATCHES[2:])
    assert read(text).game.payoffs.tolist() == MEANS


@pytest.mark.parametrize("players", [2, 3, 4])
@pytest.mark.parametrize("names", [["x", "y", "z"], [10, 20, 0.5]])
def test_a_long_shuffled_log_of_any_number_of_players(read, players, names):
    rng = np.random.default_rng(players)
    profiles = rng.integers(3, size=(5000, players))
    payoffs = rng.normal(size=(5000, players))
    header = [f"{kind}{player}" for kind in ("strategy", "payoff") for player in range(players)]
    rows = [[*(names[i] for i in p), *u] for p, u in zip(profiles, payoffs.tolist(), strict=True)]
    game = read(csv(",".join(header), rows)).game
    for profile in product(range(3), repeat=players):
        cell = [own.index(str(names[i])) for own, i in zip(game.strategies, profile, strict=True)]
        mean = payoffs[(profiles == profile).all(axis=1)].mean(axis=0)
        assert game.payoffs[:, *cell] == pytest.approx(mean)


@pytest.mark.parametrize("header", ["", "a,b,c,d"])
def test_numbers_that_may_be_a_log_or_a_matrix_need_the_layout(read, refusal, header):
    text = csv(header, [(i, j, i - j, 7) for i, j in product(range(2), range(3))])
    assert "--layout log" in refusal(text)
    assert read(text, layout="log").game.payoffs[0].tolist() == [[0, -1, -2], [1, 0, -1]]
    assert read(text, layout="matrix").game.shape == (6, 4)


@pytest.mark.parametrize(
    "header",
    ["index,variable,value,n", "agent,opponent,reward,opponent_size", "p1,p2,p1_score,p2_seed"],
)
def test_one_payoff_column_makes_a_zero_sum_game(read, header):
    reading = read(csv(header, MATCHES))
    assert reading.game.payoffs.tolist() == [MEANS[0], (-np.array(MEANS[0])).tolist()]
    assert "sum to 0" in reading.description


def test_unclear_columns_are_settled_by_an_option(read, refusal):
    text = csv("p1,p2,wins,losses", MATCHES)
    assert "--columns" in refusal(text)
    assert read(text, columns="p1,p2,wins,losses").game.payoffs.tolist() == MEANS
    assert read(text, columns="A,B,C,D").game.payoffs.tolist() == MEANS
    assert 'Did you mean "wins"' in refusal(text, columns="p1,p2,win")


def test_missing_profiles_are_named(refusal):
    message = refusal(csv("p1,p2,u1,u2", MATCHES[:3]))
    assert "1 of its 4 profiles" in message
    assert '("dove", "stay")' in message


def test_a_name_spelt_in_two_ways_is_pointed_out(refusal):
    assert '"hawk", "Hawk"' in refusal(csv("p1,p2,u1,u2", [*MATCHES, ("Hawk", "go", 0, 0)]))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("hawk", "go", "", 1), "row 7, column C: the cell is empty"),
        (("hawk", "go", 1), "row 7, column D: the cell is empty"),
        (("hawk", "", 1, 1), "row 7, column B: there is no strategy"),
        (("hawk", "go", 1, 1, 1), "row 7, column E"),
    ],
)
def test_a_faulty_match_is_refused_with_its_place(refusal, row, message):
    assert message in refusal(csv("p1,p2,u1,u2", [*MATCHES, row]))


@pytest.mark.parametrize("layout", [None, "symmetric-log"])
def test_a_round_robin_counts_for_both_seats(read, layout):
    text = "agent,opponent,win_rate\na,b,0.75\na,c,0.25\nb,c,0.5\nb,a,0.5"
    game = read(text, layout=layout).game
    assert game.payoffs[0].tolist() == [[0.5, 0.625, 0.25], [0.375, 0.5, 0.5], [0.75, 0.5, 0.5]]
    assert game.symmetric


def test_a_symmetric_log_of_three_pools_the_seats(read):
    rows = ["aaa111", "bbb222", "aab355", "bab768"]
    game = read(csv("p1,p2,p3,u1,u2,u3", rows), layout="symmetric-log").game
    assert game.payoffs[0].tolist() == [[[1, 4], [4, 6]], [[5, 7.5], [7.5, 2]]]
    assert game.symmetric


def test_axelrods_interactions_are_a_symmetric_game_of_scores_per_turn(read):
    names, scores = ['"GTFT: 0.33, 1"', "Defector"], [[3, 0.5], [3.5, 1]]
    lines = [
        "Interaction index,Player index,Opponent index,Repetition,Player name,Opponent name,"
        "Actions,Score,Score difference,Turns,Score per turn,Score difference per turn,Win"
    ]
    for at, pair in enumerate([(0, 0), (0, 1), (1, 1)]):
        for i, j in (pair, pair[::-1]):
            own, lead, turns = scores[i][j], scores[i][j] - scores[j][i], 2 + 2 * at
            who = f"{at},{i},{j},0,{names[i]},{names[j]},{'C' * turns}"
            lines.append(f"{who},{own * turns},{lead * turns},{turns},{own},{lead},{int(lead > 0)}")
    game = read("\n".join(lines)).game
    assert (game.payoffs[0].tolist(), game.symmetric) == (scores, True)
