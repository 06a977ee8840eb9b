"""Simulated records of each kind that `sparring rank` reads, with the true ratings in Elo points.

Each function returns the truth and the columns of a log. Entrant k is named `ek`.
"""

import numpy as np
from scipy.special import expit

from sparring.ratings.prior import ELO


def names(numbers):
    return np.char.add("e", np.asarray(numbers).astype(str))


def meetings(rng, entrants, matches, sides=2):
    return np.argsort(rng.random((matches, entrants)), axis=1)[:, :sides].T


def scores(rng, leads, draws=0.0):
    """1, 0.5 or 0, with the mean that the leads give. Between equals, `draws` of them are 0.5."""
    mean, luck = expit(leads / ELO), rng.random(len(leads))
    half_drawn = draws * np.minimum(mean, 1 - mean)
    return ((luck < mean - half_drawn).astype(int) + (luck < mean + half_drawn)) / 2


def log(first, second, results, **others):
    return {"home": names(first), "away": names(second), "result": results, **others}


def league(rng, entrants, matches, spread, draws=0.0, advantage=0):
    truth, first = rng.normal(0, spread, entrants), rng.integers(entrants, size=matches)
    second = (first + rng.integers(1, entrants, size=matches)) % entrants
    return truth, log(first, second, scores(rng, truth[first] - truth[second] + advantage, draws))


def ladder(rng, versions=30, games=40):
    truth, first = np.cumsum(rng.normal(80, 40, versions)), np.repeat(np.arange(1, versions), games)
    results = scores(rng, truth[first] - truth[first - 1])
    return truth, {"player": names(first), "opponent": names(first - 1), "result": results}


def black_never_wins(rng, entrants=6, matches=600):
    truth, (white, black) = rng.normal(0, 50, entrants), meetings(rng, entrants, matches)
    wins = 2 * expit((truth[white] - truth[black] + 250) / ELO) - 1
    return truth, log(white, black, 0.5 + (rng.random(matches) < wins) / 2)


def engines_and_others(rng, matches=2000):
    """Six engines draw 85% of their games with each other, and four entrants rarely draw."""
    truth = np.append(rng.normal(60, 25, 6), rng.normal(-90, 80, 4))
    first, second = meetings(rng, 10, 3 * matches)
    kept = np.flatnonzero(((first < 6) == (second < 6)) | (rng.random(len(first)) < 0.4))[:matches]
    first, second = first[kept], second[kept]
    draws = np.where((first < 6) & (second < 6), 0.92, 0.05)
    return truth, log(first, second, scores(rng, truth[first] - truth[second], draws))


def newcomers(rng, regulars=20, others=20):
    """The others play one, two or three matches each."""
    truth, (first, second) = rng.normal(0, 150, regulars + others), meetings(rng, regulars, 600)
    new = np.repeat(regulars + np.arange(others), rng.integers(1, 4, others))
    first, second = np.append(first, new), np.append(second, rng.integers(regulars, size=len(new)))
    return truth, log(first, second, scores(rng, truth[first] - truth[second]))


def _with_mean(leads, noise):
    """Shares of the point whose mean over symmetric noise in [-1, 1] is what the leads give."""
    mean = expit(leads / ELO)
    return mean + noise * np.minimum(mean, 1 - mean)


def paired_openings(rng, entrants, pairs):
    """An opening favours one colour, and is played once from each side."""
    truth, (first, second) = rng.normal(0, 30, entrants), meetings(rng, entrants, pairs)
    white, black = np.append(first, second), np.append(second, first)
    bias = np.tile(rng.choice([-1, 1], pairs) * rng.uniform(0.6, 1, pairs), 2)
    shares = _with_mean(truth[white] - truth[black], bias)
    results = scores(rng, ELO * np.log(shares / (1 - shares)), 0.6)
    return truth, log(white, black, results, round=np.tile(np.arange(pairs), 2))


def votes(rng, entrants, questions, each):
    """A model's answer to a question is good or bad, and all who vote on it see the same answer."""
    truth, (first, second) = rng.normal(0, 100, entrants), meetings(rng, entrants, questions * each)
    question, quality = np.repeat(np.arange(questions), each), rng.random((questions, entrants))
    shares = _with_mean(
        truth[first] - truth[second], quality[question, first] - quality[question, second]
    )
    results = (rng.random(len(first)) < shares).astype(float)
    return truth, log(first, second, results, question_id=question)


def both_orders(rng, questions=80):
    """A judge that favours the first answer gives a verdict on each order."""
    truth = rng.normal(0, 80, 2)
    shares = _with_mean(np.full(questions, truth[0] - truth[1]), rng.uniform(-1, 1, questions))
    tilt = 0.7 * np.minimum(shares, 1 - shares)
    said = [
        np.where(rng.random(questions) < shares + way * tilt, "model_1", "model_2")
        for way in (1, -1)
    ]
    return truth, {
        "model_1": ["e0"] * questions,
        "model_2": ["e1"] * questions,
        "g1_winner": said[0],
        "g2_winner": said[1],
    }


def soft_results(rng, entrants=6, matches=300):
    truth, (first, second) = rng.normal(0, 120, entrants), meetings(rng, entrants, matches)
    mean = expit((truth[first] - truth[second]) / ELO)
    preference = 2 - rng.beta(4 * mean, 4 * (1 - mean))
    return truth, {"model_1": names(first), "model_2": names(second), "preference": preference}


def drifting(rng, yearly, entrants=12, matches=3000, days=3650):
    """Strengths walk by `yearly` points a year. The truth is that of the last day."""
    steps = rng.normal(0, yearly / 365**0.5, (days, entrants))
    walks = rng.normal(0, 100, entrants) + np.cumsum(steps, axis=0)
    day, (first, second) = (
        np.sort(rng.integers(days, size=matches)),
        meetings(rng, entrants, matches),
    )
    results = scores(rng, walks[day, first] - walks[day, second])
    return walks[-1], log(
        first, second, results, date=(np.datetime64("2010-01-01") + day).astype(str)
    )


def finishing_orders(rng, entrants, matches, sides, members=1, *, normal=False):
    """The truth, and the shape (matches, sides, members) from first to last.

    Performances vary as Plackett-Luce has it, or if `normal` as TrueSkill does.
    """
    truth = rng.normal(0, 150, entrants)
    teams = meetings(rng, entrants, matches, sides * members).T.reshape(matches, sides, members)
    luck = rng.normal(0, 1.28, (matches, sides)) if normal else rng.gumbel(size=(matches, sides))
    order = np.argsort(-(truth[teams].sum(axis=2) / ELO + luck), axis=1)
    return truth, np.take_along_axis(teams, order[:, :, None], axis=1)


def contests(rng, entrants, matches, sides, members=1, known=None):
    """A row for each entrant. Only the first `known` places are told apart."""
    truth, teams = finishing_orders(rng, entrants, matches, sides, members)
    match, side, _ = (each.ravel() for each in np.indices(teams.shape))
    place = 1 + np.minimum(side, known or sides)
    return truth, {"match": match, "team": side, "player": names(teams.ravel()), "place": place}
