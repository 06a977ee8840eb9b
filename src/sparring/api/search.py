"""`sparring.search`: the equilibria of a game that is known only through a simulator."""

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from sparring.core.checks import check_count, check_number
from sparring.core.errors import InputError, printable, quoted
from sparring.core.failures import work_begun
from sparring.core.families import Family, families_in, member_of
from sparring.core.layout import Layout
from sparring.empirical.simulations import Simulations
from sparring.formats.egta import parse_configuration, parse_layout, placed, read_document
from sparring.games.simulator.command import CommandSimulator
from sparring.games.simulator.function import FunctionSimulator
from sparring.games.simulator.replies import ProfileSimulator
from sparring.methods.search.result import SearchResult, SearchStep, joined_sweep
from sparring.methods.search.run import run_search
from sparring.methods.search.tuning import run_tuning
from sparring.runtime.store.search import SearchSetup, folder_of, open_search
from sparring.runtime.workers.start import check_workers, start_workers

_Path: TypeAlias = str | os.PathLike[str]


def search(
    game: _Path | Mapping[str, Any],
    simulator: str | Sequence[_Path] | Callable[..., Any],
    *,
    samples: int | None = None,
    budget: int | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    seed: int = 0,
    timeout: float = 600.0,
    send_seed: bool = False,
    workers: int | None = None,
    ray: str | None = None,
    out: _Path | None = None,
    game_changed: bool = False,
    callback: Callable[[SearchStep], None] | None = None,
) -> SearchResult:
    """Find the equilibria in which the players of each role share a mixture, with error bars.

    Args:
        game: `players`, `strategies` and `configuration`, as a JSON file or a dictionary. A
            strategy with ranges in braces, such as `shade_{0.5..1.0}`, is a family to be tuned.
        simulator: A command that speaks the egtaonline protocol, or a function from
            `{role: {strategy: count}}` to `{role: {strategy: payoff}}`. A function also gets
            `configuration` and a seeded `rng`, if it has parameters of those names.
        samples: The most simulations of one profile that go into choosing the solution. At most
            as many again go into its error bars. By default it follows the noise, up to 1,000.
        budget: The most simulations in all, saved ones included. Without one, the search ends
            once more simulations would tell little.
        sweep: A key of the configuration and its values, such as `{"fee": [0, 1, 2]}`. The game is
            searched at each value, and they share the budget.
        seed: Decides which opponents are drawn, and the simulator's seeds.
        timeout: The seconds that a command may take over one simulation.
        send_seed: Add a `"seed"` to each line that a command is sent.
        workers: The number of local processes, each with its own copy of the simulator.
        ray: The address of a Ray cluster on which to simulate instead.
        out: A directory that keeps every simulation. Only a few are run again, to see that the
            simulator still pays what it did.
        game_changed: Keep the simulations in `out`, though the simulator has been mended or moved.
        callback: Called with each candidate, before it is put to the test.

    Returns:
        Each equilibrium with its regret and outcomes, and what the search cost.

    Raises:
        InputError: If the game or an option is refused, or the simulator cannot start.
        RunError: If the simulator fails. What was simulated stays in `out`.

    Examples:
        >>> def commute(assignment):
        ...     minutes = {"bridge": 10, "tunnel": 16}
        ...     cars = assignment["drivers"]
        ...     return {"drivers": {road: -minutes[road] - 2 * cars[road] for road in cars}}
        >>> game = {"players": {"drivers": 10}, "strategies": {"drivers": ["bridge", "tunnel"]}}
        >>> result = sparring.search(game, commute, samples=1)
        >>> round(result.mixtures["drivers"]["bridge"], 2), result.confirmed
        (0.67, True)
    """
    check_count("seed", seed)
    check_number("timeout", timeout, above=True)
    for name, limit in {"samples": samples, "budget": budget}.items():
        if limit is not None:
            check_count(name, limit, 1)
    check_workers(workers, ray)
    listed, families, configuration = _described(game)
    tuned = any(family.box for own in families.values() for family in own)
    run = run_tuning if tuned else run_search
    key, values = _swept(sweep, configuration, budget)
    configurations = [configuration | {key: value} for value in values] if key else [configuration]
    players = dict(zip(listed.roles, listed.role_sizes, strict=True))

    def simulator_for(configuration: dict[str, Any]) -> ProfileSimulator:
        if not isinstance(simulator, str | Sequence):
            return FunctionSimulator(simulator, configuration, families if tuned else None)
        command = CommandSimulator(simulator, configuration, timeout, send_seed=send_seed)
        if ray is None:
            command.check_found()
        return command

    def is_listed(role: str, name: str) -> bool:
        return (role, name) in listed.columns or member_of(families[role], name) is not None

    def opened(directory: Path | None, setup: SearchSetup) -> AbstractContextManager[Any]:
        return nullcontext() if directory is None else open_search(directory, setup)

    directory = None if out is None else Path(out)
    unswept = {name: value for name, value in configuration.items() if name != key}
    name = simulator_for(configuration).name
    results: list[SearchResult] = []
    with (
        start_workers(workers, ray) as pool,
        opened(directory, SearchSetup(players, unswept, name)) as main,
    ):
        for place, each in enumerate(configurations):
            setup = SearchSetup(players, each, name)
            own = opened(directory and folder_of(directory, each[key]), setup) if key else None
            with own or nullcontext(main) as store, closing(simulator_for(each)) as playing:
                if store and game_changed:
                    store.accept(name)
                spent = sum(result.simulations for result in results)
                share = budget and (budget - spent) // (len(configurations) - place)
                simulations = Simulations(playing, pool, store, seed, share)
                simulations.refuse_changed_simulator(is_listed)
                starts = results[-1].equilibria if results else ()
                with work_begun():
                    results.append(run(simulations, listed, samples, share, callback, starts))
        result = joined_sweep(key, values, results) if key else results[0]
        if main:
            main.conclude(result.to_json())
    return result


def _swept(
    sweep: Mapping[str, Iterable[Any]] | None, configuration: dict[str, Any], budget: int | None
) -> tuple[str, list[Any]]:
    """The key and its values, or no key."""
    if sweep is None:
        return "", []
    if not isinstance(sweep, Mapping) or len(sweep) != 1:
        raise InputError(f'sweep is {quoted(sweep)}. Give one key, as in {{"fee": [0, 1, 2]}}.')
    [(key, given)] = sweep.items()
    if key not in configuration:
        raise InputError(
            f"The game's configuration has no key {quoted(key)} to sweep. Add it there, or choose "
            f"among its keys: {printable(', '.join(configuration)) or 'it has none'}."
        )
    try:
        listed = [] if isinstance(given, str | Mapping) else list(given)
        values = json.loads(json.dumps(listed, default=np.generic.item, allow_nan=False))
    except (TypeError, ValueError):
        values = []
    if not values or len({json.dumps(value) for value in values}) < len(values):
        raise InputError(f"The sweep's values are {quoted(given)}. Give different JSON values.")
    if budget is not None and budget < len(values):
        raise InputError(f"A budget of {budget} cannot cover {len(values)} values. Raise it.")
    return key, values


def _described(
    game: _Path | Mapping[str, Any],
) -> tuple[Layout, dict[str, list[Family]], dict[str, Any]]:
    if not isinstance(game, str | os.PathLike | Mapping):
        raise InputError(
            f"The game is {quoted(game)}. Give the path of a JSON file, or a dictionary with "
            '"players" and "strategies".'
        )
    with placed("The game" if isinstance(game, Mapping) else game):
        document = game if isinstance(game, Mapping) else read_document(Path(game))
        listed = parse_layout(document)
        families = dict(zip(listed.roles, map(families_in, listed.strategies), strict=True))
        return listed, families, parse_configuration(document)
