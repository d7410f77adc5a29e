// Lane by lane operations on a record: any structure that consists of numbers of type P alone.
// They reach every member, so a new one cannot be forgotten.
#pragma once

#include <array>
#include <cstring>

#include "pnsurvey/number/scalar.hpp"

namespace pnsurvey {

namespace record_detail {

/// A number of so odd a size that no other member can pass for one, with or without its padding.
struct Probe {
  using Plain = Probe;
  using Scalar = double;
  using Mask = bool;
  static constexpr std::size_t kWidth = 1009;
  static constexpr bool kHasFma = false;
  std::array<double, kWidth> lanes;

  Probe() = default;
  Probe(double /*value*/);
};

/// A template's instance with that in place of P, as its first argument or inside it.
template <class P, class Record>
struct Probed {
  using Type = Probe;
};
template <class P, template <class...> class Template, class First, class... Rest>
struct Probed<P, Template<First, Rest...>> {
  using Type = Template<typename Probed<P, First>::Type, Rest...>;
};

template <class P, class Record>
constexpr std::size_t count_numbers() {
  static_assert(sizeof(typename Probed<P, Record>::Type) % sizeof(Probe) == 0,
                "each member of a record must be a number with a lane for each orbit");
  constexpr std::size_t kNumber = sizeof(P);  // the record may be one number
  return sizeof(Record) / kNumber;
}

}  // namespace record_detail

template <class P, class Record>
inline constexpr std::size_t kRecordSize = record_detail::count_numbers<P, Record>();

/// The k-th number of a record.
template <class P, class Record>
PNSURVEY_INLINE P number_at(const Record& record, std::size_t k) {
  static_assert(std::is_trivially_copyable_v<Record> && sizeof(Record) % sizeof(P) == 0);
  P number;
  std::memcpy(static_cast<void*>(&number), reinterpret_cast<const char*>(&record) + k * sizeof(P),
              sizeof(P));
  return number;
}

template <class P, class Record>
PNSURVEY_INLINE void put_number(Record& record, std::size_t k, const P& number) {
  std::memcpy(reinterpret_cast<char*>(&record) + k * sizeof(P), &number, sizeof(P));
}

/// Quicker than the library's copy, which is what an assignment of a few dozen vectors calls.
template <class P, class Record>
PNSURVEY_OUTLINE void copy_record(Record& target, const Record& from) {
  if constexpr (kLaneCount<P> == 1) {
    target = from;
  } else {
    _Pragma("GCC unroll 128") for (std::size_t k = 0; k < kRecordSize<P, Record>; ++k) {
      put_number<P>(target, k, number_at<P>(from, k));
    }
  }
}

/// Takes the given lanes from another record.
template <class P, class Record>
PNSURVEY_OUTLINE void blend(Record& target, const Mask<P>& lanes, const Record& from) {
  for (std::size_t k = 0; k < kRecordSize<P, Record>; ++k) {
    put_number<P>(target, k, select(lanes, number_at<P>(from, k), number_at<P>(target, k)));
  }
}

/// The lanes in which two records hold equal numbers.
template <class P, class Record>
PNSURVEY_INLINE Mask<P> same(const Record& a, const Record& b) {
  auto equal = Mask<P>(true);
  for (std::size_t k = 0; k < kRecordSize<P, Record>; ++k) {
    const P x = number_at<P>(a, k);
    const P y = number_at<P>(b, k);
    equal = equal && x <= y && y <= x;
  }
  return equal;
}

/// Sets one lane of the k-th number.
template <class P, class Record>
PNSURVEY_INLINE void put_lane(Record& record, std::size_t k, std::size_t lane, Scalar<P> value) {
  put_number<Scalar<P>>(record, k * kLaneCount<P> + lane, value);
}

template <class P, class Record>
void copy_lane(Record& target, std::size_t lane, const Record& from, std::size_t from_lane) {
  PNSURVEY_UNROLL
  for (std::size_t k = 0; k < kRecordSize<P, Record>; ++k) {
    put_lane<P>(target, k, lane, number_at<Scalar<P>>(from, k * kLaneCount<P> + from_lane));
  }
}

template <class P, class Record>
void clear_lane(Record& record, std::size_t lane) {
  PNSURVEY_UNROLL
  for (std::size_t k = 0; k < kRecordSize<P, Record>; ++k) put_lane<P>(record, k, lane, 0);
}

}  // namespace pnsurvey
