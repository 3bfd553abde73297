"""Subjects who are observed over time, drawn with numpy alone, and their data as of some day."""

import numpy as np


def entrants(rng, means, count=300, days=720):
    """Each stream's subjects, with their days of entry and whole waits for an event."""
    stream = np.repeat(np.arange(len(means)), count)
    wait = rng.exponential(np.asarray(means, dtype=float)[stream])
    return {"stream": stream, "time": rng.integers(0, days, len(stream)), "value": wait}


def followed_to(day, subjects):
    rows = {name: each[subjects["time"] < day] for name, each in subjects.items()}
    open_for = day - rows["time"]
    event = rows["value"] <= open_for
    return rows | {"value": np.where(event, rows["value"], open_for), "event": 1.0 * event}


def visits(rng, effects, count=200, days=40, informative=True):
    """Daily visits. If `informative`, treated subjects with high values stay, and others leave."""
    stream = np.repeat(np.arange(len(effects)), count)
    arm, own = rng.integers(0, 2, len(stream)), rng.normal(size=len(stream))
    number = np.where((arm == 1) & informative, np.where(own > 0, 12, 1), 4)
    who = np.repeat(np.arange(len(stream)), number)
    visit = np.arange(len(who)) - np.repeat(np.cumsum(number) - number, number)
    value = (own + arm * np.asarray(effects)[stream])[who] + 0.5 * rng.normal(size=len(who))
    time = rng.integers(1, days + 1, len(stream))[who] + visit
    return {"stream": stream[who], "time": time, "value": value, "arm": arm[who], "subject": who}


def known_on(day, rows):
    return {name: each[rows["time"] <= day] for name, each in rows.items()}


def log_rank_trials(rng, ratio, looks, subjects, trials):
    """The plain log-rank z of each trial at these numbers of events. All enter at once."""
    treated = np.arange(subjects) % 2
    waits = rng.exponential(size=(trials, subjects)) / ratio**treated
    arm = treated[np.argsort(waits, axis=1)[:, : looks[-1]]]
    share = (subjects / 2 - (np.cumsum(arm, axis=1) - arm)) / (subjects - np.arange(looks[-1]))
    z = np.cumsum(arm - share, axis=1) / np.sqrt(np.cumsum(share * (1 - share), axis=1))
    return z[:, np.array(looks) - 1]
