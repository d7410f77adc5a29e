#include "survey/table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "support/checksum.hpp"
#include "support/error.hpp"
#include "support/stop.hpp"
#include "support/text.hpp"
#include "survey/hints.hpp"
#include "survey/table_header.hpp"
#include "survey/table_masses.hpp"
#include "survey/table_units.hpp"
#include "text/csv.hpp"
#include "text/line_reader.hpp"

namespace pnsurvey {
namespace {

class TableReader {
 public:
  TableReader(const std::filesystem::path& path, const SurveyKeys& keys)
      : name_(path.string()),
        keys_(keys),
        header_(find_table_header(path, keys)),
        lines_(path),
        masses_(MassColumns::among(header_.names)) {
    summary_.warnings = check_units(header_, keys, name_);
    std::map<KeyId, std::size_t> field_of_key;
    for (std::size_t field = 0; field < header_.names.size(); ++field) {
      const auto key = header_.keys[field];
      if (!key) {
        report_unused(field);
      } else if (!field_of_key.emplace(*key, field).second) {
        throw InputError(fmt::format("{}:{}: columns {} and {} are both {}", name_, header_.line,
                                     field_of_key[*key] + 1, field + 1, keys_.name(*key)));
      }
    }
    for (const auto& [key, field] : field_of_key) {
      summary_.columns.push_back(key);
      used_fields_.push_back(field);
    }
  }

  TableSummary read(const RowVisitor& visit) {
    Checksum checksum;
    TableSampler sampler;
    std::vector<double> row(used_fields_.size());
    while (next_record()) {
      if (++summary_.rows > TableSummary::kMostRows) fail("the limit is 1000000000 rows");
      if (summary_.rows % 65536 == 0) throw_if_stopping();
      check_field_count();
      refuse_summary_row();
      for (std::size_t k = 0; k < row.size(); ++k) {
        row[k] = read_cell(used_fields_[k], kKeys[summary_.columns[k]]);
        checksum.add(row[k]);
      }
      check_masses();
      sampler.add(record_line_, row);
      if (visit) visit(row);
    }
    if (summary_.rows == 0) {
      throw InputError(
          fmt::format("{}:{}: there are no rows below this header", name_, header_.line));
    }
    // Semicolons go with decimal commas, and all other delimiters with decimal points.
    const std::string& unusual = header_.delimiter == ';' ? first_point_ : first_comma_;
    if (!unusual.empty() && !mark_is_decimal_) {
      throw InputError(
          fmt::format("{}: {}: this could mark decimals or thousands. Write no separators of "
                      "thousands, and decimals with a {}",
                      name_, unusual, header_.delimiter == ';' ? "comma" : "point"));
    }
    summary_.checksum = checksum.value();
    summary_.sample = sampler.rows();
    return summary_;
  }

 private:
  void report_unused(std::size_t field) {
    const std::string& name = header_.names[field];
    std::string hint = suggest_column(name);
    // Beside the key's own column, this one must mean something else.
    const auto is_hinted = [&](std::optional<KeyId> key) {
      return key && hint.starts_with(fmt::format(" Did you mean '{}'?", keys_.name(*key)));
    };
    if (std::ranges::any_of(header_.keys, is_hinted)) hint.clear();
    if (!keys_.parameters().empty()) {
      hint += fmt::format(" The formula's parameters are {}.", fmt::join(keys_.parameters(), ", "));
    }
    summary_.warnings.push_back(fmt::format(
        "{}:{}: column {} ({}) is not used: it is no axis key of [binary], [orbit] or [spins].{}",
        name_, header_.line, field + 1, name.empty() ? "unnamed" : "'" + excerpt(name) + "'",
        hint));
  }

  bool next_record() {
    do {
      if (!lines_.next(record_)) return false;
    } while (lines_.line_number() <= header_.line || is_comment_or_blank());
    record_line_ = lines_.line_number();
    // A quoted label may run over several lines.
    for (int joined = 0; !split_fields(record_, header_.delimiter, fields_); ++joined) {
      std::string more;
      if (joined == 100 || !lines_.next(more)) {
        throw InputError(fmt::format("{}:{}: a quote is never closed", name_, record_line_));
      }
      record_ += '\n' + more;
    }
    return true;
  }

  /// Under a first column of labels, "#12,0.5,20" is a row. It may be meant as a comment, though.
  bool is_comment_or_blank() {
    if (!is_filler(record_)) return false;
    if (header_.keys[0] || header_.delimiter == ' ' || record_.starts_with("# ")) return true;
    split_fields(record_, header_.delimiter, fields_);
    if (fields_.size() != header_.names.size() || !parse_cell(fields_[used_fields_[0]])) {
      return true;
    }
    if (!std::exchange(warned_of_hash_, true)) {
      summary_.warnings.push_back(
          fmt::format("{}:{}: '{}' is read as a row whose label starts with #. To comment a row "
                      "out, put a space after the #",
                      name_, lines_.line_number(), excerpt(record_)));
    }
    return false;
  }

  /// The sums under a spreadsheet's columns could pass for one more binary.
  void refuse_summary_row() const {
    constexpr std::array<std::string_view, 8> kLabels{"total", "totals", "grand total", "subtotal",
                                                      "sum",   "mean",   "average",     "median"};
    std::string_view label = fields_[0];
    if (label.ends_with(':')) label.remove_suffix(1);
    if (header_.keys[0] || std::ranges::count(kLabels, lower_case(label)) == 0) return;
    fail(fmt::format("'{}' looks like a summary of the other rows. Remove it, or rename it",
                     fields_[0]));
  }

  void check_field_count() {
    while (fields_.size() > header_.names.size() && fields_.back().empty()) fields_.pop_back();
    // Without delimiters to hold their places, the cells after a missing one would shift.
    const bool shifted = header_.delimiter == ' ' && fields_.size() < header_.names.size();
    if (fields_.size() > header_.names.size() || shifted) {
      fail(fmt::format("'{}' has {} but the header on line {} has {}{}", excerpt(record_),
                       counted(fields_.size(), "field"), header_.line, header_.names.size(),
                       header_.delimiter == ',' ? ". A decimal comma needs semicolons between the "
                                                  "columns, or write a decimal point"
                                                : ""));
    }
    fields_.resize(header_.names.size());
  }

  void check_masses() {
    const auto ratio = masses_ ? masses_->ratio(fields_) : std::nullopt;
    if (!ratio) return;
    auto& extremes = summary_.extreme_mass_ratios;
    if (extremes.empty()) extremes.assign(2, {record_line_, *ratio});
    if (*ratio < extremes[0].ratio) extremes[0] = {record_line_, *ratio};
    if (*ratio > extremes[1].ratio) extremes[1] = {record_line_, *ratio};

    const auto column = std::ranges::find(header_.keys, std::optional("mass_ratio"_key));
    if (column == header_.keys.end()) return;
    const auto field = static_cast<std::size_t>(column - header_.keys.begin());
    if (const auto problem = masses_->contradiction(fields_, fields_[field])) {
      fail(fmt::format("{} {}", cell_place(field), *problem));
    }
  }

  [[nodiscard]] std::string cell_place(std::size_t field) const {
    return fmt::format("column {} ({}) = '{}'", field + 1, keys_.name(header_.keys[field].value()),
                       excerpt(fields_[field]));
  }

  /// Of a cell that is no number.
  [[nodiscard]] std::string likely_cause(std::string_view cell) const {
    if (record_.starts_with("```")) return ". Remove this line, which is Markdown's";
    if (has_grouped_digits(cell)) return ". Write no separators of thousands";
    const auto is_number = [](std::string_view field) { return field != "1" && parse_cell(field); };
    if (summary_.rows > 1 || std::ranges::any_of(fields_, is_number)) return "";
    return fmt::format(
        ". If this is a row of units, and the numbers are in radians and G = M = 1, start it with "
        "'# '. {}",
        kHowToConvert);
  }

  double read_cell(std::size_t field, const Key& key) {
    const std::string_view cell = fields_[field];
    const std::optional<double> value = parse_cell(cell);
    if (!value || !std::isfinite(*value) || !key.domain.contains(*value)) {
      fail(fmt::format("{}: {}must be {}{}", cell_place(field),
                       cell.empty() ? "is empty, but " : "", key.domain.description,
                       value ? "" : likely_cause(cell)));
    }
    // With both marks in one file, one of them separates thousands.
    const bool comma = cell.find(',') != std::string_view::npos;
    if (comma || cell.find('.') != std::string_view::npos) {
      std::string& first = comma ? first_comma_ : first_point_;
      const std::string& other = comma ? first_point_ : first_comma_;
      if (first.empty()) first = fmt::format("line {}, {}", record_line_, cell_place(field));
      if (!other.empty()) {
        fail(
            fmt::format("{}: decimal commas and points are mixed (see {}). Use one mark, and no "
                        "thousands separators",
                        cell_place(field), other));
      }
      mark_is_decimal_ = mark_is_decimal_ || !could_be_thousands(cell);
    }
    return *value;
  }

  [[noreturn]] void fail(const std::string& problem) const {
    throw InputError(fmt::format("{}:{}: row {}, {}", name_, record_line_, summary_.rows, problem));
  }

  std::string name_;
  const SurveyKeys& keys_;
  TableHeader header_;
  LineReader lines_;
  std::optional<MassColumns> masses_;
  TableSummary summary_;
  std::vector<std::size_t> used_fields_;
  std::string record_;
  std::uint64_t record_line_ = 0;
  std::vector<std::string_view> fields_;
  std::string first_comma_, first_point_;
  bool mark_is_decimal_ = false;
  bool warned_of_hash_ = false;
};

}  // namespace

TableSummary read_table(const std::filesystem::path& path, const SurveyKeys& keys,
                        const RowVisitor& visit) {
  if (std::error_code unknown; std::filesystem::is_other(path, unknown)) {
    throw InputError(path.string() + " must be a file, not a pipe: a table is read more than once");
  }
  return TableReader(path, keys).read(visit);
}

}  // namespace pnsurvey
