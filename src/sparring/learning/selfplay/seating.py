"""The nets of a learner that plays every seat: which seats share them, and what a critic sees."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self, cast

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Arrays, Floats, Ints, within
from sparring.core.policy import Float32Array, Spaces
from sparring.core.protocols import hides_nothing, trait
from sparring.core.seats import SeatRoles
from sparring.core.system.kernels import lean_kernel
from sparring.games.environment import Stepped
from sparring.games.teams import teams_of
from sparring.learning.model import Model
from sparring.learning.net import Net
from sparring.learning.networks.mlp import MLP, default_width
from sparring.learning.networks.protocol import Network
from sparring.learning.scaling import Scaling
from sparring.learning.selfplay.hyperparameters import Hyperparameters
from sparring.learning.sparse import SparseRows

_GAIN = 2.0  # on the built-in networks' first weights, which makes them He's (2015)


@dataclass(frozen=True)
class SeatGroup:
    """Seats that are alike, and so share all but their blocks of the nets' outputs.

    The seats of one role share their block too. `heads` has the block of each seat of the game,
    and `places[i, j]` is where player j's values lie in a block, at a decision of seat i.

    The critic gives every player's value of every action, as the sum of an output for the action
    and one for the state. If the seats see the whole state, the actor's net is the critic's too.
    """

    seats: tuple[int, ...]
    players: int
    model: Model
    critic_model: Model | None
    leaders: tuple[int, ...]
    """The first seat of each block."""
    heads: Ints = field(compare=False)
    places: Ints = field(compare=False)

    @property
    def actor(self) -> str:
        """The name of the actor's net."""
        return f"actor {self.seats[0]}"

    @property
    def critic(self) -> str:
        """The name of the critic's net."""
        return self.actor if self.critic_model is None else f"critic {self.seats[0]}"

    @property
    def state_output(self) -> int:
        """Where the state's output is in a block of values. Continuous actions have no others."""
        return 0 if self.model.spaces.continuous else self.model.spaces.actions

    def policy_block(self, seats: Ints) -> Ints:
        """Where the logits of each of these seats begin."""
        return self.heads[seats] * self.model.spaces.actions

    def forecast_outputs(self, seats: Ints) -> Ints:
        """Where an actor that is not the critic forecasts the return of each of these seats."""
        return len(self.leaders) * self.model.spaces.actions + self.heads[seats]

    def value_blocks(self, seats: Ints) -> Ints:
        """Where each player's values begin, for a decision of each seat: (rows, players)."""
        first = len(self.leaders) * self.model.spaces.actions if self.critic_model is None else 0
        blocks = self.heads[seats][:, None] * self.players + self.places[seats]
        return first + blocks * (self.state_output + 1)

    def new_nets(
        self, scaling: Scaling, joint: Scaling, rng: np.random.Generator
    ) -> dict[str, Net]:
        """Nets that prefer no action."""
        logits = len(self.leaders) * self.model.spaces.actions
        values = len(self.leaders) * self.players * (self.state_output + 1)
        if (critic := self.critic_model) is None:
            shared = self.model.init(logits + values, rng, _GAIN)
            return {self.actor: Net.of(self.model, shared, scaling)}
        actor = self.model.init(logits + len(self.leaders), rng, _GAIN)
        return {
            self.actor: Net.of(self.model, actor, scaling),
            self.critic: Net.of(critic, critic.init(values, rng, _GAIN), joint),
        }


@dataclass(frozen=True)
class Seating:
    """Each seat's model. A joint `critic` sees each seat's last inputs and action, and the time."""

    models: tuple[Model, ...]
    critic: Model | None
    width: int
    roles: SeatRoles
    rotated: bool = False
    """Whether the critic sees the decider first, so that partners who are alike share its work."""

    @classmethod
    def of(cls, game: Stepped, options: Hyperparameters, roles: SeatRoles | None = None) -> Self:
        """With perfect information one network does the work of two, and is twice as wide."""
        perfect = trait(game, "perfect_information")
        width = default_width(game.spaces) * (2 if hides_nothing(game) else 1)
        default = MLP((width, width))
        network = cast(Network, options.network or default)
        models = tuple(Model.of(network, spaces, options.memory) for spaces in game.spaces)
        joint = Spaces(sum(each.inputs.observation + each.spaces.actions for each in models) + 1, 1)
        critic = Model.of(network if isinstance(network, MLP) else default, joint)
        roles = roles or SeatRoles.alone(game.players)
        rotated = not roles.shared and len(set(models)) == 1 and len(teams_of(game)) == 1
        return cls(models, None if perfect else critic, width, roles, rotated)

    @cached_property
    def groups(self) -> list[SeatGroup]:
        """A group for each different model."""
        seats: dict[Model, list[int]] = {}
        for seat, model in enumerate(self.models):
            seats.setdefault(model, []).append(seat)
        firsts = np.array(self.roles.spread(self.roles.leaders))
        places, groups = np.argsort(_turned(self.roles), axis=1), []
        for model, own in seats.items():
            leaders = tuple(seat for seat in own if seat in self.roles.leaders)
            heads = np.searchsorted(leaders, firsts)
            groups.append(
                SeatGroup(tuple(own), len(firsts), model, self.critic, leaders, heads, places)
            )
        return groups

    def group_of(self, seat: int) -> SeatGroup:
        """The group that a seat is in."""
        return next(group for group in self.groups if seat in group.seats)

    def new_nets(self, scalings: Mapping[SeatGroup, Scaling], seed: int) -> dict[str, Net]:
        """All the nets by name, given the scaling of each group's inputs."""
        parts = [
            part
            for seat, model in enumerate(self.models)
            for part in (scalings[self.group_of(seat)], Scaling.none(model.spaces.actions))
        ]
        joint = Scaling(*map(np.concatenate, zip(*parts, Scaling.none(1), strict=True)))
        rng, nets = np.random.default_rng(seed), dict[str, Net]()
        for group in self.groups:
            nets |= group.new_nets(scalings[group], joint, rng)
        return nets

    def nets_from(self, arrays: Arrays, momentum: float | None) -> dict[str, Net]:
        """All the nets by name, from the arrays of each under its name."""
        models: dict[str, Model] = {}
        for group in self.groups:
            models |= {group.actor: group.model, group.critic: group.critic_model or group.model}
        return {
            name: Net.from_arrays(model, within(name, arrays), momentum)
            for name, model in models.items()
        }

    def joint_inputs(
        self, inputs: SparseRows, actions: SparseRows, ages: Ints, times: Float32Array, rows: Ints
    ) -> SparseRows:
        """What the joint critic sees at some decisions. It is made from the actors' own rows.

        `ages` says how many rows back each seat's last decision is, or is -1: (rows, players).
        """
        last = (rows[:, None] - np.maximum(ages.take(rows, 0), 0)).ravel()
        room = len(rows) + inputs.entries_in(last) + actions.entries_in(last)
        ends, at, held = SparseRows.room(len(rows), room)
        _join(*inputs, *actions, ages, times, self._offsets, rows, self._slots, ends, at, held)
        return SparseRows(ends, at[: ends[-1]], held[: ends[-1]])

    @cached_property
    def _slots(self) -> Ints:
        """For a decision of each seat, the seats in the order in which the critic sees them."""
        return _turned(SeatRoles(("",) * len(self.models)) if self.rotated else self.roles)

    @cached_property
    def _offsets(self) -> Ints:
        sizes = [(each.inputs.observation, each.spaces.actions) for each in self.models]
        return np.append(0, np.cumsum(sizes))


def _turned(roles: SeatRoles) -> Ints:
    """For each seat, all seats in order, but with its role turned so that it leads."""
    order = np.tile(np.arange(roles.players), (roles.players, 1))
    for own in roles.seats:
        for place, seat in enumerate(own):
            order[seat, own] = np.roll(own, -place)
    return order


def ages_and_times(episodes: Ints, seats: Ints, players: int) -> tuple[Ints, Float32Array]:
    """For decisions in order of time, the `ages` of `joint_inputs`, and their episodes' counts."""
    latest, counts = np.full((episodes.max() + 1, players), -1), np.zeros(episodes.max() + 1)
    ages, times = np.empty((len(seats), players), np.int64), np.empty(len(seats), np.float32)
    _fill_ages(episodes, seats, latest, counts, ages, times)
    return ages, times


@lean_kernel
def _fill_ages(
    episodes: Ints, seats: Ints, latest: Ints, counts: Floats, ages: Ints, times: Float32Array
) -> None:
    for row in range(len(episodes)):
        episode = episodes[row]
        latest[episode, seats[row]] = row
        for seat in range(ages.shape[1]):
            ages[row, seat] = -1 if latest[episode, seat] < 0 else row - latest[episode, seat]
        times[row] = counts[episode]
        counts[episode] += 1


@lean_kernel
def _join(
    starts: Ints,
    columns: NDArray[np.int32],
    values: Float32Array,
    action_starts: Ints,
    action_columns: NDArray[np.int32],
    action_values: Float32Array,
    ages: Ints,
    times: Float32Array,
    offsets: Ints,
    rows: Ints,
    slots: Ints,
    ends: Ints,
    at: NDArray[np.int32],
    held: Float32Array,
) -> None:
    for place in range(len(rows)):
        row, end, decider = rows[place], ends[place], 0
        while ages[row, decider]:  # its age is 0
            decider += 1
        for slot in range(ages.shape[1]):
            age = ages[row, slots[decider, slot]]
            if age < 0:
                continue
            source, target, offset = np.uint64(starts[row - age]), np.uint64(end), offsets[2 * slot]
            count = starts[row - age + 1] - starts[row - age]
            for entry in range(np.uint64(count)):
                at[target + entry] = columns[source + entry] + offset
                held[target + entry] = values[source + entry]
            end += count
            if age:  # the deciding seat has not acted yet
                for entry in range(action_starts[row - age], action_starts[row - age + 1]):
                    at[end] = action_columns[entry] + offsets[2 * slot + 1]
                    held[end] = math.copysign(
                        min(abs(action_values[entry]), 1), action_values[entry]
                    )
                    end += 1
        at[end], held[end] = offsets[-1], times[row]
        ends[place + 1] = end + 1
