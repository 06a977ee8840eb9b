"""Reading Gambit's strategic-form files, in payoff form and in outcome form."""

import math
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Contents, Names, dimensions
from sparring.formats.gambit.strings import STRING, unquoted
from sparring.formats.limits import check_size
from sparring.formats.options import ReadOptions
from sparring.formats.text.cells import clean_name
from sparring.formats.text.decoding import open_text
from sparring.formats.text.notation import POINT

_TOKEN = re.compile(rf'[\s,]*+({STRING}|[{{}}"]|[^\s,{{}}"]*+)', re.DOTALL)
_OUTCOME = re.compile(rf'[\s,]*+\{{\s*+(?:{STRING})?([^{{}}"]*+)\}}', re.DOTALL)
_WORD = re.compile(r"[^\s,]+")
_GAP = re.compile(r"[\s,]")
_CHUNK = 2**20  # characters of numbers converted at once
_BATCH = 256  # outcomes converted at once


def read_nfg(path: Path, source: str, options: ReadOptions) -> list[Contents]:
    """The game in a .nfg file, whose profiles run with the first player's strategy fastest."""
    with open_text(path, source, options.encoding) as (file, notes):
        scanner = _Scanner(source, file.read())
    roles = _read_players(scanner)
    sizes, names = _read_strategies(scanner, len(roles))
    if scanner.peek().startswith('"'):
        scanner.string("a comment")
    if scanner.peek() == "{":
        form, by_profile = "outcome", _read_outcomes(scanner, sizes)
    else:
        count = len(roles) * math.prod(sizes)
        form, by_profile = "payoff", scanner.numbers("payoffs", count, sizes)
    payoffs = by_profile.reshape(*reversed(sizes), len(roles)).T
    kind = f"a {dimensions(sizes)} Gambit game in {form} form"
    return [Contents(source, payoffs, names, roles, kind, tuple(notes))]


class _Scanner:
    def __init__(self, source: str, text: str) -> None:
        self.source, self.text, self.position = source, text, 0

    def peek(self) -> str:
        return self._match()[1]

    def take(self) -> str:
        match = self._match()
        self.position = match.end()
        return match[1]

    def expect(self, wanted: str, *tokens: str) -> None:
        if self.peek().upper() not in tokens:
            raise self.unexpected(wanted)
        self.take()

    def string(self, wanted: str) -> str:
        if len(self.peek()) < 2 or not self.peek().startswith('"'):
            raise self.unexpected(f"{wanted} between quotation marks")
        return unquoted(self.take())

    def braced(self, wanted: str) -> Iterator[None]:
        """Yield once for each item between braces. The caller takes the item."""
        self.expect(f"{{ before {wanted}", "{")
        while self.peek() != "}":
            yield
        self.take()

    def numbers(self, kind: str, count: int, sizes: list[int]) -> Floats:
        """All that is left of the file, which must be `count` numbers."""
        chunks = [np.empty(0)]
        while self.position < len(self.text):
            gap = _GAP.search(self.text, self.position + _CHUNK)
            chunks.append(self.numbers_until(gap.end() if gap else len(self.text)))
        if (found := sum(map(len, chunks))) != count:
            raise InputError(
                f"{self.source} has {found:,} {kind}, but a {dimensions(sizes)} game needs "
                f"{count:,}. Check that the file is whole and that its header is right."
            )
        return np.concatenate(chunks)

    def numbers_until(self, end: int) -> Floats:
        words = self.text[self.position : end].replace(",", " ").split()
        values = POINT.read_all(words, "\0".join(words)) if words else np.empty(0)
        if isinstance(values, int):
            self.position = list(_WORD.finditer(self.text, self.position, end))[values].start()
            raise self.unexpected("a finite number such as 3, -0.5, 1e-3 or 2/3")
        self.position = end
        return values

    def unexpected(self, wanted: str) -> InputError:
        found = quoted(self.peek()) if self.peek() else "the end of the file"
        return self.fault(f"found {found} in place of {wanted}. Correct the .nfg file there.")

    def fault(self, message: str) -> InputError:
        line = self.text.count("\n", 0, self._match().start(1)) + 1
        return InputError(f"{self.source}, line {line}: {message}")

    def _match(self) -> re.Match[str]:
        match = _TOKEN.match(self.text, self.position)
        assert match is not None  # the pattern matches the empty string
        return match


def _read_players(scanner: _Scanner) -> Names:
    for tokens in (["NFG"], ["1"], ["R", "D"]):
        scanner.expect("the opening words NFG 1 R", *tokens)
    scanner.string("the title")
    roles = tuple(scanner.string("a player's name") for _ in scanner.braced("the players"))
    if len(roles) < 2:
        raise scanner.fault(f"the game has {len(roles)} players. Give it two or more.")
    return roles


def _read_strategies(scanner: _Scanner, players: int) -> tuple[list[int], tuple[Names | None, ...]]:
    sizes: list[int] = []
    names: list[Names | None] = []
    for _ in scanner.braced("the strategies"):
        if scanner.peek() == "{":
            own = tuple(scanner.string("a strategy's name") for _ in scanner.braced("the names"))
            sizes.append(len(own))
            names.append(own if any(own) or len(own) == 1 else None)
        elif re.fullmatch(r"[0-9]{1,100}", scanner.peek()):
            sizes.append(int(scanner.take()))
            names.append(None)
        else:
            raise scanner.unexpected("a number of strategies or a list of their names")
    if len(sizes) != players or 0 in sizes:
        raise scanner.fault(
            f"there are {players} players, and strategies for {sum(map(bool, sizes))}. Give each "
            "player one or more."
        )
    check_size(scanner.source, (players, *sizes))
    return sizes, _spelt_alike(names)


def _spelt_alike(names: list[Names | None]) -> tuple[Names | None, ...]:
    """The names as written, unless the players' lists differ only in ways that do not show."""
    first, *others = {tuple(map(clean_name, own or ())) for own in names}
    shared = not others and len(set(names)) > 1 and all(first) and len(set(first)) == len(first)
    return (first,) * len(names) if shared else tuple(names)


def _read_outcomes(scanner: _Scanner, sizes: list[int]) -> Floats:
    """Each profile's payoffs, from the list of outcomes and the outcome of each profile."""
    players = len(sizes)
    outcomes = [np.zeros(players)]  # outcome 0 pays nothing
    scanner.take()
    listed = _outcomes(scanner)
    while batch := list(islice(listed, _BATCH)):
        outcomes.append(_outcome_payoffs(scanner, batch, players))
    scanner.expect('an outcome like { "name" 1, 2 } or a closing }', "}")
    table = np.concatenate(outcomes).reshape(-1, players)
    numbers = scanner.numbers("outcome numbers", math.prod(sizes), sizes)
    valid = (numbers == numbers.round()) & (numbers >= 0) & (numbers < len(table))
    if not valid.all():
        raise InputError(
            f"{scanner.source}: profile {np.argmin(valid) + 1} has outcome {numbers[~valid][0]:g}. "
            f"Give a whole number from 0 to {len(table) - 1}, the number of outcomes listed."
        )
    return table[numbers.astype(np.intp)]


def _outcomes(scanner: _Scanner) -> Iterator[re.Match[str]]:
    while outcome := _OUTCOME.match(scanner.text, scanner.position):
        scanner.position = outcome.end()
        yield outcome


def _outcome_payoffs(scanner: _Scanner, outcomes: list[re.Match[str]], players: int) -> Floats:
    cells = [outcome[1].replace(",", " ").split() for outcome in outcomes]
    if set(map(len, cells)) == {players}:
        words = list(chain.from_iterable(cells))
        if not isinstance(payoffs := POINT.read_all(words, "\0".join(words)), int):
            return payoffs
    for outcome in outcomes:  # one at a time, to find the fault
        scanner.position = outcome.start(1)
        if (count := len(scanner.numbers_until(outcome.end(1)))) != players:
            break
    raise scanner.fault(f"an outcome has {count} payoffs. Give one for each of {players} players.")
