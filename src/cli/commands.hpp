// The subcommands. Each returns its exit code or throws.
#pragma once

#include <filesystem>

#include "job/options.hpp"
#include "support/error.hpp"

namespace pnsurvey {

ExitCode run_command(const RunOptions& options);
ExitCode check_command(const SurveyOptions& options, bool as_json);
ExitCode info_command(const std::filesystem::path& file);

}  // namespace pnsurvey
