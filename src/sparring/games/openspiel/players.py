"""Mixtures of strategies as OpenSpiel's own policies and bots."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyspiel
from open_spiel.python.policy import Policy

from sparring.core.arrays import Floats, Mixtures
from sparring.core.errors import InputError, quoted
from sparring.core.policy import probabilities
from sparring.core.protocols import Population, Strategy
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.openspiel.tensors import Tensors
from sparring.games.tree.arrays import TERMINAL, Tree
from sparring.games.tree.game import TreeGame

Chances: TypeAlias = dict[int, float]
"""The probability of each legal action."""

Rule: TypeAlias = Callable[[Any], Chances]
"""One player's chances in a state in which that player is to move."""


class RulePolicy(Policy):  # type: ignore[misc]
    """An OpenSpiel policy with a rule for each player."""

    def __init__(self, game: Any, rules: Sequence[Rule]) -> None:
        super().__init__(game, list(range(len(rules))))
        self._rules = rules

    def action_probabilities(self, state: Any, player_id: int | None = None) -> Chances:
        player = state.current_player() if player_id is None else player_id
        return self._rules[player](_on_move(state, player))


class RuleBot(pyspiel.Bot):  # type: ignore[misc]
    """An OpenSpiel bot that follows a new rule from `draw` after each restart."""

    def __init__(self, player: int, draw: Callable[[], Rule], seed: int) -> None:
        super().__init__()
        self._player, self._draw, self._rng = player, draw, np.random.default_rng(seed)
        self._rule = draw()

    def player_id(self) -> int:
        return self._player

    def restart(self) -> None:
        self._rule = self._draw()

    def restart_at(self, state: Any) -> None:
        self.restart()

    def step(self, state: Any) -> int:
        chances = self._rule(_on_move(state, self._player))
        return int(self._rng.choice(list(chances), p=list(chances.values())))


def mixture_policy(
    game: TreeGame | OpenSpielGame, population: Population, mixtures: Mixtures
) -> RulePolicy:
    """The policy that plays as if each player drew one strategy at the start of an episode."""
    players = range(game.players)
    if isinstance(game, TreeGame):
        plans = [mixtures[i] @ game.plans(i, population[i]) for i in players]
        return RulePolicy(game.spiel, [rule_of(game, i, plans[i]) for i in players])
    if game.game.get_type().chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC:
        raise InputError(
            f"{quoted(game.game)} samples its own chance, so a state's past cannot be replayed, "
            "which a policy for a mixture needs. Use bot(player) instead."
        )
    return RulePolicy(
        game.game, [_mixed(game.game, i, population[i], mixtures[i]) for i in players]
    )


def rule_of(game: TreeGame | OpenSpielGame, player: int, strategy: Strategy) -> Rule:
    """One strategy's rule."""
    if isinstance(game, OpenSpielGame):
        tensors = Tensors(game.game)
        return lambda state: _chances(state, player, _table(tensors, [strategy], state, player)[0])
    tree, plan = game.tree, game.plan(player, strategy)

    def rule(state: Any) -> Chances:
        infostate = _infostate(tree, state, player)
        actions = tree.legal_actions(infostate)
        return _normalised(actions, plan[tree.infostate_first[infostate] :][: len(actions)])

    return rule


def _mixed(game: Any, player: int, strategies: Sequence[Strategy], mixture: Floats) -> Rule:
    """Each strategy is weighted by its chance of having made the player's own moves so far."""
    tensors, support = Tensors(game), np.flatnonzero(mixture)
    played = [strategies[index] for index in support.tolist()]

    def rule(state: Any) -> Chances:
        weights = mixture[support]
        for past, action in _own_moves(game, state, player):
            updated = weights * _table(tensors, played, past, player)[:, action]
            weights = updated / updated.sum() if updated.any() else weights
        return _chances(state, player, weights @ _table(tensors, played, state, player))

    return rule


def _own_moves(game: Any, state: Any, player: int) -> Iterator[tuple[Any, int]]:
    """Each earlier state in which the player moved, good until the next, and the move."""
    past, moves = game.new_initial_state(), state.history()
    while (made := len(past.history())) < len(moves):
        together = past.is_simultaneous_node()
        if not past.is_chance_node() and past.legal_actions(player):
            yield past, moves[made + together * player]
        if together:
            past.apply_actions(moves[made : made + game.num_players()])
        else:
            past.apply_action(moves[made])


def _table(tensors: Tensors, strategies: Sequence[Strategy], state: Any, player: int) -> Floats:
    """Probabilities in one state, of shape (strategies, actions)."""
    view = tensors.observations([state], player), tensors.masks([state.legal_actions(player)])
    return np.concatenate([probabilities(strategy, *view) for strategy in strategies])


def _chances(state: Any, player: int, row: Floats) -> Chances:
    actions = state.legal_actions(player)
    return _normalised(actions, row[actions])


def _normalised(actions: Sequence[int], weights: Floats) -> Chances:
    """Where a strategy never goes, it is uniform."""
    weights = weights if weights.any() else np.ones(len(actions))
    return dict(zip(actions, (weights / weights.sum()).tolist(), strict=True))


def _infostate(tree: Tree, state: Any, player: int) -> int:
    """The player's information state. `state` may be of the tree's simultaneous form."""

    def mover(node: int) -> int:
        infostate = tree.node_infostate[node]
        return int(infostate if infostate < 0 else tree.infostate_player[infostate])

    node = 0
    for move in state.full_history():
        if move.player == mover(node):  # the tree leaves out who cannot move in a joint action
            first = tree.node_first[node]
            actions = tree.node_action[first : first + tree.node_children[node]]
            node = first + actions.tolist().index(move.action)
    while mover(node) not in (player, TERMINAL):  # earlier parts of a joint action are hidden
        node = tree.node_first[node]
    return int(tree.node_infostate[node])


def _on_move(state: Any, player: int) -> Any:
    if player < 0 or state.is_chance_node() or not state.legal_actions(player):
        raise InputError(
            "This player has no move in this state. Ask about a player who is to move, and name "
            "the player where moves are simultaneous."
        )
    return state
