"""Exact best responses."""

from dataclasses import dataclass
from typing import Any, ClassVar, cast

from sparring.core.errors import InputError
from sparring.core.protocols import ExactGame, Game, Request, Response, trait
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
        if request.seats and has_plans_by_seat(game):
            return _in_each_seat(game, request)
        return cast(ExactGame, game).best_response(*question)


def has_plans_by_seat(game: Game) -> bool:
    """Whether this is a tree in which a plan of one seat means nothing in another."""
    return hasattr(game, "across_seats") and not trait(game, "symmetric")


def _in_each_seat(tree: Any, request: Request) -> Response:
    """A role's response has a plan for each of its seats, and gains the mean over them."""
    found = {i: tree.best_response(i, request.population, request.target) for i in request.seats}
    strategy = tree.across_seats({seat: each.strategy for seat, each in found.items()})
    return Response(strategy, sum(each.gain for each in found.values()) / len(found))
