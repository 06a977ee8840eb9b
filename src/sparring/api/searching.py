"""An answer that searches before each move."""

import random
from collections.abc import Callable
from typing import Any

import numpy as np

from sparring.core.checks import check_count, check_number
from sparring.core.errors import InputError, printable
from sparring.core.protocols import Population, Strategy, hides_nothing
from sparring.evaluation.policies import Answer
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.openspiel.policies import Probabilities, Rule
from sparring.games.players import players_in
from sparring.games.state.game import is_of_states

_MOST_SIMULATIONS = 10_000_000


def check_effort(simulations: object, seconds: object = None) -> None:
    """Refuse all but a count and a time, either of which may be None."""
    if simulations is not None:
        check_count("simulations", simulations, 0, _MOST_SIMULATIONS)
    if seconds is not None:
        check_number("seconds", seconds)


def refusal(answer: Answer) -> str | None:
    """Why the answer cannot search a tree, in words that follow the game's name. None if it can."""
    from sparring.games.rules import obstacle

    if reason := obstacle(answer.game):
        return reason
    played = answer.on_support().population
    if any(isinstance(each, np.ndarray) for strategies in played for each in strategies):
        return "was enumerated, and its answer is a table with no network to guide a search"
    return None


def searching(
    answer: Answer, label: str, simulations: int | None, seconds: float | None = None
) -> Population:
    """The answer's population, in which every strategy searches: a tree, or else by playouts."""
    from sparring.learning.lookahead.improving import PlayoutSearcher
    from sparring.learning.lookahead.player import Searcher

    if (reason := refusal(answer)) and not hides_nothing(answer.game):
        if not (why_not := _refusal_of_playouts(answer)):
            played = answer.on_support()
            own = played.game, played.population, played.target.mixtures
            searcher = PlayoutSearcher(*own, simulations, seconds)
            return [[searcher] * len(strategies) for strategies in answer.population]
        reason = f"{reason}. No worlds can be drawn either, as it {why_not}"
    if reason:
        flag = "--simulations" if simulations else "--seconds"
        raise InputError(f"No search is possible: {printable(label)} {reason}. Leave out {flag}.")
    pairs = zip(answer.population, answer.target.mixtures, strict=True)
    likeliest = [strategies[int(mixture.argmax())] for strategies, mixture in pairs]
    return [
        [
            Searcher([*likeliest[:player], each, *likeliest[player + 1 :]], simulations, seconds)
            for each in strategies
        ]
        for player, strategies in enumerate(answer.population)
    ]


def _refusal_of_playouts(answer: Answer) -> str | None:
    from sparring.games.worlds.forms import form_or_obstacle

    if any(players_in(answer.on_support().population)):
        return "has an answer that plays a bot, which cannot be asked in drawn worlds"
    return found if isinstance(found := form_or_obstacle(answer.game), str) else None


def searching_actor(searcher: Strategy, game: Any, player: int, seed: int) -> Callable[[Any], Any]:
    """One seat's search, as a function from the game's own position to its move."""
    from sparring.learning.lookahead.improving import PlayoutSearch, PlayoutSearcher

    if not isinstance(searcher, PlayoutSearcher):
        return _TreeActor(searcher, game, player, seed)
    search = PlayoutSearch(searcher, player, seed)

    def move(situation: Any) -> Any:
        if situation.is_terminal() or situation.current_player() != player:
            raise _not_to_move(player)
        if not is_of_states(game):
            return search.in_states([0], [situation])[0]
        [turn] = game.episodes_at([situation]).turns()
        [action] = search.in_positions(turn, [situation], alone=True)
        return game.rules.move(situation, action)

    return move


def _not_to_move(player: int) -> InputError:
    return InputError(
        f"This is the search of player {player}, who is not to move in this position. Ask that of "
        "the player who is."
    )


class _TreeActor:
    def __init__(self, searcher: Strategy, game: Any, player: int, seed: int) -> None:
        self._search, self._player = searcher.begin(game, player, seed), player
        self._luck = random.Random(seed)

    def __call__(self, situation: Any) -> Any:
        rules, player = self._search.rules, self._player
        if not rules.is_situation(situation):
            raise InputError(
                "A search needs the position, and an observation is not enough. Call the actor "
                "with the environment in PettingZoo, and with the state in other games."
            )
        with foreign(rules.name, "game"), seeded_globals(self._luck):
            position = rules.position_of(situation, player)
            if rules.movers([position])[0] != player:
                raise _not_to_move(player)
            return rules.move(position, player, int(self._search([0], [position])[0]))


def searching_rule(searcher: Strategy, game: Any, player: int, seed: int) -> Rule:
    """A search in OpenSpiel's states, which gives its move probability 1."""
    move = searching_actor(searcher, game, player, seed)

    def rule(state: Any) -> Probabilities:
        return dict.fromkeys(state.legal_actions(), 0.0) | {move(state): 1.0}

    return rule
