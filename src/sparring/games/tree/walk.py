"""Walking an OpenSpiel game once, into the arrays of a `Tree`."""

import random
from array import array
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
import pyspiel

from sparring.core.arrays import Arrays
from sparring.core.errors import InputError, quoted
from sparring.games.tree.arrays import CHANCE, TERMINAL
from sparring.system.activity import report

MAX_NODES = 10_000_000
_PLAYOUTS = 300


class NotEnumerableError(InputError):
    """The game has no tree that can be compiled, though a learner may still play it."""


class ImperfectRecallError(NotEnumerableError):
    """A player forgets something, so a best response is no longer one backward pass."""


def infostate_namer(game: Any) -> Callable[[Any], str]:
    """How the information state of the player to move is named."""
    kind = game.get_type()
    if kind.provides_information_state_string:
        return lambda state: str(state.information_state_string())
    if kind.information != pyspiel.GameType.Information.PERFECT_INFORMATION:
        _refuse(game, "OpenSpiel gives it no information states")
    return lambda state: str(state.history_str())


def walk(game: Any) -> Arrays:
    """The fields of `Tree` for a sequential game."""
    if game.get_type().chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC:
        _refuse(game, "its chance outcomes are sampled, not listed")
    estimate = estimate_nodes(game)
    if estimate > 1.5 * MAX_NODES:
        _refuse(game, f"random playouts put its tree above the limit of {MAX_NODES:,} nodes")
    walker = _Walker(game)
    walker.walk(estimate)
    return walker.arrays()


def estimate_nodes(game: Any) -> float:
    """Knuth's estimate: the product of the branching along a random playout, summed by depth.

    It stops as soon as the estimate is sure to be far above the limit.
    """
    rng = random.Random(0)
    estimate = 1.0
    for _ in range(_PLAYOUTS):
        state, width = game.new_initial_state(), 1.0
        while not state.is_terminal():
            actions = state.legal_actions()
            width *= len(actions)
            estimate += width / _PLAYOUTS
            if estimate > 2 * MAX_NODES:
                return estimate
            state.apply_action(rng.choice(actions))
    return estimate


def _refuse(game: Any, cause: str, error: type[InputError] = NotEnumerableError) -> NoReturn:
    raise error(
        f"{quoted(str(game).removesuffix('()'), 200)} cannot be enumerated for exact best "
        f"responses: {cause}. Use a learner (--oracle dqn), or another form of the game."
    )


class _Walker:
    def __init__(self, game: Any) -> None:
        self.game = game
        self.players: int = game.num_players()
        self.name_of = infostate_namer(game)
        self.known: list[dict[str, tuple[int, int, int, list[int]]]] = [
            {} for _ in range(self.players)
        ]  # name to (information state, parent sequence, first sequence, actions)
        self.sequence_counts = [1] * self.players
        self.visits = array("i")  # rows of (node, information state, first, children)
        self.actions = array("i", [-1])
        self.chances = array("d", [1.0])
        self.infostates = array("i")  # rows of (player, parent, first, actions, node)
        self.last_sequences = array("i")
        self.terminal_chance = array("d")
        self.returns = array("d")

    def walk(self, estimate: float) -> None:
        stack = [(self.game.new_initial_state(), -1, 0, (0,) * self.players, 1.0)]
        next_report = 0
        while stack:
            state, action, node, sequences, reach = stack.pop()
            if node:
                state = state.child(action)
            first = len(self.actions)
            if state.is_terminal():
                self.visits.extend((node, TERMINAL, len(self.terminal_chance), 0))
                self.last_sequences.extend(sequences)
                self.terminal_chance.append(reach)
                self.returns.extend(state.returns())
                continue
            if state.is_chance_node():
                infostate = CHANCE
                actions, chances = zip(*state.chance_outcomes(), strict=True)
                children = [(sequences, reach * chance) for chance in chances]
            else:
                player = state.current_player()
                infostate, own, legal = self.infostate(state, node, player, sequences[player])
                actions, chances = tuple(legal), (1.0,) * len(legal)
                before, after = sequences[:player], sequences[player + 1 :]
                children = [((*before, own + k, *after), reach) for k in range(len(legal))]
            self.visits.extend((node, infostate, first, len(actions)))
            self.actions.extend(actions)
            self.chances.extend(chances)
            for k in reversed(range(len(actions))):
                stack.append((state, actions[k], first + k, *children[k]))
            if first >= next_report:
                next_report += 20_000
                report("Compiling the game tree", first, max(estimate, 1.02 * first))
                if first > MAX_NODES:
                    _refuse(self.game, f"its tree has more than the limit of {MAX_NODES:,} nodes")
        report("Compiling the game tree", 1, 1)

    def infostate(
        self, state: Any, node: int, player: int, parent: int
    ) -> tuple[int, int, list[int]]:
        """The state's information state, its first sequence and its actions."""
        name, actions = self.name_of(state), state.legal_actions()
        entry = self.known[player].get(name)
        if entry is None:
            first = self.sequence_counts[player]
            entry = self.known[player][name] = (len(self.infostates) // 5, parent, first, actions)
            self.infostates.extend((player, parent, first, len(actions), node))
            self.sequence_counts[player] += len(actions)
        elif entry[1] != parent or entry[3] != actions:
            fault = (
                "by different moves of their own" if entry[1] != parent else "with other actions"
            )
            cause = f"it lacks perfect recall (player {player + 1} reaches {quoted(name)} {fault})"
            _refuse(self.game, cause, ImperfectRecallError)
        return entry[0], entry[2], actions

    def arrays(self) -> Arrays:
        visits = np.array(self.visits, dtype=np.int32).reshape(-1, 4)
        inner = visits[visits[:, 1] != TERMINAL]  # in the order in which children were numbered
        _, node_infostate, node_first, node_children = visits[np.argsort(visits[:, 0])].T.copy()
        infostates = np.array(self.infostates, dtype=np.int32).reshape(-1, 5).T.copy()
        names = ("player", "parent", "first", "actions", "node")
        sequences = np.array(self.last_sequences, dtype=np.int32).reshape(-1, self.players)
        return {
            "node_infostate": node_infostate,
            "node_first": node_first,
            "node_children": node_children,
            "node_parent": np.insert(np.repeat(inner[:, 0], inner[:, 3]), 0, 0),
            "node_action": np.array(self.actions, dtype=np.int32),
            "node_chance": np.array(self.chances),
            **{f"infostate_{name}": row for name, row in zip(names, infostates, strict=True)},
            "terminal_sequences": sequences.T.copy(),
            "terminal_chance": np.array(self.terminal_chance),
            "terminal_returns": np.array(self.returns).reshape(-1, self.players).T.copy(),
            "sequence_counts": np.array(self.sequence_counts),
        }
