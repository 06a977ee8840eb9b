"""The reports of an experiment and of a whole reproduction."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator

from sparring.studies.comparison_page import cautions, results_table, settings_blocks
from sparring.studies.pages.blocks import Block, Command, Page, Section, Table
from sparring.studies.pages.write import write_markdown, write_report
from sparring.studies.paper.claims import RULE, ClaimVerdict
from sparring.studies.paper.experiments import number_of
from sparring.studies.paper.matrices import BOARD_GAMES
from sparring.studies.paper.outcome import ExperimentResult, Reproduction, SizedExperiment
from sparring.studies.run_page import versions_section

_INTRODUCTION = (
    "The experiments of Wang and Wellman, Regularization for Strategy Exploration in Empirical "
    "Game-Theoretic Analysis (2023). The command sparring reproduce wrote this page from the data "
    "of its runs. Regret is in the full game, summed over players, and ± gives the 95% interval of "
    "a mean over seeds."
)
_DIFFERENCES = (
    "RRD (paper) is RRD as its authors' code runs it: it stops once the regret of the time "
    "average is under a fixed threshold λ. It takes from 10,000 to 100,000 steps of 0.001, or in "
    "a matrix from 1,000. RRD (authors' procedure) has the exact limits of their code for "
    "matrices, from 1,002 to 200,000 steps. RRD (default) is Sparring's rrd, about which the paper "
    "claims nothing. Poker and bargaining use 1,000 samples a profile, as the paper does. They "
    "use Sparring's tuned DQN in place of the paper's settings, so compare the order of the "
    "solvers rather than the level of the regrets. The paper's numbers come from the curves that "
    "its authors published. For two-player Leduc, they are read at iteration 100."
)


def write_reproduction(reproduction: Reproduction) -> None:
    """Write each experiment's tables and report, the whole report, and `reproduction.md`."""
    for outcome in reproduction.outcomes:
        for comparison in outcome.results.values():
            comparison.write_tables()
        write_report(experiment_page(outcome), outcome.order.directory)
    page = _reproduction_page(reproduction)
    write_report(page, reproduction.directory)
    write_markdown(page, reproduction.directory / "reproduction.md")


def experiment_page(outcome: ExperimentResult) -> Page:
    """One experiment, with the settings of each of its studies."""
    sections = [Section("Result", [*_blocks(outcome), RULE, _DIFFERENCES])]
    sections += [Section(f"Settings: {n}", settings_blocks(c)) for n, c in outcome.results.items()]
    return Page(_heading(outcome.order), [*sections, _versions(outcome)])


def claims_table(reproduction: Reproduction) -> Table:
    """Every claim with its verdict alone. Those tested on our own matrices are tallied apart."""
    rows, counts = [], defaultdict[str, Counter[str]](Counter)
    for outcome in reproduction.outcomes:
        built = _is_built(outcome.order)
        where = "on matrices that Sparring built" if built else "in the paper's games"
        for finding in outcome.findings:
            rows.append(
                [f"{number_of(outcome.order.experiment)}. {finding.claim}", finding.verdict]
            )
            counts[where][finding.verdict] += 1
    tallies = " ".join(_tally(where, verdicts) for where, verdicts in counts.items())
    return Table(["Claim", "Verdict"], rows, tallies, prose=True)


def _tally(where: str, counts: Counter[str]) -> str:
    holds, leans_for, leans_against, fails = (counts[verdict] for verdict in ClaimVerdict)
    return (
        f"Claims judged {where}: {counts.total()}. Hold: {holds}. Do not hold: {fails}. Unclear: "
        f"{leans_for + leans_against} ({leans_for} leaning for the paper, {leans_against} against)."
    )


def _is_built(order: SizedExperiment) -> bool:
    return not order.file and bool(order.size.population)


def _reproduction_page(reproduction: Reproduction) -> Page:
    summary: list[Block] = [_INTRODUCTION, claims_table(reproduction), RULE, _DIFFERENCES]
    for order in reproduction.unfinished:
        summary += [f"{_heading(order)} is not finished. This continues it:", _command(order)]
    sections = [Section(_heading(o.order), list(_blocks(o))) for o in reproduction.outcomes]
    sections += [_versions(outcome) for outcome in reproduction.outcomes[:1]]
    return Page("Reproducing the paper", [Section("Verdicts", summary), *sections])


def _blocks(outcome: ExperimentResult) -> Iterator[Block]:
    order, experiment = outcome.order, outcome.order.experiment
    yield experiment.about
    yield " ".join(_size(order))
    yield _command(order)
    rows = [[each.claim, each.paper, each.ours, each.verdict] for each in outcome.findings]
    yield Table(["Claim", "Paper", "Ours", "Verdict"], rows, prose=True)
    yield from outcome.views
    for name, comparison in outcome.results.items():
        table = results_table(comparison, experiment.scores)
        reading = comparison.first_run.settings["reading"]
        caption = " ".join([f"{name}{f', {reading}' if reading else ''}.", table.caption])
        yield Table(table.header, table.rows, " ".join([caption, *cautions(comparison)]))


def _size(order: SizedExperiment) -> Iterator[str]:
    full = order.experiment.full.given()
    is_full = all(value >= full[name] for name, value in order.size.given().items())
    yield f"Size: {order.size}."
    if is_full:
        yield "That is the full size."
    else:
        yield f"The verdicts are for this size only. The full size is {order.experiment.full}."
    if order.file:
        yield f"The payoffs are those of the file {order.file}."
    elif _is_built(order):
        yield "The payoffs are those of agents that Sparring built, not the paper's own."


def _command(order: SizedExperiment) -> Command:
    words = ["sparring", "reproduce", order.experiment.name, *order.size.flags()]
    if order.file:
        is_boards = order.experiment.name == BOARD_GAMES.name
        words += ["--boards" if is_boards else "--attack-graph", order.file]
    return Command(shlex.join([*words, "--out", str(order.directory.parent)]))


def _heading(order: SizedExperiment) -> str:
    return f"{number_of(order.experiment)}. {order.experiment.title}"


def _versions(outcome: ExperimentResult) -> Section:
    return versions_section(next(iter(outcome.results.values())).first_run)
