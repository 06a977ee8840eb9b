"""What an answer does in its game: each seat's payoff, its moves, and games to step through."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from sparring.methods.loop.payoffs import Payoffs
from sparring.studies.pages.blocks import Block, Moment, Moments, Section, Table
from sparring.studies.pages.words import counted
from sparring.studies.statistics import figure

if TYPE_CHECKING:
    from sparring.evaluation.gameplay import Gameplay, SampleGame, ShownMove

_FIRST_SEATS, _FIRST_MOVES = 4, 8  # in a summary
_MOST_MOVES = 200  # of a seat, in the report


def gameplay_blocks(payoffs: Payoffs | None, gameplay: "Gameplay | None") -> Iterator[Block]:
    """Each seat's payoff, the length of a game, and the moves that are taken most."""
    if payoffs is not None:
        yield _payoffs_table(payoffs, gameplay.even if gameplay else None)
    if gameplay is not None:
        yield f"A game lasts {figure(gameplay.length)} decisions on average."
        yield from _moves_tables(gameplay, _FIRST_SEATS, _FIRST_MOVES)


def gameplay_sections(gameplay: "Gameplay | None") -> Iterator[Section]:
    """The sample games, the likeliest decisions, and the moves that a summary has no room for."""
    if gameplay is None:
        return
    games = [_sample_game(number, each) for number, each in enumerate(gameplay.games, 1)]
    about = "The answer has every seat. Each step shows the mover's view, and its likeliest moves."
    yield Section("Sample games", [about, *games])
    if gameplay.likeliest:
        seats: dict[int, list[Moment]] = {}
        for each in gameplay.likeliest:
            moment = Moment(f"In {each.reach:.1%} of games", each.view, each.moves)
            seats.setdefault(each.player, []).append(moment)
        blocks = [Moments(f"Seat {player + 1}", own) for player, own in seats.items()]
        yield Section("Likeliest decisions", blocks)
    if len(gameplay.moves) > _FIRST_SEATS or max(map(len, gameplay.moves)) > _FIRST_MOVES:
        yield Section("All moves", list(_moves_tables(gameplay, len(gameplay.moves), _MOST_MOVES)))


def _payoffs_table(payoffs: Payoffs, even: float | None) -> Table:
    sampled = any(low < high for low, high in payoffs.intervals)
    rounding = 1e-9 * max(map(abs, payoffs.means))
    cells = [[figure(mean if abs(mean) > rounding else 0, 4)] for mean in payoffs.means]
    for own, ends in zip(cells, payoffs.intervals if sampled else (), strict=False):
        own.append(" to ".join(figure(end, 4) for end in ends))
    rows = [[str(seat), *own] for seat, own in enumerate(cells, 1)]
    if len(rows) > 2 and cells.count(cells[0]) == len(cells):
        rows = [["Each", *cells[0]]]
    caption = "What each seat earns when the answer plays them all."
    caption += "" if even is None else f" An even share is {figure(even)}."
    header = ["Seat", "Payoff", "95% interval"] if sampled else ["Seat", "Payoff"]
    return Table(header, rows, caption)


def _moves_tables(gameplay: "Gameplay", seats: int, most: int) -> Iterator[Table]:
    from sparring.games.person import plain_name

    games = counted(gameplay.episodes, "game")
    for seat, moves in enumerate(gameplay.moves[:seats], 1):
        rows = [
            [plain_name(name), f"{offered:,}", f"{taken / offered:.1%}"]
            for name, offered, taken in moves[:most]
        ]
        which = f"The {most} most played of {len(moves):,} moves" if len(moves) > most else "Moves"
        caption = f"{which} in {games}, and how often each is taken when it is offered."
        if rows:
            yield Table([f"Seat {seat} plays", "Offered", "Taken"], rows, caption, narrow=True)


def _sample_game(number: int, game: "SampleGame") -> Moments:
    def moment(step: int, decision: "ShownMove") -> Moment:
        title = f"{step} of {game.length:,}: seat {decision.player + 1} plays {decision.made}"
        return Moment(title, decision.view, decision.moves, decision.made)

    payoffs = ", ".join(figure(each, 4) for each in game.payoffs)
    end = Moment(f"The end, for seat 1. The payoffs are {payoffs}", game.last_view)
    moments = [moment(*each) for each in enumerate(game.decisions, 1)]
    return Moments(f"Game {number}", [*moments, end], stepped=True)
