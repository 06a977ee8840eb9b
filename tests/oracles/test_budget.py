from dataclasses import replace

import pytest
from support.learning import against, payoff
from support.small_games import Fixed, Pennies

from sparring import DQN, PPO
from sparring.core.steps import counting_steps


@pytest.mark.parametrize("learner", [DQN, PPO])
@pytest.mark.parametrize("fine_tune", [0, 0.3, 1])
def test_a_learner_spends_the_requests_steps_and_not_its_episodes(learner, fine_tune):
    game, opponent = Pennies(rounds=3), Fixed(1)
    request = against(game, 0, opponent)
    request = replace(request, steps=3001, earlier_targets=[request.target])
    with counting_steps() as counter:
        response = learner(episodes=1, fine_tune=fine_tune)(request)
    assert counter.steps == 6 * response.episodes == 3006
    assert payoff(game, 0, response.strategy, opponent) == 3


@pytest.mark.parametrize("learner", [DQN, PPO])
def test_with_no_steps_a_response_is_its_start(learner):
    game, opponent = Pennies(rounds=3), Fixed(1)
    request = against(game, 0, opponent)
    start = PPO(300, greedy=False)(request).strategy
    response = learner(hidden=[3]).respond(replace(request, steps=0), start)
    assert response.episodes == 0
    assert payoff(game, 0, response.strategy, opponent) == 3
