import base64
import functools
import json
import os
import re
import shlex
import shutil
import subprocess
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from support.bluff import Bluff
from support.learning import random_network
from support.love_letter import LoveLetter
from support.small_games import Pennies

import sparring
from sparring.cli.following import progress_note
from sparring.cli.main import execute
from sparring.cli.terminal import print_blocks
from sparring.studies import figures, learning_page
from sparring.studies.evaluation_page import evaluation_summary
from sparring.studies.pages.heat import Heat, Panel
from sparring.studies.pages.lines import Curve, Lines
from sparring.studies.run_page import run_page

NAMES = ["<b>bold</b>", "$\\x{$ & 剣", "_under\x1b[1m", "long" * 40]
BROWSER_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --dump-dom"
)
PAYOFFS = np.random.default_rng(3).uniform(0, 1, (2, 4, 4))


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """A comparison on a general-sum game in which every name is awkward."""
    out = tmp_path_factory.mktemp("drawn")
    table = sparring.PayoffTable(PAYOFFS, [NAMES, NAMES])
    solvers = {"_<i>$x^$</i>": "uniform", "long" * 40: "nash"}
    sparring.compare(table, solvers, out=out, seeds=2, iterations=4, start="random(4)")
    return out


def in_a_browser(page):
    """The JSON that a local page's script writes in its first `pre`."""
    flags = BROWSER_FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0)
    command = ["chromium", *flags, f"--user-data-dir={page.parent / 'profile'}", page.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    return json.loads(unescape(re.search(r"<pre>(\{.*?\})</pre>", shown.stdout)[1]))


def texts_of(svg):
    return {"".join(text.itertext()) for text in ElementTree.parse(svg).iterfind(".//{*}text")}


def test_the_page_holds_each_figure_and_nothing_from_outside(drawn):
    page = (drawn / "report.html").read_text()
    addresses = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(address.startswith(("data:", "#")) for address in addresses)
    inside = {base64.b64decode(a.partition(",")[2]) for a in addresses if "image/svg" in a}
    saved = sorted((drawn / "figures").glob("*.svg"))
    assert inside == {path.read_bytes() for path in saved}
    assert {path.stem.split("-")[0] for path in saved} == {
        *("regret", "evaluation", "welfare", "weights", "payoffs")
    }
    assert all(imread(path.with_suffix(".png")).std() > 0.05 for path in saved)
    assert f"<dd>{np.__version__}</dd>" in page


def test_names_stay_text_in_the_page_and_in_its_plots(drawn):
    page = (drawn / "report.html").read_text()
    assert "<i>" not in page
    assert "_<i>$x^$</i>" in unescape(page)
    assert "_<i>$x^$</i>" in texts_of(drawn / "figures/regret-iteration.svg")
    heat = next((drawn / "figures").glob("payoffs*.svg"))
    assert {*NAMES[:2], "_under\\x1b[1m"} <= texts_of(heat)


@pytest.mark.skipif(not shutil.which("chromium"), reason="there is no chromium")
def test_a_browser_shows_every_figure_within_a_phones_width(drawn, tmp_path):
    # A headless window cannot be as narrow as a phone, but a frame can.
    (tmp_path / "phone.html").write_text(
        """<iframe style="width: 360px; border: 0"></iframe><pre></pre><script>
        const frame = document.querySelector("iframe");
        frame.onload = () => {
          const page = frame.contentDocument, root = page.documentElement;
          document.querySelector("pre").textContent = JSON.stringify({
            overflow: root.scrollWidth - root.clientWidth,
            images: [...page.images].map(image => image.naturalWidth && image.width),
            markup: page.querySelectorAll("b, i, script").length,
          });
        };
        frame.srcdoc = PAGE;
        </script>""".replace("PAGE", json.dumps((drawn / "report.html").read_text()))
    )
    seen = in_a_browser(tmp_path / "phone.html")
    assert (seen["overflow"], seen["markup"]) == (0, 0)
    assert len(seen["images"]) == len(list((drawn / "figures").glob("*.svg")))
    assert all(300 <= width <= 360 for width in seen["images"])


@pytest.mark.usefixtures("undrawn")
def test_a_runs_report_gives_a_command_that_makes_the_run_again(tmp_path):
    options = {"iterations": 3, "seed": 4, "start": "random", "evaluate": ["nash"]}
    run = sparring.run("colonel_blotto(coins=6)", "uniform", out=tmp_path / "a", **options)
    assert execute(["report", str(tmp_path / "a")]) == 0
    page = (tmp_path / "a/report.html").read_text()
    assert f"Regret {run.regret:.4g} (exact)" in page
    words = shlex.split(unescape(re.search("<code>(.*)</code>", page)[1]))
    assert execute([*words[1:-1], str(tmp_path / "b")]) == 0
    again = sparring.read_run(tmp_path / "b")
    assert (again.strategies, again.regret) == (run.strategies, run.regret)


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("shape", [(3, 2, 3, 2), (2, 1, 1)])
def test_any_run_has_a_report(tmp_path, shape):
    payoffs = np.random.default_rng(0).normal(size=shape)
    sparring.run(payoffs, "uniform", iterations=shape[1] - 1, out=tmp_path)
    assert sparring.report(tmp_path).read_text().count("<img") >= 5


def test_a_directory_of_something_else_is_refused(tmp_path, capsys):
    assert execute(["report", str(tmp_path)]) == 2
    assert "holds nothing to report on" in capsys.readouterr().err


@pytest.mark.parametrize("symmetric", [False, True])
def test_the_heat_maps_show_the_empirical_game_and_the_targets(symmetric):
    row = np.random.default_rng(1).normal(size=(9, 9))
    run = sparring.run([row, row.T], "uniform", iterations=5, start="first(2)", symmetric=symmetric)
    panels = figures.payoff_map("", "", run).panels
    assert np.allclose([panel.values for panel in panels], run.empirical_game.payoffs)
    weights = figures.weights_map("", "", run).panels[0].values
    assert np.array_equal(weights[:, -1], run.targets[-1][0])
    assert np.isnan(weights[2:, 0]).all()


@pytest.mark.parametrize(
    ("values", "scale"),
    [([4, 1e-3], "log"), ([1.1, 1], "log"), ([3, 0.1, 1e-17], "symlog"), ([0, 0], "linear")],
)
def test_every_point_of_a_curve_is_on_the_plot(values, scale):
    curve = Curve(np.arange(len(values)), np.array(values, dtype=float))
    Lines("", "", "", "", "", {"a": curve}).draw(figure := Figure())
    [axes] = figure.axes
    low, high = axes.get_ylim()
    assert axes.get_yscale() == scale
    assert low < min(values) <= max(values) < high
    assert sum(low <= tick <= high for tick in axes.get_yticks()) >= 2


def test_a_heat_map_tells_a_leagues_snapshots_apart():
    names = ["snapshot at 1,200,000", "snapshot at 10,200,000"]
    Heat("", "", "", "", "", [Panel("", np.eye(2), names, ["0", "1"])]).draw(figure := Figure())
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == names


def test_a_learners_report_leads_with_its_strength_at_the_steps_that_made_it(tmp_path):
    method = "league(network=mlp(hidden=[8]))"
    run = sparring.run(Pennies(), method=method, steps=20_000, audit=0, out=tmp_path)
    curve = learning_page.strength_curves(run)["against random"]
    assert curve.y.tolist() == [line.strength["random"][0] for line in run.history]
    assert curve.x.tolist() == [0, *(line.steps for line in run.history[:-1])]
    page = sparring.report(tmp_path).read_text()
    titles = ("Strength by steps", "Gain of brief responses by steps", "Entropy by steps")
    assert page.index(titles[0]) < page.index(titles[1]) < page.index(titles[2])
    assert run.history[-1].choice["reason"] in page
    assert progress_note(run.history[0], exact=False).startswith("vs random ")


class MarkedUp(Bluff):
    def action_to_string(self, player, move):
        return f'<b onclick="x">{move}</b> & </label>'

    def observation_string(self, player):
        return f"</pre><script>{self.past[0] if player == 0 else 'no card'}</script>\n{'wide' * 30}"


@pytest.mark.skipif(not shutil.which("chromium"), reason="there is no chromium")
@pytest.mark.usefixtures("undrawn")
def test_a_reader_steps_through_games_whose_names_hold_markup(tmp_path):
    sparring.run(MarkedUp, "nash", iterations=6, out=tmp_path / "run")
    report = sparring.report(tmp_path / "run").read_text()  # which is not given the game
    (tmp_path / "reader.html").write_text(
        """<iframe style="width: 360px; border: 0"></iframe><pre></pre><script>
        const frame = document.querySelector("iframe");
        frame.onload = () => {
          const page = frame.contentDocument, root = page.documentElement;
          const games = [...page.querySelectorAll(".stepped")].map(game => {
            const shown = () => [...game.querySelectorAll(".moment")].filter(x => x.offsetHeight);
            return [1, 1, 1, 0].map(way => {
              const texts = shown().map(x => x.innerText);
              shown()[0].querySelectorAll("label")[way].click();
              return texts;
            }).concat([shown().map(x => x.innerText)]);
          });
          document.querySelector("pre").textContent = JSON.stringify({
            overflow: root.scrollWidth - root.clientWidth,
            markup: page.querySelectorAll("b, script").length,
            games,
          });
        };
        frame.srcdoc = PAGE;
        </script>""".replace("PAGE", json.dumps(report))
    )
    seen = in_a_browser(tmp_path / "reader.html")
    assert (seen["overflow"], seen["markup"], len(seen["games"])) == (0, 0, 4)
    for [first], [second], _, [last], [before_last] in seen["games"]:
        assert re.search("</pre><script>(low|high)</script>", first)
        assert (
            f'{"100.0" if "high" in first else "33.3"}%\n<b onclick="x">bet</b> & </label>' in first
        )
        assert "The end" in last
        assert before_last == (first if second == last else second)
        assert second == last or "no card" in second


def test_a_result_leads_with_the_game_and_even_play_is_a_fair_share(tmp_path, capsys):
    def oracle(request):
        return random_network(request.game.spaces[0], request.seed)

    game = functools.partial(LoveLetter, 4)
    result = sparring.run(game, "uniform", oracle, iterations=0, audit=0, samples=2)
    print_blocks(evaluation_summary(sparring.evaluate(result, against="random", steps=0, games=40)))
    shown = capsys.readouterr().out
    assert "Score" not in shown
    assert "Even play earns 0.25." in shown

    sparring.run(LoveLetter, method="selfplay", steps=2000, audit=0, out=tmp_path)
    page = run_page(sparring.read_run(tmp_path))
    titles = [section.title for section in page.sections]
    assert titles[:5] == ["Result", "Sample games", "All moves", "Training", "Strength"]
    _, payoffs, length, moves, *_ = page.sections[0].blocks
    assert payoffs.header == ["Seat", "Payoff", "95% interval"]
    assert "decisions on average" in length
    assert any("on player 1" in row[0] for row in moves.rows)
    assert page.charts[0].level == 0.5


def test_after_lookahead_the_search_comes_before_the_bare_network(tmp_path, capsys):
    assert (
        execute(["run", "connect_four", "--steps", "20000", "--audit", "0", "--out", str(tmp_path)])
        == 0
    )
    shown = capsys.readouterr().out
    places = list(map(shown.index, ["With its search", "its bare network", "The bare network"]))
    assert places == sorted(places)
    assert places[-1] < shown.index("regret was not measured")


def test_a_fault_in_a_moves_name_does_not_lose_the_run(tmp_path, caplog):
    class Nameless(Bluff):
        def action_to_string(self, player, move):
            raise KeyError(move)

    assert sparring.run(Nameless, "nash", iterations=6, out=tmp_path).regret < 1e-9
    assert "moves are not shown" in caplog.text
