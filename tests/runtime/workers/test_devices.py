"""Placement, with two simulated devices: the first stands for a GPU, and the second for the CPU."""

import json
import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

_PROGRAM = """
import json, os, jax, jax.numpy as jnp, numpy as np, sparring
from sparring.learning import devices
from sparring.learning.networks import own

seen, driver = {"learner": set(), "actor": set()}, os.getpid()
features, compiled = own._features, devices._compiled

def watched(role, function):
    def call(*arguments):
        result = function(*arguments)
        if not isinstance(first := jax.tree.leaves(result)[0], jax.core.Tracer):
            seen[role].update(device.id for device in first.devices())
        return result
    return call

own._features = watched("actor", features)
devices._compiled = lambda model: [compiled(model)[0]] + [
    watched("learner", function) for function in compiled(model)[1:]
]

class Linear:
    def init(self, key, observations):
        return jax.random.normal(key, (observations.shape[1], 4))
    def apply(self, parameters, observations):
        return jnp.tanh(observations @ parameters)

def gain(**options):
    oracle = sparring.PPO(network=Linear(), episodes=32)
    result = sparring.run("kuhn_poker", oracle=oracle, iterations=0, **options)
    found = {role: sorted(ids) for role, ids in seen.items()}
    for ids in seen.values():
        ids.clear()
    return found | {"gain": result.history[0].gain}

print(json.dumps([gain(), gain(workers=2)]))
if PGX:
    import pgx
    from sparring.games.pgx.environment import PgxGame
    batch = PgxGame(pgx.make("kuhn_poker")).begin(2, 0)._batch
    print([device.id for device in batch.states.observation.devices()])
"""


@pytest.fixture(scope="module")
def placed():
    program = _PROGRAM.replace("PGX", str(find_spec("pgx") is not None))
    variables = os.environ | {"XLA_FLAGS": "--xla_force_host_platform_device_count=2"}
    output = subprocess.check_output([sys.executable, "-c", program], env=variables, text=True)
    return [json.loads(line) for line in output.splitlines()]


def test_the_learner_has_the_first_device_and_actors_the_cpu(placed):
    alone, _ = placed[0]
    assert (alone["learner"], alone["actor"]) == ([0], [1])


def test_a_response_comes_back_from_a_worker_to_the_drivers_device(placed):
    alone, spread = placed[0]
    assert spread["learner"] == [0]
    assert spread["gain"] == alone["gain"]


@pytest.mark.skipif(find_spec("pgx") is None, reason="Pgx is not installed")
def test_the_rules_of_pgx_stay_on_the_cpu(placed):
    assert placed[1] == [1]
