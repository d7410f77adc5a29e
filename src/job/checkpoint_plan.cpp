#include "job/checkpoint_plan.hpp"

#include <fmt/format.h>

#include <cstring>
#include <set>

#include "support/checksum.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

std::uint64_t fingerprint_of(std::string_view identity, std::string_view arithmetic,
                             const Kernel& kernel) {
  // The digits of long double tell the processor families apart.
  const std::string text = fmt::format("{} {} {}\n{}", PNSURVEY_VERSION, arithmetic,
                                       std::numeric_limits<long double>::digits, identity);
  Checksum sum;
  sum.add_bytes(std::as_bytes(std::span(text)));
  sum.add_bytes(kernel.signature());
  return sum.value();
}

void share(std::vector<CheckpointEntry>& entries) {
  constexpr std::size_t kWords = sizeof(CheckpointEntry) / sizeof(std::uint64_t);
  std::vector<std::uint64_t> words(entries.size() * kWords);
  if (!words.empty()) std::memcpy(words.data(), entries.data(), words.size() * sizeof words[0]);
  World::broadcast(words);
  entries.resize(words.size() / kWords);
  if (words.empty()) return;
  std::memcpy(static_cast<void*>(entries.data()), words.data(), words.size() * sizeof words[0]);
}

void warn_of_unusable(const std::vector<CheckpointEntry>& found, std::uint64_t run_fingerprint,
                      std::uint64_t reference_fingerprint) {
  std::set<std::pair<std::uint64_t, std::uint64_t>> cells;
  for (const CheckpointEntry& entry : found) cells.emplace(entry.of_reference, entry.cell);
  for (const CheckpointEntry& entry : found) {
    if (entry.fingerprint == (entry.of_reference != 0 ? reference_fingerprint : run_fingerprint)) {
      cells.erase({entry.of_reference, entry.cell});
    }
  }
  if (cells.empty()) return;
  warn(fmt::format(
      "{} saved part-way by another version, instruction set or survey will start afresh. The "
      "program that saved them can still continue them",
      counted(cells.size(), "run")));
}

}  // namespace

CheckpointPlan plan_checkpoints(const World& world, const std::filesystem::path& results,
                                const Survey& survey, const InstructionSet& instructions,
                                const LockWitness& lock, std::vector<CheckpointEntry> found) {
  share(found);
  const std::string identity = survey.identity_text();
  const std::uint64_t run_fingerprint =
      fingerprint_of(identity, instructions.arithmetic, *instructions.kernel);
  const std::uint64_t reference_fingerprint = fingerprint_of(identity, "reference", kScalarKernel);
  if (world.is_root()) warn_of_unusable(found, run_fingerprint, reference_fingerprint);
  return {CheckpointFolder(results), lock, run_fingerprint, reference_fingerprint,
          std::move(found)};
}

}  // namespace pnsurvey
