"""A response's gain over its target, measured on episodes that it was not trained on."""

from dataclasses import replace

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import RunError
from sparring.core.protocols import Game, Population, Request, Response
from sparring.core.seeds import derive_seed


def with_measured_gain(request: Request, response: Response) -> Response:
    """Play the target, and the response against the same opponents, and compare."""
    game, player = request.game, request.player
    episodes = getattr(game, "gain_episodes", 1000)
    rng = np.random.default_rng(derive_seed(request.seed, "gain"))
    following = request.target.sample(rng, episodes)
    following = following[np.lexsort(following.T)]  # like profiles together, for batching
    deviating = following.copy()
    deviating[:, player] = len(request.population[player])
    population = [list(own) for own in request.population]
    population[player].append(response.strategy)

    def payoffs(profiles: Ints) -> Floats:
        batch = batch_of(game)
        parts = (profiles[begin : begin + batch] for begin in range(0, episodes, batch))
        played = [play(game, population, part, int(rng.integers(2**63))) for part in parts]
        return np.concatenate(played)[:, player]

    gains = payoffs(deviating) - payoffs(following)
    error = gains.std(ddof=1) / np.sqrt(episodes)
    return replace(response, gain=float(gains.mean()), error=float(error))


def batch_of(game: Game) -> int:
    """The most episodes to ask of one call of `simulate`."""
    return int(getattr(game, "batch", 100))


def play(game: Game, population: Population, profiles: Ints, seed: int) -> Floats:
    """`game.simulate`, once its answer is seen to be a finite payoff a player and episode."""
    payoffs = np.asarray(game.simulate(population, profiles, seed), dtype=float)
    if payoffs.shape != profiles.shape:
        raise RunError(
            f"The game returned payoffs of shape {payoffs.shape}, not {profiles.shape}. Return one "
            "row for each episode and one column for each player."
        )
    if not np.isfinite(payoffs).all():
        row, player = np.argwhere(~np.isfinite(payoffs))[0]
        raise RunError(
            f"The game gave player {player + 1} a payoff of {payoffs[row, player]} in the profile "
            f"{profiles[row].tolist()}. Make it return finite payoffs."
        )
    return payoffs
