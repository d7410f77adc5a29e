#include "store/results_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "store/posix_file.hpp"
#include "support/error.hpp"
#include "support/stop.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

constexpr std::uint64_t kBlockCells = 1 << 20;
// The attribute has its full size from the start. Rewriting it then moves no HDF5 metadata, and a
// crash at that moment cannot damage the file.
constexpr std::size_t kContinuationBytes = 1024;

h5::Handle open_or_explain(const std::filesystem::path& path) {
  try {
    return h5::open_file(path);
  } catch (const h5::Failure& failure) {
    throw InputError(fmt::format("cannot read {} as a pnsurvey results file: {}", path.string(),
                                 failure.what()));
  }
}

std::uint64_t element_count(hid_t dataset) {
  const std::vector<hsize_t> shape = h5::shape_of(dataset);
  return std::reduce(shape.begin(), shape.end(), hsize_t{1}, std::multiplies<>());
}

std::vector<std::int8_t> read_statuses(hid_t dataset, Range cells) {
  std::vector<std::int8_t> statuses(cells.size());
  h5::read_elements(dataset, cells, H5T_NATIVE_INT8, statuses.data());
  return statuses;
}

std::string describe_scale(hid_t scale) {
  if (H5Tget_class(h5::Handle(H5Dget_type(scale))) == H5T_STRING) {
    return fmt::format("{}", fmt::join(h5::read_words(scale), ", "));
  }
  return describe_numbers(element_count(scale), [scale](std::uint64_t index) {
    double value = 0;
    h5::read_elements(scale, {index, index + 1}, H5T_NATIVE_DOUBLE, &value);
    return value;
  });
}

}  // namespace

template <class Read>
auto ResultsFile::reading(Read&& read) const -> decltype(read()) {
  try {
    return read();
  } catch (const h5::Failure& failure) {
    throw InputError(fmt::format("{} is damaged: {}", name_, failure.what()));
  }
}

ResultsFile::ResultsFile(const std::filesystem::path& path)
    : name_(path.string()), file_(open_or_explain(path)) {
  reading([&] {
    const auto format = h5::read_integer(file_, "format_version");
    if (format > kFormatVersion) {
      throw InputError(
          fmt::format("{} has format_version {}, and this pnsurvey reads up to {}. "
                      "Use a later release",
                      name_, format.value_or(0), kFormatVersion));
    }
    if (!format || !h5::read_text(file_, "survey_identity") || !h5::has_dataset(file_, "status")) {
      throw InputError(name_ + " is an HDF5 file, but not a pnsurvey results file");
    }
    provenance_ = {h5::read_text(file_, "program_version").value_or(""),
                   h5::read_text(file_, "instruction_set").value_or(""),
                   h5::read_text(file_, "continued_with").value_or(""),
                   h5::read_text(file_, "tag").value_or("")};
  });
}

std::vector<StoredAxis> ResultsFile::axes() const {
  return reading([&] {
    std::vector<StoredAxis> axes;
    for (const std::string& name : h5::dimension_names(h5::open_dataset(file_, "status"))) {
      const h5::Handle scale = h5::open_dataset(file_, name);
      axes.push_back({name, element_count(scale), describe_scale(scale)});
    }
    return axes;
  });
}

std::optional<StatusCounts> ResultsFile::count_statuses(const std::string& array) const {
  return reading([&]() -> std::optional<StatusCounts> {
    if (!h5::has_dataset(file_, array)) return std::nullopt;
    const h5::Handle dataset = h5::open_dataset(file_, array);
    const std::uint64_t cells = element_count(dataset);
    StatusCounts counts{};
    for (std::uint64_t first = 0; first < cells; first += kBlockCells) {
      for (const auto flag :
           read_statuses(dataset, {first, std::min(first + kBlockCells, cells)})) {
        const auto index = static_cast<std::uint8_t>(flag);
        if (index >= counts.size()) {
          throw InputError(fmt::format("{} is damaged: {} holds {}", name_, array, index));
        }
        ++counts[index];
      }
    }
    return counts;
  });
}

std::vector<double> ResultsFile::read_numbers(const std::string& name, Range elements) const {
  return reading([&] {
    std::vector<double> numbers(elements.size(), kNotComputed);
    if (!h5::has_dataset(file_, name)) return numbers;
    const h5::Handle dataset = h5::open_dataset(file_, name);
    if (elements.end <= element_count(dataset)) {
      h5::read_elements(dataset, elements, H5T_NATIVE_DOUBLE, numbers.data());
    }
    return numbers;
  });
}

void ResultsFile::require_same_survey(const Survey& survey) const {
  const std::string text =
      reading([&] { return h5::read_text(file_, "survey_identity"); }).value_or("");
  std::map<std::string, std::pair<std::optional<std::string>, std::optional<std::string>>> both;
  for (const std::string_view line : split(text, '\n')) {
    const std::size_t equals = line.find('=');
    if (equals == std::string_view::npos) continue;
    both[std::string(line.substr(0, equals))].first = line.substr(equals + 1);
  }
  for (const auto& [key, value] : survey.identity()) both[key].second = value;

  std::vector<std::string> differences;
  for (const auto& [key, values] : both) {
    if (values.first == values.second) continue;
    const auto id = find_key(key);
    const std::string unset = id && !kKeys[*id].default_text.empty()
                                  ? value_text(kKeys[*id], default_value(*id)) + " (the default)"
                                  : "not set";
    differences.push_back(fmt::format("{} is {} there and {} here", key,
                                      values.first.value_or(unset), values.second.value_or(unset)));
  }
  if (!differences.empty()) {
    throw InputError(
        fmt::format("{} holds a different survey: {}", name_, fmt::join(differences, "; ")));
  }
}

std::vector<std::uint64_t> ResultsFile::offsets(const Layout& layout) const {
  return reading([&] {
    std::vector<std::uint64_t> offsets;
    for (const Array& array : layout.arrays) {
      if (std::ranges::count(kLaterDatasets, array.name) > 0 &&
          !h5::has_dataset(file_, array.name)) {
        offsets.push_back(kNotStored);
        continue;
      }
      const h5::Handle dataset = h5::open_dataset(file_, array.name);
      const haddr_t offset = H5Dget_offset(dataset);
      const hid_t type = array.is_status ? H5T_NATIVE_INT8 : H5T_NATIVE_DOUBLE;
      if (offset == HADDR_UNDEF || element_count(dataset) != array.cells * array.width ||
          H5Tequal(h5::Handle(H5Dget_type(dataset)), type) <= 0) {
        throw InputError(fmt::format(
            "{} cannot be continued: another program has reshaped or compressed its dataset {}",
            name_, array.name));
      }
      offsets.push_back(offset);
    }
    return offsets;
  });
}

void ResultsFile::find_pending(const Array& status, Range cells, std::uint64_t copies,
                               std::vector<Range>& pending) const {
  reading([&] {
    const h5::Handle dataset = h5::open_dataset(file_, status.name);
    for (std::uint64_t first = cells.begin; first < cells.end; first += kBlockCells) {
      if (first > cells.begin) throw_if_stopping();
      const std::uint64_t count = std::min(kBlockCells, cells.end - first);
      std::vector<std::int8_t> least(count, 1);
      for (std::uint64_t copy = 0; copy < copies; ++copy) {
        const std::uint64_t at = first + copy * cells.size();
        std::ranges::transform(least, read_statuses(dataset, {at, at + count}), least.begin(),
                               std::ranges::min);
      }
      for (std::uint64_t k = 0; k < count; ++k) {
        if (least[k] <= 0) append(pending, {first + k, first + k + 1});
      }
    }
  });
}

std::vector<CheckpointEntry> ResultsFile::find_checkpoints() const {
  return reading([&] {
    return CheckpointFolder(std::filesystem::weakly_canonical(name_))
        .list([&](const CheckpointEntry& entry) {
          const std::string array = entry.of_reference != 0 ? "reference_status" : "status";
          if (!h5::has_dataset(file_, array)) return false;
          const h5::Handle dataset = h5::open_dataset(file_, array);
          return entry.cell < element_count(dataset) &&
                 read_statuses(dataset, {entry.cell, entry.cell + 1})[0] <= 0;
        });
  });
}

void write_provenance(hid_t file, const Survey& survey, std::string_view instruction_set,
                      std::string_view tag) {
  h5::write_attribute(file, "format_version", H5T_NATIVE_INT64, &kFormatVersion);
  h5::write_text(file, "program_version", PNSURVEY_VERSION);
  h5::write_text(file, "instruction_set", std::string(instruction_set));
  if (!tag.empty()) h5::write_text(file, "tag", std::string(tag));
  h5::write_text(file, "survey", survey.text());
  h5::write_text(file, "survey_identity", survey.identity_text());
  h5::write_attribute(file, "continued_with", h5::text_type(kContinuationBytes),
                      std::string(kContinuationBytes, '\0').data());
}

std::optional<std::string> record_continuation(const std::filesystem::path& path,
                                               const Provenance& stored,
                                               std::string_view instruction_set) {
  const bool same_version = stored.program_version == PNSURVEY_VERSION;
  if (same_version && stored.instruction_set == instruction_set) return std::nullopt;

  const std::string line = fmt::format("pnsurvey {} on {}\n", PNSURVEY_VERSION, instruction_set);
  if (stored.continued_with.find(line) == std::string::npos) {
    std::string lines = stored.continued_with + line;
    lines.resize(kContinuationBytes, '\0');
    try {
      const h5::Handle file = h5::open_file(path, true);
      const h5::Handle attribute(H5Aopen(file, "continued_with", H5P_DEFAULT));
      h5::checked(H5Awrite(attribute, h5::text_type(kContinuationBytes), lines.data()));
    } catch (const h5::Failure& failure) {
      throw std::runtime_error(fmt::format("cannot write {}: {}", path.string(), failure.what()));
    }
    PosixFile(path, O_WRONLY).sync();
  }
  return fmt::format(
      "{} was begun by version {} with instruction set {} and now continues by version {} with {}. "
      "The remaining runs may differ in their last bits; the file records this{}",
      path.string(), stored.program_version, stored.instruction_set, PNSURVEY_VERSION,
      instruction_set, same_version ? ". To avoid it, use --simd " + stored.instruction_set : "");
}

}  // namespace pnsurvey
