// The effective-one-body Hamiltonian: motion round a deformed Kerr black hole. docs/model.md says
// what it takes from SEOBNRv5 (arXiv:2303.18143), whose names the potentials have here.
#pragma once

#include "pnsurvey/model/symbols.hpp"

namespace pnsurvey::eob {

/// c₀ + c₁ x + c₂ x² + …
template <class First, class... Rest>
constexpr Symbol series(const Symbol& x, const First& first, const Rest&... rest) {
  if constexpr (sizeof...(rest) == 0) {
    return x.number(1) * first;
  } else {
    return first + x * series(x, rest...);
  }
}

/// The products of two vectors that are made of a₊ = S1/X1 + S2/X2 and a₋ = S1/X1 − S2/X2.
struct SpinSquares {
  Symbol plus, mixed, minus;  ///< the mixed one has a factor δ = X1 − X2

  /// A sum of the three, over a common denominator.
  template <class A, class B, class C>
  [[nodiscard]] constexpr Symbol form(const A& of_plus, const B& of_mixed, const C& of_minus,
                                      double over) const {
    return of_plus * plus / over + of_mixed * mixed / over + of_minus * minus / over;
  }
};

/// The dimensionless variables of the model.
struct Variables {
  Symbol eta, delta;
  Symbol field;               ///< U = 1/(c² r)
  Symbol p2, radial, across;  ///< P²/c², and its parts along N and across it
  Symbol l_plus, l_minus;     ///< L·a₊ and δ L·a₋
  SpinSquares whole, along;   ///< a·a and (N·a)²

  constexpr explicit Variables(const Symbols& at)
      : eta(at.eta()),
        delta(at.x1 - at.x2),
        field(at.u / (at.c * at.c)),
        p2(at.p2 / (at.c * at.c)),
        radial(at.w * at.w / (at.c * at.c)),
        across(p2 - radial),
        l_plus(at.ls[0] / at.x1 + at.ls[1] / at.x2),
        l_minus(delta * (at.ls[0] / at.x1 - at.ls[1] / at.x2)) {
    const Symbol first = at.ss[0] / (at.x1 * at.x1);
    const Symbol second = at.ss[1] / (at.x2 * at.x2);
    const Symbol both = first + second;
    const Symbol cross = 2 * at.s1s2 / eta;
    whole = {both + cross, delta * (first - second), both - cross};
    const Symbol n_plus = at.ns[0] / at.x1 + at.ns[1] / at.x2;
    const Symbol n_minus = at.ns[0] / at.x1 - at.ns[1] / at.x2;
    along = {n_plus * n_plus, delta * n_plus * n_minus, n_minus * n_minus};
  }
};

/// What the radial potential of bodies without spin has beyond 1 − 2U: a Padé approximant of its
/// series through 5PN, whose last term is fitted to numerical relativity.
constexpr Symbol radial_deformation(const Symbol& u, const Symbol& eta, const Symbol& pi) {
  constexpr double kEuler = 0.57721566490153286;
  constexpr double kLog2 = 0.69314718055994531;
  constexpr double kLogField = -1.6094379124341004;  // frozen at U = 1/5
  const Symbol one = eta.number(1);
  const Symbol pi2 = pi * pi;
  const Symbol a3 = 2 * eta;
  const Symbol a4 = eta * (94 * one / 3 - 41 * pi2 / 32);
  const Symbol logs = (128 * kEuler * one + 256 * kLog2 + 64 * kLogField) / 5;
  const Symbol a5 =
      series(eta, 0.0, 2275 * pi2 / 512 - 4237 * one / 60 + logs, 41 * pi2 / 32 - 221 * one / 6);
  const Symbol fit = series(eta, 41.7877875, -3021.93382, 33414.4394, -169019.140, 329523.262);
  const Symbol a6 = eta * (fit - (7004 * one / 105 + 144 * eta / 5) * kLogField);

  const Symbol d1 = (a6 + 2 * a5 + 4 * a4 + 8 * a3 - a3 * a3) / (32 - 12 * a3 - 4 * a4 - a5);
  const Symbol d2 = 2 * d1;
  const Symbol d3 = 4 * d1 - a3;
  const Symbol n4 = a3 * d1 + a4;
  const Symbol n5 = a3 * d2 + a4 * d1 + a5;
  const Symbol d4 = 2 * d3 - n4;
  const Symbol d5 = 2 * d4 - n5;
  return pow(u, 3) * (series(u, a3, n4, n5, 2 * d5) / series(u, 1.0, d1, d2, d3, d4, d5));
}

/// The part of H_eff that is odd in the spins, times c³r³ and the determinant of the metric.
constexpr Symbol odd_in_spins(const Variables& v) {
  const Symbol& u = v.field;
  const Symbol& t = v.across;
  const auto in_eta = [&](double over, auto... terms) { return series(v.eta, terms...) / over; };
  const Symbol fit =
      in_eta(1, 0.0, -37.6897780220529, -177.334831768076, 679.521769948995, 478.546231305475);
  const Symbol by_plus =
      series(u, 1.75, in_eta(32, -3.0, 23.0), in_eta(192, -15.0, -1062.0, 109.0), fit) +
      t * (series(t, in_eta(32, -15.0, -45.0), in_eta(256, 105.0, 150.0, 345.0)) +
           in_eta(768, 177.0, -1602.0, -1591.0) * u);
  const Symbol by_minus = series(u, 0.25, in_eta(32, 3.0, 11.0), in_eta(192, 15.0, -6.0, 103.0)) +
                          t * (series(t, in_eta(32, 15.0, -9.0), in_eta(256, -105.0, -90.0, 75.0)) +
                               in_eta(768, -177.0, -210.0, -613.0) * u);

  const SpinSquares& a = v.whole;
  const SpinSquares& n = v.along;
  const Symbol cubic_plus = u * (5 * a.mixed / 24 - a.plus / 4 - 5 * n.mixed / 3 + n.plus) +
                            t * (n.mixed / 2 - n.plus / 4) +
                            v.radial * (1.25 * n.plus - 1.5 * n.mixed);
  const Symbol cubic_minus = u * (a.plus / 24 + 2 * n.plus / 3) + (v.radial - t) * n.plus / 4;
  return v.l_plus * (by_plus + u * cubic_plus) + v.l_minus * (by_minus + u * cubic_minus);
}

/// The deformations that are quadratic in the spins.
struct EvenInSpins {
  Symbol a_whole, a_along;    ///< of the radial potential
  Symbol b_across, b_radial;  ///< of the kinetic terms

  constexpr explicit EvenInSpins(const Variables& v) {
    const Symbol& u = v.field;
    const auto in_eta = [&](auto... terms) { return series(v.eta, terms...); };
    const SpinSquares& a = v.whole;
    const SpinSquares& n = v.along;
    const Symbol u3 = pow(u, 3);
    const Symbol u4 = pow(u, 4);
    a_whole = u4 * series(u, a.form(9, -10, in_eta(1.0, 4.0), 8),
                          a.form(in_eta(-225.0, -175.0), in_eta(234.0, -156.0),
                                 in_eta(-9.0, -81.0, 84.0), 64));
    const Symbol leading = n.form(in_eta(-30.0, 14.0), 33, in_eta(-3.0, -4.0), 8);
    a_along =
        u4 * series(u, leading,
                    2 * leading + n.form(in_eta(561.0, 2870.0, -264.0), 48 * in_eta(-1.0, 68.0),
                                         3 * in_eta(-171.0, 1166.0, -328.0), 192));
    b_across = u3 * series(u, n.form(in_eta(15.0, 28.0), -12, in_eta(-3.0, 12.0), 16),
                           n.form(in_eta(-375.0, 1610.0, -264.0), 24 * in_eta(43.0, 98.0),
                                  3 * in_eta(-219.0, 1090.0, -152.0), 192));
    b_radial = u3 * series(u,
                           a.form(in_eta(45.0, 48.0), -42, in_eta(-3.0, 12.0), 16) +
                               n.form(in_eta(-105.0, -88.0), 102, in_eta(3.0, -12.0), 16),
                           a.form(in_eta(-861.0, -1171.0), in_eta(898.0, 52.0),
                                  in_eta(-37.0, 115.0, 4.0), 64));
  }
};

/// H − H_N, where H = (c²/η)(√(1 + 2η(H_eff − 1)) − 1) and H_eff = √(AK) + a part odd in the spins.
/// A and K are held as what they have beyond Newton's, so that a weak field cancels no digits.
constexpr Symbol perturbation(const Symbols& at) {
  const Variables v(at);
  const Symbol& u = v.field;
  const Symbol& eta = v.eta;
  const Symbol c2 = at.c * at.c;
  const Symbol u2 = u * u;

  // Kerr's metric, for the spin a₊.
  const Symbol spin = u2 * v.whole.plus;
  const Symbol polar = u2 * v.along.plus;
  const Symbol sigma = 1 + polar;
  const Symbol schwarzschild = 1 - 2 * u;
  const Symbol horizon = schwarzschild + spin;
  const Symbol off_plane = polar * horizon + 2 * u * spin;
  const Symbol determinant = 1 + spin + off_plane;

  const Symbol alpha = radial_deformation(u, eta, at.pi);
  const Symbol d = u2 * series(u, 6 * eta, eta * (52 - 6 * eta));
  const EvenInSpins even_part(v);
  const Symbol deformation = alpha + even_part.a_whole;
  const Symbol more_a =
      (2 * u * off_plane + deformation * sigma + (horizon + deformation) * even_part.a_along) /
      determinant;

  const Symbol tortoise = (horizon + alpha) / (1 + spin);
  const Symbol quartic = u * (1 + d) * v.radial * (tortoise * tortoise);
  const Symbol of_radial =
      alpha - 2 * u + (schwarzschild + alpha) * d + spin - polar + even_part.b_radial;
  const Symbol dragging = u2 * v.l_plus * at.c;
  const Symbol more_k =
      (v.radial * of_radial - (sigma + 2 * u) * (dragging * dragging) / determinant) / sigma -
      v.across * (polar + even_part.b_across) / (sigma + even_part.b_across) +
      2 * eta * (4 - 3 * eta) * (quartic * quartic);

  const Symbol rest = c2 * (more_k + more_a + (more_a - 2 * u) * (v.p2 + more_k)) / 2;
  const Symbol newtonian = at.p2 / 2 - at.u;
  const Symbol y = newtonian + rest;
  const Symbol even = 2 * y / (1 + sqrt(1 + 2 * y / c2));
  const Symbol odd = pow(at.u / at.c, 3) * odd_in_spins(v) / determinant;
  const Symbol effective = even + odd;
  const Symbol energy = 2 * effective / (1 + sqrt(1 + 2 * eta * effective / c2));
  return rest + odd - (even * even + eta * (energy * energy)) / (2 * c2);
}

struct HamiltonianSource {
  static constexpr formula::Listing list(formula::Graph& graph) {
    return list_with_gradient(perturbation(Symbols(graph)));
  }
};

}  // namespace pnsurvey::eob
