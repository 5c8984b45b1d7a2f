"""What has labels is read by them, or refused."""

import pickle

import momenta
import numpy as np
import pandas as pd
import pytest
from level import LEVEL, SEEN, TIMES, kalman
from numpy.testing import assert_allclose, assert_array_equal

SCORE = kalman()[2]
STEADY = "state x = 0\nnext x = x\n"
PAIR = momenta.Model(STEADY + "observe a ~ Normal(x + 100, 1)\nobserve b ~ Normal(x, 1)")
FORCED = momenta.Model("input u, v\nstate x = 0\nnext x = x + u - v\nobserve y ~ Normal(x, 1)")


def two_runs(first, second):
    return {"run": [first] * 4 + [second] * 4, "t": TIMES * 2, "y": SEEN * 2}


@pytest.mark.parametrize(
    "names, params",
    [
        ("ba", {"q": pd.Series({"a": 3, "b": 1})}),
        ("ba", {"q": pd.Series({"c": 9, "a": 3, "b": 1})}),
        ("ba", {"q": {"a": 3, "b": 1}}),
        ("ba", pd.DataFrame({"q": [3, 1]}, index=["a", "b"])),
        ("ba", {"q": pd.Series([1, 3])}),
        ((1, 0), {"q": pd.Series([3, 1])}),
        ((7, 5), {"q": pd.Series({5: 3, 7: 1})}),
    ],
)
def test_parameters_go_to_runs_by_name(names, params):
    result = momenta.filter(LEVEL, two_runs(*names), params)
    assert_allclose(result.log_likelihood, [kalman(q=1)[2], kalman(q=3)[2]])


@pytest.mark.parametrize(
    "values, message",
    [
        (pd.Series({"a": 1, "c": 2}), "has no run 'b'"),
        (pd.Series([1, 2, 3], index=["a", "b", "a"]), "has run 'a' twice"),
        ([1, -1], "parameter q of run 'b' is -1"),
    ],
)
def test_parameters_that_do_not_fit_the_runs_are_refused(values, message):
    with pytest.raises(ValueError, match=message):
        momenta.filter(LEVEL, two_runs("a", "b"), {"q": values})


def test_one_run_is_scored_at_a_series_of_values_and_a_bad_one_fails_alone():
    with pytest.warns(momenta.MomentaWarning, match="outside its range"):
        found = momenta.likelihood(
            LEVEL, {"t": TIMES, "y": SEEN}, {"q": pd.Series([1, -1, 3], index=[4, 0, 2])}
        )
    assert_allclose(found.log_likelihood, [kalman(q=1)[2], np.nan, kalman(q=3)[2]])
    assert found.ok.tolist() == [True, False, True]


CODED = np.float32([3, -999.9, 0, 2])


@pytest.mark.parametrize(
    "seen",
    [
        [np.ma.masked_equal([3, 8, 0, 2], 8)] * 2,
        [3, np.ma.masked, 0, 2],
        CODED,
        [np.ma.masked_equal(CODED, 8)],
        pd.Series(CODED),
        pd.Series(CODED, dtype="Float32"),
        CODED.astype(np.float16),
    ],
)
def test_masks_and_codes_survive(seen):
    result = momenta.filter(LEVEL, {"t": TIMES, "y": seen}, missing=-999.9)
    assert_allclose(result.log_likelihood, SCORE)


def test_series_in_a_mapping_are_aligned():
    data = {"t": pd.Series(TIMES), "y": pd.Series(SEEN)[::-1]}
    assert_allclose(momenta.filter(LEVEL, data).log_likelihood, SCORE)


def test_two_columns_of_one_name_are_refused():
    with pytest.raises(ValueError, match="duplicates column"):
        momenta.filter(LEVEL, pd.DataFrame([[1, 2, 3]], columns=["t", "y", "y"]))


def test_an_upright_column_draws_a_warning():
    with pytest.warns(momenta.MomentaWarning, match="4 runs of one row"):
        momenta.filter(LEVEL, {"y": np.zeros((4, 1))}, dt=1)


def test_a_bare_array_is_data():
    daily = np.full(7, np.nan)
    daily[np.subtract(TIMES, 1)] = SEEN
    for data, runs in ((daily, 1), (list(daily), 1), (daily[:, None], 1), ([daily] * 3, 3)):
        assert_allclose(momenta.filter(LEVEL, data, dt=1).log_likelihood, [SCORE] * runs)
    assert_allclose(
        momenta.filter(PAIR, [[100, 0], [100, 2]]).log_likelihood, -2 * np.log(2 * np.pi) - 2
    )
    with pytest.raises(ValueError, match="dt= gives the times"):
        momenta.filter(LEVEL, daily)
    with pytest.raises(ValueError, match="a column for each of a, b"):
        momenta.filter(PAIR, np.zeros((5, 3)))


def test_inputs_are_read_by_name():
    for inputs in (pd.DataFrame({"v": [1, 2], "u": [10, 20]}), {"v": [1, 2], "u": [10, 20]}):
        assert_array_equal(momenta.simulate(FORCED, inputs=inputs).states[:, 0], [9, 27])
    timed = pd.DataFrame({"t": [1, 3], "v": 0, "u": 1})
    for inputs in (timed, timed.set_index("t")):
        assert_array_equal(momenta.simulate(FORCED, inputs=inputs).states[:, 0], [1, 3])
    with pytest.raises(ValueError, match="inputs has the times"):
        momenta.simulate(FORCED, inputs=timed, dt=1)
    with pytest.raises(ValueError, match="inputs has no 'v'"):
        momenta.simulate(FORCED, inputs={"u": [1], "w": [1]})
    stream = momenta.BatchFilter(FORCED)
    stream.predict(1, pd.Series({"v": 1, "u": 10}))
    assert stream.means == 9


def test_a_simulation_is_read_by_name():
    paths = momenta.simulate(PAIR, steps=5)
    turned = momenta.Model(STEADY + "observe b ~ Normal(x, 1)\nobserve a ~ Normal(x + 100, 1)")
    squares = ((paths.observations - [100, 0]) ** 2).sum()
    assert_allclose(
        momenta.filter(turned, paths).log_likelihood, -5 * np.log(2 * np.pi) - squares / 2
    )
    other = momenta.Model(STEADY + "observe b ~ Normal(x, 1)\nobserve c ~ Normal(x, 1)")
    with pytest.raises(ValueError, match="the simulation has no 'c'"):
        momenta.filter(other, paths)


def test_rows_are_drawn_at_given_times():
    assert_array_equal(momenta.simulate(LEVEL, times=TIMES, max_step=0.5).times, TIMES)
    with pytest.raises(ValueError, match="times and dt both say"):
        momenta.simulate(LEVEL, times=TIMES, dt=1)


def test_coverage_says_what_it_left_out():
    # The estimate is on its bound when the one observation is negative.
    model = momenta.Model("param m = 0 in [0, inf)\n" + STEADY + "observe y ~ Normal(m + x, 1)")
    negative = (momenta.simulate(model, runs=40, steps=1).observations < 0).sum()
    with pytest.warns(momenta.MomentaWarning, match=f"leaves out {negative} fits"):
        study = momenta.study(model, runs=40, steps=1, fit=True)
    assert study.left_out == {"m": negative}
    assert f"leaves out {negative} runs" in repr(study)


def test_many_starts_report_the_other_maximum():
    model = momenta.Model("param a = 1\n" + STEADY + "observe y ~ Normal(a^2 + x, 1)")
    with pytest.warns(momenta.MomentaWarning, match="at least 2 maxima"):
        fit = pickle.loads(pickle.dumps(momenta.fit(model, [4], starts=6)))
    (other,) = fit.other_maxima[0]
    assert_allclose(sorted([fit.estimates["a"][0], other.estimates["a"]]), [-2, 2], atol=0.01)
    assert fit.starts + other.starts == 6


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: momenta.filter(LEVEL, [1], rate=1), "unknown option 'rate': the choices"),
        (lambda: momenta.filter(LEVEL, [1], q=1), "q is a parameter of the model"),
        (lambda: momenta.Model(STEADY + "observe y ~ Normal(Normal(x), 1)"), "'Normal': the choi"),
        (
            lambda: momenta.filter(LEVEL, {"run": ["a"], "t": [1], "y": [1]}, forecast=1),
            "run 'a' has too few times",
        ),
    ],
)
def test_messages_name_what_is_meant(call, message):
    with pytest.raises(ValueError, match=message):
        call()
