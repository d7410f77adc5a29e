// An existing results file, read by one process.
#pragma once

#include <functional>

#include "store/checkpoint_folder.hpp"
#include "store/hdf5.hpp"
#include "store/layout.hpp"

namespace pnsurvey {

struct Provenance {
  std::string program_version;
  std::string instruction_set;
  std::string continued_with;  ///< a line for each other version or instruction set
  std::string tag;             ///< by which the job that made the file knows it
};

struct StoredAxis {
  std::string name;
  std::uint64_t size;
  std::string values;  ///< for people
};

using StatusCounts = std::array<std::uint64_t, kStatusNames.size()>;

/// Throws InputError for a file that is foreign, damaged or of a later format.
class ResultsFile {
 public:
  explicit ResultsFile(const std::filesystem::path& path);

  [[nodiscard]] const Provenance& provenance() const { return provenance_; }
  [[nodiscard]] std::vector<StoredAxis> axes() const;
  /// Nothing if the file has no such status array.
  [[nodiscard]] std::optional<StatusCounts> count_statuses(const std::string& array) const;

  /// Consecutive elements of a dataset. They are NaN if the file has no such dataset or elements.
  [[nodiscard]] std::vector<double> read_numbers(const std::string& name, Range elements) const;

  /// Throws InputError, naming the first key that differs.
  void require_same_survey(const Survey& survey) const;
  /// Where each array's bytes begin in the file.
  [[nodiscard]] std::vector<std::uint64_t> offsets(const Layout& layout) const;
  /// Appends the cells of `cells` for which any of `copies`, cells.size() apart, is pending.
  void find_pending(const Array& status, Range cells, std::uint64_t copies,
                    std::vector<Range>& pending) const;
  /// The latest checkpoints beside the file, of the cells that it has no result for.
  [[nodiscard]] std::vector<CheckpointEntry> find_checkpoints() const;

 private:
  template <class Read>
  auto reading(Read&& read) const -> decltype(read());

  std::string name_;
  h5::Handle file_;
  Provenance provenance_;
};

/// The root attributes that say what made a new file.
void write_provenance(hid_t file, const Survey& survey, std::string_view instruction_set,
                      std::string_view tag);

/// Notes in the file that this version and instruction set add to it, unless they made it.
/// Returns a warning in that case.
std::optional<std::string> record_continuation(const std::filesystem::path& path,
                                               const Provenance& stored,
                                               std::string_view instruction_set);

}  // namespace pnsurvey
