# shellcheck shell=bash
# A launcher hides its ranks' exit codes, so sanitizers report to files. To be sourced.

# collect_reports FOLDER
collect_reports() {
  reports=$1
  rm -rf "$reports"
  mkdir -p "$reports"
  local to_file="log_path='$reports/report'"
  export ASAN_OPTIONS="$to_file detect_stack_use_after_return=1 detect_leaks=0"
  export UBSAN_OPTIONS="$to_file print_stacktrace=1"
  # The libraries of MPI and OpenMP order their own threads by means that the sanitizer cannot see.
  export TSAN_OPTIONS="$to_file ignore_noninstrumented_modules=1"
}

# Prints the reports, and fails if there is one.
no_reports() {
  ! grep -r '' "$reports" >&2
}
