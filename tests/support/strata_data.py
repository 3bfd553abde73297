"""A small trial in six strata, made by arithmetic so that other software can be given the same."""

import numpy as np


def trial(n=300):
    """High risks are mostly treated, so the arms can only be compared within their strata."""
    subject = np.arange(n)
    u = np.sqrt([2, 3, 5, 7, 11, 13])[:, None] * (subject + 1) % 1
    high, site = u[0] < 0.5, (3 * u[1]).astype(int)
    treated = u[2] < 0.35 + 0.3 * high
    days = np.ceil(-np.log(u[3]) * 30 / (1 + 3 * high) * (1 + 0.6 * treated))
    return {
        "entry": subject // 10,
        "arm": np.where(treated, "treated", "control"),
        "risk": np.where(high, "high", "low"),
        "site": np.array(["a", "b", "c"])[site],
        "days": np.minimum(days, 40),
        "event": (days <= 40) * 1,
        "cured": (u[4] < 0.6 - 0.35 * high + 0.15 * treated) * 1,
        "score": np.round(3 * (u[4] + u[5]) - 4 * high + site + 0.4 * treated, 3),
    }
