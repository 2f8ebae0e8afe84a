"""A set of named random variables and constants, and its map from standard normal space."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Array, Seed, generator
from reliability.display import Block, Displayable, Table
from reliability.errors import InputError, require_count, require_number
from reliability.names import suggestion
from reliability.variables.distributions import Distribution, as_distribution
from reliability.variables.nataf import normal_correlation

MAX_VARIABLES = 2000


class Variables(Displayable, Mapping[str, Distribution | float]):
    """Named inputs: distributions, frozen SciPy distributions, or plain numbers for constants.

    `correlation` holds Pearson correlations of the physical variables, as `{(name, name): value}` or as a
    matrix in the order of the random variables. Arrays of points have shape (n, d), with one column
    for each of `names`, the random variables; constants take no column.
    """

    def __init__(
        self,
        variables: Mapping[str, Any],
        *,
        correlation: Mapping[tuple[str, str], float] | ArrayLike | None = None,
    ) -> None:
        if not isinstance(variables, Mapping):
            raise InputError("Variables takes a dict from names to distributions or numbers.")
        if len(variables) > MAX_VARIABLES:
            raise InputError(f"{len(variables):,} variables are past the limit of {MAX_VARIABLES:,}.")
        if isinstance(variables, Variables) and correlation is None:
            correlation = variables.correlation
        self._entries = {name: _entry(name, value) for name, value in variables.items()}
        self._marginals = {name: v for name, v in self._entries.items() if isinstance(v, Distribution)}
        if not self._marginals:
            raise InputError("At least one variable must be random.")
        self._pearson = _pearson_matrix(self._entries, self.names, correlation)
        self._normal_correlation = np.eye(len(self.names))
        self._mixing: Array | None = None
        if self.correlation:
            self._normal_correlation = normal_correlation(self._marginals, self._pearson)
            # The symmetric root, unlike Cholesky's, does not depend on the variables' order.
            values, vectors = np.linalg.eigh(self._normal_correlation)
            self._mixing = (vectors * np.sqrt(values)) @ vectors.T

    @property
    def names(self) -> tuple[str, ...]:
        """The random variables' names, in the order of array columns."""
        return tuple(self._marginals)

    @property
    def random(self) -> dict[str, Distribution]:
        return dict(self._marginals)

    @property
    def constants(self) -> dict[str, float]:
        return {name: value for name, value in self._entries.items() if isinstance(value, float)}

    @property
    def correlation(self) -> dict[tuple[str, str], float]:
        """The pairs whose Pearson correlation is not zero."""
        names, pairs = self.names, np.argwhere(np.triu(self._pearson, 1))
        return {(names[i], names[j]): float(self._pearson[i, j]) for i, j in pairs}

    def from_normal(self, u: ArrayLike) -> Array:
        """Physical values for independent standard normal points; shape (n, d) or (d,)."""
        points = self._as_points(u)
        return np.stack(list(self._random_columns(np.atleast_2d(points)).values()), -1).reshape(points.shape)

    def to_normal(self, x: ArrayLike) -> Array:
        """The inverse of `from_normal`."""
        points = self._as_points(x)
        z = np.stack([m.to_normal(points[..., i]) for i, m in enumerate(self._marginals.values())], -1)
        return z if self._mixing is None else np.linalg.solve(self._mixing, z.T).T

    def sample(self, size: int, *, rng: Seed = None) -> dict[str, Array]:
        """Random draws by name, each of shape (size,), constants included."""
        return self._columns(generator(rng).standard_normal((require_count("size", size), len(self.names))))

    def replace(self, changes: Mapping[str, Any]) -> Variables:
        """A copy with some entries replaced or added. Correlations among random variables are kept."""
        entries = {**self._entries, **changes}
        return self._rebuilt(entries)

    def _subset(self, names: Iterable[str]) -> Variables:
        """The joint distribution of these entries alone, in this order."""
        return self._rebuilt({name: self._entries[name] for name in names})

    def _rebuilt(self, entries: Mapping[str, Any]) -> Variables:
        random = {name for name, value in entries.items() if not isinstance(value, Real)}
        return Variables(entries, correlation={p: r for p, r in self.correlation.items() if set(p) <= random})

    def _correlated(self, u: Array) -> Array:
        """Each variable's own standard normal value, shape (n, d)."""
        return u if self._mixing is None else (self._mixing @ u.T).T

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
