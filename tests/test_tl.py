"""`sspca.tl.sparse_pca` keeps scanpy's conventions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import sspca

anndata = pytest.importorskip("anndata")
X = sspca.spiked.sample(80, 30, 5, 6.0, rng=0)[0].clip(0).astype(np.float32)
MASK = np.arange(30) % 3 > 0


def cells(convert=np.array):
    adata = anndata.AnnData(convert(X), layers={"doubled": convert(2 * X)})
    adata.var_names, adata.obs_names = [f"g{j}" for j in range(30)], [f"c{i}" for i in range(80)]
    adata.var["highly_variable"] = MASK
    return adata


@pytest.mark.parametrize("convert", [np.array, sparse.csr_matrix, sparse.csc_matrix])
@pytest.mark.parametrize("backed", [None, "r"])
def test_what_is_written(convert, backed, tmp_path):
    cells(convert).write_h5ad(tmp_path / "cells.h5ad")
    adata = anndata.read_h5ad(tmp_path / "cells.h5ad", backed=backed)
    assert sspca.tl.sparse_pca(adata, [5, 3], mask_var="highly_variable", memory_limit=5000) is None
    found = sspca.fit_components(X[:, MASK], [5, 3])
    assert_array_equal(adata.obsm["X_sspca"], found.transform(X[:, MASK]))
    assert_array_equal(adata.varm["sspca"][MASK], found.components.T)
    assert not adata.varm["sspca"][~MASK].any()
    assert_array_equal(adata.uns["sspca"]["variance_ratio"], found.variance_ratio)
    assert adata.uns["sspca"]["variance"][0] == pytest.approx(adata.obsm["X_sspca"][:, 0].var(ddof=1))
    assert "X_again" in sspca.tl.sparse_pca(adata, [2], copy=True, key_added="again").obsm
    assert "X_again" not in adata.obsm


def test_a_round_trip_through_a_file(tmp_path):
    adata = cells()
    sspca.tl.sparse_pca(adata, (5, 3), layer="doubled", mask_var=MASK, prove=True, callback=id, n_threads=None)
    adata.write_h5ad(tmp_path / "cells.h5ad")
    again = anndata.read_h5ad(tmp_path / "cells.h5ad")
    assert_array_equal(again.obsm["X_sspca"], adata.obsm["X_sspca"])
    assert_allclose(again.obsm["X_sspca"], 2 * sspca.fit_components(X[:, MASK], [5, 3]).transform(X[:, MASK]))
    stored = again.uns["sspca"]
    np.testing.assert_equal(stored["params"], {"ks": [5, 3], "layer": "doubled", "mask_var": MASK, "prove": True})
    assert list(stored["status"]) == ["optimal", "optimal"]


@pytest.mark.slow
def test_beside_scanpy():
    scanpy = pytest.importorskip("scanpy")
    adata = cells()
    sspca.tl.sparse_pca(adata, [20, 20, 20], mask_var="highly_variable")
    scanpy.tl.pca(adata, 3, mask_var="highly_variable")
    for key in ("variance", "variance_ratio"):
        assert_allclose(adata.uns["sspca"][key], adata.uns["pca"][key], rtol=1e-4)
    assert_allclose(abs(adata.varm["sspca"]), abs(adata.varm["PCs"]), atol=1e-4)
    scanpy.pp.neighbors(adata, use_rep="X_sspca")
    assert adata.obsp["connectivities"].shape == (80, 80)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layer": "counts"}, "'counts' is not in adata.layers, which has 'doubled'"),
        ({"mask_var": "hv"}, "'hv' is not a column of adata.var, which has 'highly_variable'"),
        ({"mask_var": [0, 1]}, "True or False for each of the 30"),
        ({"mask_var": np.zeros(30, bool)}, "False for every variable"),
        ({"key_added": "a/b"}, "key_added"),
        ({"covariance": True}, "covariance=True"),
    ],
)
def test_refusals_leave_the_object_as_it_was(options, message):
    adata = cells()
    with pytest.raises(ValueError, match=message):
        sspca.tl.sparse_pca(adata, [3], **options)
    assert not [*adata.obsm, *adata.varm, *adata.uns]


def test_only_anndata_is_taken():
    with pytest.raises(TypeError, match="AnnData, not ndarray"):
        sspca.tl.sparse_pca(X, [3])


def test_weights_and_covariates_may_name_columns_of_obs(tmp_path):
    adata, weights, known = (
        cells(sparse.csr_matrix),
        np.arange(80) % 3 + 1,
        {"batch": list("abcd") * 20, "age": X[:, 0]},
    )
    adata.obs = adata.obs.assign(w=weights, **known)
    sspca.tl.sparse_pca(adata, [4], mask_var=MASK, sample_weight="w", covariates=["batch", "age"])
    found = sspca.fit_components(X[:, MASK], [4], sample_weight=weights, covariates=known)
    assert_allclose(adata.obsm["X_sspca"], found.transform(X[:, MASK], known), atol=1e-12)
    assert adata.uns["sspca"]["variance"][0] == pytest.approx(np.repeat(adata.obsm["X_sspca"], weights).var(ddof=1))
    adata.write_h5ad(tmp_path / "cells.h5ad")
    assert list(anndata.read_h5ad(tmp_path / "cells.h5ad").uns["sspca"]["params"]["covariates"]) == ["batch", "age"]
    assert sspca.fit(adata, 3, covariates="batch").transform(adata, "batch")[::4].mean() == pytest.approx(0, abs=1e-12)
    with pytest.raises(ValueError, match=r"'donor', which is not a column of adata\.obs"):
        sspca.tl.sparse_pca(adata, [4], covariates=["batch", "donor"])
