#include "text/formula_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "support/error.hpp"

namespace pnsurvey {
namespace {

constexpr std::string_view kFormulaBlanks = " \t\r\n";
constexpr std::string_view kFormulaDigits = "0123456789";
constexpr std::string_view kFormulaLetters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

/// What papers and other languages write.
struct ForeignNotation {
  std::string_view marks;  ///< with spaces between
  std::string_view advice;
};

constexpr auto kForeignNotations = std::to_array<ForeignNotation>({
    {"**", "Write a power with ^, as in r^2"},
    {"//", "Divide with a single /"},
    {"\u2212 \u2010 \u2011 \u2012 \u2013 \u2014", "Write a plain minus (-)"},
    {"⁰ ¹ ² ³ ⁴ ⁵ ⁶ ⁷ ⁸ ⁹ ⁻", "Write a power with ^, as in r^2 or r^-6"},
    {"₀ ₁ ₂", "Write an index as a plain digit, as in X1"},
    {"× · ⋅ ∗ •", "Write a product with *. Scalar products have names, such as LS1 and S1S2"},
    {"÷ ⁄ ∕ ½", "Write a quotient with /"},
    {"√", "Write sqrt(...)"},
    {"π", "Write pi"},
    {"η ν", "Write eta"},
    {"\u00a0 \u2009 \u200b \u202f", "Replace this special space with a plain one"},
    {"[ ] { }", "Use round brackets"},
    {"\\ $ \f \b", "LaTeX is not understood: write a/b, a*b and r^(3/2)"},
    {",", "Write decimals with a point. A function takes one argument"},
    {".", "A point belongs to a number. Scalar products have names, such as LS1 and S1S2"},
    {"=", "Give only the right-hand side, and the parameters' values in [parameters]"},
    {"#", "Put comments outside the quotes"},
    {"|", "Write |x| as sqrt(x^2)"},
    {"_", "A name begins with a letter"},
});

bool continues_a_character(char byte) { return (byte & 0xC0) == 0x80; }

bool begins_with_any(std::string_view text, std::string_view characters) {
  return !text.empty() && characters.find(text[0]) != std::string_view::npos;
}

/// What is wrong with the start of `rest`, if it is such a notation.
std::optional<std::string> foreign_notation(std::string_view rest) {
  for (const auto& [marks, advice] : kForeignNotations) {
    for (const std::string_view mark : split(marks, ' ')) {
      if (rest.starts_with(mark))
        return fmt::format("'{}' is not understood. {}", excerpt(mark), advice);
    }
  }
  return std::nullopt;
}

Token number_token(const FormulaText& formula, std::size_t offset) {
  const std::string_view rest = std::string_view(formula.text).substr(offset);
  double number = 0;
  const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), number);
  if (error != std::errc()) formula.refuse(offset, "this number is beyond double precision");
  const std::string_view after = rest.substr(end - rest.data());
  if (begins_with_any(after, "dD") && begins_with_any(after.substr(1), "+-0123456789")) {
    formula.refuse(offset, "write the exponent with e, not Fortran's d, or a product with *");
  }
  return {Token::kNumber, offset, {rest.data(), end}, number};
}

Token token_at(const FormulaText& formula, std::size_t offset) {
  const std::string_view rest = std::string_view(formula.text).substr(offset);
  if (begins_with_any(rest.substr(rest[0] == '.' ? 1 : 0), kFormulaDigits)) {
    return number_token(formula, offset);
  }
  if (begins_with_any(rest, kFormulaLetters)) {
    const std::size_t end =
        rest.find_first_not_of(fmt::format("{}{}_", kFormulaLetters, kFormulaDigits));
    return {Token::kName, offset, std::string(rest.substr(0, end))};
  }
  if (begins_with_any(rest, "+-*/^()") && !rest.starts_with("**") && !rest.starts_with("//")) {
    return {Token::kSign, offset, {rest[0]}};
  }
  formula.refuse(offset, foreign_notation(rest).value_or(
                             "this character is not understood. A formula has numbers, + - * / ^, "
                             "round brackets, and names of the letters a to z, digits and _"));
}

}  // namespace

std::vector<Token> FormulaText::tokens() const {
  if (text.size() > kLongest) {
    throw InputError(
        fmt::format("{}: the formula is longer than the limit of {} characters", origin, kLongest));
  }
  std::vector<Token> tokens;
  std::size_t end = 0;
  for (std::size_t at = 0; (at = text.find_first_not_of(kFormulaBlanks, end)) < text.size();) {
    tokens.push_back(token_at(*this, at));
    end = at + tokens.back().text.size();
  }
  tokens.push_back({Token::kEnd, end, ""});
  return tokens;
}

std::string FormulaText::place(std::size_t offset) const {
  const auto before = split(std::string_view(text).substr(0, offset), '\n');
  const auto column = std::ranges::count_if(before.back(), std::not_fn(continues_a_character)) + 1;
  std::string line;
  if (first_line > 0) {
    line = fmt::format("line {}, ", first_line + before.size() - 1);
  } else if (text.find('\n') != std::string::npos) {
    line = fmt::format("the formula's line {}, ", before.size());
  }
  const std::string_view rest = trimmed(split(std::string_view(text).substr(offset), '\n')[0]);
  return fmt::format("{}: at {}character {} ({})", origin, line, column,
                     rest.empty() ? "the end" : fmt::format("'{}'", excerpt(rest, 20)));
}

void FormulaText::refuse(std::size_t offset, std::string_view problem) const {
  throw InputError(fmt::format("{}: {}", place(offset), problem));
}

}  // namespace pnsurvey
