// A formula as it was typed: its tokens, and messages that point into it.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace pnsurvey {

struct Token {
  enum Type { kNumber, kName, kSign, kEnd };

  Type type;
  std::size_t offset;
  std::string text;
  double number = 0;

  [[nodiscard]] bool is(char sign) const { return type == kSign && text[0] == sign; }
};

struct FormulaText {
  static constexpr std::size_t kLongest = 10'000;

  std::string text;
  std::string origin;          ///< to begin a message with
  std::size_t first_line = 0;  ///< in the file, if each of its lines is one there

  /// The last is a kEnd. Throws an InputError at a character that no formula has.
  [[nodiscard]] std::vector<Token> tokens() const;
  /// The origin, and where this byte is in the formula.
  [[nodiscard]] std::string place(std::size_t offset) const;
  [[noreturn]] void refuse(std::size_t offset, std::string_view problem) const;
};

}  // namespace pnsurvey
