"""OpenSpiel's Monte Carlo tree search as an opponent."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pyspiel

from sparring.core.checks import check_count
from sparring.core.errors import InputError, quoted
from sparring.games.openspiel.bots import BotPlayer
from sparring.games.openspiel.loading import quiet_standard_error

_Kind = pyspiel.GameType
_MEMORY_MB = 1000
_PROBED_STATES = 200


@dataclass(frozen=True, eq=False)
class MCTS(BotPlayer):
    """UCT with one random rollout a simulation, which plays its most visited action.

    Where the game hides information it is information-set MCTS (Cowling et al., 2012): each
    simulation starts from a state that is drawn anew from what the player knows.
    """

    simulations: int = 100

    def __post_init__(self) -> None:
        check_count("simulations", self.simulations, 2, 2**31 - 1)

    def check(self, game: pyspiel.Game) -> None:
        """Refuse a game that the search cannot play, or could play only by seeing too much."""
        if cause := _obstacle(game):
            raise InputError(
                f"MCTS cannot play {quoted(str(game).removesuffix('()'))}: {cause}. Play against "
                "random, another run or a bot of your own."
            )

    def bot(self, game: pyspiel.Game, player: int, seed: int) -> Any:
        exploration = game.max_utility() - game.min_utility()  # the usual 2, for ±1
        if _hides_information(game):
            return _information_set_bot(game, exploration, self.simulations, seed)
        search = (pyspiel.RandomRolloutEvaluator(1, seed ^ 1), exploration, self.simulations)
        return pyspiel.MCTSBot(game, *search, _MEMORY_MB, solve=True, seed=seed, verbose=False)


def _obstacle(game: pyspiel.Game) -> str | None:
    kind = game.get_type()
    if kind.dynamics != _Kind.Dynamics.SEQUENTIAL:
        return "its players move at the same time"
    if kind.chance_mode == _Kind.ChanceMode.SAMPLED_STOCHASTIC:
        return "it samples its own chance, which a search could foresee"
    if kind.reward_model != _Kind.RewardModel.TERMINAL:
        return "it pays rewards before the end"
    if _hides_information(game) and not _resamples(game):
        return (
            "it hides information, and OpenSpiel cannot draw a valid state from what one player "
            "knows, so the search would see what is hidden"
        )
    return None


def _hides_information(game: pyspiel.Game) -> bool:
    return bool(game.get_type().information != _Kind.Information.PERFECT_INFORMATION)


def _information_set_bot(game: Any, exploration: float, simulations: int, seed: int) -> Any:
    """OpenSpiel's Python bot. Its C++ one does not play the same twice from one seed."""
    from open_spiel.python.algorithms import ismcts, mcts

    rng, sampler = np.random.RandomState(seed), pyspiel.UniformProbabilitySampler(seed ^ 1, 0, 1)
    rollouts = mcts.RandomRolloutEvaluator(1, rng)
    bot = ismcts.ISMCTSBot(game, rollouts, exploration, simulations, random_state=rng)
    bot.set_resampler(lambda state, player: state.resample_from_infostate(player, sampler))
    return bot


def _resamples(game: pyspiel.Game) -> bool:
    """Whether, along random play, drawn states look the same to the mover, and are not copies."""
    rng, sampler = random.Random(0), pyspiel.UniformProbabilitySampler(0, 0.0, 1.0)
    differed = False
    try:
        with quiet_standard_error():
            for state in islice(_decisions(game, rng), _PROBED_STATES):
                player = state.current_player()
                drawn = state.resample_from_infostate(player, sampler)
                if drawn.information_state_string(player) != state.information_state_string(player):
                    return False
                differed = differed or drawn.history() != state.history()
                while not drawn.is_terminal():  # some games draw states that cannot be played on
                    drawn.apply_action(rng.choice(drawn.legal_actions()))
    except (RuntimeError, IndexError):
        return False
    return differed


def _decisions(game: pyspiel.Game, rng: random.Random) -> Iterator[pyspiel.State]:
    for _ in range(_PROBED_STATES):
        state = game.new_initial_state()
        while not state.is_terminal():
            if not state.is_chance_node():
                yield state
            state.apply_action(rng.choice(state.legal_actions()))
