"""Enumerating a small game: each distinct position is read once, and then laid out as a tree."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NoReturn

from sparring.core.errors import quoted
from sparring.core.system.activity import report
from sparring.games.contents import key_of
from sparring.games.foreign import foreign, watching_draws
from sparring.games.state.protocol import CHANCE
from sparring.games.state.reading import StateClass, copy_of
from sparring.games.tree.arrays import TERMINAL, Tree
from sparring.games.tree.preorder import Preorder, compile_tree
from sparring.games.tree.views import Views, views_of
from sparring.games.tree.walk import NotEnumerableError, TooLargeError, estimate_nodes, refusal

MAX_NODES = 2_000_000
_NODES_A_POSITION = 8  # the limit on nodes, over that on the positions that are read
_STRIDE = 5000  # positions between reports


@dataclass(slots=True)
class _Vertex:
    """A position, which many lines of play may reach."""

    mover: int
    actions: list[int] = field(default_factory=list)
    numbers: list[float] = field(default_factory=list)  # chance's probabilities, or the payoffs
    seen: bytes = b""
    children: list["_Vertex"] = field(default_factory=list)
    nodes: int = 0  # of its subtree, or 0 until all of that is read


def enumerate_game(rules: StateClass, limit: int = MAX_NODES) -> tuple[Tree, list[Views]]:
    """The tree, and each player's views. Raises `NotEnumerableError`.

    An information state is all that a player has observed and done at its own turns. With perfect
    information it is the whole line of play. Either way, recall is perfect.
    """
    if not rules.findings.copies:
        _refuse(rules, "its positions cannot be copied")
    draws = "it draws its own random numbers, where it could list them in chance_outcomes()"
    if rules.findings.draws:
        _refuse(rules, draws)
    with foreign(quoted(rules.name), "game"), watching_draws(0) as drew:
        root = _read_graph(rules, limit)
        if drew():
            _refuse(rules, draws)
    noted, examples = _laid_out(root, rules)
    tree = Tree.from_arrays(compile_tree(noted).arrays)
    views = []
    for player in range(rules.players):
        looks = ((each.seen, each.actions) for each in examples if each.mover == player)
        views.append(Views(**views_of(looks, rules.spaces(player).observation, rules.actions)))
    return tree, views


def _read_graph(rules: StateClass, limit: int) -> _Vertex:
    too_large = f"its tree has more than the limit of {limit:,} nodes"
    estimate = estimate_nodes(rules.first_position, limit)
    if estimate > 1.5 * limit:
        _refuse(rules, too_large, TooLargeError)
    known: dict[bytes | None, _Vertex] = {}
    path, positions = [_read(rules, rules.make())], 1
    root, most_positions = path[0][0], limit // _NODES_A_POSITION
    while path:
        vertex, following = path[-1]
        if (state := next(following, None)) is None:
            vertex.nodes = 1 + sum(child.nodes for child in vertex.children)
            if vertex.nodes > limit:
                _refuse(rules, too_large, TooLargeError)
            path.pop()
        elif (key := key_of(state)) and key in known:
            if not known[key].nodes:
                _refuse(rules, "a position can come about again, so its tree has no end")
            vertex.children.append(known[key])
        else:
            path.append(_read(rules, state))
            known[key] = path[-1][0]
            vertex.children.append(known[key])
            if len(path) > rules.step_limit:
                _refuse(rules, "some lines of play seem to have no end")
            if (positions := positions + 1) % _STRIDE == 0:
                covered = sum(child.nodes for each, _ in path for child in each.children)
                expected = positions * max(estimate / max(covered, positions), 1)
                report("Compiling the game tree", positions, 1.02 * expected)
                hopeless = positions > most_positions / 10 and expected > 2 * most_positions
                if hopeless or positions > most_positions:
                    cause = f"it has more than the limit of {most_positions:,} positions"
                    _refuse(rules, cause, TooLargeError)
    return root


def _read(rules: StateClass, state: Any) -> tuple[_Vertex, Iterator[Any]]:
    """A position's vertex, and the positions that follow it."""
    if state.is_terminal():
        return _Vertex(TERMINAL, numbers=rules.payoffs(state)), iter(())
    if (mover := rules.mover(state)) == CHANCE:
        outcomes = rules.outcomes(state)
        vertex = _Vertex(CHANCE, list(range(len(outcomes))), [chance for _, chance in outcomes])
        return vertex, (_after(state, outcome) for outcome, _ in outcomes)
    actions = rules.numbered(state.legal_actions())
    vertex = _Vertex(mover, actions, seen=rules.row(state.observation(mover), mover).tobytes())
    return vertex, (_after(state, rules.move(state, action)) for action in actions)


def _after(state: Any, move: Any) -> Any:
    state = copy_of(state)
    state.apply_action(move)
    return state


def _laid_out(root: _Vertex, rules: StateClass) -> tuple[Preorder, list[_Vertex]]:
    """Every line of play, depth first, and a position of each information state."""
    noted, examples = Preorder(rules.players), list[_Vertex]()
    numbers: dict[tuple[Any, ...], int] = {}
    stack: list[tuple[_Vertex, tuple[Any, ...]]] = [(root, (None,) * rules.players)]
    while stack:
        vertex, last = stack.pop()  # `last`: each player's last information state and action
        mover, number, children = vertex.mover, len(examples), vertex.children[::-1]
        if mover == TERMINAL:
            noted.infostates.append(TERMINAL)
            noted.returns.fromlist(vertex.numbers)
            continue
        noted.children.append(len(children))
        noted.actions.fromlist(vertex.actions)
        noted.probabilities.fromlist(vertex.numbers)
        if mover == CHANCE or rules.hides_nothing:
            stack += [(child, last) for child in children]
        else:
            number = numbers.setdefault((mover, last[mover], vertex.seen, *vertex.actions), number)
            before, after = last[:mover], last[mover + 1 :]
            stack += [(child, (*before, (number, k), *after)) for k, child in enumerate(children)]
        noted.infostates.append(CHANCE if mover == CHANCE else number)
        if mover != CHANCE and number == len(examples):
            noted.owners.append(mover)
            examples.append(vertex)
    return noted, examples


def _refuse(rules: StateClass, cause: str, error: type[Exception] = NotEnumerableError) -> NoReturn:
    raise error(refusal(rules.name, cause))
