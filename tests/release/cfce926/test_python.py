"""The package: its names, keywords and spellings of values, and what it pickled."""

import datetime
import json
import pickle
from decimal import Decimal
from pathlib import Path

import momenta
import numpy as np
import pandas as pd
import pytest
from contents import contents
from numpy.testing import assert_allclose, assert_array_equal

HERE = Path(__file__).parent
PICKLED = json.loads((HERE / "pickles/contents.json").read_text())

# A random walk from N(1, 2) with unit noises. Given y = 3 at t = 1 it is N(2.5, 0.75), and given
# also y = 0 at t = 2, N(10/11, 7/11) there and N(20/11, 6/11) at t = 1.
WALK = momenta.Model(
    text="param m = 1\nparam r = 1 in (0, inf)\nstate x ~ Normal(m, 2)\ndx = dW\n"
    "observe y ~ Normal(x, r)"
)
DATA = {"t": [1, 2], "y": [3, 0]}
SCORE = -0.5 * (1 + 2.5**2 / 2.75 + np.log(4 * np.pi**2 * 11))

RUNNING = dict(t0=0, backend="cpu", threads=1, device=0)
FILTERING = RUNNING | dict(
    tolerance=0.01,
    max_pieces=64,
    order=4,
    paper=False,
    prediction="cumulant",
    expansion_order=3,
    max_step=0.5,
    update="auto",
    frame="whitened",
    repair="lower-order",
)
READING = dict(
    dt=None,
    column={"y": "y"},
    time_unit=None,
    date_order="dmy",
    missing=[-99, "gone"],
    wide=False,
    encoding="utf-8",
    delimiter="comma",
    decimal="point",
)
GIVEN = dict(model=WALK, data=DATA, params={"m": 1}, progress=False) | FILTERING | READING


def expect_same(found, expected, path):
    if isinstance(expected, dict):
        assert list(found) == list(expected), path
        for name in expected:
            expect_same(found[name], expected[name], f"{path}.{name}")
    elif isinstance(expected, list):
        for k, (own, other) in enumerate(zip(found, expected, strict=True)):
            expect_same(own, other, f"{path}[{k}]")
    elif isinstance(expected, float):  # A law's numbers are computed anew.
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-9, nan_ok=True), path
    else:
        assert found == expected and type(found) is type(expected), path


def unpickled(name):
    return pickle.loads((HERE / f"pickles/{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", PICKLED)
def test_a_pickle_opens_whole_and_pickles_again(name):
    opened = unpickled(name)
    expect_same(contents(opened), PICKLED[name], name)
    expect_same(contents(pickle.loads(pickle.dumps(opened))), PICKLED[name], name)
    assert repr(opened)
    if hasattr(opened, "to_frame"):
        assert len(opened.to_frame()) > 0 and opened.plot().axes


def test_what_was_pickled_serves_new_calls():
    model, paths, fit = map(unpickled, ["model_from_text", "simulation", "fit"])
    assert_allclose(momenta.filter(model, paths, fit).log_likelihood, fit.log_likelihood, rtol=1e-7)


def test_names():
    names = """Average BatchFilter Distribution Fit Likelihood Model MomentaWarning Result
    Simulation Study __version__ filter fit likelihood monomials quadrature simulate smooth study"""
    assert set(names.split()) <= set(momenta.__all__) & set(dir(momenta))
    assert issubclass(momenta.MomentaWarning, UserWarning)
    assert momenta.Model.read(path=HERE / "herd.model").inputs == ("cull",)
    assert momenta.Model.builtin(name="lorenz").states == ("x1", "x2", "x3")
    assert momenta.monomials(states=1, degree=1) == [(0,), (1,)]
    nodes, weights = momenta.quadrature(moments=[1, 0, 1, 0], order=2, states=1, centre=[5])
    assert_allclose([nodes[:, 0], weights], [[4, 6], [0.5, 0.5]])


@pytest.mark.parametrize("call, mean", [(momenta.filter, 2.5), (momenta.smooth, 20 / 11)])
def test_filter_and_smooth(call, mean):
    wanted = dict(quantiles=[0.5], distributions=True, predictions=True, residuals=True)
    result = call(**GIVEN, **wanted, forecast=1, seed=2)
    assert contents(result)["predicted_quantiles"][0] == [[pytest.approx(1, abs=1e-3)]]
    assert_allclose(result.means[result.rows(run="0"), 0], [mean, 10 / 11, 10 / 11], rtol=1e-6)
    assert " ".join(result.to_frame()) == (
        "run t mean_x var_x loglik q_x_0.5 pit_y predicted_y predicted_var_y predicted_q_y_0.5"
    )
    assert result.plot(run=0).axes


def test_likelihood_and_fit():
    for gradient in (True, "m", ["m"]):
        found = momenta.likelihood(**GIVEN, gradient=gradient)
        assert_allclose(
            [found.log_likelihood, found.gradients["m"]], [[SCORE], [3 / 11]], rtol=1e-6
        )
    assert " ".join(found.to_frame()) == "run m r log_likelihood gradient_m"
    fit = momenta.fit(**GIVEN, free=["m"], pooled=True, max_iterations=50)
    assert contents(fit)["runs"] == ["all"]
    assert_allclose(fit.estimates["m"], [2], atol=1e-3)
    assert " ".join(fit.to_frame()) == "run parameter estimate std_error precision log_likelihood"


def test_simulate_and_study():
    drawing = dict(model=WALK, params={}, runs=3, steps=12, dt=1, seed=3, inputs=(), progress=False)
    assert_array_equal(momenta.simulate(**drawing, **RUNNING).times, [*range(1, 13)] * 3)
    found = momenta.study(**drawing, **FILTERING, smooth=True, fit=True, free="m", start={"m": 2})
    assert set(contents(found)["averages"]) == {
        "abs_error",
        "log_likelihood",
        "smoothed_abs_error",
        "error_m",
    }
    assert " ".join(found.to_frame()) == "quantity mean std_error spread coverage"
    again = momenta.simulate(unpickled("model_from_text"), runs=2, steps=12, dt=1, seed=3)
    assert_allclose(again.observations, PICKLED["simulation"]["observations"], rtol=1e-9)


def test_streaming_and_laws():
    stream = momenta.BatchFilter(model=WALK, runs=1, params={}, **FILTERING)
    for time, seen in zip(*DATA.values(), strict=True):
        stream.predict(time=time, inputs=())
        stream.update(observations=[seen])
    assert (stream.model, stream.runs) == (WALK, 1)
    assert_allclose(stream.log_likelihood, [SCORE], rtol=1e-6)
    assert_allclose([stream.means[0, 0], stream.covariances[0, 0, 0]], [10 / 11, 7 / 11], rtol=1e-6)
    assert_allclose(stream.forecast(times=[3], inputs=())[1], [[[[18 / 11]]]], rtol=1e-6)
    law = stream.distribution(run=0)
    found = [
        law.moment(exponents=[2], central=True),
        law.expectation(function=lambda x: x[0]),
        law.quantile(probability=0.5, state="x"),
        law.cdf(x=10 / 11, state=0),
        law.density(x=10 / 11, state=0),
        abs(law.characteristic_function(frequency=[0.1])),
        law.rule()[1].sum(),
    ]
    expected = [7 / 11, 10 / 11, 10 / 11, 0.5, (14 * np.pi / 11) ** -0.5, np.exp(-0.035 / 11), 1]
    assert_allclose(found, expected, rtol=1e-5)


DATED = {"t": ["02/01/2024", "03/01/2024"], "y": [3, 0]}


@pytest.mark.parametrize(
    "data, options",
    [
        (
            DATA,
            dict(order="5", tolerance="1e-3", max_step="0.5", t0="0", seed="18446744073709551615"),
        ),
        (
            DATA,
            dict(order=np.int32(5), tolerance=np.float32(0.01), max_step=Decimal(1), seed=2**63),
        ),
        (DATA, dict(order=[5], threads=np.array([1]), tolerance="off", paper=None)),
        (DATA, dict(order=False, tolerance=None, forecast=False, column=None, missing=-99)),
        (DATA, dict(paper=1, update="auto", prediction="euler", frame="axes", repair="none")),
        ({"y": [3, 0]}, dict(dt=1)),
        ({"t": [1, 2], "north": [3, 0]}, dict(wide=1)),
        ({"t": [1, 2], "north": [3, 0]}, dict(wide="yes")),
        ({"t": ["1", "2.0"], "y": [" 3", "FALSE"], "run": [7, 7]}, dict(delimiter="tab")),
        ({"t": [8, 9], "y": [3, 0], "born": [7, 7]}, dict(column={"t0": "born"})),
        (DATED, dict(date_order="dmy", t0="2024-01-01", time_unit="day")),
        (DATED, dict(date_order="mdy", t0=datetime.date(2024, 1, 1), time_unit="months")),
        (DATED, dict(date_order="DMY", t0=np.datetime64("2024-01-01"))),
        (DATED, dict(date_order="dmy", t0=pd.Timestamp("2024-01-01"))),
    ],
)
def test_spellings_of_values(data, options):
    assert_allclose(momenta.filter(WALK, data, **options).means[:, 0], [2.5, 10 / 11], rtol=1e-5)


def test_spellings_of_lists(tmp_path):
    (tmp_path / "data.csv").write_text("when;seen\n1;3\n2;0,0\n")
    for column in ({"t": "when", "y": "seen"}, ["t=when", "y=seen"]):
        found = momenta.likelihood(WALK, tmp_path / "data.csv", column=column, decimal=",")
        assert_allclose(found.log_likelihood, [SCORE], rtol=1e-6)
    paths = momenta.simulate(WALK, steps=40, t0="2")
    assert paths.t0 == 2
    for free in ("m,r", "m, r", ("m", "r"), np.array(["m", "r"])):
        assert list(momenta.fit(WALK, paths, free=free).estimates) == ["m", "r"]
    for start in ("m=2", ["m=2"], {"m": "2"}):
        assert momenta.study(WALK, runs=2, fit=1, free="m", start=start).fits_failed == 0
    assert_allclose(momenta.filter(WALK, {"t": [7], "y": [4]}, t0="first").means, [[3]], rtol=1e-6)


def test_misuse_raises_value_error():
    for options in (dict(order=1), dict(update="no-such-update"), dict(no_such_keyword=1)):
        with pytest.raises(ValueError):
            momenta.filter(WALK, DATA, **options)
