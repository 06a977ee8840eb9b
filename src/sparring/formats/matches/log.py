"""A log of matches as it was read, before it is made a game or ranked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.formats.contents import Names
from sparring.formats.matches.results import Column
from sparring.formats.matches.seats import Seats

TEAMMATES = "\udfff"
"""What joins the members' names in the name of a team. No encoded text can hold it."""


@dataclass(frozen=True)
class Log:
    """Rows that each hold one match, or sum up several between the same strategies."""

    source: str
    names: list[Names]
    """Each seat's strategies."""

    profiles: Ints
    """Shape (rows, players): what each seat played."""

    origin: str
    """A phrase that says where in the file the strategies and results are."""

    payoffs: Floats | None = None
    """Shape (rows, players), where the file has numbers for the players."""

    outcomes: Floats | None = None
    """Shape (rows, 3): the first seat's wins, draws and losses, where two players compete."""

    roles: Names | None = None
    notes: tuple[str, ...] = ()
    fixtures: int = 0
    """The rows that were passed over because they have no result yet."""

    seated: bool = True
    """Whether the order of the sides may matter. It does not if the winner is listed first."""

    counted: bool = True
    """Whether the outcomes count matches. If not, each row is a rate from an unknown number."""

    summed: bool = False
    """Whether rows sum up matches, as the cells of a chart do."""

    lone_payoff: bool = False
    """Whether the file has a payoff for only the first player, whose opponent's is inferred."""

    amounts: bool = False
    """Whether the payoffs are amounts that the sides won from each other, and count as such."""

    seats: Seats | None = None
    """Shape (rows, players), where the file says more than the order of the sides does."""

    places: Floats | None = None
    """Shape (rows, seats), where over two sides compete: lowest is best, and NaN an empty seat."""

    context: Mapping[str, Column] = field(default_factory=dict)
    """By role, the columns that date or group the rows."""

    guess: str | None = None
    """The option that would state this reading, if the columns were guessed."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.names))

    def noting(self, *notes: str) -> "Log":
        return replace(self, notes=(*self.notes, *notes))

    def over_all_names(self) -> "Log":
        """The log with one list of strategies for every seat."""
        everyone = tuple(dict.fromkeys(name for names in self.names for name in names))
        number = {name: index for index, name in enumerate(everyone)}
        seats = zip(self.names, self.profiles.T, strict=True)
        profiles = [np.array([number[name] for name in own])[played] for own, played in seats]
        return replace(self, names=[everyone] * len(self.names), profiles=np.array(profiles).T)

    def lists_pairings_once(self) -> bool:
        """Whether no two rows have the same two strategies in the same seats."""
        cells = np.ravel_multi_index(tuple(self.profiles.T), self.shape)
        return len(np.unique(cells)) == len(cells)

    def is_mirrored(self, values: Floats) -> bool:
        """Whether each pairing's summed values, reversed, are those of the opposite pairing."""
        log = self.over_all_names()
        both = np.vstack([log.profiles, log.profiles[:, ::-1]])
        cells = np.unique(np.ravel_multi_index(tuple(both.T), log.shape), return_inverse=True)[1]
        differences = np.vstack([values, -values[:, ::-1]]).T
        return all(np.abs(np.bincount(cells, own)).max() < 1e-6 for own in differences)

    def without_repeats(self) -> "Log":
        """The log with its outcomes halved, if it lists every match from both sides."""
        if self.outcomes is None or not self.is_mirrored(self.outcomes):
            return self
        # An amount is one sample of its noise, so one of its two rows is kept whole.
        order = np.sign(np.diff(self.over_all_names().profiles)) if self.amounts else 0
        log = replace(self, outcomes=self.outcomes * (1 + order) / 2, seated=False)
        return (
            log.noting("each match is listed for both sides, and counts once")
            if self.counted
            else log
        )


def tally(verdicts: Ints) -> Floats:
    """Shape (rows, 3), from 0 for a win, 1 for a draw and 2 for a loss."""
    return np.asarray(np.eye(3)[verdicts])


def by_sign(margins: Floats) -> Floats:
    """The outcomes of matches that the first side won by these margins."""
    return tally(1 - np.sign(margins).astype(int))


def by_share(shares: Floats) -> Floats:
    """The outcomes of one match a row, in which the first side took these shares of the point."""
    return np.column_stack([shares, np.zeros(len(shares)), 1 - shares])
