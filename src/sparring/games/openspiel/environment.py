"""OpenSpiel games that are too large to enumerate, played in batches."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
import pyspiel

from sparring.core.arrays import Floats
from sparring.core.errors import InputError, quoted
from sparring.core.memory import memory_of
from sparring.core.policy import Spaces
from sparring.core.protocols import Strategy
from sparring.games.environment import Environment, Episodes
from sparring.games.foreign import foreign
from sparring.games.openspiel import identity
from sparring.games.openspiel.episodes import OpenSpielEpisodes
from sparring.games.openspiel.loading import has_perfect_information, samples_its_own_chance
from sparring.games.openspiel.policies import Following, Rule, mixed_rule
from sparring.games.openspiel.positions import OpenSpielRules
from sparring.games.openspiel.sending import parcel_of
from sparring.games.openspiel.tensors import NetworkInputs, Tensors
from sparring.games.openspiel.text import Text, text_of
from sparring.games.players import Player
from sparring.games.rules import DRAWS, HIDES, Rules
from sparring.games.scripted import Scripted

_Kind = pyspiel.GameType
_REBUILT = ("inputs", "tensors", "text", "_first_state")  # on each worker


class OpenSpielGame(Environment):
    """Any sequential or simultaneous OpenSpiel game that has tensors.

    A `blind` one needs no tensors, and shows none: it is for players who read the states.
    `supplemented` overrules the test of whether a network needs more than the tensor.
    """

    gain_episodes = 2000
    _gives_positions = True

    def __init__(
        self, game: pyspiel.Game, *, blind: bool = False, supplemented: bool | None = None
    ) -> None:
        kind = game.get_type()
        if kind.dynamics == _Kind.Dynamics.MEAN_FIELD:
            raise InputError(
                f"{quoted(game)} is a mean-field game, which has no fixed players to respond to "
                "each other. Choose a sequential or a simultaneous game."
            )
        self.game, self.name, self._blind = game, quoted(game), blind
        self.inputs = NetworkInputs(game, False if blind else supplemented)
        self._supplemented = self.inputs.supplemented
        spaces = Spaces(0, game.num_distinct_actions()) if blind else self.inputs.spaces
        self.spaces = (spaces,) * game.num_players()
        self.samples_its_own_chance = samples_its_own_chance(game)
        self.rewards_on_the_way = kind.reward_model == _Kind.RewardModel.REWARDS
        self._pays_all_alike = kind.utility == _Kind.Utility.IDENTICAL
        self.is_python = is_python(game)
        if self.is_python:
            self.shards = 16  # its steps cost far more than the network's
        self.constant_sum = kind.utility in (_Kind.Utility.ZERO_SUM, _Kind.Utility.CONSTANT_SUM)
        self.step_limit = max(10_000, 2 * game.max_game_length())
        self._hides_nothing = has_perfect_information(game)
        self.perfect_information = not blind and self.inputs.show_the_state

    def __getstate__(self) -> dict[str, Any]:
        if (parcel := parcel_of(self.game)) is None:
            raise InputError(
                f"OpenSpiel cannot make {quoted(self.game)} again in another process. Give the "
                "game by a name that loads it, or leave out the workers"
            )
        return {k: v for k, v in vars(self).items() if k not in _REBUILT} | {"game": parcel}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, inputs=NetworkInputs(state["game"], state["_supplemented"]))

    @cached_property
    def tensors(self) -> Tensors:
        """Reads what the players see."""
        return Tensors(self.game, blind=True) if self._blind else self.inputs.tensors

    @cached_property
    def text(self) -> Text:
        """Writes what a person sees."""
        return text_of(self.game)

    @cached_property
    def fingerprint(self) -> str:
        with foreign(quoted(self.game)):
            return identity.fingerprint(self.game) + self.inputs.mark

    @property
    def former_fingerprint(self) -> str:
        return f"{self.game} {self.spaces[0].observation} {self.spaces[0].actions}"

    def with_inputs_of(self, fingerprint: str) -> "OpenSpielGame":
        """The game as the networks of a stored run see it."""
        if not self.inputs.differ_from(fingerprint):
            return self
        return OpenSpielGame(self.game, supplemented=not self._supplemented)

    def _layout(self, player: int) -> dict[str, Any]:
        return self.inputs.layout()

    def _search_rules(self) -> Rules | str:
        if not self._hides_nothing:
            return HIDES
        if not self.spaces[0].observation:
            return "has no tensor for a network to see"
        return DRAWS if self.samples_its_own_chance else OpenSpielRules(self)

    def begin(self, count: int, seed: int) -> Episodes:
        """Start `count` episodes."""
        return OpenSpielEpisodes(self, count, seed)

    def first_states(self, count: int, rng: np.random.Generator) -> list[Any]:
        """The states in which `count` episodes begin."""
        if self._first_state is not None:
            return [self._first_state.clone() for _ in range(count)]
        game = _reseeded(self.game, rng) if self.samples_its_own_chance else self.game
        return [game.new_initial_state() for _ in range(count)]

    @cached_property
    def _first_state(self) -> Any:
        """A state to copy, if all are alike. Making a new state can take 100 times as long."""
        if self.is_python or self.samples_its_own_chance:
            return None
        first, *others = (self.game.new_initial_state() for _ in range(4))
        return first if all(str(other) == str(first) for other in others) else None

    @property
    def original(self) -> pyspiel.Game:
        return self.game

    spiel = original

    def rule(self, player: int, strategy: Strategy) -> Rule:
        """With memory, the rule replays the past of each state, where the game allows that."""
        if isinstance(scripted := strategy, Scripted):
            return lambda state: {int(scripted.move(state.clone(), player)): 1.0}
        _refuse_bots([strategy])
        if memory_of(strategy) is None or self.samples_its_own_chance:
            return Following(self.inputs, player, strategy)
        return self.mixed_rule(player, [strategy], np.ones(1))

    def mixed_rule(self, player: int, strategies: Sequence[Strategy], mixture: Floats) -> Rule:
        _refuse_bots([strategies[index] for index in np.flatnonzero(mixture).tolist()])
        if self.samples_its_own_chance:
            raise InputError(
                f"{quoted(self.game)} samples its own chance, so a state's past cannot be "
                "replayed, which a policy for a mixture needs. Use bot(player) instead."
            )
        return mixed_rule(self.inputs, player, strategies, mixture)


def openspiel_game(game: object) -> Any:
    """The OpenSpiel game as the user gave it, or None if the game is not OpenSpiel's."""
    original = getattr(game, "original", None)
    return original if isinstance(original, pyspiel.Game) else None


def is_python(game: pyspiel.Game) -> bool:
    """Whether the game is written in Python, or wraps one that is."""
    if identity.is_written_in_python(game):
        return True
    inner = game.get_parameters().get("game")
    if not isinstance(inner, dict):
        return False
    options = {name: value for name, value in inner.items() if name != "name"}
    try:
        return is_python(pyspiel.load_game(inner["name"], options))
    except (RuntimeError, KeyError):  # every game of OpenSpiel's own can be loaded
        return True


def _refuse_bots(strategies: Sequence[Strategy]) -> None:
    if any(isinstance(each, Player) for each in strategies):
        raise InputError(
            "This answer plays a bot in some of its episodes, which has no policy to hand out. "
            "Use sparring.evaluate or sparring.play, or train with --method league."
        )


@cache
def _seedable() -> set[str]:
    kinds = pyspiel.registered_games()
    return {kind.short_name for kind in kinds if "rng_seed" in kind.parameter_specification}


def _reseeded(game: pyspiel.Game, rng: np.random.Generator) -> pyspiel.Game:
    """A game that samples its own chance keeps a generator, so each batch needs a new game."""

    def with_seed(name: str, parameters: dict[str, Any]) -> dict[str, Any]:
        if isinstance(inner := parameters.get("game"), dict):
            return parameters | {"game": with_seed(inner["name"], inner)}
        takes_seed = name in _seedable()
        return parameters | {"rng_seed": int(rng.integers(2**30))} if takes_seed else parameters

    name, parameters = game.get_type().short_name, game.get_parameters()
    reseeded = with_seed(name, parameters)
    return game if reseeded == parameters else pyspiel.load_game(name, reseeded)
