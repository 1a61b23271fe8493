"""The paper's formulas, derived with sympy."""

from .expectation import derive_link_chances, expected_cost_polynomial
from .tightness import (
    printed_tightness_limit,
    tightness_expected_cost,
    tightness_limit,
    tightness_plan,
)

__all__ = [
    "derive_link_chances",
    "expected_cost_polynomial",
    "printed_tightness_limit",
    "tightness_expected_cost",
    "tightness_limit",
    "tightness_plan",
]
