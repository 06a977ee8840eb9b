"""The game definitions and the dealer's logs of the Annual Computer Poker Competition."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from sparring.core.errors import InputError, quoted, unknown_name
from sparring.formats.limits import checked_file
from sparring.formats.text.decoding import open_text

_HAND = re.compile(r"STATE:(\d++):[^:]*+:[^:]*+:([^:]++):(.++)")
_SETTING = re.compile(r"([a-z]++)[\s=]*+(\d{1,9}(?:\s++\d{1,9})*+|(?<=[\s=])[a-z]++)")
_RANGES = {  # the dealer's
    "numPlayers": (2, 10),
    "numRounds": (1, 4),
    "numSuits": (1, 4),
    "numRanks": (1, 13),
    "numHoleCards": (1, 3),
}
_NEEDED = tuple(_RANGES)
_BY_ROUND = {"raiseSize": "0", "firstPlayer": "1", "maxRaises": "255", "numBoardCards": "0"}
_KEYS = {key.lower(): key for key in (*_NEEDED, *_BY_ROUND, "blind", "stack", "bettingAbstraction")}


def are_hands(sample: Sequence[str]) -> bool:
    return any(_HAND.match(line.strip()) for line in sample)


def hands(lines: Iterable[str], source: str) -> Iterator[tuple[int, list[str]]]:
    """A header, and then each hand's players and what they won, in the order of the seats."""
    seats = 0
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line.startswith(("#", "SCORE:")):
            continue
        hand = _HAND.fullmatch(line)
        won, names = (hand[2].split("|"), hand[3].split("|")) if hand else ([], [])
        if not 1 < len(names) == len(won) == (seats or len(won)):
            raise InputError(
                f"{source}, line {number}: this is not a hand like STATE:0:betting:cards:5|-5:a|b, "
                "with an amount and a name for every seat. Correct it, or delete it."
            )
        if not seats:
            seats = len(names)
            yield 0, [f"{title}{at + 1}" for title in ("player", "chips") for at in range(seats)]
        yield number, names + won


def poker_spec(path: Path, encoding: str | None) -> str:
    """The OpenSpiel game that a definition stands for.

    OpenSpiel's own reader would fill gaps with other defaults than the dealer's, allow only a few
    sizes of bet without saying so, and crash on a short list of blinds.
    """
    with checked_file(path) as source, open_text(path, source, encoding) as (file, _):
        betting, given = _settings(file, source)
    _check(given, betting, source)
    players, rounds = (int(given[key][0]) for key in _NEEDED[:2])
    given["blind"] = (given.get("blind", []) + ["0"] * players)[:players]
    for key, default in _BY_ROUND.items():
        by_round = (given.get(key, []) + [default] * rounds)[:rounds]
        given[key] = by_round if rounds > 1 else 2 * by_round  # or OpenSpiel takes it for a number
    if betting == "nolimit":
        given.setdefault("bettingAbstraction", ["fullgame"])
        del given["raiseSize"]
    options = (f"{key}={' '.join(values)}" for key, values in sorted(given.items()))
    return f"universal_poker(betting={betting},{','.join(options)})"


def _settings(lines: Iterable[str], source: str) -> tuple[str, dict[str, list[str]]]:
    betting, given = "limit", {}
    for number, line in enumerate(lines, 1):
        text = line.partition("#")[0].strip().lower()
        if text == "end gamedef":
            break
        if text in ("limit", "nolimit"):
            betting = text
        elif text and text != "gamedef":
            setting = _SETTING.fullmatch(text)
            place = f"{source}, line {number}"
            if setting and setting[1] not in _KEYS:
                raise unknown_name("setting", setting[1], _KEYS, f"Correct {place}.")
            if not setting or setting[2].isalpha() != (setting[1] == "bettingabstraction"):
                raise InputError(
                    f"{place}: {quoted(line.strip())} is not a line of a poker game's definition, "
                    "such as numPlayers = 2. Correct it."
                )
            given[_KEYS[setting[1]]] = setting[2].split()
    return betting, given


def _check(given: dict[str, list[str]], betting: str, source: str) -> None:
    for key in (*_NEEDED, "raiseSize" if betting == "limit" else "stack"):
        if key not in given:
            raise InputError(f"{source} does not give {key}. Add a line like {key} = 2.")
    if betting == "limit" and "stack" in given:
        raise InputError(f"{source} is a limit game, in which OpenSpiel has no stack. Delete it.")
    players, rounds, suits, ranks, private = (int(given[key][0]) for key in _NEEDED)
    for key, (low, high) in (_RANGES | {"firstPlayer": (1, players)}).items():
        if not all(low <= int(value) <= high for value in given.get(key, ())):
            raise InputError(f"{source}: {key} is out of range. Make it from {low} to {high}.")
    for key, fewest in (("stack", players), ("raiseSize", rounds), ("numBoardCards", rounds)):
        if 0 < len(given.get(key, ())) < fewest:
            raise InputError(f"{source} has too few numbers for {key}. Give {fewest}.")
    if suits * ranks < players * private + sum(map(int, given.get("numBoardCards", [])[:rounds])):
        raise InputError(f"{source} has too few cards to deal. Raise numRanks or numSuits.")
