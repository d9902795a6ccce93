"""Read data frames: pandas's directly, for its index and its sparse columns, and all the others through narwhals."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from sspca.input.arrays import as_csr, check_shape, from_objects, not_real, unmasked
from sspca.input.spelling import say
from sspca.input.text import listing
from sspca.system.blocks import Floats

# The values, and what the columns and the rows are called, if anything.
Parts = tuple[Any, Sequence[Any] | None, Sequence[Any] | None]


def is_a(X: Any, library: str, *kinds: str) -> bool:
    """Whether `X` is of one of the library's types. Whoever holds one has imported the library, so we need not."""
    return any(isinstance(X, getattr(sys.modules.get(library), kind, ())) for kind in kinds)


def is_frame(X: Any) -> bool:
    """Whether `X` is a data frame, eager or lazy, of any library that narwhals knows."""
    if is_a(X, "pandas", "DataFrame") or is_a(X, "pyarrow", "Table", "RecordBatch") or _is_dask(X):
        return True
    return hasattr(type(X), "columns") and _narwhals().from_native(X, pass_through=True) is not X


def parts_of(frame: Any) -> Parts:
    """The numbers are NaN where missing, not copied where that is possible, and sparse if the columns are."""
    if is_a(frame, "pandas", "DataFrame"):
        check_shape(frame.shape)
        return _pandas_values(frame), frame.columns, frame.index
    if is_a(frame, "pyarrow", "Table", "RecordBatch"):
        return _arrow_parts(sys.modules["pyarrow"].table(frame))
    if _is_dask(frame):
        return parts_of(frame.compute())
    wrapped = _narwhals().from_native(frame)
    if isinstance(wrapped, _narwhals().LazyFrame):
        return parts_of(wrapped.collect().to_native())
    return _narwhals_values(wrapped, wrapped.columns), wrapped.columns, None


def columns_of(frame: Any) -> list[Any]:
    """Those of a frame that is not pandas's, each with a `name`, a `dtype` and `to_list`."""
    wrapped = _narwhals().from_native(frame.compute() if _is_dask(frame) else frame)
    return list((wrapped.collect() if isinstance(wrapped, _narwhals().LazyFrame) else wrapped).iter_columns())


def _is_dask(X: Any) -> bool:
    return is_a(X, "dask.dataframe", "DataFrame")  # narwhals leaves Dask to a package of its own.


def _narwhals() -> Any:
    import narwhals.stable.v2  # Arrays and pandas need not pay for it.

    return narwhals.stable.v2


def _pandas_values(frame: Any) -> Any:
    dtypes = list(frame.dtypes)
    if len(set(dtypes)) == 1 and isinstance(dtypes[0], np.dtype) and dtypes[0].kind in "biuf":
        return unmasked(frame.to_numpy())
    if all(_is_sparse_over_zeros(dtype) for dtype in set(dtypes)):
        return as_csr(frame.sparse.to_coo().tocsr())
    _refuse_fill_of_nan(frame, dtypes)
    return _by_columns(frame.shape, frame.items(), _pandas_column)


def _is_sparse_over_zeros(dtype: Any) -> bool:
    fill = getattr(dtype, "fill_value", None)
    return dtype.kind in "biuf" and isinstance(fill, numbers.Real) and fill == 0


def _refuse_fill_of_nan(frame: Any, dtypes: list[Any]) -> None:
    """pandas 3 fills a sparse matrix's zeros with NaN, so whether these are gaps is for the user to say."""
    for j, dtype in enumerate(dtypes):
        if is_a(dtype, "pandas", "SparseDtype") and sys.modules["pandas"].isna(dtype.fill_value):
            column = frame.iloc[:, j]
            if column.sparse.npoints < len(column):
                raise ValueError(
                    f"{say().data(True)} has sparse columns whose fill value is NaN, the first being "
                    f"{str(column.name)!r}, so every entry that is not stored is missing. If those are zeros, pass "
                    "frame.fillna(0). If they are gaps, make the columns dense, and pass "
                    f"{say().setting('missing', 'mean')}."
                )


def _pandas_column(column: Any) -> Floats:
    dtype = column.dtype
    if dtype.name == "category" or dtype.name.startswith("dictionary"):
        raise ValueError("categories")
    if dtype.kind in "mM":
        raise ValueError("dates or durations")
    if dtype == np.int32:
        return unmasked(column.to_numpy())
    if dtype.kind in "biuf":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    return from_objects(column.to_numpy(dtype=object))


def _arrow_parts(table: Any) -> Parts:
    """pandas saves its index among the columns, and says so in the schema."""
    saved = (table.schema.pandas_metadata or {}).get("index_columns", [])
    index = [name for name in saved if name in table.column_names]
    levels = [table[name].to_pylist() for name in index]
    labels = levels[0] if len(levels) == 1 else list(zip(*levels, strict=True)) or None
    table = table.drop_columns(index)
    numbered = table.rename_columns(list(map(str, range(table.num_columns))))  # narwhals takes no name twice.
    return _narwhals_values(_narwhals().from_native(numbered), table.column_names), table.column_names, labels


def _narwhals_values(frame: Any, names: Sequence[str]) -> np.ndarray:
    nw = _narwhals()
    check_shape(frame.shape)
    if set(frame.schema.dtypes()) in ({nw.Float32()}, {nw.Float64()}):
        return frame.to_numpy()
    return _by_columns(frame.shape, zip(names, frame.iter_columns(), strict=True), _narwhals_column)


def _narwhals_column(column: Any) -> np.ndarray:
    nw, dtype = _narwhals(), column.dtype
    if dtype in (nw.Categorical, nw.Enum):
        raise ValueError("categories")
    if dtype.is_temporal():
        raise ValueError("dates or durations")
    if dtype in (nw.Boolean, nw.Decimal, nw.Int128, nw.UInt128):
        return column.cast(nw.Float64).to_numpy()
    return column.to_numpy() if dtype.is_numeric() else from_objects(column.to_list())


def _by_columns(shape: tuple[int, int], columns: Iterable[tuple[Any, Any]], as_numbers: Any) -> Floats:
    """Convert each named column. Those for which `as_numbers` raises a ValueError are refused together."""
    values = np.empty(shape, order="F")
    faults = []
    for j, (label, column) in enumerate(columns):
        try:
            values[:, j] = as_numbers(column)
        except ValueError as error:
            faults.append(f"{str(label)!r} ({error})")
    if faults:
        which = "this column does" if len(faults) == 1 else "these columns do"
        raise not_real(f"{which} not: {listing(faults)}. Drop or encode them.")
    return values
