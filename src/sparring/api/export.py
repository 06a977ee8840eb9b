"""Writing a run's policy, empirical game and history for other tools."""

import json
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sparring.api.run import read_run
from sparring.core.errors import InputError
from sparring.formats.write import write_game, write_rows
from sparring.loop.result import RunResult
from sparring.store.database import FILE_NAME
from sparring.system.files import replacing

File = str | PathLike[str]


def export(
    run: RunResult | File,
    *,
    policy: File | None = None,
    game: File | None = None,
    history: File | None = None,
) -> None:
    """Write the named files from a result or a run directory.

    `policy` is JSON that OpenSpiel can score, `game` the payoff table among the strategies found
    (`.nfg`, `.npy` or `.csv`), and `history` a CSV file with a row an iteration.
    """
    paths = [Path(path) for path in (policy, game, history) if path is not None]
    if not paths:
        raise InputError("There is nothing to export. Give --policy, --game or --history.")
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("Two exports would go to the same file. Give each a name of its own.")
    if any(path.name == FILE_NAME for path in paths):
        raise InputError(f"{FILE_NAME} is where a run is kept. Export to another name.")
    result = run if isinstance(run, RunResult) else read_run(run)
    document = None if policy is None else _policy(result)
    if game is not None:
        write_game(result.empirical_game, Path(game))
    if policy is not None:
        write_json(document, Path(policy))
    if history is not None:
        _write_history(result, Path(history))


def _policy(result: RunResult) -> dict[str, Any]:
    from sparring.games.tree.game import TreeGame
    from sparring.games.tree.policy import policy_document, policy_tables

    if result.regret_kind != "exact" or not isinstance(game := result.game, TreeGame):
        raise InputError(
            f"Only a game tree that can be enumerated has a policy table, and "
            f"{result.settings['game']} is none. Play the solution with sparring.load, or take its "
            "mixtures from `sparring resume DIR --json`."
        )
    plans = [game.plans(player, own) for player, own in enumerate(result.population)]
    if result.joint is None:
        mixed = [mix @ own for mix, own in zip(result.mixtures, plans, strict=True)]
        return policy_document(game, mixed)
    played = [np.flatnonzero(mixture) for mixture in result.mixtures]
    return {
        "game": str(game.spiel),
        "strategies": [policy_tables(game, i, plans[i][kept]) for i, kept in enumerate(played)],
        "joint": result.joint[np.ix_(*played)].tolist(),
    }


def write_json(document: object, path: Path) -> None:
    """Write a whole file, or leave the old one as it was."""
    try:
        with replacing(path) as temporary:
            temporary.write_text(json.dumps(document), encoding="utf-8")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", "it names no file")
        raise InputError(f"Cannot write {path}: {cause}. Choose another path.") from None


def _write_history(result: RunResult, path: Path) -> None:
    rows = []
    for line in result.history:
        row = asdict(line)
        sizes, evaluations = row.pop("population_sizes"), row.pop("evaluations")
        row |= {f"strategies_{player + 1}": size for player, size in enumerate(sizes)}
        rows.append(row | {f"regret_of_{name}": regret for name, regret in evaluations.items()})
    write_rows(path, list(rows[0]), [list(row.values()) for row in rows])
