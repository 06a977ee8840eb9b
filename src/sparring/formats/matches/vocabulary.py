"""The words with which people title columns and write results, without case or accents."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from math import inf, nan
from typing import NamedTuple, TypeAlias

from sparring.formats.text.cells import is_gap, number

Words: TypeAlias = frozenset[str]
STRATEGY_SUFFIX, PAYOFF_SUFFIX = " strategy", " payoff"


@lru_cache(maxsize=4096)
def words(text: str) -> Words:
    """The words and numbers in a text: `p1Score` has p, 1 and score."""
    return frozenset(words_in_order(text))


@lru_cache(maxsize=4096)
def words_in_order(text: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text[:200])
    letters = unicodedata.normalize("NFD", spaced.casefold())
    bare = "".join(char for char in letters if not unicodedata.combining(char))
    bare = re.sub(r"\b(player|team|driver|user|game|match|race|question)(id|name)", r"\1 \2", bare)
    return tuple(re.findall(r"[^\W\d_]+|\d+", bare))


def exactly(text: str) -> Words:
    return frozenset(word for part in text.split() for word in words(part))


def or_plural(text: str) -> Words:
    return exactly(text) | {word + "s" for word in exactly(text) if len(word) > 1}


WINNER = exactly(
    "winner winners winning victor preferred preference chosen selected better label ganador "
    "ganadora vencedor sieger gewinner vainqueur gagnant vincitore winnaar vinnare zwyciezca "
    "победитель 胜者 勝者"
)
LOSER = exactly(
    "loser losers losing defeated rejected perdedor perdedora verlierer perdant vaincu perdente "
    "verliezer forlorare przegrany проигравший 败者 敗者"
)
RESULT = or_plural(
    "result outcome res ft ftr final verdict vote decision judgment judgement resultado marcador "
    "placar ergebnis endstand ausgang resultat risultato esito uitslag wynik результат счет 结果 "
    "結果"
)
WINS = exactly(
    "w win wins won victory victories victoria victorias ganado ganados ganada ganadas gana sieg "
    "siege gewonnen gewinnt victoire victoires gagne gagnes gagnees vittoria vittorie vinte "
    "vitoria vitorias winst победа победы"
)
DRAWS = exactly(
    "d draw draws drawn drew tie ties tied empate empates empatados empatadas tablas remis "
    "unentschieden nul nuls nulle nulles egalite pareggio pareggi patta gelijk gelijkspel ничья "
    "ничьи"
)
LOSSES = exactly(
    "l loss losses lost lose loses defeat defeats derrota derrotas perdido perdidos perdida "
    "perdidas niederlage niederlagen verloren defaite defaites perdu perdus perdues sconfitta "
    "sconfitte perse verlies поражение поражения"
)
GAMES = exactly(
    "n games matches played total count battles episodes samples trials gp partidos partidas "
    "jugados jugadas spiele partien anzahl matchs parties joues partite jogos игры"
)
REPEATS = exactly("n count times frequency freq anzahl veces fois")
RATE = exactly("rate winrate wr pct percent percentage ratio share quote tasa taux")
MARGIN = exactly("margin diff difference differenz diferencia ecart")
NO_WINNER = DRAWS | exactly("x both neither none nobody equal same even bothbad stalemate")
UNPLAYED = exactly(
    "v vs tbd tba tbc p pp ppd postponed cancelled canceled abandoned void scheduled pending "
    "unplayed upcoming aplazado pendiente suspendido abgesagt verlegt offen reporte annule "
    "rinviata error invalid"
)

_NUMBERS_WON = or_plural(
    "payoff pay u utility util reward score return result outcome point pt goal profit win winrate "
    "value surplus revenue gain damage chip winning ev fitness wr fthg ftag hg ag gf ga gol goles "
    "punto tor tore heimtore gasttore auswartstore punkte but reti punti ponto doelpunten "
    "resultado ergebnis resultat risultato auszahlung pago голы очки"
)
PAYOFF = _NUMBERS_WON | MARGIN | WINS - {"w"}
AMOUNT = or_plural(
    "amount net pnl payout earning winning won chip bb profit gain money cash payoff pay utility u "
    "reward return ev surplus auszahlung gewinn ganancia pago"
)
"""Titles of what one side wins from another, as against a lead in goals or points."""

STRATEGY = or_plural("strategy strat s policy action move choice")
OPPONENT = or_plural("opponent opp vs versus against enemy rival oponente gegner adversaire")
PLAYER = (
    STRATEGY
    | OPPONENT
    | or_plural(
        "player p agent bot model team deck row col column engine character fighter jugador equipo "
        "spieler mannschaft joueur equipe squadra giocatore"
    )
)
TEXTS = or_plural("output response answer completion text reply conversation message summary")
NEVER_A_PAYOFF = or_plural(
    "std se stderr sd elo rating rank ht htr hthg htag half halftime halbzeit xg odd latency ms "
    "token attendance zuschauer"
)
BOOKKEEPING = or_plural(
    "id index unnamed no nr number date time timestamp day year season week seed round match game "
    "episode trial run rep repeat iteration step duration second minute length count n note "
    "comment remark winner map venue turn ply plies kickoff fecha hora jornada ronda datum uhrzeit "
    "spieltag runde dauer journee heure duree duracion"
)
STANDINGS = or_plural(
    "rank ranking rang rango platz place pos position no nr tier popularity popularidad popularite "
    "beliebtheit usage meta share pick play rate winrate win wr elo rating total overall average "
    "avg mean score point pt punkte punto games matches played count frequency sb gesamt summe "
    "moyenne media schnitt"
)
"""Titles of the columns that stand beside a chart."""

EVERYDAY = or_plural("no place play pick share win score point count mean media meta")

SEATING = exactly(
    "toss first start starter starting starts serve server serving host venue side seat color "
    "colour location ground favorite favourite pick predicted prediction lugar ort lieu farbe"
)
"""Titles of columns that point to one of the two sides, but not because it won."""

SEAT = exactly(
    "seat turn color colour side venue ground loc location home host white first starter starting "
    "started starts serve server dealer button wind asiento sede lugar sitz farbe ort lieu couleur"
)
"""Titles of columns that say which seat a side had, or which side had the first."""

NEUTRAL = exactly("neutral neutro neutre neutraal neutrale")
HOME = exactly("home host hosts heim heimteam heimmannschaft local casa domicile thuis хозяева")
AWAY = exactly(
    "away visitor visitors visiting guest road gast gastteam gastmannschaft auswarts visitante "
    "fuera fora exterieur visiteur ospite trasferta uit гости"
)
WHITE = exactly("white weiss blancas blanco blanc blancs bianco brancas wit белые")
BLACK = exactly("black schwarz negras negro noir noirs nero pretas zwart черные")
SEATS: tuple[tuple[Words, ...], ...] = (
    tuple(exactly(str(seat)) for seat in range(33)),
    (HOME, AWAY),
    (exactly("for gf pf scored"), exactly("against ga pa conceded")),
    (WHITE, BLACK),
    *(
        tuple(map(exactly, seats.split()))
        for seats in (
            "a b c d e f", "x y z", "i j k", "row col column", "left right", "links rechts",
            "izquierda derecha", "gauche droite", "first second third", "one two three",
        )
    ),
    (exactly("agent"), exactly("player"), exactly("team deck"), OPPONENT),
)  # fmt: skip
"""Ways to tell the sides apart, each from the first seat to the last."""

SEAT_MARKS = frozenset().union(*(seat for seats in SEATS for seat in seats))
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
TITLES: dict[str, tuple[Titles, ...]] = {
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
    "amount": (Titles(AMOUNT, NEVER_A_PAYOFF),),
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


def is_winner_first(first: Words, second: Words) -> bool:
    """Whether two titles are like `winner` and `loser`."""
    won, lost = WINNER | {"win", "won", "w"}, LOSER | {"lose", "loss", "lost", "l"}
    one, other = first - second, second - first
    return bool(one and other and one <= won and other <= lost)


def are_twins(one: Words, other: Words) -> bool:
    """Whether two titles differ only in the seat that they name."""
    return seat_order([one, other]) is not None and one ^ other <= SEAT_MARKS


def distinctive(titles: Sequence[Words]) -> list[Words]:
    """The words of each title that none of the others has."""
    return [own.difference(*titles[:at], *titles[at + 1 :]) for at, own in enumerate(titles)]


def seat_order(titles: Sequence[Words]) -> list[int] | None:
    """The order with player 1 before player 2, home before away, and so on, if the titles say."""
    own = distinctive(titles)
    for seats in SEATS:
        ranks = [[rank for rank, seat in enumerate(seats) if seat & each] for each in own]
        if all(len(rank) == 1 for rank in ranks):
            return sorted(range(len(titles)), key=lambda at: ranks[at])
    return None


def shared_title(titles: Sequence[str]) -> str:
    """What the titles of a team's columns share: `team 1` of `team1_a` and `team1_b`."""
    said = zip(*map(words_in_order, titles), strict=False) if titles[1:] else ()
    return " ".join(each[0] for each in said if len(set(each)) == 1) or titles[0]


def is_written_log(titles: Sequence[str]) -> bool:
    """Whether this is the header of a log as Sparring writes it, whatever its players' names."""
    players = len(titles) // 2
    roles = [title.removesuffix(STRATEGY_SUFFIX) for title in titles[:players]]
    expected = [role + suffix for suffix in (STRATEGY_SUFFIX, PAYOFF_SUFFIX) for role in roles]
    return players >= 2 and list(titles) == expected


AXELROD = ("Interaction index", "Player name", "Score per turn")
"""The titles of the match, the entrant and its payoff in the Axelrod library's interactions."""

TRUTH = {
    **dict.fromkeys(["true", "yes", "y", "wahr", "ja", "vrai", "oui", "verdadero", "si"], True),
    **dict.fromkeys(["false", "no", "n", "falsch", "nein", "faux", "non", "falso"], False),
}
_LONGEST_NAME = 80  # characters
_ORDINAL = re.compile(r"(?:[=#TP] ?)?(\d{1,6}) ?(?:st|nd|rd|th|er?|[.=º°T]|\.?\))?", re.IGNORECASE)
_DURATION = re.compile(r"(?:(\d{1,3}):)?(\d{1,3}):(\d\d(?:\.\d{1,9})?)")


def is_unplayed(cell: str) -> bool:
    """Whether a cell holds what people put where a result is still to come."""
    if cell[-1:].isdigit():
        return False
    said = words(cell)
    forfeit = re.fullmatch(r"[+-] ?[-:/]? ?[+-]", cell.strip())
    return (
        bool(forfeit)
        or is_gap(cell)
        or not cell.strip(" *:-–—_?")
        or (bool(said) and said <= UNPLAYED)
    )


def is_paragraph(cell: str) -> bool:
    return len(cell) > _LONGEST_NAME or "\n" in cell.strip()


def is_void(cell: str) -> bool:
    """Whether a result is unplayed beyond doubt: V and P may be initials."""
    return is_unplayed(cell) and not re.fullmatch(r"\s*\w\s*", cell)


def is_draw(cell: str) -> bool:
    said = words(cell)
    drawn = said - {"bad", "good", "match", "game"} <= NO_WINNER - {"d"}
    return bool(drawn and said & NO_WINNER) or cell.strip() in ("=", "½")


def is_true(cell: str) -> bool:
    return TRUTH.get(cell.strip().casefold(), number(cell) == 1)


def is_outright(cell: str) -> bool:
    return bool(words(cell)) and words(cell) <= WINS | LOSSES


def is_word(cell: str) -> bool:
    """Whether a cell may be a mark such as DNF, which stands for no number."""
    return len(cell) < 25 and not any(map(str.isdigit, cell))


def place_in(cell: str) -> float:
    """A place or a time. An entrant that did not finish has infinity, and one not there NaN."""
    text = cell.strip()
    if found := _ORDINAL.fullmatch(text):
        return float(found[1])
    if found := _DURATION.fullmatch(text):
        return 3600 * float(found[1] or 0) + 60 * float(found[2]) + float(found[3])
    if (value := number(text.replace(",", "."))) is not None:
        return value
    return inf if is_word(text) and text.casefold() not in ABSENT else nan
