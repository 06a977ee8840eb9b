import base64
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
from support.small_games import Pennies

import sparring
from sparring.cli.following import progress_note
from sparring.cli.main import execute
from sparring.studies import figures, learning_page
from sparring.studies.pages.heat import Heat, Panel
from sparring.studies.pages.lines import Curve, Lines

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
    flags = BROWSER_FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0)
    profile, page = f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "phone.html").as_uri()
    shown = subprocess.run(
        ["chromium", *flags, profile, page], capture_output=True, text=True, timeout=120, check=True
    )
    seen = json.loads(re.search(r"<pre>(\{.*?\})</pre>", shown.stdout)[1])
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
