// mpirun -np 2 service_rates
// The two rates that bound a large job: requests that rank 0 can answer in a second, with rank 1
// speaking for thousands, and small writes that a rank can make in a second.
#include <fmt/format.h>
#include <unistd.h>

#include <array>

#include "parallel/channel.hpp"
#include "parallel/dispatcher.hpp"
#include "parallel/world.hpp"
#include "store/create.hpp"
#include "store/results_file.hpp"
#include "store/shared_file.hpp"
#include "support/error.hpp"
#include "support/stop.hpp"

namespace pnsurvey {
namespace {

constexpr int kRequests = 200'000;

void answer_requests() {
  constexpr int kRanks = 10'000;
  Channel channel;
  int answered = 0;
  Dispatcher dispatcher(kRanks, {{0, 1ULL << 40}}, 8, [&](int /*rank*/, const Message& message) {
    channel.send(1, Channel::kRank, message);
    ++answered;
  });
  const double began = elapsed_seconds();
  for (int heard = 0; answered < kRequests;) {
    if (const auto request = channel.receive(Channel::kDispatcher)) {
      dispatcher.receive(heard++ % kRanks, request->second);
      dispatcher.serve(0);
    }
  }
  fmt::print("\nrequests answered a second: {:.3g}\n", kRequests / (elapsed_seconds() - began));
}

void make_requests() {
  constexpr int kInFlight = 100;
  Channel channel;
  for (int sent = 0, granted = 0; granted < kRequests;) {
    for (; sent < std::min(granted + kInFlight, kRequests); ++sent) {
      channel.send(0, Channel::kDispatcher, {Message::Kind::kRequest, 1000});
    }
    if (channel.receive(Channel::kRank)) ++granted;
  }
}

void time_writes(const World& world) {
  const Survey survey(
      parse_settings(
          "", "", {"mass_ratio=1", "c=1", "step=1", "t_end=1", "qx={from=1, to=2, count=1000000}"}),
      "", {});
  const Layout layout(survey);
  std::string path = std::filesystem::temp_directory_path() / fmt::format("rates-{}.h5", getpid());
  std::vector<std::uint64_t> offsets;
  world.on_root([&] {
    const double began = elapsed_seconds();
    create_results_file(path, survey, layout, "none");
    fmt::print("MB a second in making a file: {:.3g}\n",
               results_file_bytes(survey, layout) / 1e6 / (elapsed_seconds() - began));
    offsets = ResultsFile(path).offsets(layout);
  });
  World::broadcast(path);
  World::broadcast(offsets);
  SharedFile file(path, layout, offsets);
  file.open();
  world.on_root([&] {
    const std::array<double, 8> block{};
    const double began = elapsed_seconds();
    for (std::uint64_t cell = 0; cell < survey.cell_count(); cell += 2 * block.size()) {
      file.write(layout.find("energy"), {cell, cell + block.size()}, block.data());
    }
    file.sync();
    fmt::print("small writes a second: {:.3g}\n",
               static_cast<double>(file.write_count()) / (elapsed_seconds() - began));
    std::filesystem::remove(path);
  });
  file.close();
}

}  // namespace
}  // namespace pnsurvey

int main() {
  using namespace pnsurvey;
  const World world;
  try {
    if (world.size() != 2) throw InputError("run this on two ranks");
    world.is_root() ? answer_requests() : make_requests();
    time_writes(world);
  } catch (...) {
    World::abort(report(current_error()));
  }
}
