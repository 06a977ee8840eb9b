"""Episodes as all the seats lived them together, turn by turn."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.policy import Float32Array, Spaces
from sparring.games.episodes import Episodes
from sparring.learning.habits import Habits
from sparring.learning.model import Model
from sparring.learning.seats import Choice, Seat


class Decisions(NamedTuple):
    """One player's decisions in one turn."""

    player: int
    episodes: Ints
    legal: Bools
    choice: Choice
    contexts: Float32Array  # what the critic is shown
    weights: Float32Array  # which undo the other players' exploration so far
    earned: Floats  # (rows, players): the rewards before the decision


def joint_spaces(models: Sequence[Model]) -> Spaces:
    """What a critic of all the seats is shown: each one's last inputs and action, and the time."""
    return Spaces(sum(map(_width, models)) + 1, 1)


def play_out(
    episodes: Episodes,
    seats: Sequence[Seat],
    explorations: Sequence[float],
    horizon: float,
    rng: np.random.Generator,
    habits: Mapping[int, Habits] | None = None,
) -> list[Decisions]:
    """Play the episodes to their end. `horizon` is the usual number of decisions in one.

    Players who move at once are taken in order, as if each moved unseen by the next.
    """
    turns, count = episodes.turns(), len(episodes.returns)
    models = [seat.model for seat in seats]
    starts = np.cumsum([0, *map(_width, models)])
    joint = np.zeros((count, joint_spaces(models).observation), np.float32)
    memories = {i: model.memory.blank(count) for i, model in enumerate(models) if model.memory}
    weights = np.ones((count, len(seats)), np.float32)
    played: list[Decisions] = []
    while turns:
        for player, rows, observations, legal in turns:
            seat, memory = seats[player], models[player].memory
            inputs = memory.inputs(memories[player][rows], observations) if memory else observations
            allowed = habits[player].allowed(rows, legal) if habits and player in habits else legal
            choice = seat.choose(inputs, allowed, explorations[player], rng)
            if memory:
                states = memories[player]
                states[rows] = memory.after(states[rows], observations, choice.actions)
            contexts = choice.inputs
            if seat.team.critic is not None:
                contexts = _contexts(joint, rows, starts[player], seat.model, choice, horizon)
            own = weights[rows, player]
            weights[rows] *= choice.ratios[:, None]
            weights[rows, player] = own
            earned = episodes.returns[rows]
            played.append(Decisions(player, rows, legal, choice, contexts, own, earned))
        episodes.step([decisions.choice.actions for decisions in played[-len(turns) :]])
        turns = episodes.turns()
    return played


def _width(model: Model) -> int:
    return model.inputs.observation + model.spaces.actions


def _contexts(
    joint: Float32Array, rows: Ints, start: int, model: Model, choice: Choice, horizon: float
) -> Float32Array:
    """The joint contexts of these decisions. `joint` then takes in the actions."""
    middle, end = start + model.inputs.observation, start + _width(model)
    joint[rows, start:middle] = choice.inputs
    joint[rows, middle:end] = 0
    contexts: Float32Array = joint.take(rows, axis=0)
    if model.spaces.continuous:
        joint[rows, middle:end] = choice.actions.clip(-1, 1)
    else:
        joint[rows, middle + choice.actions] = 1
    joint[rows, -1] += 1 / horizon
    return contexts
