import io
import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import momenta
import numpy as np
import pandas as pd
import pytest
from level import LEVEL, SEEN, TIMES, kalman
from numpy.testing import assert_allclose, assert_array_equal


def program(*words):
    done = subprocess.run(["momenta", *map(str, words)], capture_output=True, text=True, check=True)
    return pd.read_csv(io.StringIO(done.stdout), dtype={"run": str})


def test_runs_have_their_own_parameters():
    result = momenta.filter(LEVEL, {"t": TIMES, "y": [SEEN, SEEN]}, {"q": [0.1, 3], "r": 1})
    assert_allclose(result.means[result.rows("1"), 0], kalman(3, 1)[0], rtol=1e-9)
    assert_allclose(result.log_likelihood[0], kalman(0.1, 1)[2], rtol=1e-9)


def test_a_profile_and_its_gradient():
    found = momenta.likelihood(LEVEL, {"t": TIMES, "y": SEEN}, {"q": [0.3, 1]}, gradient=True)
    assert_allclose(found.log_likelihood, [kalman(0.3)[2], kalman(1)[2]], rtol=1e-9)
    assert_allclose(
        found.gradients["r"][1], (kalman(1, 2.0001)[2] - kalman(1, 1.9999)[2]) / 2e-4, rtol=1e-6
    )


@pytest.mark.parametrize("name", ["double-well", "constant-velocity", "count-regression"])
def test_the_numbers_and_columns_are_the_programs(name, tmp_path):
    model, path = momenta.Model.builtin(name), tmp_path / "data.csv"
    paths = momenta.simulate(model, runs=2, steps=30, seed=5)
    same = dict(check_dtype=False, check_exact=True, check_like=True)
    pd.testing.assert_frame_equal(
        paths.to_frame(),
        program("simulate", "--model", name, "--runs", 2, "--steps", 30, "--seed", 5),
        **same,
    )
    paths.to_frame().to_csv(path, index=False)
    for command in ("filter", "smooth"):
        expected = program(
            command, path, "--model", name, "--quantiles", "0.1,0.9", "--residuals", "--predictions"
        )
        for data in (path, paths, paths.to_frame()):
            found = getattr(momenta, command)(
                model, data, quantiles=[0.1, 0.9], residuals=True, predictions=True
            )
            pd.testing.assert_frame_equal(found.to_frame(), expected, **same)


def test_a_fit_is_the_programs_and_serves_as_parameters(tmp_path):
    model = momenta.Model.builtin("stochastic-volatility")
    frame = momenta.simulate(model, runs=2, steps=300).to_frame()
    frame.to_csv(tmp_path / "data.csv", index=False)
    fitted = momenta.fit(model, frame, {"phi": 0.9}, free=["sigma"])
    expected = program(
        "fit", tmp_path / "data.csv", "--model", model.name, "--param", "phi=0.9", "--free", "sigma"
    )
    assert_array_equal(fitted.estimates["sigma"], expected["estimate"])
    second = momenta.filter(model, frame[frame["run"] == "1"], fitted, forecast=2)
    assert_allclose(second.log_likelihood, fitted.log_likelihood[1:], rtol=1e-12)
    assert_array_equal(second.times[-3:], [300, 301, 302])


def test_streaming():
    means, variances, score = kalman()
    stream = momenta.BatchFilter(LEVEL, runs=2)
    for t, y in zip(TIMES, SEEN, strict=True):
        stream.predict(t)
        stream.update([None, y])
    assert_allclose(stream.means, [[1], [means[-1]]])
    assert_allclose(stream.log_likelihood, [0, score])
    assert_allclose(stream.forecast([9])[1][1], [[[variances[-1] + 1]]])
    assert_allclose(
        stream.distribution(1).cdf(means[-1] + variances[-1] ** 0.5, "x"), 0.8413447460685
    )


def scores(paths):
    return momenta.filter(paths.model, paths, threads=2).log_likelihood


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_filters_after_its_parent():
    paths = momenta.simulate(momenta.Model.builtin("double-well"), runs=64, steps=5)
    expected = scores(paths)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(scores, [paths]).get(timeout=60), expected)


def test_many_states_serve_every_call(tmp_path):
    """Six walks are each seen alone, so each state has the one walk's law."""
    text = "".join(
        f"state x{i} ~ Normal(0, 1)\nnext x{i} ~ Normal(x{i}, 1)\nobserve y{i} ~ Normal(x{i}, 1)\n"
        for i in range(6)
    )
    model = momenta.Model(text)
    paths = momenta.simulate(model, steps=12)
    result = momenta.smooth(model, paths, distributions=True, quantiles=[0.5], residuals=True)
    copy = pickle.loads(pickle.dumps(result))
    one = momenta.Model("\n".join(text.splitlines()[-3:]))
    alone = momenta.smooth(one, paths.to_frame()[["t", "y5"]], method="moments")
    assert_allclose(copy.means[:, 5], alone.means[:, 0], atol=1e-7)
    assert_allclose(copy.distributions[3].quantile(0.5, "x5"), alone.means[3, 0], atol=1e-7)
    assert copy.plot().axes[0].has_data()
    (tmp_path / "six.model").write_text(text)
    paths.to_frame().to_csv(tmp_path / "six.csv", index=False)
    table = program(
        "smooth",
        "--model",
        tmp_path / "six.model",
        tmp_path / "six.csv",
        "--plot",
        tmp_path / "six.svg",
    )
    assert_allclose(table["mean_x5"], result.means[:, 5])
    assert "x5" in (tmp_path / "six.svg").read_text()


def test_quadrature():
    nodes, weights = momenta.quadrature([1, 0, 1, 0, 3, 0], 3, centre=[10])
    assert_allclose(nodes[:, 0] - 10, [-(3**0.5), 0, 3**0.5], atol=1e-12)
    assert_allclose(weights, [1 / 6, 2 / 3, 1 / 6])
    assert momenta.monomials(2, 1) == [(0, 0), (0, 1), (1, 0)]


def test_results_pickle_print_and_plot():
    bounded = momenta.Model("state x in [0, 1] ~ Normal(0.9, 1)\nobserve y ~ Normal(x, 1)")
    paths = momenta.simulate(LEVEL, steps=40, runs=2)
    laws = [
        momenta.smooth(model, paths, distributions=True, predictions=True, residuals=True)
        for model in (LEVEL, bounded)
    ]
    for result in [
        paths,
        *laws,
        momenta.fit(LEVEL, paths, pooled=True),
        momenta.likelihood(LEVEL, paths),
        momenta.study(LEVEL, runs=8, steps=40, fit=True, free="r", smooth=True),
    ]:
        copy = pickle.loads(pickle.dumps(result))
        pd.testing.assert_frame_equal(copy.to_frame(), result.to_frame())
        assert repr(copy) == repr(result) and len(repr(copy).splitlines()) < 10
        assert copy.plot().axes[0].has_data()
        assert vars(copy).keys() == vars(result).keys()
    for result in laws:
        copy = pickle.loads(pickle.dumps(result))
        assert_array_equal(
            copy.distributions[3].quantile([0.1, 0.999]),
            result.distributions[3].quantile([0.1, 0.999]),
        )
        assert_allclose(
            copy.distributions[3].expectation(lambda x: x[0]), result.means[3], rtol=1e-3
        )
        assert_array_equal(
            momenta.filter(copy.model, paths).means, momenta.filter(result.model, paths).means
        )


def test_every_pickle_has_a_version_and_a_later_one_is_refused(monkeypatch):
    paths = momenta.simulate(LEVEL, steps=40)
    result = momenta.filter(LEVEL, paths, distributions=True)
    others = [call(LEVEL, paths) for call in (momenta.likelihood, momenta.fit)]
    everything = [
        LEVEL,
        paths,
        result,
        result.distributions[0],
        momenta.study(LEVEL, runs=2),
        *others,
    ]
    assert {own.__getstate__()["version"] for own in everything} == {2}
    with monkeypatch.context() as later:
        later.setattr("momenta._pickles.VERSION", 3)
        pickles = [pickle.dumps(own) for own in everything]
    for pickled in pickles:
        with pytest.raises(ValueError, match="pickled by a later release of momenta, in version 3"):
            pickle.loads(pickled)


def test_a_pickle_with_no_version_gains_the_newer_fields():
    filtered, smoothed, fit = (
        pickle.loads(
            (Path(__file__).parents[1] / f"release/cfce926/pickles/{name}.pickle").read_bytes()
        )
        for name in ("filtered", "smoothed", "fit")
    )
    assert (filtered.method, smoothed.method, fit.method) == (
        ("moments",),
        ("pieces",),
        ("auto",) * 2,
    )
    assert filtered.check is None and np.isnan(fit.error_estimate).all()


def test_a_table_of_many_columns_prints_its_first():
    result = momenta.filter(LEVEL, {"t": TIMES, "y": SEEN}, quantiles=np.arange(1, 100) / 100)
    heading = repr(result).splitlines()[1].split()
    assert heading[-2:] == ["q_x_0.19", "..."] and len(result.to_frame().columns) == 104


def test_check_and_particles_are_the_programs(tmp_path):
    well = momenta.Model.builtin("double-well")
    momenta.simulate(well, runs=2, steps=10).to_frame().to_csv(tmp_path / "data.csv", index=False)
    found = momenta.filter(well, tmp_path / "data.csv", check=True, particles=400, seed=3).check
    command = (
        "momenta filter data.csv --model double-well --check --particles 400 --seed 3 --json -"
    )
    done = subprocess.run(command.split(), capture_output=True, check=True, cwd=tmp_path)
    assert [run["check"] for run in json.loads(done.stdout)["runs"]] == [
        {kind: {name: values[run] for name, values in found[kind].items()} for kind in found}
        for run in range(2)
    ]
    assert list(momenta.filter(well, tmp_path / "data.csv", check=True).check) == [
        "lower_order",
        "halved_substeps",
    ]


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: momenta.Model("state x ~ Nromal(0, 1)"), "Normal"),
        (lambda: momenta.Model("flu.model"), "Model.read"),
        (lambda: momenta.Model.builtin("lorentz"), "lorenz"),
        (lambda: momenta.filter("ou", {}), "must be a momenta.Model"),
        (lambda: momenta.filter(LEVEL, [1, 2]), "dt= gives the times"),
        (lambda: momenta.filter(LEVEL, None), "not NoneType"),
        (lambda: momenta.filter(LEVEL, {"t": [1, 2], "y": [1]}), "same rows"),
        (lambda: momenta.filter(LEVEL, {"t": [1, 3, 2], "y": [1, 1, 1]}), "may not decrease"),
        (
            lambda: momenta.filter(LEVEL, {"t": [1], "y": [1]}, tolerence=1),
            "did you mean 'tolerance'",
        ),
        (lambda: momenta.filter(LEVEL, {"t": [1], "y": [1]}, order=2.5), "whole number"),
        (lambda: momenta.filter(LEVEL, {"t": [1], "y": [1]}, quantiles=95), "in .0, 1."),
        (lambda: momenta.simulate(LEVEL, {"q": -1}), "parameter q is -1"),
        (lambda: momenta.simulate(LEVEL, {"s": 1}), "'s'"),
        (lambda: momenta.simulate(LEVEL, {"q": [1, 2, 3]}, runs=2), "parameters"),
        (lambda: momenta.quadrature([1, 0, -1, 0], 2), "no rule"),
    ],
)
def test_misuse(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_failed_and_inaccurate_runs_warn():
    well = momenta.Model.builtin("double-well")
    with pytest.warns(momenta.MomentaWarning, match="run '1' failed at its row 1") as caught:
        result = momenta.filter(well, {"t": [0.1, 0.2], "y": [[1, 2], [1, -1]]})
    assert caught[0].filename == __file__
    assert list(result.ok) == [True, False] and np.isnan(result.means[3, 0])
    with pytest.warns(momenta.MomentaWarning, match="above the tolerance"):
        assert momenta.filter(well, {"t": [1], "y": [3]}, tolerance=1e-8, max_pieces=1).inaccurate[
            0
        ]
    stream = momenta.BatchFilter(well)
    with pytest.warns(momenta.MomentaWarning, match="impossible under the model"):
        stream.update(-1)


def test_a_long_call_lets_threads_run_shows_progress_and_stops_on_ctrl_c(capsys):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    well, started = momenta.Model.builtin("double-well"), threading.Event()

    def interrupt():
        started.wait()
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        momenta.study(well, runs=10**9, progress=lambda share: started.set())
    momenta.study(well, runs=1, progress=True)
    assert "momenta:   0%" in capsys.readouterr().err


def test_pandas_and_matplotlib_are_optional():
    script = """import sys; sys.modules.update(pandas=None, matplotlib=None)
import momenta; model = momenta.Model.builtin("ou")
result = momenta.filter(model, {"t": [1], "y": [0]}); print(result); result.to_frame()"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "mean1" in done.stdout and "needs pandas" in done.stderr
