"""PettingZoo environments, AEC or parallel, as games: a copy for each episode of a batch."""

import copy
import importlib
import importlib.util
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from typing import Any

from sparring.core.checks import check_count
from sparring.core.errors import InputError, quoted
from sparring.games.environment import Environment, Episodes
from sparring.games.foreign import described, foreign
from sparring.games.pettingzoo.copies import Copier
from sparring.games.rules import UNDECLARED, Rules
from sparring.games.secrecy import EVERYTHING, Showing, safe_showing

_EXTRA = "pip install 'sparring[pettingzoo]'"
_WINDOWS = frozenset({"pygame", "pyglet", "plt", "matplotlib", "tkinter", "cv2"})


class PettingZooGame(Environment):
    """A PettingZoo environment, AEC or parallel, as a game.

    The players are the environment's `possible_agents`, in that order.

    Args:
        source: A module or its name, a function that makes an environment, or an environment to be
            copied.
        step_limit: The number of steps after which an unfinished episode raises `RunError`.
        **options: Passed to the module's `env`, or to the function.

    Raises:
        InputError: If PettingZoo is not installed, the environment cannot be made, or its spaces
            are not supported.
    """

    batch = 50
    gain_episodes = 500
    shards = 16
    """The episodes that an actor plays at once. Few, as each is stepped on its own in Python."""

    _showing: Showing | None = None

    def __init__(self, source: Any, /, *, step_limit: int = 10_000, **options: Any) -> None:
        check_count("step_limit", step_limit, 1)
        if importlib.util.find_spec("pettingzoo") is None:
            raise InputError(f"PettingZoo is not installed. Add it with: {_EXTRA}")
        from sparring.games.pettingzoo.spaces import AgentSpaces

        self.step_limit = step_limit
        self.name = quoted(
            source if is_environment(source) else getattr(source, "__name__", source)
        )
        self._make = _factory(source, options)
        env = self.new_environment()
        try:
            spaces = [
                (a, env.observation_space(a), env.action_space(a)) for a in env.possible_agents
            ]
        except Exception as error:
            raise InputError(
                f"The environment {self.name} does not list its agents and their spaces "
                f"({described(error)}). Give it possible_agents, observation_space and "
                "action_space."
            ) from error
        if not spaces:
            raise InputError(f"The environment {self.name} has no agents. Fill possible_agents.")
        self.seats = [AgentSpaces(*row) for row in spaces]
        self.spaces = tuple(seat.spaces for seat in self.seats)
        self.fingerprint = " ".join(
            f"{seat.agent}:{seat.spaces.observation}:{seat.spaces.actions}" for seat in self.seats
        )
        self._idle = [env]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_idle": []}

    def begin(self, count: int, seed: int) -> Episodes:
        """Start `count` episodes, in environments that are kept for later batches."""
        from sparring.games.pettingzoo.episodes import PettingZooEpisodes

        with foreign(self.name):
            envs = [self._idle.pop() if self._idle else self._make() for _ in range(count)]
        if len({id(env) for env in envs}) < count:
            raise InputError(
                f"{self.name} returned the same environment twice. Make a new one in each call."
            )
        episodes = PettingZooEpisodes(self.name, self.seats, envs, seed, self._idle.append)
        episodes.showing = self._showing
        return episodes

    def for_a_person(self, player: int) -> "PettingZooGame":
        """The game with `render()` as its text, as far as that shows only what the player sees."""
        game, make = copy.copy(self), self._make
        game._make, game._idle = lambda: _rendering_text(make()), []
        env = game.new_environment()
        if _text_mode(env):
            declared = getattr(env.unwrapped, "perfect_information", False)
            game._showing = EVERYTHING
            game._showing = EVERYTHING if declared else safe_showing(game, player)
        return game if game._showing else self

    def _search_rules(self) -> Rules | str:
        from sparring.games.pettingzoo.positions import PettingZooRules

        env = self.new_environment().unwrapped
        in_metadata = getattr(env, "metadata", {}).get("perfect_information")
        if not (self.perfect_information or getattr(env, "perfect_information", in_metadata)):
            return UNDECLARED
        return PettingZooRules(self)

    def _layout(self, player: int) -> dict[str, Any]:
        return self.seats[player].layout()

    def new_environment(self) -> Any:
        """An environment that has not been played."""
        try:
            with redirect_stdout(sys.stderr):
                env = self._make()
        except InputError:
            raise
        except Exception as error:
            way_out = "Check its name and its options, or give a function that makes it."
            if isinstance(error, ImportError):
                way_out = f"Check its name, and install what it needs (for most: {_EXTRA})."
            raise InputError(
                f"The environment {self.name} could not be made: {described(error)}. {way_out}"
            ) from error
        if not is_environment(env):
            raise InputError(
                f"{self.name} gave a {type(env).__name__}, which is no PettingZoo environment. "
                "Give an AECEnv or a ParallelEnv, or a function that makes one."
            )
        return env


def is_environment(thing: object) -> bool:
    """Whether this is a PettingZoo environment. Asking imports nothing."""
    pettingzoo = sys.modules.get("pettingzoo")
    return pettingzoo is not None and isinstance(thing, pettingzoo.AECEnv | pettingzoo.ParallelEnv)


def _text_mode(env: Any) -> str | None:
    """The mode in which `render` gives or prints text. Beside images, "human" means a window."""
    metadata = getattr(env.unwrapped, "metadata", {})
    modes = metadata.get("render_modes") or metadata.get("render.modes") or ["ansi"]
    in_text = [mode for mode in ("ansi", "text") if mode in modes]
    return next(iter(in_text), "human" if list(modes) == ["human"] and not _draws(env) else None)


def _draws(env: Any) -> bool:
    """Whether the environment's module uses a library for windows."""
    names = vars(sys.modules.get(type(env.unwrapped).__module__, sys))
    render = getattr(type(env.unwrapped).render, "__code__", None)
    return not _WINDOWS.isdisjoint([*names, *getattr(render, "co_names", ())])


def _rendering_text(env: Any) -> Any:
    env.unwrapped.render_mode = _text_mode(env)
    return env


def _factory(source: Any, options: dict[str, Any]) -> Callable[[], Any]:
    if isinstance(source, type(sys)):
        source = source.__name__
    if isinstance(source, str):
        return partial(_from_module, source, options)
    if callable(source):
        return partial(source, **options)
    if options:
        raise InputError(
            f"An environment that is already made takes no options ({', '.join(options)}). Give "
            "its module's name, or a function that makes it."
        )
    return Copier(source)


def _from_module(name: str, options: dict[str, Any]) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of PettingZoo's versioned modules
        module = importlib.import_module(name)
    for maker in ("env", "parallel_env", "raw_env"):
        if callable(make := getattr(module, maker, None)):
            return make(**options)
    raise InputError(
        f"The module {quoted(name)} has no function env or parallel_env. Name the module of one "
        "environment, such as pettingzoo.classic.tictactoe_v3."
    )
