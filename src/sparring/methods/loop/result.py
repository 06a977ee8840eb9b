"""What a run returns."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.assessment import Assessment
from sparring.core.errors import InputError
from sparring.core.jobs import Job
from sparring.core.protocols import Game, Population, Strategy
from sparring.core.roles import RoleSymmetricGame
from sparring.core.seats import SeatRoles, is_symmetric
from sparring.core.table import PayoffTable
from sparring.core.target import Target
from sparring.empirical.complete import complete_game
from sparring.empirical.measurements import Measurements
from sparring.games.environment import Stepped
from sparring.games.teams import teams_in, teams_of
from sparring.methods.loop.payoffs import Payoffs, measured_payoffs, payoffs_of
from sparring.methods.loop.records import Iteration, RoundRecord, StoredStrategy
from sparring.methods.loop.state import RunState

_MOST_RESPONSES = 3

NOT_MEASURED = (
    "The regret was not measured, as nothing was audited. The run's own brief responses find far "
    "less than a real opponent would."
)


@dataclass(frozen=True, eq=False, repr=False)
class RunResult:
    """A run's solution and history.

    The solution is the last answer that the method chose. For a method that chooses none, such as
    PSRO, it is the target of lowest regret, or where regret is only estimated, the latest.
    """

    settings: dict[str, Any]
    """The game, solver, oracle and other settings, as JSON values."""
    directory: Path | None
    """Where the run is kept, or None if it was not saved."""
    _state: RunState
    _open_game: Callable[[], Game]
    _saver: object
    _files: Mapping[str, str] | None  # that the game was read from, as `store.outputs` notes them
    _led_by_solver: bool  # see `is_led_by_solver`
    _shards: int = 1
    closing: Assessment | None = None
    """The measure with which a run in a large game ends: exact gains, or an audit's."""
    _payoffs: Payoffs | None = None
    matches: dict[str, Any] = field(default_factory=dict)
    """For each player of `against`, the closing match, as `Evaluation.matches` has it."""

    def __repr__(self) -> str:
        kind = "exact regret" if self.regret_kind == "exact" else "regret at least"
        regret = f"{kind} {self.regret:.4g}"
        regret = regret if is_measured(self) else "regret not measured"
        return f"<RunResult of {self.settings['game']}: {self.iterations} iterations, {regret}>"

    @cached_property
    def game(self) -> Game:
        """The full game. That of a stored run is loaded when first asked for."""
        return self._open_game()

    @property
    def history(self) -> list[Iteration]:
        """`history[t]` describes the run after t rounds of responses."""
        return self._state.history

    @property
    def iterations(self) -> int:
        """The rounds of responses made."""
        return self.history[-1].iteration

    @property
    def stopped(self) -> str | None:
        """Why it ended: `iterations`, `steps`, `minutes`, `tolerance`, or `closed`."""
        return self._state.stopped()

    @property
    def solution_iteration(self) -> int:
        """The iteration whose target is the solution."""
        return self._best.summary.iteration

    @cached_property
    def solution(self) -> Target:
        """The solution, over all of `strategies`."""
        return (self._best.answer or self._best.target).embedded(self._state.shape)

    @property
    def mixtures(self) -> tuple[Floats, ...]:
        """Each player's mixture; for a joint solution, the marginals."""
        return self.solution.mixtures

    @property
    def joint(self) -> Floats | None:
        """The distribution over profiles, if the solver gives one."""
        return self.solution.joint

    @property
    def regret(self) -> float:
        """The solution's regret in the full game: by the closing measure, if there is one."""
        return self.closing.regret if self.closing else self._best.summary.answer_regret

    @property
    def regret_kind(self) -> str:
        """`exact`, or `estimate`: what learned responses gain, which estimates a lower bound."""
        return "exact" if self.regret_interval is None else "estimate"

    @property
    def regret_interval(self) -> tuple[float, float] | None:
        """A 95% interval for an estimate: for the responses' gain, not for the true regret."""
        if self.closing:
            return self.closing.interval
        return None if self._state.exact else self._best.gains.interval

    @cached_property
    def payoffs(self) -> list[float] | None:
        """What each player earns when the solution takes every seat.

        It is exact where the regret is, and otherwise a mean of new episodes. None if a stored
        run lacks it, and was read without your own game or oracle.
        """
        payoffs = answer_payoffs(self)
        return payoffs and list(payoffs.means)

    @property
    def audit_steps(self) -> int:
        """The steps of the closing audit, which are not among `steps`."""
        return self.closing.steps if self.closing else 0

    @property
    def rounds_are_exact(self) -> bool:
        """Whether the regrets in `history` are exact, and not what each round's responses gain."""
        return self._state.exact

    @property
    def strategies(self) -> list[list[str]]:
        """The names of each player's strategies."""
        return [list(names) for names in self._state.names]

    @cached_property
    def population(self) -> Population:
        """Each player's strategies themselves."""
        roles = self._state.roles
        populations = roles.of_leaders(self._state.populations)
        loaded = [[stored.load(self._saver) for stored in own.stored] for own in populations]
        return list(roles.spread(loaded))

    @property
    def targets(self) -> list[tuple[Floats, ...]]:
        """Each iteration's target mixtures, over the strategies found by then."""
        return [target.mixtures for target in self._state.targets]

    @cached_property
    def empirical_game(self) -> PayoffTable | RoleSymmetricGame:
        """The game among all the strategies. An error if some profile was never evaluated.

        It is a table, unless it has roles and is kept by counts.
        """
        state = self._state
        return complete_game(state.ledger, state.roles, state.options.samples, state.names)

    @property
    def measurements(self) -> Measurements:
        """The evaluated `profiles`, with their `means`, `episodes` and `errors()`."""
        return self._state.ledger.all

    @property
    def profiles_evaluated(self) -> int:
        """The number of profiles whose payoffs were evaluated."""
        return self.history[-1].profiles_evaluated

    @property
    def profiles_total(self) -> int:
        """The number of profiles in the empirical game."""
        return self.history[-1].profiles_total

    @property
    def episodes(self) -> int:
        """The episodes spent on payoffs."""
        return self.history[-1].episodes

    @property
    def method(self) -> str:
        """The method's spec."""
        return str(self.settings["method"])

    @property
    def steps(self) -> int:
        """The players' decisions in all episodes that the rounds played."""
        return self.history[-1].steps

    @property
    def spending(self) -> dict[str, int]:
        """How `steps` divide among `learner`, `responses`, `payoffs` and `other`."""
        return dict(self._state.spending)

    @property
    def seconds(self) -> float:
        """The time spent in the loop, over all resumptions."""
        return self.history[-1].seconds

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        plain = (
            "iterations stopped regret regret_kind regret_interval solution_iteration strategies "
            "profiles_evaluated profiles_total episodes seconds settings method steps spending "
            "audit_steps payoffs"
        )
        return {
            **{name: getattr(self, name) for name in plain.split()},
            "exploiters": list(self.closing.exploiters) if self.closing else [],
            "matches": {name: match.to_json() for name, match in self.matches.items()},
            "regret_note": regret_note(self),
            "mixtures": [mixture.tolist() for mixture in self.mixtures],
            "joint": None if self.joint is None else self.joint.tolist(),
            "directory": None if self.directory is None else str(self.directory),
            "history": [asdict(line) for line in self.history],
        }

    @property
    def _best(self) -> RoundRecord:
        assert self._state.best is not None, "a result has at least one iteration"
        return self._state.best


def is_measured(result: RunResult) -> bool:
    """Whether the regret is exact or audited, and not just what brief responses gained."""
    return result.rounds_are_exact or result.closing is not None


def regret_note(result: RunResult) -> str | None:
    """What the figure of regret means, unless it is plainly exact."""
    if result.closing:
        return result.closing.meaning
    return None if result.rounds_are_exact else NOT_MEASURED


def answer_payoffs(result: RunResult, job: Job | None = None) -> Payoffs | None:
    """See `RunResult.payoffs`. A game without steps may be costly, so it is not played again."""
    if result._payoffs is not None:
        return result._payoffs
    known = measured_payoffs(result.measurements, result.solution)
    if known and result.rounds_are_exact and not any(known.errors) and not result.episodes:
        return known
    try:
        game, population = result.game, result.population
    except InputError:
        return known
    if known and not (result.rounds_are_exact or isinstance(game, Stepped)):
        return known
    job = job or Job(shards=result._shards)
    return payoffs_of(game, population, result.solution, result.settings["seed"], job)


def is_cooperative(result: RunResult) -> bool:
    """Whether all players always earn the same."""
    measured = result.measurements
    if len(result.strategies) < 2 or len(teams_in(measured.means)) > 1:
        return False
    try:
        return len(teams_of(result.game)) == 1
    except InputError:
        return bool(len(measured) and (np.ptp(measured.means) or measured.squares.any()))


def stored_members(result: RunResult) -> list[list[StoredStrategy]]:
    """Each player's strategies with their kinds and steps, for which no code is needed."""
    return [list(each.stored) for each in result._state.populations]


def payoff_steps(result: RunResult) -> list[int]:
    """The steps that each round spent on payoffs."""
    return list(result._state.payoff_steps)


def plays_a_bot(result: RunResult) -> bool:
    """Whether the solution plays a strategy that is code, which no directory holds."""
    pairs = zip(result._state.populations, result.mixtures, strict=True)
    return any(x.stored[k].form == "given" for x, mixture in pairs for k in np.flatnonzero(mixture))


def last_estimate(result: RunResult) -> Assessment:
    """What the responses to the solution gained in the run itself."""
    gains = result._best.gains
    return Assessment(tuple(max(mean, 0.0) for mean in gains.means), gains.interval)


def last_responses(result: RunResult) -> list[list[Strategy]]:
    """For each player, the last few strategies that were made in the solution's round."""
    roles = seat_roles(result)
    made = ([each for each in result._best.joining if each.player in own] for own in roles.seats)
    loaded = [[each.load(result._saver) for each in own[-_MOST_RESPONSES:]] for own in made]
    return list(roles.spread(loaded))


def seat_roles(result: RunResult) -> SeatRoles:
    """Which of the run's seats share a population."""
    return result._state.roles


def alike_seats(result: RunResult) -> SeatRoles | None:
    """The run's roles, if its solution plays alike in the seats of each."""
    roles = seat_roles(result)
    return roles if is_symmetric(result.solution, roles) else None


def answer_digest(result: RunResult) -> str:
    """Text that changes whenever the solution or its game does."""
    digest = hashlib.sha256(b"" if result.joint is None else result.joint[result.joint > 0].data)
    digest.update(str(result.settings.get("game_changed", "")).encode())
    for own, mixture in zip(result._state.populations, result.mixtures, strict=True):
        for index in np.flatnonzero(mixture):
            digest.update(f"{index} {own.stored[index].identity!r} {mixture[index]:.17g},".encode())
    return digest.hexdigest()[:16]
