// What to say about a name that is no key.
#pragma once

#include <string>
#include <string_view>

namespace pnsurvey {

/// " Did you mean …?" if a key is close to `name`, else nothing.
std::string suggest_key(std::string_view name);

}  // namespace pnsurvey
