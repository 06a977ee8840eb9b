"""Reading Gambit's strategic-form files, in payoff form and in outcome form."""

import math
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import InputError
from sparring.formats.contents import Contents, Names, dimensions
from sparring.formats.gambit.tokens import STRING, Tokens
from sparring.formats.limits import check_size
from sparring.formats.options import ReadOptions
from sparring.formats.text.cells import clean_name
from sparring.formats.text.decoding import open_text
from sparring.formats.text.notation import POINT

_OUTCOME = re.compile(rf'[\s,]*+\{{\s*+(?:{STRING})?([^{{}}"]*+)\}}', re.DOTALL)
_WORD = re.compile(r"[^\s,]+")
_GAP = re.compile(r"[\s,]")
_CHUNK = 2**20  # characters of numbers converted at once
_BATCH = 256  # outcomes converted at once


def read_nfg(path: Path, source: str, options: ReadOptions) -> list[Contents]:
    """The game in a .nfg file, whose profiles run with the first player's strategy fastest."""
    with open_text(path, source, options.encoding) as (file, notes):
        tokens = Tokens(source, file.read(), ".nfg")
    roles = _read_players(tokens)
    sizes, names = _read_strategies(tokens, len(roles))
    tokens.optional_string()  # a comment
    if tokens.next == "{":
        form, by_profile = "outcome", _read_outcomes(tokens, sizes)
    else:
        count = len(roles) * math.prod(sizes)
        form, by_profile = "payoff", _last_numbers(tokens, "payoffs", count, sizes)
    payoffs = by_profile.reshape(*reversed(sizes), len(roles)).T
    kind = f"a {dimensions(sizes)} Gambit game in {form} form"
    return [Contents(source, payoffs, names, roles, kind, tuple(notes))]


def _read_players(tokens: Tokens) -> Names:
    tokens.opening("NFG", "1")
    roles = tuple(tokens.braced("the players", lambda: tokens.string("a player's name")))
    if len(roles) < 2:
        raise tokens.fault(f"the game has {len(roles)} players. Give it two or more.")
    return roles


def _read_strategies(tokens: Tokens, players: int) -> tuple[list[int], tuple[Names | None, ...]]:
    def of_a_player() -> tuple[int, Names | None]:
        if tokens.next != "{":
            return tokens.whole_number("a number of strategies or a list of their names"), None
        own = tuple(tokens.braced("the names", lambda: tokens.string("a strategy's name")))
        return len(own), own if any(own) or len(own) == 1 else None

    listed = tokens.braced("the strategies", of_a_player)
    sizes = [size for size, _ in listed]
    if len(sizes) != players or 0 in sizes:
        raise tokens.fault(
            f"there are {players} players, and strategies for {sum(map(bool, sizes))}. Give each "
            "player one or more."
        )
    check_size(tokens.source, (players, *sizes))
    return sizes, _spelt_alike([names for _, names in listed])


def _spelt_alike(names: list[Names | None]) -> tuple[Names | None, ...]:
    """The names as written, unless the players' lists differ only in ways that do not show."""
    first, *others = {tuple(map(clean_name, own or ())) for own in names}
    shared = not others and len(set(names)) > 1 and all(first) and len(set(first)) == len(first)
    return (first,) * len(names) if shared else tuple(names)


def _read_outcomes(tokens: Tokens, sizes: list[int]) -> Floats:
    """Each profile's payoffs, from the list of outcomes and the outcome of each profile."""
    players = len(sizes)
    outcomes = [np.zeros(players)]  # outcome 0 pays nothing
    tokens.take()
    listed = _outcomes(tokens)
    while batch := list(islice(listed, _BATCH)):
        outcomes.append(_outcome_payoffs(tokens, batch, players))
    tokens.expect('an outcome like { "name" 1, 2 } or a closing }', "}")
    table = np.concatenate(outcomes).reshape(-1, players)
    numbers = _last_numbers(tokens, "outcome numbers", math.prod(sizes), sizes)
    valid = (numbers == numbers.round()) & (numbers >= 0) & (numbers < len(table))
    if not valid.all():
        raise InputError(
            f"{tokens.source}: profile {np.argmin(valid) + 1} has outcome {numbers[~valid][0]:g}. "
            f"Give a whole number from 0 to {len(table) - 1}, the number of outcomes listed."
        )
    return table[numbers.astype(np.intp)]


def _outcomes(tokens: Tokens) -> Iterator[re.Match[str]]:
    position = tokens.position
    while outcome := _OUTCOME.match(tokens.text, position):
        position = outcome.end()
        yield outcome
    tokens.seek(position)


def _outcome_payoffs(tokens: Tokens, outcomes: list[re.Match[str]], players: int) -> Floats:
    cells = [outcome[1].replace(",", " ").split() for outcome in outcomes]
    if set(map(len, cells)) == {players}:
        words = list(chain.from_iterable(cells))
        if not isinstance(payoffs := POINT.read_all(words, "\0".join(words)), int):
            return payoffs
    for outcome in outcomes:  # one at a time, to find the fault
        tokens.seek(outcome.start(1))
        if (count := len(_numbers_until(tokens, outcome.end(1)))) != players:
            break
    raise tokens.fault(f"an outcome has {count} payoffs. Give one for each of {players} players.")


def _last_numbers(tokens: Tokens, kind: str, count: int, sizes: list[int]) -> Floats:
    """All that is left of the file, which must be `count` numbers."""
    chunks = [np.empty(0)]
    while tokens.next:
        gap = _GAP.search(tokens.text, tokens.position + _CHUNK)
        chunks.append(_numbers_until(tokens, gap.end() if gap else len(tokens.text)))
    if (found := sum(map(len, chunks))) != count:
        raise InputError(
            f"{tokens.source} has {found:,} {kind}, but a {dimensions(sizes)} game needs "
            f"{count:,}. Check that the file is whole and that its header is right."
        )
    return np.concatenate(chunks)


def _numbers_until(tokens: Tokens, end: int) -> Floats:
    words = tokens.text[tokens.position : end].replace(",", " ").split()
    values = POINT.read_all(words, "\0".join(words)) if words else np.empty(0)
    if isinstance(values, int):
        tokens.seek(list(_WORD.finditer(tokens.text, tokens.position, end))[values].start())
        raise tokens.unexpected("a finite number such as 3, -0.5, 1e-3 or 2/3")
    tokens.seek(end)
    return values
