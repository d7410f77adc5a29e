// How many worker threads a rank runs.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace pnsurvey {

inline constexpr int kMostThreads = 4096;

/// What one rank knows of its node.
struct Placement {
  std::optional<int> asked;           ///< by --threads, or else by OMP_NUM_THREADS
  std::optional<int> slurm_per_task;  ///< SLURM_CPUS_PER_TASK
  int node_ranks = 1;
  int own_cpus = 1;                    ///< in this rank's affinity mask
  double fair_share = 1;               ///< of those, once ranks with the same ones have their part
  int bound_cpus = 1;                  ///< in any rank's mask on the node
  int job_cpus = 1;                    ///< that the job may use on the node
  bool threads_share_a_place = false;  ///< OpenMP binds them all to the first thread's
  /// This rank's CPUs, if OpenMP binds its threads and another rank may use some of the same.
  std::vector<int> contested_cpus;
};

struct ThreadPlan {
  int threads;
  std::string warning;
  std::vector<int> free_to_use = {};  ///< CPUs that replace OpenMP's binding, if any
};

/// Collective.
Placement find_placement(std::optional<int> threads_option);

ThreadPlan plan_threads(const Placement& placement);

/// Lets the calling thread run on any of these CPUs. None leave it as it is.
void unbind_thread(const std::vector<int>& cpus);

}  // namespace pnsurvey
