#include "survey/table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "support/catch.hpp"
#include "support/error.hpp"
#include "support/scratch.hpp"
#include "survey/hints.hpp"
#include "text/draw.hpp"

namespace pnsurvey::test {
namespace {

using Rows = std::vector<std::vector<double>>;

struct RandomTable {
  std::vector<KeyId> columns{"mass_ratio"_key, "qx"_key};
  Rows rows;

  RandomTable(Draw& draw, std::size_t count) : rows(count) {
    for (const KeyId key : {"py"_key, "chi1"_key, "tilt1"_key, "s2z"_key}) {
      if (draw.coin()) columns.push_back(key);
    }
    for (auto& row : rows) {
      for (std::size_t k = 0; k < columns.size(); ++k)
        row.push_back(std::exp(draw.between(-20, 20)));
    }
  }

  /// In a random dialect and order of the columns, with a column of labels among them.
  [[nodiscard]] std::string text(Draw& draw) const {
    const std::string delimiter = draw.one_of({",", ";", "\t", "|", " ", ", ", "   "});
    const std::string mark = delimiter[0] != ',' && draw.coin() ? "," : ".";
    const std::string ending = draw.one_of({"\n", "\r\n", "\r", "\n\n", "\n# a note\n"});
    std::vector<std::size_t> order(columns.size() + 1);
    std::iota(order.begin(), order.end(), 0);
    draw.shuffle(order);
    const auto line = [&](const auto& cell) {
      std::vector<std::string> cells;
      cells.reserve(order.size());
      for (const std::size_t k : order) cells.push_back(k == columns.size() ? "label" : cell(k));
      return fmt::format("{}{}", fmt::join(cells, delimiter), ending);
    };
    std::string text = draw.one_of({"", "\uFEFF", "# ", "Binaries by qx\n\n", "# seed 7\n"});
    text += line([&](std::size_t k) { return std::string(kKeys[columns[k]].name); });
    for (const auto& row : rows) {
      text += line([&](std::size_t k) {
        std::string cell = fmt::format("{}", row[k]);
        replace_all(cell, ".", mark);
        return draw.below(9) == 0 ? '"' + cell + '"' : cell;
      });
    }
    return text;
  }
};

TableSummary read(const std::string& text, Rows* rows = nullptr) {
  return read_table(ScratchFile(text).path(), {}, [&](std::span<const double> row) {
    if (rows != nullptr) rows->emplace_back(row.begin(), row.end());
  });
}

TEST_CASE("a table gives the same rows and checksum in any dialect, and no other table does") {
  Draw draw(1);
  for (int round = 0; round < 200; ++round) {
    RandomTable table(draw, 1 + draw.below(8));
    const std::string text = table.text(draw);
    CAPTURE(text);
    Rows rows;
    const TableSummary summary = read(text, &rows);
    CHECK(summary.columns == table.columns);
    CHECK(rows == table.rows);
    CHECK(summary.warnings.size() == 1);
    CHECK(read(table.text(draw)).checksum == summary.checksum);
    double& cell = table.rows[draw.below(rows.size())][draw.below(2)];
    cell = std::nextafter(cell, 0);
    CHECK(read(table.text(draw)).checksum != summary.checksum);
  }
}

TEST_CASE("a damaged table gives numbers that its keys allow, or is refused by its name") {
  Draw draw(2);
  int refused = 0;
  for (int round = 0; round < 1000; ++round) {
    const std::string text = draw.damaged(RandomTable(draw, 3).text(draw), ",;\t| \"#\n-e.0(\xFF");
    CAPTURE(text);
    try {
      Rows rows;
      const TableSummary summary = read(text, &rows);
      for (const auto& row : rows) {
        for (std::size_t k = 0; k < row.size(); ++k) {
          CHECK((std::isfinite(row[k]) && kKeys[summary.columns[k]].domain.contains(row[k])));
        }
      }
    } catch (const InputError& error) {
      ++refused;
      CHECK(std::string_view(error.what()).find("pnsurvey_test_") != std::string_view::npos);
    }
  }
  CHECK((refused > 300 && refused < 950));
}

TEST_CASE("the sample of a long table is short, and holds each column's extremes") {
  Draw draw(3);
  const RandomTable table(draw, 5000);
  const auto sample = read(table.text(draw)).sample;
  CHECK((sample.size() >= 256 && sample.size() <= 256 + 2 * table.columns.size()));
  for (std::size_t k = 0; k < table.columns.size(); ++k) {
    const auto [least, greatest] =
        std::ranges::minmax(table.rows, {}, [&](const auto& row) { return row[k]; });
    CHECK(std::ranges::count(sample, least, &TableRow::values) == 1);
    CHECK(std::ranges::count(sample, greatest, &TableRow::values) == 1);
  }
}

TEST_CASE("a mass ratio is accepted however it was rounded, and its inverse is not") {
  Draw draw(4);
  for (int round = 0; round < 500; ++round) {
    const double m1 = draw.between(1, 80);
    const double m2 = m1 * (draw.coin() ? draw.between(0.15, 0.75) : draw.between(1.3, 6));
    const std::size_t mass_digits = 1 + draw.below(6);
    const std::size_t ratio_digits = 1 + draw.below(6);
    const auto text = [&](double ratio) {
      return fmt::format("m1,m2,mass_ratio\n{0:.{3}f},{1:.{3}f},{2:.{4}f}\n", m1, m2, ratio,
                         mass_digits, ratio_digits);
    };
    CAPTURE(text(m1 / m2));
    CHECK_NOTHROW(read(text(m1 / m2)));
    CHECK_THROWS_AS(read(text(m2 / m1)), InputError);
  }
}

TEST_CASE("a hint names the key that other codes mean by a column") {
  const std::vector<std::array<std::string, 2>> meanings{{"ecc", "eccentricity"},
                                                         {"ECC", "eccentricity"},
                                                         {"e", "eccentricity"},
                                                         {"Eccentricity@DCO", "eccentricity"},
                                                         {"eccentricty", "eccentricity"},
                                                         {"e0", "eccentricity"},
                                                         {"a", "semi_major_axis"},
                                                         {"semimajor_axes", "semi_major_axis"},
                                                         {"q", "mass_ratio"},
                                                         {"mass_ration", "mass_ratio"},
                                                         {"a_1", "chi1"},
                                                         {"a_2", "chi2"},
                                                         {"bhspin_2", "chi2"},
                                                         {"phi_1", "azimuth1"},
                                                         {"azimut2", "azimuth2"},
                                                         {"tlit2", "tilt2"},
                                                         {"tilt1 (deg)", "tilt1"},
                                                         {"tilt_angle_2", "tilt2"},
                                                         {"tilt", "tilt1"}};
  for (const auto& [name, key] : meanings) {
    CAPTURE(name);
    CHECK(suggest_column(name).starts_with(" Did you mean '" + key + "'"));
  }
  CHECK(suggest_key("dt") == " Did you mean 'step'?");
}

TEST_CASE("no hint names a key of another meaning") {
  for (const std::string_view name :
       split("SEED Mass(1) Mass@ZAMS(2) Eccentricity@ZAMS Coalescence_Time Stellar_Type(1) Time "
             "mass_1 mass0_2 massc_1 kstar_1 sep porb tphys omega_spin_1 bin_num rad_1 lum_2 "
             "chirp_mass total_mass symmetric_mass_ratio inverted_mass_ratio ln_mass_ratio chi_eff "
             "chi_p chip chi_1_in_plane chi1z spin_1x spin1z spin_2y cos_tilt_1 costilt2 phi_12 "
             "phi_jl "
             "theta_jn theta1 psi iota phase ra dec lambda lambda_1 redshift eta mc m1 m2 "
             "PB A1 OM T0 P0 P1 F0 DM PMRA MINMASS EPS1 S400 S1400 ECCDOT ecc_err e_mass_ratio "
             "true_anomaly eccentric_anomaly x y z vx id name step tilt3 semi_minor_axis",
             ' ')) {
    CAPTURE(name, suggest_column(name));
    CHECK(suggest_column(name).find("Did you mean") == std::string::npos);
  }
  CHECK(suggest_column("porb").find("pnsurvey-analyze keys") != std::string::npos);
  CHECK(suggest_column("SemiMajorAxis [AU]").find("pnsurvey-analyze keys") != std::string::npos);
}

}  // namespace
}  // namespace pnsurvey::test
