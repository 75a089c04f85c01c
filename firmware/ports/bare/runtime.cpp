// The few library functions that compilers call unasked, so that no C library is needed.
#include <stddef.h>
#include <stdint.h>

// Otherwise the compiler would turn each loop below into a call to the function it is in.
#ifdef __clang__
#define MYOFORGE_PLAIN_LOOPS __attribute__((no_builtin))
#else
#define MYOFORGE_PLAIN_LOOPS __attribute__((optimize("no-tree-loop-distribute-patterns")))
#endif

namespace {

// Both cores load and store single words at any address.
typedef uint32_t __attribute__((may_alias, aligned(1))) Word;

}  // namespace

extern "C" {

MYOFORGE_PLAIN_LOOPS void* memcpy(void* to, const void* from, size_t count) {
  uint8_t* out = static_cast<uint8_t*>(to);
  const uint8_t* in = static_cast<const uint8_t*>(from);
  for (; count >= 4; count -= 4, in += 4, out += 4) {
    *reinterpret_cast<Word*>(out) = *reinterpret_cast<const Word*>(in);
  }
  while (count--) *out++ = *in++;
  return to;
}

MYOFORGE_PLAIN_LOOPS void* memmove(void* to, const void* from, size_t count) {
  uint8_t* out = static_cast<uint8_t*>(to);
  const uint8_t* in = static_cast<const uint8_t*>(from);
  if (out < in) {
    while (count--) *out++ = *in++;
  } else {
    while (count--) out[count] = in[count];
  }
  return to;
}

MYOFORGE_PLAIN_LOOPS void* memset(void* to, int value, size_t count) {
  uint8_t* out = static_cast<uint8_t*>(to);
  const uint8_t byte = static_cast<uint8_t>(value);
  for (; count >= 4; count -= 4, out += 4) *reinterpret_cast<Word*>(out) = byte * 0x01010101u;
  while (count--) *out++ = byte;
  return to;
}

MYOFORGE_PLAIN_LOOPS int memcmp(const void* left, const void* right, size_t count) {
  const uint8_t* a = static_cast<const uint8_t*>(left);
  const uint8_t* b = static_cast<const uint8_t*>(right);
  for (size_t i = 0; i < count; ++i) {
    if (a[i] != b[i]) return a[i] - b[i];
  }
  return 0;
}

MYOFORGE_PLAIN_LOOPS size_t strlen(const char* text) {
  size_t length = 0;
  while (text[length]) ++length;
  return length;
}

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
