"""Random formulas, written with as few brackets as the usual precedence allows."""

import operator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsm
from reliability.limit_states.formula import Formula
from reliability.limit_states.operations import FUNCTIONS

POINT = {"a": 1.7, "lambda": -0.6, "f c (MPa)": 3.1, "e1": 0.4}
SUM, PRODUCT, SIGN, POWER, ATOM = range(5)
# The operation, its precedence, and the least precedence that each side may have without brackets.
BINARY = {
    "+": (operator.add, SUM, SUM, PRODUCT),
    "-": (operator.sub, SUM, SUM, PRODUCT),
    "−": (operator.sub, SUM, SUM, PRODUCT),
    "*": (operator.mul, PRODUCT, PRODUCT, SIGN),
    "/": (operator.truediv, PRODUCT, PRODUCT, SIGN),
    "^": (operator.pow, POWER, ATOM, SIGN),
    "**": (operator.pow, POWER, ATOM, SIGN),
}
seeded = settings(max_examples=300, derandomize=True, deadline=None, database=None)


class Term(NamedTuple):
    text: str
    value: np.float64
    precedence: int = ATOM

    def within(self, least):
        return self.text if self.precedence >= least else f"({self.text})"


@np.errstate(all="ignore")
def binary(left, symbol, right, space):
    function, precedence, on_left, on_right = BINARY[symbol]
    text = space.join([left.within(on_left), symbol, right.within(on_right)])
    return Term(text, function(left.value, right.value), precedence)


def compound(terms):
    return st.one_of(
        st.builds(binary, terms, st.sampled_from(list(BINARY)), terms, st.sampled_from(["", " ", "\n"])),
        terms.map(lambda t: Term(f"-{t.within(SIGN)}", -t.value, SIGN)),
        terms.map(lambda t: Term(f"atan({t.text})", np.arctan(t.value))),
        st.builds(lambda s, t: Term(f"min({s.text}, {t.text})", np.minimum(s.value, t.value)), terms, terms),
    )


atoms = st.one_of(
    st.sampled_from(list(POINT)).map(
        lambda n: Term(n if n.isidentifier() else f"`{n}`", np.float64(POINT[n]))
    ),
    st.sampled_from(["3", "0", "007", "1.", ".25", "1e1", "2.5E-1"]).map(lambda n: Term(n, np.float64(n))),
)


@seeded
@given(st.recursive(atoms, compound, max_leaves=10))
def test_a_formula_has_the_value_of_its_tree(term):
    assert Formula(term.text)(POINT) == pytest.approx(term.value, rel=1e-9, nan_ok=True)


@seeded
@given(st.lists(st.sampled_from([*"a1.,()+-*/^<=`e ", "min", "if", "not"]) | st.characters()).map("".join))
def test_any_text_is_arithmetic_or_bad_input(text):
    with suppress(rsm.InputError):
        formula = Formula(text)
        assert np.asarray(formula(dict.fromkeys(formula.names, 1.5))).dtype == float


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_has_its_own_derivative(name):
    point = dict(zip("abc"[: FUNCTIONS[name].arity or 3], (0.6, 0.3, 0.8), strict=False))
    formula = Formula(f"{name}({', '.join(point)})")
    for key, value in point.items():
        ahead, behind = (formula(point | {key: value + step}) for step in (1e-6, -1e-6))
        assert formula.partials(point).get(key, 0) == pytest.approx((ahead - behind) / 2e-6, rel=1e-6)
