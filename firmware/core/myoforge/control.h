// From a model's answers to a command that a device can act on.
#pragma once

#include "arithmetic.h"
#include "decision.h"

namespace myoforge {

// The most frequent of the last `Length` answers; of those tied, the most recent. kRejected is an
// answer like any other. Zeroed memory is the starting state.
template <int Length, int Classes>
struct Vote {
  int16_t answers[Length];      // newest first
  uint8_t counts[Classes + 1];  // by answer + 1
  int seen;

  int cast(int answer) {
    if (Length == 1) return answer;
    if (seen == Length) --counts[answers[--seen] + 1];
    for (int i = seen++; i > 0; --i) answers[i] = answers[i - 1];
    answers[0] = static_cast<int16_t>(answer);
    ++counts[answer + 1];
    int best = answer;
    for (int i = 1; i < seen; ++i) {
      if (counts[answers[i] + 1] > counts[best + 1]) best = answers[i];
    }
    return best;
  }
};

// Where `effort` lies between `floor` and `floor + span`. No span, no strength.
MYOFORGE_INLINE uint16_t strength(int32_t effort, int32_t floor, int32_t span) {
  if (span == 0 || effort <= floor) return 0;
  // 21 bits of each leave room for the factor, so that a 32-bit division serves.
  const int excess = larger(11 - __builtin_clz(static_cast<uint32_t>(span)), 0);
  return static_cast<uint16_t>((smaller(effort - floor, span) >> excess) * kFullStrength /
                               (span >> excess));
}

}  // namespace myoforge
