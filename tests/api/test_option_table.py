"""Every signature, and the command line, agrees with the one table of options."""

import inspect

import pytest

import sspca
from sspca import baselines
from sspca.api.options import OPTIONS
from sspca.cli.flags import build_parser
from sspca.solver.options import Options

DEFAULTS = {name: option.default for name, option in OPTIONS.items()}


def defaults_of(function, *own):
    parameters = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in parameters if each.default is not each.empty and each.name not in own}


def without(*names):
    return {name: default for name, default in DEFAULTS.items() if name not in names}


def test_fit_takes_every_option_that_is_not_another_functions_own():
    assert defaults_of(sspca.fit) == without(*(name for name, option in OPTIONS.items() if option.only_in))
    assert all(name in sspca.fit.__doc__ for name in defaults_of(sspca.fit))


def test_fit_components_names_its_own():
    own = {name: option.default for name, option in OPTIONS.items() if option.only_in == "fit_components"}
    assert defaults_of(sspca.fit_components, "kstar") == own


@pytest.mark.parametrize("function", [sspca.path, sspca.complete_seed, *map(vars(baselines).get, baselines.__all__)])
def test_the_other_functions_have_the_same_defaults(function):
    assert defaults_of(function, "n_thresholds", "alphas").items() <= DEFAULTS.items()


def test_the_estimator_takes_all_that_can_be_cloned_and_cross_validated():
    pytest.importorskip("sklearn")
    of_samples = defaults_of(sspca.SSPCA.fit, "y")
    assert of_samples == {"sample_weight": None, "covariates": None}
    expected = without("covariance", "center", "callback", "checkpoint", "client", *of_samples) | {"kstar": None}
    assert defaults_of(sspca.SSPCA, "n_components", "k").items() >= expected.items()
    assert defaults_of(sspca.SSPCA).keys() & DEFAULTS.keys() == expected.keys()


def test_the_command_has_a_flag_for_every_option_but_the_callback():
    flags = vars(build_parser().parse_args(["fit", "data.csv", "-k", "3"]))
    named_otherwise = {"n_threads": "threads", "client": "scheduler"}
    expected = without("callback") | {"kstar": None, "exclude": []}  # The reader drops the excluded.
    assert {name: flags.get(name, flags.get(named_otherwise.get(name), "no flag")) for name in expected} == expected


def test_the_solver_has_no_option_of_its_own():
    assert set(Options._fields) <= OPTIONS.keys()
