// The physical problem in plain numbers: which binary, which terms, and where it starts.
#pragma once

#include <array>
#include <cstddef>
#include <initializer_list>
#include <string_view>

namespace pnsurvey {

enum class Term {
  k1pn,
  k2pn,
  k3pn,
  kSpinOrbit,
  kSpinOrbitNlo,
  kSpinSpin,
  kSpinSpinNlo,
  kRadiation
};
inline constexpr std::array<std::string_view, 8> kTermNames{"1pn",    "2pn", "3pn",    "so",
                                                            "so_nlo", "ss",  "ss_nlo", "2.5pn"};

/// The terms added to Newton's equations.
class TermSet {
 public:
  constexpr TermSet() = default;
  constexpr TermSet(std::initializer_list<Term> terms) {
    for (const Term term : terms) insert(term);
  }
  constexpr void insert(Term term) { bits_ |= 1U << static_cast<unsigned>(term); }
  [[nodiscard]] constexpr bool contains(Term term) const {
    return ((bits_ >> static_cast<unsigned>(term)) & 1U) != 0;
  }
  [[nodiscard]] constexpr bool empty() const { return bits_ == 0; }

 private:
  unsigned bits_ = 0;
};

inline constexpr TermSet kPaperTerms{Term::k1pn, Term::k2pn, Term::kSpinOrbit, Term::kSpinSpin};

/// The factor κ in dS/dt = κ ∂H/∂S × S: 1 in the paper, ηc in general relativity.
enum class Precession { kPaper, kPhysical };

inline constexpr std::size_t kMostParameters = 16;

struct Binary {
  long double mass_ratio = 1;  ///< β = m1/m2
  long double c = 1;
  Precession precession = Precession::kPaper;
  std::array<double, kMostParameters> parameters{};  ///< of Model::extra

  bool operator==(const Binary&) const = default;

  [[nodiscard]] long double eta() const {
    return mass_ratio / ((1 + mass_ratio) * (1 + mass_ratio));
  }
  [[nodiscard]] long double kappa() const {
    return precession == Precession::kPaper ? 1 : eta() * c;
  }
  /// The weight of a body's spin in S* = S1/β + β S2. Bodies count from 0.
  [[nodiscard]] long double star_weight(std::size_t body) const {
    return body == 0 ? 1 / mass_ratio : mass_ratio;
  }
  /// m/M.
  [[nodiscard]] long double mass_fraction(std::size_t body) const {
    return 1 / (1 + star_weight(body));
  }
  /// 1/cⁿ.
  [[nodiscard]] long double inverse_c_power(int n) const {
    long double power = 1;
    for (int k = 0; k < n; ++k) power *= c;
    return 1 / power;
  }
};

/// Q, P, S1 and S2, whichever spin variables are integrated.
template <class T>
using Cartesian = std::array<T, 12>;

inline constexpr std::size_t kPosition = 0;
inline constexpr std::size_t kMomentum = 3;
inline constexpr std::size_t kSpins = 6;
inline constexpr std::array<std::string_view, 12> kComponentNames{
    "qx", "qy", "qz", "px", "py", "pz", "s1x", "s1y", "s1z", "s2x", "s2y", "s2z"};

}  // namespace pnsurvey
