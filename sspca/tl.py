"""Tools for AnnData, in the manner of `scanpy.tl`."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from sspca._result import Components
from sspca.api.components import fit_components
from sspca.api.demands import demands_on
from sspca.input import arguments
from sspca.input.containers import matrix_of
from sspca.input.frames import is_a
from sspca.input.sample_columns import described, sample_count
from sspca.input.stored import StoredArray
from sspca.input.table import Table
from sspca.input.text import listing

__all__ = ["sparse_pca"]


def sparse_pca(
    adata: Any,
    ks: Iterable[int],
    *,
    layer: str | None = None,
    mask_var: Any = None,
    key_added: str = "sspca",
    copy: bool = False,
    **options: Any,
) -> Any:
    """Find sparse components of the cells, and store them where `scanpy.tl.pca` stores its own.

    Parameters
    ----------
    adata : AnnData
        In memory or backed.
    ks : iterable of int
        The number of genes in each component.
    layer : str, optional
        The layer to use instead of ``adata.X``.
    mask_var : str or array of bool, optional
        The genes to choose from: a mask, or the column of ``adata.var`` that holds one, such as "highly_variable".
        By default all of them, unlike in scanpy. Variance ratios are shares of the variance of these genes.
    key_added : str
        Names the three entries below, in the place of "sspca".
    copy : bool
        Write to a copy, held in memory, and return it.
    **options
        Any keyword of :func:`sspca.fit_components` but `covariance`. Positions and masks in `include` and `exclude`
        are those of ``adata.var``. `sample_weight` and `covariates` may name columns of ``adata.obs``.

    Returns
    -------
    AnnData or None
        The copy, if one was asked for. It or `adata` has gained:

        ``obsm["X_sspca"]``
            The scores, shape (n_obs, m).
        ``varm["sspca"]``
            The components in columns, shape (n_vars, m), zero outside `mask_var`.
        ``uns["sspca"]``
            ``variance`` (with divisor n − 1, as in scanpy), ``variance_ratio``, each component's ``status``,
            the ``params`` given, and any ``notes``, which are given as warnings too. `write_h5ad` can store it all.
    """
    if not is_a(adata, "anndata", "AnnData"):
        raise TypeError(f"adata must be an AnnData, not {type(adata).__name__}. For other data, use fit_components.")
    if not isinstance(key_added, str) or not key_added or "/" in key_added:
        raise ValueError(f"key_added must be a name without a slash, got {arguments.shown(key_added)}.")
    if options.get("covariance"):
        raise ValueError("sparse_pca scores cells, so it cannot go with covariance=True.")
    if not arguments.flag("copy", copy) and adata.isbacked and adata.is_view:
        raise ValueError("Nothing can be stored in a view of a backed AnnData. Pass copy=True, or use mask_var.")
    sizes, mask = arguments.support_sizes(ks), _mask(adata, mask_var)
    given = {name: options.pop(name, None) for name in ("sample_weight", "covariates")}
    table = described(adata, **given, table=_table(adata, layer, mask))
    found = fit_components(table, sizes, **options | _within_mask(adata, mask, len(sizes), options))
    scores = found.transform(table)
    components = np.zeros((adata.n_vars, len(found.results)))
    components[mask] = found.components.T

    if copy:
        adata = adata.to_memory(copy=True) if adata.isbacked else adata.copy()
    adata.obsm[f"X_{key_added}"] = scores
    adata.varm[key_added] = components
    chosen = {"layer": layer, "mask_var": mask_var if mask_var is None or isinstance(mask_var, str) else mask}
    adata.uns[key_added] = _summary(found, sample_count(table), {"ks": np.array(sizes), **chosen, **given, **options})
    for note in found.notes:
        warnings.warn(note, UserWarning, stacklevel=2)
    return adata if copy else None


def _mask(adata: Any, mask_var: Any) -> np.ndarray:
    if mask_var is None:
        return np.ones(adata.n_vars, dtype=bool)
    if isinstance(mask_var, str) and mask_var not in adata.var:
        columns = listing(list(adata.var), repr) or "none"
        raise ValueError(f"mask_var={mask_var!r} is not a column of adata.var, which has {columns}.")
    arguments.check_entries("mask_var", mask_var, max(adata.n_vars, arguments.MOST_LISTED))
    mask = np.array(adata.var[mask_var] if isinstance(mask_var, str) else mask_var)
    if mask.dtype != bool or mask.shape != (adata.n_vars,):
        raise ValueError(
            f"mask_var must hold True or False for each of the {adata.n_vars:,} variables, but it has shape "
            f"{mask.shape} and dtype {mask.dtype}."
        )
    if not mask.any():
        raise ValueError("mask_var is False for every variable.")
    return mask


def _within_mask(adata: Any, mask: np.ndarray, n_components: int, options: dict[str, Any]) -> dict[str, Any]:
    """`include` and `exclude`, as positions among the variables of the mask."""
    if options.get("include") is None and options.get("exclude") is None:
        return {}
    genes = Table(np.zeros((1, adata.n_vars)), adata.var_names)
    demands, places = demands_on(genes, options, n_components), np.cumsum(mask) - 1
    for gene in (gene for each in demands for gene in each.included if not mask[gene]):
        raise ValueError(f"include has {genes.column_label(gene)}, which mask_var leaves out.")
    return {
        "include": [places[list(each.included)] for each in demands],
        "exclude": [places[gene] for gene in demands[0].excluded if mask[gene]],
    }


def _table(adata: Any, layer: str | None, mask: np.ndarray) -> Table:
    if layer is not None and not (isinstance(layer, str) and layer in adata.layers):
        layers = listing(list(adata.layers), repr) or "none"
        raise ValueError(f"layer={arguments.shown(layer)} is not in adata.layers, which has {layers}.")
    values = Table(matrix_of(adata) if layer is None else adata.layers[layer]).values
    if not mask.all():
        keep = np.flatnonzero(mask)
        is_stored = isinstance(values, StoredArray)
        values = values.mapped(lambda rows, _: rows[:, keep], len(keep), values.dtype) if is_stored else values[:, keep]
    return Table(values, adata.var_names[mask], adata.obs_names)


def _summary(found: Components, n: float, parameters: dict[str, Any]) -> dict[str, Any]:
    """Only what `write_h5ad` can store, which a callback, a client or None is not."""
    storable = {
        name: np.array(value) if isinstance(value, list | tuple) else value
        for name, value in parameters.items()
        if _is_storable(value)
    }
    return {
        "params": storable,
        "variance": found.variance * (n / (n - 1)),
        "variance_ratio": np.array(found.variance_ratio),
        "status": np.array([result.status.value for result in found.results], dtype=object),
        **({"notes": np.array(found.notes, dtype=object)} if found.notes else {}),
    }


def _is_storable(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(np.isscalar, value))
    return np.isscalar(value) or isinstance(value, np.ndarray)
