"""What each column of a log is for, and how `--columns` says so."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sparring.core.errors import InputError, quoted, unknown_name
from sparring.formats.contents import listed
from sparring.formats.matches import lists
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.columns import Column, LogTable, Sample
from sparring.formats.matches.counts import Counts, find_counts
from sparring.formats.tables.grid import column_letters
from sparring.formats.text.cells import name_in, number

ROLES = ("match", "side", "entrant", "place", "score", "result", "date", "group", "seat", "neutral")
EXAMPLES = (
    'With a row for each entrant, give --columns "match=race,entrant=driver,place=position". With '
    'teams, give --columns "side=a1+a2,side=b1+b2,result=winner".'
)


@dataclass(frozen=True)
class Roles:
    """Column numbers. Sides with no scores, places, results or counts are in finishing order."""

    sides: Sequence[Sequence[int]]
    """The columns of each side's entrants. A lone column has every side: in rows, or in a list."""

    scores: Sequence[int | None] = ()
    """One for each side. A zero-sum log has none for one of its two."""

    results: Sequence[int] = ()
    """Each says who won. Several are verdicts on one match, and are averaged."""

    places: Sequence[int] = ()
    counts: Counts | None = None
    drawn: int | None = None
    """A column that marks the draws in a log of winners and losers."""

    repeats: int | None = None
    """A column with the number of matches that each row stands for."""

    match: Sequence[int] | None = None
    """With a row for each entrant: the columns in which the rows of one match agree."""

    teams: Sequence[int] = ()
    """Beside each column of entrants, the column in which teammates agree."""

    opponent: int | None = None
    """With a row for each entrant: the column that names the entrant of the other row."""

    split: bool | None = None
    """Whether a side's cell lists its members. None leaves that to the cells."""

    context: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """The columns that say when and where a match was played, and with which others it belongs."""

    @property
    def leads(self) -> list[int]:
        """The first column of each side."""
        return [side[0] for side in self.sides]

    @property
    def listed(self) -> bool:
        """Whether one cell lists all the sides of a match."""
        return len(self.sides) == 1 and self.match is None

    @property
    def headed(self) -> bool:
        """Whether each entrant is the title of a column, which holds its places or scores."""
        return len(self.sides) > 1 and self.leads == list(self.places or self.paid)

    @property
    def paid(self) -> list[int]:
        return [column for column in self.scores if column is not None]

    @property
    def used(self) -> list[int]:
        several = (*self.sides, self.paid, self.results, self.places, self.teams, self.match or ())
        others = (self.drawn, self.repeats, self.opponent, *(self.counts or ()))
        columns = [at for each in (*several, others, *self.context.values()) for at in each]
        return [at for at in dict.fromkeys(columns) if at is not None]

    def titles(self, table: LogTable) -> list[str]:
        """What each side is called."""
        return [known.shared_title([table.columns[at].title for at in side]) for side in self.sides]

    def option(self, titles: Sequence[str], *, short: bool = False) -> str:
        """The option that states these roles. If `short`, two entrants and a result are listed."""
        if short and [*map(len, self.sides)] == [1, 1] and not (self.scores or self.places):
            return f"--columns {quoted(','.join(titles[at] for at in self.used), 200)}"

        def named(role: str, columns: Sequence[int]) -> str:
            plain = [titles[at] and not {*",+="} & {*titles[at]} for at in columns]
            names = zip(columns, plain, strict=True)
            return f"{role}=" + "+".join(
                titles[at] if ok else column_letters(at) for at, ok in names
            )

        parts = [named("match", self.match)] if self.match else []
        parts += [named("side" if s[1:] or self.split else "entrant", s) for s in self.sides]
        ends = {
            "side": self.teams,
            "place": self.places,
            "score": self.paid,
            "result": self.results,
        }
        parts += [named(role, [at]) for role, columns in ends.items() for at in columns]
        return f"--columns {quoted(','.join(parts), 400)}"


def apart(columns: Sequence[int]) -> list[list[int]]:
    """Sides of one column each."""
    return [[column] for column in columns]


def columns_named(sample: Sample, names: str) -> list[int]:
    """The column with this title or letter, or those of `a+b`."""
    source, titles = sample.source, sample.titles
    numbers = {column_letters(column).casefold(): column for column in range(len(titles))}
    numbers |= {title.casefold(): column for column, title in enumerate(titles)}
    columns = []
    for name in map(name_in, [names] if name_in(names).casefold() in numbers else names.split("+")):
        if name.casefold() not in numbers:
            raise unknown_name("column", name, titles, f"{source} has {listed(titles, 20)}.")
        columns.append(titles.index(name) if name in titles else numbers[name.casefold()])
    return columns


def with_modifiers(roles: Roles, sample: Sample) -> Roles:
    """The roles with those of the columns that mark draws and count repeats, if there are any."""
    spare = [(at, own) for at, own in enumerate(sample) if at not in roles.used and own.words]
    drawn = (
        at
        for at, own in spare
        if own.words - {"is", "winner"} <= known.DRAWS - {"d"}
        and len(own.cells) <= 3
        and own.words & known.DRAWS
        and (own.share(known.is_true) or len(own.cells) < 3)
    )
    repeats = (
        at
        for at, own in spare
        if own.words <= known.REPEATS and own.holds_numbers and len(own.cells) > 1
        if not np.all(np.diff(own.numbers) == 1)  # n may number the rows
    )
    return replace(roles, drawn=next(drawn, None), repeats=next(repeats, None))


def stated_roles(sample: Sample) -> Roles:
    """What `--columns` says. The roles have no sides if it gives only a date or the like."""
    titles, options = sample.titles, sample.options
    given: dict[str, list[list[int]]] = defaultdict(list)
    for part in options.columns.split(",") if options.columns else ():
        role, _, names = part.partition("=") if name_in(part) not in titles else ("", "", part)
        role, names = (role.strip().casefold(), names) if names else ("", part)
        if role and role not in ROLES:
            raise unknown_name("role", role, ROLES, f"--columns takes {', '.join(ROLES)}.")
        given[role].append(columns_named(sample, names))
    flat = {role: [at for each in given[role] for at in each] for role in ("", *ROLES)}
    context = {role: flat[role] for role in ROLES[6:] if flat[role]}
    if not any(flat[role] for role in ROLES[:6]):
        roles = _in_order(sample, flat[""]) if flat[""] else Roles(())
        return _completed(replace(roles, context=context), sample)
    entrants, sides = given["entrant"] + given[""], given["side"]
    if not (entrants or sides) and len(ends := flat["place"] or flat["score"]) > 1:
        return Roles(apart(ends), flat["score"], places=flat["place"], split=False, context=context)
    roles = Roles(
        entrants or sides,
        flat["score"],
        flat["result"],
        flat["place"],
        match=flat["match"] or None,
        teams=flat["side"] if entrants else (),
        split=not entrants,
        context=context,
    )
    count = len(roles.sides)
    if count == 2 and len(roles.scores) == 1:  # the first side's payoff, or both in one cell
        in_one_cell = sample[flat["score"][0]].holds_scores
        scores, results = ((), flat["score"]) if in_one_cell else ([*roles.scores, None], ())
        roles = replace(roles, scores=scores, results=roles.results or results)
    sizes = {len(each) for each in (roles.scores, roles.places, roles.teams)}
    if not count or not sizes <= {0, count} or (roles.match and count > 1):
        raise InputError(
            "--columns needs the entrants, and as many columns of places or scores as of sides. "
            f"{EXAMPLES}"
        )
    return _completed(roles, sample)


def _completed(roles: Roles, sample: Sample) -> Roles:
    """Stated roles, with what the cells add to them."""
    if len(roles.sides) == 2 and not (roles.scores or roles.places or roles.counts):
        return with_modifiers(roles, sample)
    ends = (sample[at] for at in (*roles.places, *roles.paid))
    single = any(end.share(lambda cell: number(cell) is not None) > 0.5 for end in ends)
    if roles.listed and (single or not lists.side_separator(sample[roles.leads[0]])):
        return replace(roles, match=())  # a row for each entrant, with no key
    return roles


def _in_order(sample: Sample, columns: list[int]) -> Roles:
    """The roles of columns that are only listed: the sides, then their payoffs or the result."""
    sides, players = columns[:2], (len(columns) + 1) // 2
    if len(set(columns)) == len(columns) > 1:
        if len(columns) == 2:
            return Roles(apart(sides), split=False)
        if len(columns) <= 5 and (counts := find_counts(sample, sides, columns[2:])):
            return Roles(apart(sides), counts=counts, split=False)
        if len(columns) == 3 and (sample.options.results or _is_result(sample[columns[2]])):
            return Roles(apart(sides), results=columns[2:], split=False)
        if len(columns) == 3 or len(columns) % 2 == 0:
            return Roles(
                apart(columns[:players]), [*columns[players:], None][:players], split=False
            )
    raise InputError(
        f"--columns lists {listed(sample.titles[column] for column in columns)}. List each "
        "player's strategy, then each player's payoff. For two players, one column will do that "
        f"has the result, or the first player's payoff in a zero-sum game. {EXAMPLES}"
    )


def _is_result(column: Column) -> bool:
    if not column.holds_numbers:
        return True
    numbers = set(column.numbers)
    seats = numbers == {1, 2} and column.words & known.RESULT
    return bool(seats or (column.words & (known.WINNER | known.LOSER) and -1 not in numbers))
