"""The few operations on the raw samples that dense, sparse and stored data each carry out in their own way."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from sspca.input.vectors import Vectors
from sspca.system.blocks import Floats, Indices


class Storage(ABC):
    """Sums over Y, which is the n × p data less `shift`, and times `factors` if the caller has set them.

    A storage that is asked to centre subtracts the means, unless that would fill in the zeros of sparse data. It then
    leaves the rest, and the scaling too, to the caller. No bit of a result depends on the threads or the memory limit.
    """

    n: int
    p: int
    shift: Floats
    squares: Floats  # of each column less its shift, summed
    varies: np.ndarray  # whether a column differs from its shift anywhere, which squares that underflow do not show
    means_left: Floats | None = None  # the means of Y, if centring is left to the caller
    factors: Floats | None = None
    largest_squares: Floats | None = None  # of each column less its shift, if known without another pass

    @abstractmethod
    def products(self, rows: Indices, columns: Indices, out: Floats) -> None:
        """Write these entries of YᵀY / n. The bits of each depend on its own two columns alone.

        If `rows` and `columns` are one array, symmetry may save half of the work.
        """

    @abstractmethod
    def rough_products(self, supports: Indices) -> Floats:
        """The same within each row of an (m, k) array, as (m, k, k), right only to rounding."""

    @abstractmethod
    def scores(self, variables: Indices, weights: Floats) -> Iterator[Floats]:
        """These columns of Y times a matrix of weights, a block of samples at a time, right only to rounding."""

    @abstractmethod
    def image(self, support: Indices, weights: Floats) -> Floats:
        """Yᵀ Y v / n, in one pass, for the v that has these weights on this support."""

    @abstractmethod
    def parts(self, directions: Floats) -> Floats:
        """Dᵀ Y, in one pass, for a C-contiguous D with a row for each sample. It comes before any `factors`."""

    @abstractmethod
    def vectors(self, root: float, weights: Floats, in_memory: bool) -> Vectors:
        """Each column less its shift and times its weight, in float32."""

    @abstractmethod
    def working_bytes(self, n_variables: int | None = None) -> int:
        """The bytes that `products` needs besides its output, for any rows, or else among so many variables."""
