import numpy as np
import pyspiel
import pytest

import sparring
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.teams import teams_of
from sparring.games.tree.game import TreeGame
from sparring.studies.pages.blocks import Headline
from sparring.studies.run_page import run_summary


class Naming(sparring.Environment):
    """Each seat names a card that all see. `pay` turns who was right into payoffs."""

    def __init__(self, players, pay):
        self.spaces, self.pay = [sparring.Spaces(4, 4)] * players, pay

    def begin(self, count, seed):
        return Round(self, np.random.default_rng(seed).integers(4, size=count))


class Round(sparring.Episodes):
    def __init__(self, game, cards):
        self.game, self.cards, self.over = game, cards, False
        self.returns = np.zeros((len(cards), game.players))

    def turns(self):
        seen, rows = np.eye(4, dtype=np.float32)[self.cards], np.arange(len(self.cards))
        players = () if self.over else range(self.game.players)
        return [sparring.Turn(player, rows, seen, seen >= 0) for player in players]

    def step(self, actions):
        self.returns, self.over = self.game.pay(np.array(actions) == self.cards).T, True


class Right:
    def act(self, observations, legal):
        return observations.argmax(axis=1)


def partners(right):
    return np.outer([1, -1, 1, -1], 1.0 * right[::2].all(axis=0) - right[1::2].all(axis=0))


def first_right(right):
    return np.where(np.arange(4)[:, None] == right.argmax(axis=0), 3.0, -1.0)


def together(right):
    return np.outer([1.0, 1.0], right.all(axis=0))


@pytest.mark.parametrize(
    ("form", "name", "teams"),
    [
        (OpenSpielGame, "euchre", ((0, 2), (1, 3))),
        (OpenSpielGame, "hearts", ((0,), (1,), (2,), (3,))),
        (OpenSpielGame, "hanabi", ((0, 1),)),
        (TreeGame, "tiny_hanabi", ((0, 1),)),
        (TreeGame, "kuhn_poker(players=3)", ((0,), (1,), (2,))),
    ],
)
def test_seats_that_always_earn_the_same_are_a_team(form, name, teams):
    assert teams_of(form(pyspiel.load_game(name))) == teams


def test_a_team_sits_together():
    found = sparring.evaluate(Naming(4, partners), Right(), steps=0, against="random", games=4000)
    match = found.matches["random"]
    assert (match.payoff, match.score) == pytest.approx((15 / 16, 31 / 32), abs=0.015)
    assert (match.games, len(match.seats), found.payoffs) == (4000, 4, [0] * 4)


@pytest.mark.parametrize("pay", [partners, first_right])
def test_a_player_scores_a_half_against_itself(pay):
    found = sparring.evaluate(Naming(4, pay), "uniform", steps=0, against="random", games=8000)
    assert found.matches["random"].score == pytest.approx(0.5, abs=0.015)


def test_a_cooperative_run_leads_with_what_the_team_earns(tmp_path):
    options = {"iterations": 1, "samples": 50, "audit": 0, "out": tmp_path}
    result = sparring.run(Naming(2, together), "uniform", lambda request: "uniform", **options)
    assert result.payoffs == pytest.approx([1 / 16] * 2, abs=0.015)
    assert sparring.read_run(tmp_path).to_json()["payoffs"] == result.payoffs
    first, second = (each.text for each in run_summary(result) if isinstance(each, Headline))
    assert first.startswith(f"The team earns {result.payoffs[0]:.4g} (95% interval")
    assert second.startswith("The regret was not measured")
    report = sparring.report(tmp_path).read_text()
    assert "The team earns" in report
    assert "not measured" in report
    assert "Regret of the" not in report


def test_payoffs_are_exact_in_a_tree():
    assert sparring.run("kuhn_poker", "nash").payoffs == pytest.approx([-1 / 18, 1 / 18], abs=1e-7)
    assert sparring.evaluate("kuhn_poker", "uniform").payoffs == pytest.approx([0.125, -0.125])
