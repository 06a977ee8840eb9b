"""Deviations that need no training, which join an audit: a tree search, and named opponents.

A trial chooses among them, and other episodes measure the one that was chosen. A player's gain is
then the larger of that measure and the audit's own.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.assessment import Assessment
from sparring.core.failures import failures_named
from sparring.core.jobs import InProcess, Job, Shared, Workers
from sparring.core.protocols import UNIFORM, Game, Strategy
from sparring.core.seeds import derive_seed
from sparring.core.steps import counting_steps
from sparring.evaluation.audit import Audit, played_within, run_audit
from sparring.evaluation.findings import gain_interval, most_gain
from sparring.evaluation.matches import Match, match_payoffs
from sparring.evaluation.mcts import MCTS, obstacle
from sparring.evaluation.policies import Answer
from sparring.evaluation.scores import payoff_bounds
from sparring.games.openspiel.environment import is_python, openspiel_game
from sparring.games.openspiel.loading import has_perfect_information
from sparring.games.players import are_portable
from sparring.games.rules import obstacle as lookahead_obstacle
from sparring.games.teams import alone
from sparring.lookahead.player import Searcher
from sparring.lookahead.policy import PatternPolicy
from sparring.loop.payoffs import sampled_payoffs
from sparring.store.tasks import TaskStore
from sparring.system.activity import report

_SEARCH_SHARE = 0.25  # of an audit's steps
_BASELINE, _TRIAL = 0.03, 0.25  # shares of the search's steps. The rest measure the best.
_FEWEST_GAMES, _GAMES = 24, 60  # that each player's search is to afford
_FEWEST_SIMULATIONS, _SIMULATIONS, _MOST_SIMULATIONS = 10, 100, 1000  # a move
_ALLOWANCE, _ALLOWANCE_A_STEP = 2_000_000, 70
_SEARCHING = "Trying a tree search"


@dataclass(frozen=True, eq=False)
class _Deviation:
    """One player's payoffs when deviating: in the trial, and in the episodes that measure it."""

    name: str
    trial: Floats
    measured: Floats


class _Candidate(NamedTuple):
    """A kind of search that an audit may try."""

    name: str  # with {} for the simulations
    make: Callable[[int], Strategy]
    plays_out: bool  # whether a simulation plays to the end of the game, or tries one move


def _candidates(answer: Answer) -> list[_Candidate]:
    """The searches that are allowed. An answer's own evaluator may be too weak to guide one."""
    candidates = []
    if profile := _evaluators(answer):
        name = "its own search with {} simulations"
        candidates.append(_Candidate(name, partial(Searcher, profile), plays_out=False))
    if (spiel := openspiel_game(answer.game)) is not None and not obstacle(spiel):
        candidates.append(_Candidate("mcts(simulations={})", MCTS, plays_out=True))
    return candidates


def _simulations(affordable: float) -> int:
    """The simulations a move, where simulations times games may come to `affordable`."""
    usual = min(affordable // _FEWEST_GAMES, _SIMULATIONS)
    return int(min(max(usual, affordable // _GAMES), _MOST_SIMULATIONS))


def _evaluators(answer: Answer) -> list[Strategy] | None:
    """Each player's last strategy, if those have evaluators and the game can be searched."""
    profile = [strategies[-1] for strategies in answer.population]
    guided = all(isinstance(each, PatternPolicy) for each in profile)
    return profile if guided and not lookahead_obstacle(answer.game) else None


def search_allowance(game: Game, run_steps: int) -> int:
    """The steps that a closing audit of the default size adds for its search.

    Each move that a search tries is a step, so a short run's fifth would not pay for one game.
    Compiled rules try a million moves in about a second.
    """
    spiel = openspiel_game(game)
    if spiel is None or is_python(spiel) or not has_perfect_information(spiel) or obstacle(spiel):
        return 0
    return min(_ALLOWANCE, _ALLOWANCE_A_STEP * run_steps)


def audit_with_search(
    audit: Audit, workers: Workers | None = None, store: TaskStore | None = None, allowance: int = 0
) -> Assessment:
    """The audit, in which a search gets a share of the steps, and `allowance` steps more."""
    workers = workers if workers and are_portable(audit.answer.population) else InProcess()
    steps = round(_SEARCH_SHARE * audit.steps) + allowance
    search = _Search(audit, workers, store or TaskStore())
    baseline, deviations = search.deviations(steps)
    left = audit.steps - max(search.spent - allowance, 0)
    found = run_audit(replace(audit, steps=max(left, audit.steps // 2)), workers, store)
    found = replace(found, steps=found.steps + search.spent)
    return _joined(found, audit.answer.game, baseline, deviations)


def with_opponents(
    found: Assessment,
    answer: Answer,
    opponents: Mapping[str, Answer],
    games: int,
    seed: int,
    workers: Workers | None = None,
) -> Assessment:
    """An estimate, after each opponent has been tried as one player's deviation.

    The trials take half as many games as a match, and the measure as many. Like the matches, they
    are not among the audit's steps.
    """
    if found.kind == "exact" or not opponents:
        return found
    game, players = answer.game, answer.game.players

    def played(name: str, count: int, purpose: str) -> list[Floats]:
        count, seats = max(count, 2 * players), alone(players)
        match = Match(opponents[name], answer, count, derive_seed(seed, purpose), seats)
        payoffs = match_payoffs(match, workers)
        return [payoffs[player::players, player] for player in range(players)]

    with counting_steps(apart=True):
        baseline = sampled_payoffs(game, answer.population, answer.target, seed)
        trials = {name: played(name, games // 2, "trial") for name in opponents}
        measured, deviations = dict[str, list[Floats]](), {}
        for player, gain in enumerate(found.gains):
            name = max(trials, key=lambda name: trials[name][player].mean())
            trial = trials[name][player]
            if trial.mean() - baseline[:, player].mean() > gain - _doubt(found, trial):
                measured[name] = measured.get(name) or played(name, games, "measure")
                label = f"the opponent {name}"
                deviations[player] = _Deviation(label, trial, measured[name][player])
    return _joined(found, game, baseline, deviations)


class _Search:
    """Runs the search's tasks, or recalls them, and counts their steps."""

    def __init__(self, audit: Audit, workers: Workers, store: TaskStore) -> None:
        self._audit, self._workers, self._tasks = audit, workers, store
        self.spent = 0

    def deviations(self, steps: int) -> tuple[Floats, dict[int, _Deviation]]:
        """The answer's own payoffs, and the search of each player for whom its trial gained."""
        answer, game = self._audit.answer, self._audit.answer.game
        players, no_baseline = range(game.players), np.empty((0, game.players))
        if steps < _FEWEST_SIMULATIONS * _GAMES * game.players or not _candidates(answer):
            return no_baseline, {}
        self._shared = self._workers.share(answer)
        [random] = self._played("length", dict.fromkeys(players, UNIFORM), [None], steps // 1000)
        length, searches = self.spent / len(random), {}
        for each in _candidates(answer):
            a_game = length * (length + 1) / 2 if each.plays_out else length
            if (simulations := _simulations(steps / a_game)) >= _FEWEST_SIMULATIONS:
                searches[each.name.format(simulations)] = each.make(simulations)
        if not searches:
            return no_baseline, {}
        [baseline] = self._played("baseline", {}, [None], min(_BASELINE * steps, 4000 * length))
        a_trial = _TRIAL * steps / game.players
        trials = {
            name: self._played(f"trial {name}", dict.fromkeys(players, search), players, a_trial)
            for name, search in searches.items()
        }
        best = [max(trials, key=lambda name: trials[name][i][:, i].mean()) for i in players]
        tried = [trials[best[i]][i][:, i] for i in players]
        hopeful = {i: searches[best[i]] for i in players if tried[i].mean() > baseline[:, i].mean()}
        left = max(steps - self.spent, 0) / game.players
        measured = zip(hopeful, self._played("measure", hopeful, list(hopeful), left), strict=True)
        return baseline, {i: _Deviation(best[i], tried[i], each[:, i]) for i, each in measured}

    def _played(
        self,
        purpose: str,
        strategies: Mapping[int, Strategy],
        deviators: Sequence[int | None],
        steps: float,
    ) -> list[Floats]:
        """For each deviator, the payoffs when it takes its strategy. With None, all take theirs."""
        tasks = {
            f"search {purpose} {player}": (
                self._shared,
                strategies if player is None else {player: strategies[player]},
                round(steps),
                derive_seed(self._audit.seed, "search", purpose, str(player)),
            )
            for player in deviators
        }
        results, shards = {}, self._audit.shards
        for key, result in self._tasks.map_jobs(self._workers, _play_deviation, tasks, shards):
            results[key], self.spent = result["payoffs"], self.spent + result["steps"]
            report(_SEARCHING, len(results), len(tasks))
        return [results[key] for key in tasks]


def _play_deviation(
    job: Job, shared: Shared[Answer], deviation: Mapping[int, Strategy], steps: int, seed: int
) -> dict[str, Any]:
    """A task: the payoffs of episodes that take about `steps` steps, (episodes, players)."""
    with failures_named("The audit's search"), counting_steps() as counter:
        payoffs = played_within(shared.get(), deviation, steps, seed, job)
    return {"payoffs": payoffs, "steps": counter.steps}


def _doubt(found: Assessment, payoffs: Floats) -> float:
    """By how much a gain of the audit is less sure than the mean of these payoffs.

    A brief audit's lucky episodes must not hide a deviation that was measured well.
    """
    low, high = found.interval or (found.regret, found.regret)
    margin = max(found.regret - low, high - found.regret) / math.sqrt(len(found.gains))
    return max(margin - 1.96 * float(payoffs.std()) / math.sqrt(len(payoffs)), 0.0)


def _joined(
    found: Assessment, game: Game, baseline: Floats, deviations: Mapping[int, _Deviation]
) -> Assessment:
    """The assessment, with each deviation that gains more in its trial and in its measure."""
    gains, better = list(found.gains), {}
    names = list(found.exploiters or ["the run's last response"] * len(gains))
    for player, each in sorted(deviations.items()):
        earned = baseline[:, player].mean()
        if min(each.trial.mean(), each.measured.mean()) - earned > max(
            gains[player] - _doubt(found, each.measured), 0
        ):
            gains[player], names[player] = float(each.measured.mean() - earned), each.name
            better[player] = each.measured
    if not better or found.interval is None:
        return found
    bounds = payoff_bounds(game, np.concatenate([baseline.ravel(), *better.values()])[:, None])
    low, high = gain_interval(baseline[:, list(better)], list(better.values()), bounds)
    gained, total = sum(gains[player] for player in better), sum(gains)
    below, above = gained - low, high - gained
    if len(better) < len(gains):  # the audit's whole margin stands in for the other players'
        below = math.hypot(below, min(found.regret - found.interval[0], total - gained))
        above = math.hypot(above, found.interval[1] - found.regret)
    interval = max(total - below, 0.0), min(total + above, max(most_gain(baseline, bounds), total))
    return replace(found, gains=tuple(gains), interval=interval, exploiters=tuple(names))
