"""Walking an OpenSpiel game once, into the arrays of a `Tree`."""

import random
from collections.abc import Callable
from operator import methodcaller
from typing import Any, NoReturn

import pyspiel

from sparring.core.arrays import Arrays
from sparring.core.errors import InputError, quoted
from sparring.core.system.activity import report
from sparring.games.openspiel.loading import samples_its_own_chance
from sparring.games.playouts import playout
from sparring.games.tree.arrays import CHANCE, TERMINAL
from sparring.games.tree.preorder import Preorder, compile_tree

MAX_NODES = 10_000_000
_PLAYOUTS = 300
_STRIDE = 50_000  # states between reports
_OVER = int(pyspiel.PlayerId.TERMINAL)


class NotEnumerableError(InputError):
    """The game has no tree that can be compiled, though a learner may still play it."""


class TooLargeError(NotEnumerableError):
    """The tree has more nodes than were allowed."""


class ImperfectRecallError(NotEnumerableError):
    """A player forgets something, so a best response is no longer one backward pass."""


def infostate_namer(game: Any) -> Callable[[Any], str]:
    """How the information state of the player to move is named."""
    kind = game.get_type()
    if kind.provides_information_state_string:
        return methodcaller("information_state_string")
    if kind.information != pyspiel.GameType.Information.PERFECT_INFORMATION:
        _refuse(game, "OpenSpiel gives it no information states")
    return methodcaller("history_str")


def walk(game: Any, limit: int = MAX_NODES) -> Arrays:
    """The fields of `Tree` for a sequential game of no more than `limit` nodes."""
    if samples_its_own_chance(game):
        _refuse(game, "its chance outcomes are sampled, not listed")
    estimate = estimate_nodes(game.new_initial_state, limit)
    if estimate > 1.5 * limit:
        cause = f"random playouts put its tree above the limit of {limit:,} nodes"
        _refuse(game, cause, TooLargeError)
    walker, next_check = _Walker(game), _STRIDE
    while walker.advance(_STRIDE):
        nodes = len(walker.noted.actions)
        report("Compiling the game tree", nodes, max(estimate, 1.02 * nodes))
        if nodes > limit:
            _refuse(game, f"its tree has more than the limit of {limit:,} nodes", TooLargeError)
        if nodes >= next_check:  # so that a large game without perfect recall is refused early
            walker.compiled()
            next_check = 8 * nodes
    report("Compiling the game tree", 1, 1)
    return walker.compiled()


def estimate_nodes(first_state: Callable[[], Any], limit: int) -> float:
    """Knuth's estimate: the product of the branching along a random playout, summed by depth.

    It stops as soon as the estimate is sure to be far above the limit.
    """
    rng = random.Random(0)
    estimate = 1.0
    for _ in range(_PLAYOUTS):
        width = 1.0
        for state in playout(first_state(), rng.choice):
            width *= len(state.legal_actions())  # which is 0 at the end
            estimate += width / _PLAYOUTS
            if estimate > 2 * limit:
                return estimate
    return estimate


def refusal(game: Any, cause: str) -> str:
    """Why a game has no compiled tree, and what to do."""
    return (
        f"{quoted(str(game).removesuffix('()'), 200)} cannot be enumerated for exact best "
        f"responses: {cause}. Use a learner (`sparring run` with --oracle dqn), or another form of "
        "the game."
    )


def _refuse(game: Any, cause: str, error: type[InputError] = NotEnumerableError) -> NoReturn:
    raise error(refusal(game, cause))


class _Walker:
    """Asks OpenSpiel as little as it can of each state, which is most of a cold start's time."""

    def __init__(self, game: Any) -> None:
        self.game, self.name_of = game, infostate_namer(game)
        self.noted = Preorder(game.num_players())
        self.stack = [game.new_initial_state()]
        # For each player, from the name of an information state to its number and its actions.
        self.known: list[dict[str, tuple[int, list[int]]]] = [{} for _ in range(game.num_players())]

    def advance(self, visits: int) -> bool:
        """Visit so many more states. Returns whether any are left."""
        stack, known, name_of, noted = self.stack, self.known, self.name_of, self.noted
        note, kind = noted.infostates.append, pyspiel.State
        mover_of, legal_in, returns_of = kind.current_player, kind.legal_actions, kind.returns
        child_of, apply_to = kind.child, kind.apply_action
        for _ in range(visits):
            if not stack:
                break
            state = stack.pop()
            mover = mover_of(state)
            if mover >= 0 and (actions := legal_in(state)):
                name = name_of(state)
                if (entry := known[mover].get(name)) is None:
                    entry = known[mover][name] = (len(noted.owners), actions)
                    noted.owners.append(mover)
                elif entry[1] != actions:
                    self._forgets(mover, name, "with other actions")
                note(entry[0])
            elif mover == _OVER or state.is_terminal():
                note(TERMINAL)
                noted.returns.fromlist(returns_of(state))
                continue
            else:
                actions = self._chance_actions(state)
            noted.children.append(len(actions))
            noted.actions.fromlist(actions)
            for action in actions[:0:-1]:
                stack.append(child_of(state, action))
            apply_to(state, actions[0])  # which saves a copy
            stack.append(state)
        return bool(stack)

    def compiled(self) -> Arrays:
        compiled = compile_tree(self.noted)
        if compiled.forgetful_visit is not None:
            number = self.noted.infostates[compiled.forgetful_visit]
            player = self.noted.owners[number]
            name = next(name for name, entry in self.known[player].items() if entry[0] == number)
            self._forgets(player, name, "by different moves of their own")
        return compiled.arrays

    def _chance_actions(self, state: Any) -> list[int]:
        outcomes = state.chance_outcomes() if state.is_chance_node() else []
        if not outcomes:
            _refuse(self.game, f"nobody can move after the actions {quoted(state.history())}")
        self.noted.infostates.append(CHANCE)
        self.noted.probabilities.extend(chance for _, chance in outcomes)
        return [action for action, _ in outcomes]

    def _forgets(self, player: int, name: str, how: str) -> NoReturn:
        cause = f"it lacks perfect recall (player {player + 1} reaches {quoted(name)} {how})"
        _refuse(self.game, cause, ImperfectRecallError)
