// A whole survey: its settings checked against each other, with defaults, as a grid of cells.
#pragma once

#include <functional>
#include <future>
#include <map>
#include <span>

#include "survey/settings.hpp"
#include "survey/table.hpp"

namespace pnsurvey {

struct Dimension {
  std::string name;
  KeyId key;  ///< "table"_key for the rows of the table
  Axis values;

  /// The values of an axis of words, such as the methods' names.
  [[nodiscard]] std::vector<std::string> words() const;
};

class Survey {
 public:
  static constexpr double kMostRuns = 1e11;

  using TableSource = std::function<TableSummary(const std::filesystem::path&, const SurveyKeys&)>;

  /// `summarise_table` stands in for `read_table`, to recall what another rank read for example.
  Survey(Settings settings, const std::filesystem::path& file,
         const TableSource& summarise_table = {});

  [[nodiscard]] const SurveyKeys& keys() const { return settings_.keys; }
  /// Where a key that the survey has was given, to begin a message with.
  [[nodiscard]] const std::string& origin(KeyId key) const {
    return settings_.given.at(key).origin;
  }
  [[nodiscard]] const std::string& text() const { return settings_.text; }
  /// Those from reading the input, then the advice on its values, which takes a moment to work out.
  [[nodiscard]] std::vector<std::string> warnings() const;
  [[nodiscard]] const std::vector<Dimension>& dimensions() const { return dimensions_; }
  [[nodiscard]] const TableSummary& table() const { return table_; }
  [[nodiscard]] const std::filesystem::path& table_path() const { return table_path_; }
  [[nodiscard]] std::vector<std::string_view> column_names() const;

  /// The value of each key that has one for the whole survey.
  [[nodiscard]] const Point& fixed() const { return fixed_; }
  [[nodiscard]] bool has(KeyId key) const;
  [[nodiscard]] bool has_step() const { return has("step"_key) || has("steps_per_orbit"_key); }
  [[nodiscard]] bool is_on(KeyId key) const { return fixed_[key] > 0; }
  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] bool samples_passages() const;
  /// A fixed key's value as text.
  [[nodiscard]] std::string fixed_text(KeyId key) const;

  [[nodiscard]] std::uint64_t cell_count() const { return stride(0); }
  /// Initial conditions. They vary fastest, so a cell has the one numbered cell % start_count().
  [[nodiscard]] std::uint64_t start_count() const { return stride("mass_ratio"_key); }
  /// The product of the sizes of the dimensions of `first` and all later keys.
  [[nodiscard]] std::uint64_t stride(KeyId first) const;
  /// The keys' values at a cell, given the table's row for it.
  [[nodiscard]] Point point(std::uint64_t cell, std::span<const double> table_row) const;

  /// The times of the samples, in the unit of t_end or of orbits, or the numbers of the passages.
  /// There may be a million, so they are worked out when first asked for.
  [[nodiscard]] const std::vector<double>& sample_times() const { return sample_times_.get(); }
  /// "py (64) × c (2)", and the keys that make each run's record large.
  [[nodiscard]] std::string describe_size() const;

  /// The survey's meaning, key by key. Keys at their defaults are left out, so that a release with
  /// a new key still recognises older files.
  [[nodiscard]] std::map<std::string, std::string> identity() const;
  /// The same as lines of KEY=VALUE.
  [[nodiscard]] std::string identity_text() const;

 private:
  void fill_implied_keys();
  [[nodiscard]] std::shared_future<std::vector<double>> defer_sample_times() const;

  Settings settings_;
  std::filesystem::path table_path_;
  TableSummary table_;
  Point fixed_{};
  Model model_;
  std::vector<Dimension> dimensions_;
  std::shared_future<std::vector<double>> sample_times_;
};

}  // namespace pnsurvey
