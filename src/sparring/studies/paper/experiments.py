"""The nine experiments, in order."""

from collections.abc import Iterator, Sequence

from sparring.core.errors import unknown_name
from sparring.studies.paper.bargaining import BARGAINING
from sparring.studies.paper.experiment import Experiment
from sparring.studies.paper.matrices import ATTACK_GRAPH, BOARD_GAMES, MRCP
from sparring.studies.paper.poker import LEDUC, QRE, TARGET_REGRET, THREE_PLAYERS, THRESHOLDS

EXPERIMENTS = (
    LEDUC,
    THRESHOLDS,
    TARGET_REGRET,
    QRE,
    THREE_PLAYERS,
    BOARD_GAMES,
    ATTACK_GRAPH,
    BARGAINING,
    MRCP,
)


def number_of(experiment: Experiment) -> int:
    """Its place in the order, from 1."""
    return [each.name for each in EXPERIMENTS].index(experiment.name) + 1


def chosen(names: Sequence[str | int]) -> list[Experiment]:
    """The experiments with these names or numbers, or all if there are none."""
    known = {key: each for each in EXPERIMENTS for key in (each.name, str(number_of(each)))}
    for name in map(str, names):
        if name not in known:
            raise unknown_name("experiment", name, known, "`sparring list experiments` shows them.")
    wanted = [known[str(name)] for name in names]
    return [each for each in EXPERIMENTS if each in wanted or not wanted]


def summaries() -> Iterator[tuple[str, str, str]]:
    """Each name, with no options and a description: what `sparring list` shows."""
    for each in EXPERIMENTS:
        yield each.name, "", f"{number_of(each)}. {each.title}. In full: {each.full}."
