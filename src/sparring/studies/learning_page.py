"""A learner's course as tables and figures: its strength, its diagnostics, and its playoff."""

import numpy as np

from sparring.methods.loop.result import RunResult
from sparring.studies import figures, metrics
from sparring.studies.pages.blocks import Block, Section, Table
from sparring.studies.pages.lines import Curve, Lines
from sparring.studies.statistics import IN_BRACKETS, at_least, figure

_DIAGNOSTICS = {
    "entropy": ("Entropy", "The entropy of the learner's policy"),
    "value_loss": ("Value loss", "The loss of the learner's value function"),
    "temperature": ("Temperature", "The weight that keeps the learner's policy mixed"),
}
_OPPONENTS = {"random": "against random", "earlier": "against its earlier self"}
_FINALISTS = {
    "late": "the mean of the late snapshots",
    "long": "the mean of the second half's snapshots",
    "greedy": "the greedy snapshot",
}
_TABLE_POINTS = 5


def opponent_label(name: str) -> str:
    """What a key of `Iteration.strength` measures."""
    return "as a team" if name == "together" else _OPPONENTS.get(name, f"against {name}")


def strength_curves(run: RunResult) -> dict[str, Curve]:
    """For each opponent, the answer's payoff by steps of training, in its 95% interval."""
    steps, curves = figures.spent_on_answers(run, metrics.STEPS), {}
    for name in dict.fromkeys(name for line in run.history for name in line.strength):
        rounds = [t for t, line in enumerate(run.history) if name in line.strength]
        means, errors = np.array([run.history[t].strength[name] for t in rounds]).T
        band = means - 1.96 * errors, means + 1.96 * errors
        curves[opponent_label(name)] = Curve(steps[rounds], means, band)
    return curves


def strength_table(run: RunResult) -> Table | None:
    """The strength at a few of the rounds, or None if the run measured none."""
    if not (measured := [t for t, line in enumerate(run.history) if line.strength]):
        return None
    steps = figures.spent_on_answers(run, metrics.STEPS)
    picked = np.unique(np.linspace(0, len(measured) - 1, _TABLE_POINTS).round().astype(int))
    names = list(dict.fromkeys(name for t in measured for name in run.history[t].strength))
    rows = [
        [f"{steps[t]:,.0f}", *(_estimate(run.history[t].strength.get(name)) for name in names)]
        for t in np.array(measured)[picked].tolist()
    ]
    header = ["Steps", *(label[0].upper() + label[1:] for label in map(opponent_label, names))]
    return Table(header, rows, "The answer's mean payoff as it trained, with 95% intervals.")


def strength_sections(run: RunResult, even: float | None) -> list[Section]:
    """Whether the answer was getting stronger. `even` is what even play earns, if that is known."""
    if not (curves := strength_curves(run)):
        return []
    caption = "The answer's mean payoff in each round, with its 95% interval."
    if _OPPONENTS["earlier"] in curves:
        caption += " Its earlier self is the answer of half as many rounds ago."
    if even is not None:
        caption += f" The line at {figure(even)} is even play."
    labels = "Steps", "Mean payoff"
    chart = Lines("strength", "Strength by steps", caption, *labels, curves, False, even)
    return [Section("Strength", [chart])]


def learner_sections(run: RunResult) -> list[Section]:
    """The playoff, and the learner's own figures."""
    charts: list[Block] = []
    for key in dict.fromkeys(key for line in run.history for key in line.diagnostics):
        label, about = _DIAGNOSTICS.get(key, (key, f"The learner's {key}"))
        points = [(x.steps, x.diagnostics[key]) for x in run.history if key in x.diagnostics]
        curves = {label: Curve(*np.array(points, float).T)}
        name, caption = f"learner-{len(charts) + 1}", f"{about}, at the end of each round."
        name = key.replace("_", "-") if key in _DIAGNOSTICS else name
        charts.append(Lines(name, f"{label} by steps", caption, "Steps", label, curves, False))
    sections = [Section("Playoff", playoff)] if (playoff := _playoff(run)) else []
    return [*sections, Section("Learner", charts)] if charts else sections


def winner_sentence(run: RunResult) -> str | None:
    """Which finalist is the answer and why, if there was a choice."""
    choice = run.history[-1].choice or {}
    if "winner" not in choice or len(choice.get("finalists", ())) < 2:
        return None
    winner = _FINALISTS.get(choice["winner"], choice["winner"])
    reason = f": {choice['reason']}" if "reason" in choice else ""
    return f"The playoff chose {winner}{reason}."


def _playoff(run: RunResult) -> list[Block]:
    choice = run.history[-1].choice
    if choice is None or (sentence := winner_sentence(run)) is None:
        return []
    finalists = {_FINALISTS.get(name, name): found for name, found in choice["finalists"].items()}
    if choice.get("measure") == "payoff":
        rows = [[name, _estimate(found)] for name, found in finalists.items()]
        return [Table(["Finalist", "The team earns"], rows, f"{sentence} With 95% intervals.")]
    rows = [[name, at_least(x[0], 1.96 * x[1]) if x else ""] for name, x in finalists.items()]
    return [Table(["Finalist", "Regret, by brief responses"], rows, f"{sentence} {IN_BRACKETS}")]


def _estimate(found: list[float] | None) -> str:
    """From a mean and its standard error, which is 0 if a few games all ended alike."""
    if found is None:
        return ""
    return f"{figure(found[0])} ± {figure(1.96 * found[1], 2)}" if found[1] else figure(found[0])
