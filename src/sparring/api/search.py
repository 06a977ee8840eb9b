"""`sparring.search`: an equilibrium of a game that is known only through a simulator."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, TypeAlias

from sparring.core.checks import check_count, check_number
from sparring.core.errors import InputError, quoted
from sparring.core.failures import work_begun
from sparring.core.layout import Layout
from sparring.formats.egta import parse_configuration, parse_layout, placed, read_document
from sparring.games.simulator.command import CommandSimulator
from sparring.games.simulator.function import FunctionSimulator
from sparring.games.simulator.replies import ProfileSimulator
from sparring.methods.search.result import SearchResult, SearchStep
from sparring.methods.search.run import run_search
from sparring.methods.search.sample_source import SampleSource
from sparring.runtime.store.search import SearchSetup, open_search
from sparring.runtime.workers.start import check_workers, start_workers

_Path: TypeAlias = str | os.PathLike[str]


def search(
    game: _Path | Mapping[str, Any],
    simulator: str | Sequence[_Path] | Callable[..., Any],
    *,
    samples: int | None = None,
    budget: int | None = None,
    seed: int = 0,
    timeout: float = 600.0,
    send_seed: bool = False,
    workers: int | None = None,
    ray: str | None = None,
    out: _Path | None = None,
    game_changed: bool = False,
    callback: Callable[[SearchStep], None] | None = None,
) -> SearchResult:
    """Find an equilibrium in which the players of each role share a mixture, with error bars.

    Args:
        game: `players`, `strategies` and `configuration`, as a JSON file or a dictionary.
        simulator: A command that speaks the egtaonline protocol, or a function from
            `{role: {strategy: count}}` to `{role: {strategy: payoff}}`. A function also gets
            `configuration` and a seeded `rng`, if it has parameters of those names.
        samples: The most simulations of one profile that go into choosing the solution. At most
            as many again go into its error bars. By default it follows the noise, up to 1,000.
        budget: The most simulations in all, saved ones included.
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
        The mixtures, an interval on their regret, and what the search cost.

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
    listed, configuration = _described(game)
    playing: ProfileSimulator
    if isinstance(simulator, str | Sequence):
        playing = CommandSimulator(simulator, configuration, timeout, send_seed=send_seed)
        if ray is None:
            playing.check_found()
    else:
        playing = FunctionSimulator(simulator, configuration)
    players = dict(zip(listed.roles, listed.role_sizes, strict=True))
    first = {role: names[0] for role, names in zip(listed.roles, listed.strategies, strict=True)}
    setup = SearchSetup(players, configuration, playing.name, first)
    # In order of name, so that rearranging the game file changes nothing that is saved or decided.
    layout = listed.by_name()
    with ExitStack() as stack:
        pool = stack.enter_context(start_workers(workers, ray))
        store = None if out is None else stack.enter_context(open_search(Path(out), setup))
        saved = store.setup if store else setup
        if store and game_changed:
            store.accept(playing.name)
        stack.enter_context(closing(playing))
        source = SampleSource(layout, playing, pool, store, seed)
        start = _start(layout, saved, setup)
        stack.enter_context(work_begun())
        return run_search(source, listed, start, samples=samples, budget=budget, on_step=callback)


def _described(game: _Path | Mapping[str, Any]) -> tuple[Layout, dict[str, Any]]:
    if not isinstance(game, str | os.PathLike | Mapping):
        raise InputError(
            f"The game is {quoted(game)}. Give the path of a JSON file, or a dictionary with "
            '"players" and "strategies".'
        )
    with placed("The game" if isinstance(game, Mapping) else game):
        document = game if isinstance(game, Mapping) else read_document(Path(game))
        return parse_layout(document), parse_configuration(document)


def _start(layout: Layout, saved: SearchSetup, given: SearchSetup) -> list[int]:
    """Where the directory's first search began, so that its steps are retraced at no cost."""
    columns = layout.columns
    return [
        columns.get((role, saved.start[role]), columns[role, given.start[role]])
        for role in layout.roles
    ]
