import json

import pytest

from sparring.cli.main import execute

HOSTILE = "<b>$x$[red]\x1b"


def season(tmp_path):
    path = tmp_path / "season.csv"
    path.write_text(f"home,away,score\nash,birch,2-0\nbirch,{HOSTILE},1-0\nash,{HOSTILE},\n")
    return str(path)


def test_the_table_and_the_report_keep_names_as_text(tmp_path, capsys):
    assert execute(["rank", season(tmp_path), "--out", str(tmp_path / "out")]) == 0
    shown, page = capsys.readouterr().out, (tmp_path / "out/report.html").read_text()
    assert shown.index("1. ash") < shown.index("2. birch") < shown.index("3. <b>$x$[red]\\x1b")
    assert "1 of the 3 pairs never met" in shown
    assert "3. &lt;b&gt;$x$" in page
    assert "<b>" not in page
    assert {path.stem for path in (tmp_path / "out/figures").iterdir()} == {"ratings", "matchups"}


def test_the_json_has_a_value_for_each_entrant(tmp_path, capsys):
    assert execute(["rank", season(tmp_path), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["strategies"] == result["ranking"] == ["ash", "birch", HOSTILE]
    for key in ("ratings", "nash_weights", "nash_ratings", "support_probabilities"):
        assert result[key] == sorted(result[key], reverse=True)
    for rating, (low, high) in zip(result["ratings"], result["rating_intervals"], strict=True):
        assert low < rating < high
    assert [result[key] for key in ("matches", "fixtures", "unplayed", "cycles")] == [2, 1, 1, 0]
    assert ["ash", HOSTILE] in result["next_matches"]


def test_a_file_is_not_taken_for_the_reports_directory(tmp_path, capsys):
    assert execute(["rank", season(tmp_path), "--out", season(tmp_path)]) == 2
    assert "another directory" in capsys.readouterr().err


def shown(tmp_path, capsys, text, *flags):
    (tmp_path / "log.csv").write_text(text)
    assert execute(["rank", str(tmp_path / "log.csv"), *flags]) == 0
    return " ".join(capsys.readouterr().out.split())


def test_two_entrants_get_a_difference_and_no_mix(tmp_path, capsys):
    text = shown(
        tmp_path, capsys, "winner,loser\n" + "x,y\n" * 300 + "y,x\n" * 100, "--anchor", "y"
    )
    assert "1. x +191 +151 to +230 400 75.0% 2. y 0 0 to 0 400 25.0%" in text
    assert '"x" leads "y" by 190.' in text
    assert "superiority is over 99.9%" in text
    assert "mix" not in text


def test_the_mix_is_shown_where_there_are_cycles(tmp_path, capsys):
    text = shown(tmp_path, capsys, "winner,loser\n" + "r,s\ns,p\np,r\n" * 30 + "r,new\n")
    assert "score mix vs mix in mix" in text
    assert "new ?" in text


def test_a_leader_that_is_long_gone_is_pointed_out(tmp_path, capsys):
    text = "date,winner,loser\n" + "1928-05-01,old,x\n" * 12 + "2018-05-01,x,y\n2018-05-01,y,x\n"
    assert '"old" leads, but last played 90 years before' in shown(tmp_path, capsys, text)


def test_a_group_and_a_half_life_are_flags(tmp_path, capsys):
    rows = "".join(
        f"2024-01-{1 + at // 2:02},u{at % 6},{'xy'[at % 3 == 0]},z\n" for at in range(40)
    )
    text = shown(tmp_path, capsys, f"date,by,winner,loser\n{rows}", "--group=by", "--half-life=30")
    assert '6 groups of matches by "by"' in text
    assert "30 days older counts half" in text


@pytest.mark.parametrize("undated", ["", ",Ash,Birch\n"])
@pytest.mark.parametrize(
    "when", [lambda at: f"{2019 + 5 * (at >= 30)}-06-01", lambda at: f"2024-06-01 12:{at:02}"]
)
def test_plain_drift_gets_a_half_life_unless_that_is_turned_off(tmp_path, capsys, when, undated):
    rows = (f"{when(at)},{'Ash,Birch' if at < 30 else 'Birch,Ash'}\n" for at in range(50))
    log = "date,winner,loser\n" + "".join(rows) + undated
    text = shown(tmp_path, capsys, log)
    assert "1. Birch" in text
    assert "so a half-life is applied" in text
    assert "1. Ash" in shown(tmp_path, capsys, log, "--half-life", "none")


def test_amounts_are_shown_as_amounts(tmp_path, capsys):
    log = "a,b,a_chips,b_chips\n" + ("x,y,1,-1\n" * 4 + "y,x,20,-20\n") * 30
    text = shown(tmp_path, capsys, log, "--out", str(tmp_path / "out"))
    assert "150 +3.20 2. x" in text
    assert "Elo" not in text + (tmp_path / "out/figures/ratings.svg").read_text()
