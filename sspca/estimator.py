"""The scikit-learn transformer."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sspca.api.components import fit_components
from sspca.input import arguments, project
from sspca.input.containers import is_annotated, is_more_than_an_array
from sspca.input.frames import is_a
from sspca.input.gaps import MISSING
from sspca.input.projection import to_project, total_squares
from sspca.input.sample_columns import described, sample_count
from sspca.input.sizes import require_room, require_room_to_convert
from sspca.input.table import ColumnKeys, Table, as_table
from sspca.selection.component_sizes import component_sizes
from sspca.selection.cross_validation import KChoice

try:
    from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError as error:
    raise ImportError('sspca.SSPCA needs scikit-learn 1.6 or later: pip install "sspca[sklearn]"') from error

__all__ = ["SSPCA"]

_OWN_PARAMETERS = ("n_components", "k")  # The others go to `fit_components` as they are.


class SSPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Sparse principal components, each on a given number of features.

    The data are always centred; sparse input is centred implicitly.

    Parameters
    ----------
    n_components : int
        How many components to find.
    k : int, sequence of int or "auto", optional
        The number of features in every component, or in each. None is 10, or fewer if there are not enough to go
        round: at most p, or p // `n_components` with `disjoint`. "auto" gives every component the size that
        :func:`sspca.choose_k` finds for the first.
    kstar : int or "auto", optional
        The seed size. Larger seeds search harder: there are C(n_features, kstar) of them. By default it is 1 for the
        first component, and later ones start from what that search has learnt.
    standardize : bool
        Scale each feature to variance 1 first.
    missing : {"error", "mean", "pairwise"}
        As in :func:`sspca.fit`. Unless it is "error", `transform` counts a gap as its feature's mean in the fit.
    disjoint : bool
        Use no feature twice, which makes the components orthogonal.
    orthogonal : bool
        Choose orthogonal components together. They may share features.
    nonnegative : bool
        Allow no negative loading.
    include : list, optional
        For each component, the features that it must have (names, positions or a mask), or None.
    exclude : list of str or int, or boolean mask, optional
        Features that no component may have.
    criterion, greedy, refine, prove, tol, time_limit, memory_limit, n_threads, progress
        As in :func:`sspca.fit`. One `time_limit` covers all the components.

    Attributes
    ----------
    components_ : ndarray, shape (n_components, n_features)
        One unit vector in each row.
    support_ : list of ndarray of int
        Each component's features, ascending.
    k_ : int or list of int
        The number of features in every component, or in each if they differ.
    k_choice_ : KChoice or None
        With ``k="auto"``, the cross-validation behind `k_`.
    explained_variance_ : ndarray, shape (n_components,)
        The variance that each component adds to the earlier ones, with divisor n − 1 as in ``PCA``. With
        `orthogonal`, the variance of its scores. Whole weights count as repeats in n.
    explained_variance_ratio_ : ndarray, shape (n_components,)
        Its share of the total variance.
    mean_ : ndarray, shape (n_features,)
        What is subtracted from each feature.
    scale_ : ndarray of shape (n_features,), or None
        What each feature is then divided by, as in ``StandardScaler``. None without `standardize`.
    results_ : tuple of Result
        Each component's names, status and bound.
    n_components_ : int
        Less than `n_components` if the variance or the time ran out.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, if `X` had names that are all strings. The columns of a pandas or polars frame must then keep
        their order. Other labelled columns are matched.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sspca import SSPCA
    >>> SSPCA(k=5, standardize=True).fit(load_wine().data).support_[0].tolist()
    [5, 6, 7, 8, 11]
    """

    # For a model that was pickled before there were such parameters.
    missing = "error"
    orthogonal = nonnegative = False
    include: Any = None
    exclude: Any = None
    k_choice_: KChoice | None = None

    def __init__(
        self,
        n_components: int = 1,
        k: int | Sequence[int] | Literal["auto"] | None = None,
        *,
        kstar: int | Literal["auto"] | None = None,
        standardize: bool = False,
        missing: str = "error",
        disjoint: bool = False,
        orthogonal: bool = False,
        nonnegative: bool = False,
        include: Any = None,
        exclude: Any = None,
        criterion: str = "l1",
        greedy: str = "bulk",
        refine: bool = True,
        prove: bool = False,
        tol: float = 1e-6,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        n_threads: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.n_components = n_components
        self.k = k
        self.kstar = kstar
        self.standardize = standardize
        self.missing = missing
        self.disjoint = disjoint
        self.orthogonal = orthogonal
        self.nonnegative = nonnegative
        self.include = include
        self.exclude = exclude
        self.criterion = criterion
        self.greedy = greedy
        self.refine = refine
        self.prove = prove
        self.tol = tol
        self.time_limit = time_limit
        self.memory_limit = memory_limit
        self.n_threads = n_threads
        self.progress = progress

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, covariates: Any = None) -> SSPCA:
        """Find the components.

        Parameters
        ----------
        X : array, data frame or sparse matrix, shape (n_samples, n_features)
            Training data.
        y : ignored
        sample_weight, covariates : optional
            As in :func:`sspca.fit`.

        Returns
        -------
        self
        """
        X = described(self._validated(X, reset=True), sample_weight, covariates)
        options = {name: value for name, value in self.get_params(deep=False).items() if name not in _OWN_PARAMETERS}
        started = time.perf_counter()
        sizes, choice = component_sizes(X, self.n_components, self.k, options)
        if choice is not None and self.time_limit is not None:
            options["time_limit"] = max(0.0, self.time_limit - (time.perf_counter() - started))
        found = fit_components(X, sizes, **options)
        n = sample_count(X)
        self.k_choice_ = choice
        self.results_ = found.results
        self.n_components_ = len(found.results)
        self.components_ = np.array(found.components)
        self.support_ = [np.array(result.support) for result in found.results]
        self.explained_variance_ = found.variance * (n / (n - 1))
        self.explained_variance_ratio_ = np.array(found.variance_ratio)
        self.mean_ = np.array(found.mean)
        self.scale_ = None if found.scale is None else np.array(found.scale)
        return self

    def fit_transform(self, X: Any, y: Any = None, sample_weight: Any = None, covariates: Any = None) -> Any:
        """Find the components, and project the same samples on them.

        Parameters
        ----------
        X, y, sample_weight, covariates
            As in :meth:`fit`.

        Returns
        -------
        ndarray, shape (n_samples, n_components)
        """
        return self.fit(X, y, sample_weight, covariates).transform(X, covariates)

    def transform(self, X: Any, covariates: Any = None) -> NDArray[np.float64]:
        """Project samples on the components.

        Parameters
        ----------
        X : array, data frame or sparse matrix, shape (n_samples, n_features)
            Samples of all the features.
        covariates : vector, array or data frame, optional
            These samples' own, if the fit had any. Their effects, as fitted, are first subtracted from `X`.

        Returns
        -------
        ndarray, shape (n_samples, n_components)
            ``((X - mean_) / scale_) @ components_.T``.
        """
        check_is_fitted(self)
        return self._scores(to_project(self._validated(X, reset=False), covariates, self.results_[0]._adjustment))

    def inverse_transform(self, X: ArrayLike) -> NDArray[np.float64]:
        """Return the points in the span of the components that have these scores, in the original units.

        Parameters
        ----------
        X : array, shape (n_samples, n_components)
            Scores, as `transform` gives them.

        Returns
        -------
        ndarray, shape (n_samples, n_features)
            Features that no component uses get their mean. The effects of covariates are not put back.
        """
        check_is_fitted(self)
        require_room_to_convert(X)
        n = arguments.length_of(X) or 0
        require_room(8 * n * self.n_features_in_, f"An array of {n:,} points", "Pass fewer at a time.")
        scores = check_array(X, dtype=np.float64)
        if scores.shape[1] != self.n_components_:
            raise ValueError(f"X has {scores.shape[1]} columns, but there are {self.n_components_} components.")
        points = scores @ self._dual_basis()
        return self.mean_ + (points if self.scale_ is None else points * self.scale_)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None, covariates: Any = None) -> float:
        """Return the share of the variance of `X` that lies in the span of the components.

        Parameters
        ----------
        X : array, data frame or sparse matrix, shape (n_samples, n_features)
            Samples, usually held out. They are centred and scaled as the training data were.
        y : ignored
        sample_weight, covariates : optional
            These samples' own. With covariates, the share is of the variance that their fitted effects leave.

        Returns
        -------
        float
            From 0 to 1: the R² of ``inverse_transform(transform(X))``, about the training mean.
        """
        check_is_fitted(self)
        adjustment = self.results_[0]._adjustment
        X = to_project(self._validated(X, reset=False), covariates, adjustment, sample_weight)
        scores = self._scores(X) * (1.0 if X.weights is None else np.sqrt(X.weights)[:, None])
        dual = self._dual_basis()
        explained = float(((scores @ (dual @ dual.T)) * scores).sum())
        total = total_squares(X, self.mean_, self.scale_, self._column_keys(), adjustment)
        return min(explained / total, 1.0) if total else 1.0

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[np.object_]:
        """Return the names of the scores' columns: "sspca0", "sspca1" and so on.

        Parameters
        ----------
        input_features : array of str, optional
            Only checked against the features that `fit` saw.

        Returns
        -------
        ndarray of str, shape (n_components,)
        """
        check_is_fitted(self)
        arguments.check_entries("input_features", input_features, max(arguments.MOST_LISTED, self.n_features_in_))
        return super().get_feature_names_out(input_features)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "error"
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "components_")  # A fit that failed has already set `n_features_in_`.

    @property
    def k_(self) -> int | list[int]:
        sizes = [len(support) for support in self.support_]
        return sizes[0] if len(set(sizes)) == 1 else sizes

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def _validated(self, X: Any, reset: bool) -> Any:
        """scikit-learn's checks, but not its conversion where that would drop names or a mask, or load a file."""
        if not (isinstance(X, Table) or is_more_than_an_array(X)):
            require_room_to_convert(X)
            return validate_data(self, X, reset=reset, accept_sparse=True, ensure_all_finite=False)
        table = as_table(X)
        if table.names is None or _sklearn_sees_the_names(X):
            validate_data(self, table if table.names is None else X, reset=reset, skip_check_array=True)
        elif reset:  # scikit-learn does not see these names, or sees a saved index among them.
            self.n_features_in_, self.feature_names_in_ = table.shape[1], np.array(table.names, dtype=object)
        return X if is_annotated(X) else table  # Weights and covariates may name columns of its `obs`.

    def _scores(self, X: Any) -> NDArray[np.float64]:
        fills = self.mean_ if arguments.choice("missing", self.missing, MISSING) != "error" else None
        return project(
            X, self.components_, self.mean_, self.scale_, self._column_keys(), fills, self.results_[0]._adjustment
        )

    def _column_keys(self) -> ColumnKeys:
        return self.results_[0]._columns

    def _dual_basis(self) -> NDArray[np.float64]:
        """The rows that scores multiply to give a point. They are the components only if those are orthogonal."""
        used = self.components_.any(axis=0)
        dual = np.zeros_like(self.components_)
        dual[:, used] = np.linalg.pinv(self.components_[:, used]).T
        return dual


def _sklearn_sees_the_names(X: Any) -> bool:
    if not is_a(X, "polars", "DataFrame"):
        return is_a(X, "pandas", "DataFrame")
    # Older scikit-learn looks for a protocol that polars 2 has dropped.
    validate_data(probe := BaseEstimator(), X, skip_check_array=True)
    return hasattr(probe, "feature_names_in_")
