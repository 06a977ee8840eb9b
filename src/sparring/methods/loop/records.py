"""What a run finds, in the form in which it is stored: strategies, responses and rounds."""

import hashlib
import re
import zlib
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self, TypeAlias
from weakref import WeakValueDictionary

import numpy as np

from sparring.core.checks import check_count
from sparring.core.errors import InputError
from sparring.core.gains import Gains
from sparring.core.policy import is_uniform
from sparring.core.protocols import (
    UNIFORM,
    AdoptsStrategies,
    Game,
    NamesStrategies,
    SavesStrategies,
    Strategy,
)
from sparring.core.target import Target
from sparring.empirical.measurements import Measurements
from sparring.games.players import Absent
from sparring.learning.networks.choice import spec_of
from sparring.learning.policy import NetworkPolicy
from sparring.learning.stored import load_policy, save_policy
from sparring.methods.loop.method import Newcomer
from sparring.runtime.store.packing import SHARED_FROM, pack, unpack

Form: TypeAlias = Literal["plain", "policy", "saved", "given", "object"]
"""An array or JSON value; a built-in network; what an oracle's or a method's `save` gave; the
name and index of a player who is code, and must be given again; or, only in a run without a
directory, anything."""

_FORMAT_2_NAME = re.compile(r"(snapshot|greedy|response) at (\d[\d,]*)")
_arrays: WeakValueDictionary[int, np.ndarray] = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class StoredStrategy:
    """One player's strategy in the form that is stored and sent between processes.

    Every strategy enters the population by way of this form, so a resumed run holds just what an
    uninterrupted one does.
    """

    player: int
    form: Form
    value: Any
    name: str | None
    kind: str | None = None
    steps: int = 0
    given: Strategy = None
    """In the form `given`, the strategy itself if it is at hand. It is not stored."""

    def __post_init__(self) -> None:
        if self.form == "policy":
            object.__setattr__(self, "value", {k: _interned(v) for k, v in self.value.items()})

    @classmethod
    def of(
        cls, game: Game, player: int, strategy: Strategy, saver: object, name: str | None = None
    ) -> Self:
        """Store a strategy, by way of `saver` if that has `save` and `load`."""
        if name is None and isinstance(game, NamesStrategies):
            name = game.strategy_name(player, strategy)
        if name is None and is_uniform(strategy):
            name = UNIFORM
        if isinstance(strategy, NetworkPolicy) and spec_of(strategy.model.network):
            return cls(player, "policy", save_policy(strategy), name)
        if isinstance(saver, SavesStrategies):
            return cls(player, "saved", _copied(saver.save(strategy)), name)
        try:
            return cls(player, "plain", _copied(strategy), name)
        except TypeError:
            return cls(player, "object", strategy, name)

    @classmethod
    def of_newcomer(cls, game: Game, newcomer: Newcomer, saver: object) -> Self:
        """Store a strategy that a method made, and that `saver` need not know."""
        player, strategy = newcomer.player, newcomer.strategy
        check_count("A newcomer's player", player, high=game.players - 1)
        if isinstance(game, AdoptsStrategies):
            strategy = game.adopt(player, strategy)
        stored = cls.of(game, int(player), strategy, None, newcomer.name)
        if stored.form == "object":
            try:
                stored = cls.of(game, int(player), strategy, saver, newcomer.name)
            except (AttributeError, TypeError) as error:
                raise InputError(
                    f"{type(saver).__name__} cannot save a {type(strategy).__name__}. To train "
                    "with a bot of your own, give it as --against. Or give your method save and "
                    "load methods for it."
                ) from error
        return replace(stored, kind=newcomer.kind, steps=int(newcomer.steps))

    def load(self, saver: object) -> Strategy:
        """The strategy again."""
        if self.form == "policy":
            return load_policy(self.value)
        if self.form == "given":
            return Absent(self.value[0]) if self.given is None else self.given
        if self.form != "saved":
            return self.value
        if not isinstance(saver, SavesStrategies):
            raise InputError(
                "These strategies were saved by an oracle or a method of your own. Give it again, "
                "as oracle= or method=."
            )
        return saver.load(self.value)

    @cached_property
    def identity(self) -> bytes | int:
        """Equal for two strategies just when they are the same."""
        if self.form == "object":
            return id(self.value)
        return hashlib.sha256(pack([self.form, self.value], deflate=False)).digest()

    def check_storable(self) -> None:
        """Refuse a strategy that cannot go in a run directory."""
        if self.form == "object":
            raise InputError(
                f"A {type(self.value).__name__} cannot be kept in a run directory. Make the "
                "strategies arrays or JSON values, or give the oracle or the method save and load "
                "methods."
            )

    def to_record(self) -> dict[str, Any]:
        stored = {"player": self.player, "stored": {self.form: self.value}, "name": self.name}
        return stored | {"kind": self.kind, "steps": self.steps}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        record = _migrated_strategy(record)
        [(form, value)] = record["stored"].items()
        return cls(record["player"], form, value, record["name"], record["kind"], record["steps"])


@dataclass(frozen=True, eq=False)
class StoredResponse:
    """A response as it comes back from a worker."""

    strategy: StoredStrategy
    gain: float
    error: float
    episodes: int

    def to_record(self) -> dict[str, Any]:
        return vars(self) | {"strategy": self.strategy.to_record()}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        strategy = StoredStrategy.from_record(record["strategy"])
        return cls(strategy, record["gain"], record["error"], record["episodes"])


@dataclass(frozen=True)
class Iteration:
    """One line of a run's history: the state after `iteration` rounds of responses."""

    iteration: int
    """The rounds of responses so far."""
    target_regret: float
    """The target's regret in the full game. If the game cannot be enumerated, it is `gain`."""
    empirical_regret: float
    """The target's regret in the game that the solver was shown, or 0 if none was solved."""
    gain: float
    """What this round's responses gain in all. A learner's gain is far below the true regret."""
    gain_error: float
    """The standard error of `gain`."""
    solver_steps: int
    """The work that the solver did, in its own steps."""
    converged: bool
    """Whether the target meets the solver's own definition."""
    welfare: float
    """The sum of the players' expected payoffs under the target, in the empirical game."""
    population_sizes: list[int]
    """The number of strategies of each player."""
    profiles_evaluated: int
    """The number of profiles whose payoffs have been evaluated."""
    profiles_total: int
    """The number of profiles in the empirical game."""
    episodes: int
    """The episodes spent on payoffs so far."""
    training_episodes: int
    """The episodes spent on learning so far, including this iteration's."""
    seconds: float
    """The time since the run began, not counting interruptions."""
    evaluations: dict[str, float] = field(default_factory=dict)
    """The full-game regret of each evaluation solver's answer."""
    steps: int = 0
    """The players' decisions so far, in all episodes that were played for any purpose."""
    answer_regret: float = 0.0
    """As `target_regret`, for the round's answer. That is the target, unless the method says so."""
    strength: dict[str, list[float]] = field(default_factory=dict)
    """With a learner, the answer's mean payoff against each opponent, and its error."""
    diagnostics: dict[str, float] = field(default_factory=dict)
    """The learner's `entropy`, `value_loss` and `temperature` at the end of this round."""
    choice: dict[str, Any] | None = None
    """After a playoff: the `winner`, the `reason`, and the `finalists` by some `measure`."""


@dataclass(frozen=True, eq=False)
class RoundRecord:
    """A round whole. A run's state is a function of these records and of what is carried."""

    summary: Iteration
    batches: list[Measurements]
    """The payoffs measured for the empirical game."""
    other_batches: list[Measurements]
    """All other payoffs, whether the method or the loop sampled them."""
    target: Target
    answer: Target | None
    joining: list[StoredStrategy]
    gains: Gains
    spending: dict[str, int]
    """The round's steps, by what they were spent on."""
    responses: int
    """How many times an oracle was called."""
    ending: str | None
    """`closed` or `tolerance` if no further round can help; the budget's name if none fits."""
    limit: float = 0.0
    """The budget that no further round fits in."""

    def to_record(self) -> dict[str, Any]:
        return {
            "summary": asdict(self.summary),
            "batches": [vars(batch) for batch in self.batches],
            "samples": [vars(batch) for batch in self.other_batches],
            **_target_record(self.target),
            "answer": self.answer and _target_record(self.answer),
            "found": [strategy.to_record() for strategy in self.joining],
            "gains": vars(self.gains),
            **{name: getattr(self, name) for name in ("spending", "responses", "ending", "limit")},
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        record = _migrated_round(record)
        return cls(
            Iteration(**record["summary"]),
            [Measurements(**batch) for batch in record["batches"]],
            [Measurements(**batch) for batch in record["samples"]],
            Target(record["mixtures"], record["joint"]),
            record["answer"] and Target(**record["answer"]),
            [StoredStrategy.from_record(strategy) for strategy in record["found"]],
            Gains(tuple(record["gains"]["means"]), tuple(record["gains"]["errors"])),
            *(record[name] for name in ("spending", "responses", "ending", "limit")),
        )


def _target_record(target: Target) -> dict[str, Any]:
    return {"mixtures": target.mixtures, "joint": target.joint}


def _copied(value: Any) -> Any:
    return unpack(pack(value, deflate=False))


def _interned(array: np.ndarray) -> np.ndarray:
    """One read-only copy of equal weights. The seats of a snapshot share all but a layer."""
    if array.nbytes < SHARED_FROM:
        return np.array(array, order="C")
    array = np.ascontiguousarray(array)
    array.flags.writeable = False
    known = _arrays.setdefault(zlib.crc32(array.data), array)
    same = known is array or (known.dtype == array.dtype and np.array_equal(known, array))
    return known if same else array


# Records of earlier formats are migrated as they are read.


def _migrated_round(record: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew only PSRO, counted no steps, and kept only the sum of the gains."""
    if "ending" in record:
        return record
    summary = record["summary"]
    return record | {
        "summary": summary | {"answer_regret": summary["target_regret"]},
        "samples": [],
        "answer": None,
        "gains": {"means": [summary["gain"]], "errors": [summary["gain_error"]]},
        "spending": {},
        "responses": len(record["found"]),
        "ending": "closed" if record["closed"] else None,
        "limit": 0.0,
    }


def _migrated_strategy(record: dict[str, Any]) -> dict[str, Any]:
    """Format 2 kept a member's kind and steps only in its name."""
    if "kind" not in record and (named := _FORMAT_2_NAME.fullmatch(record["name"] or "")):
        return record | {"kind": named[1], "steps": int(named[2].replace(",", ""))}
    return {"kind": None, "steps": 0} | record


def migrated_task(outcome: Any) -> Any:
    """Format 1 kept a task's result without its steps, and a response with its fields flat."""
    if not isinstance(outcome, dict):
        return outcome
    if "stored" in outcome:
        outcome = {"strategy": outcome} | {
            key: outcome[key] for key in ("gain", "error", "episodes")
        }
    return outcome, 0
