"""A person at the terminal, as a player, and one episode told as it is played."""

import difflib
import re
import shutil
import textwrap
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.errors import printable, quoted
from sparring.core.policy import Actions, Spaces
from sparring.core.protocols import Strategy, trait
from sparring.core.seeds import derive_seed
from sparring.games.advice import Adviser
from sparring.games.environment import Environment, Seated
from sparring.games.episodes import SituatedEpisodes, Turn
from sparring.games.players import Player, Seat
from sparring.games.visibility import sees_move

_COLOURS = re.compile(r"\x1b\[[\d;]*m")  # in which some games draw their boards
_MOVER = re.compile(r"^Player:? ?-?\d+,? Action: ?(?=.)", re.IGNORECASE)
_LEAVING = ("q", "quit", "exit")
_HINTED = 5  # moves
_NO_HINT = "The solution plays a bot in this seat, which gives no hints."
_HELP = "Type hint to see what the solution would play in your place, or quit to leave."


class Left(Exception):
    """The person left before the end."""


@dataclass(frozen=True, eq=False)
class Person(Player):
    """Is shown what the seat may see, and types a move. A hint is the search's, if there is one."""

    adviser: Adviser | None = None
    search: Player | None = None

    one_at_a_time = True
    portable = False

    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        spaces, adviser = game.spaces[player], self.adviser
        search = self.search and self.search.sit(game, batch, player, episodes, seed)

        def seat(turn: Turn) -> Actions:
            _print_view(view_of(batch, turn, spaces))
            if spaces.continuous:
                return np.array([_ask_numbers(spaces.actions)])
            legal = np.flatnonzero(turn.legal[0]).tolist()
            names = {action: batch.move_name(player, 0, action) for action in legal}
            advice = adviser.probabilities(batch, turn) if adviser else None

            def hint() -> str:
                if search:
                    return f"The solution's search plays {plain_name(names[search(turn)[0]])}."
                if advice is None:
                    return _NO_HINT
                likeliest = sorted(legal, key=lambda action: -advice[action])[:_HINTED]
                hinted = (f"{plain_name(names[a])} ({advice[a]:.0%})" for a in likeliest)
                return f"The solution plays {'; '.join(hinted)}."

            actions = np.array([_ask(names, hint)])
            if adviser:
                adviser.remember(turn, actions)
            return actions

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
        batch.announce_chance(0, lambda name: news.append(f"Chance: {plain_name(name)}"))
    for step in count():
        turns = episode.turns()
        while news:
            print(news.pop(0))
        if not turns:
            break
        moves = {}
        for turn in turns:
            if not people:
                _print_view(view_of(batch, turn, game.spaces[turn.player]))
            moves[turn.player] = seats[turn.player](turn)
        for turn in turns:  # told only now, after the person's simultaneous move
            if turn.player not in people and (
                public or sees_move(game, people[0], batch, step, turn, moves)
            ):
                name = named(batch, turn, moves[turn.player])
                news.append(f"Seat {turn.player + 1} plays {name}")
        episode.step(list(moves.values()))
    if text := batch.shown(people[0] if people else 0, 0):
        _print_view(lines_of(text))
    return [float(payoff) for payoff in episode.returns[0]]


def wants_another_round() -> bool:
    """Ask, and take anything but a yes for a no."""
    with suppress(Left):
        return _typed("Another round? [y/N] ").lower() in ("y", "yes")
    return False


def view_of(batch: SituatedEpisodes, turn: Turn, spaces: Spaces) -> list[str]:
    """The lines that the mover of a turn of one row is shown."""
    text = batch.shown(turn.player, int(turn.episodes[0]))
    return lines_of(_observation_text(turn.observations[0], spaces) if text is None else text)


def lines_of(text: str) -> list[str]:
    """A game's text, without anything that a terminal would obey."""
    return list(map(printable, _COLOURS.sub("", text).expandtabs().strip("\n").splitlines()))


def named(batch: SituatedEpisodes, turn: Turn, actions: Actions) -> str:
    """The move that is about to be made at a turn of one row."""
    [move], [episode] = actions, turn.episodes.tolist()
    if move.ndim:
        return _numbers(move)
    return plain_name(batch.move_name(turn.player, episode, int(move)))


def plain_name(name: str) -> str:
    """A move's name on one line, without the mover that some of OpenSpiel's games put first."""
    return printable(_MOVER.sub("", " ".join(name.split())))


def _print_view(lines: list[str]) -> None:
    print("", *lines, sep="\n")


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


def _ask(given: dict[int, str], hint: Callable[[], str] = lambda: _NO_HINT) -> int:
    """A legal action, by its name or its number. A move's name comes before a command."""
    names = {action: plain_name(name) for action, name in given.items()}
    clash = any(name.isdecimal() and name != str(action) for action, name in names.items())
    numbers = {f"{'#' * clash}{action}": action for action in names}
    entries = (f"[{n}]" if names[a] == n else f"[{n}] {names[a]}" for n, a in numbers.items())
    menu = "  ".join(entry.replace(" ", "\0") for entry in entries)
    width = shutil.get_terminal_size().columns
    menu = textwrap.fill(menu, width, break_long_words=False, break_on_hyphens=False)
    print(menu := menu.replace("\0", " "))
    ways = f"Type a move's name, or its number, such as {next(iter(numbers))}"
    while True:
        typed = _typed()
        wanted = plain_name(typed)
        exact = [action for action, name in names.items() if name == wanted]
        alike = exact or [action for action in names if names[action].lower() == wanted.lower()]
        if typed in numbers:
            return numbers[typed]
        if typed and len(alike) == 1:
            return alike[0]
        if typed.lower() in _LEAVING:
            raise Left
        if typed.lower() == "hint":
            print(hint())
        elif typed.lower() in ("", "?", "help"):
            print(menu, f"{ways}.", _HELP, sep="\n")
        elif alike:
            print(f"Several moves are called {quoted(typed)}. Type the number of one.")
        else:
            nearest = difflib.get_close_matches(wanted, names.values(), n=1)
            guess = f" Did you mean {quoted(nearest[0])}?" if nearest else ""
            print(f"{quoted(typed)} is not a legal move.{guess} {ways}, or help.")


def _ask_numbers(size: int) -> list[float]:
    """A continuous action."""
    while True:
        print(f"Type {size} number{'s' if size > 1 else ''} from -1 to 1, or quit.")
        if (typed := _typed()).lower() in _LEAVING:
            raise Left
        try:
            numbers = [float(word) for word in typed.replace(",", " ").split()]
        except ValueError:
            continue
        if len(numbers) == size and all(-1 <= number <= 1 for number in numbers):
            return numbers


def _typed(prompt: str = "Your move: ") -> str:
    try:
        return " ".join(input(prompt).split())
    except EOFError:
        print()
        raise Left from None
    except UnicodeDecodeError:
        return ""
