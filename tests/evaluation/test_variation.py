import numpy as np
import pyspiel
import pytest
from support.environments import Darts

import sparring

WARNING = "Every payoff seen was the same: the players always got"
FLAT_TREE = """EFG 2 R "flat" { "A" "B" }
p "" 1 1 "" { "l" "r" } 0
t "" 1 "" { 3, 1 }
t "" 2 "" { 3, 1 }
"""


class Unpaid(Darts):
    def step(self, actions):
        seen, rewards, *rest = super().step(actions)
        return seen, dict.fromkeys(rewards, 0.1), *rest


def simulator(payoffs):
    return sparring.Simulator(payoffs, start=[0.0, 0.0])


def respond(request):
    return float(request.iteration + 1)


@pytest.mark.parametrize(
    ("game", "options"),
    [
        (np.zeros((2, 3)), {}),
        (pyspiel.load_efg_game(FLAT_TREE), {}),
        (Unpaid(), {"method": "selfplay", "steps": 200, "audit": 0}),
        (Unpaid(), {"oracle": "ppo(episodes=20)", "iterations": 0, "samples": 5, "audit": 0}),
        (simulator(lambda x, y: (2, 2)), {"oracle": respond, "iterations": 1, "samples": 3}),
    ],
)
def test_a_game_that_always_pays_the_same_gets_a_warning(game, options, caplog):
    result = sparring.run(game, **options)
    assert caplog.text.count(WARNING) == 1
    if isinstance(game, Unpaid) and "oracle" in options:
        sparring.evaluate(result, against="random", games=4, steps=0)
        assert caplog.text.count(f"{WARNING} 0.1, 0.1.") == 2


@pytest.mark.parametrize(
    ("game", "options"),
    [
        (np.array([[0.0, 1.0], [-1.0, 0.0]]), {}),  # the run never leaves its first profile
        ("kuhn_poker", {"iterations": 0}),
        (Darts(), {"oracle": "ppo(episodes=20)", "iterations": 0, "samples": 2, "audit": 0}),
        (simulator(lambda x, y: (x, y)), {"oracle": respond, "iterations": 1, "samples": 3}),
    ],
)
def test_a_game_whose_payoffs_vary_gets_none(game, options, caplog):
    sparring.run(game, **options)
    assert WARNING not in caplog.text
