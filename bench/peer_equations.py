"""The paper's equations of motion as heyoka expressions, with or without a deviation vector."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import heyoka as hy  # type: ignore[import-untyped, import-not-found, unused-ignore]

Expression = Any  # heyoka ships no type information


@dataclass(frozen=True)
class Tangent:
    """An expression and its change along the deviation. heyoka's own variational equations carry a
    whole Jacobian, and its differentiation loses some of the factoring."""

    value: Expression
    change: Expression | None = None

    def __add__(self, other: "Tangent") -> "Tangent":
        return total([self, other])

    def __radd__(self, number: float) -> "Tangent":
        return Tangent(number + self.value, self.change)

    def __neg__(self) -> "Tangent":
        return -1.0 * self

    def __sub__(self, other: "Tangent") -> "Tangent":
        if self.change is None or other.change is None:
            return Tangent(self.value - other.value, (self + -other).change)
        return Tangent(self.value - other.value, self.change - other.change)

    def __mul__(self, other: "Tangent") -> "Tangent":
        parts = [
            a.value * b.change for a, b in ((self, other), (other, self)) if b.change is not None
        ]
        return Tangent(self.value * other.value, hy.sum(parts) if parts else None)

    def __rmul__(self, number: float) -> "Tangent":
        return Tangent(hy.expression(float(number))) * self

    def __pow__(self, power: float) -> "Tangent":
        value = self.value**power
        if self.change is None:
            return Tangent(value)
        if power == 2:
            return Tangent(value, 2 * (self.value * self.change))
        return Tangent(value, power * (value * (self.change / self.value)))


Vector = list[Tangent]


def total(terms: Vector) -> Tangent:
    changes = [term.change for term in terms if term.change is not None]
    return Tangent(hy.sum([term.value for term in terms]), hy.sum(changes) if changes else None)


def dot(a: Vector, b: Vector) -> Tangent:
    return total([x * y if x is not y else x**2 for x, y in zip(a, b, strict=True)])


def cross(a: Vector, b: Vector) -> Vector:
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]


def combine(*terms: tuple[Tangent | float, Vector]) -> Vector:
    return [total([factor * vector[i] for factor, vector in terms]) for i in range(3)]


def rates(state: Vector, radiates: bool, mass_ratio: float) -> Vector:
    """Hamilton's equations, factored for the fewest products of two varying quantities.

    Each such product costs a Taylor integrator a convolution, and nothing else costs much.
    The parameters are 1/c² to 1/c⁵, so that one compilation serves every workload.
    """
    q, p, s1, s2 = (list(state[first : first + 3]) for first in range(0, 12, 3))
    c2, c3, c4 = (Tangent(hy.par[k]) for k in range(3))
    eta = mass_ratio / (1 + mass_ratio) ** 2
    star = (1 / mass_ratio, mass_ratio)

    u = dot(q, q) ** -0.5
    u2 = u**2
    u3 = u2 * u
    p2, qp = dot(p, p), dot(q, p)
    qp_u2 = qp * u2
    w2 = qp_u2 * qp
    p4, p2_u, w2_u = p2**2, p2 * u, w2 * u

    a = (5 - 20 * eta - 3 * eta**2) / 8
    # 2 dH/d(P²), 2 dH/d(w²), and dH/du + 2 w² (dH/d(w²)) / u, of the terms without spins.
    along_p = (
        1
        + c2 * ((3 * eta - 1) / 2 * p2 - (3 + eta) * u)
        + c4
        * total(
            [
                3 * (1 - 5 * eta + 5 * eta**2) / 8 * p4,
                4 * a * p2_u,
                -(eta**2) / 2 * w2_u,
                (5 + 8 * eta) * u2,
            ]
        )
    )
    by_w2 = c2 * (-eta * u) + c4 * total([-(eta**2) / 2 * p2_u, -1.5 * eta**2 * w2_u, 3 * eta * u2])
    radial = (
        -1
        + c2 * total([-(3 + eta) / 2 * p2, -1.5 * eta * w2, u])
        + c4
        * total(
            [
                a * p4,
                w2 * (-0.75 * eta**2 * p2 - 15 / 8 * eta**2 * w2),
                (5 + 8 * eta) * p2_u,
                6 * eta * w2_u,
                -0.75 * (1 + 3 * eta) * u2,
            ]
        )
    )

    orbital = cross(q, p)
    coupling = [2 + 1.5 * weight for weight in star]
    s0 = combine((1 + star[0], s1), (1 + star[1], s2))
    effective = [c3 * x for x in combine((coupling[0], s1), (coupling[1], s2))]
    qs = dot(q, s0)
    qs_u2 = qs * u2
    radial += u2 * (3 * dot(orbital, effective) + c4 * (7.5 * (qs_u2 * qs) - 1.5 * dot(s0, s0)))

    mixed = by_w2 * qp_u2
    frame = [u3 * x for x in effective]
    by_qs = c4 * (3 * (u3 * qs_u2))
    q_by_q, q_by_p, p_by_q, p_by_p = mixed, along_p, u3 * radial, -mixed
    if radiates:
        strength = 8 * eta / 15 * Tangent(hy.par[3])
        u4 = u2**2
        q_by_q -= strength * (u3 * (6 * p2 - 9 * w2))
        q_by_p -= strength * (5 * (qp_u2 * u))
        p_by_q += strength * (7 * (qp_u2 * u4))
        p_by_p -= strength * (6 * u4)
    q_rate = combine((q_by_p, p), (q_by_q, q), (1, cross(frame, q)))
    p_rate = combine((p_by_q, q), (p_by_p, p), (-by_qs, s0), (1, cross(frame, p)))
    spin_orbit = [c3 * (u3 * x) for x in orbital]
    spin_spin = combine((by_qs, q), (-(c4 * u3), s0))
    spin_rates = [
        rate
        for body, spin in enumerate((s1, s2))
        for rate in cross(combine((coupling[body], spin_orbit), (1 + star[body], spin_spin)), spin)
    ]
    return q_rate + p_rate + spin_rates


def system(
    rates_at: Callable[[Vector], Vector], with_deviation: bool
) -> list[tuple[Expression, Expression]]:
    names = [f"{vector}{axis}" for vector in ("q", "p", "s1", "s2") for axis in "xyz"]
    state = [
        Tangent(hy.expression(name), hy.expression("d" + name) if with_deviation else None)
        for name in names
    ]
    pairs = list(zip(state, rates_at(state), strict=True))
    deviation = [(x.change, rate.change) for x, rate in pairs] if with_deviation else []
    return [(x.value, rate.value) for x, rate in pairs] + deviation
