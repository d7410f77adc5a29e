// The few HDF5 calls that pnsurvey needs, with handles that close and errors that throw.
#pragma once

#include <hdf5.h>

#include <filesystem>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "support/range.hpp"

namespace pnsurvey::h5 {

/// Carries HDF5's innermost description of what went wrong.
class Failure : public std::runtime_error {
 public:
  Failure();
};

template <class Result>
Result checked(Result result) {
  if (result < 0) throw Failure();
  return result;
}

class Handle {
 public:
  explicit Handle(hid_t id) : id_(checked(id)) {}
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  Handle& operator=(Handle&&) = delete;
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

/// Turns off HDF5's locks, its messages and its clean-up at exit, which crashes after a failed
/// write. A program that uses MPI must call this first, or MPI_Finalize would run that clean-up.
void start_library();

Handle create_file(const std::filesystem::path& path);
Handle open_file(const std::filesystem::path& path, bool writable = false);
Handle open_dataset(hid_t file, const std::string& name);
bool has_dataset(hid_t file, const std::string& name);

/// UTF-8 of this many bytes, or of any length.
Handle text_type(std::size_t bytes = H5T_VARIABLE);
/// No dimensions make a scalar.
Handle make_space(const std::vector<hsize_t>& shape);
std::vector<hsize_t> shape_of(hid_t dataset);

void write_attribute(hid_t object, const std::string& name, hid_t type, const void* data,
                     const std::vector<hsize_t>& shape = {});
void write_text(hid_t object, const std::string& name, const std::string& text);
std::optional<std::string> read_text(hid_t object, const std::string& name);
std::optional<std::int64_t> read_integer(hid_t object, const std::string& name);

/// Elements that are consecutive in storage order, whatever the dataset's shape.
void read_elements(hid_t dataset, Range elements, hid_t memory_type, void* data);
std::vector<std::string> read_words(hid_t dataset);
std::vector<std::string> dimension_names(hid_t dataset);

}  // namespace pnsurvey::h5
