"""The spectral bound, for large k: the dual of the relaxation of d'Aspremont, Bach and El Ghaoui (2008).

With Σ = AAᵀ, ρ > 0 and matrices Y_j ⪰ 0 with Y_j ⪰ a_j a_jᵀ − ρI, no k variables exceed kρ + λmax(Σ_j Y_j).
A variable is heavy if its vector has |a_j|² > ρ. Then Y_j here is c_j c_jᵀ, and for the light ones it is zero. How the
directions of the c_j are found matters only to how tight the bound is.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from sspca import native
from sspca.system.blocks import Floats, Indices, row_blocks

_EPSILON = 2.0**-52
_MOST_ROUNDS = 60
_FIXING_ROUNDS = 20  # of a bound without one variable
_RANK = 32  # of X, where the dimension is much larger
_LEAST_WEIGHT = 1e-9


class Factor(NamedTuple):
    """On any k of the variables, scale Σ differs from the products of their vectors by at most `error` in norm."""

    vectors: np.ndarray
    places: np.ndarray | None  # of the variables among the vectors, if these are more
    scale: float
    error: float
    is_exact: bool

    def rows(self, which: Indices | slice) -> Floats:
        return self.vectors[which if self.places is None else self.places[which]].astype(np.float64)

    def blocks(self) -> list[slice]:
        return row_blocks(len(self.vectors if self.places is None else self.places), self.vectors.shape[1], 2**19)


class _Guess(NamedTuple):
    """ρ, and the relaxation's matrix X = basis diag(weights) basisᵀ, from which the Y_j follow."""

    rho: float
    weights: Floats
    basis: Floats


class _Certificate(NamedTuple):
    """A bound, with the ρ and the sum of matrices that show it."""

    bound: float
    rho: float
    total: Floats  # Σ_j Y_j over the free variables, plus a aᵀ for each that is fixed
    n_free: int  # how many variables are still to choose
    top: Floats  # about the total's top eigenvector


class SpectralBound:
    """All values are in the factor's scale. A variable in `is_fixed` is in every support that reaches the goal.

    A fixed variable needs no Y_j of rank one: a aᵀ − ρI itself will do, which is smaller in every other direction.
    A copy of the vectors takes at most `most_bytes`. Look at `work`, and run `prepare` before anything else.
    """

    def __init__(self, factor: Factor, k: int, rho: float, is_fixed: np.ndarray, most_bytes: int) -> None:
        self._k, self._least_rho, self.is_fixed = k, 0.8 * rho, is_fixed.copy()
        self._slack = 1 + 4 * (factor.vectors.shape[1] + 4) * _EPSILON
        # Each is no less than |a_j|², whatever the rounding.
        self._squares = np.concatenate([(factor.rows(some) ** 2).sum(axis=1) for some in factor.blocks()]) * self._slack
        heavy = np.flatnonzero((self._squares > self._least_rho) | is_fixed)
        n, n_heavy = factor.vectors.shape[1], len(heavy)
        self._uses_span = n_heavy < 0.8 * n and 8 * (n_heavy + 1) * (len(is_fixed) + 4 * n) <= most_bytes
        self._factor, self._dimension = factor, n_heavy + 1 if self._uses_span else n
        self.work = max(n_heavy, self._dimension, n // 4) * self._dimension**2  # of the longest step
        self._heavy, self.is_kept = heavy, np.ones(len(is_fixed), bool)
        self._guess = _Guess(rho, np.empty(0), np.empty(0))
        self._best: _Certificate | None = None

    @property
    def bound(self) -> float:
        return np.inf if self._best is None else self._best.bound

    @property
    def has_narrowed(self) -> bool:
        """If so, the bound is only for supports that reach the goal."""
        return bool(self.is_fixed.any() or not self.is_kept.all())

    def prepare(self) -> Iterator[None]:
        if self._uses_span:
            self._factor = yield from _in_span(self._factor, self._heavy, self._k)
        self._guess = self._first_guess()
        yield None

    def rounds(self, goal: float, to_beat: float) -> Iterator[float]:
        """Yield ever lower bounds, until they reach the goal, level off, or clearly cannot get below `to_beat`."""
        bounds = [np.inf] * 5  # Progress is measured over five rounds.
        for number in range(_MOST_ROUNDS):
            certificate, lower, self._guess = self._round(self._guess, None, moves_rho=number >= 2)
            if certificate.bound < self.bound:
                self._best = certificate
            bounds.append(self.bound)
            yield self.bound
            is_level = bounds[-6] - self.bound < 0.05 * (self.bound - goal)
            if self.bound <= goal or is_level or (number >= 3 and lower > to_beat + 0.5 * (to_beat - goal)):
                return

    def fix(self, variable: int, goal: float) -> Iterator[None]:
        """Fix the variable, if it can be shown that no support without it reaches the goal."""
        guess = self._guess
        for _ in range(_FIXING_ROUNDS * bool(self.is_kept[variable] and self._squares[variable] > self._least_rho)):
            certificate, lower, guess = self._round(guess, variable, moves_rho=False)
            yield None
            if certificate.bound < goal:
                self.is_fixed[variable] = True
            if self.is_fixed[variable] or lower > goal:
                return

    def fix_at_once(self, variables: Indices, goal: float) -> int:
        """Fix each variable without whose Y_j the present bound falls below the goal. Returns how many."""
        rho = self._guess.rho
        free = variables[(self.is_kept & ~self.is_fixed)[variables] & (self._squares[variables] > rho)]
        if not len(free):
            return 0
        # The very c_j that went into the total must come out of it: in another batch they could round otherwise.
        factors = self._factors(free, self._guess)[0]
        certificate = self._certificate(self._total(self._guess, free)[0] + factors.T @ factors, rho)
        rounding = 4 * self._rounding(certificate.total, max(certificate.bound, goal))
        room = goal - self._factor.error - certificate.n_free * rho - rounding
        # room I − total = M − v vᵀ. If M is positive definite, so is M − v vᵀ + c cᵀ exactly when `left` is under 1.
        v = certificate.top * np.sqrt(2 * max(certificate.bound - goal, 0.0) + rho)
        root = self._root(room, certificate.total - np.outer(v, v))
        if root is None:
            return 0
        solved = solve_triangular(root, np.column_stack([v, factors.T]), lower=True)
        own, others = solved[:, 0], solved[:, 1:]
        left = own @ own - (own @ others) ** 2 / (1 + (others**2).sum(axis=0))
        is_needed = left < 1 - 1e-8 * (1 + own @ own)
        self.is_fixed[free[is_needed]] = True
        return int(is_needed.sum())

    def _first_guess(self) -> _Guess:
        """Equal weights on the heavy variables' leading principal directions."""
        scatter = np.zeros((self._dimension, self._dimension))
        for some in row_blocks(len(self._heavy), self._dimension, 2**19):
            vectors = self._factor.rows(self._heavy[some])
            scatter += vectors.T @ vectors
        rank = self._dimension if self._dimension <= 2 * _RANK else _RANK
        basis = np.linalg.eigh(scatter)[1][:, : -rank - 1 : -1]
        return self._guess._replace(weights=np.full(rank, 1 / rank), basis=basis.copy())

    def _root(self, room: float, matrix: Floats) -> Floats | None:
        """The Cholesky factor of room I − matrix, if there is one."""
        shifted = -matrix
        shifted.flat[:: self._dimension + 1] += room
        try:
            return cholesky(shifted.T, lower=True, overwrite_a=True, check_finite=False)
        except LinAlgError:
            return None

    def discard(self, goal: float) -> Iterator[float]:
        """Take out of `is_kept` the variables that are in no support that reaches the goal. Yields the bound.

        With m to choose, one that holds j is at most (m − 1)ρ + λmax(total + a_j a_jᵀ). That is below the goal if
        M = (goal − (m − 1)ρ)I − total is positive definite, and a_jᵀ M⁻¹ a_j < 1.
        """
        assert self._best is not None
        bound, rho, total, n_free, _ = self._best
        room = goal - self._factor.error - (n_free - 1) * rho - 4 * self._rounding(total, bound)
        if (root := self._root(room, total)) is None:
            return
        kept = np.flatnonzero(self.is_kept & ~self.is_fixed)
        for some in row_blocks(len(kept), self._dimension, 2**19):
            if some.start:
                yield bound
            solved = solve_triangular(root, self._factor.rows(kept[some]).T, lower=True, check_finite=False)
            self.is_kept[kept[some]] = ~((solved**2).sum(axis=0) < 1 - 1e-9)

    def _round(self, guess: _Guess, without: int | None, moves_rho: bool) -> tuple[_Certificate, float, _Guess]:
        """The guess's certificate, a value that the relaxation reaches at its ρ, and a better guess."""
        rho, weights, basis = guess
        total, lower, count = self._total(guess, without)
        certificate = self._certificate(total, rho)
        # A power step on X, and a step of ρ towards the right number of variables.
        image = total @ (basis * np.sqrt(weights))
        if len(weights) < self._dimension:  # The direction that sets the bound may lie outside the basis.
            image[:, -1] += 1e-2 * (total @ certificate.top)
        basis, sizes, _ = np.linalg.svd(image, full_matrices=False)
        weights = np.maximum(sizes**2 / (sizes @ sizes or 1.0), _LEAST_WEIGHT)
        step = float(np.clip(count / self._k, 0.5, 2.0)) ** 0.35 if moves_rho else 1.0
        better = _Guess(max(rho * step, self._least_rho), weights / weights.sum(), basis)
        return certificate, lower, better

    def _total(self, guess: _Guess, without: Indices | int | None) -> tuple[Floats, float, float]:
        """A certificate's total, the relaxation's value, and how many variables that takes in effect."""
        is_heavy = (self._squares > guess.rho) & self.is_kept & ~self.is_fixed
        if without is not None:
            is_heavy[without] = False
        heavy, fixed = np.flatnonzero(is_heavy), self._factor.rows(np.flatnonzero(self.is_fixed))
        total, count = fixed.T @ fixed, float(len(fixed))
        lower = (self._k - len(fixed)) * guess.rho + float(((fixed @ guess.basis) ** 2 @ guess.weights).sum())
        for some in row_blocks(len(heavy), self._dimension, 2**18):
            factors, values, counts = self._factors(heavy[some], guess)
            total += factors.T @ factors
            lower, count = lower + values, count + counts
        return total, lower, count

    def _certificate(self, total: Floats, rho: float) -> _Certificate:
        (largest, top), n_free = self._top(total), self._k - int(self.is_fixed.sum())
        bound = n_free * rho + largest + self._rounding(total, largest) + self._factor.error
        return _Certificate(bound, rho, total, n_free, top)

    def _factors(self, variables: Indices, guess: _Guess) -> tuple[Floats, float, float]:
        """Their c_j, their part of the relaxation's value, and how many of them it takes in effect."""
        vectors = self._factor.rows(variables)
        inside = vectors @ guess.basis
        # The rest of each vector counts as one more coordinate, of the least weight.
        rest = np.sqrt(np.maximum(self._squares[variables] - np.einsum("ij,ij->i", inside, inside), 1e-300))
        turned = np.column_stack([inside, rest])
        value, count = native.relax(turned, np.append(guess.weights, _LEAST_WEIGHT), guess.rho)
        share = (turned[:, -1] / rest)[:, None]
        directions = (turned[:, :-1] - share * inside) @ guess.basis.T
        directions += share * vectors
        return self._least_multiples(directions, vectors, self._squares[variables], guess.rho), value, count

    def _top(self, total: Floats) -> tuple[float, Floats]:
        """No less than λmax, but for rounding, and about its eigenvector. Lanczos proposes, and Cholesky confirms."""
        vector = native.lanczos_vector(total / (total.diagonal().max() or 1.0), 1e-6)
        value = float(vector @ total @ vector) * (1 + 1e-9)
        return native.top_eigenpair(total) if self._root(value, total) is None else (value, vector)

    def _least_multiples(self, directions: Floats, vectors: Floats, squares: Floats, rho: float) -> Floats:
        """For a unit c, γ c cᵀ ⪰ a aᵀ − ρI if γ ((c · a)² − e) ≥ ρ e > 0, where e = |a|² − ρ. So does a aᵀ itself."""
        lengths = np.maximum(np.einsum("ij,ij->i", directions, directions), 1e-200)
        excess = squares - rho
        room = np.einsum("ij,ij->i", directions, vectors) ** 2 / lengths - excess - 2 * (self._slack - 1) * squares
        is_safe = room > 1e-7 * squares
        directions *= (np.sqrt(rho * excess / np.where(is_safe, room, 1.0) / lengths) * self._slack)[:, None]
        directions[~is_safe] = vectors[~is_safe]
        return directions

    def _rounding(self, total: Floats, size: float) -> float:
        """Of the sum over the variables, and of LAPACK on it."""
        n_terms = len(self._squares) + 8
        return n_terms * _EPSILON * float(total.trace()) + native.rounding_margin(self._dimension, size, 0.0)


def _in_span(factor: Factor, heavy: Indices, k: int) -> Generator[None, None, Factor]:
    """Return the same in the heavy variables' span, with the length of the rest as one more coordinate.

    That changes products among light variables, of which the bound needs only the lengths.
    """
    basis = np.linalg.qr(factor.rows(heavy).T)[0]
    blocks = factor.blocks()
    shorter = np.empty((blocks[-1].stop, len(heavy) + 1))
    for some in blocks:
        yield None
        shorter[some, :-1] = inside = (vectors := factor.rows(some)) @ basis
        shorter[some, -1] = np.linalg.norm(vectors - inside @ basis.T, axis=1)
    error = factor.error + 16 * k * len(basis) * _EPSILON
    return factor._replace(vectors=shorter, places=None, error=error)
