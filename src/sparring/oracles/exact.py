"""Exact best responses."""

from dataclasses import dataclass
from typing import ClassVar, cast

from sparring.core.errors import InputError
from sparring.core.protocols import ExactGame, Game, Request, Response
from sparring.games.matrix import MatrixGame


@dataclass(frozen=True)
class Exact:
    """The true best response, in a payoff table or a game tree that can be enumerated."""

    exact: ClassVar[bool] = True

    def check(self, game: Game) -> None:
        if not isinstance(game, ExactGame):
            raise InputError(
                "This game can only be simulated, so it has no exact best responses. Use a "
                "learner (--oracle dqn or ppo), or an oracle of your own."
            )

    def __call__(self, request: Request) -> Response:
        game, question = request.game, (request.player, request.population, request.target)
        if request.novel and isinstance(game, MatrixGame):
            return game.best_response(*question, novel=True)
        return cast(ExactGame, game).best_response(*question)
