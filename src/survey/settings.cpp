#include "survey/settings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "support/error.hpp"
#include "support/text.hpp"
#include "survey/hints.hpp"
#include "survey/toml_value.hpp"
#include "text/line_reader.hpp"

namespace pnsurvey {
namespace {

/// A key as it was given, before its value is checked.
struct Entry {
  const toml::node* value;
  std::string origin;
};
using Entries = std::map<KeyId, Entry>;

KeyId known_key(std::string_view name, std::string_view section, const std::string& origin) {
  const auto id = find_key(name);
  if (!id) {
    std::vector<std::string_view> allowed;
    for (const Key& key : kKeys) {
      if (key.section == section) allowed.push_back(key.name);
    }
    throw InputError(fmt::format(
        "{}: unknown key '{}'.{}{}", origin, excerpt(name), suggest_key(name),
        allowed.empty() ? "" : fmt::format(" [{}] takes {}.", section, fmt::join(allowed, ", "))));
  }
  if (kKeys[*id].section != section) {
    throw InputError(fmt::format("{}: this key belongs in [{}]", origin, kKeys[*id].section));
  }
  return *id;
}

Entries file_entries(const toml::table& document, const std::string& text,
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

  Entries entries;
  for (const auto& [section, contents] : document) {
    if (find_key(section.str()) || !contents.is_table()) {
      const std::string origin = origin_of(section, contents);
      if (std::ranges::find(kSections, section.str()) == kSections.end()) {
        known_key(section.str(), "", origin);  // throws: a key outside every section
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
      const std::string origin = origin_of(name, value);
      entries[known_key(name.str(), section.str(), origin)] = {&value, origin};
    }
  }
  return entries;
}

/// Puts back the quotes that a shell takes off method=["IRK4","Semi4"].
std::string with_quotes(const Key& key, std::string_view value) {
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

/// The parsed value lives on in `document`.
void apply_override(std::string_view assignment, toml::table& document, Entries& entries) {
  const std::string origin = "--set " + excerpt(assignment);
  const std::size_t equals = assignment.find('=');
  if (equals == std::string_view::npos) throw InputError(origin + ": must be KEY=VALUE");
  const auto path = split(trimmed(assignment.substr(0, equals)), '.');
  const auto found = find_key(path.back());
  std::string_view section = found ? kKeys[*found].section : "";
  if (path.size() > 1) section = path.front();
  const KeyId id = known_key(path.back(), section, origin);
  const std::string value = with_quotes(kKeys[id], trimmed(assignment.substr(equals + 1)));
  document = parse_toml("value = " + value, origin, false);
  if (document.size() != 1) throw InputError(origin + ": must set one key");
  entries[id] = {document.get("value"), origin};
}

std::string merged_text(const std::string& text, const std::vector<std::string>& overrides,
                        const Entries& entries) {
  std::string merged;
  for (const std::string_view section : kSections) {
    merged += fmt::format("[{}]\n", section);
    for (const auto& [id, entry] : entries) {
      if (kKeys[id].section != section) continue;
      merged += fmt::format("{} = {}\n", kKeys[id].name, toml_text(*entry.value));
    }
    merged += '\n';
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
  Entries entries = file_entries(document, text, file_name);
  std::vector<toml::table> override_documents(overrides.size());
  for (std::size_t k = 0; k < overrides.size(); ++k) {
    apply_override(overrides[k], override_documents[k], entries);
  }
  Settings settings;
  for (const auto& [id, entry] : entries) {
    settings.given.emplace(id,
                           read_value(kKeys[id], *entry.value, entry.origin, settings.warnings));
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
