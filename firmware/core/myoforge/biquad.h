// Biquads in series, direct form I, a block at a time.
//
// Fixed point: coefficients are Q30, signals stay within +-2^29, and sums are 64 bits wide. The
// bits that an output drops start the next sum, which keeps a low corner at a high rate quiet.
#pragma once

#include "arithmetic.h"

namespace myoforge {

// The feedback terms are negated, so that all five products add.
template <typename Signal>
struct Section {
  Signal b0, b1, b2, minus_a1, minus_a2, dc_gain;
};

template <typename Signal>
struct SectionState {
  Signal x1, x2, y1, y2, dropped;
};

namespace biquad_detail {

constexpr int kCoefficientBits = 30;

// With `Mirrored`, b2 equals b0, as in every Butterworth and notch section. That frees a register.
template <bool Mirrored>
MYOFORGE_INLINE int32_t respond(const Section<int32_t>& c, int32_t x, SectionState<int32_t>& s) {
  int64_t sum = static_cast<uint32_t>(s.dropped);
  sum += Mirrored ? int64_t{c.b0} * (x + s.x2) : int64_t{c.b0} * x + int64_t{c.b2} * s.x2;
  sum += int64_t{c.b1} * s.x1;
  sum += int64_t{c.minus_a2} * s.y2;
  sum += int64_t{c.minus_a1} * s.y1;
  s.dropped = static_cast<int32_t>(sum & ((1 << kCoefficientBits) - 1));
  return static_cast<int32_t>(sum >> kCoefficientBits);
}

template <bool Mirrored>
MYOFORGE_INLINE float respond(const Section<float>& c, float x, SectionState<float>& s) {
  const float forward = (Mirrored ? c.b0 * (x + s.x2) : c.b0 * x + c.b2 * s.x2) + c.b1 * s.x1;
  return forward + (c.minus_a2 * s.y2 + c.minus_a1 * s.y1);
}

MYOFORGE_INLINE int32_t settled(int32_t x, int32_t dc_gain) {
  return static_cast<int32_t>(int64_t{x} * dc_gain >> kCoefficientBits);
}
MYOFORGE_INLINE float settled(float x, float dc_gain) { return x * dc_gain; }

template <int Shift>
MYOFORGE_INLINE int32_t finished(int32_t y) {
  return (y + (1 << Shift >> 1)) >> Shift;
}

// Integers round anything under 2^-14 counts to zero. Floats must too, or they would ring for ever.
template <int Shift>
MYOFORGE_INLINE float finished(float y) {
  return magnitude(y) < 1.0f / 16384 ? 0.0f : y;
}

}  // namespace biquad_detail

// The formats of one filter: counts less `Zero` enter with `WorkBits` fraction bits, and the signal
// leaves with `SignalBits`. A channel's samples are `Stride` apart.
template <typename Signal, int32_t Zero, int WorkBits, int SignalBits, int Stride>
struct Cascade {
  typedef SectionState<Signal> State;

  static MYOFORGE_INLINE Signal entering(uint16_t count) {
    return static_cast<Signal>((count - Zero) * (1 << WorkBits));
  }
  static MYOFORGE_INLINE Signal entering(Signal value) { return value; }

  static MYOFORGE_INLINE Signal leaving(Signal y) {
    return biquad_detail::finished<WorkBits - SignalBits>(y);
  }

  // Starts as if the first sample had always been there, so that an offset causes no transient.
  static void settle(const Section<Signal>* sections, State* states, int count, uint16_t first) {
    Signal level = entering(first);
    for (int k = 0; k < count; ++k) {
      states[k].x1 = states[k].x2 = level;
      states[k].y1 = states[k].y2 = level = biquad_detail::settled(level, sections[k].dc_gain);
    }
  }

  // One section. The first takes counts, and the others work in place.
  template <bool Last, bool Mirrored, typename Input>
  static MYOFORGE_NOINLINE void run(const Section<Signal>& section, State& state, const Input* in,
                                    Signal* out, int count) {
    const Section<Signal> c = section;
    State s = state;
    if (count & 1) {
      step<Last, Mirrored>(c, s, *in, *out);
      in += Stride;
      out += Stride;
    }
    // Two steps bring the delay line back to the registers that it started in.
    for (const Signal* const end = out + (count & ~1) * Stride; out != end; out += 2 * Stride) {
      step<Last, Mirrored>(c, s, in[0], out[0]);
      step<Last, Mirrored>(c, s, in[Stride], out[Stride]);
      in += 2 * Stride;
    }
    state = s;
  }

 private:
  template <bool Last, bool Mirrored, typename Input>
  static MYOFORGE_INLINE void step(const Section<Signal>& c, State& s, Input in, Signal& out) {
    const Signal x = entering(in), y = biquad_detail::respond<Mirrored>(c, x, s);
    s.x2 = s.x1;
    s.x1 = x;
    s.y2 = s.y1;
    s.y1 = y;
    out = Last ? leaving(y) : y;
  }
};

}  // namespace myoforge
