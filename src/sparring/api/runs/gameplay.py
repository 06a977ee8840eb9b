"""What a run keeps of its answer's own games, so that a report needs no code of the user's."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from sparring.core.errors import InputError, SparringError
from sparring.core.jobs import Workers
from sparring.core.protocols import UNIFORM
from sparring.core.steps import counting_steps
from sparring.games.environment import Stepped
from sparring.learning.lookahead.policy import has_evaluator
from sparring.methods.loop.result import RunResult, answer_digest
from sparring.runtime.store.database import Database

if TYPE_CHECKING:
    from sparring.evaluation.gameplay import Gameplay
    from sparring.evaluation.policies import Answer

_KIND, _KEY = "closing", "gameplay"
_EPISODES, _SHARE, _STEPS = 2000, 0.02, (2000, 30_000)  # a share of the run's steps, within bounds
_SEARCH_SHARE, _SEARCH_GAMES = 0.01, 100  # the same for a search, whose steps are tried moves
_STEPS_A_SIMULATION, _SIMULATIONS = 100_000, (16, 200)  # a longer run affords a deeper search


def keep_gameplay(
    result: RunResult, database: Database, workers: Workers, rivals: Mapping[str, "Answer"]
) -> None:
    """Play and store the answer's games, unless that is done. After `lookahead` it searches."""
    if not isinstance(result.game, Stepped) or _stored(result, database):
        return
    try:
        with counting_steps(apart=True):
            found = _of_search(result, workers, rivals) or _of_networks(result)
    except SparringError as error:  # in names or text, which training never read
        logging.getLogger("sparring").warning(f"The answer's moves are not shown. {error}")
    else:
        database.put(_KIND, _KEY, {"of": answer_digest(result), "gameplay": found.to_record()})


def gameplay_of_run(result: RunResult) -> "Gameplay | None":
    """What was stored, or else new games. None if the game has no steps, or was not given again."""
    if result.directory is not None:
        with Database.open(result.directory) as database:
            if found := _stored(result, database):
                return found
    with suppress(SparringError):
        return _of_networks(result) if isinstance(result.game, Stepped) else None
    return None


def _stored(result: RunResult, database: Database) -> "Gameplay | None":
    if not (record := database.get(_KIND, _KEY)) or record["of"] != answer_digest(result):
        return None
    from sparring.evaluation.gameplay import Gameplay

    return Gameplay.from_record(record["gameplay"])


def _of_networks(result: RunResult) -> "Gameplay":
    from sparring.evaluation.gameplay import gameplay_of
    from sparring.evaluation.policies import Answer

    answer = Answer(result.game, result.population, result.solution).present()
    steps = min(max(round(_SHARE * result.steps), _STEPS[0]), _STEPS[1])
    return gameplay_of(answer, result.settings["seed"], _EPISODES, steps, samples=True)


def _of_search(
    result: RunResult, workers: Workers, rivals: Mapping[str, "Answer"]
) -> "Gameplay | None":
    """The games and matches of the player that `play` uses, if that searches with an evaluator."""
    if not has_evaluator(result.population):
        return None
    from sparring.api.searching import refusal, searching
    from sparring.evaluation.gameplay import gameplay_of
    from sparring.evaluation.matches import Match, play_match
    from sparring.evaluation.opponents import opponent_of
    from sparring.evaluation.policies import Answer

    game, seed = result.game, result.settings["seed"]
    bare = Answer(game, result.population, result.solution).on_support()
    if refusal(bare):
        return None
    simulations = min(max(result.steps // _STEPS_A_SIMULATION, _SIMULATIONS[0]), _SIMULATIONS[1])
    answer = replace(bare, population=searching(bare, result.settings["game"], simulations))
    steps = round(_SEARCH_SHARE * result.steps)
    found = gameplay_of(answer, seed, _SEARCH_GAMES, steps, samples=True)
    opponents = {**rivals, "random": opponent_of(game, UNIFORM), "its bare network": bare}
    with suppress(InputError):  # which plays only OpenSpiel's games
        opponents["mcts(simulations=100)"] = opponent_of(game, "mcts(simulations=100)")
    games = max(found.episodes, game.players)
    matches = {k: play_match(Match(answer, x, games, seed), workers) for k, x in opponents.items()}
    return replace(found, simulations=simulations, matches=matches)
