// The ranks of a job, and the few things that they do together.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace pnsurvey {

/// Starts and ends MPI. Every call but the getters is collective, and waits without spinning.
class World {
 public:
  World();
  World(const World&) = delete;
  World& operator=(const World&) = delete;
  ~World();

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] bool is_root() const { return rank_ == 0; }

  /// Runs `work`. If it throws on any rank, every rank throws the lowest such rank's error, so that
  /// none is left waiting in the next collective call. `work` must not be left half way through
  /// one.
  void together(const std::function<void()>& work) const;
  void on_root(const std::function<void()>& work) const;

  static void broadcast(std::string& text, int from = 0);
  static void broadcast(std::vector<std::uint64_t>& numbers);
  [[nodiscard]] static std::uint64_t sum(std::uint64_t mine);
  [[nodiscard]] static std::uint64_t least(std::uint64_t mine);
  [[nodiscard]] static std::uint64_t greatest(std::uint64_t mine);
  /// Every rank's number, in the order of the ranks.
  [[nodiscard]] std::vector<std::uint64_t> gather(std::uint64_t mine) const;
  /// Sums each element over the ranks of this node.
  static void sum_over_node(std::vector<int>& numbers);

  /// Not collective: ends every rank at once.
  [[noreturn]] static void abort(int exit_code);

  /// The message of the lowest rank that has one.
  [[nodiscard]] std::string first_message(std::string mine) const;

 private:
  std::filesystem::path scratch_;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace pnsurvey
