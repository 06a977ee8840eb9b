"""The titles that each role of a column goes by, and the side that a title is about."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sparring.formats.matches.results import Column
from sparring.formats.matches.vocabulary import (
    AWAY,
    BLACK,
    HOME,
    LOSER,
    NEUTRAL,
    NEVER_A_PAYOFF,
    OPPONENT,
    PAYOFF,
    PLAYER,
    RATE,
    RESULT,
    SEAT,
    SEATING,
    WHITE,
    WINNER,
    WINS,
    Words,
    exactly,
    or_plural,
    words,
    words_in_order,
)

PERSON = or_plural(
    "player p agent bot model engine driver rider runner athlete horse skier swimmer sailor racer "
    "competitor contestant participant entrant fighter user member submission jugador "
    "piloto corredor spieler fahrer laufer teilnehmer joueur pilote coureur giocatore pilota"
)
TEAM = or_plural("team side squad alliance pair equipo mannschaft equipe squadra")
ENTRANT = PERSON | TEAM | PLAYER - OPPONENT | or_plural("name nombre nom club boat crew")
NAMING = or_plural("name id code abbreviation abbr abbrev short full display slug")
PARTNER = or_plural("partner teammate mate ally")
OFFICIALS = or_plural("judge referee ref umpire arbiter annotator voter coach manager")
FINISH = or_plural("place placement placing finish finishing final platz puesto classement")
_PLACE = FINISH | or_plural("position pos rank ranking order standing plc rang posicion posizione")
_ORDINALS = ("winner first gold", "second silver", "third bronze", "fourth", "fifth", "sixth")
ORDER = _PLACE | exactly(" ".join(_ORDINALS) + " st nd rd th up")
ABSENT = frozenset({"dns", "dnp", "dnq", "wd", "w/d", "scr", "scratched", "absent", "nr"})
"""What stands for the place of an entrant that did not start."""

ORDERS_SHOWN = exactly("ab ba first second original swapped reversed flipped forward backward")
SHARED_BY_MATCHES = exactly("round pair opening seed date deal week")
MATCH = or_plural(
    "match game race episode heat battle contest table hand partie partida spiel rennen"
)
_OCCASION = SHARED_BY_MATCHES - {"pair"} | or_plural(
    "event tournament track circuit gp prix stage session season year day meeting course venue "
    "regatta lobby room datum fecha runde ronda saison jahr carrera"
)
_DATE = exactly("date datetime timestamp tstamp datum fecha data created played")
_CLOCK = exactly("time kickoff hora uhrzeit heure")
_QUESTION = or_plural(
    "question prompt instruction opening fen task problem query scenario deal seed frage pregunta"
)


class Titles(NamedTuple):
    """Titles that have one of some words, none of others, and if `only` is given no more."""

    words: Words
    never: Words = frozenset()
    only: Words | None = None

    def has(self, title: Words) -> bool:
        return bool(title & self.words and not title & self.never and title <= (self.only or title))


_BEFORE = SEATING | exactly("turn grid qualifying quali world fastest lap before pre old previous")
_NO_ENTRANT = MATCH | _OCCASION | WINNER | LOSER | OFFICIALS
ROLE_TITLES: dict[str, tuple[Titles, ...]] = {
    "entrant": (
        Titles(PERSON, _NO_ENTRANT),
        Titles(ENTRANT - TEAM, only=ENTRANT - TEAM | NAMING),
        Titles(ENTRANT - {"side", "name"}, _NO_ENTRANT),
    ),
    "side": (Titles(TEAM | exactly("color colour faction camp"), PAYOFF | _PLACE),),
    "match": (
        Titles(MATCH, PERSON | exactly("time duration length")),
        Titles(exactly("id"), only=exactly("id")),
        Titles(_OCCASION, PERSON | TEAM | exactly("birth seed")),
    ),
    "list": (Titles(ENTRANT | ORDER | RESULT | MATCH | or_plural("matchup lineup score")),),
    "place": (
        Titles(FINISH - {"final"}, _BEFORE | PAYOFF | {"time"}),
        Titles(_PLACE - FINISH, _BEFORE),
    ),
    "time": (Titles(exactly("time seconds strokes zeit tiempo temps"), _BEFORE),),
    "result": (
        Titles(WINNER | WINS | exactly("wl"), SEATING | RATE),
        Titles(RESULT - {"final"} | LOSER, NEVER_A_PAYOFF | {"id"}),
    ),
    "score": (Titles(PAYOFF | exactly("vp"), NEVER_A_PAYOFF | {"id"}),),
    "date": (
        Titles(_DATE, exactly("birth born")),
        Titles(exactly("time day when"), only=exactly("time day when start end utc")),
        Titles(exactly("year season jahr saison temporada")),
    ),
    "clock": (Titles(_CLOCK, only=_CLOCK | exactly("start utc local")),),
    "seat": (
        Titles(SEAT, PAYOFF | WINNER | LOSER | exactly("id time half") | {"turns"}),
        Titles(exactly("order position pos ha"), FINISH | PAYOFF),
    ),
    "neutral": (Titles(NEUTRAL), Titles(exactly("venue site ground loc location"))),
    "question": (
        Titles(_QUESTION, only=_QUESTION | exactly("id idx index no number key hash name text")),
        Titles(exactly("qid pair item"), only=exactly("qid pair item game id")),
    ),
    "round": (Titles(exactly("round runde ronda"), only=exactly("round runde ronda id no")),),
    "event": (Titles(exactly("event tournament")),),
}
"""The titles that each role goes by, from the most telling to the least."""

_SIDES = {
    **dict.fromkeys(WINNER - {"label", "preference"} | {"w", "win"}, "winner"),
    **dict.fromkeys(LOSER | {"l", "lose"}, "loser"),
    **dict.fromkeys(OPPONENT, "opponent"),
    **dict.fromkeys(HOME, "home"),
    **dict.fromkeys(AWAY, "away"),
    **{word: word for word in WHITE | BLACK | exactly("red blue green yellow radiant dire")},
    **{word: word for word in exactly("left right north east south west")},
}
_NUMBERED = {
    **{word: str(at) for at, each in enumerate(_ORDINALS, 1) for word in each.split()},
    **{"one": "1", "two": "2", "three": "3", "four": "4", "up": "2"},
    **{letter: letter for letter in "abcdefgh"},
}


def titled(
    columns: Sequence[Column], role: str, among: Iterable[int] | None = None, *, best: bool = False
) -> list[int]:
    """The columns with a title of the role, the most telling first. If `best`, only those."""
    said = {at: columns[at].words for at in (range(len(columns)) if among is None else among)}
    found: list[int] = []
    for tier in ROLE_TITLES[role]:
        found += [at for at, title in said.items() if tier.has(title) and at not in found]
        if best and found:
            break
    return found


def seat_in(title: str) -> str:
    """The side that a title is about: 2 in `team2_player1`, and red in `player1_red`."""
    said = words_in_order(title)
    marks = [(at, word) for at, word in enumerate(said) if word.isdigit() or word in _NUMBERED]
    of_teams = [word for at, word in marks if at and said[at - 1] in TEAM | {"t"}]
    sides = [_SIDES[word] for word in said if word in _SIDES]
    if sides and not (sides[0] in ("winner", "loser") and of_teams and said[0] not in _SIDES):
        return sides[0]
    mark = next(iter(of_teams or [word for _, word in marks]), "")
    return _NUMBERED.get(mark, mark)


def has_two_seats(title: str) -> bool:
    """Whether either of two marks may be the side, as in `player_1a`."""
    said = words_in_order(title)
    unmarked = not set(said) & {*TEAM, "t", *_SIDES}
    return unmarked and len(said) > 1 and said[-2].isdigit() and said[-1] in tuple("abcd")


def stem_of(title: str) -> Words:
    """The words of a title that say nothing of the seat."""
    marks = _SIDES.keys() | _NUMBERED.keys() | {"t"}
    return frozenset(word for word in words(title) - marks if not word.isdigit())


def rank_of_seat(seat: str) -> int:
    return int(seat) if seat.isdigit() else 0 if seat == "winner" else 10**6
