#include "store/hdf5.hpp"

#include <hdf5_hl.h>

#include <array>
#include <charconv>
#include <cstdlib>

#include "support/error.hpp"

namespace pnsurvey::h5 {
namespace {

std::string innermost_error() {
  std::string text = "unknown HDF5 error";
  const auto keep = [](unsigned depth, const H5E_error2_t* error, void* data) -> herr_t {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(data) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep, &text);
  constexpr std::string_view kMark = "errno = ";
  int number = 0;
  if (const std::size_t at = text.find(kMark); at != std::string::npos) {
    std::from_chars(&text[at + kMark.size()], text.data() + text.size(), number);
  }
  return number != 0 ? system_message(number) : text;
}

std::optional<Handle> open_single_attribute(hid_t object, const std::string& name,
                                            H5T_class_t wanted) {
  if (checked(H5Aexists(object, name.c_str())) == 0) return std::nullopt;
  Handle attribute(H5Aopen(object, name.c_str(), H5P_DEFAULT));
  if (H5Tget_class(Handle(H5Aget_type(attribute))) != wanted ||
      H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) != 1) {
    return std::nullopt;
  }
  return attribute;
}

std::string take_text(char* owned) {
  std::string text = owned != nullptr ? owned : "";
  H5free_memory(owned);
  return text;
}

/// HDF5 2 defaults to a later format, whose records have checksums. A crash that tore the one
/// attribute that is ever rewritten would then leave a file that does not open.
Handle in_earliest_format() {
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
  checked(H5Pset_libver_bounds(access, H5F_LIBVER_EARLIEST, H5F_LIBVER_LATEST));
  return access;
}

}  // namespace

Failure::Failure() : std::runtime_error(innermost_error()) {}

void start_library() {
  // HDF5's lock would shut readers out, and some file systems have none. OutputLock stands in.
  // Several releases, 1.12.0 among them, have no call for this, and the variable overrules it.
  [[maybe_unused]] static const int once = setenv("HDF5_USE_FILE_LOCKING", "FALSE", 1);
  H5dont_atexit();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Handle create_file(const std::filesystem::path& path) {
  start_library();
  return Handle(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, in_earliest_format()));
}

Handle open_file(const std::filesystem::path& path, bool writable) {
  start_library();
  return Handle(
      H5Fopen(path.c_str(), writable ? H5F_ACC_RDWR : H5F_ACC_RDONLY, in_earliest_format()));
}

Handle open_dataset(hid_t file, const std::string& name) {
  return Handle(H5Dopen2(file, name.c_str(), H5P_DEFAULT));
}

bool has_dataset(hid_t file, const std::string& name) {
  return checked(H5Lexists(file, name.c_str(), H5P_DEFAULT)) > 0;
}

Handle text_type(std::size_t bytes) {
  Handle type(H5Tcopy(H5T_C_S1));
  checked(H5Tset_size(type, bytes));
  checked(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

Handle make_space(const std::vector<hsize_t>& shape) {
  if (shape.empty()) return Handle(H5Screate(H5S_SCALAR));
  return Handle(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
}

std::vector<hsize_t> shape_of(hid_t dataset) {
  const Handle space(H5Dget_space(dataset));
  std::vector<hsize_t> shape(static_cast<std::size_t>(checked(H5Sget_simple_extent_ndims(space))));
  checked(H5Sget_simple_extent_dims(space, shape.data(), nullptr));
  return shape;
}

void write_attribute(hid_t object, const std::string& name, hid_t type, const void* data,
                     const std::vector<hsize_t>& shape) {
  const Handle attribute(
      H5Acreate2(object, name.c_str(), type, make_space(shape), H5P_DEFAULT, H5P_DEFAULT));
  checked(H5Awrite(attribute, type, data));
}

void write_text(hid_t object, const std::string& name, const std::string& text) {
  const char* pointer = text.c_str();
  write_attribute(object, name, text_type(), static_cast<const void*>(&pointer));
}

std::optional<std::string> read_text(hid_t object, const std::string& name) {
  const auto attribute = open_single_attribute(object, name, H5T_STRING);
  if (!attribute) return std::nullopt;
  const Handle type(H5Aget_type(*attribute));
  if (checked(H5Tis_variable_str(type)) > 0) {
    char* owned = nullptr;
    checked(H5Aread(*attribute, type, static_cast<void*>(&owned)));
    return take_text(owned);
  }
  std::string padded(H5Tget_size(type), '\0');
  checked(H5Aread(*attribute, type, padded.data()));
  return padded.substr(0, padded.find('\0'));
}

std::optional<std::int64_t> read_integer(hid_t object, const std::string& name) {
  const auto attribute = open_single_attribute(object, name, H5T_INTEGER);
  if (!attribute) return std::nullopt;
  std::int64_t value = 0;
  checked(H5Aread(*attribute, H5T_NATIVE_INT64, &value));
  return value;
}

void read_elements(hid_t dataset, Range elements, hid_t memory_type, void* data) {
  const std::vector<hsize_t> shape = shape_of(dataset);
  const Handle space(H5Dget_space(dataset));
  auto* target = static_cast<char*>(data);
  while (elements.size() > 0) {
    // The largest box that starts at the first element and does not pass the last.
    std::vector<hsize_t> start(shape.size());
    std::vector<hsize_t> count(shape.size(), 1);
    hsize_t stride = 1;
    hsize_t box = 1;
    for (std::size_t axis = shape.size(); axis-- > 0; stride *= shape[axis]) {
      start[axis] = elements.begin / stride % shape[axis];
      if (box < stride) continue;
      count[axis] = std::min<hsize_t>(shape[axis] - start[axis], elements.size() / stride);
      box *= count[axis];
    }
    if (!shape.empty()) {
      checked(
          H5Sselect_hyperslab(space, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr));
    }
    checked(H5Dread(dataset, memory_type, make_space(count), space, H5P_DEFAULT, target));
    target += box * H5Tget_size(memory_type);
    elements.begin += box;
  }
}

std::vector<std::string> read_words(hid_t dataset) {
  std::vector<char*> owned(shape_of(dataset).at(0));
  checked(H5Dread(dataset, text_type(), H5S_ALL, H5S_ALL, H5P_DEFAULT, owned.data()));
  std::vector<std::string> words;
  words.reserve(owned.size());
  for (char* word : owned) words.push_back(take_text(word));
  return words;
}

std::vector<std::string> dimension_names(hid_t dataset) {
  std::vector<std::string> names(shape_of(dataset).size());
  for (unsigned axis = 0; axis < names.size(); ++axis) {
    std::array<char, 64> label{};
    checked(H5DSget_label(dataset, axis, label.data(), label.size()));
    names[axis] = label.data();
  }
  return names;
}

}  // namespace pnsurvey::h5
