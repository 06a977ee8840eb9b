"""A board game as a symmetric matrix among its agents, after Czarnecki et al. (2020)."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice, zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Arrays, Ints
from sparring.core.checks import check_choice, check_count
from sparring.core.errors import InputError, quoted
from sparring.core.seeds import derive_seed
from sparring.core.system import activity
from sparring.core.system.cache import cached
from sparring.core.table import PayoffTable
from sparring.formats.options import ReadOptions
from sparring.formats.read import read_game
from sparring.games.builtin.boards import rules
from sparring.games.builtin.boards.agents import LOSER, MCTS, SEARCH, play_games

_VERSION = 1  # of the rules, the agents and their order
_KIND_NAMES = {SEARCH: "search", LOSER: "loser", MCTS: "mcts"}
_TRIES_A_STRATEGY = 20


class _Board(NamedTuple):
    rules: int
    deepest: int
    playouts: tuple[int, ...]
    published_as: str  # its key in Czarnecki et al.'s file


class _BoardPlayer(NamedTuple):
    name: str
    row: tuple[int, int, int]  # as `play_games` takes it


_PLAYOUTS = (10, 30, 100, 300, 1000)
_BOARDS = {
    "hex": _Board(rules.HEX, 9, _PLAYOUTS, "hex(board_size=3)"),
    "connect_four": _Board(rules.CONNECT_FOUR, 6, _PLAYOUTS, "connect_four"),
    "misere_tic_tac_toe": _Board(
        rules.MISERE_TIC_TAC_TOE, 9, _PLAYOUTS, "misere(game=tic_tac_toe())"
    ),
    "go": _Board(rules.GO, 6, _PLAYOUTS[:-1], "go(board_size=4,komi=6.5)"),
}


def population(
    game: str = "hex", size: int = 300, seed: int = 0, file: str | Path | None = None
) -> PayoffTable:
    """Graded agents for hex, connect_four, misere_tic_tac_toe or go, as a zero-sum matrix.

    A payoff is the mean of one game from each seat. No two of the `size` strategies have the same
    payoffs. If `file` is given, Czarnecki et al.'s own matrix is taken from it instead.
    """
    check_choice("game", game, _BOARDS)
    check_count("size", size, 2, 5000)
    check_count("seed", seed)
    if file is not None:
        return _published(Path(str(file)), _BOARDS[game].published_as)
    key = f"{_VERSION} {game} {size} {seed}"
    built = cached("population", key, lambda: _build(game, size, seed))
    names = built["names"].tolist()
    return PayoffTable(built["leads"] / 2, [names, names])


def _published(path: Path, key: str) -> PayoffTable:
    try:
        table = read_game([path], ReadOptions(key=key)).game
        if not isinstance(table, PayoffTable):
            raise InputError("It is a role-symmetric game")
    except InputError as error:
        cause = str(error).partition(". ")[0]  # its way out speaks of --key
        raise InputError(
            f"{cause}. Give a pickle or .npz file that holds a matrix named {quoted(key)}, as "
            "Czarnecki et al.'s spinning_top_payoffs.pkl does."
        ) from None
    return table


def _build(game: str, size: int, seed: int) -> Arrays:
    """Fill the places that are free, drop the duplicates, and go on until there are none."""
    board = _BOARDS[game]
    candidates = islice(_candidates(board, seed), _TRIES_A_STRATEGY * size)
    agents: list[_BoardPlayer] = []
    leads: Ints = np.zeros((0, 0), np.int8)
    while len(agents) < size:
        agents += islice(candidates, size - len(agents))
        if len(agents) < size:
            raise InputError(f"Only {len(leads)} agents for {game} differ. Give a smaller size.")
        leads = _extended(leads, game, np.array([agent.row for agent in agents]))
        kept = np.sort(np.unique(leads, axis=0, return_index=True)[1])
        agents, leads = [agents[index] for index in kept], leads[np.ix_(kept, kept)]
    return {"leads": leads, "names": np.array([agent.name for agent in agents])}


def _candidates(board: _Board, seed: int) -> Iterator[_BoardPlayer]:
    """Every grade in turn, again and again with new seeds. Depth 0 moves at random."""
    searchers = [(SEARCH, depth) for depth in range(board.deepest + 1)]
    losers = [(LOSER, depth) for depth in range(1, board.deepest + 1)]
    samplers = [(MCTS, playouts) for playouts in board.playouts]
    grades = [grade for tier in zip_longest(searchers, losers, samplers) for grade in tier if grade]
    for number in count(1):
        for kind, strength in grades:
            name = f"{_KIND_NAMES[kind]}{strength}-{number}"
            yield _BoardPlayer(name, (kind, strength, derive_seed(seed, "agent", name)))


def _extended(known: Ints, game: str, agents: Ints) -> Ints:
    """Each agent's wins less its losses in two games with each other, given those of the first."""
    size, code = len(agents), _BOARDS[game].rules

    def against_earlier(index: int) -> Ints:
        own, earlier = np.tile(agents[index], (index, 1)), agents[:index]
        return play_games(code, own, earlier) - play_games(code, earlier, own)

    leads = np.pad(known, (0, size - len(known)))
    new = range(len(known), size)
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        for index, row in zip(new, threads.map(against_earlier, new), strict=True):
            leads[index, :index], leads[:index, index] = row, -row
            activity.report(f"Playing {size} agents at {game}", (index + 1) ** 2, size**2)
    return leads
