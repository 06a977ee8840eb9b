import numpy as np
import pyspiel
import pytest
from gymnasium.utils.env_checker import check_env
from support.environments import Darts, Shift
from support.learning import against, payoff

from sparring import PettingZooGame, ResponseEnv, RunError
from sparring.core.protocols import UNIFORM
from sparring.games.tree.game import TreeGame


@pytest.mark.filterwarnings("ignore:.*Box observation space")
def test_gymnasium_accepts_it():
    check_env(ResponseEnv(against(PettingZooGame(Darts), 0)), skip_render_check=True)


@pytest.mark.filterwarnings("ignore:.*Box observation space")
@pytest.mark.parametrize("player", [0, 1])
def test_gymnasium_accepts_a_game_with_illegal_actions_and_samples_by_its_mask(player):
    env = ResponseEnv(against(TreeGame(pyspiel.load_game("leduc_poker")), player))
    check_env(env, skip_render_check=True)
    for seed in range(20):
        mask = env.reset(seed=seed)[1]["action_mask"]
        assert not env.step(env.action_space.sample(mask))[4]["illegal_action"]


def test_a_legal_action_is_drawn_in_place_of_an_illegal_one():
    env = ResponseEnv(against(PettingZooGame(Shift), 1))
    env.reset()
    _, paid_its_action, _, _, info = env.step(3)
    assert paid_its_action in (0, 1, 2)
    assert info["illegal_action"]


def test_its_rewards_add_up_to_the_players_payoff():
    game = TreeGame(pyspiel.load_game("kuhn_poker"))
    env, rng, total = ResponseEnv(against(game, 1)), np.random.default_rng(0), 0.0
    for _ in range(2000):
        env.reset()
        ended = False
        while not ended:
            _, reward, ended, _, _ = env.step(rng.choice(np.flatnonzero(env.action_masks())))
            total += reward
    assert env.episodes == 2000
    assert total / 2000 == pytest.approx(payoff(game, 1, UNIFORM), abs=0.1)


def test_truncation_and_masks_are_passed_on():
    env = ResponseEnv(against(PettingZooGame(Shift), 1))
    assert env.reset()[1]["action_mask"].tolist() == [True, True, True, False]
    with pytest.raises(RunError, match="illegal"):
        env.step(4)
    steps = [env.step(2)[:4] for _ in range(3)]
    assert steps == [([1], 2, False, False), ([2], 2, False, False), ([3], 2, False, True)]
