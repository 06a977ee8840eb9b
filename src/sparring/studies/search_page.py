"""The report of a search."""

from pathlib import Path

from sparring.api.saved_search import SavedSearch, saved_search, value_text
from sparring.methods.search.result import SearchResult
from sparring.studies.pages.blocks import Block, Facts, Headline, Page, Section
from sparring.studies.pages.words import counted, name_of
from sparring.studies.search_figures import Figures
from sparring.studies.search_summary import equilibria_blocks, search_summary
from sparring.studies.search_sweep import sweep_figures


def search_page(directory: Path) -> Page:
    """The equilibria and their outcomes, the figures, and the game."""
    saved, name = saved_search(directory), directory.resolve().name
    if saved.result is None:
        return Page(f"Simulations of {name}", [*_unfinished(saved), _game(saved)])
    return Page(f"Equilibria of {name}", [*_finished(saved, saved.result), _game(saved)])


def _finished(saved: SavedSearch, result: SearchResult) -> list[Section]:
    summary = search_summary(result)
    if (unused := saved.total - result.simulations) > 0:
        summary.append(
            "This is the result of the last search to finish here. Other searches left "
            f"{counted(unused, 'more simulation')}. If one was interrupted, run it again."
        )
    sections = [Section("Equilibria", summary)]
    if (key := result.sweep_key) is None:
        figures = Figures(saved.setup.players, result.equilibria, saved.simulations_at({}))
        return [*sections, Section("Deviations and dynamics", figures.blocks())]
    sections.append(Section(f"Outcomes by {name_of(key)}", [*sweep_figures(key, result.sweep)]))
    for number, point in enumerate(result.sweep, start=1):
        setting = _setting({key: point.value})
        simulations = saved.simulations_at({key: point.value})
        figures = Figures(
            saved.setup.players, point.equilibria, simulations, f"-{number}", f" at {setting}"
        )
        sections.append(Section(setting, equilibria_blocks(point.equilibria) + figures.blocks()))
    return sections


def _unfinished(saved: SavedSearch) -> list[Section]:
    held = counted(saved.total, "simulation")
    blocks: list[Block] = [
        Headline(f"This directory holds {held}, but no result."),
        "Its search was interrupted or is still running, or was made by a release that kept no "
        "result. To finish it, run the same search again with this directory as --out, and then "
        "write this report again. The search uses the simulations that are saved.",
    ]
    sections = [Section("No result yet", blocks)]
    for number, (swept, simulations) in enumerate(saved.parts, start=1):
        suffix, place = (f"-{number}", f" at {_setting(swept)}") if swept else ("", "")
        figures = Figures(saved.setup.players, [], simulations, suffix, place)
        title = counted(len(simulations), "simulation") + place
        sections.append(Section(title, figures.blocks()))
    return sections


def _setting(swept: dict[str, object]) -> str:
    return ", ".join(f"{name_of(key)} = {name_of(value_text(swept[key]))}" for key in swept)


def _game(saved: SavedSearch) -> Section:
    players, configuration, simulator = saved.setup
    facts = {
        "Simulator": simulator,
        "Players": ", ".join(f"{count:,} in {role}" for role, count in players.items()),
        "Simulations saved": f"{saved.total:,}",
    }
    blocks: list[Block] = [Facts(facts)]
    if configuration:
        blocks += ["Configuration:", Facts({k: value_text(v) for k, v in configuration.items()})]
    return Section("Game", blocks)
