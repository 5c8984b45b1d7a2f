"""Keywords, and how messages name them."""

import inspect
import re
import subprocess

import momenta
import numpy as np
import pytest
from level import LEVEL, SEEN, TIMES, kalman
from numpy.testing import assert_allclose

DATA = {"t": TIMES, "y": SEEN}
WELL = momenta.Model.builtin("double-well")
COUNTS = {"t": [0.5, 1], "y": [3, 0]}

# Flags of the program's files, whose contents Python takes and gives as objects, and two others.
NOT_KEYWORDS = "model param params output json plot plot_run checkpoint check_gradient fused"


@pytest.mark.parametrize("command", ["filter", "smooth", "fit", "simulate", "study"])
def test_each_flag_is_an_annotated_keyword(command):
    shown = subprocess.run(["momenta", command, "--help"], capture_output=True, text=True).stdout
    flags = {flag.replace("-", "_") for flag in re.findall(r"^  --([a-z0-9-]+)", shown, re.M)}
    flags -= {*NOT_KEYWORDS.split(), "version", "dates"}
    if command in ("simulate", "study"):  # These say how to read the file of inputs.
        flags -= {"column", "time_unit", "date_order", "encoding", "delimiter", "decimal"}
        flags -= {"compute", "fill"}
    keywords = inspect.signature(getattr(momenta, command)).parameters
    assert "t0" in flags and flags <= keywords.keys()
    for keyword in keywords.values():
        assert keyword.kind != keyword.VAR_KEYWORD and keyword.annotation != keyword.empty


def is_pooled(value):
    return len(momenta.fit(LEVEL, {"t": TIMES, "y": [SEEN] * 2}, free="r", pooled=value).runs) == 1


def is_wide(value):
    return momenta.filter(LEVEL, DATA, wide=value).runs == ("y",)


def adds(field):
    return lambda value: getattr(momenta.filter(LEVEL, DATA, **{field: value}), field) is not None


def studies(keyword, average):
    return lambda value: average in momenta.study(LEVEL, runs=2, **{keyword: value}).averages


def is_central(value):
    law = momenta.filter(LEVEL, DATA, distributions=True).distributions[0]
    return abs(law.moment([1], central=value)) < 1e-9


SWITCHES = {
    "pooled": is_pooled,
    "wide": is_wide,
    "paper": lambda value: np.isnan(
        momenta.filter(WELL, {"t": [0.01], "y": [1]}, paper=value).error_estimate[0]
    ),
    "predictions": lambda value: (
        momenta.filter(LEVEL, DATA, predictions=value).predicted is not None
    ),
    "residuals": adds("residuals"),
    "distributions": adds("distributions"),
    "check": adds("check"),
    "gradient": lambda value: bool(momenta.likelihood(LEVEL, DATA, gradient=value).gradients),
    "smooth": studies("smooth", "smoothed_abs_error"),
    "fit": studies("fit", "error_q"),
    "central": is_central,
}


@pytest.mark.parametrize("name", SWITCHES)
def test_a_switch_follows_the_truth_of_its_value(name):
    is_on = SWITCHES[name]
    assert not any(is_on(value) for value in (False, None, 0, 0.0, np.False_, np.int64(0)))
    assert all(is_on(value) for value in (True, 1, np.True_))
    if name != "gradient":  # Which takes names too.
        assert is_on("True") and not is_on("false") and not is_on(np.array([False]))
        with pytest.raises(ValueError, match=f"{name} is 'maybe': it must be True or False"):
            is_on("maybe")


@pytest.mark.parametrize("method", ["kalman", "moments", "pieces"])
def test_every_call_takes_a_method_and_reports_it(method):
    stream = momenta.BatchFilter(LEVEL, method=method)
    for t, y in zip(TIMES, SEEN, strict=True):
        stream.predict(t)
        stream.update([y])
    calls = (momenta.filter, momenta.smooth, momenta.likelihood)
    for found in (stream, *(call(LEVEL, DATA, method=method) for call in calls)):
        assert_allclose(found.log_likelihood, [kalman()[2]], atol=0.01)
        assert found.method == (method,)
    assert momenta.fit(LEVEL, DATA, free="r", method=method).method == (method,)


def test_auto_reports_the_method_that_it_took():
    assert momenta.filter(LEVEL, DATA).method == ("kalman",)
    with pytest.raises(ValueError, match="method is kalman"):
        momenta.study(WELL, runs=1, method="kalman")


@pytest.mark.parametrize(
    "options, message",
    [
        (dict(max_pieces=0), "max_pieces is 0: it must be a whole number from 1 to "),
        (dict(max_step=-1), "max_step is -1: it must be positive"),
        (dict(max_step="max-step"), "max_step is 'max-step': it must be a finite number"),
        (dict(expansion_order=True), "expansion_order is true: it must be a whole number"),
        (dict(seed=-1), "seed is -1: it must be a whole number from 0 to 18446744073709551615"),
        (dict(tolerance=np.nan), "tolerance is nan: it must be a finite number, or off"),
        (dict(t0=[0, 1]), "t0 has 2 values: it takes one"),
        (dict(order={"x": 3}), "order is a mapping"),
        (dict(method="kalmann"), "unknown method 'kalmann': did you mean 'kalman'"),
        (dict(time_unit="huors"), "unknown time_unit 'huors'"),
        (dict(particles=100), "particles is 100: it needs check=True"),
        (dict(dt=1), "dt is 1, but the data has times of its own, and there is no forecast="),
    ],
)
def test_a_refusal_names_the_keyword(options, message):
    with pytest.raises(ValueError) as refusal:
        momenta.filter(LEVEL, DATA, **options)
    assert str(refusal.value).startswith(message)


def test_options_that_depend_on_others():
    with pytest.raises(ValueError, match="free is given: it needs fit=True"):
        momenta.study(LEVEL, fit=0, free="q")
    with pytest.raises(ValueError, match="free is empty"):
        momenta.fit(LEVEL, DATA, free=[])
    with pytest.raises(ValueError, match="t0 is 'first': with no data"):
        momenta.BatchFilter(LEVEL, t0="first")


@pytest.mark.parametrize(
    "options, advice",
    [
        (
            dict(max_pieces=1),
            r"try max_pieces= above 1.* filter\(..., check=True, particles=100000\)",
        ),
        (dict(method="moments"), 'try method="auto", or a higher order=$'),
        (dict(frame="axes"), "drop the options that choose others$"),
    ],
)
def test_advice_fits_the_method_and_python(options, advice):
    with pytest.warns(momenta.MomentaWarning, match=advice):
        assert momenta.filter(WELL, COUNTS, tolerance=1e-8, **options).inaccurate.all()
    stream = momenta.BatchFilter(WELL, tolerance=1e-8, **options)
    with pytest.warns(momenta.MomentaWarning, match=advice):
        stream.predict(0.5)
        stream.update([3])
