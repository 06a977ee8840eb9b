"""A learner's inputs against OpenSpiel's own, in every registered game.

The tests play a few steps of each. For whole episodes: `python tests/support/sweep.py`.
"""

import numpy as np
import open_spiel.python.games  # noqa: F401  # registers the games written in Python
import pyspiel

from sparring.core.errors import InputError
from sparring.core.policy import draw
from sparring.games.openspiel.environment import OpenSpielGame

WRAPPED = [
    "misere(game=tic_tac_toe())",
    "misere(game=python_liars_poker())",
    "zerosum(game=tiny_hanabi())",
    "add_noise(game=kuhn_poker(),epsilon=1.0,seed=1)",
    "cached_tree(game=kuhn_poker())",
    "start_at(game=leduc_poker(),history=1;2)",
    "repeated_game(stage_game=matrix_rps(),num_repetitions=5)",
    "turn_based_simultaneous_game(game=goofspiel(num_cards=4))",
    "turn_based_simultaneous_game(game=python_iterated_prisoners_dilemma())",
]

OPTIONS = {
    "bridge_uncontested_bidding": "bridge_uncontested_bidding(num_redeals=1)",  # a second a deal
}
BROKEN = ["chat_game"]  # it offers more actions than it declares


def playable_games(quick=False):
    """The games of two players or more that have a tensor; if `quick`, one that is not huge."""
    kinds = [kind for kind in pyspiel.registered_games() if kind.max_num_players > 1]
    names = [kind.short_name for kind in kinds if kind.default_loadable]
    names = [OPTIONS.get(name, name) for name in names if name not in BROKEN]
    games = []
    for name in [*sorted(names), *WRAPPED]:
        try:
            game = pyspiel.load_game(name)
            size = OpenSpielGame(game).spaces[0].observation
        except (InputError, ValueError):  # no tensor, a mean field, or no default that loads
            continue
        if size < 30_000 or not quick:
            games.append(game)
    return games


def mismatches(game, episodes, steps):
    """The number of decisions at which a learner is shown anything else than OpenSpiel gives."""
    recall = game.get_type().provides_information_state_tensor
    read = "information_state_tensor" if recall else "observation_tensor"
    batch, rng, wrong, seen = OpenSpielGame(game).begin(episodes, 0), np.random.default_rng(0), 0, 0
    while (turns := batch.turns()) and (steps := steps - 1):
        for turn in turns:
            for episode, row, legal in zip(*turn[1:], strict=True):
                state = batch._states[episode]
                tensor = np.float32(getattr(state, read)(turn.player))
                alike = np.array_equal(row[: len(tensor)], tensor)  # in a few games, more follows
                actions = sorted(set(state.legal_actions(turn.player)))
                wrong += not alike or np.flatnonzero(legal).tolist() != actions
                seen += 1
        batch.step([draw(turn.legal, rng) for turn in turns])
    assert seen
    return wrong


if __name__ == "__main__":
    found = {str(game): mismatches(game, episodes=8, steps=400) for game in playable_games()}
    print(len(found), "games;", "mismatches:", {name: n for name, n in found.items() if n})
