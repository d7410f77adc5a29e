// Turns one key's TOML value into a Setting, or says what the key allows.
#pragma once

#include "survey/settings.hpp"
#include "text/toml_syntax.hpp"

namespace pnsurvey {

Setting read_value(const Key& key, const toml::node& value, const std::string& origin,
                   std::vector<std::string>& warnings);

}  // namespace pnsurvey
