"""What the release let a user read from each kind of object, as plain values."""

import momenta
import numpy as np

RUNS = "runs causes ok"
SCORES = f"{RUNS} log_likelihood error_estimate inaccurate most_pieces"
ROWS = "model offsets times observations inputs"
FIELDS = {
    momenta.Model: "name states observations inputs parameters",
    momenta.Simulation: f"{RUNS} {ROWS} t0 states",
    momenta.Result: f"{SCORES} {ROWS} smoothed means covariances log_likelihoods probabilities "
    "quantiles predicted predicted_variances predicted_quantiles residuals distributions",
    momenta.Likelihood: f"{SCORES} params gradients",
    momenta.Fit: f"{RUNS} pooled estimates std_errors precision correlations log_likelihood fixed",
    momenta.Study: "runs steps failures inaccurate fits_failed averages coverage",
    momenta.Average: "mean std_error spread",
}


def contents(value):
    if type(value) in FIELDS:
        return {name: contents(getattr(value, name)) for name in FIELDS[type(value)].split()}
    if isinstance(value, momenta.Distribution):
        states = range(len(value.mean))
        return contents(
            {
                "mean": value.mean,
                "covariance": value.covariance,
                "third": value.moment([0] * states[-1] + [3], central=True),
                "quantiles": [value.quantile([0.05, 0.4, 0.95], state) for state in states],
                "cdf": [value.cdf(value.mean[state], state) for state in states],
                "density": [value.density(value.mean[state], state) for state in states],
            }
        )
    if isinstance(value, dict):
        return {name: contents(own) for name, own in value.items()}
    if isinstance(value, list | tuple):
        return [contents(own) for own in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
