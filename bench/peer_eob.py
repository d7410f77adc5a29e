"""The effective-one-body equations at c = 1 as heyoka expressions, with the fewest convolutions.

heyoka gets more than the engine does: the masses, the spins' lengths and c are numbers, and H has
its short form, which would lose digits in a weak field.
"""

import math

import heyoka as hy  # type: ignore[import-untyped, import-not-found, unused-ignore]
import numpy as np
from peer_equations import Tangent, Vector, combine, cross, dot
from peer_tape import Powers, Taped, gradient, linear
from workloads import MASS_RATIO, SPINS

X1, X2 = MASS_RATIO / (1 + MASS_RATIO), 1 / (1 + MASS_RATIO)
ETA, DELTA = X1 * X2, X1 - X2
# With a± = S1/X1 ± S2/X2, the sum a₊² + a₋² and the product δ a₊·a₋ are constant.
FIRST, SECOND = (SPINS[0][0] / X1) ** 2, (SPINS[1][0] / X2) ** 2
SQUARES, MIXED = 2 * (FIRST + SECOND), DELTA * (FIRST - SECOND)


def in_eta(*coefficients: float, over: float = 1) -> float:
    return sum(a * ETA**k for k, a in enumerate(coefficients)) / over


def radial_deformation(u: Powers) -> Taped:
    log = -math.log(5)
    a3 = 2 * ETA
    a4 = (94 / 3 - 41 * math.pi**2 / 32) * ETA
    logs = (128 * np.euler_gamma + 256 * math.log(2) + 64 * log) / 5
    a5 = in_eta(0, 2275 * math.pi**2 / 512 - 4237 / 60 + logs, 41 * math.pi**2 / 32 - 221 / 6)
    a6 = in_eta(0, 41.7877875, -3021.93382, 33414.4394, -169019.140, 329523.262)
    a6 -= in_eta(0, 7004 / 105, 144 / 5) * log
    d1 = (a6 + 2 * a5 + 4 * a4 + 8 * a3 - a3**2) / (32 - 12 * a3 - 4 * a4 - a5)
    d2, d3 = 2 * d1, 4 * d1 - a3
    n4, n5 = a3 * d1 + a4, a3 * d2 + a4 * d1 + a5
    d4 = 2 * d3 - n4
    d5 = 2 * d4 - n5
    return u.series(a3, n4, n5, 2 * d5, lowest=3) / u.series(1, d1, d2, d3, d4, d5)


class Potentials:
    """A, K and the odd part of H_eff = √(AK) + odd, from scalar products.

    The spins are projected on Q, not on N, so their squares come with two more powers of u.
    """

    def __init__(self, products: list[Taped]) -> None:
        field, p2, qp, self.app, q_plus, q_minus, self.l_plus, self.l_minus = products
        self.u = u = Powers(field, 7)
        self.w2 = u[2] * qp.squared()
        self.t2 = p2 - self.w2
        self.on_q = q_plus.squared(), q_plus * q_minus, q_minus.squared()
        self.spin = u[2] * self.app
        self.polar = u[4] * self.on_q[0]
        self.sigma = 1 + self.polar
        self.horizon = u.series(1, -2) + self.spin
        self.determinant = 1 + self.spin * u.series(1, 2) + self.polar * self.horizon
        self.alpha = radial_deformation(u)
        self.deformed = self.horizon + self.alpha

    def along(self, plus: float, mixed: float, minus: float, over: float) -> Taped:
        weights = plus / over, DELTA * mixed / over, minus / over
        return linear(0, *((a, x) for a, x in zip(weights, self.on_q, strict=True) if a))

    def whole(self, lowest: int, *forms: tuple[float, float, float, float]) -> Taped:
        """A series in u of sums of a₊², δ a₊·a₋ and a₋², each over its denominator."""
        constant = [(mixed * MIXED + minus * SQUARES) / over for _, mixed, minus, over in forms]
        varying = [(plus - minus) / over for plus, _, minus, over in forms]
        series = self.u.series
        return series(*constant, lowest=lowest) + self.app * series(*varying, lowest=lowest)

    def radial(self) -> Taped:
        u = self.u
        whole = self.whole(
            4,
            (9, -10, in_eta(1, 4), 8),
            (in_eta(-225, -175), in_eta(234, -156), in_eta(-9, -81, 84), 64),
        )
        first = np.array([in_eta(-30, 14), 33, in_eta(-3, -4)])
        second = [in_eta(561, 2870, -264), in_eta(-48, 3264), in_eta(-513, 3498, -984)] + 48 * first
        along = u[6] * self.along(first[0], first[1], first[2], 8)
        along += u[7] * self.along(second[0], second[1], second[2], 192)
        return (self.deformed + whole) * (self.sigma + along) / self.determinant

    def kinetic(self) -> Taped:
        u = self.u
        d = 1, 0, 6 * ETA, in_eta(0, 52, -6)
        across = u[5] * self.along(in_eta(15, 28), -12, in_eta(-3, 12), 16)
        across += u[6] * self.along(
            in_eta(-375, 1610, -264), in_eta(1032, 2352), in_eta(-657, 3270, -456), 192
        )
        radial = self.whole(
            3,
            (in_eta(45, 48), -42, in_eta(-3, 12), 16),
            (in_eta(-861, -1171), in_eta(898, 52), in_eta(-37, 115, 4), 64),
        )
        radial += u[5] * self.along(in_eta(-105, -88), 102, in_eta(3, -12), 16)
        radial += (u.series(1, -2) + self.alpha) * u.series(*d) + self.spin
        dragging = (self.sigma + 2 * u[1]) * (u[4] * self.l_plus.squared()) / self.determinant
        tortoise = (self.deformed / (1 + self.spin)).squared()
        quartic = (u.series(*d, lowest=1) * self.w2 * tortoise).squared()
        return (
            (self.w2 * radial - dragging) / self.sigma
            + self.t2 / (self.sigma + across)
            + linear(1, (in_eta(0, 8, -6), quartic))
        )

    def odd(self) -> Taped:
        u, t2 = self.u, self.t2
        fit = in_eta(0, -37.6897780220529, -177.334831768076, 679.521769948995, 478.546231305475)
        t4, u_t2 = t2.squared(), u[1] * t2
        u3_t2, u3_w2 = u[3] * t2, u[3] * self.w2
        by_plus = linear(
            1.75,
            (in_eta(-3, 23, over=32), u[1]),
            (in_eta(-15, -1062, 109, over=192) + 5 * MIXED / 24, u[2]),
            (fit, u[3]),
            (in_eta(-15, -45, over=32), t2),
            (in_eta(177, -1602, -1591, over=768), u_t2),
            (in_eta(105, 150, 345, over=256), t4),
            (-1 / 4, self.spin),
            (1, self.polar),
            (-1 / 4, plus_t2 := self.on_q[0] * u3_t2),
            (5 / 4, plus_w2 := self.on_q[0] * u3_w2),
            (DELTA, self.on_q[1] * linear(0, (-5 / 3, u[4]), (1 / 2, u3_t2), (-3 / 2, u3_w2))),
        )
        by_minus = linear(
            0.25,
            (in_eta(3, 11, over=32), u[1]),
            (in_eta(15, -6, 103, over=192), u[2]),
            (in_eta(15, -9, over=32), t2),
            (in_eta(-177, -210, -613, over=768), u_t2),
            (in_eta(-105, -90, 75, over=256), t4),
            (1 / 24, self.spin),
            (2 / 3, self.polar),
            (1 / 4, plus_w2 - plus_t2),
        )
        both = self.l_plus * by_plus + DELTA * (self.l_minus * by_minus)
        return both * u[3] / self.determinant

    def force(self, qp: Taped) -> list[Taped]:
        """The radiation force's parts along P, Q, a₊ × Q and a₋ × Q."""
        u = self.u
        w = Powers(self.w2 / (1 + 16 * self.w2.squared().squared()), 3)
        u_w, u2_w, u_w2 = u[1] * w[1], u[2] * w[1], u[1] * w[2]
        tail = Taped(hy.sqrt(self.t2.value)) * u.series(
            4 * math.pi,
            in_eta(-16255, -11844, over=672) * math.pi,
            in_eta(51474, 1690667, 293396, over=12096) * math.pi,
            lowest=1,
        )

        def of_spins(plus: float, minus: float) -> Taped:
            return linear(0, (plus, self.l_plus), (DELTA * minus, self.l_minus))

        third = in_eta(-8827, 228213, 9072, over=4536)
        fourth = in_eta(577.535, -167.655, 15.064, 0.375)
        across = (
            u.series(0, 4, in_eta(-1751, -588, over=84), third, fourth)
            + w.series(0, 3, in_eta(75, -105, over=14), in_eta(-511, -621, 945, over=72))
            + in_eta(-157, -550, over=12) * u_w
            + in_eta(-30251, 74165, 19957, over=168) * u2_w
            + in_eta(-40355, 22605, 88893, over=504) * u_w2
            + tail * (4 * u[1] + 0.181 * w[1])
            + u[3] * of_spins(-143 / 6, -29 / 6)
            + u2_w * of_spins(105 / 8, 15 / 8)
        )
        third = in_eta(-55211, -98910, 9828, over=2268)
        along = (
            u.series(0, -8 / 3, in_eta(759, -28, over=42), third)
            + w.series(0, -2, in_eta(-15, 21, over=7), in_eta(511, 621, -945, over=252))
            + in_eta(625, 168, over=42) * u_w
            + in_eta(8287, -24024, 3493, over=252) * u2_w
            + in_eta(107831, -38742, -693, over=1260) * u_w2
            - tail * (2.89 * u[1] + 0.17 * w[1])
            + u[3] * of_spins(148 / 3, 6)
        )
        size = -8 * ETA / 5
        by_plus = u[5] * linear(0, (436, u[2]), (449, u_w), (-420, w[2]))
        by_minus = u[5] * linear(0, (52, u[2]), (31, u_w), (-60, w[2]))
        return [
            size * (u[3] * across),
            size * (u[5] * qp * (along - across)),
            size / 24 * by_plus,
            size * DELTA / 24 * by_minus,
        ]


def rates(state: Vector, radiates: bool) -> Vector:
    q, p, s1, s2 = (list(state[first : first + 3]) for first in range(0, 12, 3))
    plus = combine((1 / X1, s1), (1 / X2, s2))
    minus = combine((1 / X1, s1), (-1 / X2, s2))
    orbital = cross(q, p)
    pairs = (p, p), (q, p), (plus, plus), (q, plus), (q, minus), (orbital, plus), (orbital, minus)
    products = [Taped(x.value) for x in (dot(q, q) ** -0.5, *(dot(a, b) for a, b in pairs))]

    potentials = Potentials(products)
    square, odd = potentials.radial() * potentials.kinetic(), potentials.odd()
    even = hy.sqrt(square.value)
    by_effective = (1 - 2 * ETA + 2 * ETA * (even + odd.value)) ** -0.5
    slopes = gradient({square: 0.5 * (by_effective / even), odd: by_effective}, products)
    by_u, by_p2, by_qp, by_app, by_q_plus, by_q_minus, by_l_plus, by_l_minus = map(Tangent, slopes)

    frame = combine((by_l_plus, plus), (by_l_minus, minus))
    p_by_q, p_by_p = Tangent(potentials.u[3].value) * by_u, -by_qp
    p_rest = combine((-by_q_plus, plus), (-by_q_minus, minus), (1, cross(frame, p)))
    if radiates:
        on_p, on_q, on_plus, on_minus = (Tangent(x.value) for x in potentials.force(products[2]))
        p_by_q, p_by_p = p_by_q + on_q, p_by_p + on_p
        p_rest = combine((1, p_rest), (1, cross(combine((on_plus, plus), (on_minus, minus)), q)))
    q_rate = combine((2 * by_p2, p), (by_qp, q), (1, cross(frame, q)))
    p_rate = combine((p_by_q, q), (p_by_p, p), (1, p_rest))
    by_plus = combine((by_l_plus, orbital), (by_q_plus, q), (2 * by_app, plus))
    by_minus = combine((by_l_minus, orbital), (by_q_minus, q))
    # κ = η, so κ/X1 = X2.
    first = cross(combine((X2, by_plus), (X2, by_minus)), s1)
    second = cross(combine((X1, by_plus), (-X1, by_minus)), s2)
    return q_rate + p_rate + first + second
