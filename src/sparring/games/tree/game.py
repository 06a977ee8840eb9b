"""An OpenSpiel game compiled to sequence form, with exact payoffs, best responses and regret."""

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyspiel

from sparring.core.arrays import Arrays, Floats, Ints
from sparring.core.errors import InputError
from sparring.core.policy import Policy, Spaces
from sparring.core.protocols import UNIFORM, Population, Response, Strategy
from sparring.core.steps import count_steps
from sparring.core.system.cache import cached
from sparring.core.system.digests import digest
from sparring.core.target import Target
from sparring.games.environment import Episodes
from sparring.games.openspiel import identity
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.openspiel.loading import has_perfect_information, tensor_shape
from sparring.games.openspiel.policies import Rule
from sparring.games.openspiel.sending import parcel_of
from sparring.games.openspiel.tensors import NetworkInputs, Tensors
from sparring.games.players import OpenEpisodes, Player, players_in
from sparring.games.tree import kernels
from sparring.games.tree.arrays import Tree
from sparring.games.tree.episodes import TreeEpisodes
from sparring.games.tree.gambit import GambitGame
from sparring.games.tree.players import TreeInStates
from sparring.games.tree.policy import plan_rule, target_document
from sparring.games.tree.views import Views, behaviour_of, read_views
from sparring.games.tree.walk import MAX_NODES, walk

_LAYOUT = 2  # of the cached arrays
_REBUILT = ("spiel", "in_states", "inputs")  # on each worker


class TreeGame:
    """Any enumerable OpenSpiel game with perfect recall. A strategy is a plan or a policy.

    A simultaneous game is taken in its turn-based form, which `spiel` then holds. `loaded` says
    that the game came from its name, so that the name may stand for it in the cache. `limit` is
    the most nodes to walk. `supplemented` is as for an `OpenSpielGame`.
    """

    batch = 250_000
    gain_episodes = 20_000
    cheap_steps = True

    def __init__(
        self,
        game: Any,
        *,
        loaded: bool = False,
        limit: int = MAX_NODES,
        supplemented: bool | None = None,
    ) -> None:
        self.original = game
        self._hides_nothing, self._supplemented = has_perfect_information(game), supplemented
        self._key = identity.cache_key(game, loaded=loaded)
        self.players: int = game.num_players()
        self.tree = self._compiled(limit)
        self._infostates = [self.tree.infostates_of(player) for player in range(self.players)]
        self._views: dict[int, Views] = {}
        self._held: list[list[Strategy]] = [[] for _ in range(self.players)]
        self._plans = [np.empty((0, count)) for count in self.tree.sequence_counts]

    def __getstate__(self) -> dict[str, Any]:
        plans = [plans[:0] for plans in self._plans]
        if (parcel := parcel_of(self.original)) is None and tensor_shape(self.spiel):
            for player in range(self.players):  # all that a worker would ask of the game itself
                self.views(player)
        state = {name: value for name, value in vars(self).items() if name not in _REBUILT}
        if parcel is None:
            state["perfect_information"] = self.perfect_information
        return state | {"original": parcel, "_held": [[] for _ in plans], "_plans": plans}

    @cached_property
    def spiel(self) -> Any:
        game = self.original
        simultaneous = game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS
        return pyspiel.convert_to_turn_based(game) if simultaneous else game

    @cached_property
    def in_states(self) -> TreeInStates:
        """The form in which bots, searches and people play."""
        blind = not tensor_shape(self.original)
        game = OpenSpielGame(self.original, blind=blind, supplemented=self.inputs.supplemented)
        return TreeInStates(self.tree, game)

    @cached_property
    def inputs(self) -> NetworkInputs:
        """What a network is shown."""
        return NetworkInputs(self.spiel, self._supplemented if self._hides_nothing else False)

    @property
    def tensors(self) -> Tensors:
        return self.inputs.tensors

    @cached_property
    def perfect_information(self) -> bool:
        return self._hides_nothing and self.inputs.show_the_state

    def as_player(self, player: int, strategy: Strategy) -> Player:
        """Any strategy, as a player of `in_states.game`."""
        if isinstance(strategy, Player):
            return strategy
        return self.in_states.player(player, self.plan(player, strategy))

    @property
    def constant_sum(self) -> bool:
        return self.tree.constant_sum

    @cached_property
    def payoff_range(self) -> float:
        """The widest gap between two payoffs of one player."""
        return float(np.ptp(self.tree.terminal_returns, axis=1).max())

    @cached_property
    def symmetric(self) -> bool:
        """Whether each player moves once, blind to the others, for symmetric payoffs."""
        from sparring.core.table import PayoffTable

        tree = self.tree
        if any(len(own) != 1 for own in self._infostates) or tree.terminal_sequences.min() == 0:
            return False
        payoffs = np.zeros((*(tree.sequence_counts - 1), self.players))
        weighted = (tree.terminal_returns * tree.terminal_chance).T
        np.add.at(payoffs, tuple(tree.terminal_sequences - 1), weighted)
        return PayoffTable(np.moveaxis(payoffs, -1, 0)).symmetric

    @cached_property
    def fingerprint(self) -> str:
        tree = self.tree
        moves = (tree.node_infostate, tree.node_children, tree.node_action, tree.infostate_player)
        seen = identity.tensors_in_play(self.spiel)
        content = digest(*moves, tree.node_chance, tree.terminal_returns, seen)
        return f"tree {content}{self.inputs.mark}"

    @property
    def former_fingerprint(self) -> str:
        parts = (self.tree.terminal_sequences, self.tree.terminal_returns.astype(np.float32))
        return "-".join(f"{zlib.crc32(part.tobytes()):08x}" for part in parts)

    @cached_property
    def spaces(self) -> Sequence[Spaces]:
        """What each player's policies see and do. A game without tensors is refused here."""
        return (self.inputs.spaces,) * self.players

    def with_inputs_of(self, fingerprint: str) -> "TreeGame":
        """The game as the networks of a stored run see it."""
        if not self.inputs.differ_from(fingerprint):
            return self
        loaded, supplemented = self._key is not None, not self.inputs.supplemented
        return TreeGame(self.original, loaded=loaded, supplemented=supplemented)

    def views(self, player: int) -> Views:
        """What a policy is shown in each of the player's information states."""
        player = 0 if self.symmetric else player  # so that one policy means the same in any seat
        if player not in self._views:
            kind = f"views-{player}-{self.spaces[player].observation}"
            arrays = self._kept(kind, lambda: read_views(self.inputs, self.tree, player))
            self._views[player] = Views(**arrays)
        return self._views[player]

    def start(self, player: int) -> Strategy:
        return UNIFORM

    def plan(self, player: int, strategy: Strategy) -> Floats:
        """The realisation plan of any strategy that this game can play."""
        size = self.tree.sequence_counts[player]
        if isinstance(strategy, str) and strategy == UNIFORM:
            return self.realise(player, np.ones(size))
        if isinstance(strategy, np.ndarray) and strategy.shape == (size,):
            return strategy.astype(float)
        counts = self.tree.sequence_counts
        if isinstance(strategy, np.ndarray) and strategy.shape == (counts.sum(),):
            return strategy[counts[:player].sum() :][:size].astype(float)
        if isinstance(strategy, Player):
            return self.in_states.plan(player, strategy)
        if isinstance(strategy, Policy):
            return self.realise(
                player, behaviour_of(strategy, self.views(player), self.tree, player)
            )
        raise InputError(
            f"A {type(strategy).__name__} is not a strategy of this game. Give a realisation "
            f"plan of {size} weights, or a policy with a method act(observations, legal)."
        )

    def across_seats(self, strategies: Mapping[int, Strategy]) -> Floats:
        """One strategy for any seat: all plans end to end, uniform where none is given."""
        return np.concatenate(
            [self.plan(i, strategies.get(i, UNIFORM)) for i in range(self.players)]
        )

    def realise(self, player: int, behaviour: Floats) -> Floats:
        """The plan of a policy that gives each sequence's last action these weights."""
        return kernels.realise(behaviour, *self._structure(player))

    def plans(self, player: int, strategies: Sequence[Strategy]) -> Floats:
        """Plans of shape (strategies, sequences), good until the next call.

        Populations only grow, so the plans of the last call are kept and extended.
        """
        held, plans = self._held[player], self._plans[player]
        if not strategies:
            return plans[:0]
        pairs = enumerate(zip(held, strategies, strict=False))
        same = next((k for k, (old, new) in pairs if old is not new), len(held))
        del held[same:]
        if len(strategies) > len(plans):
            self._plans[player] = np.empty((2 * len(strategies), plans.shape[1]))
            self._plans[player][:same] = plans[:same]
        for index in range(same, len(strategies)):
            self._plans[player][index] = self.plan(player, strategies[index])
            held.append(strategies[index])
        return self._plans[player][: len(strategies)]

    def payoffs(self, population: Population, profiles: Ints) -> Floats:
        profiles = np.asarray(profiles, dtype=np.int64)
        variety = [np.count_nonzero(np.bincount(column)) for column in profiles.T]
        order = np.argsort(variety, kind="stable")
        rows = np.lexsort(profiles.T[order[::-1]])
        payoffs = np.empty(profiles.shape)
        payoffs[rows] = kernels.profile_payoffs(
            self._all_plans(population), profiles[rows], order, *self._terminals
        )
        return payoffs

    def simulate(self, population: Population, profiles: Ints, seed: int) -> Floats:
        if any(players_in(population)):
            seated = [
                [self.as_player(i, each) if k in used else None for k, each in enumerate(members)]
                for i, (members, used) in enumerate(zip(population, profiles.T, strict=True))
            ]
            return self.in_states.game.simulate(seated, profiles, seed)
        nodes = np.zeros(len(profiles), np.int32)
        self._play_on((), population, profiles, nodes, seed)
        return self.tree.terminal_returns.take(self.tree.node_first[nodes], axis=1).T

    def against(self, player: int, population: Population, profiles: Ints, seed: int) -> Episodes:
        """One episode for each row of `profiles`, in which only `player` is left to decide."""
        return self._episodes((player,), population, profiles, seed)

    def among_learners(self, count: int, seed: int) -> OpenEpisodes:
        """`count` episodes in which every player is left to decide."""
        nobody, profiles = [()] * self.players, np.zeros((count, self.players), np.int64)
        return self._episodes(range(self.players), nobody, profiles, seed)

    def best_response(self, player: int, population: Population, target: Target) -> Response:
        plans = self._all_plans(population)
        values = np.zeros(plans[player].shape[1])
        for part in _independent_parts(target, player):
            mixed = tuple(mixture @ own for mixture, own in zip(part, plans, strict=True))
            kernels.add_sequence_values(values, player, mixed, *self._terminals)
        plan, best = kernels.best_plan(values, *self._structure(player))
        if target.joint is None:
            value = values @ mixed[player]
        else:
            support = np.argwhere(target.joint)
            value = target.joint[*support.T] @ self.payoffs(population, support)[:, player]
        return Response(plan, max(float(best - value), 0.0))

    def rule(self, player: int, strategy: Strategy) -> Rule:
        return plan_rule(self.tree, player, self.plan(player, strategy))

    def mixed_rule(self, player: int, strategies: Sequence[Strategy], mixture: Floats) -> Rule:
        return plan_rule(self.tree, player, mixture @ self.plans(player, strategies))

    def policy_document(self, population: Population, target: Target) -> dict[str, Any]:
        """What a policy file holds for a target over the population."""
        return target_document(self, population, target)

    def state_at(self, infostate: int) -> Any:
        """An OpenSpiel state in an information state."""
        state = self.spiel.new_initial_state()
        for action in self.tree.history(self.tree.infostate_node[infostate]):
            state.apply_action(action)
        return state

    def _layout(self, player: int) -> dict[str, Any]:
        return self.inputs.layout()

    def _compiled(self, limit: int) -> Tree:
        if isinstance(self.original, GambitGame):
            return self.original.with_perfect_recall()
        kind = "tree" if limit <= MAX_NODES else "large-tree"  # so the cache never lifts a limit
        return Tree.from_arrays(self._kept(kind, lambda: walk(self.spiel, limit)))

    def _kept(self, kind: str, make: Callable[[], Arrays]) -> Arrays:
        return make() if self._key is None else cached(kind, f"{_LAYOUT} {self._key}", make)

    def _episodes(
        self, learners: Sequence[int], population: Population, profiles: Ints, seed: int
    ) -> OpenEpisodes:
        play_on = partial(self._play_on, learners, population, profiles)
        views = {player: self.views(player) for player in learners}
        return TreeEpisodes(self.tree, views, play_on, self.plan, len(profiles), seed)

    def _play_on(
        self,
        learners: Sequence[int],
        population: Population,
        profiles: Ints,
        nodes: Ints,
        seed: int,
    ) -> None:
        tree = self.tree
        steps = kernels.play_on(
            nodes,
            np.array([player in learners for player in range(self.players)]),
            self._all_plans(population),
            np.ascontiguousarray(profiles, dtype=np.int64),
            np.uint64(seed),
            (tree.node_infostate, tree.node_first, tree.node_children),
            tree.node_chance,
            (tree.infostate_player, tree.infostate_parent, tree.infostate_first),
        )
        count_steps(steps)

    def _all_plans(self, population: Population) -> tuple[Floats, ...]:
        return tuple(self.plans(player, own) for player, own in enumerate(population))

    def _structure(self, player: int) -> tuple[Ints, Ints, Ints, Ints]:
        tree = self.tree
        own = self._infostates[player]
        return own, tree.infostate_parent, tree.infostate_first, tree.infostate_actions

    @property
    def _terminals(self) -> tuple[Ints, Floats, Floats]:
        return self.tree.terminal_sequences, self.tree.terminal_chance, self.tree.terminal_returns


def _independent_parts(target: Target, player: int) -> Iterator[Sequence[Floats]]:
    """Weights for each player, whose products add up to the others' distribution in `target`."""
    if target.joint is None or len(target.shape) <= 2:
        yield target.mixtures
        return
    *fixed, last = (other for other in range(len(target.shape)) if other != player)
    others = target.joint.sum(axis=player)
    for choices in np.argwhere(others.any(axis=-1)):
        part = list(target.mixtures)
        for other, choice in zip(fixed, choices, strict=True):
            part[other] = np.eye(1, target.shape[other], choice)[0]
        part[last] = others[*choices]
        yield part
