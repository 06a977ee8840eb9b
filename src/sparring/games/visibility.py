"""Whether a player sees another's move, in a game that hides something.

It does if each other legal move would have left it with another view. That alone could be an
accident of the hidden cards, so the same must always hold in random play: for that move, or else
at that step of an episode, as in Hearts, where a card is first passed unseen and later played.
"""

import random
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sparring.core.policy import Actions
from sparring.games.environment import Environment
from sparring.games.episodes import SituatedEpisodes, Turn
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.playouts import playout, random_turns
from sparring.games.rules import CHANCE

_MOST_EPISODES, _MOST_TRIES = 200, 6000  # of the survey, in which each legal move is tried
_ENOUGH = 3  # times that a move or a step must have been seen
_OPEN_SHARE = 0.25  # of the decisions, below which steps may seem open only by luck


class _Survey(NamedTuple):
    """What random play has shown of the others' moves."""

    open_moves: set[int]
    open_steps: set[int]
    steps_seen: set[int]  # at which a move that had alternatives was seen at least once


def sees_move(
    game: Environment,
    player: int,
    batch: SituatedEpisodes,
    step: int,
    turn: Turn,
    moves: Mapping[int, Actions],
) -> bool:
    """For a turn of a batch's only episode, before the step that makes all of these moves."""
    if not (views := _views_after(batch, game.players, player, turn, moves, step)):
        return False
    action, survey = int(moves[turn.player][0]), _survey(game, player)
    stands_out = action in views and list(views.values()).count(views[action]) == 1
    usual = action in survey.open_moves or step in survey.open_steps
    return stands_out and usual and (int(turn.legal.sum()) > 1 or step in survey.steps_seen)


@lru_cache(maxsize=1)
def _survey(game: Environment, player: int) -> _Survey:
    by_move, by_step = Counter[int](), Counter[int]()  # the times that each was seen
    behind = defaultdict[Hashable, set[tuple[int, int]]](set)  # the steps and moves behind a view
    rng, tries, decisions = np.random.default_rng(0), 0, 0
    for seed in range(_MOST_EPISODES):
        batch: Any = game.begin(1, seed)
        history = 0
        for step, (turns, actions) in enumerate(random_turns(batch, game.spaces, rng)):
            moves = {turn.player: chosen for turn, chosen in zip(turns, actions, strict=True)}
            own = moves[player].tobytes() if player in moves else None
            history = hash((history, _view(batch, batch.position(0), game.players, player), own))
            for turn in (turn for turn in turns if turn.player != player):
                views = _views_after(batch, game.players, player, turn, moves, rng.integers(2**31))
                for action, view in views.items():
                    behind[history, turn.player, view].add((step, action))
                if views and turn.legal.sum() > 1:
                    by_move.update(list(views))
                    by_step[step] += 1
                tries, decisions = tries + turn.legal.sum(), decisions + 1
            if tries > _MOST_TRIES:
                break
        if tries > _MOST_TRIES:
            break
    hidden = [pair for alike in behind.values() if len(alike) > 1 for pair in alike]
    open_moves = {move for move in by_move if by_move[move] >= _ENOUGH} - {x for _, x in hidden}
    open_steps = {step for step in by_step if by_step[step] >= _ENOUGH} - {x for x, _ in hidden}
    plenty = sum(by_step[step] for step in open_steps) >= _OPEN_SHARE * decisions
    return _Survey(open_moves, open_steps if plenty else set(), set(by_step))


def _views_after(
    batch: SituatedEpisodes,
    players: int,
    player: int,
    turn: Turn,
    moves: Mapping[int, Actions],
    seed: Any,
) -> dict[int, Hashable]:
    """The player's view after each legal move that leaves it one, all with the same luck."""
    if (position := batch.position(0)) is None:
        return {}
    joint = [int(moves[mover][0]) if mover in moves else 0 for mover in range(players)]

    def after(action: int) -> Hashable:
        luck, joint[turn.player] = random.Random(int(seed)), action
        with foreign("that is played", "game"), seeded_globals(luck):
            child = position.clone()
            if child.is_simultaneous_node():
                child.apply_actions(joint)
            else:
                child.apply_action(action)
            next(each for each in playout(child, min, luck) if each.current_player() != CHANCE)
        return _view(batch, child, players, player)

    legal = np.flatnonzero(turn.legal[0]).tolist()
    views = {action: after(action) for action in legal}
    if after(legal[0]) != views[legal[0]]:  # by luck that no seed controls
        return {}
    return {action: view for action, view in views.items() if view is not None}


def _view(batch: SituatedEpisodes, position: Any, players: int, player: int) -> Hashable:
    """None if the game gives the player no view of its own here."""
    with suppress(Exception), foreign("that is played", "game"):  # it need not, at the end
        over, seen = position.is_terminal(), batch.observation_in(position, player)
        if not over and (position.is_simultaneous_node() or position.current_player() == player):
            return hash((seen, batch.text_in(position, player), "to move"))
        # Some games describe the mover, whichever player they are asked about.
        read = batch.observation_in if seen else batch.text_in
        views = [read(position, each) for each in range(players)]
        if views.count(views[player]) < players:
            end = (batch.text_in(position, player), position.returns()[player]) if over else None
            return hash((views[player], end))
    return None
