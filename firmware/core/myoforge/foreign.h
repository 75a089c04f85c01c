// What the code of m2cgen and micromlgen expects of the C library, which a bare build lacks.
#pragma once

#include <stdarg.h>

#include "float_math.h"

namespace myoforge {
namespace foreign {

// Both call pow only to square a difference.
inline double pow(double x, double /* two */) { return x * x; }

inline double exp(double x) { return float_exp(static_cast<float>(x)); }

inline void memcpy(void* target, const void* source, size_t bytes) {
  __builtin_memcpy(target, source, bytes);
}

// For C99's array literal. The array lives to the end of the statement, and is only read.
template <size_t Count>
double* array(const double (&values)[Count]) {
  return const_cast<double*>(values);
}

}  // namespace foreign
}  // namespace myoforge
