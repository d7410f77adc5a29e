"""Reverse differentiation of heyoka expressions that keeps their factoring."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import heyoka as hy  # type: ignore[import-untyped, import-not-found, unused-ignore]
from peer_equations import Expression

_ages = count()


@dataclass(frozen=True)
class Slope:
    """A number times an expression. Kept apart, since only the expression costs a convolution."""

    number: float
    expression: Expression | None = None
    divides: bool = False


class Taped:
    """An expression, and its slope along each of those that it was made from."""

    def __init__(self, value: Expression, *slopes: tuple["Taped", Slope]) -> None:
        self.value = value
        self.slopes = slopes
        self.age = next(_ages)

    def __add__(self, other: "Taped | float") -> "Taped":
        if isinstance(other, Taped):
            return Taped(self.value + other.value, (self, Slope(1)), (other, Slope(1)))
        return Taped(self.value + float(other), (self, Slope(1)))

    def __mul__(self, other: "Taped | float") -> "Taped":
        if isinstance(other, Taped):
            slopes = (self, Slope(1, other.value)), (other, Slope(1, self.value))
            return Taped(self.value * other.value, *slopes)
        return Taped(float(other) * self.value, (self, Slope(other)))

    __radd__ = __add__
    __rmul__ = __mul__

    def __sub__(self, other: "Taped") -> "Taped":
        return Taped(self.value - other.value, (self, Slope(1)), (other, Slope(-1)))

    def __truediv__(self, other: "Taped") -> "Taped":
        # The quotient has one slope, along self − quotient · other, which saves a convolution.
        value = self.value / other.value
        both = Taped(None, (self, Slope(1)), (other, Slope(-1, value)))
        return Taped(value, (both, Slope(1, other.value, divides=True)))

    def squared(self) -> "Taped":
        return Taped(self.value**2, (self, Slope(2, self.value)))


class Powers:
    """All polynomials of one variable share its powers, and so cost no convolution."""

    def __init__(self, base: Taped, highest: int) -> None:
        self._powers = {1: base}
        for k in range(2, highest + 1):
            below = self[k - 1].value
            value = below * base.value if k % 2 else self[k // 2].value ** 2
            self._powers[k] = Taped(value, (base, Slope(k, below)))

    def __getitem__(self, power: int) -> Taped:
        return self._powers[power]

    def series(self, *coefficients: float, lowest: int = 0) -> Taped:
        terms = dict(enumerate(coefficients, start=lowest))
        constant = terms.pop(0, 0.0)
        return linear(constant, *((a, self[k]) for k, a in terms.items() if a))


def linear(constant: float, *terms: tuple[float, Taped]) -> Taped:
    value = hy.sum([float(a) * x.value for a, x in terms]) + float(constant)
    return Taped(value, *((x, Slope(a)) for a, x in terms))


def gradient(seeds: dict[Taped, Expression], variables: Sequence[Taped]) -> list[Expression]:
    """The derivatives of a function whose slopes along some expressions are `seeds`."""
    pending = {node: [seed] for node, seed in seeds.items()}
    found = {}
    while pending:
        node = max(pending, key=lambda node: node.age)
        found[node] = adjoint = hy.sum(pending.pop(node))
        for source, slope in node.slopes:
            part = adjoint
            if slope.expression is not None:
                part = adjoint / slope.expression if slope.divides else adjoint * slope.expression
            pending.setdefault(source, []).append(float(slope.number) * part)
    return [found[variable] for variable in variables]
