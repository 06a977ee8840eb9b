"""Measuring payoffs and gains, on episodes that nothing was trained on."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.budget import Budget
from sparring.core.errors import RunError
from sparring.core.jobs import Job, Shared
from sparring.core.protocols import Game, Population, Request, Response, Strategy, trait
from sparring.core.seats import dealt
from sparring.core.seeds import derive_seed
from sparring.core.steps import count_steps, counting_steps
from sparring.core.target import Target

_MOST_EPISODES = 100_000  # at a time


def with_measured_gain(request: Request, response: Response, steps: int | None = None) -> Response:
    """Play the target, and the response against the same opponents, and compare.

    That takes about `steps` steps if they are given, and otherwise the game's `gain_episodes`.
    Both get the same seeds, and so as far as possible the same luck.
    """
    rng = np.random.default_rng(derive_seed(request.seed, "gain"))
    setting, player = (request.game, request.population, request.target), request.player

    def differences(episodes: int) -> Floats:
        seed = int(rng.integers(2**63))
        deviating, staying = (
            _sent_out(*setting, deviation, episodes, seed, request.job, request.seats)
            for deviation in ({player: response.strategy}, {})
        )
        return (deviating() - staying())[:, player]

    if steps is None:
        gains = differences(trait(request.game, "gain_episodes"))
    else:
        gains = np.concatenate(list(within_steps(steps, differences)))
    error = gains.std(ddof=1) / np.sqrt(len(gains))
    return replace(response, gain=float(gains.mean()), error=float(error))


def deviation_payoffs(
    game: Game,
    population: Population,
    target: Target,
    deviation: Mapping[int, Strategy],
    episodes: int,
    seed: int,
    job: Job | None = None,
    seats: Sequence[int] = (),
) -> Floats:
    """The payoffs of a target from which some players deviate: (episodes, players).

    The episodes are played in fixed parts, on the job's workers and with its checkpoints. The
    players of `seats`, who share a population, are dealt to those seats at random.
    """
    return _sent_out(game, population, target, deviation, episodes, seed, job or Job(), seats)()


def _sent_out(
    game: Game,
    population: Population,
    target: Target,
    deviation: Mapping[int, Strategy],
    episodes: int,
    seed: int,
    job: Job,
    seats: Sequence[int],
) -> Callable[[], Floats]:
    """Begin `deviation_payoffs`. Call what this returns to wait for them."""
    profiles, population = target.sample(np.random.default_rng(seed), episodes), list(population)
    profiles = profiles[np.lexsort(profiles.T)]  # like profiles together, for batching
    for player, strategy in deviation.items():
        profiles[:, player] = len(population[player])
        widened = [*population[player], strategy]
        for seat in seats or [player]:
            population[seat] = widened
    count = min(job.shards * math.ceil(episodes / job.shards / trait(game, "batch")), episodes)
    key, shared = f"{seed} {episodes} {[*deviation]}", job.workers.share((game, population))
    played = list(job.checkpoints.get(key, ()))
    results = [
        job.workers.submit(_play_part, shared, part, derive_seed(seed, k), seats)
        for k, part in enumerate(np.array_split(profiles, count))
        if k >= len(played)
    ]

    def collected() -> Floats:
        for result in results:
            played.append(result())
            job.offer(key, played.copy)
        job.note(key, played.copy)
        payoffs, steps = zip(*played, strict=True)
        count_steps(sum(steps))
        return np.concatenate(payoffs)

    return collected


def _play_part(
    shared: Shared[tuple[Game, Population]], profiles: Ints, seed: int, seats: Sequence[int]
) -> tuple[Floats, int]:
    with counting_steps(apart=True) as counter:
        payoffs = play_dealt(*shared.get(), profiles, seed, [seats])
    return payoffs, counter.steps


def within_steps(steps: int, play_batch: Callable[[int], Floats]) -> Iterator[Floats]:
    """What `play_batch(episodes)` gives for a few batches that together take about `steps`."""
    budget = Budget.of(steps=max(steps, 2))  # a standard error needs two episodes
    while count := budget.fitting(min(_MOST_EPISODES, max(8 * budget.seen, 2))):
        with counting_steps() as counter:
            played = play_batch(count)
        yield played
        budget.spend(count, counter.steps)
        if budget.done() > 0.99:
            return


def play_dealt(
    game: Game, population: Population, profiles: Ints, seed: int, roles: Sequence[Sequence[int]]
) -> Floats:
    """`play`, with the players dealt to the seats of their `roles`. A payoff follows its player."""
    if not (groups := [seats for seats in roles if len(seats) > 1]):
        return play(game, population, profiles, seed)
    order = dealt(groups, profiles.shape, np.random.default_rng(derive_seed(seed, "deal")))
    by_seat = play(game, population, np.take_along_axis(profiles, order, axis=1), seed)
    return np.take_along_axis(by_seat, np.argsort(order, axis=1), axis=1)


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
