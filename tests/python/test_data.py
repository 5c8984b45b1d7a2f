"""Data in memory, which reaches the reader as typed columns."""

import datetime

import momenta
import numpy as np
import pandas as pd
import pytest
from level import LEVEL, SEEN, TIMES, kalman
from numpy.testing import assert_allclose, assert_array_equal

DAYS = pd.Timestamp("2024-02-27") + pd.to_timedelta(TIMES, unit="D")


@pytest.mark.parametrize(
    "data, options",
    [
        ({"t": TIMES, "y": SEEN}, {}),
        ({"t": np.array(TIMES, dtype=np.uint8), "y": [3, None, 0, 2]}, {}),
        ({"t": np.repeat(TIMES, 2)[::2], "y": np.ma.masked_equal([3, -9, 0, 2], -9)}, {}),
        (
            {"when": TIMES, "level": np.float32(SEEN), "note": ['a, "b"', "c", "", "d"]},
            {"column": {"t": "when", "y": "level"}},
        ),
        (pd.DataFrame({"t": TIMES, "y": pd.array([3, None, 0, 2], dtype="Int64")}), {}),
        (pd.DataFrame({"y": SEEN}, index=pd.Index(TIMES, name="t")), {}),
        (pd.DataFrame({"date": DAYS, "y": SEEN}), {"t0": -1}),
        (pd.DataFrame({"t": DAYS.date, "y": SEEN}), {"t0": -1}),
        (pd.DataFrame({"day": DAYS.date, "y": SEEN}), {"t0": DAYS[0] - pd.Timedelta(days=1)}),
        (pd.Series(SEEN, index=DAYS), {"t0": -1}),
        (pd.Series(SEEN, index=DAYS.tz_localize("UTC")), {"t0": -1}),
        (pd.Series(SEEN, index=DAYS.to_period("D")), {"t0": -1}),
        (pd.DataFrame({"t": [*TIMES, None], "y": [*SEEN, None], "note": [*"abcd", None]}), {}),
        ({"t": TIMES, "y": [3, -999, 0, 2]}, {"missing": -999}),
        ({"t": TIMES, "y": [3, np.inf, 0, 2]}, {"missing": np.inf}),
        ({"t": TIMES, "y": [3, "n.d.", 0, "2,0"]}, {"missing": "n.d.", "decimal": "comma"}),
    ],
)
def test_any_kind_of_data_gives_the_kalman_filter(data, options):
    means, variances, score = kalman()
    result = momenta.filter(LEVEL, data, **options)
    assert_allclose(result.means[:, 0], means, rtol=1e-9)
    assert_allclose(result.covariances[:, 0, 0], variances, rtol=1e-9)
    assert_allclose(result.log_likelihood, [score], rtol=1e-9)
    assert not result.means.flags.owndata


def times_of(dates, **options):
    return momenta.filter(LEVEL, {"t": dates, "y": [0] * len(dates)}, **options).times


def test_dates_keep_their_zones_and_nanoseconds():
    spring = pd.Series(pd.to_datetime(["2024-03-30 12:00", "2024-03-31 12:00"]))
    zoned = spring.dt.tz_localize("Europe/Helsinki")
    for dates in (zoned, list(zoned)):
        assert_array_equal(times_of(dates, t0="2024-03-30T09:00Z", time_unit="hours"), [1, 24])
    ticks = np.array(["1969-12-31T23:59:59.999999999", "1970-01-01T00:00:00.000000002"], "M8[ns]")
    for dates in (ticks, [pd.Timestamp(tick) for tick in ticks]):
        assert_array_equal(times_of(dates, time_unit="seconds"), [0, 3e-9])
    assert_array_equal(times_of(np.array(["0987", "2987"], "M8[Y]"), time_unit="years"), [0, 2000])
    mixed = [datetime.date(2024, 2, 28), datetime.datetime(2024, 3, 1, 6)]
    assert_array_equal(times_of(mixed), [0, 2.25])


def test_runs_keep_their_names():
    names = [2**62 + 1, 2**62 + 2]
    assert momenta.filter(LEVEL, {"run": names, "t": [1, 1], "y": [0, 0]}).runs == (
        "4611686018427387905",
        "4611686018427387906",
    )


def test_a_last_missing_value_is_a_row():
    assert_array_equal(momenta.filter(LEVEL, {"y": [1, None]}, dt=2).times, [2, 4])


@pytest.mark.parametrize(
    "data, message",
    [
        (
            {"t": [1, 3, 2], "y": [1] * 3},
            "data, row 2, column 't': the time 2 is before the 3 on row 1",
        ),
        ({"t": [1, np.nan], "y": [1, 1]}, "data, row 1, column 't': the time is missing"),
        (
            {"t": np.array(["2024", "NaT"], "M8"), "y": [1, 1]},
            "row 1, column 't': the time is miss",
        ),
        ({"t": [-1], "y": [1]}, "data, row 0: time is -1: it must not be before t0"),
        ({"t": [1], "y": [np.inf]}, "row 0, column 'y': the observation 'inf' is infinite"),
        ({"t": [1], "y": [datetime.date(2024, 1, 31)]}, "observation '2024-01-31' is not a number"),
        ({"t": [1], "y": ["gone"]}, "name it with missing="),
        ({"t": [], "y": []}, "data: it has no rows"),
        ({"t": [1], "yy": [1]}, """The nearest is 'yy'; choose with column={"y": NAME}"""),
        ({"y": [1]}, "dt= gives the times"),
        ({"t": ["1/2/2024"], "y": [1]}, 'give date_order="dmy" or "mdy"'),
        (
            {"t": [pd.Timestamp("2024-01-01"), pd.Timestamp("2024-01-02T03:04Z")], "y": [1, 1]},
            "'2024-01-02T03:04:00Z' has a time zone",
        ),
    ],
)
def test_a_refusal_counts_rows_from_zero_and_names_keywords(data, message):
    with pytest.raises(ValueError) as refusal:
        momenta.filter(LEVEL, data)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    "data, message",
    [
        ({"t": TIMES, "y": [5, -999, 7, 6]}, "row 1, column 'y': -999 is far .* give missing=-999"),
        ({"id": [1, 2, 1, 2], "t": [1, 1, 2, 2], "y": SEEN}, 'column={"run": NAME}'),
        ({"t": TIMES, "y": SEEN, "mg": [0, 100, 0, 0]}, "column 'mg': this column is ignored"),
        ({"t": [1981, 1982, 1983], "y": [0] * 3}, "t0= gives that law's time"),
        ({"t": np.array(["1981", "1982", "1983"], "M8"), "y": [0] * 3}, "time_unit= gives"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*far more surprising")
def test_what_is_suspect_in_a_file_is_so_in_memory(data, message):
    with pytest.warns(momenta.MomentaWarning, match=message) as caught:
        momenta.filter(LEVEL, data)
    others = [warning for warning in caught if "far more surprising" not in str(warning.message)]
    assert [warning.filename for warning in others] == [__file__]


def test_layouts_reach_frames():
    walk = momenta.Model(
        "input u\nstate x = 0\nnext x ~ Normal(x + u, 1)\nobserve y ~ Normal(x, 1)"
    )
    plain = momenta.filter(walk, {"t": [0, 1, 2], "y": [1, 2, 3], "u": [4, 4, 4]}).means
    months = pd.date_range("2021-02-01", periods=3, freq="MS", tz="Europe/Berlin")
    gaps = {"n": [2, 4, 6], "u": [4, None, None]}
    options = {"compute": {"y": "n / 2"}, "fill": {"u": "last"}}
    records = {"ID": [1, 1, 1], "TIME": [0, 1, 2], "DV": [1, 2, 3], "u": [4, None, 4]}
    for data, own in [
        (pd.DataFrame(gaps, index=months), options | {"time_unit": "months"}),
        (gaps | {"t": list(months)}, options | {"time_unit": "months"}),
        (pd.DataFrame({"name": ["a"], "u": [4], 0: [1], 1: [2], 2: [3]}), {"across": True}),
        (records, {"layout": "nonmem", "fill": {"u": 4}}),
    ]:
        assert (momenta.filter(walk, data, **own).means == plain).all()


def test_results_give_dates_back_and_forecast_by_the_calendar():
    walk = momenta.Model(
        "time in months\nstate x ~ Normal(0, 4)\ndx = dW\nobserve y ~ Normal(x, 1)"
    )
    months = pd.date_range("2024-02-01", periods=5, freq="MS", tz="Europe/Paris")
    found = momenta.filter(walk, pd.DataFrame({"t": months[:3], "y": 1.0}), forecast=2)
    assert list(found.to_frame()["date"]) == list(months.tz_localize(None))
    assert list(found.utc_offsets[:3] / np.timedelta64(1, "h")) == [1, 1, 2]
    assert found.plot().axes[-1].get_xlabel() == "date"
    instants = np.array(["2024-01-01T00:00:00.25", "2024-01-01T00:00:01.5"], dtype="datetime64[ms]")
    found = momenta.filter(walk, {"t": instants, "y": [1, 1]})
    assert (found.dates == instants).all()
    assert found.utc_offsets is None
    assert momenta.filter(walk, {"t": [1, 2], "y": [1, 1]}).dates is None


def test_surprising_data_draws_a_warning():
    walk = momenta.Model("state x ~ Normal(0, 4)\ndx = dW\nobserve y ~ Normal(x, 1)")
    with pytest.warns(momenta.MomentaWarning, match="far more surprising.*first at t = 3"):
        momenta.filter(walk, {"t": [1, 2, 3], "y": [1, 1, 500]})
