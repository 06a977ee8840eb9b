"""One network for all seats that imitates a mixture of policies.

The loss is that with which a training imitates the player of `--start`. Its labels here are the
mixture's probabilities, given the seat's own earlier moves, and not moves drawn from them.
"""

from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.playing import MixturePlayer
from sparring.core.policy import Spaces, draw
from sparring.core.protocols import UNIFORM, Population
from sparring.core.system.activity import report
from sparring.core.system.threads import one_thread
from sparring.core.target import Target
from sparring.games.environment import Stepped
from sparring.games.tree.flows import sequence_flows, terminal_probabilities
from sparring.games.tree.game import TreeGame
from sparring.learning.losses import log_softmax, row_sums
from sparring.learning.model import Model, Parameters
from sparring.learning.net import Net
from sparring.learning.networks.layers import Dense
from sparring.learning.networks.mlp import MLP
from sparring.learning.policy import NetworkPolicy
from sparring.learning.scaling import Scaling
from sparring.learning.selfplay.imitation import CloningLoss
from sparring.learning.sparse import SparseRows, joined_columns

_NETWORK, _GAIN = MLP((128, 128, 128)), 2.0
_MINIBATCH, _RATE, _MOMENTUM = 512, 0.006, 0.9
_PASSES, _UPDATES = 16, (3000, 16_000)  # over the examples, and the bounds on the updates
_PROJECTED, _SEATS_DIFFER = 8, 1e-4  # dimensions, and a mean squared distance between labels
_MOST_ENTRIES = 50_000_000  # of the examples' inputs


class Examples(NamedTuple):
    """A row for each decision, with the teacher's probability of each legal action."""

    seats: Ints
    inputs: SparseRows
    labels: SparseRows
    weights: Floats
    """How often the decision comes up."""


def examples_of(
    game: Stepped, population: Population, target: Target, count: int, straying: float, seed: int
) -> Examples:
    """About `count` decisions, or all of a tree's, where a share `straying` of the seats err.

    An exploiter leaves the lines that the mixture plays against itself, so the pupil must too.
    """
    if isinstance(game, TreeGame):
        parts = [_of_tree(game, population, target, i, straying) for i in range(game.players)]
        return Examples(*joined_columns([part for part in parts if len(part.seats)]))
    parts, rng, rows, entries = [], np.random.default_rng(seed), 0, 0
    size = min(game.batch, 16)  # the first batch shows how long episodes are
    while rows < count and entries < _MOST_ENTRIES:
        episodes, before = game.among_learners(size, int(rng.integers(2**63))), rows
        seated = zip(population, target.mixtures, game.spaces, strict=True)
        teachers = [MixturePlayer(*each, size) for each in seated]
        errs = rng.random((size, game.players)) * (rng.random((size, game.players)) < straying)
        while turns := episodes.turns():
            actions = []
            for player, playing, seen, legal in turns:
                table = teachers[player].probabilities(playing, seen, legal)
                at_random = rng.random(len(playing)) < errs[playing, player]
                actions.append(draw(np.where(at_random[:, None], legal, table), rng))
                teachers[player].remember(playing, seen, actions[-1])
                labels, ones = SparseRows.of(legal).holding(table[legal]), np.ones(len(playing))
                parts.append(
                    Examples(np.full(len(ones), player), SparseRows.of(seen), labels, ones)
                )
                rows, entries = rows + len(ones), entries + len(parts[-1].inputs.values)
            episodes.step(actions)
        size = int(np.clip((count - rows) * size // max(rows - before, 1), 1, game.batch))
        report("Playing the mixture", min(rows, count), count)
    return Examples(*joined_columns(parts))


def _of_tree(
    game: TreeGame, population: Population, target: Target, player: int, straying: float
) -> Examples:
    tree, views = game.tree, game.views(player)
    plans = [mix @ game.plans(i, population[i]) for i, mix in enumerate(target.mixtures)]
    for other in set(range(game.players)) - {player}:
        plans[other] += straying * (game.plan(other, UNIFORM) - plans[other])
    sure = Target((np.ones(1),) * game.players)
    endings = terminal_probabilities(game, [[plan] for plan in plans], sure)
    table = np.zeros(views.places.shape)  # how often each action is taken in each view
    flows = sequence_flows(tree, player, endings)
    np.add.at(table, (views.sequence_view[1:], views.sequence_action[1:]), flows[1:])
    reached = np.flatnonzero(weights := table.sum(axis=1))
    legal, table = views.places[reached] >= 0, table[reached] / weights[reached, None]
    inputs, labels = SparseRows.of(views.observations[reached]), SparseRows.of(legal)
    return Examples(
        np.full(len(reached), player), inputs, labels.holding(table[legal]), weights[reached]
    )


class Pupil:
    """An MLP that has learned the examples. If it `needs_player`, its last inputs mark the seat.

    Seats whose spaces are smaller than another's use the first of its inputs and actions.
    """

    def __init__(self, game: Stepped, examples: Examples, seed: int) -> None:
        self._seats, self._rng = game.spaces, np.random.default_rng(seed)
        sizes = [(each.observation, each.actions) for each in self._seats]
        self.spaces = Spaces(*map(max, zip(*sizes, strict=True)))
        alike = self._alike(examples)
        self.needs_player = self._seats_differ(examples, alike)
        width = self.spaces.observation + self.needs_player * game.players
        model = Model.of(_NETWORK, Spaces(width, self.spaces.actions))
        parameters = model.init(self.spaces.actions, self._rng, _GAIN)
        inputs = self._inputs(examples)
        self._net = Net.of(model, parameters, Scaling.of(inputs, width), _MOMENTUM)
        # An observation gets the root of its frequency, or the openings would get all the care.
        weights = examples.weights / np.sqrt(np.bincount(alike, examples.weights))[alike]
        with one_thread():
            self._learn(inputs, examples.labels, weights)
        self.policy = NetworkPolicy.trained(
            model, self._net.parameters(), "softmax", self._net.scaling
        )

    def distance(self, examples: Examples) -> float:
        """The mean total variation distance from the labels."""
        legal = examples.labels
        logits = self._net.outputs(self._net.features(self._inputs(examples)), legal)
        errors = np.abs(np.exp(log_softmax(legal.starts, logits)) - legal.values)
        return float(np.average(row_sums(legal, errors) / 2, weights=examples.weights))

    def in_seat(self, player: int) -> NetworkPolicy:
        """The network as one player's policy, in that player's own spaces."""
        spaces, (network, output) = self._seats[player], self.policy.parameters
        weights, biases = Dense.within(network, "hidden0")
        if self.needs_player:
            biases = biases + weights[self.spaces.observation + player]
        network = network | Dense(weights[: spaces.observation], biases).named("hidden0")
        output = Dense(*(part[..., : spaces.actions] for part in output))
        return NetworkPolicy(Model.of(_NETWORK, spaces), Parameters(network, output), "softmax")

    def _learn(self, inputs: SparseRows, labels: SparseRows, weights: Floats) -> None:
        net, loss, ends = self._net, CloningLoss(), weights.cumsum()
        updates = int(np.clip(_PASSES * inputs.size // _MINIBATCH, *_UPDATES))
        for update in range(updates):
            rows = ends.searchsorted(self._rng.random(_MINIBATCH) * ends[-1])
            features, pullback = net.differentiate(inputs.take(rows))
            legal = labels.take(rows)
            log_probs = log_softmax(legal.starts, net.outputs(features, legal))
            gradient = loss.by_logits(rows, legal, log_probs) / _MINIBATCH
            pullback(net.head_back(features, legal.holding(gradient)))
            net.adam.step(_RATE * (1 - update / updates))
            report("Imitating the mixture", update + 1, updates)

    def _inputs(self, examples: Examples) -> SparseRows:
        if not self.needs_player:
            return examples.inputs
        starts, columns, values = examples.inputs
        columns = np.insert(columns, starts[1:], self.spaces.observation + examples.seats)
        return SparseRows(
            starts + np.arange(len(starts)), columns, np.insert(values, starts[1:], 1)
        )

    def _alike(self, examples: Examples) -> Ints:
        """A number for each row, which rows with equal observations share."""
        projection = self._rng.random((self.spaces.observation, 2), np.float32)
        keys = examples.inputs.times(projection).view(np.int64).ravel()
        return np.unique(keys, return_inverse=True)[1]

    def _seats_differ(self, examples: Examples, alike: Ints) -> bool:
        """Whether seats that see the same play differently, as in Phantom Tic-Tac-Toe.

        A random projection of the labels keeps their mean squared distances.
        """
        projection = self._rng.standard_normal((self.spaces.actions, _PROJECTED), np.float32)
        labels, weights = examples.labels.times(projection).T, examples.weights

        def means(groups: Ints) -> Floats:
            sums = np.array([np.bincount(groups, weights * each) for each in labels])
            return np.asarray(sums[:, groups] / np.bincount(groups, weights)[groups])

        gaps = means(alike * len(self._seats) + examples.seats) - means(alike)
        return bool(np.average((gaps**2).mean(axis=0), weights=weights) > _SEATS_DIFFER)
