"""A game with hidden information as states that can be copied, and whether it has such a form.

Every form's states have OpenSpiel's methods, and an outcome of chance keeps its number throughout.
"""

import random
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyspiel

from sparring.core.arrays import Floats
from sparring.core.errors import quoted
from sparring.core.policy import Float32Array, Spaces
from sparring.games.contents import generators_in, with_other_luck
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.openspiel.loading import quiet_standard_error
from sparring.games.openspiel.resampling import resamples
from sparring.games.playouts import playout
from sparring.games.rules import CHANCE, TERMINAL, played_form
from sparring.games.state.episodes import ObservationPacker
from sparring.games.state.game import StateGame, is_of_states
from sparring.games.state.reading import NumberedState, StateClass, copy_of, name_of
from sparring.games.tree import arrays
from sparring.games.tree.game import TreeGame

_SHORT_DEAL = 16  # chance events. With more, OpenSpiel's own resampling is the quicker.
_PROBED_EPISODES, _PROBED_MOVES = 20, 200
_KEPT_NODES = 2**16


class Form(ABC):
    """A game whose players move in turn."""

    name: str
    spaces: Sequence[Spaces]
    replays = True
    """Whether worlds are found as histories, which the moves of players and chance determine."""
    resamples = False
    """Whether the game draws worlds itself."""
    has_chance = True

    @abstractmethod
    def first(self) -> Any:
        """A new first state."""

    @abstractmethod
    def observations(self, states: Sequence[Any], player: int) -> Float32Array:
        """What the player, who is to move, sees in each state."""

    def look_alike(self, *states: Any) -> bool:
        """Whether no player can tell these states apart."""
        views = (self.observations(states, player) for player in range(len(self.spaces)))
        return all((rows == rows[0]).all() for rows in views)

    def infostate(self, state: Any) -> int | None:
        """The number of the mover's information state, where its observations may say less."""
        return None

    def state_of(self, situation: Any) -> Any:
        """The game's own object for a position as a state. It is not copied."""
        return situation

    def resampled(self, state: Any, player: int, rng: random.Random) -> Any:
        """The game's own draw of a world, if it `resamples`."""
        raise NotImplementedError


class _SpielForm(Form):
    def __init__(self, game: OpenSpielGame) -> None:
        self._game, self.name, self.spaces = game, game.name, game.spaces
        [self._first] = game.first_states(1, np.random.default_rng(0))
        rng = random.Random(0)
        events = sum(each.is_chance_node() for each in playout(self.first(), rng.choice))
        if events > _SHORT_DEAL:
            with quiet_standard_error():
                self.resamples = resamples(game.game, in_python=game.is_python)
        self.replays, self.has_chance = not self.resamples, events > 0

    def first(self) -> Any:
        return self._first.clone()

    def observations(self, states: Sequence[Any], player: int) -> Float32Array:
        return self._game.tensors.observations(states, player)

    def resampled(self, state: Any, player: int, rng: random.Random) -> Any:
        sampler = pyspiel.UniformProbabilitySampler(rng.getrandbits(31), 0.0, 1.0)
        return state.resample_from_infostate(player, sampler)


class TreeForm(Form):
    """A compiled tree, whose strategies may be realisation plans."""

    def __init__(self, game: TreeGame) -> None:
        self.game, self.name, self.spaces = game, played_form(game).name, game.spaces
        self._of_states = is_of_states(game)  # whose observations define its information states
        self.has_chance = bool((game.tree.node_infostate == arrays.CHANCE).any())
        self.node = lru_cache(_KEPT_NODES)(self._read)

    def first(self) -> Any:
        return _AtNode(self, self.node(0))

    def observations(self, states: Sequence[Any], player: int) -> Float32Array:
        views = self.game.views(player)
        rows: Float32Array = views.observations[views.sequence_view[self._first_sequences(states)]]
        return rows

    def look_alike(self, *states: Any) -> bool:
        return False  # only the mover's view is known

    def infostate(self, state: Any) -> int | None:
        return None if self._of_states else int(state.node.infostate)

    def followed(self, plan: Floats, states: Sequence[Any], player: int) -> Floats:
        """The probability of each action. Where a plan never goes, it is uniform."""
        views, first = self.game.views(player), self._first_sequences(states)
        places = views.places[views.sequence_view[first]]
        weights = plan[first[:, None] + places] * (places >= 0)
        weights = np.where(weights.any(axis=1, keepdims=True), weights, places >= 0)
        table: Floats = weights / weights.sum(axis=1, keepdims=True)
        return table

    def _first_sequences(self, states: Sequence[Any]) -> Any:
        return self.game.tree.infostate_first[[each.node.infostate for each in states]]

    def _read(self, number: int) -> "_Node":
        tree = self.game.tree
        infostate, first = tree.node_infostate.item(number), tree.node_first.item(number)
        if infostate == arrays.TERMINAL:
            return _Node(TERMINAL, infostate, first, [])
        mover = CHANCE if infostate == arrays.CHANCE else tree.infostate_player.item(infostate)
        actions = tree.node_action[first : first + tree.node_children.item(number)]
        return _Node(mover, infostate, first, actions.tolist())


class _Node(NamedTuple):
    """One node in Python's own numbers, which are far quicker to read than an array's."""

    mover: int
    infostate: int
    first: int  # child, or at a terminal its number
    actions: list[int]


class _AtNode:
    __slots__ = ("_form", "node")

    def __init__(self, form: TreeForm, node: _Node) -> None:
        self._form, self.node = form, node

    def clone(self) -> "_AtNode":
        return _AtNode(self._form, self.node)

    def current_player(self) -> int:
        return self.node.mover

    def legal_actions(self) -> list[int]:
        return self.node.actions.copy()

    def chance_outcomes(self) -> list[tuple[int, float]]:
        chances = self._form.game.tree.node_chance[self.node.first :][: len(self.node.actions)]
        return list(zip(self.node.actions, chances.tolist(), strict=True))

    def apply_action(self, action: int) -> None:
        self.node = self._form.node(self.node.first + self.node.actions.index(action))

    def returns(self) -> Floats:
        return self._form.game.tree.terminal_returns[:, self.node.first]


class StateForm(Form):
    def __init__(self, game: StateGame) -> None:
        self.rules, self.name, self.spaces = game.rules, quoted(game.rules.name), game.spaces
        self._rows = [ObservationPacker(game.rules, player) for player in range(game.players)]
        self.numbers: dict[str, int] = {}  # of chance's outcomes, by name
        self.outcomes: list[Any] = []
        first = game.rules.make()
        self.replays = hasattr(first, "chance_outcomes") and not game.rules.findings.draws
        self.resamples = hasattr(first, "resample_from_infostate")

    def first(self) -> Any:
        return self.state_of(self.rules.make())

    def observations(self, states: Sequence[Any], player: int) -> Float32Array:
        return self._rows[player]([each.state.observation(player) for each in states])

    def look_alike(self, *states: Any) -> bool:
        with suppress(Exception):  # a player who is not to move need not have an observation
            return super().look_alike(*states)
        return False

    def state_of(self, situation: Any) -> Any:
        return _Position(self.rules, situation, self)

    def resampled(self, state: Any, player: int, rng: random.Random) -> Any:
        """A generator that the position keeps would show the future, so it is seeded anew."""
        given = with_other_luck(state.state) if self._keeps_generators else state.state
        return self.state_of(given.resample_from_infostate(player))

    def number(self, outcome: Any) -> int:
        if (name := name_of(outcome)) not in self.numbers:
            self.numbers[name] = len(self.outcomes)
            self.outcomes.append(outcome)
        return self.numbers[name]

    def fault(self) -> str | None:
        """In random play, a drawn world must look the same to its player, and be a new object."""
        rng = random.Random(0)
        for state in self._in_random_play():
            if (player := state.current_player()) >= 0:
                view, world = self._view(state, player), self.resampled(state, player, rng)
                if type(world.state) is not type(state.state) or world.state is state.state:
                    return "gave no new position. It would need to return a copy"
                if self._view(world, player) != view:
                    return "changed what that player sees. It would need to keep all of that"
        return None

    def _view(self, state: Any, player: int) -> object:
        return state.current_player(), state.legal_actions(), state.observation(player).tobytes()

    @cached_property
    def _keeps_generators(self) -> bool:
        return any(generators_in(each.state) for each in self._in_random_play())

    def _in_random_play(self) -> Any:
        rng = random.Random(0)
        for _ in range(_PROBED_EPISODES):
            yield from islice(playout(self.first(), rng.choice), _PROBED_MOVES)


class _Position(NumberedState):
    __slots__ = ("_form",)

    def __init__(self, rules: StateClass, state: Any, form: StateForm) -> None:
        self.rules, self.state, self._form = rules, state, form

    def clone(self) -> "_Position":
        return _Position(self.rules, copy_of(self.state), self._form)

    def legal_actions(self) -> list[int]:
        if self.current_player() == CHANCE:
            return [number for number, _ in self.chance_outcomes()]
        return super().legal_actions()

    def chance_outcomes(self) -> list[tuple[int, float]]:
        return [(self._form.number(each), p) for each, p in self.rules.outcomes(self.state)]

    def move(self, action: int) -> Any:
        by_chance = self.state.current_player() == CHANCE
        return self._form.outcomes[action] if by_chance else super().move(action)


def form_or_obstacle(game: Any) -> Form | str:
    """The game's form, or else why no worlds can be drawn, in words that follow "it"."""
    if isinstance(played_form(game), StateGame | OpenSpielGame):
        return _examined(game)
    return "would have to be a State with chance_outcomes() or resample_from_infostate(player)"


@lru_cache(maxsize=4)
def _examined(game: Any) -> Form | str:
    if isinstance(played := played_form(game), StateGame):
        with foreign(quoted(played.rules.name), "game"), seeded_globals(random.Random(0)):
            return _of_states(played)
    if played.game.get_type().dynamics != pyspiel.GameType.Dynamics.SEQUENTIAL:
        return (
            "has simultaneous moves, and would need to be wrapped in turn_based_simultaneous_game"
        )
    if played.samples_its_own_chance:
        return "draws its own random numbers, and would need to list them as chance nodes"
    if not played.spaces[0].observation:
        return "has no tensor, which it would need to tell what a player has seen"
    with foreign(played.name):
        return TreeForm(game) if isinstance(game, TreeGame) else _SpielForm(played)


def _of_states(game: StateGame) -> Form | str:
    form = StateForm(game)
    if not game.rules.findings.copies:
        return "has positions that cannot be copied, and would need clone()"
    if not (form.replays or form.resamples):
        return (
            "would need resample_from_infostate(player), or all its luck to come from "
            "chance_outcomes()"
        )
    if form.resamples and (fault := form.fault()):
        return f"has a resample_from_infostate(player) that {fault}"
    return form
