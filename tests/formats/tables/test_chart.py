import numpy as np
import pytest

import sparring

MIX = {"ash": 1 / 3, "birch": 1 / 2, "cedar": 1 / 6}


def lines(text):
    return text.replace(" / ", "\n")


@pytest.mark.parametrize(
    "text",
    [
        ",ash,birch,cedar / ash,0,60,20 / birch,40,0,70 / cedar,80,30,0",
        ",ash,birch,cedar / ash,-,6,2 / birch,4,-,7 / cedar,8,3,-",
        ",ash,birch,cedar / ash,,12,10 / birch,8,,70 / cedar,40,30,",
        ",ash,birch,cedar / ash,,0.6,0.2 / birch,,,0.7 / cedar,,,",
        ",ash,birch,cedar / ash,,6-4,2-8 / birch,,,7-3 / cedar,,,",
        ",ash,birch,cedar / ash,,0.5,0.1 / birch,0.3,,0.6 / cedar,0.7,0.2,",
        ",ash,birch,cedar / ash,5/10,6/10,2/10 / birch,4/10,5/10,7/10 / cedar,8/10,3/10,5/10",
        ",ash,birch,cedar / ash,,12/8,1/4 / birch,8/12,,7/3 / cedar,4/1,3/7,",
        ",ash,birch,cedar / ash,,60% (6-4),20% (2-8) / birch,40% (4-6),,70% (7-3) / "
        "cedar,80% (8-2),30% (3-7),",
        ",CED,ASH,BIR / ash,.2,-,.6 / birch,.7,.4,- / cedar,-,.8,.3",
        "cedar,birch,ash, / 2-8,6-4,-,ash / 7-3,-,4-6,birch / -,3-7,8-2,cedar",
        "cedar,birch,ash,Rank,Deck / 2,6,5,1,ash / 7,5,4,2,birch / 5,3,8,3,cedar",
        ",vs ash,vs birch,vs cedar,Share / ash,5,6,2,5% / birch,4,5,7,9% / cedar,8,3,5,20%",
        ",Rang,Esche,Birke,Zeder / ash,1,5,6,2 / birch,2,4,5,7 / cedar,2,8,3,5",
        ",ash,birch,cedar / ash,mirror,60%,20% / birch,40%,mirror,70% / cedar,80%,30%,mirror",
        ",ash,birch,cedar / ash,,3,1 / birch,2,,3½ / cedar,4,1½,",
        "ash,-,.6,.2 / birch,.4,-,.7 / cedar,.8,.3,-",
        "Platz;Deck;ash;birch;cedar / 1;ash;0,5;0,6;0,2 / "
        "2;birch;0,4;0,5;0,7 / 3;cedar;0,8;0,3;0,5",
        "Deck,Tier,ash,birch,cedar / ash,S,5,6,2 / birch,A,4,5,7 / cedar,B,8,3,5",
        "Mazo,zz,ash,birch,cedar / ash,2,5,6,2 / birch,1,4,5,7 / cedar,3,8,3,5",
        ",ash,birch,cedar,qq / ash,5,6,2,1500 / birch,4,5,7,1620 / cedar,8,3,5,1410",
        ",ash,birch,cedar,Total / ash,5,6,2,13 / birch,4,5,7,16 / cedar,8,3,5,16 / "
        "Total,17,14,14,45",
        ",ash,birch,cedar / ash,5,6,2 / birch,4,5,7 / cedar,8,3,5 / Usage,0.2,0.5,0.3",
        "Char,Rank,AS,BI,CE / ash,1,5,6,2 / birch,2,4,5,7 / cedar,3,8,3,5",
        "#,Name,1,2,3,Pts / 1,ash,*,6,2,8 / 2,birch,4,*,7,11 / 3,cedar,8,3,*,11",
        "q,r,s,t / ash,birch,6,10 / birch,ash,4,10 / ash,cedar,4,20 / cedar,ash,16,20 / "
        "birch,cedar,7,10 / cedar,birch,3,10",
        "a,b,wins / ash,birch,6 / birch,ash,4 / ash,cedar,4 / cedar,ash,16 / birch,cedar,7 / "
        "cedar,birch,3",
        "a,b,score / ash,birch,6-4 / cedar,ash,8-2 / birch,cedar,7-3",
        "a,b,payoff / ash,birch,0.25 / cedar,ash,0.75 / cedar,birch,-0.5",
    ],
)
def test_a_chart_is_solved_and_ranked(tmp_path, text):
    (path := tmp_path / "chart.csv").write_text(lines(text))
    solved, ranked = sparring.solve(path), sparring.rank(path)
    assert dict(zip(solved.strategies[0], solved.mixtures[0], strict=True)) == pytest.approx(MIX)
    assert dict(zip(ranked.strategies, ranked.nash_weights, strict=True)) == pytest.approx(
        MIX, 1e-4
    )


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        (",r,p,s,well / r,0,-1,1,-1 / p,1,0,-1,1 / s,-1,1,0,-1", (3, 4)),
        (",a,b,c / a,0,1,1 / b,1,0,1 / c,1,1,0", (3, 3)),
        ("0,3,1 / 2,0,7 / 4,4,0", (3, 3)),
        ("2,2 / 1,0 / 0,1", (3, 2)),
        (",1-2,3-4 / 1-2,1,0 / 3-4,2,5", (2, 2)),
    ],
)
def test_a_game_that_only_resembles_a_chart_is_read_as_written(read, text, shape):
    cells = [row.split(",")[-shape[1] :] for row in text.split(" / ")[-shape[0] :]]
    assert read(lines(text)).game.payoffs[0].tolist() == np.array(cells, dtype=float).tolist()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (",a,b,c,d / a,.5,.6,.2,.4 / b,.4,.5,.7,.1 / c,.8,.3,.5,.7",
         [{"labels": "both"}, {"layout": "symmetric-matrix"}]),
        (",a,b,c / a,0,12,10 / b,8,0,70 / c,40,30,0", [{"payoff": "counts"}, {"layout": "matrix"}]),
        (",c,d / c,3/3,0/5 / d,5/0,1/1", [{"payoff": "counts"}, {"payoff": "score"}]),
    ],
)  # fmt: skip
def test_a_chart_with_two_readings_is_refused_with_both(read, refusal, text, options):
    for each in options:
        assert "--{} {}".format(*next(iter(each.items()))) in refusal(lines(text))
    one, other = (read(lines(text), **each).game.payoffs.tolist() for each in options)
    assert one != other


def test_an_unplayed_pair_is_ranked_but_not_solved(tmp_path):
    (path := tmp_path / "a.csv").write_text(lines(",a,b,c / a,-,.6, / b,.4,-,.7 / c,,.3,-"))
    with pytest.raises(sparring.InputError, match=r'"a" against "c".*`sparring rank`'):
        sparring.solve(path)
    ranked = sparring.rank(path)
    assert (ranked.ranking, ranked.unplayed, ranked.next_matches) == (list("abc"), 1, [("a", "c")])


def test_the_shared_cases(shared_data):
    others = {"own_score_rows": [2, 2], "size_then_two_tables": [1, 1], "unplayed_pair": None}
    for path in (shared_data / "match_cases").iterdir():
        if path.stem not in others:
            solved = sparring.solve(path)
            mix = dict(zip(solved.strategies[0], solved.mixtures[0], strict=True))
            assert [mix[name] for name in sorted(mix)] == pytest.approx([*MIX.values()]), path
        elif others[path.stem]:
            assert sparring.solve(path).payoffs == pytest.approx(others[path.stem]), path
        else:
            assert sparring.rank(path).ranking == list(MIX)


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,,75%,25%\nb,25%,,50%\nc,75%,50%,",
        ",a,b,c\na,-,0.75,0.25\nb,0.25,X,0.5\nc,0.75,0.5,NaN",
        ",a,b,c\na,0.5,0.75,0.25\nb,,,0.5\nc,,,",
        ",a,b,c\na,0.5\nb,0.25,0.5\nc,0.75,0.5,0.5",
    ],
)
@pytest.mark.parametrize("layout", [None, "symmetric-matrix"])
def test_a_symmetric_matrix_is_completed(read, text, layout):
    game = read(text, layout=layout).game
    assert game.payoffs[0].tolist() == [[0.5, 0.75, 0.25], [0.25, 0.5, 0.5], [0.75, 0.5, 0.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c\na,,1,\nb,-1,,2\nc,,-2,", '"a" against "c"'),
        (",a,b,c\na,,1,5\nb,-1,,2\nc,5,-2,", "not to a constant"),
        (",a,b,c\na,,1,5\nb,,,2\nc,,,", "one cell of the diagonal"),
        ("a,,1,5\nb,-1,,2", "square"),
    ],
)
def test_a_symmetric_matrix_that_cannot_be_completed_is_refused(refusal, text, message):
    assert message in refusal(text, layout="symmetric-matrix")
