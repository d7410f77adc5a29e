#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "cli/commands.hpp"
#include "parallel/launcher.hpp"
#include "parallel/threads.hpp"
#include "support/stop.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

void add_survey_options(CLI::App& command, SurveyOptions& options) {
  command.add_option("survey", options.file, "The survey file")
      ->required()
      ->type_name("SURVEY.toml");
  command.add_option("--set", options.overrides, "Override a key with a TOML value; repeatable")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

void limit_wall_time(const std::string& text) {
  const auto seconds = parse_duration(text);
  if (!seconds) {
    throw InputError(fmt::format(
        "--max-wall-time {}: must be [[H:]M:]S, such as 90, 30:00 or 12:00:00", excerpt(text)));
  }
  set_deadline(*seconds, kWallTime);
}

void add_run_options(CLI::App& run, RunOptions& options) {
  add_survey_options(run, options.survey);
  run.add_option("-o,--output", options.output, "The results file (default: SURVEY.h5, here)")
      ->type_name("OUT.h5");
  run.add_option_function<int>(
         "--threads", [&options](int count) { options.threads = count; },
         "Worker threads in each rank (default: the cores that the rank has)")
      ->check(CLI::Range(1, kMostThreads));
  run.add_option_function<std::string>("--max-wall-time", limit_wall_time,
                                       "Save and stop after this long, with exit code 75")
      ->type_name("[[H:]M:]S");
  run.add_option("--stop-file", options.stop_files,
                 "Save and stop as soon as this file exists, with exit code 75; repeatable")
      ->type_name("FILE")
      ->allow_extra_args(false);
  run.add_flag("--overwrite", options.overwrite,
               "Replace the results file instead of continuing it");
  run.add_option("--tag", options.tag, "A word to record in a new results file, which info shows")
      ->type_name("TEXT");
  run.add_option("--simd", options.simd, "The instruction set (default: the widest on all ranks)")
      ->check(CLI::IsMember({"auto", "avx512", "avx2", "baseline", "scalar"}));
  run.add_flag("-q,--quiet", options.quiet, "Print only warnings and errors");
  run.add_flag("--statistics", options.statistics,
               "Print lane use and the counts of messages and writes at the end");
}

int run_program(int argc, char** argv) {
  CLI::App app("Parameter surveys of post-Newtonian spinning compact binaries", "pnsurvey");
  app.set_version_flag("--version", "pnsurvey " PNSURVEY_VERSION);
  app.footer(
      "Exit codes: 0 complete, 1 failure, 2 bad command or input, 75 stopped and can continue");
  app.require_subcommand(0, 1);

  RunOptions run_options;
  SurveyOptions check_options;
  std::filesystem::path info_file;
  auto* run = app.add_subcommand("run", "Run a survey, or continue an unfinished one");
  add_run_options(*run, run_options);
  auto* check = app.add_subcommand("check", "Check a survey and estimate its size and cost");
  add_survey_options(*check, check_options);
  bool as_json = false;
  check->add_flag("--json", as_json, "Print one JSON object, with the warnings in it");
  auto* info = app.add_subcommand("info", "Show a results file's axes and progress");
  info->add_option("results", info_file, "The results file")->required()->type_name("OUT.h5");

  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return is_first_process() ? app.exit(request) : kComplete;
  } catch (const CLI::ParseError& error) {
    throw InputError(fmt::format("{}. See pnsurvey --help", error.what()));
  }
  if (run->parsed()) return run_command(run_options);
  if (!is_first_process()) return kComplete;
  if (check->parsed()) return check_command(check_options, as_json);
  if (info->parsed()) return info_command(info_file);
  throw InputError("a command is needed: run, check or info. See pnsurvey --help");
}

}  // namespace

}  // namespace pnsurvey

int main(int argc, char** argv) {
  try {
    return pnsurvey::run_program(argc, argv);
  } catch (...) {
    // Without MPI the copies cannot wait for each other, and a launcher that sees one fail may kill
    // the first before it has spoken. So the first alone fails.
    return pnsurvey::is_first_process() ? pnsurvey::report(pnsurvey::current_error()) : 0;
  }
}
