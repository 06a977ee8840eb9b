import json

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
