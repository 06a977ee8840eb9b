"""OpenSpiel's Monte Carlo tree search as an opponent."""

import random
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pyspiel

from sparring.core.arrays import Ints
from sparring.core.checks import check_count
from sparring.core.errors import InputError, quoted
from sparring.core.policy import Actions
from sparring.core.steps import count_steps
from sparring.games.episodes import SituatedEpisodes, Turn
from sparring.games.foreign import foreign
from sparring.games.openspiel.bots import BotPlayer
from sparring.games.openspiel.environment import is_python
from sparring.games.openspiel.episodes import OpenSpielEpisodes
from sparring.games.openspiel.loading import quiet_standard_error
from sparring.games.openspiel.resampling import resamples
from sparring.games.players import Seat
from sparring.games.playouts import playout

_Kind = pyspiel.GameType
_MEMORY_MB = 1000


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
        if cause := obstacle(game):
            raise InputError(
                f"MCTS cannot play {quoted(str(game).removesuffix('()'))}: {cause}. Play against "
                "random, another run or a bot of your own."
            )

    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        """OpenSpiel does not say how many moves a search tried, so one playout stands for each."""
        search, rng = super().sit(game, batch, player, episodes, seed), random.Random(seed)

        def seat(turn: Turn) -> Actions:
            states = cast(OpenSpielEpisodes, batch).states(turn)
            with foreign(game.name):
                count_steps((self.simulations + 1) * sum(_playout(each, rng) for each in states))
            return search(turn)

        return seat

    def bot(self, game: pyspiel.Game, player: int, seed: int) -> Any:
        exploration = game.max_utility() - game.min_utility()  # the usual 2, for ±1
        if _hides_information(game):
            return _information_set_bot(game, exploration, self.simulations, seed)
        if is_python(game):  # whose states crash the compiled search
            from open_spiel.python.algorithms import mcts

            rng = np.random.RandomState(seed)
            rollouts = mcts.RandomRolloutEvaluator(1, rng)
            return mcts.MCTSBot(game, exploration, self.simulations, rollouts, random_state=rng)
        search = (pyspiel.RandomRolloutEvaluator(1, seed ^ 1), exploration, self.simulations)
        return pyspiel.MCTSBot(game, *search, _MEMORY_MB, solve=True, seed=seed, verbose=False)


def obstacle(game: pyspiel.Game) -> str | None:
    """Why the search cannot play a game, or None if it can."""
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
    with quiet_standard_error():
        return resamples(game, in_python=is_python(game))


def _playout(state: Any, rng: random.Random) -> int:
    """The number of decisions in one random playout."""
    return sum(each.current_player() >= 0 for each in playout(state.clone(), rng.choice, rng))
