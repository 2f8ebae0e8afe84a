"""A set of named random variables and constants, and its map from standard normal space."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Array, Seed, generator
from reliability.display import Block, Displayable, Table
from reliability.errors import InputError, require_count, require_number
from reliability.names import suggestion
from reliability.variables.copulas import Copula
from reliability.variables.distributions import Distribution, as_distribution
from reliability.variables.nataf import normal_correlation
from reliability.variables.pairs import checked_copulas, pearson

MAX_VARIABLES = 2000
# For a copula's slopes by central differences, in standard deviations.
_STEP = 1e-5


class Variables(Displayable, Mapping[str, Distribution | float]):
    """Named random variables and constants, with their dependence.

    Arrays of points have shape (n, d), with one column for each of `names`, the random variables; constants
    take no column.

    Parameters
    ----------
    variables : dict
        By name: a `Distribution`, a frozen SciPy distribution, or a number.
    correlation : dict or array_like, shape (d, d), optional
        Pearson's, of the physical variables: ``{(name, name): value}``, or a matrix in the order of
        `names`.
    copula : dict, optional
        Pairs that are joined in other ways, as ``{(name, name): rsm.FrankCopula(theta=10)}``.

    References
    ----------
    Liu and Der Kiureghian (1986), for the Nataf transform.

    Examples
    --------
    >>> import rsm
    >>> laws = {"R": rsm.Lognormal(median=300, log_std=0.1), "S": rsm.Normal(mean=150, std=25), "k": 1.1}
    >>> x = rsm.Variables(laws, correlation={("R", "S"): 0.2})
    >>> x.names, x.from_normal([0, 0]).round(6).tolist(), x.sample(5, rng=0)["R"].shape
    (('R', 'S'), [300.0, 150.0], (5,))
    """

    def __init__(
        self,
        variables: Mapping[str, Any],
        *,
        correlation: Mapping[tuple[str, str], float] | ArrayLike | None = None,
        copula: Mapping[tuple[str, str], Copula] | None = None,
    ) -> None:
        if not isinstance(variables, Mapping):
            raise InputError("Variables takes a dict from names to distributions or numbers.")
        if len(variables) > MAX_VARIABLES:
            raise InputError(f"{len(variables):,} variables are past the limit of {MAX_VARIABLES:,}.")
        if isinstance(variables, Variables) and correlation is None:
            correlation = variables.correlation
        if isinstance(variables, Variables) and copula is None:
            copula = variables.copula
        self._entries = {name: _entry(name, value) for name, value in variables.items()}
        self._marginals = {name: v for name, v in self._entries.items() if isinstance(v, Distribution)}
        if not self._marginals:
            raise InputError("At least one variable must be random.")
        self._pearson = _pearson_matrix(self._entries, self.names, correlation)
        self._normal_correlation = np.eye(len(self.names))
        #: z = mixing @ u, or None if z = u. Under a copula it only shows which u each z depends on: the
        #: exact maps are `_correlated`, `_independent`, `_likeliest` and `_jacobian`.
        self._mixing: Array | None = None
        if self.correlation:
            self._normal_correlation = normal_correlation(self._marginals, self._pearson)
            # The symmetric root, unlike Cholesky's, does not depend on the variables' order.
            values, vectors = np.linalg.eigh(self._normal_correlation)
            self._mixing = (vectors * np.sqrt(values)) @ vectors.T
        self._linear = self._mixing
        correlated = {name for pair in self.correlation for name in pair}
        self._copula = checked_copulas({} if copula is None else copula, self._entries, correlated)
        # Rosenblatt's transform takes a pair in the order of its names, so that no listing changes an answer.
        self._pairs = [
            (self.names.index(min(pair)), self.names.index(max(pair)), c) for pair, c in self._copula.items()
        ]
        if self._pairs:
            self._mixing = np.eye(len(self.names)) if self._linear is None else self._linear.copy()
            for i, j, joined in self._pairs:
                # Student's copula binds a pair even where tau is 0.
                angle = math.pi / 2 * (joined.tau or _STEP)
                self._mixing[j, [i, j]] = math.sin(angle), math.cos(angle)

    @property
    def names(self) -> tuple[str, ...]:
        """The random variables' names, in the order of array columns."""
        return tuple(self._marginals)

    @property
    def random(self) -> dict[str, Distribution]:
        """The entries that have a distribution."""
        return dict(self._marginals)

    @property
    def constants(self) -> dict[str, float]:
        """The entries that are plain numbers."""
        return {name: value for name, value in self._entries.items() if isinstance(value, float)}

    @property
    def correlation(self) -> dict[tuple[str, str], float]:
        """The pairs whose Pearson correlation is not zero."""
        names, pairs = self.names, np.argwhere(np.triu(self._pearson, 1))
        return {(names[i], names[j]): float(self._pearson[i, j]) for i, j in pairs}

    @property
    def copula(self) -> dict[tuple[str, str], Copula]:
        """The pairs that a copula joins."""
        return dict(self._copula)

    def from_normal(self, u: ArrayLike) -> Array:
        """Physical values for independent standard normal points; shape (n, d) or (d,)."""
        points = self._as_points(u)
        return np.stack(list(self._random_columns(np.atleast_2d(points)).values()), -1).reshape(points.shape)

    def to_normal(self, x: ArrayLike) -> Array:
        """The inverse of `from_normal`."""
        points = self._as_points(x)
        z = np.stack([m.to_normal(points[..., i]) for i, m in enumerate(self._marginals.values())], -1)
        return self._independent(z)

    def sample(self, size: int, *, rng: Seed = None) -> dict[str, Array]:
        """Random draws by name, each of shape (size,), constants included."""
        return self._columns(generator(rng).standard_normal((require_count("size", size), len(self.names))))

    def replace(self, changes: Mapping[str, Any]) -> Variables:
        """A copy with some entries replaced or added. Dependence among random variables is kept."""
        entries = {**self._entries, **changes}
        return self._rebuilt(entries)

    def _subset(self, names: Iterable[str]) -> Variables:
        """The joint distribution of these entries alone, in this order."""
        return self._rebuilt({name: self._entries[name] for name in names})

    def _rebuilt(self, entries: Mapping[str, Any]) -> Variables:
        random = {name for name, value in entries.items() if not isinstance(value, Real)}
        return Variables(
            entries,
            correlation={pair: r for pair, r in self.correlation.items() if set(pair) <= random},
            copula={pair: c for pair, c in self._copula.items() if set(pair) <= random},
        )

    def _implied_correlation(self) -> dict[tuple[str, str], float]:
        """Pearson's correlations, with those that follow from the copulas."""
        laws = self._marginals
        return self.correlation | {(a, b): pearson(c, laws[a], laws[b]) for (a, b), c in self._copula.items()}

    def _correlated(self, u: Array) -> Array:
        """Each variable's own standard normal value, shape (n, d)."""
        z = u if self._linear is None else (self._linear @ u.T).T
        if self._pairs:
            z = np.array(z, dtype=float)
            for i, j, copula in self._pairs:
                z[..., j] = copula._second(u[..., i], u[..., j])
        return z

    def _independent(self, z: Array) -> Array:
        """The inverse of `_correlated`."""
        u = z.copy() if self._linear is None else np.linalg.solve(self._linear, z.T).T
        for i, j, copula in self._pairs:
            u[..., j] = copula._independent(z[..., i], z[..., j])
        return u

    def _jacobian(self, u: Array) -> Array | None:
        """dz/du at one point, shape (d, d); None for the identity."""
        if not self._pairs:
            return self._linear
        jacobian = np.eye(len(u)) if self._linear is None else self._linear.copy()
        for i, j, copula in self._pairs:
            z = copula._second(u[i] + _STEP * np.array([1, -1, 0, 0]), u[j] + _STEP * np.array([0, 0, 1, -1]))
            jacobian[j, [i, j]] = (z[::2] - z[1::2]) / (2 * _STEP)
        return jacobian

    def _likeliest(self, names: Sequence[str], z: Array) -> Array:
        """Every variable's normal value, shape (n, d), given those of `names`: the others' medians."""
        given, correlation = [self.names.index(name) for name in names], self._normal_correlation
        every: Array = (correlation[:, given] @ np.linalg.solve(correlation[np.ix_(given, given)], z.T)).T
        for i, j, copula in self._pairs:
            if (i in given) != (j in given):
                known, other = (i, j) if i in given else (j, i)
                every[:, other] = copula._second(every[:, known], np.zeros(len(z)))
        return every

    def _random_columns(self, u: Array) -> dict[str, Array]:
        z = self._correlated(u)
        with np.errstate(all="ignore"):
            return {name: m._from_normal(z[:, i]) for i, (name, m) in enumerate(self._marginals.items())}

    def _columns(self, u: Array) -> dict[str, Array]:
        """Physical values by name for points of shape (n, d), constants included."""
        return self._random_columns(u) | {name: np.full(len(u), c) for name, c in self.constants.items()}

    def _as_points(self, points: ArrayLike) -> Array:
        array = np.asarray(points, dtype=float)
        if array.ndim not in (1, 2) or array.shape[-1] != len(self.names):
            raise InputError(
                f"Points need one column for each of {', '.join(self.names)}; got {array.shape}."
            )
        return array

    def __getitem__(self, name: str) -> Distribution | float:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def _blocks(self) -> list[Block]:
        header = ("name", "distribution", "mean", "std", "c.o.v.", "lower", "upper", "unit")
        rows = [_row(name, value) for name, value in self._entries.items()]
        filled = [i for i in range(len(header)) if any(row[i] is not None for row in rows)]
        blocks: list[Block] = [
            Table("Variables", [header[i] for i in filled], [[row[i] for i in filled] for row in rows])
        ]
        if self.correlation:
            pairs = [(*pair, value) for pair, value in self.correlation.items()]
            blocks.append(Table("Correlation", ("between", "and", "Pearson"), pairs))
        if self._copula:
            joined = [(*pair, f"{c.family}, {c._parameters()}", c.tau) for pair, c in self._copula.items()]
            blocks.append(Table("Copulas", ("between", "and", "copula", "Kendall's tau"), joined))
        return blocks


def as_variables(variables: Mapping[str, Any]) -> Variables:
    return variables if isinstance(variables, Variables) else Variables(variables)


def _entry(name: object, value: object) -> Distribution | float:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"A variable's name must be text, not {name!r}.")
    if isinstance(value, Real):
        return require_number(f"The constant {name}", value)
    try:
        return as_distribution(value)
    except InputError as error:
        raise InputError(f"Variable {name}: {error}") from None


def _row(name: str, value: Distribution | float) -> tuple[object, ...]:
    if not isinstance(value, Distribution):
        return (name, "constant", value, None, None, None, None, None)
    family = repr(value) if value.family == "scipy" else value.family
    given = {"lower": value.lower, "upper": value.upper} if family == "uniform" else value._given_bounds()
    cov = value.cov if value.mean else None
    return (name, family, value.mean, value.std, cov, given.get("lower"), given.get("upper"), value.unit)


def _pearson_matrix(entries: Mapping[str, object], names: tuple[str, ...], correlation: Any) -> Array:
    if correlation is not None and not isinstance(correlation, Mapping):
        correlation = _pairs_of_matrix(names, correlation)
    matrix = np.eye(len(names))
    position = {name: index for index, name in enumerate(names)}
    for pair, given in (correlation or {}).items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise InputError(f"A correlation's key must be a pair of two different names, not {pair!r}.")
        for name in pair:
            if name in entries and name not in position:
                raise InputError(f"{name} is a constant and cannot be correlated.")
            if name not in position:
                raise InputError(
                    f"The correlation names {name!r}, which is no variable. {suggestion(str(name), names)}"
                )
        label = f"The correlation of {pair[0]} and {pair[1]}"
        value = require_number(label, given)
        if not -1 < value < 1:
            raise InputError(
                f"{label} must lie strictly between -1 and 1, not {value:g}. "
                "For perfect correlation, use one variable in both places."
            )
        if correlation.get(pair[::-1], value) != value:
            raise InputError(f"{label} is given twice, with different values.")
        matrix[position[pair[0]], position[pair[1]]] = matrix[position[pair[1]], position[pair[0]]] = value
    return matrix


def _pairs_of_matrix(names: tuple[str, ...], given: Any) -> dict[tuple[str, str], float]:
    size = len(names)
    wanted = f"A correlation matrix must be symmetric, {size} by {size}, with ones on its diagonal."
    try:
        # A labelled matrix (a DataFrame) is read by its labels, whatever their order.
        labelled = set(getattr(given, "columns", ())) >= set(names)
        matrix = np.asarray(given.loc[list(names), list(names)] if labelled else given, dtype=float)
    except (KeyError, TypeError, ValueError):
        raise InputError(wanted) from None
    if (
        matrix.shape != (size, size)
        or not np.allclose(matrix, matrix.T)
        or not np.allclose(matrix.diagonal(), 1)
    ):
        raise InputError(wanted)
    return {(names[i], names[j]): float(matrix[i, j]) for i, j in np.argwhere(np.triu(matrix, 1))}
