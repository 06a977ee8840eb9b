"""The words with which people title columns and write results, without case or accents."""

import re
import unicodedata
from functools import lru_cache
from typing import TypeAlias

Words: TypeAlias = frozenset[str]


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
