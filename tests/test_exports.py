"""The names that `sspca` offers, and what importing it costs."""

import subprocess
import sys

import pytest

import sspca


def test_lazy_names_are_listed_where_their_extra_is_installed(monkeypatch):
    pytest.importorskip("sklearn")
    pytest.importorskip("matplotlib")
    assert {"PrincipalVariableSelector", "SSPCA", "baselines", "plot", "tl", *sspca.__all__} <= set(dir(sspca))
    monkeypatch.setitem(sys.modules, "sklearn", None)
    assert "SSPCA" not in dir(sspca)


@pytest.mark.slow
def test_fitting_an_array_loads_no_extra():
    extras = {"anndata", "dask", "h5py", "matplotlib", "narwhals", "pandas", "polars", "pyarrow", "sklearn", "xarray"}
    code = (
        f"import sys, sspca; dir(sspca); sspca.tl; sspca.fit([[1, 2], [3, 5]], 1); print({extras} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
