"""OpenSpiel's bots and policies as players."""

import copy
import inspect
import math
import random
import sys
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, cast
from weakref import WeakKeyDictionary, finalize

import numpy as np
import pyspiel

from sparring.core.arrays import Ints
from sparring.core.errors import InputError, RunError, SparringError, quoted
from sparring.core.policy import Actions
from sparring.games.episodes import SituatedEpisodes, Turn
from sparring.games.foreign import described, seeded_globals
from sparring.games.openspiel.episodes import OpenSpielEpisodes
from sparring.games.openspiel.policies import Probabilities, Rule
from sparring.games.players import Player, Seat

_GENERATORS: dict[type, Callable[[int], Any]] = {
    random.Random: random.Random,
    np.random.RandomState: np.random.RandomState,
    np.random.Generator: np.random.default_rng,
}
_seated: WeakKeyDictionary[Any, dict[tuple[int, int], "_Informed"]] = WeakKeyDictionary()
"""Each batch's bots, by episode and id. One bot may hold several seats, and is told once."""
_idle: defaultdict[tuple[str, int], list[Any]] = defaultdict(list)  # by game and seat


class BotPlayer(Player):
    """Plays each episode through an OpenSpiel bot, which is told of all actions but its own."""

    @abstractmethod
    def bot(self, game: pyspiel.Game, player: int, seed: int) -> Any:
        """The bot for one episode."""

    def retire(self, game: pyspiel.Game, player: int, bots: list[Any]) -> None:
        """Hear that these bots' batch is gone."""

    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        if self.one_at_a_time and len(episodes) > 1:
            raise InputError(
                "One OpenSpiel bot cannot play many episodes at once. Give a function that makes "
                "a new bot, from a player and a seed."
            )
        stepper, rng = cast(OpenSpielEpisodes, batch), np.random.default_rng(seed)
        known, bots = _seated.setdefault(batch, {}), {}
        with _in_play(game.name), seeded_globals(rng):
            for episode in episodes.tolist():
                bot = self.bot(game.game, player, int(rng.integers(2**31)))
                if (episode, id(bot)) not in known:
                    bot.restart()
                    known[episode, id(bot)] = _Informed(bot, game.name)
                    stepper.listen(episode, known[episode, id(bot)].hear)
                bots[episode] = known[episode, id(bot)]
        finalize(batch, self.retire, game.game, player, [each.bot for each in bots.values()])

        def seat(turn: Turn) -> Actions:
            rows = zip(turn.episodes.tolist(), stepper.states(turn), strict=True)
            with _in_play(game.name), seeded_globals(rng):
                return np.array([bots[episode].step(state, player) for episode, state in rows])

        return seat


class _Informed:
    """A bot in one episode."""

    def __init__(self, bot: Any, game: str) -> None:
        self.bot, self._game, self._has_moved = bot, game, False

    def step(self, state: Any, player: int) -> int:
        action, self._has_moved = self.bot.step(state), True
        if action not in state.legal_actions(player):
            raise RunError(
                f"A bot of type {type(self.bot).__name__} chose {quoted(action)} for player "
                f"{player + 1}, which is illegal. Choose among state.legal_actions(player)."
            )
        return int(action)

    def hear(self, state: Any, mover: int, action: Any) -> None:
        try:
            if isinstance(action, list):
                self.bot.inform_actions(state, action)
            elif not self._has_moved:
                self.bot.inform_action(state, mover, action)
        except Exception as error:
            raise _failure(error, self._game) from error
        self._has_moved = False


@contextmanager
def _in_play(game: str) -> Iterator[None]:
    try:
        with redirect_stdout(sys.stderr):
            yield
    except SparringError:
        raise
    except Exception as error:
        raise _failure(error, game) from error


def _failure(error: Exception, game: str) -> RunError:
    return RunError(
        f"A bot raised {described(error)}, while playing {game}. Check that it can play this game "
        "in every seat that it was given."
    )


@dataclass(frozen=True, eq=False)
class RulePlayer(Player):
    """Draws each move from one player's rule."""

    rule: Rule

    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        stepper, rng = cast(OpenSpielEpisodes, batch), random.Random(seed)

        def drawn(weights: Probabilities) -> int:
            return rng.choices(list(weights), list(weights.values()))[0]

        return lambda turn: np.array([drawn(self.rule(state)) for state in stepper.states(turn)])


@dataclass(frozen=True, eq=False)
class StatePolicy(Player):
    """An OpenSpiel policy, written in Python or in C++."""

    policy: Any
    may_peek = True

    @property
    def portable(self) -> bool:  # type: ignore[override]
        return not isinstance(self.policy, pyspiel.Policy)  # C++ policies cannot be pickled

    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        drawing = RulePlayer(partial(self.probabilities, player=player))
        seat, rng = drawing.sit(game, batch, player, episodes, seed), np.random.default_rng(seed)

        def guarded(turn: Turn) -> Actions:
            with _in_play(game.name), seeded_globals(rng):
                return seat(turn)

        return guarded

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
class OneBot(BotPlayer):
    """A user's bot, which is restarted before each episode. It keeps its own random state."""

    instance: Any
    one_at_a_time = True
    portable = False
    may_peek = True

    def bot(self, game: pyspiel.Game, player: int, seed: int) -> Any:
        return self.instance

    def copied(self) -> BotPlayer:
        """The player who gets a copy of the bot for each episode, or itself if there is none."""
        kind = type(self.instance)
        with suppress(Exception):  # it is compiled, or holds something that is
            if not kind.__module__.startswith(pyspiel.Bot.__module__):
                return _Copies(kind, copy.deepcopy(vars(self.instance)))
        return self


@dataclass(frozen=True, eq=False)
class _Copies(BotPlayer):
    """Copies of a bot that is written in Python. Each gets random generators of its own."""

    kind: Any
    attributes: dict[str, Any]
    may_peek = True

    def bot(self, game: pyspiel.Game, player: int, seed: int) -> Any:
        reseeded = {
            id(value): make(seed)
            for value in self.attributes.values()
            for kind, make in _GENERATORS.items()
            if isinstance(value, kind)
        }
        bot = self.kind.__new__(self.kind)
        pyspiel.Bot.__init__(bot)
        shared = {id(x): x for x in self.attributes.values() if isinstance(x, pyspiel.Game)}
        vars(bot).update(copy.deepcopy(self.attributes, reseeded | shared))
        return bot


@dataclass(frozen=True, eq=False)
class SimpleGinRummy(BotPlayer):
    """OpenSpiel's simple gin rummy bot. Making one takes as long as a game, so they are reused."""

    def bot(self, game: pyspiel.Game, player: int, seed: int) -> Any:
        with suppress(IndexError):
            return _idle[str(game), player].pop()
        return pyspiel.make_simple_gin_rummy_bot(game.get_parameters(), player)

    def retire(self, game: pyspiel.Game, player: int, bots: list[Any]) -> None:
        _idle[str(game), player] += bots


class BotMaker(BotPlayer):
    """A user's `make(player, seed)` or `make(player)`, which is called for each episode."""

    may_peek = True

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


def makes_bots(function: Callable[..., Any]) -> bool:
    """Whether a function makes OpenSpiel bots, and is no bot itself: a function of a state.

    It is tried on player 0. A function of a state returns a move, or finds that 0 is no state.
    """
    if isinstance(function, type):
        return True
    try:
        with redirect_stdout(sys.stderr):
            made = function(0, 0) if _takes_two(function) else function(0)
    except (AttributeError, TypeError) as error:
        return "'int'" not in str(error)
    except Exception:  # which is reported when it is called in earnest
        return True
    return not isinstance(made, int | np.integer)


def _takes_two(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind(0, 0)
    except TypeError:
        return False
    except ValueError:  # no signature: C++, such as pyspiel.make_uniform_random_bot(player, seed)
        return True
    return True
