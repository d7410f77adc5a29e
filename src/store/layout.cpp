#include "store/layout.hpp"

namespace pnsurvey {
namespace {

/// A result that the file may hold. It is there if every key in `needs` is on.
struct ColumnSpec {
  std::string_view name;
  std::string_view long_name;
  ResultField field;
  std::vector<KeyId> needs = {};
  bool has_components = false;
};

using R = RunResult;
constexpr KeyId kChaos = "chaos"_key;
constexpr KeyId kGlobalError = "global_error"_key;
constexpr KeyId kSamples = "samples"_key;  // also gives a column its time dimension
constexpr bool kComponents = true;

std::vector<ColumnSpec> run_columns() {
  return {
      {"t_final", "time at which the run ended", &R::t_final},
      {"step_used", "step size used", &R::step_used},
      {"energy", "energy at the start", &R::energy},
      {"energy_error_max", "largest energy error", &R::energy_error_max},
      {"angular_momentum_error_max", "largest angular momentum error",
       &R::angular_momentum_error_max},
      {"r_min", "smallest separation", &R::r_min},
      {"r_max", "largest separation", &R::r_max},
      {"final_state", "state at the end", &R::final_state, {}, kComponents},
      {"fli", "fast Lyapunov indicator", &R::fli, {kChaos}},
      {"megno", "mean MEGNO", &R::megno, {kChaos}},
      {"lyapunov", "finite-time Lyapunov exponent", &R::lyapunov, {kChaos}},
      {"sali", "smaller alignment index", &R::sali, {"sali"_key}},
      {"global_error", "global error", &R::global_error, {kGlobalError}},
      {"reference_error", "estimated error of the reference", &R::reference_error, {kGlobalError}},
      {"iterations", "mean fixed-point sweeps per step", &R::iterations},
      {"cpu_seconds", "CPU time in seconds", &R::cpu_seconds},
      {"energy_error_history", "energy error H - H(0)", &R::energy_error_history, {kSamples}},
      {"fli_history", "fast Lyapunov indicator", &R::fli_history, {kSamples, kChaos}},
      {"megno_history", "mean MEGNO", &R::megno_history, {kSamples, kChaos}},
      {"global_error_history", "global error", &R::global_error_history, {kSamples, kGlobalError}},
      {"state_history", "state", &R::state_history, {kSamples, "trajectory"_key}, kComponents},
  };
}

std::vector<ColumnSpec> reference_columns() {
  return {
      {"reference_step", "step size of the reference", &R::step_used},
      {"reference_state", "reference state at the end", &R::final_state, {}, kComponents},
      {"reference_state_error", "estimated error of the reference", &R::reference_error},
      {"reference_state_history", "reference state", &R::state_history, {kSamples}, kComponents},
      {"reference_error_history",
       "estimated error of the reference",
       &R::reference_error_history,
       {kSamples}},
      {"reference_energy_error_history",
       "energy error of the reference",
       &R::energy_error_history,
       {kSamples}},
  };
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
    if (!std::ranges::all_of(spec.needs, [&](KeyId key) { return survey.is_on(key); })) continue;
    Array array{std::string(spec.name), std::string(spec.long_name), status.dimensions,
                status.cells};
    if (std::ranges::count(spec.needs, kSamples) > 0) {
      array.dimensions.emplace_back("time");
      array.width *= static_cast<std::uint64_t>(survey.fixed()[kSamples]);
    }
    if (spec.has_components) {
      array.dimensions.emplace_back("component");
      array.width *= kComponentNames.size();
    }
    sheet.columns.push_back({arrays.size(), spec.field, array.width});
    sheet.row_width += array.width;
    arrays.push_back(std::move(array));
  }
  return sheet;
}

}  // namespace

void Sheet::pack(const RunResult& result, std::vector<double>& rows) const {
  for (const Column& column : columns) {
    if (const auto* number = std::get_if<double R::*>(&column.field)) {
      rows.push_back(result.**number);
    } else {
      const std::vector<double>& list = result.*std::get<std::vector<double> R::*>(column.field);
      const std::size_t end = rows.size() + column.width;
      rows.insert(rows.end(), list.begin(), list.end());
      rows.resize(end, kNotComputed);
    }
  }
}

Layout::Layout(const Survey& survey) : runs(add_sheet(arrays, survey, 0, "status", run_columns())) {
  if (survey.is_on(kGlobalError)) {
    references =
        add_sheet(arrays, survey, "mass_ratio"_key, "reference_status", reference_columns());
  }
  for (const KeyId id : survey.table().columns) {
    table_columns.push_back(arrays.size());
    arrays.push_back({std::string(kKeys[id].name),
                      std::string(kKeys[id].meaning),
                      {"orbit"},
                      survey.table().rows});
  }
}

ArrayId Layout::find(std::string_view name) const {
  return static_cast<ArrayId>(std::ranges::find(arrays, name, &Array::name) - arrays.begin());
}

}  // namespace pnsurvey
