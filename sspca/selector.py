"""The scikit-learn feature selector."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sspca.api.principal import principal_variables
from sspca.input.sizes import require_room_to_convert

try:
    from sklearn.base import BaseEstimator
    from sklearn.feature_selection import SelectorMixin
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        'sspca.PrincipalVariableSelector needs scikit-learn 1.6 or later: pip install "sspca[sklearn]"'
    ) from error

__all__ = ["PrincipalVariableSelector"]

_USUAL_K = 10


class PrincipalVariableSelector(SelectorMixin, BaseEstimator):
    """Keep the k features from which least squares best predicts all the features.

    Parameters
    ----------
    k : int, optional
        How many features to keep. None is 10, or all if there are fewer.
    n_components : int, optional
        Predict this many leading principal components instead.
    standardize, missing, include, exclude, time_limit, memory_limit, n_threads, progress
        As in :func:`sspca.principal_variables`. `transform` leaves gaps as they are.

    Attributes
    ----------
    result_ : PrincipalVariables
        What each feature adds, and `reconstruct`, which predicts all the features from those that are kept.
    r_squared_ : float
        The share of the targets' variance that is predicted, in the training data.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of str
        Their names, if `X` had names that are all strings.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sspca import PrincipalVariableSelector
    >>> PrincipalVariableSelector(3, standardize=True).fit_transform(load_wine().data).shape
    (178, 3)
    """

    def __init__(
        self,
        k: int | None = None,
        *,
        n_components: int | None = None,
        standardize: bool = False,
        missing: str = "error",
        include: Any = None,
        exclude: Any = None,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        n_threads: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.k = k
        self.n_components = n_components
        self.standardize = standardize
        self.missing = missing
        self.include = include
        self.exclude = exclude
        self.time_limit = time_limit
        self.memory_limit = memory_limit
        self.n_threads = n_threads
        self.progress = progress

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, covariates: Any = None
    ) -> PrincipalVariableSelector:
        """Choose the features.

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
        require_room_to_convert(X)
        values = validate_data(self, X, accept_sparse=True, ensure_all_finite=False)
        options = self.get_params(deep=False) | {"sample_weight": sample_weight, "covariates": covariates}
        if self.k is None:
            options["k"] = min(_USUAL_K, self.n_features_in_)
        # A frame goes on as it is, for its names and its index. So does a mask, which marks gaps.
        has_more = hasattr(self, "feature_names_in_") or np.ma.isMaskedArray(X)
        self.result_ = principal_variables(X if has_more else values, **options)
        self.r_squared_ = self.result_.r_squared
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.result_.support)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "error"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "result_")  # A fit that failed has already set `n_features_in_`.
