"""Games whose tensor does not show the state."""

import shutil
from pathlib import Path

import cloudpickle
import numpy as np
import pyspiel
import pytest

import sparring
from sparring.api.catalog.sources import find_game, playable
from sparring.core.protocols import hides_nothing, trait
from sparring.games.openspiel.environment import OpenSpielGame

STORED = Path(__file__).parents[1] / "fixtures" / "format-2" / "inputs" / "quoridor"
SAID = "is the same in states that differ"


@pytest.mark.parametrize(
    ("name", "falls_short", "wider", "shown"),
    [
        ("connect_four", False, False, True),
        ("checkers", False, False, True),
        ("quoridor", True, True, True),
        ("nine_mens_morris", True, True, True),
        ("einstein_wurfelt_nicht", True, True, False),
        ("hive", True, False, False),
    ],
)
def test_perfect_information_is_claimed_only_where_the_inputs_show_the_state(
    name, falls_short, wider, shown, caplog
):
    game = playable(find_game(name), "never")
    assert (SAID in caplog.text) == falls_short
    assert (game.spaces[0].observation > game.game.observation_tensor_size()) == wider
    assert (hides_nothing(game), trait(game, "perfect_information")) == (True, shown)


def test_each_first_move_in_quoridor_has_its_own_row_on_a_worker_too():
    game = OpenSpielGame(pyspiel.load_game("quoridor"))
    first = game.game.new_initial_state()
    states = [first.child(action) for action in first.legal_actions()]
    assert len({tuple(state.observation_tensor(1)) for state in states}) < 10
    rows = game.tensors.observations(states, 1)
    assert len(np.unique(rows, axis=0)) == len(states) == 131
    assert rows.shape[1] == np.prod(game.spaces[1].shape)
    sent = cloudpickle.loads(cloudpickle.dumps(game))
    assert np.array_equal(sent.tensors.observations(states, 1), rows)


def test_a_stored_run_keeps_its_inputs_and_meets_a_new_one(tmp_path):
    old = shutil.copytree(STORED, tmp_path / "old")
    agent, game = sparring.load(old), pyspiel.load_game("quoridor(board_size=4)")
    played = agent.result.game
    assert played.spaces[0].observation == game.observation_tensor_size()
    assert (hides_nothing(played), trait(played, "perfect_information")) == (True, False)
    assert len(pyspiel.evaluate_bots(game.new_initial_state(), [*map(agent.bot, (0, 1))], 0)) == 2
    assert sparring.resume(old, steps=4500).steps > agent.result.steps
    match = sparring.evaluate(game, policies="uniform", against=old, games=20, steps=0)
    assert match.matches[str(old)].games == 20
