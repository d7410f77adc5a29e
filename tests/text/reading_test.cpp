#include <fmt/format.h>
#include <fmt/ranges.h>

#include "support/catch.hpp"
#include "support/scratch.hpp"
#include "support/text.hpp"
#include "text/csv.hpp"
#include "text/draw.hpp"
#include "text/line_reader.hpp"
#include "text/units.hpp"

namespace pnsurvey::test {
namespace {

std::string in_utf8(std::u32string_view text) {
  std::string bytes;
  for (const char32_t letter : text) {
    const int more = letter < 0x80 ? 0 : letter < 0x800 ? 1 : letter < 0x10000 ? 2 : 3;
    bytes += static_cast<char>((more == 0 ? 0 : 0xFF80 >> more) | letter >> 6 * more);
    for (int k = more - 1; k >= 0; --k) bytes += static_cast<char>(0x80 | (letter >> 6 * k & 0x3F));
  }
  return bytes;
}

std::string in_wide(std::u32string_view text, int width, bool big_endian) {
  std::string bytes;
  const auto put = [&](char32_t unit) {
    for (int k = 0; k < width; ++k) {
      bytes += static_cast<char>(unit >> 8 * (big_endian ? width - 1 - k : k));
    }
  };
  for (const char32_t letter : text) {
    if (width == 2 && letter > 0xFFFF) {
      put(0xD800 + ((letter - 0x10000) >> 10));
      put(0xDC00 + (letter & 0x3FF));
    } else {
      put(letter);
    }
  }
  return bytes;
}

TEST_CASE("lines come back the same from any encoding and line ending, across blocks") {
  Draw draw(1);
  for (int round = 0; round < 30; ++round) {
    const std::u32string ending = draw.one_of({U"\n", U"\r\n", U"\r"});
    std::vector<std::string> lines{"title"};
    std::u32string text = (draw.coin() ? U"\uFEFFtitle" : U"title");
    while (text.size() < 70'000) {
      std::u32string line(draw.below(6), U' ');
      for (char32_t& letter : line) letter = draw.one_of({U'a', U',', U'é', U'χ', U'☉', U'𝜒'});
      lines.push_back(in_utf8(line));
      text += ending + line;
    }
    if (lines.back().empty() || draw.coin()) text += ending;
    const int width = draw.one_of({1, 2, 4});
    const ScratchFile file(width == 1 ? in_utf8(text) : in_wide(text, width, draw.coin()));

    LineReader reader(file.path());
    std::vector<std::string> read;
    for (std::string line; reader.next(line);) read.push_back(line);
    CAPTURE(round, width);
    CHECK((read == lines));
    CHECK(reader.line_number() == lines.size());
  }
}

TEST_CASE("fields come back from any delimiter, padding and quoting") {
  Draw draw(2);
  for (int round = 0; round < 2000; ++round) {
    const char delimiter = draw.one_of({',', ';', '\t', '|', ' '});
    std::vector<std::string> fields(1 + draw.below(6));
    std::vector<std::string> written;
    for (std::string& field : fields) {
      field = draw.one_of<std::string>({"", "1.5", "a", std::string("x") + delimiter + "y"});
      const bool quoted = field.size() > 2 || (field.empty() && delimiter == ' ') || draw.coin();
      const std::string padding(draw.below(3), ' ');
      written.push_back(fmt::format("{0}{1}{2}{1}{0}", padding, quoted ? "\"" : "", field));
    }
    const std::string record = fmt::format("{}", fmt::join(written, std::string(1, delimiter)));
    std::vector<std::string_view> found;
    CAPTURE(record);
    REQUIRE(split_fields(record, delimiter, found));
    CHECK(std::vector<std::string>(found.begin(), found.end()) == fields);
  }
}

TEST_CASE("a number comes back exactly from each way to spell it") {
  Draw draw(3);
  for (int round = 0; round < 5000; ++round) {
    const double value = draw.coin() ? draw.any_finite() : draw.between(-100, 100);
    std::string cell = draw.coin() ? fmt::format("{}", value) : fmt::format("{:+.16e}", value);
    replace_all(cell, "e", draw.one_of({"e", "E", "d", "D"}));
    replace_all(cell, ".", draw.one_of({".", ","}));
    replace_all(cell, "-", draw.one_of({"-", "\u2212"}));
    CAPTURE(cell);
    CHECK(parse_cell(cell) == value);
  }
}

TEST_CASE("the last place of a number follows its digits and its exponent") {
  CHECK(last_place("2.50") == 0.01);
  CHECK(last_place("-32") == 1);
  CHECK(last_place("8.") == 1);
  CHECK(last_place(",25") == 0.01);
  CHECK(last_place("1.5D+03") == 100);
  CHECK(last_place("1.5-120") == 1e-121);
}

TEST_CASE("physical units are told from a survey's own and from names") {
  for (const char* unit : {"AU", "[au]", "(Rsol)", "R_sun", "$R_\\odot$", "R\u2609", "solRad", "m",
                           "km", "lt-s", "(solar radii)", "meters"}) {
    CAPTURE(unit);
    CHECK(physical_unit(unit) == Measure::kLength);
  }
  CHECK(physical_unit("(degrees)") == Measure::kAngle);
  CHECK(physical_unit("\u00B0") == Measure::kAngle);
  CHECK(physical_unit("Msol") == Measure::kMass);
  CHECK(physical_unit("(days)") == Measure::kTime);
  for (const char* unit : {"km/s", "kms^-1", "km s-1", "m/s", "AU/yr"}) {
    CAPTURE(unit);
    CHECK(physical_unit(unit) == Measure::kSpeed);
  }
  CHECK(physical_unit("Msol*AU^2/yr") == Measure::kAngularMomentum);
  for (const char* other : {"", "-", "1", "M", "M^2", "[GM/c^2]", "rad", "FLOAT", "m1", "s2", "m_1",
                            "G", "converted from AU"}) {
    CAPTURE(other);
    CHECK_FALSE(physical_unit(other));
  }
  CHECK(split_off_unit("tilt1 (deg)").name == "tilt1");
  CHECK(split_off_unit("mass_1_msun").name == "mass_1");
  CHECK(split_off_unit("v [km/s]").unit == "[km/s]");
  CHECK(split_off_unit("Mass(1)").unit.empty());
  CHECK(split_off_unit("src_m1").unit.empty());
}

}  // namespace
}  // namespace pnsurvey::test
