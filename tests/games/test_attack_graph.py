import copy
import json
import pickle

import numpy as np
import pytest
from support.responses import Plays, payoffs_beside_dqn

from sparring.core.errors import InputError
from sparring.core.protocols import UNIFORM
from sparring.games.builtin.attack.game import ATTACKER, COMMIT, DEFENDER, attack_graph
from sparring.games.builtin.attack.graph import random_graph

# Two roots lead to an AND goal and to an OR goal.
DIAMOND = {
    "nodes": [
        {"name": "a", "defence_cost": 2, "attack_cost": 0.1, "probability": 1},
        {"name": "b", "defence_cost": 3, "attack_cost": 0.2, "probability": 1},
        {"name": "both", "kind": "and", "defence_cost": 4, "attack_cost": 0.4, "probability": 1}
        | {"reward": 10, "penalty": 7},
        {"name": "either", "kind": "or", "defence_cost": 5, "reward": 20, "penalty": 9},
    ],
    "edges": [
        {"from": "a", "to": "both"},
        {"from": "b", "to": "both"},
        {"from": "a", "to": "either", "attack_cost": 0.5, "probability": 1},
        {"from": "b", "to": "either", "attack_cost": 0.7, "probability": 1},
    ],
}
A, B, BOTH, EITHER = 1, 2, 3, 4  # as actions
VIA_A, VIA_B = 4, 5


@pytest.fixture
def diamond(tmp_path):
    def load(changes=(), **options):
        document = copy.deepcopy(DIAMOND)
        for part, index, key, value in changes:
            document[part][index][key] = value
            if value is None:
                del document[part][index][key]
        (path := tmp_path / "graph.json").write_text(json.dumps(document))
        return attack_graph(file=path, **options)

    return load


def play(game, steps, count=1):
    """Play a pair of subsets, the defender's and the attacker's, for each time step."""
    episodes = game.begin(count, seed=0)
    for subsets in steps:
        queues = [[*subset, COMMIT] for subset in subsets]
        while any(queues):
            turns = episodes.turns()
            actions = [queues[turn.player].pop(0) for turn in turns]
            assert all(turn.legal[:, a].all() for turn, a in zip(turns, actions, strict=True))
            episodes.step([np.full(count, action) for action in actions])
    return episodes


def feasible(episodes):
    return np.flatnonzero(episodes.turns()[ATTACKER].legal[0])[1:].tolist()


def test_payoffs_are_discounted_sums_of_rewards_less_costs(diamond):
    steps = [([], [A, B]), ([A], [BOTH, VIA_A]), ([BOTH], [])]
    episodes = play(diamond(horizon=3, discount=0.5), steps)
    defender = 0 - 0.5 * (2 + 7 + 9) - 0.25 * (4 + 9)
    attacker = -0.3 + 0.5 * (10 + 20 - 0.4 - 0.5) + 0.25 * 20
    assert episodes.returns[0] == pytest.approx([defender, attacker])
    assert not episodes.turns()


def test_an_and_node_needs_all_its_parents_and_an_edge_only_its_origin(diamond):
    game = diamond()
    assert feasible(play(game, [])) == [A, B]
    assert feasible(play(game, [([], [A])])) == [B, VIA_A]
    assert feasible(play(game, [([], [A, B])])) == [BOTH, VIA_A, VIA_B]
    assert feasible(play(game, [([], [A, B]), ([A], [])])) == [A, VIA_B]


def test_defence_overrides_attack_and_both_are_paid_for(diamond):
    episodes = play(diamond(discount=1), [([], [A]), ([EITHER], [VIA_A])])
    assert episodes.returns[0] == pytest.approx([-5, -0.6])
    assert feasible(episodes) == [B, VIA_A]


def test_attacks_succeed_independently_with_their_probabilities(diamond):
    odds = [("nodes", 2, "probability", 0.7), *(("edges", k, "probability", 0.6) for k in (2, 3))]
    episodes = play(diamond(odds), [([], [A, B]), ([], [BOTH, VIA_A, VIA_B])], count=20_000)
    active = episodes.turns()[ATTACKER].observations[:, -4:]
    assert active.mean(axis=0) == pytest.approx([1, 1, 0.7, 1 - 0.4**2], abs=0.015)


def test_alerts_miss_active_nodes_and_accuse_inactive_ones(diamond):
    noise = [
        ("nodes", k, key, p) for k in (0, 1) for key, p in (("miss", 0.3), ("false_alarm", 0.1))
    ]
    episodes = play(diamond(noise, history=1), [([], [A])], count=20_000)
    alerts = episodes.turns()[DEFENDER].observations[:, -4:]
    assert alerts.mean(axis=0) == pytest.approx([0.7, 0.1, 0, 0], abs=0.015)


def test_the_defender_sees_the_last_h_alerts_and_the_time_left(diamond):
    steps = [([], [A]), ([], [B]), ([A], [VIA_B])]
    (view,) = play(diamond(history=2, horizon=4), steps).turns()[DEFENDER].observations
    assert view.tolist() == [0, 0, 0, 0, 0.25, 0, 1, 0, 1, 1, 1, 0, 0]


@pytest.mark.parametrize("player", [DEFENDER, ATTACKER])
def test_a_subset_in_the_making_is_hidden_from_the_other_side(diamond, player):
    episodes = diamond().begin(2, seed=0)
    episodes.turns()
    episodes.step([np.array([A, B if seat == player else A]) for seat in (DEFENDER, ATTACKER)])
    turns = episodes.turns()
    assert np.array_equal(*turns[1 - player].observations)
    assert not np.array_equal(*turns[player].observations)


def test_random_play_reaches_every_subset(diamond):
    costs = [("nodes", node, "defence_cost", 2**node) for node in range(4)]
    payoffs = diamond(costs, horizon=1).simulate([[UNIFORM]] * 2, np.zeros((3000, 2), int), 0)
    assert set(-payoffs[:, DEFENDER]) == set(range(16))
    assert set(-payoffs[:, ATTACKER].round(9)) == {0, 0.1, 0.2, 0.3}


@pytest.mark.parametrize("seed", range(5))
def test_random_graphs_follow_the_papers_table(seed):
    graph = random_graph(100, 6, seed)
    goals = graph.reward > 0
    assert (len(goals), goals.sum()) == (100, 6)
    assert not graph.penalty[~goals].any()
    for values, low, high in [
        (graph.attack_cost, 0, 1),
        (graph.defence_cost, 2, 4),
        (graph.reward[goals], 10, 20),
        (graph.penalty[goals], 7, 10),
        (graph.probability, 0.6, 1),
        (graph.false_alarm, 0, 0.2),
    ]:
        assert low <= values.min() < values.max() <= high
    parents = np.diff(graph.first_need)
    assert (graph.needs < graph.target.repeat(parents)).all()  # so there is no cycle
    assert set(graph.target) == set(range(100))
    assert parents.max() > 1  # an AND node
    assert np.bincount(graph.target).max() > 1  # an OR node


@pytest.mark.parametrize(("nodes", "goals"), [(2, 1), (7, 6), (100, 6)])
def test_doing_everything_stays_within_the_step_limit(nodes, goals):
    game = attack_graph(nodes, goals)
    payoffs = game.simulate([[EVERYTHING]] * 2, np.zeros((1, 2), int), 0)
    spent = game.graph.defence_cost.sum() * sum(0.99**time for time in range(10))
    assert payoffs[0, DEFENDER] == pytest.approx(-spent)


def test_the_game_is_small_to_send_and_its_fingerprint_follows_its_options():
    game = attack_graph()
    assert len(pickle.dumps(game)) < 20_000
    assert game.fingerprint == attack_graph().fingerprint
    changes = [{"seed": 1}, {"horizon": 9}, {"discount": 0.9}, {"history": 2}, {}]
    assert len({attack_graph(**change).fingerprint for change in changes}) == 5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("edges", 0, "from", "c"), 'edge 1: Unknown node "c"'),
        (("edges", 0, "from", ["a"]), '"from" is not a name'),
        (("edges", 0, "from", "b"), 'edge 2: "b" already leads to "both"'),
        (("edges", 0, "from", "both"), "form a cycle"),
        (("edges", 0, "probability", 1), "AND node is attacked as a whole"),
        (("edges", 2, "probability", None), 'edge from "a": "probability" is missing'),
        (("nodes", 3, "attack_cost", 1), "OR node is attacked by an edge"),
        (("nodes", 1, "name", None), 'Node 2 has no "name"'),
        (("nodes", 1, "name", "a"), 'Node 2 has no "name" of its own'),
        (("nodes", 2, "kind", "xor"), 'Unknown kind "xor"'),
        (("nodes", 0, "defense_cost", 1), 'Did you mean "defence_cost"'),
        (("nodes", 0, "miss", 1.5), 'graph.json: node "a": miss is 1.5'),
        (("nodes", 2, "penalty", -7), "penalty is -7"),
        (("nodes", 2, "reward", float("nan")), "reward is nan"),
    ],
)
def test_a_faulty_graph_is_refused_with_the_place(diamond, change, message):
    with pytest.raises(InputError, match=message):
        diamond([change])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[]", 'with "nodes" and "edges"'),
        ("{", "not JSON"),
        ("{}", "number of nodes is 0"),
        ('{"nodes": [1]}', "list of objects"),
        ('{"version": 2}', "version is 2"),
        (json.dumps({"nodes": DIAMOND["nodes"][:1]}), "No node is a goal"),
    ],
)
def test_a_file_that_is_no_graph_is_refused(tmp_path, text, message):
    (path := tmp_path / "graph.json").write_text(text)
    with pytest.raises(InputError, match=message):
        attack_graph(file=path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nodes": 6}, "goals is 6"),
        ({"horizon": 0}, "horizon is 0"),
        ({"history": 0}, "history is 0"),
        ({"discount": 2}, "discount is 2"),
        ({"file": "absent.json"}, "cannot be read"),
        ({"file": "."}, "not a regular file"),
        ({"file": "graph.json", "nodes": 20}, "Leave out nodes"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        attack_graph(**options)


NOTHING = Plays(lambda legal: np.full(len(legal), COMMIT))
EVERYTHING = Plays(lambda legal: (legal & (np.arange(legal.shape[1]) != COMMIT)).argmax(axis=1))


@pytest.mark.parametrize(("player", "opponent"), [(DEFENDER, EVERYTHING), (ATTACKER, UNIFORM)])
def test_dqn_beats_doing_nothing_and_random_play(player, opponent):
    game = attack_graph(nodes=12, goals=2, horizon=6)
    learned, *others = payoffs_beside_dqn(game, player, opponent, [NOTHING, UNIFORM])
    assert learned > max(others) + 10


def test_dqn_learns_to_defend_the_papers_hundred_nodes():
    learned, idle = payoffs_beside_dqn(attack_graph(), DEFENDER, EVERYTHING, [NOTHING], 2000)
    assert learned > idle + 30
