"""An A/B test made by a fixed formula, so that other software's figures for it can be recorded."""

import numpy as np


def users(count=900):
    """Every third user is treated. Evenly spread fractions stand in for random numbers."""
    user = np.arange(count)
    habit, luck, visits, age = ((user + 1) ** 2 * np.sqrt(prime) % 1 for prime in (2, 3, 5, 7))
    arm, sessions = (user % 3 == 2).astype(int), 1 + np.floor(-3 * np.log(visits))
    return {
        "day": user // 100 + 1,
        "arm": arm,
        "past": np.round(-10 * np.log(habit), 2),
        "age": np.floor(20 + 40 * age),
        "revenue": np.round((-6 * np.log(habit) - 5 * np.log(luck) + age) * (1 + 0.2 * arm), 2),
        "sessions": sessions,
        "clicks": np.floor(sessions * (2 * luck - np.log(habit) + 0.3 * arm)),
    }
