"""A user's own attack graph, as JSON. docs/reference.md gives the format."""

import os
from collections.abc import Collection, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, TypeAlias

from sparring.core.checks import check_choice, check_count, check_number
from sparring.core.errors import InputError, quoted, unknown_name
from sparring.formats.egta import placed, read_document
from sparring.games.builtin.attack.graph import MOST_ATTACKS, MOST_NODES, Attack, GraphArrays, Node

Entry: TypeAlias = Mapping[str, Any]

_VERSION = 1
_LARGEST_AMOUNT = 1e12
_ATTACK_KEYS = ("attack_cost", "probability")
_PROBABILITIES = ("probability", "false_alarm", "miss")


def read_graph(path: Path) -> GraphArrays:
    """The graph in a file."""
    with placed(path):
        if os.path.exists(path) and not path.is_file():  # noqa: PTH110 (Path.exists can raise)
            raise InputError("It is not a regular file. Give a JSON file of nodes and edges.")
        document = read_document(path, 'Give an object with "nodes" and "edges".')
        _check_keys(document, ("version", "nodes", "edges"))
        check_count("version", document.get("version", _VERSION), _VERSION, _VERSION)
        entries = _named(_listed(document, "nodes", 1, MOST_NODES))
        incoming = _incoming(_listed(document, "edges", 0, MOST_ATTACKS), entries)
        numbers = {name: number for number, name in enumerate(entries)}
        nodes: list[Node] = []
        attacks: list[Attack] = []
        for name, entry in entries.items():
            with placed(f"node {quoted(name)}"):
                _check_keys(entry, ("name", "kind", *Node._fields, *_ATTACK_KEYS))
                nodes.append(Node(*(_number(entry, k, Node._field_defaults) for k in Node._fields)))
                attacks += _attacks(entry, incoming[name], numbers)
        if not any(node.reward or node.penalty for node in nodes):
            raise InputError('No node is a goal. Give at least one a "reward" and a "penalty".')
    return GraphArrays.of(nodes, attacks)


def _listed(document: Entry, key: str, fewest: int, most: int) -> list[Entry]:
    entries = document.get(key, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f'"{key}" is {quoted(entries)}. Give a list of objects.')
    check_count(f"The number of {key}", len(entries), fewest, most)
    return entries


def _named(entries: list[Entry]) -> dict[str, Entry]:
    named: dict[str, Entry] = {}
    for number, entry in enumerate(entries, start=1):
        name = entry.get("name")
        if not isinstance(name, str) or name in named:
            raise InputError(f'Node {number} has no "name" of its own. Give it one, as text.')
        named[name] = entry
    return named


def _incoming(edges: list[Entry], names: Collection[str]) -> dict[str, dict[str, Entry]]:
    """For each node, its edges by the name of the parent."""
    incoming: dict[str, dict[str, Entry]] = {name: {} for name in names}
    for number, edge in enumerate(edges, start=1):
        with placed(f"edge {number}"):
            _check_keys(edge, ("from", "to", *_ATTACK_KEYS))
            parent, child = (_end(edge, key, names) for key in ("from", "to"))
            if parent in incoming[child]:
                raise InputError(f"{quoted(parent)} already leads to {quoted(child)}. Drop one.")
            incoming[child][parent] = edge
    try:
        TopologicalSorter(incoming).prepare()
    except CycleError as error:
        cycle = quoted(" → ".join(error.args[1]), 200)
        raise InputError(f"The edges form a cycle, {cycle}. Remove one of them.") from None
    return incoming


def _end(edge: Entry, key: str, names: Collection[str]) -> str:
    name = edge.get(key)
    if not isinstance(name, str):
        raise InputError(f'"{key}" is not a name. Give the name of a node, as text.')
    if name not in names:
        raise unknown_name("node", name, names, 'List it under "nodes".')
    return name


def _attacks(node: Entry, edges: dict[str, Entry], numbers: dict[str, int]) -> Iterator[Attack]:
    target, kind = numbers[node["name"]], node.get("kind", "or")
    check_choice("kind", kind, ("and", "or"))
    if kind == "and" or not edges:
        for edge in edges.values():
            _refuse_attack_keys(edge, "An AND node is attacked as a whole", "edges to the node")
        yield Attack(target, [numbers[parent] for parent in edges], *_cost_and_probability(node))
        return
    _refuse_attack_keys(node, "An OR node is attacked by an edge", "node to its edges")
    for parent, edge in edges.items():
        with placed(f"edge from {quoted(parent)}"):
            terms = _cost_and_probability(edge)
        yield Attack(target, [numbers[parent]], *terms)


def _cost_and_probability(entry: Entry) -> tuple[float, float]:
    return _number(entry, "attack_cost", {}), _number(entry, "probability", {})


def _refuse_attack_keys(entry: Entry, reason: str, move: str) -> None:
    if any(key in entry for key in _ATTACK_KEYS):
        raise InputError(f'{reason}. Move "attack_cost" and "probability" from the {move}.')


def _number(entry: Entry, key: str, defaults: Mapping[str, float]) -> float:
    if key not in entry and key not in defaults:
        raise InputError(f'"{key}" is missing. Give it a number.')
    value = entry.get(key, defaults.get(key))
    check_number(key, value, high=1 if key in _PROBABILITIES else _LARGEST_AMOUNT)
    return float(value)


def _check_keys(entry: Entry, known: Collection[str]) -> None:
    for key in entry:
        if key not in known:
            raise unknown_name("key", key, known, f"The keys are {', '.join(known)}.")
