"""A person at the terminal, as a player, and one episode told as it is played."""

import re
import shutil
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.errors import printable, quoted
from sparring.core.policy import Actions, Spaces
from sparring.core.protocols import Strategy, trait
from sparring.core.seeds import derive_seed
from sparring.games.environment import Environment, Seated
from sparring.games.episodes import SituatedEpisodes, Turn
from sparring.games.players import Player, Seat

_COLOURS = re.compile(r"\x1b\[[\d;]*m")  # in which some games draw their boards
_LEAVING = ("q", "quit", "exit")


class Left(Exception):
    """The person left before the end."""


class Person(Player):
    """Is shown what the seat may see, and types a move."""

    one_at_a_time = True
    portable = False

    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        spaces = game.spaces[player]

        def seat(turn: Turn) -> Actions:
            _show(batch, turn, spaces)
            if spaces.continuous:
                return np.array([_ask_numbers(spaces.actions)])
            legal = np.flatnonzero(turn.legal[0]).tolist()
            return np.array([_ask({action: _name(batch, player, action) for action in legal})])

        return seat


def play_aloud(game: Environment, strategies: Sequence[Strategy], seed: int) -> list[float]:
    """Play one episode, and tell what a person among the strategies may know of it.

    With no person, each mover's view and move are told. Raises `Left` if the person leaves.
    """
    people = [player for player, each in enumerate(strategies) if isinstance(each, Person)]
    episode = Seated(game, range(game.players), (), np.zeros((1, 0), np.int64), seed)
    batch, news = episode.situated, list[str]()
    seats = [episode.seat(each, i, derive_seed(seed, i)) for i, each in enumerate(strategies)]
    public = batch.moves_are_public()
    public = not people or (trait(game, "perfect_information") if public is None else public)
    if public:
        batch.announce_chance(0, lambda name: news.append(f"Chance: {_one_line(name)}"))
    while True:
        turns = episode.turns()
        while news:
            print(news.pop(0))
        if not turns:
            break
        actions = []
        for turn in turns:
            if not people:
                _show(batch, turn, game.spaces[turn.player])
            actions.append(seats[turn.player](turn))
            if public and turn.player not in people:  # told after the person's simultaneous move
                [action] = actions[-1]
                name = _numbers(action) if action.ndim else _name(batch, turn.player, int(action))
                news.append(f"Seat {turn.player + 1} plays {name}")
        episode.step(actions)
    if text := batch.shown(people[0] if people else 0, 0):
        _print_view(text)
    return [float(payoff) for payoff in episode.returns[0]]


def _show(batch: SituatedEpisodes, turn: Turn, spaces: Spaces) -> None:
    text = batch.shown(turn.player, 0)
    _print_view(_observation_text(turn.observations[0], spaces) if text is None else text)


def _print_view(text: str) -> None:
    lines = _COLOURS.sub("", text).expandtabs().strip("\n").splitlines()
    print("", *map(printable, lines), sep="\n")


def _observation_text(row: Any, spaces: Spaces) -> str:
    """A board is drawn plane by plane. Planes that are all zero are left out."""
    shape = spaces.shape or ()
    if len(shape) not in (2, 3):
        return textwrap.fill(f"Observation: {_numbers(row)}", shutil.get_terminal_size().columns)
    planes = np.atleast_3d(row.reshape(shape))
    planes = planes if spaces.channels_first else planes.transpose(2, 0, 1)
    width = max(len(f"{number:.3g}") for number in row)
    blocks = [
        "\n".join([f"Plane {k}:", *(" ".join(f"{x:{width}.3g}" for x in line) for line in plane)])
        for k, plane in enumerate(planes)
        if plane.any()
    ]
    return "\n".join(blocks) or "Observation: all zeros"


def _numbers(row: Any) -> str:
    return " ".join(f"{number:.3g}" for number in row)


def _name(batch: SituatedEpisodes, player: int, action: int) -> str:
    return _one_line(batch.move_name(player, 0, action))


def _one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def _ask(names: dict[int, str]) -> int:
    """A legal action, by its name or its number."""
    clash = any(name.isdecimal() and name != str(action) for action, name in names.items())
    numbers = {f"{'#' * clash}{action}": action for action in names}
    entries = (f"[{n}]" if names[a] == n else f"[{n}] {names[a]}" for n, a in numbers.items())
    menu = "  ".join(entry.replace(" ", "\0") for entry in entries)
    width = shutil.get_terminal_size().columns
    menu = textwrap.fill(menu, width, break_long_words=False, break_on_hyphens=False)
    print(menu.replace("\0", " "))
    while True:
        typed = _typed()
        exact = [action for action, name in names.items() if name == typed]
        alike = exact or [action for action, name in names.items() if name.lower() == typed.lower()]
        if typed in numbers:
            return numbers[typed]
        if typed and len(alike) == 1:
            return alike[0]
        if typed.lower() in _LEAVING:
            raise Left
        fault = f"{quoted(typed)} is not one legal move. " if typed else ""
        print(f"{fault}Type a move's name, or its number, such as {next(iter(numbers))}, or quit.")


def _ask_numbers(count: int) -> list[float]:
    """A continuous action."""
    while True:
        print(f"Type {count} number{'s' if count > 1 else ''} from -1 to 1, or quit.")
        if (typed := _typed()).lower() in _LEAVING:
            raise Left
        try:
            numbers = [float(word) for word in typed.replace(",", " ").split()]
        except ValueError:
            continue
        if len(numbers) == count and all(-1 <= number <= 1 for number in numbers):
            return numbers


def _typed() -> str:
    try:
        return " ".join(input("Your move: ").split())
    except EOFError:
        print()
        raise Left from None
    except UnicodeDecodeError:
        return ""
