"""Whether a game is the one on which a run was made. A game is known by what it does.

A payoff table is kept whole, and the fingerprint of a tree or of an OpenSpiel game covers its
content. Any other game replays seeded episodes. Where there are none, as in a directory of format
3 or earlier, or where the game ignores its seed, fresh payoffs are tested against the run's.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from sparring.api.runs.inputs import ChoosesInputs
from sparring.api.runs.replays import (
    ROUNDING,
    Members,
    Recording,
    episodes_of,
    simulated,
    simulations_of,
)
from sparring.core.comparing import moments_differ
from sparring.core.errors import InputError, printable, quoted
from sparring.core.protocols import ExactGame, FullGame, Game
from sparring.core.specs import Spec, Value, format_value, parse_spec
from sparring.core.table import PayoffTable
from sparring.core.target import Target
from sparring.empirical.measurements import Measurements
from sparring.games.environment import Stepped
from sparring.games.foreign import described
from sparring.games.matrix import MatrixGame
from sparring.games.rows import MARK
from sparring.games.simulator.function import Simulator, function_name
from sparring.methods.loop.state import RunState

_NOT_RULES = frozenset({"batch", "gain_episodes", "step_limit", "render_mode"})
_TESTED_PROFILES, _TESTED_WITH_STEPS = 8, 2
_FRESH = 16, 64  # the fewest and the most episodes of a tested profile
_FEWEST_STORED = 4  # episodes that a mean needs, not to be one rare prize
_FEWEST_CHANGED = 3  # single episodes that must differ, for the same reason


@dataclass(frozen=True, eq=False)
class RunFindings:
    """What a run has found, which can be found again."""

    members: Members
    measured: Measurements | None = None
    start_regret: float | None = None
    """The exact regret of the first strategies."""


@dataclass(frozen=True, eq=False)
class GameIdentity:
    """What a run keeps of its game."""

    label: str
    players: int
    fingerprint: str | None = None
    table: PayoffTable | None = None
    spaces: list[list[int]] | None = None
    """The length of each player's observation, and its actions."""
    function: str | None = None
    """The name of a simulator's function."""
    first: Sequence[Recording] = field(default_factory=list)
    latest: Sequence[Recording] = field(default_factory=list)
    """Of the answer, which may reach payoffs that the first strategies never do."""
    rounds: int = 0
    """Those that the run had made when `latest` were played."""

    @classmethod
    def of(cls, game: Game, label: str, members: Members) -> Self:
        """A game as it is now. `members` has the first strategies of its run."""
        if isinstance(game, MatrixGame):
            return cls(label, game.players, table=game.table)
        identity = cls(label, game.players, fingerprint_of(game), None, _spaces(game), _named(game))
        first = _replays(game, members, [0] * game.players, [1] * game.players)
        return replace(identity, first=first)

    def with_answer(self, game: Game, members: Members, state: RunState) -> Self:
        """The identity with replays of a run's latest answer."""
        likeliest = [int(mixture.argmax()) for mixture in state.answers[-1].mixtures]
        latest = _replays(game, members, likeliest, state.shape, state.history[-1].episodes)
        return replace(self, latest=latest or self.latest, rounds=len(state.history))

    def misfit(self, game: Game) -> str | None:
        """Why the run's strategies cannot even be played in this game, if they cannot."""
        if game.players != self.players:
            return f"it has {game.players} players, and not {self.players}"
        if (self.table is not None) != isinstance(game, MatrixGame):
            return "only one of the two is a payoff table"
        if isinstance(game, MatrixGame) and self.table and game.table.shape != self.table.shape:
            return "its players have other numbers of strategies"
        if self.spaces is not None and _spaces(game) != self.spaces:
            return "its observations or its actions have other sizes"
        return None

    def difference(self, game: Game, label: str, findings: Callable[[], RunFindings]) -> str | None:
        """In what a game, which is called `label`, differs from this one. None if in nothing."""
        if misfit := self.misfit(game):
            return misfit
        if isinstance(game, MatrixGame) and self.table:
            same = np.abs(game.table.payoffs - self.table.payoffs).max() <= self.table.rounding
            return None if same else "it has other payoffs"
        if self.fingerprint is not None and not self._has_fingerprint(game, findings):
            return "its rules or its payoffs differ"
        if not is_replayed(game) and self.fingerprint is not None:
            return None
        try:
            return _changed_option(self.label, label) or self._replayed(game, findings)
        except Exception as error:  # another game may well choke on this one's strategies
            return f"a replay of the run's episodes gave {described(error)}"

    def to_record(self) -> dict[str, Any]:
        """All but what the header and the table's own record hold."""
        first, latest = ([each.to_record() for each in own] for own in (self.first, self.latest))
        plain = {"spaces": self.spaces, "function": self.function, "rounds": self.rounds}
        return plain | {"first": first, "latest": latest}

    def with_record(self, record: dict[str, Any]) -> Self:
        first, latest = (list(map(Recording.from_record, record[k])) for k in ("first", "latest"))
        plain = {name: record[name] for name in ("spaces", "function", "rounds")}
        return replace(self, first=first, latest=latest, **plain)

    def _has_fingerprint(self, game: Game, findings: Callable[[], RunFindings]) -> bool:
        """What the networks are shown is no part of the game, so the mark of that is left out."""
        stored = str(self.fingerprint).removesuffix(MARK)
        if stored == str(fingerprint_of(game)).removesuffix(MARK):
            return True
        of_format_1 = stored == getattr(game, "former_fingerprint", None)
        return of_format_1 and _starts_alike(game, findings().start_regret)

    def _replayed(self, game: Game, findings: Callable[[], RunFindings]) -> str | None:
        def members(player: int, index: int) -> Any:
            return findings().members(player, index)

        replays = [*self.first, *self.latest]
        follows_seed = bool(replays) and all(each.repeats for each in replays)
        outcomes = {}
        for replay in (each for each in replays if each.repeats):
            with suppress(MissingMemberError):
                outcomes[replay] = replay.play(game, members)
        found = (replay.outcome.difference(outcome) for replay, outcome in outcomes.items())
        if (difference := next(filter(None, found), None)) is None and follows_seed:
            return None
        if difference and all(x.is_repeated_by(game, members, y) for x, y in outcomes.items()):
            return f"with the same seed and the same play, {difference}"
        if self.function not in (None, _named(game)):
            return f"its function is not {quoted(self.function)}"
        with suppress(MissingMemberError):
            return "it has other mean payoffs" if _pays_otherwise(game, findings()) else None
        return None


class MissingMemberError(InputError):
    """A strategy can be read only by a part of the user's, which was not given."""


def fingerprint_of(game: Game) -> str | None:
    """The text that a game declares as its own, if any."""
    declared = getattr(game, "fingerprint", None)
    return None if declared is None else str(declared)


def is_replayed(game: Game) -> bool:
    """Whether a game is known by replays, as its content cannot be read."""
    return not isinstance(game, MatrixGame | ChoosesInputs)


def _replays(
    game: Game, members: Members, profile: Sequence[int], shape: Sequence[int], spent: int = 0
) -> list[Recording]:
    if not is_replayed(game):
        return []
    with suppress(Exception):  # a game that fails here fails in the run too, with its place named
        if isinstance(game, Stepped):
            strategies = [members(player, index) for player, index in enumerate(profile)]
            return episodes_of(game, strategies, 2 * sum(shape))
        return [simulations_of(game, members, profile, shape, spent)]
    return []


def _spaces(game: Game) -> list[list[int]] | None:
    """None for a tree, whose spaces may be costly or missing, and whose fingerprint has them."""
    if isinstance(game, ExactGame) or not isinstance(game, Stepped):
        return None
    return [[int(each.observation), int(each.actions)] for each in game.spaces]


def _named(game: Game) -> str | None:
    return function_name(game.function) if isinstance(game, Simulator) else None


def _changed_option(stored_label: str, label: str) -> str | None:
    """An option that was typed in both specs may decide only episodes too rare to be replayed."""
    with suppress(InputError):  # a label need not be a spec
        stored, given = parse_spec(stored_label), parse_spec(label)
        for key in sorted(stored.options.keys() & given.options.keys() - _NOT_RULES):
            was, now = _plain(stored.options[key]), _plain(given.options[key])
            if stored.name == given.name and was != now:
                return printable(f"its {key} is {format_value(now)}, and not {format_value(was)}")
    return None


def _plain(value: Value) -> Value:
    """The value with its bare words as text, so that quoting one changes nothing."""
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    return str(value) if isinstance(value, Spec) else value


def _pays_otherwise(game: Game, findings: RunFindings) -> bool:
    """Whether fresh payoffs of a few profiles are further from the run's than noise explains."""
    if (measured := findings.measured) is None or not len(measured):
        return False
    count = _TESTED_WITH_STEPS if isinstance(game, Stepped) else _TESTED_PROFILES
    stored = measured.rows(np.unique(np.linspace(0, len(measured) - 1, count).astype(int)))
    episodes = np.clip(stored.episodes, *_FRESH)
    payoffs = simulated(game, findings.members, stored.profiles.repeat(episodes, axis=0), seed=1)
    fresh = Measurements.of_episodes(stored.profiles, episodes, payoffs)
    rounding = ROUNDING * np.abs(stored.means).max()
    changed = (abs(fresh.means - stored.means) > rounding).any(axis=1)
    if isinstance(game, ExactGame):
        return bool(changed[stored.episodes == 0].any())
    if max(fresh.squares.max(), stored.squares.max()) <= rounding**2:
        return int(stored.episodes[changed].sum()) >= _FEWEST_CHANGED
    if not len(rows := np.flatnonzero(stored.episodes >= _FEWEST_STORED)):
        return False
    both = stored.rows(rows), fresh.rows(rows)
    return moments_differ(
        np.stack([each.episodes.repeat(game.players) for each in both], axis=1),
        np.stack([each.means.ravel() for each in both], axis=1),
        np.stack([each.squares.ravel() for each in both], axis=1),
    )


def _starts_alike(game: Game, stored_regret: float | None) -> bool:
    """Uniform play reaches every leaf, so its regret shows what an old fingerprint left out."""
    if stored_regret is None or not isinstance(game, ExactGame):
        return True
    start = [[game.start(player)] for player in range(game.players)]
    regret = FullGame(game, start).regret(Target((np.ones(1),) * game.players))
    scale = float(np.abs(game.payoffs(start, np.zeros((1, game.players), np.int64))).max())
    return math.isclose(regret, stored_regret, rel_tol=1e-9, abs_tol=1e-9 * max(scale, 1e-3))
