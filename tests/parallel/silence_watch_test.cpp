#include "parallel/silence_watch.hpp"

#include "support/catch.hpp"

namespace pnsurvey::test {
namespace {

/// The silences that are told of while only `speakers` are heard.
std::vector<SilenceWatch::Silence> listen_to(SilenceWatch& watch, int from, int until,
                                             const std::vector<int>& speakers) {
  std::vector<SilenceWatch::Silence> told;
  for (int second = from; second < until; ++second) {
    for (const int rank : speakers) watch.hear(rank, false);
    if (const auto silence = watch.look(second)) told.push_back(*silence);
  }
  return told;
}

TEST_CASE("each silence is told of once, and a finished rank may be silent") {
  SilenceWatch watch(5, 15);
  watch.hear(1, true);
  watch.hear(1, false);  // its request to stop
  CHECK(listen_to(watch, 0, 14, {0, 3}).empty());
  const auto first = listen_to(watch, 14, 100, {0, 3});
  REQUIRE(first.size() == 1);
  CHECK(first[0].first_rank == 2);
  CHECK(first[0].ranks == 2);
  CHECK(listen_to(watch, 100, 101, {0, 2, 3, 4}).empty());
  const auto second = listen_to(watch, 101, 200, {0, 2, 4});
  REQUIRE(second.size() == 1);
  CHECK(second[0].first_rank == 3);
}

TEST_CASE("a listener that was suspended blames no rank") {
  SilenceWatch watch(2, 15);
  CHECK(listen_to(watch, 0, 5, {0, 1}).empty());
  CHECK(listen_to(watch, 3600, 3605, {0}).empty());
}

}  // namespace
}  // namespace pnsurvey::test
