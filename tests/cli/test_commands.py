import re

import pytest

import sspca
from sspca import native


def test_demo_recovers_more_with_larger_seeds(run):
    status, out, _ = run("demo")
    recovered = [int(count) for count in re.findall(r"(\d) of 8 ", out)]
    assert status == 0
    assert recovered == sorted(recovered)
    assert recovered[0] < recovered[-1] == 8
    assert re.search(r"planted +(.*)", out)[1] == re.search(r"found +(.*)", out)[1]


def test_info(run):
    status, out, _ = run("info")
    facts = dict(line.split(maxsplit=1) for line in out.splitlines())
    assert status == 0
    assert facts["kernel"].startswith(native.build_info()["kernel"])
    assert {"OpenMP", "threads", "BLAS"} <= set(facts)


def test_no_command_prints_the_help(run):
    status, out, _ = run("")
    assert (status, "fit" in out, "demo" in out) == (0, True, True)


def test_version(run, capsys):
    with pytest.raises(SystemExit):
        run("--version")
    assert capsys.readouterr().out == f"sspca {sspca.__version__}\n"
