"""A response's gain over its target, measured on episodes that it was not trained on."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import RunError
from sparring.core.protocols import Game, Population, Request, Response, Strategy, trait
from sparring.core.seeds import derive_seed
from sparring.core.steps import count_steps, counting_steps

_FIRST_EPISODES = 4  # from which their length is judged


def with_measured_gain(request: Request, response: Response, steps: int | None = None) -> Response:
    """Play the target, and the response against the same opponents, and compare.

    That takes about `steps` steps if they are given, and otherwise the game's `gain_episodes`.
    """
    rng = np.random.default_rng(derive_seed(request.seed, "gain"))

    def differences(episodes: int) -> Floats:
        profiles = request.target.sample(rng, episodes)
        deviating = payoffs_against(request, response.strategy, profiles, rng)
        return deviating - payoffs_against(request, None, profiles, rng)

    if steps is None:
        gains = differences(trait(request.game, "gain_episodes"))
    else:
        gains = np.concatenate(list(within_steps(steps, differences)))
    error = gains.std(ddof=1) / np.sqrt(len(gains))
    return replace(response, gain=float(gains.mean()), error=float(error))


def payoffs_against(
    request: Request, strategy: Strategy | None, profiles: Ints, rng: np.random.Generator
) -> Floats:
    """The responding player's payoff in an episode of each profile, in order of profile.

    With a `strategy`, the player plays that in place of its own part of the profile.
    """
    game, player, population = request.game, request.player, list(request.population)
    profiles = profiles[np.lexsort(profiles.T)]  # like profiles together, for batching
    if strategy is not None:
        profiles[:, player] = len(population[player])
        population[player] = [*population[player], strategy]
    batch = trait(game, "batch")
    parts = (profiles[begin : begin + batch] for begin in range(0, len(profiles), batch))
    played = [play(game, population, part, int(rng.integers(2**63))) for part in parts]
    return np.concatenate(played)[:, player]


def within_steps(steps: int, play_batch: Callable[[int], Floats]) -> Iterator[Floats]:
    """What `play_batch(episodes)` gives for a few batches that together take about `steps`."""
    episodes, spent, count = 0, 0, _FIRST_EPISODES
    while count:
        with counting_steps() as counter:
            played = play_batch(count)
        yield played
        episodes, spent = episodes + count, spent + max(counter.steps, count)
        fitting = (steps - spent) * episodes / spent
        count = 0 if fitting < max(0.005 * episodes, 1) else min(round(fitting), 8 * episodes)


def play(game: Game, population: Population, profiles: Ints, seed: int) -> Floats:
    """`game.simulate`, once its answer is seen to be a finite payoff a player and episode.

    In a game that is not played in steps, each player makes one decision an episode.
    """
    with counting_steps() as counter:
        payoffs = np.asarray(game.simulate(population, profiles, seed), dtype=float)
    if not counter.steps:
        count_steps(profiles.size)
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
