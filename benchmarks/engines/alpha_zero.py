"""OpenSpiel's AlphaZero in one process, with its example's settings and a network for a CPU.

Its own model, search and self-play are used. Only the loop is ours, to stop by CPU time.
"""

import tempfile
import time
from types import SimpleNamespace

import numpy as np

from sparring.games.openspiel.bots import BotMaker

SETTINGS = SimpleNamespace(
    uct_c=1.41, max_simulations=40, policy_epsilon=0.25, policy_alpha=1.0, verbose=False
)
REPLAY, BATCH, REUSE = 2**13, 128, 4


def trained_alpha_zero(game, seconds, simulations):
    """A player that searches with the trained network, and the games that it learned from."""
    from open_spiel.python.algorithms.alpha_zero import alpha_zero, evaluator, utils

    shape, actions = game.observation_tensor_shape(), game.num_distinct_actions()
    with tempfile.TemporaryDirectory() as unused:
        build = utils.api_selector("linen").Model.build_model
        model = build("mlp", shape, actions, 128, 2, 1e-4, 1e-3, unused)
    guide, rng = evaluator.AlphaZeroEvaluator(game, model), np.random.default_rng(0)
    bots = [alpha_zero._init_bot(SETTINGS, game, guide, False)] * 2
    silent = SimpleNamespace(print=lambda *_: None, opt_print=lambda *_: None)
    replay, fresh, games, end = [], 0, 0, time.process_time() + seconds
    while time.process_time() < end:
        played = alpha_zero._play_game(silent, games, game, bots, 1, 2)
        replay += [
            (s.observation, s.legals_mask, s.policy, played.returns[0]) for s in played.states
        ]
        replay, fresh, games = replay[-REPLAY:], fresh + len(played.states), games + 1
        for _ in range(fresh * REUSE // BATCH):
            drawn = [replay[k] for k in rng.integers(len(replay), size=BATCH)]
            seen, legal, policy, value = (np.float32(each) for each in zip(*drawn, strict=True))
            model.update(
                utils.TrainInput(
                    observation=seen, legals_mask=legal > 0, policy=policy, value=value
                )
            )
            guide.clear_cache()
        fresh %= BATCH // REUSE
    playing = SimpleNamespace(**vars(SETTINGS) | {"max_simulations": simulations})
    return BotMaker(lambda player: alpha_zero._init_bot(playing, game, guide, True)), games
