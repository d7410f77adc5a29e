// Parses TOML, and explains a syntax error by its likely cause.
#pragma once

#include <toml++/toml.h>

#include <string>
#include <string_view>

namespace pnsurvey {

/// `origin` begins each message; the line number follows it if `numbered`.
toml::table parse_toml(std::string_view text, const std::string& origin, bool numbered = true);

/// A value on one line, as a user would type it.
std::string toml_text(const toml::node& value);

}  // namespace pnsurvey
