"""Seeded random play, by which games are checked, surveyed and compared.

A game comes in three forms: one position with OpenSpiel's methods, a batch of `Episodes`, and the
`Rules` of a search. Each generator yields before it moves on, so that the caller can look.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, count, islice
from typing import Any

import numpy as np

from sparring.core.policy import Actions, Spaces, choose
from sparring.core.protocols import UNIFORM
from sparring.games.episodes import Episodes, Turn
from sparring.games.rules import CHANCE, TERMINAL, Indices, Position, Rules, picked

_LONGEST = 200  # states of one playout in `random_states`


def playout(
    state: Any, pick: Callable[[list[int]], int], luck: random.Random | None = None
) -> Iterator[Any]:
    """The state before each move and at the end. It is one object, which is changed in place.

    `pick` chooses among the legal actions. It also chooses among chance's outcomes, so that rare
    ones are met, unless `luck` is given to draw them by their probabilities.
    """
    yield state
    while not state.is_terminal():
        if state.is_simultaneous_node():
            state.apply_actions([pick(state.legal_actions(i)) for i in range(state.num_players())])
        elif luck and state.current_player() == CHANCE:
            outcomes, chances = zip(*state.chance_outcomes(), strict=True)
            state.apply_action(luck.choices(outcomes, chances)[0])
        else:
            state.apply_action(pick(state.legal_actions()))
        yield state


def random_states(game: Any, states: int, seed: int = 0) -> Iterator[Any]:
    """The first states of a series of playouts of an OpenSpiel game. Fingerprints rest on them."""
    rng = random.Random(seed)

    def pick(actions: list[int]) -> int:  # Python keeps only `random()` the same across versions
        return actions[int(rng.random() * len(actions))] if actions else 0

    def brief_playout(_: int) -> Iterator[Any]:
        # The state after the last is still made, as its draw is part of the series.
        pairs = zip(playout(game.new_initial_state(), pick), range(_LONGEST), strict=False)
        return (state for state, _ in pairs)

    return islice(chain.from_iterable(map(brief_playout, count())), states)


def movers(state: Any) -> list[int]:
    """The players who have a decision to make in an OpenSpiel state."""
    if state.is_simultaneous_node():
        return [player for player in range(state.num_players()) if state.legal_actions(player)]
    return [player] if (player := state.current_player()) >= 0 else []


def random_turns(
    episodes: Episodes, spaces: Sequence[Spaces], rng: np.random.Generator
) -> Iterator[tuple[Sequence[Turn], list[Actions]]]:
    """The turns of each step, with the random actions that are about to be taken."""
    while turns := episodes.turns():
        actions = [choose(UNIFORM, spaces[t.player], t.observations, t.legal, rng) for t in turns]
        yield turns, actions
        episodes.step(actions)


def random_games(
    rules: Rules, positions: list[Position], rng: np.random.Generator
) -> Iterator[tuple[Indices, list[Position], Indices]]:
    """For each move, the games that reach it: their rows, their positions and who is to move.

    Chance has always moved. A game's last position, whose mover is `TERMINAL`, comes once.
    """
    rows = np.arange(len(positions))
    while len(rows):
        positions = past_chance(rules, positions, rng)
        to_move = rules.movers(positions)
        yield rows, positions, to_move
        if len(rows := rows[going := np.flatnonzero(to_move != TERMINAL)]):
            positions = picked(positions, going)
            positions = rules.children(positions, rules.at_random(positions, rng))


def past_chance(
    rules: Rules, positions: list[Position], rng: np.random.Generator
) -> list[Position]:
    """The positions once chance has made its moves."""
    positions = list(positions)
    rows = np.flatnonzero(rules.movers(positions) == CHANCE)
    while len(rows):
        waiting = picked(positions, rows)
        children = rules.children(waiting, rules.drawn(waiting, rng))
        for row, child in zip(rows.tolist(), children, strict=True):
            positions[row] = child
        rows = rows[rules.movers(children) == CHANCE]
    return positions
