"""A slow, literal transcription of Bartroff and Song (2020), sharing no code with seqbh."""

import math
from collections import defaultdict

from scipy import stats

# A statistic on a critical value has crossed it, whatever rounding did to either.
NUDGE = 1e-9


def wald_values(K, alpha, beta, rho):
    """Equation 23; with no beta, the rejective closed form."""
    if beta is None:
        return None, [math.log(K / (s * alpha)) - rho for s in range(1, K + 1)]
    A, B = [], []
    for s in range(1, K + 1):
        alpha_s = alpha * (K - s * beta) / (K * (K - beta))
        beta_s = beta * (K - s * alpha) / (K * (K - alpha))
        A.append(math.log(s * beta / ((1 - alpha_s) * K)) + rho)
        B.append(math.log((1 - beta_s) * K / (s * alpha)) - rho)
    return A, B


def holm_values(K, alpha, beta, rho):
    """Those of the sequential Holm procedure (Bartroff and Song 2014, arXiv 1304.6309)."""
    if beta is None:
        return None, [math.log((K - s + 1) / alpha) - rho for s in range(1, K + 1)]
    A, B = [], []
    for s in range(1, K + 1):
        alpha_s = (K - s + 1 - beta) * alpha / ((K - s + 1) * (K - beta))
        beta_s = (K - s + 1 - alpha) * beta / ((K - s + 1) * (K - alpha))
        A.append(math.log(beta / ((1 - alpha_s) * (K - s + 1))) + rho)
        B.append(math.log((1 - beta_s) * (K - s + 1) / alpha) - rho)
    return A, B


def phi(x, A, B):
    """The standardising function of section 3.1, or of section 4 if A is None."""
    K = len(B)
    if x >= B[0]:
        return x - B[0] + K
    for s in range(2, K + 1):
        if B[s - 1] <= x <= B[s - 2]:
            return (x - B[s - 1]) / (B[s - 2] - B[s - 1]) + K - s + 1
    if A is None:
        return x - B[K - 1] + 1
    if x <= A[0]:
        return x - A[0] - K
    for s in range(1, K):
        if A[s - 1] <= x <= A[s]:
            return (x - A[s - 1]) / (A[s] - A[s - 1]) - (K - s + 1)
    return 2 * (x - A[K - 1]) / (B[K - 1] - A[K - 1]) - 1


def stage(standardised, K, a, r, rejective):
    """Step 2 for the active streams' φ values: who is accepted, and who rejected."""
    i = sorted(standardised, key=standardised.get)
    value = [standardised[k] for k in i]
    count = len(i)
    ranks = range(1, count + 1)
    if rejective:
        first = min((ell for ell in ranks if value[ell - 1] >= ell - NUDGE), default=count + 1)
        return [], i[first - 1 :]
    m = max((m for m in ranks if value[m - 1] <= -(K - a - m + 1) + NUDGE), default=0)
    m_prime = max((m for m in ranks if value[count - m] >= K - r - m + 1 - NUDGE), default=0)
    return i[:m], i[count - m_prime :]


def holm_stage(standardised, K, a, r, rejective):
    """From each end, decide the j-th stream while it reaches level a + j or r + j."""
    i = sorted(standardised, key=standardised.get)
    accepted, rejected = [], []
    for j, k in enumerate([] if rejective else i, 1):
        if standardised[k] > -(K - a - j + 1) + NUDGE:
            break
        accepted.append(k)
    for j, k in enumerate(reversed(i), 1):
        if standardised[k] < K - r - j + 1 - NUDGE:
            break
        rejected.append(k)
    return accepted, rejected


def log_likelihood(hypothesis, theta, total, size):
    family = hypothesis["family"]
    if family == "bernoulli":
        return stats.binom._logpmf(total, size, theta)
    if family == "poisson":
        return stats.poisson._logpmf(total, theta * size)
    if family == "normal":
        return -((total - size * theta) ** 2) / (2 * size * hypothesis["sd"] ** 2)
    return -size * math.log(theta) - total / theta


def default_rho(hypothesis):
    if hypothesis["family"] != "normal":
        return 0.0
    return 0.583 * min(abs(hypothesis["alt"] - hypothesis["null"]) / hypothesis["sd"], 2)


def run(
    rows,
    hypotheses,
    *,
    alpha,
    beta,
    max_n=None,
    looks=None,
    remembered=False,
    final=False,
    holm=False,
):
    """Rows are (stream, time, value, size). Gives each stream's (decision, time, size, stage)."""
    K, rejective = len(hypotheses), beta is None
    max_n = looks[-1] if looks else max_n or math.inf
    values_of, step = (holm_values, holm_stage) if holm else (wald_values, stage)
    values = {k: values_of(K, alpha, beta, default_rho(h)) for k, h in hypotheses.items()}
    by_time = defaultdict(list)
    for row in rows:
        by_time[row[1]].append(row)
    llr, size, examined_at = (dict.fromkeys(hypotheses, 0.0) for _ in range(3))
    standing = dict.fromkeys(hypotheses, 0.0)  # φ; 0 lies between A_K and B_K
    highest, lowest = dict(standing), dict(standing)
    results, a, r, j = {}, 0, 0, 0
    for time in sorted(by_time):
        before = dict(size)
        for k, _, total, weight in by_time[time]:
            if k not in results and before[k] < max_n and not math.isnan(total):
                h = hypotheses[k]
                llr[k] += log_likelihood(h, h["alt"], total, weight)
                llr[k] -= log_likelihood(h, h["null"], total, weight)
                size[k] += weight
        is_last = final and time == max(by_time)
        for k in standing:
            due = any(before[k] < look <= size[k] for look in looks or ())
            due |= is_last and size[k] > examined_at[k]
            if due or (not looks and size[k] > before[k]):
                examined_at[k], now = size[k], phi(llr[k], *values[k])
                highest[k], lowest[k] = max(highest[k], now), min(lowest[k], now)
                if not remembered:
                    standing[k] = now
                elif now >= 1 - NUDGE:
                    standing[k] = highest[k]
                elif now <= -1 + NUDGE and not rejective:
                    standing[k] = lowest[k]
        accepted, rejected = step(standing, K, a, r, rejective)
        j += bool(accepted or rejected)
        a, r = a + len(accepted), r + len(rejected)
        for k in accepted + rejected:
            results[k] = ("accept" if k in accepted else "reject", time, examined_at[k], j)
            del standing[k]
        ends = all(size[k] >= max_n for k in standing) or is_last
        if ends:
            last = j + (not (accepted or rejected))
            for k in standing:
                ending, tested = ("accept", time, size[k], last), examined_at[k] > 0
                results[k] = ending if rejective and tested else ("undecided", None, size[k], None)
            return results
    return results | {k: ("continue", None, size[k], None) for k in standing}
