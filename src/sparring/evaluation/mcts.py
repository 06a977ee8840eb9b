"""OpenSpiel's Monte Carlo tree search as an opponent."""

import random
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pyspiel

from sparring.core.checks import check_count
from sparring.core.errors import InputError, quoted
from sparring.evaluation.bots import StateStrategy
from sparring.games.openspiel.loading import _quiet_standard_error

_Kind = pyspiel.GameType
_MEMORY_MB = 1000
_PROBED_STATES = 200


@dataclass(frozen=True, eq=False)
class MCTS(StateStrategy):
    """UCT with one random rollout a simulation, which plays its most visited action.

    Where the game hides information it is information-set MCTS (Cowling et al., 2012): each
    simulation starts from a state that is drawn anew from what the player knows.
    """

    game: pyspiel.Game
    simulations: int = 100

    def __post_init__(self) -> None:
        check_count("simulations", self.simulations, 2, 2**31 - 1)
        kind = self.game.get_type()
        if kind.dynamics != _Kind.Dynamics.SEQUENTIAL:
            self._refuse("its players move at the same time")
        if kind.chance_mode == _Kind.ChanceMode.SAMPLED_STOCHASTIC:
            self._refuse("it samples its own chance, which a search could foresee")
        if kind.reward_model != _Kind.RewardModel.TERMINAL:
            self._refuse("it pays rewards before the end")
        if self._hides_information and not _resamples(self.game):
            self._refuse(
                "it hides information, and OpenSpiel cannot draw a state from what one player "
                "knows, so the search would see what is hidden"
            )

    def bot(self, player: int, seed: int) -> Any:
        exploration = self.game.max_utility() - self.game.min_utility()  # the usual 2, for ±1
        if self._hides_information:
            return _information_set_bot(self.game, exploration, self.simulations, seed)
        search = (pyspiel.RandomRolloutEvaluator(1, seed ^ 1), exploration, self.simulations)
        return pyspiel.MCTSBot(self.game, *search, _MEMORY_MB, solve=True, seed=seed, verbose=False)

    @property
    def _hides_information(self) -> bool:
        return bool(self.game.get_type().information != _Kind.Information.PERFECT_INFORMATION)

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(
            f"MCTS cannot play {quoted(str(self.game).removesuffix('()'))}: {cause}. Play against "
            "random, another run or a bot of your own."
        )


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
    state, differed = game.new_initial_state(), False
    for _ in range(_PROBED_STATES):
        while state.is_terminal() or state.is_chance_node():
            over = state.is_terminal()
            state = game.new_initial_state() if over else state.child(_any_action(state, rng))
        player = state.current_player()
        try:
            with _quiet_standard_error():
                drawn = state.resample_from_infostate(player, sampler)
                if drawn.information_state_string(player) != state.information_state_string(player):
                    return False
        except RuntimeError:
            return False
        differed = differed or drawn.history() != state.history()
        state.apply_action(_any_action(state, rng))
    return differed


def _any_action(state: pyspiel.State, rng: random.Random) -> int:
    return int(rng.choice(state.legal_actions()))
