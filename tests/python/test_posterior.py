"""Profiles, posteriors and paths, on a normal mean whose answers are known."""

import pickle

import momenta
import numpy as np
import pytest
from numpy.testing import assert_allclose

MODEL = momenta.Model("""
param m = 0 ~ Normal(1, 0.25)
param r = 7 in (0, inf)
report twice = 2 * m
state x = m
observe y ~ Normal(x, r)
report more = x + 1
""")
DATA = {"run": [*"aaaabb"], "t": [1, 2, 3, 4, 1, 2], "y": [1, 2, 3, 6, 1, 1]}


def test_a_profile_has_intervals_and_curves():
    found = momenta.profile(MODEL, DATA, {"r": 1}, free="m")
    assert_allclose(found.intervals["m"][0], [3 - 0.98, 3 + 0.98], atol=2e-3)
    assert_allclose(found.estimates["twice"], [6, 2], atol=1e-3)
    values, heights = found.curves["m"][1]
    assert_allclose(found.fit.log_likelihood[1] - heights, (values - 1) ** 2, atol=1e-5)
    assert " ".join(found.to_frame()) == "run parameter value log_likelihood"
    assert len(found.plot("b").axes) == 2
    assert "upper" in repr(pickle.loads(pickle.dumps(found)))
    assert_allclose(momenta.filter(MODEL, DATA, found.fit).report_means[0], 4, atol=1e-3)


def test_a_posterior_goes_on_to_frames_plots_states_and_paths():
    found = pickle.loads(pickle.dumps(momenta.sample(MODEL, DATA, {"r": 1}, draws=500)))
    assert found.trusted.all()
    assert_allclose(found.log_likelihood_error, 0, atol=1e-9)  # The filter is exact.
    assert_allclose(found.means["m"], [2, 1], atol=0.01)
    assert_allclose(found.sds["twice"], 2 / np.sqrt([8, 6]), rtol=0.03)
    assert " ".join(found.to_frame()) == "run draw m twice log_likelihood"
    assert found.to_arviz("b").posterior["twice"].shape == (1, 500)
    assert len(found.plot().axes) == 4
    states = momenta.smooth(MODEL, DATA, posterior=found, predictions=True, paths=5, quantiles=0.5)
    assert_allclose(states.predicted_variances[[0, 5], 0], [1 + 1 / 8, 1 + 1 / 6], rtol=0.04)
    assert_allclose(states.to_frame()["q_more_0.5"], [3, 3, 3, 3, 2, 2], atol=0.03)
    assert_allclose(states.paths["more"][:, [3, 4]], 1 + found.draws["m"][:, :5].T)
    with pytest.raises(ValueError, match="also given in params"):
        momenta.smooth(MODEL, DATA, {"m": 1}, posterior=found)


def test_priors_by_keyword_and_a_time_limit():
    options = {"prior": {"m": "Normal(3, 0.25)"}, "pooled": True, "free": "m"}
    found = momenta.fit(MODEL, DATA, {"r": 1}, map=True, **options)
    assert_allclose(found.estimates["m"], (12 + 14) / 10, atol=1e-3)
    with pytest.warns(momenta.MomentaWarning, match="time_limit ended it"):
        assert momenta.fit(MODEL, DATA, time_limit=1e-9).unfinished.all()


def test_a_fit_remembers_its_start_and_unit_of_time():
    walk = momenta.Model("param q = 1 in (0, inf)\nstate x = 0\ndx = sqrt(q) * dW\nobserve y = x")
    years = np.array(["2001", "2002", "2004"], dtype="datetime64[D]")
    data = {"t": years, "y": [1.0, 3, 2]}
    found = momenta.fit(walk, data, t0="2000-01-01", time_unit="years")
    assert_allclose(found.estimates["q"], (1 + 4 + 0.5) / 3, rtol=0.01)
    assert_allclose(momenta.filter(walk, data, found).log_likelihood, found.log_likelihood)
    assert_allclose(momenta.filter(walk, {"t": [1, 2], "y": [1, 3]}, found).times, [1, 2])


def test_a_distribution_is_sampled():
    walk = momenta.Model("state x ~ Normal(0, 2)\nobserve y ~ Normal(x, 2)")
    law = momenta.filter(walk, {"t": [1], "y": [4]}, distributions=True).distributions[0]
    draws = law.sample(10_000, seed=1)
    assert_allclose([draws.mean(), draws.std()], [2, 1], atol=0.03)
    with pytest.raises(ValueError, match="count is -1"):
        law.sample(-1)
