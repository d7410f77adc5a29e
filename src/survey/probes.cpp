#include "survey/probes.hpp"

#include <random>

namespace pnsurvey {
namespace {

constexpr std::uint64_t kProbesOfAKind = 512;

/// Adds every combination of the axes' values and the rows, or a random choice if they are many.
void add_probes(const Survey& survey, const std::vector<Dimension>& axes,
                const std::vector<TableRow>& rows, std::vector<Probe>& probes) {
  std::uint64_t count = rows.size();
  for (const Dimension& axis : axes) count *= axis.values.size();
  std::mt19937_64 random(1);
  for (std::uint64_t k = 0; k < std::min(count, kProbesOfAKind); ++k) {
    const TableRow& row = rows[k % rows.size()];
    Probe probe{survey.point(0, row.values), row.line};
    std::uint64_t rest = count <= kProbesOfAKind ? k / rows.size() : random();
    for (const Dimension& axis : axes) {
      probe.point[axis.key] = axis.values[rest % axis.values.size()];
      rest /= axis.values.size();
    }
    probes.push_back(probe);
  }
}

}  // namespace

std::vector<Probe> probe_starts(const Survey& survey) {
  std::vector<Dimension> axes;
  std::vector<Dimension> ends;
  for (const Dimension& dimension : survey.dimensions()) {
    if (!kKeys[dimension.key].sets_the_start() || dimension.values.size() == 1) continue;
    axes.push_back(dimension);
    ends.push_back({dimension.name, dimension.key,
                    Axis({dimension.values.least(), dimension.values.greatest()})});
  }
  std::vector<TableRow> rows = survey.table().sample;
  if (rows.empty()) rows.emplace_back();
  std::vector<Probe> probes;
  add_probes(survey, axes, rows, probes);
  if (survey.start_count() > kProbesOfAKind && !axes.empty())
    add_probes(survey, ends, rows, probes);
  return probes;
}

}  // namespace pnsurvey
