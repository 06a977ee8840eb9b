"""The options of a run. Its arguments, its flags and its stored form all follow from them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from sparring.core.checks import check_count, check_number
from sparring.core.errors import InputError, quoted

if TYPE_CHECKING:
    from sparring.core.seats import SeatRoles

DEFAULT_ITERATIONS = 100
DEFAULT_SAMPLES = 1000
BUDGETS = ("iterations", "steps", "minutes")

_ORACLE = (
    "Finds responses: exact, dqn, ppo or your own. By default exact where the game can be "
    "enumerated, and otherwise a learner."
)
_METHOD = (
    "What each round does: psro, selfplay, league, lookahead or your own. In a game with no exact "
    "oracle, auto is lookahead if nothing is hidden and otherwise league, unless an option of psro "
    "is given."
)
_ITERATIONS = "The rounds of responses. With no budget given, psro makes 100."
_STEPS = (
    "The players' decisions in all episodes played. With no budget given, league and selfplay take "
    "10 million, and lookahead 30 million."
)
_AUDIT = (
    "The steps of the audit that ends a run in a large game: by default a fifth of the run's, or "
    "4% after lookahead. 0 turns the closing measure off."
)
_SAMPLES = "Episodes a profile. By default payoffs are exact, or else from 1,000."
_PROFILES = (
    "Which profiles to evaluate: all, bps or adaptive. By default all while they are few, and then "
    "adaptive."
)
_START = (
    "A player to begin from: another run's directory, or a bot to imitate. In a payoff table: "
    "first (the default), random, worst, or a strategy's name, for all players or one for each."
)
_AGAINST = (
    "A player to train against, and to meet in a closing match: random, mcts, another run's "
    "directory, or your own bot. Repeatable."
)
_TOLERANCE = "Stop once the exact regret is no more than T. By default, once only rounding is left."
_EVALUATE = "Also score each iteration by this solver. Repeatable."
_SYMMETRIC = "All players share one population, and are dealt to the seats at random."
_ROLES = "A role's name for each seat. The players of a role share one population."


class Flag(NamedTuple):
    """How the command line reads and describes an option."""

    kind: Any
    metavar: str | None
    help: str


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """What decides a run's result. None leaves an option to the game and the method."""

    solver: Annotated[Any, Flag(str, "SPEC", "Picks each target: rrd by default.")] = None
    oracle: Annotated[Any, Flag(str, "SPEC", _ORACLE)] = None
    method: Annotated[Any, Flag(str, "SPEC", _METHOD)] = "auto"
    iterations: Annotated[int | None, Flag(int, "N", _ITERATIONS)] = None
    steps: Annotated[int | None, Flag(int, "N", _STEPS)] = None
    minutes: Annotated[float | None, Flag(float, "M", "The time that the rounds may take.")] = None
    audit: Annotated[int | None, Flag(int, "STEPS", _AUDIT)] = None
    seed: Annotated[int, Flag(int, "N", "Decides all that is random.")] = 0
    samples: Annotated[int | None, Flag(int, "N", _SAMPLES)] = None
    profiles: Annotated[str | None, Flag(str, "SPEC", _PROFILES)] = None
    start: Annotated[Any, Flag(list[str], "PLAYER", _START)] = None
    against: Annotated[Any, Flag(list[str], "PLAYER", _AGAINST)] = ()
    tolerance: Annotated[float | None, Flag(float, "T", _TOLERANCE)] = None
    evaluate: Annotated[Any, Flag(list[str], "SPEC", _EVALUATE)] = ()
    symmetric: Annotated[bool, Flag(bool, None, _SYMMETRIC)] = False
    roles: Annotated[Any, Flag(str, "NAME,NAME,...", _ROLES)] = None

    def __post_init__(self) -> None:
        check_count("seed", self.seed, high=2**128)
        for name, low, high in _COUNTS:
            if (value := getattr(self, name)) is not None:
                check_count(name, value, low, high)
                object.__setattr__(self, name, int(value))  # NumPy's integers are not JSON
        for name in ("minutes", "tolerance"):
            if (value := getattr(self, name)) is not None:
                check_number(name, value, above=name == "minutes")
                object.__setattr__(self, name, float(value))
        object.__setattr__(self, "seed", int(self.seed))
        object.__setattr__(self, "symmetric", bool(self.symmetric))
        if self.roles is not None:
            object.__setattr__(self, "roles", _joined_roles(self.roles))
            if self.symmetric:
                raise InputError("--symmetric gives all seats one role. Leave out it or --roles.")

    def seat_roles(self, players: int) -> "SeatRoles":
        """The role of each seat, in a game of so many players."""
        from sparring.core.seats import SeatRoles  # which needs NumPy, as --help does not

        if self.roles is None:
            return SeatRoles(("players",) * players) if self.symmetric else SeatRoles.alone(players)
        if len(names := self.roles.split(",")) != players:
            raise InputError(
                f"The game has {players} seats, and --roles names {len(names)}. Give a role's name "
                "for each seat, in order."
            )
        return SeatRoles(tuple(names))

    @property
    def limits(self) -> dict[str, float]:
        """Those of the budgets that are set."""
        return {name: getattr(self, name) for name in self.given(*BUDGETS)}

    def given(self, *names: str) -> list[str]:
        """Those of the named options that are not left at their defaults."""
        return [name for name in names if not _is_unset(getattr(self, name))]


FLAGS: dict[str, Flag] = {
    name: kind.__metadata__[0] for name, kind in RunOptions.__annotations__.items()
}
_COUNTS = (
    ("iterations", 0, 2**62),
    ("steps", 1, 2**62),
    ("audit", 0, 2**62),
    ("samples", 1, 10**9),
)


def _joined_roles(roles: object) -> str:
    """The names as the command line takes them, from that text or from a list."""
    names = roles.split(",") if isinstance(roles, str) else roles
    if not isinstance(names, list | tuple) or not all(
        isinstance(name, str) and name.strip() and "," not in name for name in names
    ):
        raise InputError(
            f"roles is {quoted(roles)}. Give a name for each seat, as in buyer,buyer,seller. A "
            "name is text with no comma."
        )
    return ",".join(name.strip() for name in names)


def _is_unset(value: object) -> bool:
    return value is None or value is False or (isinstance(value, list | tuple) and not value)
