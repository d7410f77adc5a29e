#include "survey/toml_value.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "pnsurvey/integrate/method.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

class ValueReader {
 public:
  ValueReader(const Key& key, const toml::node& value, const std::string& origin)
      : key_(key), value_(value), origin_(origin) {}

  [[noreturn]] void refuse(const toml::node& part, const std::string& problem) const {
    const std::string subject = &part == &value_ ? "" : excerpt(toml_text(part)) + " ";
    throw InputError(fmt::format("{}: {}{}", origin_, subject, problem));
  }

  [[nodiscard]] double number(const toml::node& node, const Domain& domain) const {
    double number = kAbsent;
    if (const auto* integer = node.as_integer()) number = static_cast<double>(integer->get());
    if (const auto* real = node.as_floating_point()) number = real->get();
    if (!std::isfinite(number) || !domain.contains(number)) {
      std::string_view note = node.is_string() ? ", without quotes" : "";
      if (!key_.is_axis() && (node.is_array() || node.is_table())) note = ": this key is no axis";
      refuse(node, fmt::format("must be {}{}", domain.description, note));
    }
    return number + 0.0;  // −0 is 0, as in the text that other ranks get
  }

  [[nodiscard]] double whole_number(const toml::node& node, const Domain& domain) const {
    const double value = number(node, domain);
    if (value != std::floor(value)) refuse(node, fmt::format("must be {}", domain.description));
    return value;
  }

  [[nodiscard]] double word(const toml::node& node, const std::vector<std::string>& words) const {
    std::string text(trimmed(node.value_or(std::string_view())));
    const bool is_method = key_.kind == Kind::kMethodAxis;
    if (const auto method = parse_method(text); is_method && method) text = method->name();
    for (std::size_t index = 0; index < words.size(); ++index) {
      if (lower_case(words[index]) == lower_case(text)) return static_cast<double>(index);
    }
    const auto closest = closest_word(text, {words.begin(), words.end()});
    refuse(
        node,
        fmt::format("must be {}{}",
                    is_method ? "IRK, FCRK or TPIRK with an even order from 2 to 16, TIRK or TFCRK "
                                "from 2 to 24, or Semi from 2 to 8, as in \"FCRK8\""
                              : fmt::format("one of \"{}\"", fmt::join(words, "\", \"")),
                    closest ? fmt::format(". Did you mean \"{}\"?", *closest) : ""));
  }

  [[nodiscard]] double word_set() const {
    const std::vector<std::string> words = words_of(key_);
    if (!value_.is_array()) {
      refuse(value_, fmt::format("must be a list of any of \"{}\"", fmt::join(words, "\", \"")));
    }
    unsigned bits = 0;
    for (const toml::node& item : *value_.as_array()) {
      bits |= 1U << static_cast<unsigned>(word(item, words));
    }
    return bits;
  }

  [[nodiscard]] double single(const toml::node& node) const {
    switch (key_.kind) {
      case Kind::kMethodAxis:
      case Kind::kWord:
        return word(node, words_of(key_));
      case Kind::kTermSet:
        return word_set();
      case Kind::kCount:
        return whole_number(node, key_.domain);
      case Kind::kSwitch:
        if (!node.is_boolean()) refuse(node, "must be true or false, without quotes");
        return node.value_or(false) ? 1 : 0;
      case Kind::kPath:
        if (node.value_or(std::string_view()).empty()) refuse(node, "must be a path in quotes");
        return 0;
      case Kind::kFormula:
        if (!node.is_string()) refuse(node, "must be one formula in quotes");
        return 0;
      default:
        return number(node, key_.domain);
    }
  }

  [[nodiscard]] Axis list(const toml::array& items) const {
    if (items.empty()) refuse(value_, "must hold at least one value");
    std::vector<double> values;
    for (const toml::node& item : items) values.push_back(single(item));
    return Axis(std::move(values));
  }

  [[nodiscard]] Axis range(const toml::table& fields, std::vector<std::string>& warnings) const {
    const std::vector<std::string_view> names{"from", "to", "count", "scale"};
    for (const auto& [name, unused] : fields) {
      if (std::ranges::find(names, name.str()) != names.end()) continue;
      const auto closest = closest_word(name.str(), names);
      refuse(value_, fmt::format("a range has from, to, count and scale, but no '{}'.{}",
                                 excerpt(name.str()),
                                 closest ? fmt::format(" Did you mean '{}'?", *closest) : ""));
    }
    const auto field = [&](std::string_view name) -> const toml::node& {
      if (!fields.contains(name)) {
        refuse(value_, fmt::format("a range needs from, to and count; '{}' is missing", name));
      }
      return *fields.get(name);
    };
    constexpr Domain kCount{[](double n) { return n >= 1 && n <= Axis::kLongest; },
                            "a whole count from 1 to the limit of 100000000"};
    const double from = number(field("from"), key_.domain);
    const double to = number(field("to"), key_.domain);
    const auto count = static_cast<std::uint64_t>(whole_number(field("count"), kCount));
    const bool logarithmic = fields.contains("scale") && scale_is_log(field("scale"));
    if (logarithmic && !((from > 0 && to > 0) || (from < 0 && to < 0))) {
      refuse(value_, "a log range needs both ends on the same side of 0");
    }
    if (count == 1 && from != to) {
      warnings.push_back(origin_ + ": with count = 1 only 'from' is used");
    }
    return {from, to, count, logarithmic};
  }

 private:
  [[nodiscard]] bool scale_is_log(const toml::node& scale) const {
    return word(scale, {"linear", "log"}) == 1;
  }

  const Key& key_;
  const toml::node& value_;
  const std::string& origin_;
};

}  // namespace

Setting read_value(const Key& key, const toml::node& value, const std::string& origin,
                   std::vector<std::string>& warnings) {
  const ValueReader reader(key, value, origin);
  Setting setting{Axis(), true, "", origin};
  if (key.is_axis() && value.is_array()) {
    setting.values = reader.list(*value.as_array());
  } else if (key.kind == Kind::kNumberAxis && value.is_table()) {
    setting.values = reader.range(*value.as_table(), warnings);
  } else {
    setting.values = Axis({reader.single(value)});
    setting.is_dimension = false;
    setting.text = value.value_or(std::string());
  }
  if (setting.values.repeats_a_value()) {
    warnings.push_back(origin + ": a value appears more than once, and is computed each time");
  }
  return setting;
}

}  // namespace pnsurvey
