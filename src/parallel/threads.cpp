#include "parallel/threads.hpp"

#include <fmt/format.h>
#include <omp.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <vector>

#include "parallel/launcher.hpp"
#include "parallel/world.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

constexpr std::size_t kMostCpus = 8192;

/// 1 for each CPU that a process may run on.
std::vector<int> affinity(pid_t process) {
  std::vector<cpu_set_t> mask(kMostCpus / CPU_SETSIZE);
  const std::size_t bytes = mask.size() * sizeof(cpu_set_t);
  std::vector<int> allowed(kMostCpus);
  if (sched_getaffinity(process, bytes, mask.data()) == 0) {
    for (std::size_t cpu = 0; cpu < kMostCpus; ++cpu) {
      allowed[cpu] = CPU_ISSET_S(cpu, bytes, mask.data()) ? 1 : 0;
    }
  }
  return allowed;
}

/// With OMP_PROC_BIND the main thread is already pinned, and only the places show the whole mask.
std::vector<int> own_cpus() {
  std::vector<int> allowed = affinity(0);
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> cpus(static_cast<std::size_t>(omp_get_place_num_procs(place)));
    omp_get_place_proc_ids(place, cpus.data());
    for (const int cpu : cpus) allowed.at(static_cast<std::size_t>(cpu)) = 1;
  }
  return allowed;
}

int count_used(const std::vector<int>& users) {
  return static_cast<int>(std::ranges::count_if(users, [](int count) { return count > 0; }));
}

std::optional<int> positive_variable(const char* name) {
  const long number = environment_number(name).value_or(0);
  if (number <= 0) return std::nullopt;
  return static_cast<int>(std::min<long>(number, kMostThreads));
}

std::string own_cores_options(int cores) {
  return fmt::format("mpirun --map-by slot:PE={0} or srun --cpus-per-task={0}", cores);
}

ThreadPlan count_threads(const Placement& placement) {
  const int job_share = std::max(1, placement.job_cpus / placement.node_ranks);
  const int room = std::clamp(static_cast<int>(placement.fair_share + 1e-6), 1, job_share);
  const int wanted = std::min(placement.slurm_per_task.value_or(job_share), job_share);
  const int threads = placement.asked.value_or(std::min(wanted, room));
  const auto remedy = [](int cores) {
    return "Use mpirun --bind-to none, " + own_cores_options(cores);
  };

  const bool bound_tightly = placement.bound_cpus < placement.job_cpus;
  if (threads > placement.own_cpus && bound_tightly) {
    return {threads,
            fmt::format("{} threads share {}, because the rank is bound there. {}", threads,
                        counted(static_cast<std::uint64_t>(placement.own_cpus), "core"),
                        remedy(threads))};
  }
  if (threads > room) {
    return {threads, fmt::format("the node is oversubscribed: a rank runs {} threads and has {} to "
                                 "itself. Lower --threads or OMP_NUM_THREADS, or start fewer ranks",
                                 threads, counted(static_cast<std::uint64_t>(room), "core"))};
  }
  if (threads > 1 && placement.threads_share_a_place && placement.contested_cpus.empty()) {
    return {threads, "OMP_PROC_BIND puts all threads on one core. Unset it, or set it to close"};
  }
  if (!placement.asked && threads < wanted && bound_tightly) {
    return {threads, fmt::format("binding leaves {} of a node's {} cores idle. {}",
                                 placement.job_cpus - threads * placement.node_ranks,
                                 placement.job_cpus, remedy(wanted))};
  }
  return {threads, ""};
}

}  // namespace

Placement find_placement(std::optional<int> threads_option) {
  Placement placement;
  placement.asked = threads_option ? threads_option : positive_variable("OMP_NUM_THREADS");
  placement.slurm_per_task = positive_variable("SLURM_CPUS_PER_TASK");
  constexpr int kBindToPrimary = 2;  // its name changed in OpenMP 5.1
  placement.threads_share_a_place =
      omp_get_proc_bind() == kBindToPrimary && omp_get_num_places() > 1;

  const std::vector<int> mine = own_cpus();
  std::vector<int> users = mine;
  users.push_back(1);
  World::sum_over_node(users);
  placement.node_ranks = users.back();
  users.pop_back();
  placement.own_cpus = std::max(1, count_used(mine));
  placement.bound_cpus = std::max(1, count_used(users));
  placement.fair_share = 0;
  std::vector<int> cpus;
  bool shared = false;
  for (std::size_t cpu = 0; cpu < kMostCpus; ++cpu) {
    if (mine[cpu] == 0) continue;
    cpus.push_back(static_cast<int>(cpu));
    placement.fair_share += 1.0 / users[cpu];
    shared = shared || users[cpu] > 1;
  }
  if (shared && omp_get_proc_bind() != omp_proc_bind_false && omp_get_num_places() > 1) {
    placement.contested_cpus = cpus;
  }
  // The launcher's own mask is what the job had before its ranks were bound.
  const int before_binding = has_mpi_launcher() ? count_used(affinity(getppid())) : 0;
  placement.job_cpus = positive_variable("SLURM_CPUS_ON_NODE")
                           .value_or(std::max(before_binding, placement.bound_cpus));
  return placement;
}

ThreadPlan plan_threads(const Placement& placement) {
  ThreadPlan plan = count_threads(placement);
  // Each rank's OpenMP knows nothing of the others, and starts from the same first core.
  plan.free_to_use = placement.contested_cpus;
  if (plan.warning.empty() && !plan.free_to_use.empty()) {
    plan.warning = fmt::format(
        "OMP_PROC_BIND or OMP_PLACES would put the ranks of a node on the same cores, so the "
        "threads are left unbound. To bind them, give each rank its own cores: {}",
        own_cores_options(plan.threads));
  }
  return plan;
}

void unbind_thread(const std::vector<int>& cpus) {
  if (cpus.empty()) return;
  std::vector<cpu_set_t> mask(kMostCpus / CPU_SETSIZE);
  const std::size_t bytes = mask.size() * sizeof(cpu_set_t);
  for (const int cpu : cpus) CPU_SET_S(static_cast<std::size_t>(cpu), bytes, mask.data());
  sched_setaffinity(0, bytes, mask.data());
}

}  // namespace pnsurvey
