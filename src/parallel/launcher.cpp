#include "parallel/launcher.hpp"

#include <fmt/format.h>
#include <mpi.h>
#include <pwd.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <memory>

#include "support/error.hpp"

namespace pnsurvey {
namespace {

std::optional<long> leading_number(const char* text) {
  char* end = nullptr;
  const long number = std::strtol(text, &end, 10);
  return end == text ? std::nullopt : std::optional(number);
}

std::optional<long> launcher_rank() {
  for (const char* name : {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"}) {
    if (const auto rank = environment_number(name)) return rank;
  }
  return std::nullopt;
}

/// How many tasks srun started, if it started this one. A batch script is no step.
std::optional<long> srun_tasks() {
  constexpr long kFirstSpecialStep = 0xFFFFFFF0;
  const auto step = environment_number("SLURM_STEP_ID");
  if (step && (*step < 0 || *step >= kFirstSpecialStep)) return std::nullopt;
  // mpirun's own helpers on other nodes are a step too.
  if (environment_number("OMPI_COMM_WORLD_SIZE")) return std::nullopt;
  // In the shell of srun --pty the variables count tasks that never run what is typed there.
  if (step && environment_number("SLURM_PTY_PORT")) return 1;
  if (const auto tasks = environment_number("SLURM_STEP_NUM_TASKS")) return tasks;
  return step ? environment_number("SLURM_NTASKS") : std::nullopt;
}

/// Before SLURM 23.02 the environment does not say when the job ends.
std::optional<long> end_time_from_controller() {
  const auto job = environment_number("SLURM_JOB_ID");
  if (!job) return std::nullopt;
  const std::string command = fmt::format(
      "SLURM_TIME_FORMAT=%s timeout 3 squeue -h --states=R --jobs={} --format='%A %e' 2>/dev/null",
      *job);
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> pipe(popen(command.c_str(), "r"), pclose);
  // The number of a job array's last task selects all its other tasks too.
  const std::string prefix = fmt::format("{} ", *job);
  std::array<char, 64> line{};
  while (pipe && std::fgets(line.data(), line.size(), pipe.get()) != nullptr) {
    if (std::string_view(line.data()).starts_with(prefix)) {
      return leading_number(&line.at(prefix.size()));
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<long> environment_number(const char* name) {
  const char* text = std::getenv(name);
  return text == nullptr ? std::nullopt : leading_number(text);
}

bool has_mpi_launcher() { return launcher_rank().has_value(); }

long launcher_process() {
  const long parent = getppid();
  std::string number;
  std::string name;
  char state = 0;
  long grandparent = 0;
  std::ifstream(fmt::format("/proc/{}/stat", parent)) >> number >> name >> state >> grandparent;
  return name == "(hydra_pmi_proxy)" ? grandparent : parent;
}

bool is_first_process() {
  if (const auto rank = launcher_rank()) return *rank == 0;
  return !srun_tasks() || environment_number("SLURM_PROCID").value_or(0) == 0;
}

std::filesystem::path prepare_for_mpi() {
#ifdef OPEN_MPI
  if (std::getenv("HOME") == nullptr) {  // Open MPI 5 aborts without it
    const passwd* user = getpwuid(geteuid());
    setenv("HOME", user != nullptr ? user->pw_dir : "/", 0);
  }
  // pnsurvey uses no shared file pointer, and each keeper of one makes files that a kill leaves
  // behind. Open MPI insists on a candidate, so it gets one that ranks too low to be chosen.
  setenv("OMPI_MCA_sharedfp", "sm", 0);
  setenv("OMPI_MCA_sharedfp_sm_priority", "-1", 0);
  if (has_mpi_launcher()) return {};
  refuse_separate_copies(1);
  // A lone process needs no daemon, no ssh and no network.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self", 0);
  // If it knew that srun had started it, Open MPI would look for a PMI library and abort.
  for (const char* name : {"SLURM_STEP_ID", "SLURM_STEPID", "SLURM_STEP_NUM_TASKS"}) unsetenv(name);
  // All lone processes would share one scratch folder. In Open MPI 4 the first to end would remove
  // it, and in 5 each would leave something there.
  std::error_code unusable;
  std::string scratch = std::filesystem::temp_directory_path(unusable) / "pnsurvey-mpi-XXXXXX";
  if (!unusable && mkdtemp(scratch.data()) != nullptr) {
    setenv("TMPDIR", scratch.c_str(), 1);
    return scratch;
  }
#endif
  return {};
}

void refuse_separate_copies(int mpi_size) {
  if (const long tasks = srun_tasks().value_or(1); mpi_size == 1 && tasks > 1) {
    throw InputError(fmt::format(
        "srun has started {} separate copies of rank 0, not one MPI job. Use srun --mpi=pmix (see "
        "srun --mpi=list), or mpirun",
        tasks));
  }
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (const long tasks = environment_number(name).value_or(1); mpi_size == 1 && tasks > 1) {
      throw InputError(
          fmt::format("the launcher has started {} separate copies of rank 0, not one MPI job. "
                      "Use the mpirun of the MPI library that pnsurvey was built with",
                      tasks));
    }
  }
}

std::optional<double> job_seconds_left() {
  // An end in the past is from an earlier job's environment, or the limit has been raised since.
  std::optional<long> end = environment_number("SLURM_JOB_END_TIME");
  if (end <= std::time(nullptr)) end = end_time_from_controller();
  const long left = end.value_or(0) - std::time(nullptr);
  return left > 0 ? std::optional(static_cast<double>(left)) : std::nullopt;
}

}  // namespace pnsurvey
