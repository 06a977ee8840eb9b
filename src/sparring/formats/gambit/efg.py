"""Reading Gambit's extensive-form files, which list a tree's nodes depth first."""

import math
from dataclasses import dataclass, field
from functools import partial
from operator import add
from pathlib import Path

from sparring.core.errors import InputError
from sparring.formats.contents import listed
from sparring.formats.gambit.tokens import Tokens, line_of
from sparring.formats.limits import checked_file
from sparring.formats.text.decoding import open_text

_SLACK = 1.001e-3  # in a sum of probabilities, so that thirds may be written as 0.333
_MOST_PLAYERS = 500


@dataclass(frozen=True, eq=False)
class InformationSet:
    """Nodes that a player cannot tell apart. Those of chance have probabilities and no player."""

    player: int | None
    """Counted from 0."""
    number: int
    label: str
    actions: list[str]
    probabilities: list[float]


@dataclass(frozen=True, eq=False)
class ExtensiveForm:
    """A game tree as its file has it."""

    source: str
    text: str
    players: list[str]
    notes: list[str]
    nodes: list[InformationSet | None] = field(default_factory=list)
    """In depth-first order, with None for a terminal."""
    returns: list[tuple[float, ...]] = field(default_factory=list)
    """For each terminal, its payoffs added to those of the nodes above it."""
    node_tokens: list[int] = field(default_factory=list)

    @property
    def description(self) -> str:
        kind = f"a Gambit game tree of {len(self.players)} players and {len(self.nodes):,} nodes"
        return f"{kind} ({'; '.join(dict.fromkeys(self.notes))})" if self.notes else kind

    def line_of(self, node: int) -> int:
        """The line of the file on which a node begins."""
        return line_of(self.text, self.node_tokens[node])


def read_efg(path: Path, encoding: str | None = None) -> ExtensiveForm:
    """The game in a file."""
    with checked_file(path) as source:
        return parse_efg(source, *_decoded(path, source, encoding))


def _decoded(path: Path, source: str, encoding: str | None) -> tuple[str, list[str]]:
    """Only labels can be misread, so an unclear encoding is no reason to refuse the game."""
    try:
        with open_text(path, source, encoding) as (file, notes):
            return file.read(), notes
    except InputError:
        if encoding is not None:
            raise
    return path.read_text("latin-1"), ["labels taken as latin-1, which --encoding changes"]


def parse_efg(source: str, text: str, notes: list[str] | None = None) -> ExtensiveForm:
    """The game in a file's text."""
    text = text.rstrip("\x1a")  # with which DOS ended a file
    tokens = Tokens(source, text, ".efg", at_once=True)
    form = ExtensiveForm(source, text, _read_players(tokens), notes or [])
    _NodeReader(tokens, form).read_tree()
    return form


def _read_players(tokens: Tokens) -> list[str]:
    tokens.opening("EFG", "2")
    place = tokens.taken
    players = tokens.braced("the players", lambda: tokens.string("a player's name"))
    if len(players) < 2:
        count = "only one player" if players else "no players"
        way_out = "Give a game of two players or more."
        raise tokens.fault(f"the game has {count}, so nobody has an opponent. {way_out}", place)
    if len(players) > _MOST_PLAYERS:
        raise tokens.fault(f"the game has over {_MOST_PLAYERS} players. Give it fewer.", place)
    tokens.optional_string()  # a comment
    return players


class _NodeReader:
    """An information set or an outcome is given in full once. After that its number will do."""

    def __init__(self, tokens: Tokens, form: ExtensiveForm) -> None:
        self.tokens, self.form = tokens, form
        self.nothing = (0.0,) * len(form.players)
        self.sets: dict[tuple[int | None, int], InformationSet] = {}
        self.outcomes = {0: self.nothing}
        self._payoff = partial(tokens.number, "a payoff")

    def read_tree(self) -> None:
        tokens, form = self.tokens, self.form
        waiting = [self.nothing]  # for each node yet to be read, the payoffs above it
        while waiting:
            if not tokens.next:
                raise tokens.fault(
                    f"the file ends with {len(waiting):,} of the tree's nodes missing. Give a node "
                    "for each action, and check that the file is whole."
                )
            form.node_tokens.append(tokens.taken)
            kind = tokens.expect("a node, which begins with p, c or t", "P", "C", "T")
            tokens.string("the node's name")
            node = None if kind == "T" else self._set(self._player() if kind == "P" else None)
            above, own = waiting.pop(), self._outcome()
            if own is not self.nothing:
                above = own if above is self.nothing else tuple(map(add, above, own))
            form.nodes.append(node)
            if node is None:
                form.returns.append(above)
            else:
                waiting += [above] * len(node.actions)
        if tokens.next:
            raise tokens.unexpected("the end of the file, as the tree is complete")

    def _player(self) -> int:
        count, number = len(self.nothing), self.tokens.whole_number("a player's number")
        if not 1 <= number <= count:
            raise self._fault(f"there is no player {number}. Give a number from 1 to {count}.")
        return number - 1

    def _set(self, player: int | None) -> InformationSet:
        tokens = self.tokens
        number = tokens.whole_number("the number of an information set")
        label, known = tokens.optional_string(), self.sets.get((player, number))
        if tokens.next != "{":
            if known is None:
                raise self._fault(f"{_called(player, number)} has no actions yet. List them here.")
            return known
        given = InformationSet(player, number, label, *self._actions(player))
        if known is None:
            return self.sets.setdefault((player, number), given)
        if len(given.actions) != len(known.actions):
            found = f"{len(given.actions)} actions here and {len(known.actions)} before"
        elif _has_moved(given.actions, known.actions):
            found = f"the actions {listed(given.actions)} here and {listed(known.actions)} before"
        elif not all(map(math.isclose, given.probabilities, known.probabilities)):
            found = "other probabilities here than before"
        else:
            return known
        way_out = "Make them agree, or give this node a set of its own."
        raise self._fault(f"{_called(player, number)} has {found}. {way_out}")

    def _actions(self, player: int | None) -> tuple[list[str], list[float]]:
        tokens, weights = self.tokens, []

        def action() -> str:
            name = tokens.string("an action's name")
            if player is None:
                weights.append(tokens.number("a probability"))
            return name

        if not (names := tokens.braced("the actions", action)):
            raise self._fault("the node has no actions. List one or more, or make it a terminal.")
        total = math.fsum(weights)
        if weights and (min(weights) < 0 or abs(total - 1) > _SLACK):
            found = f"include {min(weights):g}" if min(weights) < 0 else f"sum to {total:.6g}"
            raise self._fault(f"the probabilities {found}. Make them at least 0, with a sum of 1.")
        if weights and abs(total - 1) > 1e-9:
            self.form.notes.append("rounded probabilities scaled to sum to 1")
        return names, [weight / total for weight in weights]

    def _outcome(self) -> tuple[float, ...]:
        tokens = self.tokens
        number = tokens.whole_number("the number of an outcome, or 0 for none")
        tokens.optional_string()
        if tokens.next != "{":
            if number not in self.outcomes:
                raise self._fault(f"outcome {number} has no payoffs yet. List them here.")
            return self.outcomes[number]
        payoffs = tuple(tokens.braced("the payoffs", self._payoff))
        if len(payoffs) != len(self.nothing):
            raise self._fault(
                f"outcome {number} has {len(payoffs)} payoffs. Give one for each of "
                f"{len(self.nothing)} players."
            )
        if self.outcomes.setdefault(number, payoffs) != payoffs:
            found = "has other payoffs here than before" if number else "stands for no payoffs"
            raise self._fault(f"outcome {number} {found}. Give these a number of their own.")
        return self.outcomes[number]

    def _fault(self, message: str) -> InputError:
        return self.tokens.fault(message, self.form.node_tokens[-1])


def _has_moved(actions: list[str], before: list[str]) -> bool:
    """Whether a name now stands for another action. New or blank names go by position."""
    pairs = zip(actions, before, strict=True)
    return any(name and name != old and name in before for name, old in pairs)


def _called(player: int | None, number: int) -> str:
    return f"information set {number} of {'chance' if player is None else f'player {player + 1}'}"
