"""The terms that a user asks for."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from doe.errors import DesignError
from doe.terms import MODELS, Terms, named_terms, parse_term, polynomial_terms
from reliability.errors import InputError, require_count
from reliability.names import split_unit


def choose_terms(factors: Sequence[str], terms: str | Sequence[str] | None, degree: int | None) -> Terms:
    """Exponents, shape (p, k): the constant, then by degree, and within one, products before powers."""
    if terms is not None and degree is not None:
        raise InputError("Give terms or degree, not both.")
    try:
        if degree is not None:
            return polynomial_terms(len(factors), require_count("degree", degree))
        if terms is None or (isinstance(terms, str) and terms in MODELS):
            return named_terms(terms or "quadratic", len(factors))
        if not isinstance(terms, list | tuple) or not all(isinstance(term, str) for term in terms):
            raise InputError(
                f"terms must be one of {', '.join(MODELS)}, or a list such as ['A', 'B', 'A*B']; "
                f"not {terms!r}."
            )
        chosen = {tuple(_parse(term, factors).tolist()) for term in terms} | {(0,) * len(factors)}
    except DesignError as error:
        raise InputError(str(error)) from None
    if len(chosen) == 1:
        raise InputError("terms must hold at least one term besides the constant.")
    return ordered(chosen)


def ordered(terms: Iterable[tuple[int, ...]]) -> Terms:
    return np.array(sorted(terms, key=lambda t: (sum(t), -np.count_nonzero(t), [-power for power in t])))


def _parse(term: str, factors: Sequence[str]) -> Terms:
    """Factors may be written in full, without their units, or in another letter case."""
    bare = [split_unit(name)[0] for name in factors]
    try:
        return parse_term(term, factors)
    except DesignError as error:
        for text, names in ((term, bare), (term.casefold(), [name.casefold() for name in bare])):
            try:
                if len(set(names)) == len(names):
                    return parse_term(text, names)
            except DesignError:
                continue
        raise error from None
