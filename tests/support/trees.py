"""Random games with perfect recall as .efg text, and their regret by its definition."""

import itertools
import random
from dataclasses import dataclass, field
from fractions import Fraction

LABELS = ["", "a", "a", 'say \\"no\\"', "{ }", "1,2", "é\nt", "\\\\"]


@dataclass
class Node:
    payoffs: tuple
    player: int | None = None
    infoset: int = 0
    chances: list = field(default_factory=list)
    children: list = field(default_factory=list)


def random_tree(seed, players, zero_sum=False, depth=4, hidden=True):
    """Nodes share a set only if their player has the same past, which makes recall perfect."""
    rng, sets = random.Random(seed), {}

    def payoffs(share):
        own = [Fraction(rng.randint(-6, 6), rng.choice([1, 1, 3])) for _ in range(players)]
        own[-1] = -sum(own[:-1]) if zero_sum else own[-1]
        return tuple(own) if rng.random() < share else (0,) * players

    def grow(pasts, left):
        if not left or (left < depth - 2 and rng.random() < 0.15):
            return Node(payoffs(0.9))
        node = Node(payoffs(0.2))
        if rng.random() < 0.2:
            weights = [rng.randint(0, 3), rng.randint(1, 3)]
            node.chances = [Fraction(weight, sum(weights)) for weight in weights]
            node.children = [grow(pasts, left - 1) for _ in weights]
            return node
        player = node.player = (left + (rng.random() < 0.2)) % players
        key = (player, pasts[player], rng.random() < 0.2 if hidden else len(sets))
        node.infoset, count = sets.setdefault(key, (len(sets) + 1, rng.choice([1, 2, 2, 2, 3])))
        for action in range(count):
            own = (node.infoset, action)
            node.children.append(grow((*pasts[:player], own, *pasts[player + 1 :]), left - 1))
        return node

    return grow((None,) * players, depth)


def as_efg(root, seed=0):
    """The text, in which a set or an outcome may or may not be repeated in full."""
    rng, sets, outcomes = random.Random(seed), {}, {}
    chance_sets = itertools.count(1)

    def label():
        return f'"{rng.choice(LABELS)}"'

    def outcome(payoffs):
        if not any(payoffs):
            return "0"
        known = payoffs in outcomes
        number = outcomes.setdefault(payoffs, len(outcomes) + 1)
        listed = rng.choice([" ", ", "]).join(map(str, payoffs))
        return str(number) if known and rng.random() < 0.5 else f"{number} {label()} {{{listed}}}"

    def lines(node):
        if not node.children:
            head = f"t {label()}"
        elif node.chances:
            listed = " ".join(f"{label()} {chance}" for chance in node.chances)
            head = f"c {label()} {next(chance_sets)} {label()} {{ {listed} }}"
        else:
            head = f"p {label()} {node.player + 1} {node.infoset}"
            if node.infoset not in sets or rng.random() < 0.5:
                actions = " ".join(label() for _ in node.children)
                head += f" {label()} {{ {sets.setdefault(node.infoset, actions)} }}"
        yield f"{head} {outcome(node.payoffs)}"
        for child in node.children:
            yield from lines(child)

    names = " ".join(label() for _ in root.payoffs)
    return "\n".join([f"EFG 2 R {label()} {{ {names} }}", *lines(root)])


def value(node, player, policy):
    """`policy` maps a set's number to its actions' probabilities."""
    weights = node.chances or policy.get(node.infoset, [])
    below = zip(weights, node.children, strict=True)
    return float(node.payoffs[player]) + sum(
        float(weight) * value(child, player, policy) for weight, child in below if weight
    )


def best_value(root, player, policy):
    """Choose the best action for each set's nodes together, from the deepest sets up."""

    def best(reached):
        total, own = 0.0, {}
        while reached:
            node, reach = reached.pop()
            total += reach * float(node.payoffs[player])
            if node.player == player:
                own.setdefault(node.infoset, []).append((node, reach))
            else:
                weights = node.chances or policy.get(node.infoset, [])
                reached += [
                    (c, reach * float(w)) for c, w in zip(node.children, weights, strict=True)
                ]
        for nodes in own.values():
            actions = range(len(nodes[0][0].children))
            total += max(
                best([(node.children[a], reach) for node, reach in nodes]) for a in actions
            )
        return total

    return best([(root, 1.0)])


def policy_of(tables):
    return {int(name.split()[0]): list(row.values()) for own in tables for name, row in own.items()}


def nodes_of(node, policy, reach=1.0):
    """Each node, with the probability of getting there."""
    yield node, reach
    for weight, child in zip(
        node.chances or policy.get(node.infoset, []), node.children, strict=True
    ):
        yield from nodes_of(child, policy, reach * float(weight))


def regret(root, tables):
    """That of the tables in a policy file."""
    policy = policy_of(tables)
    players = range(len(root.payoffs))
    return sum(best_value(root, i, policy) - value(root, i, policy) for i in players)
