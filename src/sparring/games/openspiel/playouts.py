"""Seeded random play, by which to compare two games, or two ways of reading one."""

import random
from collections.abc import Iterator
from itertools import islice
from typing import Any

import pyspiel

_LONGEST = 200


def samples_its_own_chance(game: Any) -> bool:
    """Whether the game draws its chance outcomes itself, rather than list them."""
    return bool(game.get_type().chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC)


def random_states(game: Any, count: int, seed: int = 0) -> Iterator[Any]:
    """The first `count` states of a series of playouts, each good until the next is asked for."""
    return islice(_playouts(game, random.Random(seed)), count)


def movers(state: Any) -> list[int]:
    """The players who have a decision to make."""
    if state.is_simultaneous_node():
        return [player for player in range(state.num_players()) if state.legal_actions(player)]
    return [player] if (player := state.current_player()) >= 0 else []


def _playouts(game: Any, rng: random.Random) -> Iterator[Any]:
    def any_of(actions: list[int]) -> int:  # Python keeps only `random()` the same across versions
        return actions[int(rng.random() * len(actions))] if actions else 0

    players = range(game.num_players())
    while True:
        state = game.new_initial_state()
        for _ in range(_LONGEST):
            yield state
            if state.is_terminal():
                break
            if state.is_simultaneous_node():
                state.apply_actions([any_of(state.legal_actions(player)) for player in players])
            else:
                state.apply_action(any_of(state.legal_actions()))
