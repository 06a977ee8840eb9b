"""The work of a round that may run anywhere: responses, and simulations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.errors import RunError
from sparring.core.failures import failures_named
from sparring.core.jobs import Job, Shared
from sparring.core.protocols import (
    AdoptsStrategies,
    Game,
    Oracle,
    Population,
    Request,
    Response,
    Strategy,
)
from sparring.core.steps import counting_steps
from sparring.core.target import Assignment, Target
from sparring.empirical.measurements import Measurements
from sparring.loop.strategies import StoredStrategy
from sparring.oracles.gains import play, with_measured_gain

GAIN_SHARE = 0.2
"""Under a budget of steps, the share of a response's that goes to measuring its gain."""


@dataclass(frozen=True, eq=False)
class Context:
    """What a task is given beside its own arguments."""

    game: Game
    population: Population
    iteration: int
    seed: int
    job: Job


@dataclass(frozen=True, eq=False)
class StoredResponse:
    """A response as it comes back from a worker."""

    strategy: StoredStrategy
    gain: float
    error: float
    episodes: int

    def to_record(self) -> dict[str, Any]:
        return vars(self) | {"strategy": self.strategy.to_record()}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "StoredResponse":
        strategy = StoredStrategy.from_record(record["strategy"])
        return cls(strategy, record["gain"], record["error"], record["episodes"])


def respond(
    context: Context,
    oracle: Shared[Oracle],
    assignment: Assignment,
    earlier_targets: Sequence[Target],
    start: Strategy | None,
    steps: int | None,
    measuring: float,
    counted: bool,
    stores: bool,
) -> dict[str, Any]:
    """One response and its gain, as the record of a `StoredResponse`.

    `measuring` is the share of its steps for the gain. `counted` says whether the run has a budget
    of steps, and `stores` whether it has a directory.
    """
    game, player = context.game, assignment.player
    request = Request(
        game,
        player,
        assignment.target,
        context.population,
        context.seed,
        context.iteration,
        earlier_targets,
        assignment.novel,
        steps and round((1 - measuring) * steps),
        start,
        context.job,
    )
    with failures_named(f"Iteration {context.iteration}, the response of player {player + 1}"):
        with counting_steps() as training:
            response = oracle.get()(request)
        if not isinstance(response, Response):
            response = Response(response)
        if isinstance(game, AdoptsStrategies):
            response = replace(response, strategy=game.adopt(player, response.strategy))
        if response.gain is None:
            whole = steps or counted * training.steps / (1 - measuring)
            response = with_measured_gain(request, response, math.ceil(measuring * whole) or None)
        gain = float(response.gain or 0.0)
        if not np.isfinite([gain, response.error]).all():
            raise RunError(f"The oracle reported a gain of {gain}. Make it finite, or None.")
        stored = StoredStrategy.of(game, player, response.strategy, oracle.get())
    if stores:
        stored.check_storable()
    return StoredResponse(stored, gain, response.error, response.episodes).to_record()


def simulate(context: Context, profiles: Ints, episodes: Ints) -> dict[str, Any]:
    """Episodes of some profiles, as a record with the fields of `Measurements`."""
    with failures_named(f"Iteration {context.iteration}, simulating payoffs"):
        rows = np.repeat(profiles.astype(np.int64), episodes, axis=0)
        payoffs = play(context.game, context.population, rows, context.seed)
    return vars(Measurements.of_episodes(profiles, episodes, payoffs))
