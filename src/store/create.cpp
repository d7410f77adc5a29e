#include "store/create.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <hdf5_hl.h>

#include <cmath>
#include <numeric>

#include "store/hdf5.hpp"
#include "store/posix_file.hpp"
#include "store/results_file.hpp"
#include "support/error.hpp"
#include "support/stop.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

using h5::checked;
using h5::Handle;

constexpr std::uint64_t kBlockElements = 1 << 17;

/// Contiguous and placed at once, so that its bytes can be addressed without HDF5.
Handle make_dataset(hid_t file, const std::string& name, std::string_view long_name, hid_t type,
                    const std::vector<hsize_t>& shape) {
  const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  checked(H5Pset_layout(creation, H5D_CONTIGUOUS));
  checked(H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY));
  if (H5Tget_class(type) != H5T_STRING) checked(H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER));
  Handle dataset(H5Dcreate2(file, name.c_str(), type, h5::make_space(shape), H5P_DEFAULT, creation,
                            H5P_DEFAULT));
  h5::write_text(dataset, "long_name", std::string(long_name));
  return dataset;
}

void add_word_scale(hid_t file, const std::string& name, std::string_view long_name,
                    const std::vector<std::string>& words) {
  // Of variable length: an array of fixed-length strings crashes the netCDF library.
  const Handle type = h5::text_type();
  const Handle scale = make_dataset(file, name, long_name, type, {words.size()});
  std::vector<const char*> pointers(words.size());
  std::ranges::transform(words, pointers.begin(), &std::string::c_str);
  checked(H5Dwrite(scale, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, pointers.data()));
  checked(H5DSset_scale(scale, name.c_str()));
}

/// `axis` is an Axis, or a list.
template <class Number, class Values>
void add_number_scale(hid_t file, const std::string& name, std::string_view long_name, hid_t type,
                      const Values& axis) {
  const Handle scale = make_dataset(file, name, long_name, type, {axis.size()});
  const Handle space(H5Dget_space(scale));
  std::vector<Number> block;
  for (hsize_t first = 0; first < axis.size(); first += kBlockElements) {
    if (first > 0) throw_if_stopping();
    const hsize_t count = std::min<hsize_t>(kBlockElements, axis.size() - first);
    block.resize(count);
    for (hsize_t k = 0; k < count; ++k) block[k] = static_cast<Number>(axis[first + k]);
    checked(H5Sselect_hyperslab(space, H5S_SELECT_SET, &first, nullptr, &count, nullptr));
    checked(H5Dwrite(scale, type, h5::make_space({count}), space, H5P_DEFAULT, block.data()));
  }
  checked(H5DSset_scale(scale, name.c_str()));
}

void add_scales(hid_t file, const Survey& survey, const Layout& layout) {
  for (const Dimension& dimension : survey.dimensions()) {
    const auto& [name, id, values] = dimension;
    const Key& key = kKeys[id];
    if (key.kind == Kind::kMethodAxis) {
      add_word_scale(file, name, key.meaning, dimension.words());
    } else if (key.kind == Kind::kPath) {
      add_number_scale<std::int64_t>(file, name, key.meaning, H5T_NATIVE_INT64, values);
    } else {
      add_number_scale<double>(file, name, key.meaning, H5T_NATIVE_DOUBLE, values);
    }
  }
  add_word_scale(file, "component", "component of the state",
                 {kComponentNames.begin(), kComponentNames.end()});
  const auto has_axis = [](const Array& array) {
    return std::ranges::count(array.dimensions, "axis") > 0;
  };
  if (std::ranges::any_of(layout.arrays, has_axis)) {
    add_word_scale(file, "axis", "component of a vector", {kAxisNames.begin(), kAxisNames.end()});
  }
  if (survey.is_on("spectrum"_key)) {
    add_number_scale<std::int64_t>(file, "exponent", "number of the Lyapunov exponent",
                                   H5T_NATIVE_INT64, Axis(0, kExponents - 1, kExponents, false));
  }
  if (survey.is_on("samples"_key)) {
    const char* unit = survey.has("orbits"_key) ? "time in Newtonian periods" : "time";
    add_number_scale<double>(file, "time", survey.samples_passages() ? "periapsis passage" : unit,
                             H5T_NATIVE_DOUBLE, survey.sample_times());
  }
}

/// Names the values 0, 1, 2 and so on, as the CF conventions do.
template <class Number>
void add_flags(hid_t dataset, hid_t type, const std::vector<std::string>& meanings) {
  std::vector<Number> flags(meanings.size());
  std::iota(flags.begin(), flags.end(), 0);
  h5::write_attribute(dataset, "flag_values", type, flags.data(), {flags.size()});
  h5::write_text(dataset, "flag_meanings", fmt::format("{}", fmt::join(meanings, " ")));
}

void add_array(hid_t file, const Array& array) {
  std::vector<hsize_t> shape;
  for (const std::string& name : array.dimensions) {
    shape.push_back(h5::shape_of(h5::open_dataset(file, name)).at(0));
  }
  const Handle dataset = make_dataset(file, array.name, array.long_name,
                                      array.is_status ? H5T_NATIVE_INT8 : H5T_NATIVE_DOUBLE, shape);
  for (unsigned axis = 0; axis < shape.size(); ++axis) {
    checked(H5DSattach_scale(dataset, h5::open_dataset(file, array.dimensions[axis]), axis));
    checked(H5DSset_label(dataset, axis, array.dimensions[axis].c_str()));
  }
  if (array.is_status) {
    add_flags<std::int8_t>(dataset, H5T_NATIVE_INT8, {kStatusNames.begin(), kStatusNames.end()});
  } else if (array.name == "method_used") {
    std::vector<std::string> names(kAutomaticMethods.size());
    std::ranges::transform(kAutomaticMethods, names.begin(), &Method::name);
    add_flags<double>(dataset, H5T_NATIVE_DOUBLE, names);
  }
}

void add_fixed_keys(hid_t file, const Survey& survey) {
  Point fixed = survey.fixed();
  if (!survey.has("plunge_radius"_key)) {
    fixed["plunge_radius"_key] = default_plunge_radius(fixed["c"_key], survey.model().is_eob);
  }
  for (KeyId id = 0; id < kKeys.size(); ++id) {
    const Key& key = kKeys[id];
    const std::string name(survey.keys().name(id));
    if (key.kind == Kind::kPath ? !survey.has(id) : std::isnan(fixed[id])) continue;
    if (key.kind == Kind::kNumber || key.kind == Kind::kNumberAxis) {
      h5::write_attribute(file, name, H5T_NATIVE_DOUBLE, &fixed[id]);
    } else if (key.kind == Kind::kCount || key.kind == Kind::kSwitch) {
      const auto integer = static_cast<std::int64_t>(fixed[id]);
      h5::write_attribute(file, name, H5T_NATIVE_INT64, &integer);
    } else {
      h5::write_text(file, name, survey.fixed_text(id));
    }
  }
}

void write_structure(const std::filesystem::path& path, const Survey& survey, const Layout& layout,
                     std::string_view instruction_set, std::string_view tag) {
  const Handle file = h5::create_file(path);
  write_provenance(file, survey, instruction_set, tag);
  add_fixed_keys(file, survey);
  add_scales(file, survey, layout);
  for (const Array& array : layout.arrays) add_array(file, array);
  if (!layout.table_columns.empty()) {
    h5::write_text(h5::open_dataset(file, "status"), "coordinates",
                   fmt::format("{}", fmt::join(survey.column_names(), " ")));
  }
  checked(H5Fflush(file, H5F_SCOPE_LOCAL));
}

void fill_as_pending(const PosixFile& file, const Layout& layout,
                     const std::vector<std::uint64_t>& offsets) {
  // Syncing as it goes keeps any one wait short enough to answer a signal.
  constexpr std::uint64_t kBytesBetweenSyncs = 64 << 20;
  std::uint64_t unsynced = 0;
  std::vector<double> block;
  for (ArrayId id = 0; id < layout.arrays.size(); ++id) {
    const Array& array = layout.arrays[id];
    block.assign(std::min(kBlockElements, array.bytes()), array.is_status ? 0 : kNotComputed);
    for (std::uint64_t done = 0; done < array.bytes();) {
      const std::uint64_t bytes = std::min(block.size() * sizeof(double), array.bytes() - done);
      file.write_at(offsets[id] + done, block.data(), bytes);
      done += bytes;
      if ((unsynced += bytes) < kBytesBetweenSyncs) continue;
      unsynced = 0;
      file.sync();
      throw_if_stopping();
    }
  }
}

void copy_table(const PosixFile& file, const Survey& survey, const Layout& layout,
                const std::vector<std::uint64_t>& offsets) {
  std::vector<std::vector<double>> blocks(layout.table_columns.size());
  std::uint64_t written = 0;
  const auto changed = [&] {
    return InputError(survey.table_path().string() + " changed while it was being read");
  };
  const auto flush = [&] {
    const std::uint64_t rows = blocks[0].size();
    if (written + rows > survey.table().rows) throw changed();
    for (std::size_t k = 0; k < blocks.size(); ++k) {
      file.write_at(offsets[layout.table_columns[k]] + written * sizeof(double), blocks[k].data(),
                    rows * sizeof(double));
      blocks[k].clear();
    }
    written += rows;
  };
  const TableSummary again =
      read_table(survey.table_path(), survey.keys(), [&](std::span<const double> row) {
        if (row.size() != blocks.size()) throw changed();
        for (std::size_t k = 0; k < row.size(); ++k) blocks[k].push_back(row[k]);
        if (blocks[0].size() == kBlockElements) flush();
      });
  flush();
  if (again.checksum != survey.table().checksum) throw changed();
}

}  // namespace

double results_file_bytes(const Survey& survey, const Layout& layout) {
  double bytes = 30e3 + static_cast<double>(survey.text().size());  // with HDF5's own records
  for (const Array& array : layout.arrays) {
    bytes += static_cast<double>(array.cells) * static_cast<double>(array.cell_bytes());
  }
  for (const Dimension& dimension : survey.dimensions()) {
    bytes += static_cast<double>(dimension.values.size() * sizeof(double));
  }
  return bytes + survey.fixed()["samples"_key] * sizeof(double);
}

std::optional<std::string> lack_of_space(const std::filesystem::path& folder, const Survey& survey,
                                         const Layout& layout) {
  std::error_code unknown;
  const std::filesystem::space_info space = std::filesystem::space(folder, unknown);
  const double needed = results_file_bytes(survey, layout);
  // Some file systems report no size at all.
  if (unknown || space.capacity == 0 || needed <= static_cast<double>(space.available)) return {};
  return fmt::format("not enough disk space: the results of {} need {}, and {} has {} free",
                     survey.describe_size(), format_bytes(needed), folder.string(),
                     format_bytes(static_cast<double>(space.available)));
}

void create_results_file(const std::filesystem::path& path, const Survey& survey,
                         const Layout& layout, std::string_view instruction_set,
                         std::string_view tag) {
  const std::filesystem::path draft = path.string() + ".creating";
  std::error_code ignored;
  std::filesystem::remove(draft, ignored);
  if (const auto problem = lack_of_space(path.parent_path(), survey, layout)) {
    throw InputError(*problem);
  }
  try {
    std::vector<std::uint64_t> offsets;
    try {
      write_structure(draft, survey, layout, instruction_set, tag);
      // Closing reports no errors, so reading it back is also the check that it was written.
      offsets = ResultsFile(draft).offsets(layout);
    } catch (const h5::Failure& failure) {
      throw std::runtime_error(fmt::format("cannot write {}: {}", path.string(), failure.what()));
    } catch (const InputError& unreadable) {
      throw std::runtime_error(
          fmt::format("cannot write {} in full. Is the disk or its quota full?", path.string()));
    }
    const PosixFile file(draft, O_WRONLY);
    fill_as_pending(file, layout, offsets);
    if (!layout.table_columns.empty()) copy_table(file, survey, layout, offsets);
    file.sync();
    std::filesystem::rename(draft, path);
  } catch (...) {
    std::filesystem::remove(draft, ignored);
    throw;
  }
  PosixFile(path.parent_path(), O_RDONLY).sync();  // makes the new name last
}

}  // namespace pnsurvey
