#include "store/layout.hpp"

#include <fmt/format.h>

#include "kernel/observers.hpp"
#include "support/error.hpp"

namespace pnsurvey {
namespace {

/// A result that the file may hold.
struct ColumnSpec {
  std::string_view name;
  std::string_view long_name;
  ResultField field;
  bool present = true;
  std::vector<std::string> further_dimensions = {};
};

using R = RunResult;

std::vector<ColumnSpec> run_columns(const Survey& survey) {
  const bool chaos = survey.is_on("chaos"_key);
  const bool global_error = survey.is_on("global_error"_key);
  const bool samples = survey.is_on("samples"_key);
  const bool radiation = survey.model().radiates();
  const bool frequencies = survey.is_on("frequencies"_key);
  std::vector<ColumnSpec> columns{
      {"t_final", "time at which the run ended", &R::t_final},
      {"step_used", "step size used", &R::step_used},
      {"step_changes", "times that the step was shortened", &R::step_changes, !survey.has_step()},
      {"method_used", "method chosen", &R::method_used,
       !survey.has_step() && !survey.has("method"_key)},
      {"energy", "energy at the start", &R::energy},
      {"energy_scale", "what the energy tolerance is relative to", &R::energy_scale},
      {"energy_error_max", "largest energy error", &R::energy_error_max},
      {"energy_round_off", "relative round-off of the energy", &R::energy_round_off},
      {"perturbation_error", "estimated relative error of the perturbation",
       &R::perturbation_error},
      {"angular_momentum_error_max", "largest angular momentum error",
       &R::angular_momentum_error_max},
      {"r_min", "smallest separation", &R::r_min},
      {"r_max", "largest separation", &R::r_max},
      {"initial_state", "state at the start", &R::initial_state, true, {"component"}},
      {"final_state", "state at the end", &R::final_state, true, {"component"}},
      {"radiated_energy", "energy radiated", &R::radiated_energy, radiation},
      {"radiated_angular_momentum",
       "angular momentum radiated",
       &R::radiated_angular_momentum,
       radiation,
       {"axis"}},
      {"orbital_phase", "angle swept", &R::orbital_phase, frequencies},
      {"periapsis_passages", "minima of the separation", &R::periapsis_passages, frequencies},
      {"radial_period", "mean time between passages", &R::radial_period, frequencies},
      {"periastron_advance", "mean advance of the periapsis", &R::periastron_advance, frequencies},
      {"fli", "fast Lyapunov indicator", &R::fli, chaos},
      {"megno", "mean MEGNO", &R::megno, chaos},
      {"lyapunov", "finite-time Lyapunov exponent", &R::lyapunov, chaos},
      {"sali", "smaller alignment index", &R::sali, survey.is_on("sali"_key)},
      {"lyapunov_spectrum",
       "finite-time Lyapunov exponents",
       &R::lyapunov_spectrum,
       survey.is_on("spectrum"_key),
       {"exponent"}},
      {"global_error", "global error", &R::global_error, global_error},
      {"reference_error", "estimated error of the reference", &R::reference_error, global_error},
      {"iterations", "mean fixed-point sweeps per step", &R::iterations},
      {"cpu_seconds", "CPU time in seconds", &R::cpu_seconds},
      {"energy_error_history",
       "energy error H - H(0)",
       &R::energy_error_history,
       samples,
       {"time"}},
      {"fli_history", "fast Lyapunov indicator", &R::fli_history, samples && chaos, {"time"}},
      {"megno_history", "mean MEGNO", &R::megno_history, samples && chaos, {"time"}},
      {"global_error_history",
       "global error",
       &R::global_error_history,
       samples && global_error,
       {"time"}},
      {"state_history",
       "state",
       &R::state_history,
       survey.is_on("trajectory"_key),
       {"time", "component"}},
      {"velocity_history",
       "velocity dQ/dt",
       &R::velocity_history,
       survey.is_on("trajectory"_key),
       {"time", "axis"}},
      {"sample_time", "time of the passage", &R::sample_time, survey.samples_passages(), {"time"}},
  };
  for (std::size_t k = 0; k < kObservers.size(); ++k) {
    columns.push_back(
        {kObservers[k].name, kObservers[k].long_name, k, survey.is_on("averages"_key)});
  }
  return columns;
}

std::vector<ColumnSpec> reference_columns(const Survey& survey) {
  const bool samples = survey.is_on("samples"_key);
  return {
      {"reference_step", "step size of the reference", &R::step_used},
      {"reference_state", "reference state at the end", &R::final_state, true, {"component"}},
      {"reference_state_error", "estimated error of the reference", &R::reference_error},
      {"reference_state_history",
       "reference state",
       &R::state_history,
       samples,
       {"time", "component"}},
      {"reference_error_history",
       "estimated error of the reference",
       &R::reference_error_history,
       samples,
       {"time"}},
      {"reference_energy_error_history",
       "energy error of the reference",
       &R::energy_error_history,
       samples,
       {"time"}},
  };
}

std::uint64_t size_of(std::string_view dimension, const Survey& survey) {
  if (dimension == "time") return static_cast<std::uint64_t>(survey.fixed()["samples"_key]);
  if (dimension == "exponent") return kExponents;
  return dimension == "axis" ? kAxisNames.size() : kComponentNames.size();
}

/// Adds a sheet over the dimensions of `first_key` and all later keys.
Sheet add_sheet(std::vector<Array>& arrays, const Survey& survey, KeyId first_key,
                const std::string& status_name, const std::vector<ColumnSpec>& specs) {
  Array status{status_name, "how the integration ended", {}, survey.stride(first_key), 1, true};
  for (const Dimension& dimension : survey.dimensions()) {
    if (dimension.key >= first_key) status.dimensions.push_back(dimension.name);
  }
  Sheet sheet;
  sheet.status = arrays.size();
  arrays.push_back(status);
  for (const ColumnSpec& spec : specs) {
    if (!spec.present) continue;
    Array array{std::string(spec.name), std::string(spec.long_name), status.dimensions,
                status.cells};
    for (const std::string& dimension : spec.further_dimensions) {
      array.dimensions.push_back(dimension);
      array.width *= size_of(dimension, survey);
    }
    sheet.columns.push_back({arrays.size(), spec.field, array.width});
    sheet.row_width += array.width;
    arrays.push_back(std::move(array));
  }
  return sheet;
}

/// Against every name that a file can hold, so that switching a diagnostic on never breaks a
/// survey.
void require_free_names(const Survey& survey) {
  std::vector<std::string_view> taken = split(
      "status reference_status component axis exponent time "
      // Attributes, what the analysis adds, and what netCDF's readers take for their own.
      "format_version program_version instruction_set tag survey survey_identity continued_with "
      "name verdict followed_up coordinates CLASS NAME DIMENSION_LIST DIMENSION_LABELS "
      "REFERENCE_LIST",
      ' ');
  for (const auto& specs : {run_columns(survey), reference_columns(survey)}) {
    for (const ColumnSpec& spec : specs) taken.push_back(spec.name);
  }
  for (const std::string_view name : taken) {
    const auto key = survey.keys().find(name);
    if (!key || !is_parameter(*key)) continue;
    throw InputError(
        fmt::format("{}: '{}' clashes with a name in the results file. Give the parameter another",
                    survey.origin(*key), name));
  }
}

}  // namespace

void Sheet::pack(const RunResult& result, std::vector<double>& rows) const {
  for (const Column& column : columns) {
    if (const auto* number = std::get_if<double R::*>(&column.field)) {
      rows.push_back(result.**number);
    } else if (const auto* place = std::get_if<std::size_t>(&column.field)) {
      rows.push_back(*place < result.averages.size() ? result.averages[*place] : kNotComputed);
    } else {
      const std::vector<double>& list = result.*std::get<std::vector<double> R::*>(column.field);
      const std::size_t end = rows.size() + column.width;
      rows.insert(rows.end(), list.begin(), list.end());
      rows.resize(end, kNotComputed);
    }
  }
}

Layout::Layout(const Survey& survey)
    : runs(add_sheet(arrays, survey, 0, "status", run_columns(survey))) {
  require_free_names(survey);
  if (survey.is_on("global_error"_key)) {
    references =
        add_sheet(arrays, survey, "mass_ratio"_key, "reference_status", reference_columns(survey));
  }
  for (const KeyId id : survey.table().columns) {
    table_columns.push_back(arrays.size());
    arrays.push_back({std::string(survey.keys().name(id)),
                      std::string(kKeys[id].meaning),
                      {"orbit"},
                      survey.table().rows});
  }
}

ArrayId Layout::find(std::string_view name) const {
  return static_cast<ArrayId>(std::ranges::find(arrays, name, &Array::name) - arrays.begin());
}

}  // namespace pnsurvey
