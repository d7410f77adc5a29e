#include "parallel/launcher.hpp"

#include <fmt/format.h>
#include <mpi.h>

#include <array>
#include <cstdlib>
#include <ctime>
#include <memory>

#include "support/error.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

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
  if (const auto tasks = environment_number("SLURM_STEP_NUM_TASKS")) return tasks;
  return step ? environment_number("SLURM_NTASKS") : std::nullopt;
}

}  // namespace

std::optional<long> environment_number(const char* name) {
  const char* text = std::getenv(name);
  if (text == nullptr) return std::nullopt;
  char* end = nullptr;
  const long number = std::strtol(text, &end, 10);
  return end == text ? std::nullopt : std::optional(number);
}

bool has_mpi_launcher() { return launcher_rank().has_value(); }

bool is_first_process() {
  if (const auto rank = launcher_rank()) return *rank == 0;
  return !srun_tasks() || environment_number("SLURM_PROCID").value_or(0) == 0;
}

void prepare_for_mpi() {
#ifdef OPEN_MPI
  // pnsurvey uses no shared file pointer, and the other keepers of one leave files behind on a
  // kill.
  setenv("OMPI_MCA_sharedfp", "individual", 0);
  if (has_mpi_launcher()) return;
  refuse_separate_copies(1);
  // A lone process needs no daemon, no ssh and no network. Under srun, Open MPI would look for a
  // PMI library instead and abort.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self", 0);
  if (srun_tasks()) setenv("OMPI_MCA_schizo", "^slurm", 0);
#endif
}

void refuse_separate_copies(int mpi_size) {
  if (const long tasks = srun_tasks().value_or(1); mpi_size == 1 && tasks > 1) {
    throw InputError(fmt::format(
        "srun has started {} separate copies of rank 0, not one MPI job. Use srun --mpi=pmix (see "
        "srun --mpi=list), or mpirun",
        tasks));
  }
}

std::optional<double> job_seconds_left() {
  if (const auto end = environment_number("SLURM_JOB_END_TIME"); end && *end > 0) {
    return static_cast<double>(*end - std::time(nullptr));
  }
  // Before release 23.02 only the controller knows.
  const auto job = environment_number("SLURM_JOB_ID");
  if (!job) return std::nullopt;
  const std::string command =
      fmt::format("timeout 3 squeue --noheader --states=R --jobs={} --format=%L 2>/dev/null", *job);
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> pipe(popen(command.c_str(), "r"), pclose);
  std::array<char, 64> answer{};
  if (!pipe || std::fgets(answer.data(), answer.size(), pipe.get()) == nullptr) return std::nullopt;
  return parse_duration(trimmed(answer.data()));
}

}  // namespace pnsurvey
