"""Requests and measurements for tests of the learners."""

import numpy as np

from sparring.core.protocols import UNIFORM, Request
from sparring.core.target import Target
from sparring.learning.model import Model
from sparring.learning.networks.layers import Dense
from sparring.learning.policy import NetworkPolicy
from sparring.learning.stored import load_policy


def against(game, player, opponent=UNIFORM, seed=0, own=UNIFORM):
    """A request for a response to one fixed opponent, in a game of two."""
    population = [[own], [opponent]] if player == 0 else [[opponent], [own]]
    return Request(game, player, Target(([1.0], [1.0])), population, seed)


def payoff(game, player, strategy, opponent=UNIFORM, episodes=1000):
    """The player's payoff: exact in a tree, and otherwise the mean of some episodes."""
    population = against(game, player, opponent, own=strategy).population
    if hasattr(game, "payoffs"):
        return game.payoffs(population, np.zeros((1, 2), int))[0, player]
    return game.simulate(population, np.zeros((episodes, 2), int), seed=99)[:, player].mean()


def random_network(spaces, seed, head="softmax"):
    """A policy that depends on all that it sees."""
    rng = np.random.default_rng(seed)
    shapes = ((spaces.observation, 8), (8, spaces.actions))
    layers = [(rng.normal(0, 0.6, shape), rng.normal(0, 0.3, shape[1])) for shape in shapes]
    return policy_of(layers, head)


def policy_of(layers, head):
    """An MLP with these weights and biases."""
    arrays = {"head": np.array(head)}
    for index, (weights, biases) in enumerate(layers):
        arrays |= {f"weights{index}": np.float32(weights), f"biases{index}": np.float32(biases)}
    return load_policy(arrays)


def random_policy(network, spaces, seed=0, memory=False, head="softmax"):
    """A policy of any network, which depends on all that it sees and remembers."""
    rng, model = np.random.default_rng(seed), Model.of(network, spaces, memory)
    parameters = model.init(spaces.actions, rng)
    output = Dense.new(*parameters.output.weights.shape, rng, variance=30)
    return NetworkPolicy(model, parameters._replace(output=output), head)
