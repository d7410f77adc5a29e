#include "survey/spacing.hpp"

#include <fmt/format.h>

#include <cstdlib>

#include "support/catch.hpp"
#include "support/checksum.hpp"
#include "survey/axis.hpp"
#include "text/draw.hpp"

namespace pnsurvey::test {
namespace {

/// A checksum of the inner points of many ranges: plain, wide, subnormal, and across zero.
template <class MakeRange>
std::uint64_t checksum_of_ranges(const MakeRange& make) {
  Draw draw(1);
  Checksum checksum;
  for (int round = 0; round < 2000; ++round) {
    const bool logarithmic = draw.coin();
    const auto end = [&] {
      const double few_digits = (static_cast<double>(draw.below(2000)) - 999.5) / 50;
      const double value = draw.one_of({few_digits, draw.between(-9, 9), draw.any_finite(),
                                        std::ldexp(draw.between(1, 2), -1030)});
      return logarithmic ? std::abs(value) : value;
    };
    const double from = end();
    const double to = !logarithmic && draw.below(8) == 0 ? -from : end();
    const std::uint64_t count = 3 + draw.below(draw.coin() ? 20 : Axis::kLongest - 3);
    const auto range = make(from, to, count, logarithmic);
    for (int k = 0; k < 20; ++k) checksum.add(range[1 + draw.below(count - 2)]);
  }
  return checksum.value();
}

TEST_CASE("ranges have the bits that format 1 was written with, on any processor") {
  constexpr std::uint64_t kOfRelease = 0xe5cd27e5d374b7cd;  // from release 1.0.0 on x86
  CHECK(checksum_of_ranges([](auto... range) { return Axis(range...); }) == kOfRelease);
  CHECK(checksum_of_ranges([](auto... range) { return Spacing<Float80>(range...); }) == kOfRelease);
}

TEST_CASE("a range of round decimals holds the doubles nearest to them") {
  Draw draw(2);
  for (int round = 0; round < 300; ++round) {
    const double first = static_cast<double>(draw.below(200)) - 100;
    const auto stride = static_cast<double>(1 + draw.below(9));
    const std::uint64_t count = 2 + draw.below(30);
    const auto at = [&](std::uint64_t k) {
      return (first + stride * static_cast<double>(k)) / 100;
    };
    const Axis axis(at(0), at(count - 1), count, false);
    for (std::uint64_t k = 0; k < count; ++k) REQUIRE(axis[k] == at(k));
  }
  const Axis decades(1e-3, 1e3, 7, true);
  CHECK((decades[1] == 0.01 && decades[3] == 1 && decades[5] == 100));
}

#if defined(__x86_64__)
TEST_CASE("extended arithmetic is that of the x86 processor") {
  Draw draw(3);
  const auto number = [&] {
    // Long runs of equal bits make the ties and the carries.
    const std::uint64_t run = ~std::uint64_t{0} << draw.below(64);
    const std::uint64_t bits =
        draw.one_of({draw.bits(), run, ~run + 2, draw.bits() & run, run + 1});
    const Float80 size = Float80::from_bits(bits | 2, static_cast<int>(draw.below(140)) - 140);
    return draw.coin() ? size : -size;
  };
  const auto native = [](const Float80& x) { return static_cast<long double>(x); };
  int wrong = 0;
  for (int round = 0; round < 200'000; ++round) {
    const Float80 a = number();
    const Float80 b = number();
    const long double x = native(a);
    const long double y = native(b);
    const int shift = draw.one_of({0, -1000, -1060});
    const bool same =
        native(a + b) == x + y && native(a - b) == x - y && native(a * b) == x * y &&
        native(a / b) == x / y && (a < b) == (x < y) &&
        static_cast<double>(ldexp(a, shift)) == static_cast<double>(std::ldexp(x, shift)) &&
        lround(ldexp(a, -2)) == std::lround(x / 4);
    wrong += same ? 0 : 1;
  }
  CHECK(wrong == 0);
}

TEST_CASE("a decimal is read to 64 bits as the C library reads it") {
  Draw draw(4);
  for (int round = 0; round < 3000; ++round) {
    const double value = draw.one_of({draw.any_finite(), draw.between(0, 1), 5e-324, 1e23,
                                      static_cast<double>(draw.bits()), 1.7976931348623157e308});
    const std::string text = fmt::format("{}", value);
    CAPTURE(text);
    REQUIRE(static_cast<long double>(Float80::from_decimal_of(value)) ==
            std::strtold(text.c_str(), nullptr));
  }
}
#endif

}  // namespace
}  // namespace pnsurvey::test
