import json

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms.exploitability import nash_conv as their_nash_conv
from support.runs import nash_conv
from support.trees import as_efg, nodes_of, policy_of, random_tree, regret, value

import sparring
from sparring import InputError
from sparring.api.catalog import sources
from sparring.cli.main import execute
from sparring.core.system.cache import cache_directory
from sparring.games.tree import game as tree_game
from sparring.games.tree import walk

JORDAN = """EFG 2 R "each wants to match the next, but the last to differ" { "A" "B" "C" }
p "" 1 1 "" { "H" "T" } 0
p "" 2 1 "" { "H" "T" } 0  p "" 3 1 "" { "H" "T" } 0  t "" 1 "" { 3 2 0 }  t "" 2 "" { 3 0 1 }
                           p "" 3 1 0                 t "" 3 "" { 0 0 0 }  t "" 4 "" { 0 1 1 }
p "" 2 1 0                 p "" 3 1 0                 t "" 5 "" { 0 2 5 }  t "" 6 "" { 0 0 0 }
                           p "" 3 1 0                 t "" 7 "" { 1 0 5 }  t "" 8 "" { 1 1 0 }
"""


ENTRY = """EFG 2 R "the firm's type is hidden" { "Entrant" "Incumbent" }
c "" 1 "" { "weak" 1/2 "strong" 1/2 } 0
p "" 1 1 "" { "out" "in" } 0  t "" 1 "" { 1 7 }
  p "" 2 1 "" { "fight" "share" } 0  t "" 2 "" { -8 1 }  t "" 3 "" { 2 2 }
p "" 1 2 "" { "out" "in" } 0  t "" 1
  p "" 2 1 0  t "" 4 "" { -9 2.9 }  t "" 5 "" { 4 3 }
"""


def written(folder, text):
    (folder / "game.efg").write_text(text, encoding="utf-8")
    return folder / "game.efg"


def tables_in(path):
    players = json.loads(path.read_text())["players"]
    return [{k: {int(a): p for a, p in row.items()} for k, row in own.items()} for own in players]


@pytest.mark.parametrize("name", ["leduc_poker", "kuhn_poker(players=3)", "matrix_brps"])
def test_openspiel_finds_the_regret_that_is_reported(name, tmp_path):
    result = sparring.solve(name, tolerance=0.002, policy=tmp_path / "policy.json")
    assert result.converged
    assert 0 <= result.regret <= 0.002
    game = pyspiel.load_game(json.loads((tmp_path / "policy.json").read_text())["game"])
    assert nash_conv(game, tables_in(tmp_path / "policy.json")) == pytest.approx(result.regret)


def test_the_result_gives_an_openspiel_policy():
    result = sparring.solve(pyspiel.load_game("kuhn_poker"))
    assert their_nash_conv(result.game.spiel, result.policy()) == pytest.approx(result.regret)


@pytest.mark.parametrize(("players", "zero_sum"), [(2, True), (2, False), (3, False), (4, True)])
def test_random_trees_are_solved_by_the_definition_of_regret(players, zero_sum, tmp_path):
    for seed in range(25):
        root = random_tree(seed, players, zero_sum)
        result = sparring.solve(written(tmp_path, as_efg(root, seed)), policy=tmp_path / "a.json")
        assert regret(root, tables_in(tmp_path / "a.json")) == pytest.approx(
            result.regret, abs=1e-9
        )
        assert result.regret <= 1e-4 * result.payoff_range + 1e-12


@pytest.mark.parametrize("players", [2, 3])
def test_with_perfect_information_every_subgame_is_solved(players, tmp_path):
    for seed in range(15):
        root = random_tree(seed, players, hidden=False)
        result = sparring.solve(written(tmp_path, as_efg(root)), policy=tmp_path / "a.json")
        tables = tables_in(tmp_path / "a.json")
        assert result.solver == "backward induction"
        assert not any(each.doubtful for own in result.decisions or () for each in own)
        assert max(regret(node, tables) for node, _ in nodes_of(root, policy_of(tables))) < 1e-12


@pytest.mark.parametrize("solver", [None, "cfr", "nash"])
def test_an_empty_threat_does_not_keep_the_baker_out(solver, shared_data):
    result = sparring.solve(shared_data / "field_cases" / "franchise.efg", solver)
    made = {e.actions[np.argmax(e.probabilities)] for own in result.decisions for e in own}
    assert made == {"open", "coexist", "no"}
    assert result.payoffs == pytest.approx([4, 3], abs=0.01)


def test_an_empty_threat_is_dropped_where_something_is_hidden(tmp_path):
    result = sparring.solve(written(tmp_path, ENTRY), "nash")
    assert result.payoffs.tolist() == [3, 2.5]


def test_the_openspiel_policy_plays_well_where_its_own_plan_never_goes(tmp_path):
    text = """EFG 2 R "" { "" "" } p "" 1 1 "" { "" "" } 0  t "" 1 "" { 5 0 }
    p "" 1 2 "" { "" "" } 0  t "" 0  t "" 2 "" { 1 0 }"""
    result = sparring.solve(written(tmp_path, text))
    state = result.game.spiel.new_initial_state().child(1)
    assert result.policy().action_probabilities(state)[1] == 1


@pytest.mark.parametrize(("players", "zero_sum"), [(2, True), (2, False), (3, False)])
def test_a_set_that_is_never_reached_has_a_best_response_or_a_mark(players, zero_sum, tmp_path):
    mended = marked = 0
    for seed in range(20):
        root = random_tree(seed, players, zero_sum)
        result = sparring.solve(written(tmp_path, as_efg(root)), policy=tmp_path / "a.json")
        policy = policy_of(tables_in(tmp_path / "a.json"))
        trembling = {k: np.where(np.array(p) < 5e-4, 0, p) + 1e-6 for k, p in policy.items()}
        for each in (each for own in result.decisions or () for each in own):
            number = int(each.infostate.split()[0])
            members = [(n, w) for n, w in nodes_of(root, trembling) if n.infoset == number]
            if each.reached or not (total := sum(weight for _, weight in members)):
                continue
            earned = sum(
                weight / total * np.array([value(c, node.player, policy) for c in node.children])
                for node, weight in members
            )
            assert each.doubtful or earned.max() - earned @ each.probabilities < 0.02
            mended, marked = mended + (not each.doubtful), marked + each.doubtful
    assert mended > 10 * marked


def test_a_threat_that_must_stay_is_marked(tmp_path, capsys):
    """Against equal trembles the guard would watch the left door, and the thief take the right."""
    text = """EFG 2 R "" { "Thief" "Guard" } p "" 1 1 "" { "home" "left" "right" } 0  t "" 0
    p "" 2 1 "alarm" { "left" "right" } 0  t "" 1 "" { -2 2 }  t "" 2 "" { 1 -3 }
    p "" 2 1 0  t "" 3 "" { 1 -1 }  t "" 1"""
    assert execute(["solve", str(written(tmp_path, text)), "--policy", f"{tmp_path}/a.json"]) == 0
    assert "(never reached, and doubtful)" in capsys.readouterr().out
    assert json.loads((tmp_path / "a.json").read_text())["doubtful"] == [[], ["1 alarm"]]


def test_where_cfr_circles_it_says_so_and_the_default_falls_back(tmp_path, capsys):
    path = written(tmp_path, JORDAN)
    assert execute(["solve", str(path), "--solver", "cfr", "--json"]) == 1
    shown = capsys.readouterr()
    assert not json.loads(shown.out)["converged"]
    assert "sure to converge only in two-player constant-sum games" in shown.err
    result = sparring.solve(path)
    assert (result.solver, result.converged) == ("nash", True)
    assert [own[0].probabilities[0] for own in result.decisions] == pytest.approx(
        [5 / 6, 1 / 4, 1 / 3]
    )


def test_a_small_tree_is_printed_by_name_and_users_text_stays_text(tmp_path, capsys):
    text = """EFG 2 R "" { "Ann\x1b[2J" "" }
    p "" 1 7 "first\nmove" { "go" "go" "" } 0  t "" 0  t "" 1 "" { 2 -2 }  t "" 0"""
    assert execute(["solve", str(written(tmp_path, text)), "--tolerance", "1e-9"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert {"Ann\\x1b[2J gets 2", "7 first move   go #2 100.0%", "Player 2 gets -2"} <= set(lines)


@pytest.mark.parametrize("body", ['t "" 1 "" { 1 2 }', 'c "" 1 "" { "" 1 } 1 "" { 1 2 } t "" 0'])
def test_a_tree_without_decisions_is_solved(body, tmp_path):
    path = written(tmp_path, 'EFG 2 R "" { "" "" } ' + body)
    assert sparring.solve(path).payoffs.tolist() == [1, 2]
    assert sparring.run(path).regret == 0


def test_a_tree_of_many_players_is_for_cfr_alone(tmp_path):
    nodes = (f'p "" {k + 1} 1 "" {{ "stop" "go" }} 0 t "" 0 ' for k in range(40))
    names, payoffs = '"" ' * 40, "1 " * 40
    path = written(tmp_path, f'EFG 2 R "" {{ {names} }} {"".join(nodes)} t "" 1 "" {{ {payoffs} }}')
    assert sparring.solve(path).converged
    with pytest.raises(InputError, match=r"40 players.*--solver cfr"):
        sparring.solve(path, "nash")


def test_an_efg_file_runs_resumes_and_exports(tmp_path, monkeypatch):
    root = random_tree(3, 2, zero_sum=True)
    monkeypatch.chdir(tmp_path)
    path = written(tmp_path, as_efg(root))
    sparring.run(path.name, iterations=1, out=tmp_path / "run")
    monkeypatch.chdir(tmp_path / "run")
    result = sparring.resume(tmp_path / "run", 2)
    sparring.export(tmp_path / "run", policy=tmp_path / "a.json")
    assert regret(root, tables_in(tmp_path / "a.json")) == pytest.approx(result.regret, abs=1e-9)
    written(tmp_path, as_efg(random_tree(4, 2)))
    with pytest.raises(InputError, match="This game is not the"):
        sparring.resume(tmp_path / "run", 3)


def test_a_policy_sees_each_information_set_of_an_efg_file_apart(tmp_path):
    lines = (f'p "" 1 {k + 1} "" {{ "" "" }} 0 t "" 0 ' for k in range(300))
    game = sparring.run(written(tmp_path, f'EFG 2 R "" {{ "" "" }} {"".join(lines)} t "" 0')).game
    assert len(np.unique(game.views(0).observations, axis=0)) == 300


def test_a_tree_above_the_limit_for_runs_is_solved_if_memory_allows(monkeypatch):
    for compiled_by_another_test in cache_directory().glob("tree-*"):
        compiled_by_another_test.unlink()
    monkeypatch.setitem(tree_game.TreeGame.__init__.__kwdefaults__, "limit", 20)
    for module in (walk, tree_game):
        monkeypatch.setattr(module, "MAX_NODES", 20)
    assert sparring.solve("kuhn_poker(players=5)", tolerance=0.1).converged
    with pytest.raises(InputError, match="above the limit of 20 nodes"):
        sparring.run("kuhn_poker(players=5)", oracle="exact", iterations=0)
    monkeypatch.setattr(sources, "_BYTES_A_NODE", 10**15)
    with pytest.raises(InputError, match="above the limit of 20 nodes"):
        sparring.solve("kuhn_poker(players=5)")


@pytest.mark.parametrize(
    ("game", "options", "message"),
    [
        ("chess", {}, "above the limit.*sparring run"),
        ("catch", {}, "one-player"),
        ("attack_graph", {}, "not a payoff table or a game tree"),
        ("kuhn_poker", {"solver": "rrd"}, "Solve a tree with cfr or nash"),
        ("kuhn_poker", {"tolerance": -1}, "tolerance is -1"),
        ("kuhn_poker", {"symmetric": True}, "Leave out --symmetric"),
        ("kuhn_poker", {"policy": "missing/policy.json"}, "Cannot write"),
        ("closed_game", {"policy": "policy.json"}, "--policy is for game trees"),
        ("closed_game", {"tolerance": 0.1}, "--tolerance is for game trees"),
    ],
)
def test_what_does_not_fit_is_refused(game, options, message):
    with pytest.raises(InputError, match=message):
        sparring.solve(game, **options)
