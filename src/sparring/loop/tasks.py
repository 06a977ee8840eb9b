"""The work of an iteration that may run anywhere: responses, and simulations."""

import sysconfig
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.errors import InputError, RunError, SparringError, printable
from sparring.core.protocols import UNIFORM, Game, Oracle, Population, Request, Response, Strategy
from sparring.core.target import Assignment, Target
from sparring.empirical.measurements import Measurements
from sparring.loop.codec import encode
from sparring.loop.step import Found
from sparring.oracles.gains import play, with_measured_gain
from sparring.workers.interface import Shared


@dataclass(frozen=True, eq=False)
class Scene:
    """Handles to all that a task needs. The handles are small, so every task can carry them."""

    game: Shared[Game]
    oracle: Shared[Oracle]
    strategies: Sequence[Sequence[Shared[Strategy]]]
    iteration: int

    def population(self) -> Population:
        return [[handle.get() for handle in own] for own in self.strategies]


def respond(
    scene: Scene, assignment: Assignment, earlier_targets: Sequence[Target], seed: int
) -> dict[str, Any]:
    """A response, as a record with the fields of `Found` and `Response`."""
    game, oracle, player = scene.game.get(), scene.oracle.get(), assignment.player
    request = Request(
        game,
        player,
        assignment.target,
        scene.population(),
        seed,
        scene.iteration,
        earlier_targets,
        assignment.novel,
    )
    with failures_named(f"Iteration {scene.iteration}, the response of player {player + 1}"):
        response = oracle(request)
        if not isinstance(response, Response):
            response = Response(response)
        if hasattr(game, "adopt"):
            response = replace(response, strategy=game.adopt(player, response.strategy))
        if response.gain is None:
            response = with_measured_gain(request, response)
        gain = float(response.gain or 0.0)
        if not np.isfinite([gain, response.error]).all():
            raise RunError(f"The oracle reported a gain of {gain}. Make it finite, or None.")
        found = as_found(game, player, response.strategy, oracle)
    return {**vars(found), "gain": gain, "error": response.error, "episodes": response.episodes}


def simulate(scene: Scene, profiles: Ints, episodes: Ints, seed: int) -> dict[str, Any]:
    """Episodes of some profiles, as a record with the fields of `Measurements`."""
    with failures_named(f"Iteration {scene.iteration}, simulating payoffs"):
        rows = np.repeat(profiles.astype(np.int64), episodes, axis=0)
        payoffs = play(scene.game.get(), scene.population(), rows, seed)
    return vars(Measurements.of_episodes(profiles, episodes, payoffs))


def as_found(game: Game, player: int, strategy: Strategy, oracle: Oracle | None = None) -> Found:
    """A strategy in its stored form, with the name that the game gives it."""
    name = game.strategy_name(player, strategy) if hasattr(game, "strategy_name") else None
    if name is None and isinstance(strategy, str) and strategy == UNIFORM:
        name = UNIFORM
    return Found(player, encode(strategy, oracle), name)


@contextmanager
def failures_named(place: str) -> Iterator[None]:
    """Turn whatever goes wrong into a `RunError` that says where."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error
    except SparringError as error:
        raise RunError(f"{place}: {error}") from error
    except Exception as error:
        cause = printable(f"{type(error).__name__}: {error}{_users_line(error)}")
        raise RunError(f"{place}: {cause}") from error


def _users_line(error: Exception) -> str:
    """The last line that the error passed through outside Sparring and the installed packages."""
    ours = (str(Path(__file__).parents[1]), *map(sysconfig.get_path, ("stdlib", "purelib")))
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(ours)]
    return f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
