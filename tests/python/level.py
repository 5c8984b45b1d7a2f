"""A random walk seen in noise, with its exact filter."""

import momenta
import numpy as np

LEVEL = momenta.Model("""
param q = 0.5 in (0, inf)
param r = 2 in (0, inf)
state x ~ Normal(1, 4)
dx = sqrt(q) * dW
observe y ~ Normal(x, r)""")
TIMES = [1, 2, 4, 7]
SEEN = [3, np.nan, 0, 2]


def kalman(q=0.5, r=2.0):
    """Means, variances, and the log-likelihood."""
    mean, variance, before, score, rows = 1.0, 4.0, 0, 0.0, []
    for t, y in zip(TIMES, SEEN, strict=True):
        variance += q * (t - before)
        before = t
        if not np.isnan(y):
            score -= 0.5 * ((y - mean) ** 2 / (variance + r) + np.log(2 * np.pi * (variance + r)))
            mean, variance = (
                mean + variance / (variance + r) * (y - mean),
                variance * r / (variance + r),
            )
        rows.append((mean, variance))
    return *np.transpose(rows), score
