"""Writing a run's policy, networks, empirical game and history for other tools."""

import json
import os
import re
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from sparring.api.export_onnx import onnx_files, require_onnx
from sparring.api.export_samples import export_samples, is_of_search
from sparring.api.runs.parts import NotGivenError
from sparring.api.runs.run import read_run
from sparring.core.errors import InputError, printable, quoted
from sparring.core.protocols import Population
from sparring.core.system.files import replacing
from sparring.core.table import PayoffTable
from sparring.core.target import Target
from sparring.formats.write import GAME_SUFFIXES, write_game, write_rows
from sparring.methods.loop.result import RunResult
from sparring.runtime.store.outputs import check_outputs, files_named, never_overwritten, noted

if TYPE_CHECKING:
    from sparring.api.distil import Distillation

File = str | PathLike[str]


@runtime_checkable
class _TabulatesPolicies(Protocol):
    """A game that can list what a target does in every information state."""

    def policy_document(self, population: Population, target: Target) -> dict[str, Any]: ...


def export(
    run: RunResult | File,
    *,
    policy: File | None = None,
    game: Any = None,
    history: File | None = None,
    onnx: File | None = None,
    samples: File | None = None,
    oracle: Any = None,
    method: Any = None,
) -> "Distillation | None":
    """Write a run's policy, networks, empirical game or history, or a search's simulations.

    Args:
        run: A run directory, or a `RunResult`. If the game is your own, give the result of
            `read_run(directory, game=...)`.
        policy: A JSON file for the solution of a game tree, which OpenSpiel can score.
        game: A `.nfg`, `.npy` or `.csv` file for the empirical game. With one ONNX model, it may
            instead be the run's game, if that is your own.
        history: A CSV file for the history, with a row for each iteration.
        onnx: A `.onnx` file for one network that is trained to imitate the solution. Or a folder
            for a model of each strategy that is played, with `mixture.json` and `layout.json`.
        samples: A CSV file for every simulation in the directory of a search, which is then
            given as `run`. It has a row for each strategy that a simulation played.
        oracle: The run's oracle, if it is your own or has your own network.
        method: The run's method, if it is your own or has your own network.

    Returns:
        For one ONNX model, how close it came: its `distance` from the solution's probabilities, and
            its exact `regret` beside the `mixture_regret`, or else its `match`. Otherwise None.

    Raises:
        InputError: If no file is named, the run lacks what is asked for, or a file cannot be
            written. The file of the run's own game is never overwritten.

    Examples:
        In Kuhn poker, the second player calls a bet with the queen a third of the time.

        >>> import json
        >>> from pathlib import Path
        >>> sparring.export(sparring.run("kuhn_poker", solver="nash"), policy="policy.json")
        >>> second = json.loads(Path("policy.json").read_text())["players"][1]
        >>> {action: round(probability, 2) for action, probability in second["1b"].items()}
        {'0': 0.67, '1': 0.33}
    """
    one_model, own = onnx is not None and Path(onnx).suffix.lower() == ".onnx", None
    if one_model and Path(str(game)).suffix.lower() not in GAME_SUFFIXES:
        own, game = game, None  # imitation has to play the game
    paths = [Path(path) for path in (policy, game, history, onnx) if path is not None]
    if samples is not None or is_of_search(run):
        export_samples(run, samples, others=bool(paths))
        return None
    if not paths:
        raise InputError("There is nothing to export. Give --policy, --game, --history or --onnx.")
    if game is not None and Path(game).suffix.lower() not in GAME_SUFFIXES:
        raise InputError(
            "Here --game names the file to which the empirical game is written, and "
            f"{quoted(game)} does not end in one of {', '.join(GAME_SUFFIXES)}. Give a new file, "
            "as in --game empirical.nfg. Only --onnx FILE.onnx takes the run's game again."
        )
    if not isinstance(result := run, RunResult):
        result = read_run(result, game=own, oracle=oracle, method=method)
    _check_paths(paths, result, game)
    document = None if policy is None else _policy(result)
    models, distillation = {}, None
    if onnx is not None:
        require_onnx()
        if one_model:
            from sparring.api.distil import distilled

            models[Path(onnx)], distillation = distilled(result)
        else:
            models = {Path(onnx, name): file for name, file in onnx_files(result).items()}
    _check_paths(paths if one_model else [*models, *paths], result, game)
    for path, contents in models.items():
        _write(contents, path, make_folder=True)
    if game is not None:
        write_game(_table(result), Path(game))
    if policy is not None:
        write_json(document, Path(policy))
    if history is not None:
        _write_history(result, Path(history))
    return distillation


def write_json(document: object, path: Path) -> None:
    """Write a whole file, or leave the old one as it was."""
    _write(json.dumps(document).encode(), path)


def _check_paths(paths: list[Path], result: RunResult, game: File | None) -> None:
    label, files = result.settings["game"], result._files
    try:
        check_outputs(paths, noted(files_named(label)) if files is None else files)
        for path in filter(os.path.isfile, paths) if files is None else ():
            name = re.escape(
                path.resolve().name
            )  # an old run has its paths only as they were typed
            if re.search(rf"""(^|[\s/="']){name}($|[\s,)"'])""", label):
                raise never_overwritten(path, "has the name of the file that holds the game itself")
    except InputError as error:
        if game is None:
            raise
        meaning = "Here --game names a file to write, and not the run's game."
        raise InputError(f"{error} {meaning}") from None


def _table(result: RunResult) -> PayoffTable:
    if not isinstance(game := result.empirical_game, PayoffTable):
        raise InputError(
            "This run keeps its game by the counts of its roles' strategies, and --game writes a "
            "table with an axis for each player. Leave it out, or read result.empirical_game."
        )
    return game


def _policy(result: RunResult) -> dict[str, Any]:
    try:
        game = result.game if result.regret_kind == "exact" else None
    except NotGivenError:
        raise InputError(
            f"A policy needs the run's game, {printable(result.settings['game'])}, which export "
            "cannot be given: here --game names a file to write. In Python, call "
            "sparring.export(sparring.read_run(DIR, game=...), policy=...)."
        ) from None
    if not isinstance(game, _TabulatesPolicies):
        raise InputError(
            f"Only a game tree that can be enumerated has a policy table, and "
            f"{result.settings['game']} is none. Export its networks with --onnx, play it with "
            "sparring.load, or take its mixtures from `sparring resume DIR --json`."
        )
    return game.policy_document(result.population, result.solution)


def _write(contents: bytes, path: Path, *, make_folder: bool = False) -> None:
    try:
        if make_folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            temporary.write_bytes(contents)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", "it names no file")
        shown = printable(str(path))
        raise InputError(f"Cannot write {shown}: {cause}. Choose another path.") from None


def _write_history(result: RunResult, path: Path) -> None:
    rows = []
    added = dict.fromkeys(["steps", "answer_regret"])  # last, so the others keep their places
    for line in result.history:
        row = asdict(line)
        sizes, evaluations = row.pop("population_sizes"), row.pop("evaluations")
        row |= {f"strategies_{player + 1}": size for player, size in enumerate(sizes)}
        row |= {f"regret_of_{name}": regret for name, regret in evaluations.items()}
        del row["choice"]
        against = {f"against_{name}": mean for name, (mean, _) in row.pop("strength").items()}
        learning = row.pop("diagnostics") | against
        added |= dict.fromkeys(learning)
        rows.append(row | learning)
    header = [*dict.fromkeys(key for row in rows for key in row if key not in added), *added]
    write_rows(path, header, [[row.get(key) for key in header] for row in rows])
