"""Gumbel AlphaZero for Connect Four: mctx's search on Pgx's rules, with a network for a CPU."""

import time
from functools import partial
from itertools import pairwise

import jax
import jax.numpy as jnp
import mctx
import numpy as np
import optax
import pgx

from sparring.games.players import Player

GAME = pgx.make("connect_four")
STEP = jax.vmap(GAME.step)
SIZES = 84, 256, 128, 8  # the outputs are the logits and the value
GAMES, SIMULATIONS, BATCH, REUSE, REPLAY, RATE = 128, 16, 256, 4, 50_000, 2e-3
ADAM = optax.scale_by_adam()


def network(layers, observations):
    features = observations.reshape(-1, SIZES[0]).astype(jnp.float32)
    for weights, biases in layers[:-1]:
        features = jax.nn.relu(features @ weights + biases)
    outputs = features @ layers[-1][0] + layers[-1][1]
    return outputs[:, :-1], jnp.tanh(outputs[:, -1])


def look(layers, states):
    logits, values = network(layers, states.observation)
    return jnp.where(states.legal_action_mask, logits, -1e9), values * ~states.terminated


def expand(layers, _, actions, states):
    after = STEP(states, actions)
    rewards = after.rewards[jnp.arange(len(actions)), states.current_player]
    discounts = jnp.where(after.terminated, 0.0, -1.0)
    logits, values = look(layers, after)
    output = mctx.RecurrentFnOutput(
        reward=rewards, discount=discounts, prior_logits=logits, value=values
    )
    return output, after


@partial(jax.jit, static_argnames=("simulations", "noise"))
def search(layers, key, states, simulations, noise):
    logits, values = look(layers, states)
    root = mctx.RootFnOutput(prior_logits=logits, value=values, embedding=states)
    illegal = ~states.legal_action_mask
    found = mctx.gumbel_muzero_policy(
        layers, key, root, expand, simulations, illegal, gumbel_scale=noise
    )
    return found.action, found.action_weights


@jax.jit
def advance(states, actions, fresh):
    """The next positions, where a game that has ended begins anew, and the movers' rewards."""
    after = STEP(states, actions)
    rewards = after.rewards[jnp.arange(len(actions)), states.current_player]
    choose = jax.vmap(lambda over, *both: jax.tree.map(partial(jnp.where, over), *both))
    return choose(after.terminated, fresh, after), rewards, after.terminated


@jax.jit
def update(layers, moments, rate, observations, policies, outcomes):
    def loss(layers):
        logits, values = network(layers, observations)
        return (optax.softmax_cross_entropy(logits, policies) + (values - outcomes) ** 2).mean()

    steps, moments = ADAM.update(jax.grad(loss)(layers), moments)
    return jax.tree.map(lambda old, step: old - rate * step, layers, steps), moments


def starts(count):
    return jax.vmap(GAME.init)(jax.random.split(jax.random.key(0), count))


def self_play(layers, rng, states, fresh, open_games):
    """One move in each game. Returns the positions, and the ended games with their images."""
    key = jax.random.key(rng.integers(2**31))
    actions, policies = search(layers, key, states, SIMULATIONS, 1.0)
    for game, *move in zip(open_games, *map(np.array, (states.observation, policies)), strict=True):
        game.append(move)
    states, rewards, over = advance(states, actions, fresh)
    ended = []
    for k in np.flatnonzero(over):
        moves, open_games[k], reward = open_games[k][::-1], [], np.array(rewards)[k]
        rows = [(*move, reward * (-1) ** back) for back, move in enumerate(moves)]
        ended.append(rows + [(seen[:, ::-1], odds[::-1], won) for seen, odds, won in rows])
    return states, ended


def trained_alpha_zero(seconds, simulations, seed=0):
    """A player, and the games that it learned from. Compiling is not counted in its CPU time."""
    rng, open_games = np.random.default_rng(seed), [[] for _ in range(GAMES)]
    shapes = list(pairwise(SIZES))
    layers = [(rng.normal(0, n**-0.5, (n, m)), np.zeros(m)) for n, m in shapes]
    layers = jax.tree.map(jnp.float32, layers)
    moments, states = ADAM.init(layers), (fresh := starts(GAMES))
    replay = [np.zeros((REPLAY, *shape), np.float32) for shape in ((6, 7, 2), (7,), ())]
    update(layers, moments, 0.0, *(each[:BATCH] for each in replay))
    states, _ = self_play(layers, rng, states, fresh, open_games)
    games, rows, end = 0, 0, time.process_time() + seconds
    while (left := (end - time.process_time()) / seconds) > 0:
        states, ended = self_play(layers, rng, states, fresh, open_games)
        for game in ended:
            for kept, new in zip(replay, zip(*game, strict=True), strict=True):
                kept[np.arange(rows, rows + len(game)) % REPLAY] = new
            games, rows = games + 1, rows + len(game)
        for _ in range(REUSE * GAMES // BATCH * (rows > BATCH)):
            drawn = rng.integers(min(rows, REPLAY), size=BATCH)
            batch = (each[drawn] for each in replay)
            layers, moments = update(layers, moments, RATE * min(1.0, 2 * left), *batch)
    return AlphaZero(layers, simulations), games


class AlphaZero(Player):
    """A player of OpenSpiel's Connect Four."""

    portable = False

    def __init__(self, layers, simulations):
        self._layers, self._simulations = layers, simulations

    def sit(self, game, batch, player, episodes, seed):
        return lambda turn: self.moves([state.history() for state in batch.states(turn)])

    def moves(self, histories):
        """Positions are searched in batches of one size, which is compiled once."""
        columns = np.full((-(-len(histories) // GAMES) * GAMES, 42), -1)
        for row, history in zip(columns, histories, strict=False):
            row[: len(history)] = history
        found = [
            search(self._layers, jax.random.key(0), replayed(part), self._simulations, 0.0)[0]
            for part in columns.reshape(-1, GAMES, 42)
        ]
        return np.concatenate(found)[: len(histories)].astype(np.int64)


@jax.jit
@jax.vmap
def replayed(columns):
    """The position after these moves, which are padded with -1."""

    def move(state, column):
        return jax.lax.cond(column < 0, lambda: state, lambda: GAME.step(state, column)), None

    return jax.lax.scan(move, GAME.init(jax.random.key(0)), columns)[0]
