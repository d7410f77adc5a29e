// What mpirun, srun and SLURM say through the environment.
#pragma once

#include <filesystem>
#include <optional>

namespace pnsurvey {

/// The whole number that a variable starts with.
std::optional<long> environment_number(const char* name);

/// Whether mpirun, or srun with an MPI plugin, started this process.
bool has_mpi_launcher();
/// The id of the process that started this one, past the helper that MPICH puts in between.
long launcher_process();

/// Whether this is the first of the processes that a launcher started, as far as can be told
/// without MPI. Only that one should speak.
bool is_first_process();

/// Before MPI starts: lets a lone process start without ssh, and throws if MPI would abort.
/// Returns the scratch folder to remove when MPI has ended, if it made one.
std::filesystem::path prepare_for_mpi();

/// Throws if the launcher started several tasks but MPI sees only one.
void refuse_separate_copies(int mpi_size);

/// Seconds until SLURM ends this job, where that is known.
std::optional<double> job_seconds_left();

}  // namespace pnsurvey
