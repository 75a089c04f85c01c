// Sums and extremes that overlapping windows share, so that each sample is visited once.
//
// Every open window has a mark of each tally. All tallies have the same five functions: begin_run,
// add, mark (a window begins), fold (a run has ended) and since (the window's result).
#pragma once

#include "arithmetic.h"

namespace myoforge {

// An integer sum runs for ever, modulo its width, and a window's part is a difference of two
// readings. That is exact, since the width holds any one window's sum.
template <typename Signed, typename Unsigned>
struct RunningTotal {
  Unsigned value;

  MYOFORGE_INLINE void begin_run() {}
  MYOFORGE_INLINE void add(Signed term) { value += static_cast<Unsigned>(term); }
  MYOFORGE_INLINE void mark(RunningTotal& window) const { window.value = value; }
  MYOFORGE_INLINE void fold(RunningTotal&) const {}
  MYOFORGE_INLINE Signed since(const RunningTotal& window) const {
    return static_cast<Signed>(value - window.value);
  }
};

template <typename T>
struct Total;
template <>
struct Total<int32_t> : RunningTotal<int32_t, uint32_t> {};
template <>
struct Total<int64_t> : RunningTotal<int64_t, uint64_t> {};

// A float sum that ran for ever would lose its low bits, so each run is added to each window.
template <>
struct Total<float> {
  float value;

  MYOFORGE_INLINE void begin_run() { value = 0; }
  MYOFORGE_INLINE void add(float term) { value += term; }
  MYOFORGE_INLINE void mark(Total& window) const { window.value = -value; }
  MYOFORGE_INLINE void fold(Total& window) const { window.value += value; }
  MYOFORGE_INLINE float since(const Total& window) const { return window.value; }
};

template <typename T, bool Upper>
struct Extreme {
  T value;

  MYOFORGE_INLINE void begin_run() { value = Upper ? -Range<T>::highest() : Range<T>::highest(); }
  MYOFORGE_INLINE void add(T term) { value = Upper ? larger(value, term) : smaller(value, term); }
  MYOFORGE_INLINE void mark(Extreme& window) const { window.begin_run(); }
  MYOFORGE_INLINE void fold(Extreme& window) const { window.add(value); }
  MYOFORGE_INLINE T since(const Extreme& window) const { return window.value; }
};

template <typename T>
using Largest = Extreme<T, true>;
template <typename T>
using Smallest = Extreme<T, false>;

namespace tallies_detail {

template <int Steps>
struct Unrolled {
  template <typename Pass, int Stride, typename Stored>
  static MYOFORGE_INLINE void run(typename Pass::State& state, const Stored* x) {
    Pass::step(state, *x);
    Unrolled<Steps - 1>::template run<Pass, Stride>(state, x + Stride);
  }
};

template <>
struct Unrolled<0> {
  template <typename Pass, int Stride, typename Stored>
  static MYOFORGE_INLINE void run(typename Pass::State&, const Stored*) {}
};

}  // namespace tallies_detail

// One fused pass over `count` samples, `Stride` apart, that begin `phase` samples into the newest
// window. A term that looks back k samples belongs to that window from its sample k on, so its
// tally is marked there.
template <typename Pass, int Stride, int Open, typename Stored>
MYOFORGE_INLINE void accumulate(typename Pass::State& kept, typename Pass::Tallies (&marks)[Open],
                                int newest, int phase, const Stored* x, int count) {
  typename Pass::State state = kept;
  Pass::begin_run(state);
  for (; phase <= Pass::kLongestLag && count > 0; ++phase, --count, x += Stride) {
    Pass::mark(state, phase, marks[newest]);
    Pass::step(state, *x);
  }
  for (; count >= Pass::kUnroll; count -= Pass::kUnroll, x += Pass::kUnroll * Stride) {
    tallies_detail::Unrolled<Pass::kUnroll>::template run<Pass, Stride>(state, x);
  }
  for (; Pass::kUnroll > 1 && count > 0; --count, x += Stride) Pass::step(state, *x);
  for (int window = 0; window < Open; ++window) Pass::fold(state, marks[window]);
  kept = state;
}

}  // namespace myoforge
