"""Checking a new game in seeded random play, before anything is trained on it.

What steers training is found in a fixed amount of play, so that it is the same on every machine. A
quick game is then searched further for faults.
"""

import logging
import random
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import InputError, RunError, quoted
from sparring.games.contents import generators_in, mentions_random
from sparring.games.foreign import foreign, seeded_globals, watching_draws
from sparring.games.playouts import playout
from sparring.games.state.protocol import CHANCE
from sparring.games.state.reading import Behaviour, StateClass, copy_of
from sparring.games.state.seeds import check_seeds

_EPISODES, _MOVES = 50, 1500  # either is enough
_LEAST_EPISODES = 6
_MOST_MOVES = 10_000  # in a quick game
_COPIED_MOVES = 200
FOLDED_FROM = 10_000  # moves of the game
_ROOM = 8  # actions for each move that random play meets, and 256 at least
_SECONDS = 1.0
_LEAST_ALIKE = 200  # episodes with the same payoffs, for which a game is refused


class _Look(NamedTuple):
    """All that Sparring reads in a position."""

    mover: int | None
    seen: bytes
    choices: list[Any]
    payoffs: list[float]


def checked_rules(make: Callable[[], Any], name: str) -> StateClass:
    """The rules of the game whose first positions `make` gives. What is wrong is an InputError."""
    try:
        with foreign(quoted(name), "game"), seeded_globals(random.Random(0)):
            rules = StateClass.of(make, make())
            _check_moves_are_in_place(rules)
            rules.folded_to = _fold(rules)
            rules.findings = _findings(rules)
            check_seeds(rules, _episode)
            for player in range(rules.players):  # one who never moved has no shape yet
                rules.shapes.setdefault(player, next(iter(rules.shapes.values()), (0,)))
    except RunError as error:
        raise InputError(str(error)) from error
    return rules


def check_that_payoffs_vary(rules: StateClass) -> None:
    """Refuse a game in which many random episodes all reach, and end with, the same payoffs."""
    first, began, episodes = None, time.process_time(), 0
    with foreign(quoted(rules.name), "game"), seeded_globals(random.Random(0)):
        while episodes < 100 * _LEAST_ALIKE and time.process_time() - began < _SECONDS:
            earned = [look.payoffs for look in _episode(rules, episodes)]
            if (outcome := (max(earned), earned[-1])) != (first := first or outcome):
                return
            episodes += 1
    if episodes >= _LEAST_ALIKE:
        raise never_vary(rules, f"{episodes:,} games of random play", earned[-1])


def never_vary(rules: StateClass, games: str, payoffs: object) -> InputError:
    return InputError(
        f"The payoffs of {rules.name} never vary: returns() was {payoffs} at the end of all "
        f"{games}, so there is nothing to learn. Check that it gives the result of a finished "
        "game. If wins are very rare, reward progress too."
    )


def _fold(rules: StateClass) -> int | None:
    """Fewer actions, where random play meets few of many moves. Those few are best kept apart."""
    if len(rules.moves) <= FOLDED_FROM or not getattr(rules.make(), "fold_actions", True):
        return None
    looks = (look for seed in range(_MOVES) for look in _episode(rules, seed))
    met: set[int] = set()
    for look in islice(looks, _MOVES):
        met.update(look.choices if look.mover != CHANCE else ())
        if 4 * _ROOM * len(met) > len(rules.moves):
            return None
    least, places = max(_ROOM * len(met), 256), np.array(list(met), int)
    return max(range(least, least + 64), key=lambda actions: len(np.unique(places % actions)))


def _findings(rules: StateClass) -> Behaviour:
    traces: list[list[_Look]] = []
    draws, moves, began, surely_played = False, 0, time.monotonic(), 0
    while not surely_played or (moves < _MOST_MOVES and time.monotonic() - began < _SECONDS / 4):
        trace, drew = _trace(rules, len(traces))
        traces.append(trace)
        draws, moves = draws or drew, moves + len(trace)
        if len(traces) == 1:
            _check_first_positions_are_apart(rules, trace[0])
        enough = len(traces) >= (_LEAST_EPISODES if moves >= _MOVES else _EPISODES)
        surely_played = surely_played or (len(traces) if enough else 0)
    tried = traces[: max(1, _COPIED_MOVES // len(traces[0]))][:surely_played]
    repeats = all(_trace(rules, seed)[0] == trace for seed, trace in enumerate(tried))
    if not repeats:
        logging.getLogger("sparring").warning(
            "%s plays differently under the same seed, so runs will not repeat. Draw from `random` "
            "or `numpy.random`, which Sparring seeds, or list the chance_outcomes().",
            rules.name,
        )
    first = rules.make()
    draws = draws or not repeats or bool(generators_in(first))
    copies = _can_be_copied(first)
    if copies and repeats:
        for seed, trace in enumerate(tried):
            _check_copies(rules, seed, trace)
    constant_sum = _has_a_constant_sum(np.array([t[-1].payoffs for t in traces[:surely_played]]))
    found = Behaviour(draws, draws or mentions_random(first), repeats, copies)
    return replace(found, constant_sum=bool(getattr(first, "constant_sum", constant_sum)))


def _has_a_constant_sum(payoffs: Floats) -> bool:
    """A sum of zero is seldom chance. Another may be broken by a rare draw, so it needs more."""
    sums, rounding = payoffs.sum(axis=1), 1e-9 * np.abs(payoffs).max()
    enough = len(sums) >= (_LEAST_EPISODES if abs(sums[0]) <= rounding else _EPISODES)
    return bool(enough and np.ptp(payoffs, axis=0).any() and np.ptp(sums) <= rounding)


def _trace(rules: StateClass, seed: int) -> tuple[list[_Look], bool]:
    """One episode, and whether it drew from a global generator."""
    with watching_draws(seed) as drew:
        return list(_episode(rules, seed)), drew()


def _episode(
    rules: StateClass, seed: int, swap: Callable[[Any], Any] = lambda state: state
) -> Iterator[_Look]:
    """Each position of a random episode. `swap` may replace one before its move is made."""
    rng = random.Random(seed)
    for moves, position in enumerate(playout(rules.first_position(), rng.choice, rng)):
        yield (look := _look(rules, position.state))
        if look.mover is None:
            return
        if moves == rules.step_limit:
            raise rules.endless()
        position.state = swap(position.state)


def _check_moves_are_in_place(rules: StateClass) -> None:
    position = rules.position(state := rules.make())
    if (look := _look(rules, state)).mover is None:
        return
    returned = state.apply_action(position.move(position.legal_actions()[0]))
    if type(returned) is type(state) and returned is not state and _look(rules, state) == look:
        raise rules.fault(
            "apply_action() returned a new position, and left its own as it was",
            "Change the position in place",
        )


def _look(rules: StateClass, state: Any) -> _Look:
    payoffs = rules.payoffs(state)
    if state.is_terminal():
        return _Look(None, b"", [], payoffs)
    if (mover := rules.mover(state)) == CHANCE:
        return _Look(mover, b"", [chance for _, chance in rules.outcomes(state)], payoffs)
    seen = rules.row(state.observation(mover), mover).tobytes()
    return _Look(mover, seen, rules.numbered(state.legal_actions()), payoffs)


def _check_first_positions_are_apart(rules: StateClass, first: _Look) -> None:
    """Play one episode beside another first position, which must stay as it is."""
    bystander = rules.make()
    before = _look(rules, bystander)
    moved = (_look(rules, bystander) != before for _ in _episode(rules, 1))
    if any(islice(moved, _COPIED_MOVES)) or (before.mover is None and first.mover is not None):
        raise InputError(
            f"Two games of {rules.name} share state: a move in one changed the other. Make a new "
            "position in each call, and make its lists and arrays in __init__, not in the class."
        )


def _can_be_copied(state: Any) -> bool:
    if hasattr(state, "clone"):
        return True
    with suppress(Exception):
        return copy_of(state) is not None
    return False


def _check_copies(rules: StateClass, seed: int, trace: list[_Look]) -> None:
    """Play the episode again while moves are tried on copies, and then on copies alone."""
    rng, first = random.Random(0), rules.make()
    if not isinstance(copied := copy_of(first), type(first)):
        raise rules.fault(f"clone() gave {quoted(copied)}", "Return a copy of the position")

    def try_a_move(state: Any) -> Any:
        with seeded_globals(rng), suppress(Exception):  # a broken copy is the second test's to find
            position = rules.position(state)
            position.child(rng.choice(position.legal_actions()))
        return state

    def plays_the_same(swap: Callable[[Any], Any]) -> bool:
        with suppress(Exception), seeded_globals(random.Random(seed)):
            return list(islice(_episode(rules, seed, swap), _COPIED_MOVES)) == trace[:_COPIED_MOVES]
        return False

    way = "clone()" if hasattr(first, "clone") else "a deep copy"
    if not plays_the_same(try_a_move):
        raise InputError(
            f"A copy of {rules.name} shares state with its original: a move on {way} changed both. "
            "Copy every list, array and object that a move changes."
        )
    if not plays_the_same(copy_of):
        raise InputError(
            f"A copy of {rules.name} plays differently from its original: {way} loses something. "
            "Copy every attribute."
        )
