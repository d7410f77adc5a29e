#include "survey/settings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "support/error.hpp"
#include "support/text.hpp"
#include "survey/hints.hpp"
#include "survey/parameters.hpp"
#include "survey/toml_value.hpp"
#include "text/line_reader.hpp"

namespace pnsurvey {
namespace {

/// A key as it was given, before its name and value are checked.
struct Entry {
  std::string section;  ///< empty if an override names none
  std::string name;
  std::string origin;
  const toml::node* value = nullptr;
  std::string typed_value = {};  ///< of an override
  toml::table parsed = {};       ///< which holds its value
};
using Entries = std::map<KeyId, const Entry*>;

[[noreturn]] void refuse_key(const SurveyKeys& keys, const Entry& entry) {
  if (const auto id = keys.find(entry.name)) {
    throw InputError(fmt::format(
        "{}: {}this key belongs in [{}]", entry.origin,
        entry.section == kSlot.section ? "a parameter's name must not clash with a key, and " : "",
        kKeys[*id].section));
  }
  std::vector<std::string_view> allowed;
  for (const Key& key : kKeys) {
    if (key.section == entry.section) allowed.push_back(key.name);
  }
  std::string hint = suggest_key(entry.name);
  if (!keys.parameters().empty()) {
    hint += fmt::format(" The formula's parameters are {}.", fmt::join(keys.parameters(), ", "));
  }
  if (!allowed.empty())
    hint += fmt::format(" [{}] takes {}.", entry.section, fmt::join(allowed, ", "));
  throw InputError(fmt::format("{}: unknown key '{}'.{}", entry.origin, excerpt(entry.name), hint));
}

std::vector<Entry> file_entries(const toml::table& document, const std::string& text,
                                const std::string& file_name) {
  const auto lines = split(text, '\n');
  const auto origin_of = [&](const toml::key& name, const toml::node& value) {
    // Quote a single line as it was typed; a number keeps its spelling that way.
    const auto [begin, end, path] = value.source();
    const std::string_view line = trimmed(lines[name.source().begin.line - 1]);
    const bool as_typed = begin.line == end.line && line.starts_with(name.str()) &&
                          line.find('#') == std::string_view::npos;
    return fmt::format("{}:{}: {}", file_name, name.source().begin.line,
                       excerpt(as_typed ? std::string(line)
                                        : fmt::format("{} = {}", name.str(), toml_text(value))));
  };

  std::vector<Entry> entries;
  for (const auto& [section, contents] : document) {
    if (find_key(section.str()) || !contents.is_table()) {
      const std::string origin = origin_of(section, contents);
      if (std::ranges::find(kSections, section.str()) == kSections.end()) {
        refuse_key({}, {"", std::string(section.str()), origin});
      }
      throw InputError(fmt::format("{}: must be a section, written [{}]", origin, section.str()));
    }
    if (std::ranges::find(kSections, section.str()) == kSections.end()) {
      const auto closest = closest_word(section.str(), {kSections.begin(), kSections.end()});
      throw InputError(fmt::format("{}:{}: unknown section [{}].{} The sections are [{}].",
                                   file_name, section.source().begin.line, excerpt(section.str()),
                                   closest ? fmt::format(" Did you mean [{}]?", *closest) : "",
                                   fmt::join(kSections, "], [")));
    }
    for (const auto& [name, value] : *contents.as_table()) {
      entries.push_back(
          {std::string(section.str()), std::string(name.str()), origin_of(name, value), &value});
    }
  }
  return entries;
}

/// Puts back the quotes that a shell takes off method=["IRK4","Semi4"].
std::string with_quotes(const Key& key, std::string_view value) {
  if (key.kind == Kind::kFormula && value.find_first_of("\"'") != 0) {
    return toml_text(toml::value(std::string(value)));
  }
  const bool textual =
      key.kind == Kind::kPath || (key.kind != Kind::kSwitch && !words_of(key).empty());
  if (!textual || value.find_first_of("\"'") != std::string_view::npos) return std::string(value);
  if (!value.starts_with('[') || !value.ends_with(']')) return fmt::format("'{}'", value);
  std::vector<std::string> items;
  for (const std::string_view item : split(value.substr(1, value.size() - 2), ',')) {
    if (!trimmed(item).empty()) items.push_back(fmt::format("'{}'", trimmed(item)));
  }
  return fmt::format("[{}]", fmt::join(items, ", "));
}

Entry override_entry(std::string_view assignment) {
  const std::string origin = "--set " + excerpt(assignment);
  const std::size_t equals = assignment.find('=');
  if (equals == std::string_view::npos) throw InputError(origin + ": must be KEY=VALUE");
  const auto path = split(trimmed(assignment.substr(0, equals)), '.');
  return {std::string(path.size() > 1 ? path.front() : ""), std::string(path.back()), origin,
          nullptr, std::string(trimmed(assignment.substr(equals + 1)))};
}

/// How an override's value is read depends on its key.
const toml::node& value_as(const Key& key, Entry& entry) {
  if (entry.value == nullptr) {
    entry.parsed =
        parse_toml("value = " + with_quotes(key, entry.typed_value), entry.origin, false);
    if (entry.parsed.size() != 1) throw InputError(entry.origin + ": must set one key");
    entry.value = entry.parsed.get("value");
  }
  return *entry.value;
}

/// The file's line on which a string of several lines begins, or 0 if escapes join or part them.
std::size_t first_line_of(const toml::node& string, const std::string& file_text) {
  const auto own = split(string.value_or(std::string_view()), '\n');
  const auto lines = split(file_text, '\n');
  const std::size_t last = string.source().end.line;
  if (own.size() == 1 || own.size() > last || last > lines.size()) return 0;
  const auto is_in = [](std::string_view part, std::string_view line) {
    return line.find(part) != std::string_view::npos;
  };
  const std::size_t first = last + 1 - own.size();
  return std::equal(own.begin(), own.end(), &lines[first - 1], is_in) ? first : 0;
}

/// It comes first, since it says which further keys there are.
Formula read_formula(std::vector<Entry>& entries, const std::string& file_text) {
  const Key& key = kKeys["extra_hamiltonian"_key];
  const auto entry = std::ranges::find(entries.rbegin(), entries.rend(), key.name, &Entry::name);
  if (entry == entries.rend()) return {};
  const toml::node& value = value_as(key, *entry);
  std::vector<std::string> no_warnings;
  return parse_formula({read_value(key, value, entry->origin, no_warnings).text, entry->origin,
                        entry->parsed.empty() ? first_line_of(value, file_text) : 0});
}

std::string merged_text(const std::string& text, const std::vector<std::string>& overrides,
                        const Entries& entries) {
  std::string merged;
  for (const std::string_view section : kSections) {
    std::string lines;
    for (const auto& [id, entry] : entries) {
      if (kKeys[id].section != section) continue;
      lines += fmt::format("{} = {}\n", entry->name, toml_text(*entry->value));
    }
    if (!lines.empty()) merged += fmt::format("[{}]\n{}\n", section, lines);
  }
  const std::string source = fmt::format("Made with --set {} from this file:\n\n{}",
                                         fmt::join(overrides, " --set "), trimmed(text));
  for (const std::string_view line : split(source, '\n')) merged += fmt::format("# {}\n", line);
  return merged;
}

}  // namespace

std::string read_survey_text(const std::filesystem::path& path) {
  LineReader reader(path);
  std::string text;
  for (std::string line; reader.next(line);) {
    text += line + '\n';
    if (text.size() > kLargestSurveyFile) {
      throw InputError(fmt::format(
          "{}:{}: the file is larger than the limit of 4 MB. Give long lists as a range or a table",
          path.string(), reader.line_number()));
    }
  }
  return text;
}

Settings parse_settings(const std::string& text, const std::string& file_name,
                        const std::vector<std::string>& overrides) {
  const toml::table document = parse_toml(text, file_name);
  std::vector<Entry> given = file_entries(document, text, file_name);
  std::ranges::transform(overrides, std::back_inserter(given), override_entry);
  Settings settings;
  settings.formula = read_formula(given, text);
  settings.keys = keys_with_parameters(settings.formula);
  Entries entries;
  for (Entry& entry : given) {
    const auto id = settings.keys.find(entry.name);
    if (!id && entry.section == kSlot.section) {
      settings.unused_parameters[entry.name] = entry.origin;
      continue;
    }
    if (!id || (!entry.section.empty() && entry.section != kKeys[*id].section)) {
      refuse_key(settings.keys, entry);
    }
    value_as(kKeys[*id], entry);
    entries[*id] = &entry;
  }
  for (const auto& [id, entry] : entries) {
    settings.given.emplace(id,
                           read_value(kKeys[id], *entry->value, entry->origin, settings.warnings));
  }
  settings.text = overrides.empty() ? text : merged_text(text, overrides, entries);
  return settings;
}

double default_value(KeyId id) {
  const Key& key = kKeys[id];
  if (key.default_text.empty()) return kAbsent;
  const toml::table document = toml::parse(fmt::format("value = {}", key.default_text));
  std::vector<std::string> warnings;
  return read_value(key, *document.get("value"), "", warnings).values[0];
}

}  // namespace pnsurvey
