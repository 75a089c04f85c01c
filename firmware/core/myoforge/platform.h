// What every kernel assumes of the compiler.
#pragma once

#include <stddef.h>
#include <stdint.h>

// Kernels are inlined by force, so that they cost the same under -Os as under -O2.
#define MYOFORGE_INLINE inline __attribute__((always_inline))
#define MYOFORGE_NOINLINE __attribute__((noinline))

namespace myoforge {

// Generated code checks this, so a model cannot meet kernels that compute other bits.
constexpr int kRuntimeVersion = 1;

// Fixes a word in a register at this point. In an unrolled loop that stops the compiler from
// regrouping or interleaving the steps, which would spill registers.
template <typename Word>
MYOFORGE_INLINE Word pinned(Word value) {
  __asm__ volatile("" : "+r"(value));
  return value;
}

// For arguments that only some pipelines need.
template <typename... Arguments>
MYOFORGE_INLINE void unused(const Arguments&...) {}

static_assert((-3 >> 1) == -2, "the kernels need an arithmetic right shift");

}  // namespace myoforge
