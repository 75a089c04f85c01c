// What CMSIS-DSP needs of CMSIS-Core, which its source package leaves out. Without this it would
// fall back to plain C on the Cortex-M4, and lose its packed instructions.
#pragma once

#include <arm_acle.h>
#include <stdint.h>

#define __ALIGNED(bytes) __attribute__((aligned(bytes)))
#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline __attribute__((always_inline))
#define __WEAK __attribute__((weak))
#define __RESTRICT __restrict
#define __ASM __asm

#define __CLZ(x) ((x) ? __builtin_clz(x) : 32)
#define __SSAT __ssat
#define __USAT __usat

#if __ARM_FEATURE_DSP
#define __QADD __qadd
#define __QADD8 __qadd8
#define __QADD16 __qadd16
#define __QASX __qasx
#define __QSAX __qsax
#define __QSUB __qsub
#define __QSUB8 __qsub8
#define __QSUB16 __qsub16
#define __SHADD16 __shadd16
#define __SHASX __shasx
#define __SHSAX __shsax
#define __SHSUB16 __shsub16
#define __SMLAD __smlad
#define __SMLADX __smladx
#define __SMLALD __smlald
#define __SMLALDX __smlaldx
#define __SMLSDX __smlsdx
#define __SMUAD __smuad
#define __SMUADX __smuadx
#define __SMUSD __smusd
#define __SMUSDX __smusdx
#define __SXTB16 __sxtb16

// These two have no intrinsic.
#define BENCH_PACK(instruction, a, b, shift)                                                \
  __extension__({                                                                           \
    uint32_t packed;                                                                        \
    __asm(instruction : "=r"(packed) : "r"((uint32_t)(a)), "r"((uint32_t)(b)), "I"(shift)); \
    packed;                                                                                 \
  })
#define __PKHBT(a, b, shift) BENCH_PACK("pkhbt %0, %1, %2, lsl %3", a, b, shift)
#define __PKHTB(a, b, shift)                                     \
  ((shift) ? BENCH_PACK("pkhtb %0, %1, %2, asr %3", a, b, shift) \
           : BENCH_PACK("pkhtb %0, %1, %2", a, b, 0))
#endif
