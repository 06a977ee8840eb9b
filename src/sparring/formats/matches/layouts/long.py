"""A row for each entrant: `race, driver, position` or `game, team, player, result`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.formats.matches import titles
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.entries import in_twos, matches_in
from sparring.formats.matches.merits import place_in, result_merits
from sparring.formats.matches.results import Column
from sparring.formats.matches.roles import Roles, ambiguity
from sparring.formats.matches.rows import SAMPLE_ROWS, numbered
from sparring.formats.matches.sides import are_twins
from sparring.formats.matches.titles import seat_in, titled
from sparring.formats.text.cells import name_in

_MOST_COPIES = 12  # sides in a match that an entrant may enter more than once


def entrant_columns(sample: Sequence[Column]) -> list[int]:
    """The columns that may name the entrants, if no row names two of them."""
    if any(column.words & (known.OPPONENT | {"baseline"}) for column in sample):
        return []
    texts = [at for at, column in enumerate(sample[:60]) if column.holds_text]
    ids = [at for at, column in enumerate(sample) if column.words > {"id"} and at not in texts]
    seatless = [at for at in (*ids, *texts) if not seat_in(sample[at].title)]
    if titled(sample, "entrant", [at for at in texts if at not in seatless]):
        return []
    found = titled(sample, "entrant", seatless, best=True)
    if not found and titled(sample, "place") and set(texts) <= set(seatless):
        others = titled(sample, "match") + titled(sample, "place")
        found = [at for at in texts if at in seatless and at not in others]
    found.sort(key=lambda at: (at in texts, "name" in sample[at].words))
    stems = {sample[at].words - titles.NAMING: at for at in found}  # a name before its code
    for pair in combinations(texts, 2):
        one, other = (sample[at] for at in pair)
        if seat_in(one.title) and are_twins(one.words, other.words):
            return []
        named = {*pair} & {*stems.values()} and not (one.words | other.words) & known.WINNER
        if named and one.overlaps(other) and one.agreement([other]) < 0.5:
            return []
    return sorted([at for stem, at in stems.items() if stem <= titles.ENTRANT] or stems.values())


def long_roles(
    source: str, sample: Sequence[Column], columns: Mapping[int, Column], *, many: bool
) -> Roles | None:
    """The roles, judged from all the rows in `columns`. A match has two sides unless `many`."""
    readings = []
    for entrant in entrant_columns(sample):
        trials = (
            _Trial(source, sample, columns, entrant, key) for key in _keys(sample, columns, entrant)
        )
        found = (trial.roles() for trial in trials if trial.makes_matches(many=many))
        if roles := next(filter(None, found), None):
            readings.append(roles)
    if len(readings) > 1 and readings[0].places:
        raise ambiguity(source, sample, readings)
    return readings[0] if len(readings) == 1 else None


def mirrored_roles(sample: Sequence[Column], roles: Roles) -> Roles:
    """The roles, changed if each row has its side's own score and a second row has the other's."""
    values = set(sample[roles.paid[0]].numbers)
    if values <= {0, 0.5, 1} or values <= {-1, 0, 1}:
        return roles  # one side's result gives the other's
    first, second = (sample[at] for at in roles.leads)
    ours, theirs = (np.array(column.by_row(name_in)) for column in (first, second))
    keys = [[at] for at in range(len(sample)) if at not in roles.used and _pairs_rows(sample[at])]
    for key in [*keys, []] if second.words & known.OPPONENT else keys:
        match = in_twos(sample[key[0]].rows if key else np.zeros_like(first.rows), first, second)
        whole = np.bincount(match)[match] == 2
        one, other = np.flatnonzero(whole)[np.argsort(match[whole], kind="stable")].reshape(-1, 2).T
        enough = whole.all() or (bool(key) and len(match) == SAMPLE_ROWS and whole.any())
        if enough and np.all(ours[one] == theirs[other]) and (key or np.all(other == one + 1)):
            return Roles(roles.sides[:1], roles.paid, match=key, opponent=roles.leads[1])
    return roles


def _pairs_rows(column: Column) -> bool:
    others = known.PAYOFF | known.NEVER_A_PAYOFF | titles.SHARED_BY_MATCHES
    return np.bincount(column.rows).max() == 2 < len(column.rows) and not column.words & others


def _keys(
    sample: Sequence[Column], columns: Mapping[int, Column], entrant: int
) -> Iterator[list[int]]:
    """Sets of columns that may tell the matches apart, the likeliest first."""
    ends = [at for role in ("place", "score", "result") for at in titled(sample, role)]
    spare = [at for at in range(len(sample)) if at != entrant and at not in ends]
    key: list[int] = []
    match, alone = np.zeros_like(columns[entrant].rows), 0.2
    for at in titled(sample, "match", spare):  # as fine as can be, without leaving rows alone
        finer = numbered(match, columns[at].labels)
        share = np.mean(np.bincount(finer)[finer] == 1)
        if finer.max() > match.max() and share <= alone:
            key, match, alone = [*key, at], finer, share + 0.01
    others = [at for at in spare if at not in key and not sample[at].words & titles.ENTRANT][:20]
    if not any(sample[at].words & titles.MATCH for at in key):
        yield from ([at] for at in others if _pairs_rows(columns[at]))
    if key:
        yield key
        yield from ([*key, at] for at in others)
    yield from ([at] for at in others)
    yield []


@dataclass(frozen=True)
class _Trial:
    """A choice of the entrants' column and of the matches' key, tried on the rows."""

    source: str
    sample: Sequence[Column]
    columns: Mapping[int, Column]
    entrant: int
    key: list[int]

    @cached_property
    def match(self) -> Ints:
        places = next((self.columns[at] for at in self._titled("place")), None)
        key = [self.columns[at] for at in self.key]
        return matches_in(key, places, len(self.columns[self.entrant].rows))

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.match)

    def makes_matches(self, *, many: bool) -> bool:
        """Whether the rows of a match are several, and have different entrants."""
        sizes, entries = self.sizes, numbered(self.match, self.columns[self.entrant].rows)
        most = _MOST_COPIES if titled(self.sample, "match", self.key) else 2
        even = len(sizes) > 1 and sizes.min() == sizes.max() <= most
        if np.mean(sizes[self.match] == 1) > 0.2 or (
            entries.max() + 1 < 0.98 * len(entries) and not even
        ):
            return False
        return many or (len(self.key) == 1 and _pairs_rows(self.columns[self.key[0]]))

    def roles(self) -> Roles | None:
        """The roles, if some column says how these matches ended."""
        base, two = Roles([[self.entrant]], match=self.key), self.sizes.max() == 2
        place = self._place()
        result = self._result(place)
        scores = [at for at in self._titled("score") if self.sample[at].holds_numbers]
        scores = [at for at in scores if at not in (place, result and result[0])][:1]
        endings = [(replace(base, results=[result[0]]), result[1])] if result else []
        endings += [(replace(base, scores=[at]), self.columns[at].values) for at in scores]
        if place is None and not endings:
            place = next(
                (at for at in self._titled("time") if self._varies(self._places(at))), None
            )
        elif place is None and self.key and not (two or titled(self.sample, "match", self.key)):
            return None  # nothing bears out a key with no telling title
        if place is not None:
            placed = replace(base, places=[place]), -self._places(place)
            doubtful = two and not self.sample[place].words & titles.FINISH
            if not endings or self._agree(placed[1], endings[0][1], least=10 * doubtful):
                endings = [placed]
            elif not (result or two):  # a position may be a seat, and a rank a standing
                if not self.sample[place].words & titles.FINISH:
                    raise ambiguity(self.source, self.sample, [placed[0], endings[0][0]])
                endings = [placed]
        if not endings:
            return None
        roles, merits = endings[0]
        paid = two or any(self._balances(self.columns[at].values) for at in scores)
        return self._with_teams(replace(roles, scores=scores) if paid else roles, merits)

    def _balances(self, values: Floats) -> bool:
        totals = np.abs(np.bincount(self.match, values)).sum()
        return bool(totals < 0.06 * np.abs(values).sum())

    def _with_teams(self, roles: Roles, merits: Floats) -> Roles | None:
        """The roles with a column of teams, if teammates always end alike."""
        sides, ends = np.arange(len(merits)), np.unique(merits, return_inverse=True)[1]
        for at in self._titled("side"):
            teams = numbered(self.match, self.columns[at].labels)
            count = teams.max() + 1
            if 1.8 * len(self.sizes) <= count < 0.9 * len(teams):
                if numbered(teams, ends).max() < 1.02 * count:
                    roles, sides = (
                        replace(roles, teams=[at]),
                        np.unique(teams, return_index=True)[1],
                    )
                    break
                if count == 2 * len(self.sizes) and not roles.places:
                    raise ambiguity(self.source, self.sample, [replace(roles, teams=[at]), roles])
        if (
            self.sizes.max() > 2
            and np.isin(np.nan_to_num(merits), [0, 0.5, 1]).all()
            and not roles.places
        ):
            won, lost = (np.bincount(self.match[sides], merits[sides] == end) for end in (1, 0))
            if np.mean((won == 1) | (won == lost) | (lost == 0)) < 0.8:
                return None  # each row has a result of its own, against something else
        return roles

    def _place(self) -> int | None:
        """The first column whose numbers count from the winner in each match."""
        results = [at for at in self._titled("result") if self.sample[at].words <= known.RESULT]
        for at in self._titled("place") + results:
            places, first = self._places(at), np.full(len(self.sizes), np.inf)
            np.fmin.at(first, self.match, places)
            starts = first[np.isfinite(first)]
            if not starts.size or np.any(places[np.isfinite(places)] % 1):
                continue
            low = np.mean(starts <= 1) >= 0.7 and starts.min() >= -1 and at not in results
            if (low or np.all(starts == 1)) and np.mean(places == first[self.match]) <= 0.75:
                return at
        return None

    def _result(self, place: int | None) -> tuple[int, Floats] | None:
        """The first column that says who won, and what it says."""
        names = [self.columns[at] for at in (self.entrant, *self._titled("side"))]
        worded = [at for at, column in enumerate(self.sample) if len(column.cells) <= 6]
        worded = [at for at in worded if self.sample[at].share(_is_outright) > 0.3]
        for at in self._titled("result") + worded:
            column = self.sample[at]
            if at != place and not (column.holds_numbers and column.words & known.RESULT):
                merits = result_merits(self.columns[at], names, self.match, None)
                if np.mean(np.isinf(merits)) < 0.05 and self._varies(merits):
                    return at, merits
        return None

    def _titled(self, role: str) -> list[int]:
        return [at for at in titled(self.sample, role) if at not in (self.entrant, *self.key)]

    def _places(self, column: int) -> Floats:
        return np.array(self.columns[column].by_row(place_in))

    def _steps(self, values: Floats) -> Floats:
        """The sign of the change from each row to the next of the same match."""
        order = np.argsort(self.match, kind="stable")
        steps = np.nan_to_num(np.sign(np.diff(values[order].clip(-1e300, 1e300))))
        return np.asarray(steps[np.diff(self.match[order]) == 0])

    def _varies(self, values: Floats) -> bool:
        return bool(self._steps(values).any())

    def _agree(self, one: Floats, other: Floats, least: int) -> bool:
        """Whether two measures order the entrants alike, or in reverse as strokes do."""
        signs = self._steps(one) * self._steps(other)
        return bool(abs(signs.sum()) >= max(least, 0.7 * np.abs(signs).sum()))


def _is_outright(cell: str) -> bool:
    return bool(known.words(cell)) and known.words(cell) <= known.WINS | known.LOSSES
