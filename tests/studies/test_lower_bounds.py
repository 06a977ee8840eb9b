import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest
from support.small_games import Fixed, Pennies

import sparring
from sparring.cli.terminal import print_blocks
from sparring.core.assessment import Assessment
from sparring.evaluation.findings import with_matches
from sparring.evaluation.matches import MatchResult
from sparring.evaluation.records import known_of
from sparring.methods.loop.payoffs import Payoffs
from sparring.studies.comparison_page import comparison_page, comparison_summary
from sparring.studies.evaluation_page import evaluation_summary
from sparring.studies.pages.lines import Lines
from sparring.studies.run_page import run_page, run_summary

pytestmark = pytest.mark.usefixtures("undrawn")

BLIND = Assessment((0.01, 0.02), (0.0, 7.77), 100, None, ("PPO",) * 2)


@pytest.fixture
def blind_audit(monkeypatch):
    def run_audit(audit, *others):
        more = audit.answer.game.players - 2
        return replace(BLIND, gains=BLIND.gains + (0.0,) * more, exploiters=("PPO",) * (2 + more))

    for module in ("audit", "records"):
        monkeypatch.setattr(f"sparring.evaluation.{module}.run_audit", run_audit)


class Bonus(sparring.Episodes):
    """Each player earns the action that it takes, so random play has a regret of 0.5 for each."""

    def __init__(self, count, players, harm):
        self.returns, self.harm, self.over = np.zeros((count, players)), harm, False

    def turns(self):
        count, players = self.returns.shape
        seen, legal = np.zeros((count, 1)), np.ones((count, 2), bool)
        turns = [sparring.Turn(i, np.arange(count), seen, legal) for i in range(players)]
        return [] if self.over else turns

    def step(self, actions):
        taken = np.stack(actions, axis=1)
        others = (taken.sum(axis=1, keepdims=True) - taken) / (taken.shape[1] - 1)
        self.returns, self.over = taken - self.harm * others, True


class BonusGame(sparring.Environment):
    def __init__(self, players, harm):
        self.spaces, self.harm = [sparring.Spaces(1, 2)] * players, harm

    def begin(self, count, seed):
        return Bonus(count, self.players, self.harm)


def random_run(game, **options):
    return sparring.run(game, "uniform", lambda _: "uniform", iterations=1, samples=50, **options)


def printed(blocks, capsys):
    print_blocks(blocks)
    return capsys.readouterr().out


def no_band_rises_above_its_curve(page):
    curves = [
        curve
        for chart in page.charts
        if isinstance(chart, Lines) and chart.y_label == "Regret, at least"
        for curve in chart.curves.values()
    ]
    return curves and all((curve.band[1] == curve.y).all() for curve in curves)


def test_an_audit_is_shown_without_its_upper_end(blind_audit, tmp_path, capsys):
    run = random_run(Pennies(), out=tmp_path)
    found = sparring.evaluate(Pennies(), Fixed([0.5, 0.5]), steps=100)
    shown = [printed(run_summary(run), capsys), printed(evaluation_summary(found), capsys)]
    for text in (*shown, sparring.report(tmp_path).read_text(), repr(run)):
        assert "egret at least 0.03" in text
        assert "7.77" not in re.sub('src="[^"]*"', "", text)
    assert run.to_json()["regret_interval"] == found.to_json()["regret_interval"] == (0.0, 7.77)
    assert no_band_rises_above_its_curve(run_page(run))


def test_a_comparison_of_estimates_shows_no_upper_end(blind_audit, tmp_path, capsys):
    options = {"oracle": lambda _: "uniform", "iterations": 1, "samples": 50, "evaluate": []}
    comparison = sparring.compare(Pennies(), ["uniform", "nash"], seeds=2, out=tmp_path, **options)
    text = printed(comparison_summary(comparison), capsys)
    assert (text.count("at least 0.03"), "±" in text) == (2, False)
    assert no_band_rises_above_its_curve(comparison_page(comparison))


@pytest.mark.parametrize(("players", "harm"), [(2, 1.0), (2, 0.0), (3, 1.0)])
@pytest.mark.parametrize("audit", [0, 100])
def test_a_report_headlines_what_a_match_showed(players, harm, audit, blind_audit, tmp_path):
    run = random_run(BonusGame(players, harm), audit=audit, out=tmp_path)
    assert sparring.evaluate(run, against=lambda seen: 1, steps=0).regret is None
    page = unescape(sparring.report(tmp_path).read_text())
    headline = float(re.search(r'"headline">Regret at least ([\d.]+)', page)[1])
    assert headline == pytest.approx(players / 2, abs=0.12)


def test_a_match_that_the_answer_won_changes_nothing(blind_audit, tmp_path):
    run = random_run(BonusGame(2, 1.0), out=tmp_path)
    sparring.evaluate(run, against=lambda seen: 0, steps=0)
    assert known_of(run).estimate == BLIND


@pytest.mark.parametrize(("high", "regret"), [(-40.0, 108.0), (5.0, 108.0), (60.0, 0.03)])
def test_an_old_match_counts_in_a_constant_sum_game_unless_its_loss_is_within_the_noise(
    high, regret
):
    seat = {"payoff": -54.0, "interval": [-70.0, high], "games": 500, "score": None, "seats": []}
    matches = {"shark": MatchResult.from_record(seat | {"seats": [seat, seat]})}
    own = Payoffs([2.0, -2.0], [1.0, 1.0])
    assert with_matches(BLIND, matches, own, True).regret == pytest.approx(regret)
    assert with_matches(BLIND, matches, own, False) == BLIND
