// What compiled C++ expects of the libraries that a bare build does without.
#include <stdint.h>

extern "C" {

// For float builds on a core with no square root instruction. Rounds as that instruction does.
float sqrtf(float x) {
  uint32_t bits;
  __builtin_memcpy(&bits, &x, sizeof bits);
  if (bits << 1 == 0 || bits == 0x7F800000) return x;
  if (bits > 0x7F800000) return __builtin_nanf("");
  int exponent = static_cast<int>(bits >> 23);
  uint32_t rest = bits & 0x7FFFFF;
  if (exponent) {
    rest |= 0x800000;
  } else {
    for (exponent = 1; rest < 0x800000; --exponent) rest <<= 1;
  }
  rest <<= (exponent & 1) ? 1 : 2;
  uint32_t root = 0;  // found a bit at a time, with one bit more than a float holds
  for (uint32_t trial = 1u << 24; trial; trial >>= 1, rest <<= 1) {
    if (rest >= 2 * root + trial) {
      rest -= 2 * root + trial;
      root += trial;
    }
  }
  bits = (static_cast<uint32_t>((exponent + 125) >> 1) << 23) + ((root + 1) >> 1);
  __builtin_memcpy(&x, &bits, sizeof x);
  return x;
}

// The program never ends, so no destructor is ever due.
void* __dso_handle;
int __aeabi_atexit(void*, void (*)(void*), void*) { return 0; }
int __cxa_atexit(void (*)(void*), void*, void*) { return 0; }
void __cxa_pure_virtual() { __builtin_trap(); }

}  // extern "C"
