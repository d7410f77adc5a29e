// By recursive descent. The grammar is four short rules, and the rest is hints, which a generator
// such as PEGTL would leave to write while adding a dependency to every cluster's build. muparser
// and ExprTk evaluate a formula, where this must record it.
#include "survey/formula.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "pnsurvey/model/symbols.hpp"
#include "support/error.hpp"
#include "survey/formula_powers.hpp"

namespace pnsurvey {
namespace {

std::map<std::string_view, Symbol> named_symbols(const Symbols& s) {
  return {{"r", inverse(s.u)}, {"p2", s.p2},     {"w", s.w},        {"L2", s.l2},
          {"LS1", s.ls[0]},    {"LS2", s.ls[1]}, {"NS1", s.ns[0]},  {"NS2", s.ns[1]},
          {"PS1", s.ps[0]},    {"PS2", s.ps[1]}, {"S1S1", s.ss[0]}, {"S1S2", s.s1s2},
          {"S2S2", s.ss[1]},   {"X1", s.x1},     {"X2", s.x2},      {"eta", s.eta()},
          {"c", s.c},          {"pi", s.pi}};
}

/// √x, with no slope at 0 in place of an infinite one. A length such as sqrt(L2) is least there, so
/// a spin of zero or a head-on fall feels no force from it. Above 1e-74 this is √x to round-off,
/// and no second derivative overflows.
Symbol root_of(const Symbol& x) {
  if (x.node == formula::Graph::kOne) return sqrt(x);
  const Symbol whole = Symbol::of(*x.graph, x.whole());
  const Symbol lifted = whole + 0x1p-300;
  const Symbol share = whole / lifted;
  return share * share * sqrt(lifted);
}

struct FormulaFunction {
  std::string_view name;
  Symbol (*of_symbol)(const Symbol&);
  double (*of_number)(double);
};

constexpr auto kFormulaFunctions = std::to_array<FormulaFunction>({
    {"sqrt", root_of, [](double x) { return std::sqrt(x); }},
    {"exp", [](const Symbol& x) { return exp(x); }, [](double x) { return std::exp(x); }},
    {"log", [](const Symbol& x) { return log(x); }, [](double x) { return std::log(x); }},
});

std::string instead_of_function(const std::string& name) {
  const std::map<std::string, std::string_view> others{{"ln", "log(x)"},
                                                       {"log10", "log(x)/log(10)"},
                                                       {"abs", "sqrt(x^2)"},
                                                       {"sqr", "x^2 or sqrt(x)"},
                                                       {"cbrt", "x^(1/3)"},
                                                       {"cosh", "(exp(x) + exp(-x))/2"},
                                                       {"sinh", "(exp(x) - exp(-x))/2"},
                                                       {"tanh", "1 - 2/(exp(2*x) + 1)"}};
  if (const auto other = others.find(lower_case(name)); other != others.end()) {
    return fmt::format("Write {}", other->second);
  }
  for (const FormulaFunction& function : kFormulaFunctions) {
    if (edit_distance(lower_case(name), function.name) <= 1)
      return fmt::format("Did you mean '{}'?", function.name);
  }
  return fmt::format("For a product, write {}*(", excerpt(name));
}

/// What a stretch of the formula stands for.
struct Expression {
  Symbol symbol;
  std::optional<double> number = {};  ///< if it has no names
  double degree = 1;                  ///< the most factors in one of its products
};

class FormulaParser {
 public:
  explicit FormulaParser(Formula& formula)
      : formula_(formula), tokens_(formula.source.tokens()), next_(tokens_.data()) {}

  void parse() {
    if (next_->type == Token::kEnd) {
      throw InputError(formula_.source.origin + ": the formula is empty. For none, remove the key");
    }
    const Symbol energy = sum().symbol;
    if (next_->type != Token::kEnd) refuse(*next_, "this bracket was never opened");
    // NOLINTNEXTLINE(modernize-make-unique): that would put a copy on the stack
    const std::unique_ptr<formula::Listing> listing(new auto(list_with_gradient(energy)));
    formula_.program = std::make_shared<const formula::Program>(*listing);
    if (const auto parts = as_polynomial(energy, symbols_); !parts.empty()) {
      formula_.in_powers = parts.front().in_powers;
      formula_.with_momenta.assign(parts.begin() + 1, parts.end());
    } else {
      formula_.in_r_and_p2 = as_function_of_r_and_p2(energy);
    }
    for (const Token& token : tokens_) {
      formula_.plain_text +=
          token.type == Token::kNumber ? fmt::format("{}", token.number) : token.text;
    }
  }

 private:
  [[noreturn]] void refuse(const Token& token, std::string_view problem) const {
    formula_.source.refuse(token.offset, problem);
  }

  template <class Operation>
  [[nodiscard]] Expression combined(const Token& sign, const Expression& a, const Expression& b,
                                    double degree, const Operation& operation) const {
    if (degree > Formula::kHighestDegree) {
      refuse(sign, fmt::format("this makes a product of more factors than the limit of {}",
                               Formula::kHighestDegree));
    }
    Expression result{operation(a.symbol, b.symbol), {}, degree};
    if (a.number && b.number) result.number = finite(sign, operation(*a.number, *b.number));
    return result;
  }

  [[nodiscard]] double finite(const Token& operation, double number) const {
    if (!std::isfinite(number)) refuse(operation, "this gives no finite real number");
    return number;
  }

  Expression sum() {
    Expression total = product();
    while (next_->is('+') || next_->is('-')) {
      const Token& sign = *next_++;
      const Expression term = product();
      total = combined(sign, total, term, std::max(total.degree, term.degree),
                       [&](auto a, auto b) { return sign.is('+') ? a + b : a - b; });
    }
    return total;
  }

  Expression product() {
    Expression total = power();
    while (next_->is('*') || next_->is('/')) {
      const Token& sign = *next_++;
      const Expression factor = power();
      if (sign.is('/') && factor.number == 0.0) refuse(sign, "this divides by zero");
      total = combined(sign, total, factor, total.degree + factor.degree,
                       [&](auto a, auto b) { return sign.is('*') ? a * b : a / b; });
    }
    if (next_->type == Token::kNumber || next_->type == Token::kName || next_->is('(')) {
      refuse(*next_, fmt::format("an operator is missing. For a product, write {}*{}",
                                 excerpt(next_[-1].text), excerpt(next_->text)));
    }
    return total;
  }

  /// With its signs: -a^b is -(a^b), and a^b^c is a^(b^c). All recursion passes through here.
  Expression power() {
    if (depth_++ > Formula::kDeepestNesting) {
      refuse(next_[-1],
             fmt::format("nesting deeper than the limit of {}", Formula::kDeepestNesting));
    }
    bool is_negated = false;
    for (; next_->is('+') || next_->is('-'); ++next_) is_negated = is_negated != next_->is('-');
    Expression result = operand();
    if (next_->is('^')) {
      const Token& sign = *next_++;
      result = raised(sign, result, power());
    }
    if (is_negated) {
      result.symbol = -result.symbol;
      if (result.number) result.number = -*result.number;
    }
    --depth_;
    return result;
  }

  [[nodiscard]] Expression raised(const Token& sign, const Expression& base,
                                  const Expression& exponent) const {
    const double n = exponent.number.value_or(0);
    const bool multiplies = exponent.number && 2 * n == std::round(2 * n);
    const auto operation = [&]<class T>(const T& a, const T& b) {
      if constexpr (std::is_same_v<T, double>) {
        return std::pow(a, b);
      } else if (!multiplies) {
        return exp(b * log(a));
      } else {
        constexpr double kLargest = 64;  // for which `pow` takes a negative base
        const double times = std::trunc(n / kLargest);
        const double rest = n - kLargest * times;
        const Symbol part =
            rest > std::trunc(rest) ? pow(a, std::trunc(rest)) * root_of(a) : pow(a, rest);
        return times == 0 ? part : pow(pow(a, kLargest), times) * part;
      }
    };
    return combined(sign, base, exponent, multiplies ? base.degree * std::max(1.0, std::abs(n)) : 1,
                    operation);
  }

  Expression operand() {
    const Token& token = *next_;
    if (token.is('(')) return bracketed();
    if (token.type == Token::kSign || token.type == Token::kEnd) {
      refuse(token, "a number, a name or a bracket must come here");
    }
    ++next_;
    if (token.type == Token::kNumber) return {symbols_.u.number(token.number), token.number};
    if (const auto known = names_.find(token.text); known != names_.end()) return {known->second};
    const auto* function = std::ranges::find(kFormulaFunctions, token.text, &FormulaFunction::name);
    if (function != kFormulaFunctions.end()) return call(token, *function);
    if (next_->is('(')) {
      refuse(token, fmt::format("'{}' is none of the functions sqrt, exp and log. {}",
                                excerpt(token.text), instead_of_function(token.text)));
    }
    return {parameter(token)};
  }

  Expression bracketed() {
    const Token& opening = *next_++;
    const Expression inside = sum();
    if (!next_->is(')')) refuse(opening, "this bracket is never closed");
    ++next_;
    return inside;
  }

  Expression call(const Token& name, const FormulaFunction& function) {
    if (!next_->is('(')) {
      refuse(name, fmt::format("{0} is a function and needs brackets, as in {0}(r)", name.text));
    }
    const Expression argument = bracketed();
    Expression result{function.of_symbol(argument.symbol)};
    if (argument.number) result.number = finite(name, function.of_number(*argument.number));
    return result;
  }

  Symbol parameter(const Token& name) {
    if (formula_.parameters.size() == kMostParameters) {
      refuse(name, fmt::format("'{}' would be one more than the limit of {} parameters",
                               excerpt(name.text), kMostParameters));
    }
    formula_.parameters.push_back(name);
    return names_[name.text] = symbols_.parameter(formula_.parameters.size() - 1);
  }

  Formula& formula_;
  std::vector<Token> tokens_;
  const Token* next_;
  int depth_ = 0;
  std::unique_ptr<formula::Graph> graph_ = std::make_unique<formula::Graph>();
  Symbols symbols_{*graph_};
  std::map<std::string_view, Symbol> names_ = named_symbols(symbols_);
};

}  // namespace

Formula parse_formula(FormulaText source) {
  Formula parsed{std::move(source), {}, {}, {}, {}, {}, {}};
  try {
    FormulaParser(parsed).parse();
  } catch (const std::length_error&) {
    throw InputError(fmt::format(
        "{}: with its derivatives the formula has more operations than the limit of {}. Take "
        "common factors out of its sums",
        parsed.source.origin, formula::kMostNodes));
  }
  return parsed;
}

const std::vector<std::string_view>& built_in_names() {
  static const auto names = [] {
    std::vector<std::string_view> all;
    const auto graph = std::make_unique<formula::Graph>();
    for (const auto& [name, symbol] : named_symbols(Symbols(*graph))) all.push_back(name);
    for (const FormulaFunction& function : kFormulaFunctions) all.push_back(function.name);
    return all;
  }();
  return names;
}

}  // namespace pnsurvey
