#include "store/checkpoint_folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <fstream>
#include <map>
#include <set>

#include "store/posix_file.hpp"
#include "support/checksum.hpp"

namespace pnsurvey {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kDraftEnding = ".new";

/// A file is this, its entries, and their bytes.
struct Header {
  std::uint64_t entries, checksum;
};

template <class T>
std::uint64_t checksum_of(const std::vector<T>& list) {
  Checksum sum;
  sum.add_bytes(std::as_bytes(std::span(list)));
  return sum.value();
}

/// Empty unless the file has that many there.
template <class T>
std::vector<T> read_list(const fs::path& path, std::uint64_t offset, std::uint64_t count) {
  std::error_code error;
  const std::uint64_t size = fs::file_size(path, error);
  if (error || offset > size || count > (size - offset) / sizeof(T)) return {};
  std::vector<T> list(count);
  std::ifstream file(path, std::ios::binary);
  file.seekg(static_cast<std::streamoff>(offset));
  file.read(reinterpret_cast<char*>(list.data()), static_cast<std::streamsize>(count * sizeof(T)));
  if (!file) list.clear();
  return list;
}

std::vector<CheckpointEntry> read_entries(const fs::path& path) {
  const auto header = read_list<Header>(path, 0, 1);
  if (header.empty()) return {};
  auto entries = read_list<CheckpointEntry>(path, sizeof(Header), header[0].entries);
  if (checksum_of(entries) != header[0].checksum) entries.clear();
  return entries;
}

/// Exactly jobJOB-rankRANK, or a draft of that.
bool is_checkpoint_name(std::string_view name) {
  for (const std::string_view word : {"job", "-rank"}) {
    if (!name.starts_with(word)) return false;
    name.remove_prefix(word.size());
    const std::size_t digits = std::min(name.find_first_not_of("0123456789"), name.size());
    if (digits == 0) return false;
    name.remove_prefix(digits);
  }
  return name.empty() || name == kDraftEnding;
}

}  // namespace

fs::path CheckpointFolder::file_of(std::uint64_t job, std::uint64_t rank) const {
  return path_ / fmt::format("job{}-rank{}", job, rank);
}

std::vector<fs::path> CheckpointFolder::files() const {
  std::vector<fs::path> found;
  std::error_code error;
  for (fs::directory_iterator at(path_, error), end; !error && at != end; at.increment(error)) {
    std::error_code unknown;
    if (is_checkpoint_name(at->path().filename().string()) &&
        fs::is_regular_file(at->symlink_status(unknown))) {
      found.push_back(at->path());
    }
  }
  return found;
}

std::vector<CheckpointEntry> CheckpointFolder::list(const IsPending& is_pending) const {
  std::map<std::array<std::uint64_t, 3>, CheckpointEntry> latest;
  for (const fs::path& file : files()) {
    for (const CheckpointEntry& entry : read_entries(file)) {
      if (file != file_of(entry.job, entry.rank)) break;  // its writing was cut short
      CheckpointEntry& best = latest[{entry.of_reference, entry.cell, entry.fingerprint}];
      if (entry.job >= best.job) best = entry;
    }
  }
  std::vector<CheckpointEntry> entries;
  for (const auto& [key, entry] : latest) {
    if (is_pending(entry)) entries.push_back(entry);
  }
  return entries;
}

Checkpoint CheckpointFolder::read(const CheckpointEntry& entry) const {
  auto bytes = read_list<std::byte>(file_of(entry.job, entry.rank), entry.offset, entry.size);
  if (checksum_of(bytes) != entry.checksum) bytes.clear();
  return bytes;
}

bool CheckpointFolder::write(std::uint64_t job, std::uint64_t rank, std::span<const SavedRun> runs,
                             const std::function<bool()>& may_write) const {
  const CallTimer::Scope timed(write_timer_);
  if (!may_write()) return false;
  const fs::path target = file_of(job, rank);
  const fs::path draft = fs::path(target).concat(kDraftEnding);
  std::error_code ignored;  // opening the file says more
  fs::create_directory(path_, ignored);
  try {
    const PosixFile file(draft, O_WRONLY | O_CREAT | O_TRUNC);
    std::vector<CheckpointEntry> entries;
    std::uint64_t offset = sizeof(Header) + runs.size() * sizeof(CheckpointEntry);
    for (const auto& [given, bytes] : runs) {
      entries.push_back({given.fingerprint, given.of_reference, given.cell, given.seconds, job,
                         rank, offset, bytes->size(), checksum_of(*bytes)});
      file.write_at(offset, bytes->data(), bytes->size());
      offset += bytes->size();
    }
    const Header header{entries.size(), checksum_of(entries)};
    file.write_at(0, &header, sizeof header);
    file.write_at(sizeof header, entries.data(), entries.size() * sizeof(CheckpointEntry));
    file.sync();
    if (!may_write()) {
      if (file.is_still_at_path()) fs::remove(draft, ignored);
      return false;
    }
    fs::rename(draft, target);
    return true;
  } catch (...) {
    fs::remove(draft, ignored);
    throw;
  }
}

void CheckpointFolder::keep_only(std::span<const CheckpointEntry> entries) const {
  std::set<fs::path> needed;
  for (const CheckpointEntry& entry : entries) needed.insert(file_of(entry.job, entry.rank));
  std::error_code ignored;  // what cannot be removed does no harm
  for (const fs::path& file : files()) {
    if (!needed.contains(file)) fs::remove(file, ignored);
  }
  if (fs::is_directory(fs::symlink_status(path_, ignored))) fs::remove(path_, ignored);
}

}  // namespace pnsurvey
