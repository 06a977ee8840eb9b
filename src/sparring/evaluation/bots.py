"""Strategies that are asked with OpenSpiel's states, where a network is asked with tensors."""

import inspect
import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import pyspiel

from sparring.core.errors import RunError, SparringError, quoted
from sparring.games.foreign import described

Rule: TypeAlias = Callable[[Any], dict[int, float]]
"""From a state in which a player is to move, to the probability of each legal action."""


class StateStrategy(ABC):
    """A strategy that plays each episode through an OpenSpiel bot."""

    one_at_a_time = False
    """Whether every episode has the same bot, so that episodes must not overlap."""

    portable = True
    """Whether it can be sent to a worker, and plays the same there."""

    @abstractmethod
    def bot(self, game: pyspiel.Game, player: int, seed: int) -> Any:
        """The bot for one episode."""


@dataclass(frozen=True, eq=False)
class StatePolicy(StateStrategy):
    """An OpenSpiel policy, written in Python or in C++."""

    policy: Any

    @property
    def portable(self) -> bool:  # type: ignore[override]
        return not isinstance(self.policy, pyspiel.Policy)  # C++ policies cannot be pickled

    def bot(self, game: pyspiel.Game, player: int, seed: int) -> Any:
        return _DrawingBot(lambda state: self.probabilities(state, player), seed)

    def probabilities(self, state: Any, player: int) -> dict[int, float]:
        """The probability of each of the player's legal actions, in their order."""
        try:
            given = self._ask(state, player)
            weights = {a: float(given.get(a, 0.0)) for a in state.legal_actions(player)}
        except SparringError:
            raise
        except Exception as error:
            raise self._refusal(f"raised {described(error)}", state) from error
        total = sum(weights.values())
        if not 0 < total < math.inf or min(weights.values()) < 0:
            raise self._refusal("gave no valid probabilities for the legal actions", state)
        return {action: weight / total for action, weight in weights.items()}

    def _ask(self, state: Any, player: int) -> Any:
        if not state.is_simultaneous_node():
            return self.policy.action_probabilities(state)
        if isinstance(self.policy, pyspiel.Policy):
            return dict(pyspiel.Policy.get_state_policy(self.policy, state, player))
        return self.policy.action_probabilities(state, player)

    def _refusal(self, found: str, state: Any) -> RunError:
        return RunError(
            f"The policy of type {type(self.policy).__name__} {found}, after the actions "
            f"{quoted(state.history())}. Give a policy for every state of this game and player."
        )


@dataclass(frozen=True, eq=False)
class RuleStrategy(StateStrategy):
    """One player's rule."""

    rule: Rule

    def bot(self, game: pyspiel.Game, player: int, seed: int) -> Any:
        return _DrawingBot(self.rule, seed)


@dataclass(frozen=True, eq=False)
class OneBot(StateStrategy):
    """A user's bot, which is restarted before each episode. It keeps its own random state."""

    instance: Any
    one_at_a_time = True
    portable = False

    def bot(self, game: pyspiel.Game, player: int, seed: int) -> Any:
        return self.instance


class BotMaker(StateStrategy):
    """A user's `make(player, seed)` or `make(player)`, which is called for each episode."""

    def __init__(self, make: Callable[..., Any]) -> None:
        self._make, self._takes_seed = make, _takes_two(make)

    def bot(self, game: pyspiel.Game, player: int, seed: int) -> Any:
        bot = self._make(player, seed) if self._takes_seed else self._make(player)
        if not isinstance(bot, pyspiel.Bot):
            raise RunError(
                f"The maker of bots returned an object of type {type(bot).__name__}. Make it "
                "return a pyspiel.Bot."
            )
        return bot


class _DrawingBot(pyspiel.Bot):  # type: ignore[misc]
    def __init__(self, rule: Rule, seed: int) -> None:
        super().__init__()
        self._rule, self._random = rule, random.Random(seed)

    def step(self, state: Any) -> int:
        weights = self._rule(state)
        return self._random.choices(list(weights), list(weights.values()))[0]


def _takes_two(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind(0, 0)
    except TypeError:
        return False
    except ValueError:  # no signature: C++, such as pyspiel.make_uniform_random_bot(player, seed)
        return True
    return True
