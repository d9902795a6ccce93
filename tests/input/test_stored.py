"""Arrays on disk give the bits of the same numbers in memory, and are read in blocks."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import sspca
from sspca.input import as_covariance, stored
from tests.memory import with_peak_bytes

X = sspca.spiked.sample(700, 20, 4, 3.0, rng=0)[0].clip(0).astype(np.float32)
TOO_SMALL = 60_000  # bytes: X is not loaded whole


def hdf5(values, folder, **options):
    return pytest.importorskip("h5py").File(folder / "X.h5", "w").create_dataset("X", data=values, **options)


def zarr(values, folder):
    array = pytest.importorskip("zarr").open_array(
        folder / "X.zarr", mode="w", shape=values.shape, dtype=values.dtype, chunks=(len(values) // 30, 7)
    )
    array[:] = values
    return array


def netcdf(values, folder):
    file = pytest.importorskip("netCDF4").Dataset(folder / "X.nc", "w")
    for name, length in zip(("time", "place"), values.shape, strict=True):
        file.createDimension(name, length)
    file.createVariable("X", values.dtype, ("time", "place"), fill_value=-9999)[:] = values
    file.close()
    return pytest.importorskip("netCDF4").Dataset(folder / "X.nc")["X"]


def xarray(values, folder):
    netcdf(values, folder).group().close()
    return pytest.importorskip("xarray").open_dataarray(folder / "X.nc")


def dask(values, folder):
    return pytest.importorskip("dask.array").from_array(values, chunks=(len(values) // 30, 10))


def backed(values, folder):
    anndata = pytest.importorskip("anndata")
    anndata.AnnData(values).write_h5ad(folder / "X.h5ad")
    return anndata.read_h5ad(folder / "X.h5ad", backed="r")


KINDS = {
    "hdf5": hdf5,
    "hdf5 in chunks": lambda values, folder: hdf5(values, folder, chunks=(333, 8), compression="lzf"),
    "zarr": zarr,
    "netcdf": netcdf,
    "xarray": xarray,
    "dask": dask,
    "backed": backed,
    "backed csr": lambda values, folder: backed(sparse.csr_matrix(values), folder),
    "backed csc": lambda values, folder: backed(sparse.csc_matrix(values), folder),
}


@pytest.mark.parametrize("kind", KINDS)
def test_same_bits_as_in_memory(kind, tmp_path):
    data = KINDS[kind](X, tmp_path)
    assert isinstance(sspca.Table(data).values, stored.StoredArray)
    for limit, standardize in [(TOO_SMALL, False), (TOO_SMALL, True), (None, False)]:
        found = sspca.fit_components(data, [4, 2], memory_limit=limit, standardize=standardize)
        expected = sspca.fit_components(X, [4, 2], standardize=standardize)
        assert_array_equal(found.components, expected.components)
    assert_array_equal(found.transform(data), expected.transform(X))


@pytest.mark.parametrize(("chunk_rows", "least", "most"), [(1, 50, 50), (30, 100, 100), (30, 5, 100), (333, 5, 100)])
@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array])
def test_a_pass_reads_each_row_once_in_bands_that_respect_the_chunks(chunk_rows, least, most, convert):
    reads = []
    array = stored.StoredArray(X.shape, X.dtype, lambda rows: reads.append(rows) or convert(X[rows]), 1, chunk_rows)
    array = dataclasses.replace(array, least_band_bytes=least).within(most)
    blocks = [array[start : start + 256] for start in range(0, 700, 256)]
    assert_array_equal(sparse.vstack([sparse.csr_array(block) for block in blocks]).toarray(), X)
    assert [rows.start for rows in reads] == [0, *(rows.stop for rows in reads[:-1])]
    for rows in reads:
        assert rows.stop - rows.start <= most
        is_inside_one = rows.start // chunk_rows == (rows.stop - 1) // chunk_rows
        assert is_inside_one if chunk_rows > most else rows.start % chunk_rows == 0


@pytest.mark.parametrize("convert", [netcdf, xarray, dask, lambda values, _: list(values)])
def test_a_masked_cell_is_not_data(convert, tmp_path):
    masked = np.ma.array(X, copy=True, fill_value=-9999)
    masked[650, 3] = -9999
    masked[650, 3] = np.ma.masked
    data = convert(masked, tmp_path)
    for call in (lambda: sspca.fit(data, 3, memory_limit=TOO_SMALL), lambda: sspca.fit(X, 3).transform(data)):
        with pytest.raises(ValueError, match=r"1 missing .* row 650, column 3"):
            call()


def test_a_covariance_on_disk_and_rows_of_unknown_number(tmp_path):
    S = np.cov(X.T)
    assert sspca.fit(hdf5(S, tmp_path), 3, covariance=True).variance == sspca.fit(S, 3, covariance=True).variance
    lazy = dask(X, tmp_path)
    assert sspca.fit(lazy[lazy[:, 0] > 0], 3).variance == sspca.fit(X[X[:, 0] > 0], 3).variance


@pytest.mark.parametrize(("values", "message"), [(X[0], "1-D"), (X.astype("S3"), "text"), (X + 1j, "complex")])
def test_what_is_not_a_table_of_numbers(values, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        sspca.fit(hdf5(values, tmp_path), 1)


def test_masked_integers_in_a_later_band(tmp_path):
    masked = np.ma.array((100 * X).astype(np.int16))
    masked[650, 3] = np.ma.masked
    values = sspca.Table(netcdf(masked, tmp_path)).values.within(4000)
    assert_array_equal(values[500:700], masked[500:].astype(float).filled(np.nan))


def test_a_band_of_many_chunks_is_read_in_strips(tmp_path, monkeypatch):
    array, asked = zarr(X, tmp_path), []
    original = type(array).__getitem__
    monkeypatch.setattr(stored, "_STRIP_BYTES", 1)
    monkeypatch.setattr(type(array), "__getitem__", lambda self, key: asked.append(key[1]) or original(self, key))
    assert_array_equal(sspca.Table(array).values.within(30_000)[10:200], X[10:200])
    assert asked == [slice(0, 7), slice(7, 14), slice(14, 20)]


def counted(values):
    """The values as a stored array, and a list of the rows that each read takes."""
    reads = []
    read = lambda rows: reads.append(rows.stop - rows.start) or values[rows]  # noqa: E731
    return stored.StoredArray(values.shape, values.dtype, read, values[0].nbytes), reads


@pytest.mark.parametrize(("standardize", "n_passes"), [(False, 2), (True, 3)])
@pytest.mark.slow
def test_passes_over_a_tall_array(standardize, n_passes):
    tall = sspca.spiked.sample(60_000, 100, 4, 3.0, rng=0)[0].astype(np.float32) + 5
    array, reads = counted(tall)
    result, peak = with_peak_bytes(lambda: sspca.fit(array, 4, standardize=standardize, memory_limit=15e6, n_threads=1))
    assert sum(reads) == n_passes * len(tall)
    assert peak < 15e6 < tall.nbytes
    assert_array_equal(result.component, sspca.fit(tall, 4, standardize=standardize).component)
    tall[59_000, result.support] = 3000
    assert sspca.fit(array, 4, standardize=standardize, memory_limit=15e6).notes[0].startswith("Row 59000")


@pytest.mark.parametrize(
    ("shape", "standardize", "search"),
    [
        ((3000, 600), False, {}),  # through all of Σ
        ((3000, 600), True, {}),
        ((300, 1500), False, {}),  # from the samples
        ((300, 1500), True, {"refine": False}),
        ((300, 1500), False, {"criterion": "avg", "refine": False}),  # from rows of Σ
        ((300, 1500), True, {"criterion": "avg", "refine": False}),
    ],
)
def test_smaller_blocks_change_no_bit(shape, standardize, search):
    values = sspca.spiked.sample(*shape, 9, 100.0, rng=0)[0] + 3
    array = counted(values)[0]
    options = {"covariance": False, "center": True, "standardize": standardize, "n_threads": 2, "memory_limit": 8e6}
    ours, plain = as_covariance(array, **options), as_covariance(values, **options)
    assert isinstance(ours.table.values, stored.StoredArray)
    assert_array_equal(ours.rows([5, 1]), plain.rows([5, 1]))
    assert_array_equal(ours.dense(), plain.dense())
    found = [sspca.fit(data, 9, standardize=standardize, memory_limit=8e6, **search) for data in (array, values)]
    assert_array_equal(found[0].component, found[1].component)


def test_the_bound_that_spares_a_pass_hides_no_later_note():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(40_000, 20))
    values[:, :3] += 3 * rng.normal(size=(40_000, 1))
    array, reads = counted(values)
    assert sspca.fit_components(array, [3, 2, 2], memory_limit=1e6, disjoint=True).results[0].notes == ()
    assert sum(reads) == 2 * len(values)
    values[70, 7:9] = 300
    assert [len(result.notes) for result in sspca.fit_components(array, [3, 2], memory_limit=1e6).results] == [0, 1]
