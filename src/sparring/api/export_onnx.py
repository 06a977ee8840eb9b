"""A run's solution as a folder of ONNX models."""

import importlib.util
import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sparring.core.errors import InputError, printable
from sparring.core.policy import Spaces, is_uniform
from sparring.core.protocols import Strategy
from sparring.games.rows import Layout, layout_of, plain_layout
from sparring.learning.lookahead.policy import PatternPolicy
from sparring.learning.policy import NetworkPolicy
from sparring.methods.loop.result import RunResult
from sparring.runtime.store.database import Database


def require_onnx() -> None:
    """Say how to install ONNX, if it is missing."""
    if importlib.util.find_spec("onnx") is None:
        raise InputError("ONNX is not installed. Add it with: pip install 'sparring[onnx]'")


def onnx_files(result: RunResult) -> dict[str, bytes]:
    """By file name, a model for each strategy that is played, the layout, and last the mix."""
    played = [np.flatnonzero(mixture).tolist() for mixture in result.mixtures]
    files: dict[str, bytes] = {}
    document: dict[str, Any] = {"players": [[] for _ in played]}
    for player, indices in enumerate(played):
        for index in indices:
            file = f"player{player + 1}-strategy{index}.onnx"
            files[file] = _model(result, player, index)
            name, weight = result.strategies[player][index], float(result.mixtures[player][index])
            document["players"][player].append(
                {"strategy": name, "probability": weight, "file": file}
            )
    if result.joint is not None:
        document["joint"] = result.joint[np.ix_(*played)].tolist()
    files["layout.json"] = json.dumps({"players": _layout(result)}, indent=2).encode()
    return files | {"mixture.json": json.dumps(document, indent=2).encode()}


def _model(result: RunResult, player: int, index: int) -> bytes:
    from sparring.learning.lookahead.onnx import pattern_model
    from sparring.learning.onnx import network_model, uniform_model

    own = result.population[player]
    if isinstance(own[index], NetworkPolicy):
        return network_model(own[index])
    if isinstance(own[index], PatternPolicy):
        return pattern_model(own[index])
    if is_uniform(own[index]) and (spaces := _spaces(own)):
        return uniform_model(spaces)
    raise InputError(
        f"Player {player + 1}'s strategy {printable(result.strategies[player][index])} is not a "
        "network that Sparring trained, so it has no ONNX model. Write a tree's solution with "
        "--policy, or train networks with --method league."
    )


def _layout(result: RunResult) -> Layout:
    """A game of the user's own need not be given, as the run has kept its layout."""
    with suppress(InputError, AttributeError):
        return layout_of(result.game)
    if result.directory is not None:
        with Database.open(result.directory) as database:
            if kept := database.get("setup", "layout"):
                return list(kept["players"])
    return [plain_layout(spaces) if spaces else {} for spaces in map(_spaces, result.population)]


def _spaces(strategies: Sequence[Strategy]) -> Spaces | None:
    """Those of the player's networks, so that the game need not be loaded."""
    for each in strategies:
        if isinstance(each, NetworkPolicy | PatternPolicy):
            return each.model.spaces if isinstance(each, NetworkPolicy) else each.spaces
    return None
