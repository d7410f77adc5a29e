// The reading of formulas: what they mean, how they are refused, and that no text breaks the
// parser.
#include "survey/formula.hpp"

#include <fmt/format.h>

#include <cstdlib>
#include <functional>
#include <map>

#include "pnsurvey/model/hamiltonian.hpp"
#include "support/catch.hpp"
#include "support/error.hpp"
#include "support/orbits.hpp"
#include "survey/survey.hpp"
#include "text/draw.hpp"

namespace pnsurvey::test {
namespace {

constexpr Binary kFormulaBinary{0.6, 1.5, Precession::kPhysical, {0.7}};

Slope<Real> formula_slope(const Formula& formula, const Cartesian<Real>& z) {
  Model model;
  model.extra = formula.program;
  GeneralPart<Real> part(model);
  part.set(0, kFormulaBinary);
  return part.slope(z, 1 / std::hypot(z[0], z[1], z[2]));
}

Real formula_value(const std::string& text) {
  return formula_slope(parse_formula({text, "here"}), kGenericStart).energy;
}

/// Each name's value, from the vectors themselves.
std::map<std::string, Real> names_at(const Cartesian<Real>& z) {
  const auto [q, p] = orbit_of(z);
  const Real r = sqrt(dot(q, q));
  const Vec3<Real> l = cross(q, p);
  const Vec3<Real> s1 = vec3_at(z, kSpins);
  const Vec3<Real> s2 = vec3_at(z, kSpins + 3);
  const Real x2 = 1 / (1 + kFormulaBinary.mass_ratio);
  return {{"r", r},
          {"p2", dot(p, p)},
          {"w", dot(q, p) / r},
          {"L2", dot(l, l)},
          {"LS1", dot(l, s1)},
          {"LS2", dot(l, s2)},
          {"NS1", dot(q, s1) / r},
          {"NS2", dot(q, s2) / r},
          {"PS1", dot(p, s1)},
          {"PS2", dot(p, s2)},
          {"S1S1", dot(s1, s1)},
          {"S1S2", dot(s1, s2)},
          {"S2S2", dot(s2, s2)},
          {"X1", 1 - x2},
          {"X2", x2},
          {"eta", x2 * (1 - x2)},
          {"c", kFormulaBinary.c},
          {"pi", std::acos(-1.0L)},
          {"k", kFormulaBinary.parameters[0]}};
}

/// A text, and its value without the parser. It is defined and smooth everywhere.
struct RandomFormula {
  using Names = std::map<std::string, Real>;

  std::string text;
  std::function<Real(const Names&)> value;
};

RandomFormula random_formula(Draw& draw, int depth) {
  if (depth == 0) {
    const auto names = names_at(kGenericStart);
    const std::string name = std::next(names.begin(), draw.below(names.size()))->first;
    if (draw.below(6) > 0) return {name, [=](const auto& at) { return at.at(name); }};
    const double number = draw.one_of({0.0, 1.0, 2.0, 0.375, 1e-2});
    return {fmt::format("{}", number), [=](const auto&) { return number; }};
  }
  const RandomFormula a = random_formula(draw, depth - 1);
  const RandomFormula b = random_formula(draw, static_cast<int>(draw.below(depth)));
  using Form = std::pair<const char*, Real (*)(Real, Real)>;
  const Form form = draw.one_of<Form>({
      {"({0} + {1})", [](Real x, Real y) { return x + y; }},
      {"({0} - {1})", [](Real x, Real y) { return x - y; }},
      {"(-{0} - -{1})", [](Real x, Real y) { return y - x; }},
      {"({0}*{1})", [](Real x, Real y) { return x * y; }},
      {"({0}/(2 + {1}^2))", [](Real x, Real y) { return x / (2 + y * y); }},
      {"(-{0}^3/9)", [](Real x, Real) { return -x * x * x / 9; }},
      {"((1 + {0}^2)^(-3/2))", [](Real x, Real) { return std::pow(1 + x * x, -1.5L); }},
      {"((1 + {0}^2)^(k/3))", [](Real x, Real) { return std::pow(1 + x * x, Real(0.7) / 3); }},
      {"sqrt(1 + {0}^2 + {1}^2)", [](Real x, Real y) { return sqrt(1 + x * x + y * y); }},
      {"exp(-{0}^2/(1 + {0}^2))", [](Real x, Real) { return std::exp(-x * x / (1 + x * x)); }},
      {"(log(3 + {0}*{0})*{1})", [](Real x, Real y) { return std::log(3 + x * x) * y; }},
  });
  return {fmt::format(fmt::runtime(form.first), a.text, b.text),
          [=](const auto& at) { return form.second(a.value(at), b.value(at)); }};
}

/// The message, or nothing if the survey is good.
std::string formula_refusal(const std::string& value, const std::string& rest = "") {
  try {
    const Survey survey(
        parse_settings("[binary]\nmass_ratio = 1\nc = 1\nextra_hamiltonian = " + value +
                           "\n[orbit]\nqx = 20\n[integration]\nt_end = 1\n" + rest,
                       "my.toml", {}),
        "my.toml");
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

void check_refusal(const std::string& message, const std::vector<std::string>& parts) {
  for (const std::string& part : parts) {
    CAPTURE(message, part);
    CHECK(message.find(part) != std::string::npos);
  }
}

std::string repeated(std::string_view text, std::size_t count) {
  std::string all;
  while (count-- > 0) all += text;
  return all;
}

void check_among_the_terms(const Formula& formula) {
  Model model;
  model.extra = formula.program;
  model.extra_in_powers = formula.in_powers;
  model.extra_with_momenta = formula.with_momenta;
  model.extra_in_r_and_p2 = formula.in_r_and_p2;
  const Slope<Real> general = formula_slope(formula, kGenericStart);
  const Slope<Real> tuned =
      Hamiltonian<Real>(model, kFormulaBinary)
          .slope<Part::kPerturbation>(kGenericStart, 1 / names_at(kGenericStart).at("r"));
  CHECK(abs(tuned.energy / general.energy - 1) < 1e-17);
  CHECK(distance(tuned.gradient, general.gradient) <=
        1e-17 * distance(general.gradient, Cartesian<Real>{}));
}

TEST_CASE("a polynomial without spins joins the built-in terms, and is the same function there") {
  for (const char* text :
       {"-k/(c^10*r^6)", "2 - 3/r + (k/r^2 - eta)/r^3", "r^2*(1/r^3 - k/r^17)",
        "(X1/r)^4*sqrt(k) - 1/r^4", "-k/r^6*(1 + 0.3*p2)", "p2^2", "w^2*p2/r - k*w^4",
        "(k - p2^2*w^2/r + 3*p2)/r^6 - 7*L2/r^8*(1 + w*w)", "L2^2/r^5 + p2^2/r"}) {
    const Formula formula = parse_formula({text, "here"});
    CAPTURE(text);
    REQUIRE(formula.in_powers);
    check_among_the_terms(formula);
  }
}

TEST_CASE("so does any other function of r and p2, but no more") {
  for (const char* text : {"k", "r", "1/r^16", "1/p2", "1/(1 + r)", "(1 - 9/r)^2", "exp(1/r)",
                           "sqrt(k + p2)*log(r)"}) {
    const Formula formula = parse_formula({text, "here"});
    CAPTURE(text);
    REQUIRE((!formula.in_powers && formula.in_r_and_p2));
    check_among_the_terms(formula);
  }
  for (const char* text : {"w/r^6", "L2/r", "1/(L2*r^3)", "LS1/r^3", "exp(w^2)/r"}) {
    const Formula formula = parse_formula({text, "here"});
    CAPTURE(text);
    CHECK((!formula.in_powers && !formula.in_r_and_p2));
  }
}

TEST_CASE("a formula's operators bind as in mathematics") {
  const auto at = names_at(kGenericStart);
  const Real r = at.at("r");
  for (const auto& [text, wanted] :
       std::map<std::string, Real>{{"1 - 2 - r", -1 - r},
                                   {"12/3/r", 4 / r},
                                   {"1/3*r", r / 3},
                                   {"-r^2", -r * r},
                                   {"r^-2*3", 3 / (r * r)},
                                   {"r^3/2", r * r * r / 2},
                                   {"2^3^2", 512},
                                   {"r^(1/3)", std::cbrt(r)},
                                   {"(-r/14)^(4*25 + 1)", -std::pow(r / 14, 101)},
                                   {"(-w)^-3", -std::pow(at.at("w"), -3)},
                                   {"+-+r*- -.5e1", -5 * r},
                                   {"sqrt (r)^3", r * sqrt(r)},
                                   {"2.^r^0", 2}}) {
    CAPTURE(text);
    CHECK(abs(formula_value(text) / wanted - 1) < 1e-16L);
  }
}

TEST_CASE("random formulas have their value, and the gradient of finite differences") {
  Draw draw(1);
  Random random(1);
  for (int trial = 0; trial < 200; ++trial) {
    const RandomFormula drawn = random_formula(draw, trial % 5);
    Cartesian<Real> z = kGenericStart;
    for (Real& x : z) x *= random.between(0.3, 1);
    const auto [energy, gradient] = formula_slope(parse_formula({drawn.text, "here"}), z);
    CAPTURE(drawn.text);
    CHECK(abs(energy - drawn.value(names_at(z))) < 1e-15L * (1 + abs(energy)));
    for (std::size_t k = 0; k < z.size(); ++k) {
      constexpr Real kStep = 1e-5L;
      const auto moved = [&](Real steps) {
        Cartesian<Real> there = z;
        there[k] += steps * kStep;
        return drawn.value(names_at(there));
      };
      const Real difference = (8 * (moved(1) - moved(-1)) - moved(2) + moved(-2)) / (12 * kStep);
      CHECK(abs(gradient[k] - difference) < 1e-10L * (1 + abs(energy) + length(gradient)));
    }
  }
}

TEST_CASE("a bad formula is refused with its place and a hint") {
  for (const auto& [text, parts] : std::map<std::string, std::vector<std::string>>{
           {"1/r**2", {"character 4 ('**2')", "r^2"}},
           {"1/(2r)", {"character 5", "2*r"}},
           {"2eta", {"2*eta"}},
           {"r(1 + w)", {"r*("}},
           {"(1 + w)(1 - w)", {"character 8", ")*("}},
           {"1 − w", {"character 3", "plain minus"}},
           {"w²", {"character 2", "r^2"}},
           {"2×r", {"product with *"}},
           {"Λ/r", {"character 1", "letters a to z"}},
           {"\\frac{1}{r}", {"LaTeX"}},
           {"H = 1/r", {"right-hand side"}},
           {"1,5*r", {"point"}},
           {"1d-3*r", {"Fortran"}},
           {"1e999*r", {"double precision"}},
           {"1/R^6", {"character 3 ('R^6')", "unknown name 'R'", "Did you mean 'r'?"}},
           {"s1s2", {"Did you mean 'S1S2'?"}},
           {"S2L", {"Did you mean 'LS2'?"}},
           {"X1X2", {"Did you mean 'X1*X2'?"}},
           {"1/r3", {"Did you mean 'r^3'?"}},
           {"m2/r", {"X2"}},
           {"e^-r", {"exp("}},
           {"halo*r", {"'halo'", "missing", "[parameters]"}},
           {"mass_ratio/r", {"clashes with a key of [binary]", "X1/X2"}},
           {"ln(r)", {"Write log(x)"}},
           {"Sqrt(r)", {"Did you mean 'sqrt'?"}},
           {"system(r)", {"none of the functions"}},
           {"sqrt r", {"needs brackets"}},
           {"exp(-(r)", {"character 4", "never closed"}},
           {"r)", {"character 2", "never opened"}},
           {"r + ", {"character 4 (the end)", "must come here"}},
           {"r/(1 - 1)", {"divides by zero"}},
           {"r*sqrt(-1)", {"character 3", "no finite real number"}},
           {" ", {"empty"}},
           {repeated("(", 33) + "r" + repeated(")", 33), {"character 33", "limit of 32"}},
           {repeated("r^", 4000) + "r", {"limit of 32"}},
           {"1/(((r^63)^63)^63)", {"limit of 1000"}},
           {repeated("r+", 5000) + "r", {"limit of 10000"}},
           {"a+b+d+f+g+h+i+j+k+l+m+n+o+s+v+x+y", {"'y'", "limit of 16"}}}) {
    const std::string message = formula_refusal("'" + text + "'");
    check_refusal(message, {"my.toml:4: extra_hamiltonian = "});
    check_refusal(message, parts);
  }
  CHECK(formula_refusal("'" + repeated("(", 32) + "r" + repeated(")", 32) + "'").empty());
  check_refusal(formula_refusal("-1.5/r^6"), {"my.toml:4", "Put the formula in quotes"});
  check_refusal(formula_refusal("\"1/r +\n w\""), {"my.toml:4", "several lines"});
  check_refusal(formula_refusal("['r', 'w']"), {"one formula"});
}

TEST_CASE("a formula may have several lines, and a message names the right one") {
  CHECK(formula_refusal("'''\n" + repeated("0.5*w + ", 40) + "\n r'''").empty());
  check_refusal(formula_refusal("\"\"\"\n  1/r\n  + w**2\n\"\"\""), {"at line 6, character 6"});
  check_refusal(formula_refusal("'''1/r\n+ W'''"), {"at line 5, character 3", "'w'"});
  check_refusal(formula_refusal(R"("1/r\n+ W")"), {"the formula's line 2, character 3"});
}

TEST_CASE("a parameter needs a value, a use and a name of its own") {
  const auto with = [](const std::string& formula, const std::string& parameters) {
    return formula_refusal("'" + formula + "'", "[parameters]\n" + parameters);
  };
  CHECK(with("a/r + C", "a = [1, 2]\nC = 3").empty());
  check_refusal(with("Lamda1/r", "Lambda1 = 1"), {"'Lamda1'", "Did you mean 'Lambda1'?"});
  CHECK(with("Lambda1 + Lambda2", "Lambda1 = 1").find("Did you mean") == std::string::npos);
  check_refusal(with("a/r", "a = 1\nb = 2"), {"my.toml:11: b = 2", "unused"});
  check_refusal(with("eta/r", "eta = 1"), {"my.toml:10: eta = 1", "clashes"});
  check_refusal(with("c/r", "c = 1"), {"my.toml:10: c = 1", "clash", "[binary]"});
  check_refusal(with("a/r", "a = 'big'"), {"my.toml:10", "finite number"});
  check_refusal(formula_refusal("'a/r'", "a = 1"), {"my.toml:9", "belongs in [parameters]"});
}

TEST_CASE("a formula too large for the graph is refused") {
  std::string text = "r";
  for (int k = 2; text.size() < FormulaText::kLongest - 20; ++k) {
    text += fmt::format("+(w+{})^63.5", k);
  }
  check_refusal(formula_refusal("'" + text + "'"), {"my.toml:4", "limit of 8192"});
}

// For a longer search, best in a build with sanitizers, set PNSURVEY_FUZZ_TRIALS.
TEST_CASE("any text is either a formula or refused") {
  const char* asked = std::getenv("PNSURVEY_FUZZ_TRIALS");
  const int trials = asked == nullptr ? 1500 : std::stoi(asked);
  Draw draw(2);
  int accepted = 0;
  for (int trial = 0; trial < trials; ++trial) {
    std::string text;
    if (draw.coin()) {
      text = draw.damaged(random_formula(draw, 3).text + "    + r + w",
                          "+-*/^()  019.eErw_\n\xe2\x88\xb2\xff\\'\"#");
    } else {
      for (std::size_t k = draw.below(12); k > 0; --k) {
        text += draw.one_of({"r", "w", "k", "0", "63", "1e308", "1e-308", "999.5", "(r*r)", "(1/r)",
                             "(r-r)", "log(0*w)", "-1", "sqrt(", "(", "2)", "-exp(r)"});
        text += draw.one_of({"+", "-", "*", "/", "^", "^", "^-"});
      }
      text += draw.one_of({"r", "2", "0"});
    }
    CAPTURE(text);
    try {
      const Formula formula = parse_formula({text, "here"});
      const Real energy = formula_slope(formula, kGenericStart).energy;
      const Real again = formula_value(formula.plain_text);
      REQUIRE((energy == again || (std::isnan(energy) && std::isnan(again))));
      ++accepted;
    } catch (const InputError& error) {
      REQUIRE(std::string_view(error.what()).starts_with("here: "));
    }
    const std::string message = formula_refusal("'''" + text + "'''");
    REQUIRE((message.empty() || message.starts_with("my.toml:")));
  }
  CHECK(accepted > trials / 10);
  CHECK(accepted < trials * 9 / 10);
}

}  // namespace
}  // namespace pnsurvey::test
