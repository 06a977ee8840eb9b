"""Random networks, and the whole tree of a small phantom game."""

import os
import tempfile
from itertools import pairwise
from unittest import mock

import numpy as np
import pyspiel
from support.learning import policy_of

from sparring.games.tree import walk
from sparring.games.tree.game import TreeGame


def random_network(spaces, seed, head="softmax", hidden=(16,), scale=3.0):
    rng, sizes = np.random.default_rng(seed), (spaces.observation, *hidden, spaces.actions)
    shapes = pairwise(sizes)
    layers = [(rng.normal(0, scale / a**0.5, (a, b)), rng.normal(0, 0.1, b)) for a, b in shapes]
    return policy_of([(w.astype(np.float32), b.astype(np.float32)) for w, b in layers], head)


def compiled_by_tensor(name):
    """The compiled tree in which an information state is what its tensor shows.

    Dark Hex's information-state strings also count the other player's tries, and then forget them.
    """

    def namer(game):
        return lambda state: np.array(state.information_state_tensor(), bool).tobytes().hex()

    with (
        tempfile.TemporaryDirectory() as apart,
        mock.patch.dict(os.environ, SPARRING_CACHE=apart),
        mock.patch.object(walk, "infostate_namer", namer),
    ):
        game = TreeGame(pyspiel.load_game(name))
        for player in range(game.players):
            game.views(player)
    return game
