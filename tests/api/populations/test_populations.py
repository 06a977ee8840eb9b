import pickle

import numpy as np
import pytest

import sparring
from sparring.api.catalog.names import GAMES
from sparring.api.populations.attack import attack_graph_population
from sparring.api.populations.boards import population
from sparring.core.errors import InputError, RunError
from sparring.core.system import activity
from sparring.oracles.dqn import DQN

SMALL = {"episodes": 20, "samples": 5, "nodes": 12, "goals": 2, "horizon": 6}


def with_reports(make, *arguments, **options):
    reports = []
    with activity.listening(lambda *report: reports.append(report)):
        return make(*arguments, **options), reports


@pytest.mark.parametrize("game", ["hex", "connect_four", "misere_tic_tac_toe", "go"])
def test_a_board_game_is_a_symmetric_zero_sum_matrix_without_duplicates(game):
    table = population(game, size=30)
    payoffs = table.payoffs[0]
    assert table.constant_sum
    assert np.array_equal(payoffs, -payoffs.T)
    assert len(np.unique(payoffs, axis=0)) == len(set(table.strategies[0])) == 30
    kinds = np.array([name.rstrip("0123456789-") for name in table.strategies[0]])
    assert payoffs[kinds == "loser"].mean() < 0 < payoffs[kinds == "mcts"].mean()


def test_a_payoff_depends_on_the_two_agents_and_the_seed_alone():
    small, large = population("hex", size=12), population("hex", size=80)
    kept = [large.strategies[0].index(name) for name in small.strategies[0]]
    assert np.array_equal(large.restricted([kept, kept]).payoffs, small.payoffs)
    assert not np.array_equal(population("hex", size=12, seed=1).payoffs, small.payoffs)


def test_a_board_game_is_built_once_with_progress():
    built, reports = with_reports(population, "hex", size=20, seed=7)
    again, silence = with_reports(population, "hex", size=20, seed=7)
    assert reports[-1][1] == reports[-1][2]
    assert not silence
    assert again.strategies == built.strategies
    assert np.array_equal(again.payoffs, built.payoffs)


def test_a_published_matrix_is_taken_by_its_key(tmp_path):
    matrix = np.array([[0, 0.5], [-0.5, 0]])
    path = tmp_path / "spinning_top_payoffs.pkl"
    path.write_bytes(pickle.dumps({"connect_four": -matrix, "go(board_size=4,komi=6.5)": matrix}))
    assert np.array_equal(population("go", file=path).payoffs[0], matrix)
    with pytest.raises(InputError, match=r'holds a matrix named "hex\(board_size=3\)"'):
        population("hex", file=path)


def test_the_attack_graph_matrix_is_built_once_and_a_larger_one_goes_on_from_it(monkeypatch):
    table, reports = with_reports(attack_graph_population, 5, **SMALL)
    defender, attacker = table.payoffs
    assert table.roles == ("Defender", "Attacker")
    assert defender.max() <= 0 < attacker.max()
    assert len(np.unique(defender, axis=0)) == len(np.unique(attacker, axis=1).T) == 5
    assert len({name for name, done, total in reports if done == total}) == 2

    monkeypatch.setattr(DQN, "__call__", lambda *_: pytest.fail("A strategy was trained again"))
    again, silence = with_reports(attack_graph_population, 5, **SMALL)
    assert not silence
    assert np.array_equal(again.payoffs, table.payoffs)
    assert np.array_equal(attack_graph_population(4, **SMALL).payoffs, table.payoffs[:, :4, :4])


def test_strategies_that_play_alike_are_not_counted(monkeypatch):
    learn, first = DQN.__call__, {}

    def always_the_same(learner, request):
        if request.player not in first:
            first[request.player] = learn(learner, request)
        return first[request.player]

    monkeypatch.setattr(DQN, "__call__", always_the_same)
    with pytest.raises(RunError, match="Only 1 strategies a side differ"):
        attack_graph_population(2, **SMALL | {"episodes": 19})


def test_the_papers_attack_graph_matrix_is_taken_from_its_file(shared_data):
    table = attack_graph_population(file=shared_data / "populations" / "combined_att_graph.pkl")
    assert table.shape == (125, 125)
    assert table.payoffs[0].max() < 0


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("population(game=hexx)", 'Did you mean "hex"'),
        ("population(size=1)", "size is 1"),
        ("population(file=absent.pkl)", "Cannot read absent.pkl"),
        ("attack_graph_population(samples=0)", "samples is 0"),
        ("attack_graph_population(episodes=0)", "episodes is 0"),
    ],
)
def test_bad_options_are_refused(spec, message):
    with pytest.raises(InputError, match=message):
        sparring.run(spec)


@pytest.mark.parametrize("name", GAMES.entries)
def test_every_built_in_game_runs_by_name(name):
    small = ", ".join(f"{key}={value}" for key, value in SMALL.items())
    options, oracle = {
        "attack_graph": ("nodes=12, goals=2, horizon=6", "dqn(episodes=20)"),
        "attack_graph_population": (f"size=5, {small}", None),
        "bargaining_lewis": ("", "dqn(episodes=20)"),
        "population": ("game=go, size=30", None),
    }.get(name, ("", None))
    result = sparring.run(f"{name}({options})", solver="uniform", oracle=oracle, iterations=1)
    assert result.iterations == 1
    assert max(map(len, result.strategies)) == 2
