"""Each learner is judged by what its response earns."""

import pickle
from dataclasses import dataclass, replace
from functools import cache, partial

import cloudpickle
import numpy as np
import pyspiel
import pytest
from support import own_networks
from support.environments import Darts, Shift
from support.learning import against, payoff, random_network
from support.small_games import Fixed, Pennies

import sparring
from sparring import DQN, PPO, InputError, PettingZooGame, Request, RunError, Spaces, Target
from sparring.core.jobs import Job
from sparring.core.protocols import UNIFORM
from sparring.core.steps import counting_steps
from sparring.core.system.activity import listening
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.tree.game import TreeGame
from sparring.runtime.store.packing import pack

each_learner = pytest.mark.parametrize("learner", [DQN, PPO])


@cache
def tree(name):
    return TreeGame(pyspiel.load_game(name))


@each_learner
@pytest.mark.parametrize("name", ["kuhn_poker", "leduc_poker"])
@pytest.mark.parametrize("player", [0, 1])
def test_a_response_recovers_most_of_the_best_responses_gain(learner, name, player):
    game = tree(name)
    opponent = random_network(game.spaces[0], seed=3)
    request = against(game, player, opponent)
    best = game.best_response(player, request.population, request.target).gain
    response = learner()(request)
    gain = payoff(game, player, response.strategy, opponent)
    gain -= payoff(game, player, UNIFORM, opponent)
    assert 0.8 * best < gain <= best + 1e-9


@each_learner
@pytest.mark.parametrize("library", ["OpenSpiel", "PettingZoo"])
def test_the_second_player_learns_to_beat_a_random_one_at_tic_tac_toe(learner, library):
    if library == "OpenSpiel":
        game = OpenSpielGame(pyspiel.load_game("tic_tac_toe"))
    else:
        game = PettingZooGame("pettingzoo.classic.tictactoe_v3")
    response = learner(episodes=1500)(against(game, 1))
    assert payoff(game, 1, response.strategy, episodes=300) > 0.3  # a random one gets -0.3


def test_ppo_learns_continuous_actions():
    game = PettingZooGame(Darts)
    response = PPO(episodes=1500)(against(game, 0))
    assert payoff(game, 0, response.strategy, episodes=200) > -0.5  # ignoring the point: -2.5


@each_learner
def test_a_warm_start_makes_up_for_few_episodes(learner):
    game = OpenSpielGame(pyspiel.load_game("tic_tac_toe"))
    earlier = learner(episodes=4000)(against(game, 1)).strategy

    def mean_payoff(oracle):
        responses = [oracle(against(game, 1, seed=seed, own=earlier)) for seed in (1, 2, 3)]
        return np.mean([payoff(game, 1, response.strategy) for response in responses])

    cold = learner(episodes=300)
    assert mean_payoff(replace(cold, warm_start=True)) > mean_payoff(cold) + 0.2


@each_learner
def test_fine_tuning_does_better_against_earlier_targets(learner):
    game = tree("leduc_poker")
    caller, raiser = Fixed([0, 1, 0]), Fixed([0, 1e-6, 1])
    earlier, now = Target(([1.0], [1.0])), Target(([0.0, 1.0], [1.0]))

    def mean_payoffs(oracle):
        population = [[raiser, caller], [UNIFORM]]
        requests = [Request(game, 1, now, population, seed, 1, [earlier]) for seed in range(5)]
        responses = [oracle(request).strategy for request in requests]
        return [np.mean([payoff(game, 1, r, them) for r in responses]) for them in population[0]]

    plain, tuned = mean_payoffs(learner(6000)), mean_payoffs(learner(6000, fine_tune=0.5))
    assert tuned[0] > plain[0] + 0.2
    assert tuned[1] > 0.7 * plain[1]


@each_learner
@pytest.mark.parametrize("episodes", [1, 437])
def test_the_episodes_reported_are_those_played(learner, episodes):
    played, reports = [], []

    class Counted(Pennies):
        def begin(self, count, seed):
            played.append(count)
            return super().begin(count, seed)

    with listening(lambda *report: reports.append(report)):
        response = learner(episodes=episodes)(against(Counted(), 0))
    assert sum(played) == response.episodes == episodes
    assert [done for _, done, _ in reports] == np.cumsum(played).tolist()


@each_learner
def test_the_units_of_the_rewards_do_not_matter(learner):
    opponent = Fixed([0.2, 0.8])
    for stake in (1e-6, 1e6):
        response = learner(episodes=500)(against(Pennies(stake=stake), 0, opponent))
        assert response.strategy.act(np.eye(3, dtype="f"), np.ones((3, 2), bool)).all()


@each_learner
def test_masks_are_kept_to_in_episodes_that_are_cut_short(learner):
    game = PettingZooGame(Shift)
    response = learner(episodes=400)(against(game, 1))
    assert payoff(game, 1, response.strategy, episodes=5) == 6


def test_the_paper_preset_makes_one_update_in_ten_steps_of_its_network(monkeypatch):
    from sparring.learning.dqn import DQNLearner

    update, updates = DQNLearner._update, []

    def watched(self, rows, targets, rate):
        updates.append((len(rows), rate, self._units.discount))
        return update(self, rows, targets, rate)

    monkeypatch.setattr(DQNLearner, "_update", watched)
    response = DQN(preset="paper", episodes=400)(against(Pennies(rounds=3), 0, Fixed(1)))
    assert response.strategy.model.network.hidden == (256, 256, 256, 256)
    assert updates == [(32, 0.01, 0.999)] * 120
    assert payoff(Pennies(rounds=3), 0, response.strategy, Fixed(1)) == 3


@each_learner
def test_nothing_is_compiled_again_as_the_population_grows(learner, caplog):
    import jax

    game = tree("kuhn_poker")
    learner = partial(learner, network=own_networks.pair)  # which JAX trains
    first = learner(episodes=200)(against(game, 0)).strategy
    population = [[UNIFORM, first], [UNIFORM, first, first]]
    request = Request(game, 1, Target(([0.5, 0.5], [1, 0, 0])), population, 1)
    with jax.log_compiles():
        learner(episodes=333, warm_start=True)(request)
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(0)
        assert "Compiling" in caplog.text


@each_learner
def test_a_learner_that_diverges_says_so(learner):
    with pytest.raises(RunError, match=r"diverged.*learning_rate"):
        learner(episodes=100, learning_rate=1e9)(against(Pennies(), 0))


@pytest.mark.parametrize(
    ("learner", "option", "value"),
    [
        (DQN, "episodes", 0),
        (DQN, "preset", "papr"),
        (DQN, "hidden", 64),
        (DQN, "hidden", (64, 0)),
        (DQN, "learning_rate", 0),
        (DQN, "epsilon_end", 2),
        (DQN, "replay", 1.5),
        (DQN, "warm_start", "yes"),
        (PPO, "fine_tune", 1.5),
        (PPO, "clip", float("nan")),
        (PPO, "discount", -1),
    ],
)
def test_a_bad_option_is_named(learner, option, value):
    with pytest.raises(InputError, match=option):
        learner(**{option: value})


def test_dqn_refuses_continuous_actions():
    with pytest.raises(InputError, match="continuous"):
        DQN().model(Spaces(3, 2, continuous=True))


@each_learner
def test_a_warm_start_knows_a_network_that_came_from_another_process(learner):
    class Plain:  # whose copies are unequal
        init, apply = map(staticmethod, own_networks.pair)

    game, oracle = Pennies(rounds=3), learner(episodes=200, network=Plain(), warm_start=True)
    earlier = oracle(against(game, 0, Fixed(1))).strategy
    sent = pickle.loads(cloudpickle.dumps(earlier))
    assert sent.model != earlier.model
    here, there, cold = (
        pack(oracle.save(oracle(against(game, 0, seed=1, own=start)).strategy))
        for start in (earlier, sent, UNIFORM)
    )
    assert here == there != cold


def test_a_subclass_of_a_learner_gets_the_whole_request():
    seen = []

    @dataclass(frozen=True)
    class Watched(PPO):
        def __call__(self, request):
            seen.append((len(request.population[0]), len(request.earlier_targets)))
            return super().__call__(request)

    sparring.run("kuhn_poker", "latest", Watched(50), iterations=2)
    assert seen[::2] == [(1, 0), (2, 1), (3, 2)]


def test_two_trainings_with_one_seed_keep_apart_in_a_job():
    def twice(job):
        oracle, request = PPO(50), replace(against(Pennies(), 0, Fixed(1)), job=job)
        return oracle.respond(request, oracle.respond(request, None).strategy).strategy.parameters

    kept = twice(Job(keep=lambda _: None))
    assert np.array_equal(kept.output.weights, twice(Job()).output.weights)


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
