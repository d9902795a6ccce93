import dataclasses
import gzip
import inspect
import json
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import sspca


def test_prints_names_loadings_variance_and_status(run, X):
    status, out, err = run("fit data.csv -k 4")
    expected = sspca.fit(X, 4)
    assert status == 0
    rows = [line.split() for line in out.splitlines() if line.startswith("  g")]
    assert dict(rows) == {f"g{j}": f"{expected.component[j]:+.4f}" for j in expected.support}
    assert f"{expected.variance:.6g} ({100 * expected.variance_ratio:.3g}%" in out
    assert "status complete" in out
    assert err.splitlines() == [
        "sspca: read data.csv (comma-separated text): 40 rows, 12 variables",
        "sspca: row labels: column 1 (sample)",
    ]


def test_json_has_every_field(run, X):
    found, expected = json.loads(run("fit data.csv -k 4 --standardize --json").out), sspca.fit(X, 4, standardize=True)
    assert list(found) == [field.name for field in dataclasses.fields(expected) if field.name[0] != "_"]
    assert found["names"] == [f"g{j}" for j in expected.support]
    for name in ("support", "component", "loadings", "variance", "variance_ratio", "mean", "scale", "n_seeds"):
        assert_allclose(found[name], getattr(expected, name), rtol=1e-12)
    assert (found["status"], found["upper_bound"]) == ("complete", None)
    assert found["history"][-1]["variance"] == found["variance"]


def test_prove(run, X):
    found = json.loads(run("fit data.csv -k 4 --kstar 0 --no-refine --prove --json").out)
    assert (found["status"], found["support"]) == ("optimal", sspca.fit(X, 4, 4).support.tolist())
    assert found["variance"] <= found["upper_bound"]
    assert "Proved optimal" in run("fit data.csv -k 4 --prove").out


def test_several_components(run, X):
    found = json.loads(run("fit data.csv -k 5,4,3 --disjoint --json").out)
    assert_allclose([one["component"] for one in found], sspca.fit_components(X, [5, 4, 3], disjoint=True).components)
    out = run("fit data.csv -k 5,4,3").out
    assert out.count("\n  g") == 12
    assert f"3 components explain {100 * sspca.fit_components(X, [5, 4, 3]).variance_ratio.sum():.3g}%" in out


def test_every_option_of_fit_has_a_flag_with_the_same_default(run, X, monkeypatch):
    calls, fit, result = [], sspca.fit, sspca.fit(sspca.Table(X, names=range(12)), 2)
    defaults = {name: item.default for name, item in inspect.signature(fit).parameters.items()}
    del defaults["X"], defaults["callback"], defaults["missing"], defaults["exclude"]  # The reader sees to two.
    monkeypatch.setattr(
        sspca, "fit", lambda X, k, kstar=1, **rest: calls.append({"k": k, "kstar": kstar, **rest}) or result
    )
    run("fit data.csv -k 2")
    np.save("S.npy", np.eye(12))
    run(
        "fit S.npy -k 3 --kstar auto --threads 2 --covariance --no-center --standardize --criterion avg --greedy "
        "iterative --no-refine --prove --tol 0.01 --time-limit 1.5m --memory-limit 2GiB --no-progress --checkpoint c"
        " --nonnegative --include 3"
    )
    assert calls[0] == defaults | {"k": 2}
    given = [3, "auto", 2, True, False, True, None, None, True, ["3"], "avg", "iterative", False, True, 0.01, 90, 2**31]
    given += [False, "c", None]
    assert calls[1] == dict(zip(defaults, given, strict=True))


def test_other_kinds_of_input_give_the_same_component(run, X):
    scipy.sparse.save_npz("sparse.npz", scipy.sparse.csr_matrix(X.T))
    np.save("X.npy", X)
    np.savetxt("S.txt", np.cov(X.T))
    for source in ("sparse.npz --transpose", "X.npy", "S.txt --covariance"):
        assert_allclose(json.loads(run(f"fit {source} -k 4 --json").out)["component"], sspca.fit(X, 4).component)


def test_a_time_limit_is_no_error(run, tmp_path):
    np.save(tmp_path / "X.npy", np.random.default_rng(0).normal(size=(50, 200)))
    status, out, err = run("fit X.npy -k 8 --kstar 6 --time-limit 200ms --progress")
    assert (status, "status time_limit" in out, "left" in err, "left" in out) == (0, True, True, False)


MISTAKES = {
    "fit data.csv": "required: -k",
    "fit data.csv -k 0": "-k: expected a whole number",
    "fit data.csv -k 2.5": "-k: expected a whole number",
    "fit data.csv -k 13": "-k 13 is more than the 12 variables",
    "fit data.csv -k 2,99": "-k must be an integer from 1 to the number of variables (12)",
    "fit data.csv -k 7,7 --disjoint": "With --disjoint, -k must sum to at most 12",
    "fit data.csv -k 2 --kstar 3": "--kstar must be an integer from 0 to k (2)",
    "fit data.csv -k 2 --kstar auto": "--kstar auto needs --time-limit",
    "fit data.csv -k 2 --threads 0": "--threads: expected a number from 1",
    "fit data.csv -k 2 --tol nan": "--tol must be",
    "fit data.csv -k 2 --time-limit soon": "--time-limit: expected an amount",
    "fit data.csv -k 2 --memory-limit 1k": "allowed by --memory-limit",
    "fit data.csv -k 2 --criterion l2": "invalid choice",
    "fit data.csv -k 2 --encoding hex": "--encoding: expected",
    "fit data.csv -k 2 --sep ab": "--sep: expected",
    "fit data.csv -k 2 --stand": "unrecognized arguments: --stand",
    "fit data.csv -k 2 --covariance": "needs a square matrix",
    "fit data.csv -k 2 --covariance --scores s.csv": "--scores needs samples",
    "fit data.csv -k 2 --checkpoint nowhere/run.json": "Cannot write the checkpoint",
    "fit data.csv -k 2 --checkpoint data.csv": "--checkpoint would overwrite the input",
    "fit absent.csv -k 2": "absent.csv: No such file",
    "fit . -k 2": "error: .: ",
    "fitt data.csv": "invalid choice",
}


@pytest.mark.parametrize(("line", "message"), MISTAKES.items(), ids=MISTAKES)
def test_a_mistake_gets_one_line_and_status_2(run, X, line, message):
    status, out, err = run(line)
    *notices, error = err.splitlines()
    assert (status, out) == (2, "")
    assert error.startswith("sspca: error: ")
    assert message in error
    assert all(notice.startswith(("sspca: read", "sspca: row labels")) for notice in notices)


@pytest.mark.parametrize(
    ("values", "flags", "message"),
    [
        ([[2.0, 1], [0, 2]], "-k 1 --covariance", "With --covariance, the data must be symmetric"),
        ([[1.0, 2], [1, 2]], "-k 1", "Every column of the data is constant"),
        (np.eye(3, 500), "-k 9 --kstar 9", "give a --time-limit or a --checkpoint"),
    ],
)
def test_the_librarys_messages_name_flags(run, values, flags, message):
    np.save("X.npy", values)
    assert message in run(f"fit X.npy {flags}").err


def test_the_librarys_warnings_take_one_line(run):
    np.save("X.npy", np.outer([1.5, 2, 7, 4], [1, 3, 2]))
    status, out, err = run("fit X.npy -k 3,3")
    assert (status, "1 of 2 components" in out) == (0, True)
    assert err.splitlines()[-1].startswith("sspca: warning: No variance is left")


def test_names_cannot_steer_the_terminal(run):
    evil = "\x1b]0;x\x07\x9b2J\u202e"
    Path("evil.csv").write_text(f'{evil} title\n"a\n{evil}",b,c{evil}\n1.5,2,x\n3,1,y\n9,7,z\n', encoding="utf-8")
    for flags in ("", "--json", "-o -", "--exclude c"):
        _, out, err = run(f"fit evil.csv -k 2 {flags}")
        assert (out + err).replace("\n", "").isprintable()
        assert "\\x1b]0;x" in err or "\\x1b]0;x" in out


@pytest.mark.slow
def test_gzipped_standard_input_and_a_terminal_without_unicode(start):
    process = start("fit - -k 1")
    out, err = process.communicate(gzip.compress("Größe;b\n1,5;2\n9,5;1\n".encode("utf-16")))
    assert process.returncode == 0
    assert b"Gr\\xf6\\xdfe" in out
    assert b"variance of 16 " in out
    assert b"read standard input" in err


@pytest.mark.slow
def test_a_closed_pipe_is_quiet_and_files_are_still_written(start, X, tmp_path):
    process = start("fit data.csv -k 4 -o loadings.csv")
    process.stdout.close()
    assert process.stderr.read().splitlines()[-1] == b"sspca: wrote loadings.csv"
    assert process.wait() == 0


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.slow
def test_ctrl_c_prints_the_best_so_far_and_the_command_resumes(start, run, tmp_path):
    np.save(tmp_path / "X.npy", np.random.default_rng(0).normal(size=(50, 200)))
    line = "fit X.npy -k 8 --kstar 7 --checkpoint run.json --json"
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a child would inherit "ignored"
    process = start(line + " -o loadings.csv --progress")
    signal.signal(signal.SIGINT, handler)
    seen = b""
    while b"seeds/s" not in seen and process.poll() is None:
        seen += process.stderr.read1()
    time.sleep(0.1)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=30)
    found = json.loads(out)
    assert (process.returncode, found["status"], len(found["names"])) == (130, "interrupted", 8)
    assert b"Traceback" not in err
    assert len(Path("loadings.csv").read_text().splitlines()) == 9
    assert json.loads(run(line + " --time-limit 0").out)["n_seeds"] >= found["n_seeds"] > 0


def test_the_users_own_text_is_never_rewritten(run, X):
    Path("X.json").write_text("{}")
    assert "X.json" in run("fit data.csv -k 2 --checkpoint X.json").err.splitlines()[-1]


def test_the_librarys_errors_name_the_files_variables(run):
    Path("S.csv").write_text(",a,b\na,1,0\nb,0,-2\n")
    assert "'b' is negative" in run("fit S.csv -k 1 --covariance --standardize").err
