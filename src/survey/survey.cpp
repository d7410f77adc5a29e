#include "survey/survey.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/error.hpp"
#include "survey/advice.hpp"
#include "survey/parameters.hpp"
#include "survey/rules.hpp"

namespace pnsurvey {

std::vector<std::string> Dimension::words() const {
  std::vector<std::string> words;
  for (std::uint64_t k = 0; k < values.size(); ++k)
    words.push_back(value_text(kKeys[key], values[k]));
  return words;
}

Survey::Survey(Settings settings, const std::filesystem::path& file,
               const TableSource& summarise_table)
    : settings_(std::move(settings)) {
  auto& given = settings_.given;
  if (const auto table = given.find("table"_key); table != given.end()) {
    table_path_ = file.parent_path() / table->second.text;
    try {
      table_ =
          summarise_table ? summarise_table(table_path_, keys()) : read_table(table_path_, keys());
    } catch (const InputError& error) {
      throw InputError(fmt::format("{} (from {})", error.what(), table->second.origin));
    }
    table->second.values = Axis(0, static_cast<double>(table_.rows - 1), table_.rows, false);
    table->second.is_dimension = true;
    std::ranges::copy(table_.warnings, std::back_inserter(settings_.warnings));
    for (const KeyId column : table_.columns) {
      const std::string origin =
          fmt::format("{}: column {}", table_path_.string(), keys().name(column));
      if (!given.emplace(column, Setting{Axis(), false, "", origin}).second) {
        throw InputError(fmt::format("{}: the table gives this key too ({}). Remove one of them",
                                     given.at(column).origin, origin));
      }
    }
  }
  std::set<KeyId> unused;
  try {
    check_parameters(settings_);
    unused = check_rules(given, file.string());
  } catch (const InputError&) {
    // A misspelt column may be why a key is missing.
    for (const std::string& warning : table_.warnings) warn(warning);
    throw;
  }

  double runs = 1;
  fixed_.fill(kAbsent);
  for (KeyId id = 0; id < kKeys.size(); ++id) {
    const auto found = given.find(id);
    if (found == given.end()) {
      if (!unused.contains(id)) fixed_[id] = default_value(id);
    } else if (const Setting& setting = found->second; setting.is_dimension) {
      const std::string name(id == "table"_key ? "orbit" : keys().name(id));
      dimensions_.push_back({name, id, setting.values});
      runs *= static_cast<double>(setting.values.size());
    } else if (setting.values.size() == 1) {
      fixed_[id] = setting.values[0];
    }
  }
  fill_implied_keys();
  model_.extra = settings_.formula.program;
  model_.extra_in_powers = settings_.formula.in_powers;
  model_.extra_with_momenta = settings_.formula.with_momenta;
  model_.extra_in_r_and_p2 = settings_.formula.in_r_and_p2;
  sample_times_ = defer_sample_times();
  if (runs > kMostRuns) {
    throw InputError(fmt::format("{}: {} makes {:.3g} runs, past the limit of {:g}", file.string(),
                                 describe_size(), runs, kMostRuns));
  }
}

void Survey::fill_implied_keys() {
  if (!has_step() && !has("energy_tolerance"_key))
    fixed_["energy_tolerance"_key] = kAutomaticTolerance;
  if (has("orbital_frequency"_key)) fixed_["elements"_key] = 1;
  if (is_on("model"_key)) {
    fixed_["precession"_key] = 1;
    model_ = Model::eob(is_on("radiation"_key));
    return;
  }
  if (is_on("radiation"_key)) {
    fixed_["terms"_key] =
        static_cast<unsigned>(fixed_["terms"_key]) | 1U << static_cast<unsigned>(Term::kRadiation);
  }
  model_ = term_set(fixed_["terms"_key]);
  fixed_["radiation"_key] = model_.radiates() ? 1 : 0;
}

bool Survey::samples_passages() const {
  return is_on("samples"_key) && fixed_text("sample_spacing"_key) == "periapsis";
}

std::vector<std::string> Survey::warnings() const {
  std::vector<std::string> warnings = settings_.warnings;
  std::ranges::move(advise(*this, settings_), std::back_inserter(warnings));
  return warnings;
}

bool Survey::has(KeyId key) const { return settings_.given.contains(key); }

std::string Survey::fixed_text(KeyId key) const {
  const bool as_typed = kKeys[key].kind == Kind::kPath || kKeys[key].kind == Kind::kFormula;
  return as_typed ? settings_.given.at(key).text : value_text(kKeys[key], fixed_[key]);
}

std::vector<std::string_view> Survey::column_names() const {
  std::vector<std::string_view> names;
  names.reserve(table_.columns.size());
  for (const KeyId column : table_.columns) names.push_back(keys().name(column));
  return names;
}

std::uint64_t Survey::stride(KeyId first) const {
  std::uint64_t product = 1;
  for (const Dimension& dimension : dimensions_) {
    if (dimension.key >= first) product *= dimension.values.size();
  }
  return product;
}

Point Survey::point(std::uint64_t cell, std::span<const double> table_row) const {
  Point point = fixed_;
  for (std::size_t k = dimensions_.size(); k-- > 0;) {
    const Axis& values = dimensions_[k].values;
    point[dimensions_[k].key] = values[cell % values.size()];
    cell /= values.size();
  }
  for (std::size_t k = 0; k < table_row.size(); ++k) point[table_.columns[k]] = table_row[k];
  return point;
}

std::shared_future<std::vector<double>> Survey::defer_sample_times() const {
  const auto count = static_cast<std::uint64_t>(fixed_["samples"_key]);
  const double end = fixed_[has("orbits"_key) ? "orbits"_key : "t_end"_key];
  const bool numbered = count == 0 || samples_passages();
  const bool logarithmic = count > 1 && fixed_text("sample_spacing"_key) == "log";
  return std::async(std::launch::deferred, [=] {
    std::vector<double> times(count);
    std::iota(times.begin(), times.end(), 1);
    if (numbered) return times;
    const Axis axis =
        logarithmic ? Axis(end / 1e4, end, count, true) : Axis(0, end, count + 1, false);
    for (std::uint64_t k = 0; k < count; ++k) times[k] = axis[logarithmic ? k : k + 1];
    return times;
  });
}

std::string Survey::describe_size() const {
  std::vector<std::string> factors;
  for (const Dimension& dimension : dimensions_) {
    factors.push_back(fmt::format("{} ({})", keys().name(dimension.key), dimension.values.size()));
  }
  std::string text = factors.empty() ? "one run" : fmt::format("{}", fmt::join(factors, " x "));
  if (is_on("samples"_key)) text += " with samples = " + fixed_text("samples"_key);
  if (is_on("trajectory"_key)) text += " and trajectory";
  return text;
}

std::string Survey::identity_text() const {
  std::string text;
  for (const auto& [key, value] : identity()) text += fmt::format("{}={}\n", key, value);
  return text;
}

std::map<std::string, std::string> Survey::identity() const {
  std::map<std::string, std::string> identity;
  for (KeyId id = 0; id < kKeys.size(); ++id) {
    if (std::isnan(fixed_[id]) || fixed_[id] == default_value(id)) continue;
    identity.emplace(keys().name(id), fixed_text(id));
  }
  if (fixed_["plunge_radius"_key] == default_plunge_radius(fixed_["c"_key], model_.is_eob)) {
    identity.erase("plunge_radius");
  }
  if (model_.extra) identity["extra_hamiltonian"] = settings_.formula.plain_text;
  if (!model_.is_eob) identity.erase("radiation");  // the terms say it
  // Without a step the method has no default.
  if (!has_step() && !std::isnan(fixed_["method"_key]))
    identity["method"] = fixed_text("method"_key);

  for (const Dimension& dimension : dimensions_) {
    const Key& key = kKeys[dimension.key];
    if (dimension.key == "table"_key) {
      identity["table"] = fmt::format("{} rows of {} (checksum {:016x})", table_.rows,
                                      fmt::join(column_names(), " "), table_.checksum);
    } else if (key.kind == Kind::kMethodAxis) {
      // By name, since a later release may number the methods differently.
      identity[dimension.name] = fmt::format("[{}]", fmt::join(dimension.words(), ", "));
    } else {
      identity[dimension.name] =
          fmt::format("{} values from {} to {} (checksum {:016x})", dimension.values.size(),
                      value_text(key, dimension.values[0]),
                      value_text(key, dimension.values[dimension.values.size() - 1]),
                      dimension.values.checksum());
    }
  }
  return identity;
}

}  // namespace pnsurvey
