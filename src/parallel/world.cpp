#include "parallel/world.hpp"

#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <thread>

#include "parallel/launcher.hpp"
#include "support/error.hpp"

namespace pnsurvey {
namespace {

/// A blocking collective spins, and would take a core from the rank that it waits for.
std::uint64_t reduce(std::uint64_t value, MPI_Op operation) {
  using std::chrono::microseconds;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, operation, MPI_COMM_WORLD, &request);
  for (microseconds pause(20);; pause = std::min(pause + pause / 4, microseconds(5000))) {
    int done = 0;
    MPI_Request_get_status(request, &done, MPI_STATUS_IGNORE);
    if (done != 0) break;
    std::this_thread::sleep_for(pause);
  }
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  return value;
}

template <class Container>
void broadcast_container(Container& items, MPI_Datatype type, int from) {
  std::uint64_t size = items.size();
  MPI_Bcast(&size, 1, MPI_UINT64_T, from, MPI_COMM_WORLD);
  items.resize(size);
  MPI_Bcast(items.data(), static_cast<int>(size), type, from, MPI_COMM_WORLD);
}

}  // namespace

World::World() : scratch_(prepare_for_mpi()) {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &size_);
}

World::~World() {
  MPI_Finalize();
  std::error_code ignored;
  if (!scratch_.empty()) std::filesystem::remove_all(scratch_, ignored);
}

void World::abort(int exit_code) {
  MPI_Abort(MPI_COMM_WORLD, exit_code);
  std::_Exit(exit_code);
}

void World::together(const std::function<void()>& work) const {
  std::string failure;  // the exit code, then the message
  try {
    work();
  } catch (...) {
    const Error error = current_error();
    failure = static_cast<char>(error.code()) + std::string(error.what());
    if (error.code() == kFailure && !is_root())
      failure += " (on rank " + std::to_string(rank_) + ")";
  }
  failure = first_message(failure);
  if (!failure.empty()) throw Error(static_cast<ExitCode>(failure[0]), failure.substr(1));
}

void World::on_root(const std::function<void()>& work) const {
  together([&] {
    if (is_root()) work();
  });
}

std::string World::first_message(std::string mine) const {
  const auto first =
      static_cast<int>(least(static_cast<std::uint64_t>(mine.empty() ? size_ : rank_)));
  if (first < size_) broadcast(mine, first);
  return mine;
}

void World::broadcast(std::string& text, int from) { broadcast_container(text, MPI_CHAR, from); }

void World::broadcast(std::vector<std::uint64_t>& numbers) {
  broadcast_container(numbers, MPI_UINT64_T, 0);
}

std::uint64_t World::sum(std::uint64_t mine) { return reduce(mine, MPI_SUM); }

std::uint64_t World::least(std::uint64_t mine) { return reduce(mine, MPI_MIN); }

std::uint64_t World::greatest(std::uint64_t mine) { return reduce(mine, MPI_MAX); }

std::vector<std::uint64_t> World::gather(std::uint64_t mine) const {
  std::vector<std::uint64_t> all(static_cast<std::size_t>(size_));
  MPI_Allgather(&mine, 1, MPI_UINT64_T, all.data(), 1, MPI_UINT64_T, MPI_COMM_WORLD);
  return all;
}

void World::sum_over_node(std::vector<int>& numbers) {
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  MPI_Allreduce(MPI_IN_PLACE, numbers.data(), static_cast<int>(numbers.size()), MPI_INT, MPI_SUM,
                node);
  MPI_Comm_free(&node);
}

}  // namespace pnsurvey
