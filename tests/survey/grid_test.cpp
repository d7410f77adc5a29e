// Surveys from their text to their cells.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>
#include <utility>

#include "support/catch.hpp"
#include "support/error.hpp"
#include "support/surveys.hpp"
#include "survey/probes.hpp"
#include "text/draw.hpp"

namespace pnsurvey::test {
namespace {

/// A survey of random shape, and the values that it gives each key.
struct RandomSurvey {
  std::map<KeyId, std::vector<double>> axes;
  std::map<KeyId, double> fixed;
  std::map<KeyId, std::string> typed{{"t_end"_key, "100"}};

  explicit RandomSurvey(Draw& draw) {
    std::vector<KeyId> keys{"mass_ratio"_key, "c"_key, "qx"_key, "step"_key};
    for (const KeyId key : {"flow_lambda"_key, "py"_key, "s1z"_key, "chi2"_key}) {
      if (draw.coin()) keys.push_back(key);
    }
    for (const KeyId key : keys) {
      std::vector<double> values(1 + draw.below(3));
      const double first = static_cast<double>(1 + draw.below(40)) / 8;
      for (std::size_t k = 0; k < values.size(); ++k) values[k] = first + static_cast<double>(k);
      if (draw.below(3) == 0) {
        typed[key] = fmt::format("{}", fixed[key] = first);
      } else if (draw.coin()) {
        typed[key] = fmt::format("{{ to = {}, from = {}, count = {} }}", values.back(), first,
                                 values.size());
        axes[key] = values;
      } else {
        draw.shuffle(values);
        typed[key] = fmt::format("[{}]", fmt::join(axes[key] = values, ", "));
      }
    }
  }

  /// With the sections and the keys in any order.
  [[nodiscard]] std::string text(Draw& draw) const {
    std::vector<std::string> sections;
    for (const std::string_view section : kSections) {
      std::vector<std::string> lines{"# a note\n", "\n"};
      for (const auto& [key, value] : typed) {
        if (kKeys[key].section != section) continue;
        lines.push_back(
            fmt::format("{} = {}{}\n", kKeys[key].name, value, draw.coin() ? " #" : ""));
      }
      draw.shuffle(lines);
      sections.push_back(fmt::format("[{}]\n{}", section, fmt::join(lines, "")));
    }
    draw.shuffle(sections);
    return fmt::format("{}", fmt::join(sections, ""));
  }
};

Survey survey_from(const std::string& text, const Keys& overrides = {}) {
  return {parse_settings(text, "test.toml", overrides), "test.toml"};
}

TEST_CASE("cells count through the axes as digits do, with the last key fastest") {
  Draw draw(1);
  for (int round = 0; round < 60; ++round) {
    const RandomSurvey made(draw);
    const Survey survey = survey_from(made.text(draw));
    REQUIRE(survey.dimensions().size() == made.axes.size());
    std::map<KeyId, std::size_t> digits;
    std::uint64_t cell = 0;
    for (bool wrapped = false; !wrapped; ++cell) {
      const Point point = survey.point(cell, {});
      const Point start = survey.point(cell % survey.start_count(), {});
      bool right = true;
      for (const auto& [key, value] : made.fixed) right = right && point[key] == value;
      for (const auto& [key, values] : made.axes) {
        right = right && point[key] == values[digits[key]] &&
                digits[key] == cell / survey.stride(key + 1) % values.size() &&
                (!kKeys[key].sets_the_start() || start[key] == point[key]);
      }
      REQUIRE(right);
      wrapped = true;
      for (auto axis = made.axes.rbegin(); wrapped && axis != made.axes.rend(); ++axis) {
        wrapped = ++digits[axis->first] == axis->second.size();
        if (wrapped) digits[axis->first] = 0;
      }
    }
    CHECK(cell == survey.cell_count());
  }
}

TEST_CASE("a survey is the same in any order, from --set, and from the text that it stores") {
  Draw draw(2);
  for (int round = 0; round < 60; ++round) {
    RandomSurvey made(draw);
    const auto identity = survey_from(made.text(draw)).identity();
    CHECK(survey_from(made.text(draw)).identity() == identity);

    Keys overrides;
    for (auto& [key, value] : made.typed) {
      if (draw.coin()) continue;
      overrides.push_back(fmt::format("{}={}", kKeys[key].name, std::exchange(value, "7")));
    }
    const Survey overridden = survey_from(made.text(draw), overrides);
    CHECK(overridden.identity() == identity);
    CHECK(survey_from(overridden.text()).identity() == identity);
    CHECK(survey_from(overridden.text(), {"qx=0.1"}).identity() != identity);
  }
}

TEST_CASE("a damaged survey is read and advised on, or refused by its name") {
  Draw draw(3);
  int refused = 0;
  for (int round = 0; round < 300; ++round) {
    const std::string text = draw.damaged(RandomSurvey(draw).text(draw), "[]{}=,.\"'#\n\\-e09");
    CAPTURE(text);
    try {
      for (const std::string& warning : survey_from(text).warnings()) {
        CHECK(warning.starts_with("test.toml:"));
      }
    } catch (const InputError& error) {
      ++refused;
      CHECK(std::string_view(error.what()).starts_with("test.toml:"));
    }
  }
  CHECK((refused > 100 && refused < 295));
}

TEST_CASE("the largest grid is indexed to its last cell, and probed at every corner") {
  const Survey survey =
      make_survey({"mass_ratio={from=1,to=1000,count=1000}", "c={from=1,to=10000,count=10000}",
                   "qx={from=10000,to=1,count=10000}", "step=1", "t_end=1"});
  REQUIRE(survey.cell_count() == 100'000'000'000);
  const auto values = [](const Point& point) {
    return std::array{point["mass_ratio"_key], point["c"_key], point["qx"_key]};
  };
  CHECK(values(survey.point(99'999'999'999, {})) == std::array{1000.0, 10000.0, 1.0});
  CHECK(values(survey.point(45'612'340'001, {})) == std::array{457.0, 1235.0, 9999.0});

  std::set<std::array<double, 3>> probed;
  for (const Probe& probe : probe_starts(survey)) probed.insert(values(probe.point));
  CHECK((probed.size() > 500 && probed.size() < 2000));
  for (const double mass_ratio : {1, 1000}) {
    for (const double c : {1, 10000}) {
      for (const double qx : {1, 10000}) CHECK(probed.contains({mass_ratio, c, qx}));
    }
  }
}

}  // namespace
}  // namespace pnsurvey::test
