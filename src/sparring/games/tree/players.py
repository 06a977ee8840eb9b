"""Bots and searches in a compiled tree: played in OpenSpiel's states, or turned into a table."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.seeds import derive_seed
from sparring.core.steps import counting_steps
from sparring.games.openspiel.bots import RulePlayer
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.openspiel.episodes import OpenSpielEpisodes
from sparring.games.players import Player
from sparring.games.tree.arrays import Tree
from sparring.games.tree.policy import plan_rule

_MOST_SAMPLES = 16  # of a player's move in one information state
_LEVEL_SAMPLES = 2048  # for all the information states at one depth, with at least one each
_BATCH = 1000


@dataclass(frozen=True, eq=False)
class TreeInStates:
    """A compiled tree, stepped in the states of the game that it was compiled from."""

    tree: Tree
    game: OpenSpielGame

    def player(self, player: int, plan: Floats) -> Player:
        """The player who follows a realisation plan in those states."""
        return RulePlayer(plan_rule(self.tree, player, plan))

    def plan(self, player: int, strategy: Player) -> Floats:
        """The realisation plan of what a player does in the information states that it reaches.

        Where it moves at random, the plan has the frequencies of a few samples.
        """
        tree = self.tree
        plan = np.zeros(tree.sequence_counts[player])
        plan[0] = 1.0
        unvisited = tree.infostates_of(player)
        while (reached := plan[tree.infostate_parent[unvisited]] > 0).any():
            level, unvisited = unvisited[reached], unvisited[~reached]
            samples = int(np.clip(_LEVEL_SAMPLES // len(level), 1, _MOST_SAMPLES))
            asked, size = level.repeat(samples), 1 if strategy.one_at_a_time else _BATCH
            for first in range(0, len(asked), size):
                infostates = asked[first : first + size]
                seed = derive_seed(int(level[0]), first)
                for infostate, action in self._moves(player, strategy, infostates, seed):
                    place = tree.legal_actions(infostate).index(action)
                    share = plan[tree.infostate_parent[infostate]] / samples
                    plan[tree.infostate_first[infostate] + place] += share
        return plan

    def _moves(self, player: int, strategy: Player, infostates: Ints, seed: int) -> Any:
        """Pairs of an information state and the action that the player takes in it."""
        openings = [self.tree.history(node) for node in self.tree.infostate_node[infostates]]
        batch = OpenSpielEpisodes(self.game, len(openings), seed, openings)
        with counting_steps(apart=True):
            seat = strategy.sit(self.game, batch, player, np.arange(len(openings)), seed)
            [turn] = [turn for turn in batch.turns() if turn.player == player]
            return zip(infostates[turn.episodes].tolist(), seat(turn).tolist(), strict=True)
