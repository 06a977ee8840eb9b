import subprocess
import sys
from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy.signal import correlate
from support import own_networks
from support.learning import against, payoff, random_policy
from support.recall import Recall
from support.small_games import Pennies

import sparring
from sparring import DQN, PPO, InputError
from sparring.api.catalog.names import ORACLES
from sparring.core.policy import Spaces
from sparring.learning.networks.conv import ConvNet
from sparring.learning.networks.mlp import MLP
from sparring.learning.scaling import Scaling
from sparring.learning.stored import load_policy, save_policy
from sparring.runtime.store.packing import pack, unpack

BOARD = Spaces(24, 5, shape=(2, 3, 4), channels_first=True)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)


@pytest.mark.parametrize(("height", "stride"), [(5, 1), (23, 2)])
def test_a_convolution_is_scipys(height, stride):
    network, images = ConvNet(channels=[1], hidden=[]), noise(2, height, 4, 3)
    weights = network.init(np.random.default_rng(1), images)
    kernel = weights["conv0.weights"].reshape(1, 3, 3, 3)
    expected = correlate(np.pad(images, ((0, 0), (1, 1), (1, 1), (0, 0))), kernel, "valid")
    expected = np.maximum(expected[:, ::stride, ::stride], 0).reshape(2, -1)
    assert network.apply(weights, images) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("network", [MLP((8,)), MLP(()), ConvNet((4, 4), hidden=(8,))], ids=str)
def test_training_play_and_the_stored_form_compute_the_same(network):
    raw, seen = random_policy(network, BOARD), noise(3000, 24)
    scaling = Scaling(noise(24), 1 + np.abs(noise(24)))
    trained = jax.jit(raw.model.apply)(raw.parameters, scaling(seen))
    policy = raw.trained(raw.model, raw.parameters, "greedy", scaling)
    loaded = load_policy(unpack(pack(save_policy(policy))))
    assert loaded.model == policy.model
    assert loaded.outputs(seen) == pytest.approx(np.asarray(trained), abs=1e-3)
    parameters, rescaling = loaded.for_training(Scaling(-noise(24), 2 + np.abs(noise(24))))
    again = loaded.model.outputs(parameters, rescaling(seen))
    assert again == pytest.approx(np.asarray(trained), abs=1e-3)


def test_a_board_means_the_same_with_its_channels_first_or_last():
    last, seen = replace(BOARD, shape=(3, 4, 2), channels_first=False), noise(6, 2, 3, 4)
    outputs = random_policy(ConvNet(), last).outputs(seen.transpose(0, 2, 3, 1).reshape(6, -1))
    expected = random_policy(ConvNet(), BOARD).outputs(seen.reshape(6, -1))
    assert outputs == pytest.approx(expected, abs=1e-5)


def test_a_stored_convolutional_policy_with_memory_plays_without_jax(tmp_path):
    arrays = save_policy(random_policy(ConvNet(), BOARD, memory=True))
    np.savez(tmp_path / "policy.npz", **arrays)
    script = f"""
import sys, numpy as np
from sparring.core.playing import BatchPlayer
from sparring.learning.stored import load_policy
policy = load_policy(dict(np.load({str(tmp_path / "policy.npz")!r})))
player = BatchPlayer(policy, policy.model.spaces, np.arange(1))
player.play(np.arange(1), np.ones((1, 24), "f"), np.ones((1, 5), bool), np.random.default_rng(0))
assert "jax" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_spatial_flax_module_learns_with_memory():
    linen = pytest.importorskip("flax.linen")

    class Filters(linen.Module):
        spatial = True

        @linen.compact
        def __call__(self, images):
            return linen.tanh(linen.Conv(8, (1, 1))(images))

    game, oracle = Recall(5, 1, shape=(2, 2)), PPO(600, network=Filters(), memory=True)
    strategy = oracle.load(oracle.save(oracle(against(game, 0)).strategy))
    assert payoff(game, 0, strategy) > 0.9


def test_a_users_network_resumes_once_it_is_given_again(tmp_path):
    spec, out = "dqn(episodes=200, network=support.own_networks:pair)", tmp_path / "run"
    whole = sparring.run("kuhn_poker", oracle=spec, iterations=2)
    sparring.run("kuhn_poker", oracle=spec, iterations=1, out=out)
    with pytest.raises(InputError, match="never imports code"):
        sparring.resume(out, 2)
    with pytest.raises(InputError, match="Give it again"):
        sparring.load(out).sample()
    resumed = sparring.resume(out, 2, oracle=DQN(200, network=own_networks.pair))
    assert [line.target_regret for line in resumed.history] == [
        line.target_regret for line in whole.history
    ]
    assert whole.regret < whole.history[0].target_regret


def test_stored_arrays_never_import_a_network_and_refuse_a_changed_one():
    own = DQN(network=own_networks.pair).network
    arrays = save_policy(random_policy(own, BOARD))
    with pytest.raises(InputError, match="never imports code"):
        load_policy(arrays)
    with pytest.raises(InputError, match="Unknown network"):
        load_policy(arrays | {"network": np.array("support.own_networks:pair")})
    with pytest.raises(InputError, match=r"shape of \['b'\] was \(7,\) and is now \(8,\)"):
        load_policy(arrays | {"network/['b']": np.zeros(7)}, own)


def test_a_network_is_the_same_by_spec_and_by_object():
    oracle = ORACLES.resolve("ppo(network=conv(channels=[8]), memory=true)")
    assert oracle == PPO(network=ConvNet([8]), memory=True)
    assert oracle == PPO(network="conv(channels=[8])", memory=True)
    assert ORACLES.resolve(str(ORACLES.describe(oracle, full=True))) == oracle
    assert DQN(hidden=[8]).model(BOARD) == DQN(network="mlp(hidden=[8])").model(BOARD)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"network": "cnv"}, 'Did you mean "conv"'),
        ({"network": "mlp(hiden=[8])"}, 'Did you mean "hidden"'),
        ({"network": "conv(kernel=2)"}, "odd"),
        ({"network": "conv"}, "needs a board or an image"),
        ({"network": "mlp", "hidden": [8]}, "Both hidden and network"),
        ({"network": 3}, "no function init"),
        ({"network": (own_networks.init, None)}, "no function apply"),
        ({"network": (lambda key: 0, own_networks.apply)}, "init failed"),
        ({"network": (lambda key, x: np.arange(2), own_networks.apply)}, "arrays of floats"),
        ({"network": (own_networks.init, lambda p, x: p["c"])}, "apply failed"),
        ({"network": (own_networks.init, lambda p, x: x.sum())}, "a row of features"),
        ({"memory": "yes"}, "memory"),
    ],
)
def test_a_bad_network_is_named_before_any_training(options, message):
    with pytest.raises(InputError, match=message):
        DQN(**options).check(Pennies())
