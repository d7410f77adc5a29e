// Writes a checkpoint and reads it back. One function lists the fields for both directions.
#pragma once

#include <cstring>
#include <span>
#include <stdexcept>

#include "kernel/run.hpp"

namespace pnsurvey {

class Archive {
 public:
  /// Has `list_fields(archive)` read a checkpoint. False if their lengths differ, which leaves
  /// the fields in any state.
  template <class ListFields>
  static bool restore(Checkpoint bytes, const ListFields& list_fields) {
    Archive archive;
    archive.bytes_ = std::move(bytes);
    archive.reads_ = true;
    try {
      list_fields(archive);
    } catch (const std::out_of_range&) {
      return false;
    }
    return archive.position_ == archive.bytes_.size();
  }

  /// What has been written.
  [[nodiscard]] Checkpoint take() { return std::move(bytes_); }

  template <class... Field>
  void operator()(Field&... fields) {
    (transfer(fields), ...);
  }

 private:
  template <class Plain>
  void transfer(Plain& value) {
    static_assert(std::is_trivially_copyable_v<Plain>);
    copy(&value, sizeof value);
  }

  template <class Plain>
  void transfer(std::vector<Plain>& list) {
    std::size_t size = list.size();
    transfer(size);
    if (reads_) require(size);
    list.resize(size);
    if (size > 0) copy(list.data(), size * sizeof(Plain));
  }

  void copy(void* value, std::size_t count) {
    if (reads_) {
      require(count);
      std::memcpy(value, &bytes_[position_], count);
    } else {
      bytes_.resize(position_ + count);
      std::memcpy(&bytes_[position_], value, count);
    }
    position_ += count;
  }

  void require(std::size_t count) const {
    if (count > bytes_.size() - position_) throw std::out_of_range("a checkpoint is cut short");
  }

  Checkpoint bytes_;
  std::size_t position_ = 0;
  bool reads_ = false;
};

}  // namespace pnsurvey
