"""Whole runs with a learned oracle."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms.exploitability import nash_conv
from open_spiel.python.policy import tabular_policy_from_callable
from support.environments import Darts
from support.small_games import Pennies

import sparring
from sparring import InputError, RunError
from sparring.learning.policy import NetworkPolicy
from sparring.learning.stored import save_policy

QUICK = "dqn(episodes=300, warm_start=true, fine_tune=0.2)"


class Seated:
    """In a turn-based form, the first number seen says whether the first player is to move."""

    def act(self, observations, legal):
        return observations[:, 0].astype(int)


def outcome(result):
    networks = [save_policy(own[-1]) for own in result.population]
    weights = [[array.tolist() for array in arrays.values()] for arrays in networks]
    return weights, [replace(line, seconds=0) for line in result.history]


@pytest.fixture(scope="module")
def kuhn(tmp_path_factory):
    out = tmp_path_factory.mktemp("kuhn") / "run"
    return sparring.run("kuhn_poker", oracle=QUICK, iterations=4, samples=500, out=out)


def test_resuming_on_workers_gives_the_same_run(kuhn, tmp_path):
    sparring.run("kuhn_poker", oracle=QUICK, iterations=2, samples=500, out=tmp_path / "run")
    assert outcome(sparring.resume(tmp_path / "run", 4, workers=2)) == outcome(kuhn)


def test_the_exported_policy_has_the_reported_regret(kuhn, tmp_path):
    assert isinstance(sparring.read_run(kuhn.directory).population[0][1], NetworkPolicy)
    sparring.export(kuhn.directory, policy=tmp_path / "policy.json")
    document = json.loads((tmp_path / "policy.json").read_text())

    def chances(state):
        row = document["players"][state.current_player()][state.information_state_string()]
        return {int(action): chance for action, chance in row.items()}

    game = pyspiel.load_game(document["game"])
    assert kuhn.regret_kind == "exact"
    assert kuhn.regret < 0.6 * kuhn.history[0].target_regret
    assert nash_conv(game, tabular_policy_from_callable(game, chances)) == pytest.approx(
        kuhn.regret
    )


def test_sampled_payoffs_lie_within_their_errors(kuhn):
    sampled = kuhn.measurements
    exact = kuhn.game.payoffs(kuhn.population, sampled.profiles)
    assert kuhn.episodes == sampled.episodes.sum() == 500 * len(exact)
    assert 0.5 < np.std((sampled.means - exact) / sampled.errors()) < 1.5


def test_the_solver_is_told_measured_gains_and_not_the_exact_regret():
    told = []

    def solver(game, progress):
        told.append(progress)
        return [np.full(size, 1 / size) for size in game.shape]

    result = sparring.run("kuhn_poker", solver, QUICK, iterations=1)
    first = result.history[0]
    assert not told[-1].exact
    assert list(told[-1].regrets) == [first.gain]
    assert first.gain != first.target_regret


def test_the_players_of_a_symmetric_tree_can_share_their_networks():
    result = sparring.run(
        "matrix_rps", oracle=lambda request: Seated(), iterations=1, symmetric=True
    )
    payoffs = result.game.payoffs(result.population, np.ones((1, 2), int))
    assert payoffs.tolist() == [[0, 0]]


def test_a_large_game_gets_dqn_and_an_estimate_with_an_interval():
    result = sparring.run(Pennies(), iterations=1)
    low, high = result.regret_interval
    assert (result.settings["oracle"], result.regret_kind) == ("dqn", "estimate")
    assert low <= result.regret <= high < low + 1
    assert result.episodes == 4 * 1000


def test_a_fault_names_its_place_and_loses_no_iteration(tmp_path):
    game, options = Pennies(), {"oracle": QUICK, "samples": 50}

    def spoil(line):
        game.against = lambda *arguments: Pennies(stake=np.nan).against(*arguments)

    with pytest.raises(RunError, match=r"Iteration 1, the response of player 1: .*NaN"):
        sparring.run(game, iterations=2, out=tmp_path / "run", callback=spoil, **options)
    assert sparring.read_run(tmp_path / "run").iterations == 0
    resumed = sparring.resume(tmp_path / "run", game=Pennies())
    assert outcome(resumed) == outcome(sparring.run(Pennies(), iterations=2, **options))


@pytest.mark.parametrize(
    ("game", "message"),
    [("colonel_blotto", "--oracle exact"), ("coordinated_mp", "tensor"), (Darts(), "--oracle ppo")],
)
def test_a_game_that_dqn_cannot_play_is_refused_before_any_work(game, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sparring.run(game, oracle="dqn", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_jax_is_not_imported_to_check_options_or_to_play(kuhn):
    script = (
        "import sys, sparring; sparring.PPO(); sparring.load(sys.argv[1]).policy(); "
        "assert 'jax' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, kuhn.directory], check=True)
