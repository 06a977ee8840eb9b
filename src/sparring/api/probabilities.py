"""What a mixture does in one position, whichever library the position comes from."""

from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sparring.api.actor import Actor
from sparring.core.arrays import Floats
from sparring.core.errors import InputError, quoted
from sparring.core.memory import memory_of
from sparring.core.playing import MixturePlayer
from sparring.core.protocols import UNIFORM, Strategy
from sparring.games.advice import has_probabilities
from sparring.games.episodes import Turn
from sparring.games.openspiel.environment import openspiel_game
from sparring.games.openspiel.policies import normalised, on_move
from sparring.games.pettingzoo.masks import MASK
from sparring.games.playouts import random_turns
from sparring.games.state.game import is_of_states

_ONLY = np.zeros(1, int)  # the numbers of a batch of one episode
_STEPS = 200  # of random play, in which to see whether the players take turns in order


class PastChoice(NamedTuple):
    """A player's choice among `moves`. `turn` is None for a state whose past can be replayed."""

    state: Any
    player: int
    moves: list[Any]
    turn: Turn | None


def decision_in(game: Any, state: Any, player: int | None) -> PastChoice:
    """Read a position as `Agent.probabilities` takes it."""
    if is_of_states(game):
        return _of_state(getattr(game, "environment", game), state, player)
    if openspiel_game(game) is not None:
        return _of_openspiel(game, state, player)
    seats, observation = getattr(game, "seats", None), state
    info: Any = None
    if isinstance(state, Turn):
        player, observation, info = state.player, state.observations, state.legal
    elif seats and hasattr(state, "agent_selection"):
        from sparring.games.pettingzoo.table import Agents

        agents, agent = Agents(game.name, seats), state.agent_selection
        player = _mover(None if _is_done(state, agent) else agents.player(agent), player)
        sight = agents.sight(state, player, state.observe(agent), state.infos.get(agent))
        observation, info = sight.observation, sight.legal
    elif hasattr(state, "legal_action_mask"):
        if player is None and _take_turns_in_order(game):
            player = int(state._step_count) % game.players
        if state.terminated:
            _mover(None, player)
        observation, info = state.observation, {MASK: state.legal_action_mask}
    elif isinstance(state, tuple) and len(state) == 2 and isinstance(state[1], Mapping):
        observation, info = state
    if player is None:
        raise InputError("This does not say whose move it is. Call probabilities(state, player).")
    seat: Any = seats and seats[player]
    row, legal = Actor(lambda: UNIFORM, game, player, seat, 0).view(observation, info)
    actions = np.flatnonzero(legal)
    named = seat and not game.spaces[player].continuous
    moves = list(map(_hashable, seat.actions(actions))) if named else actions.tolist()
    return PastChoice(state, player, moves, Turn(player, _ONLY, row[None], legal[None]))


def mixture_probabilities(
    game: Any, decision: PastChoice, strategies: Sequence[Strategy], mixture: Floats
) -> dict[Any, float]:
    """The probability of each of the decision's moves."""
    state, player, moves, turn = decision
    played = [strategies[index] for index in np.flatnonzero(mixture).tolist()]
    if not has_probabilities(game, player, played):
        raise InputError(
            "This player's moves are continuous, or a bot makes some of them, so they have no "
            "probabilities. Draw moves from actor() or bot() instead."
        )
    if turn is None:
        return dict(game.mixed_rule(player, strategies, mixture)(state))
    if hasattr(game, "infostates_like"):
        found = game.infostates_like(player, turn.observations[0], turn.legal[0], state)
        sequences = game.tree.infostate_first[found][:, None] + np.arange(len(moves))
        return normalised(moves, (mixture @ game.plans(player, strategies))[sequences].sum(axis=0))
    if any(map(memory_of, played)):
        raise InputError(
            "This run's networks remember earlier moves, which this position does not hold. Play "
            "the episode with actor() or bot() instead."
        )
    [row] = MixturePlayer(strategies, mixture, game.spaces[player], 1).probabilities(*turn[1:])
    return normalised(moves, row[turn.legal[0]])


def _of_state(game: Any, state: Any, player: int | None) -> PastChoice:
    if not hasattr(state, "current_player"):
        raise InputError(f"{quoted(state)} is no position. Give one, such as a {game.rules.name}.")
    turns = game.episodes_at([state]).turns()
    player = _mover(turns[0].player if turns else None, player)
    moves = [game.rules.move(state, action) for action in np.flatnonzero(turns[0].legal[0])]
    return PastChoice(state, player, moves, turns[0])


def _of_openspiel(game: Any, state: Any, player: int | None) -> PastChoice:
    if not hasattr(state, "full_history"):
        raise InputError(f"{quoted(state)} is no OpenSpiel state. Give a state of the run's game.")
    player = state.current_player() if player is None else player
    moves, turn = on_move(state, player).legal_actions(player), None
    if getattr(game, "samples_its_own_chance", False):
        seen = game.tensors.observations([state], player)
        turn = Turn(player, _ONLY, seen, game.tensors.masks([moves]))
    return PastChoice(state, player, moves, turn)


def _mover(mover: int | None, asked: int | None) -> int:
    if mover is None or asked not in (None, mover):
        who = "No player has a" if asked is None else f"Player {asked} has no"
        raise InputError(f"{who} move in this position. Ask about a player who is to move.")
    return mover


def _is_done(env: Any, agent: Any) -> bool:
    return bool(env.terminations.get(agent, True) or env.truncations[agent])


@lru_cache(maxsize=1)
def _take_turns_in_order(game: Any) -> bool:
    """If so, the count of a Pgx state's steps says who moves. Its ids are dealt at random."""
    steps = random_turns(game.begin(game.batch, 0), game.spaces, np.random.default_rng(0))
    movers = ({turn.player for turn in turns} for turns, _ in islice(steps, _STEPS))
    return all(each == {step % game.players} for step, each in enumerate(movers))


def _hashable(move: Any) -> Hashable:
    """An action of several parts becomes a tuple, and a dictionary a tuple of its items."""
    move = move.tolist() if isinstance(move, np.ndarray | np.generic) else move
    if isinstance(move, Mapping):
        move = tuple(move.items())
    return tuple(map(_hashable, move)) if isinstance(move, list | tuple) else move
