// Runs the kernels on segments read from stdin: a case number, a length, then that many samples.
// cases.h, which the test writes, lists the cases and their tables.
#include <stdio.h>

#include <vector>

#include "myoforge/spectrum.h"

template <typename Number>
static void print(const Number* values, int count) {
  for (int i = 0; i < count; ++i) printf("%.17g ", static_cast<double>(values[i]));
  printf("\n");
}

template <int Points, typename Number>
static void run_fft(const std::vector<int32_t>& samples, const Number* sine) {
  std::vector<Number> data(samples.begin(), samples.end());
  myoforge::real_fft<Points>(data.data(), sine);
  print(data.data(), Points);
}

// The samples are stored above a zero level, as the last of three channels.
template <typename Kernel, int InputBits, typename Stored, typename Number>
static void run_spectrum(const std::vector<int32_t>& samples, const Number* sine) {
  static Kernel kernel;
  const int zero = 4096;
  std::vector<Stored> stored(3 * samples.size(), 1);
  for (size_t i = 0; i < samples.size(); ++i) {
    stored[3 * i + 2] = static_cast<Stored>(samples[i] + zero);
  }
  const int length = static_cast<int>(samples.size());
  print(kernel.template compute<InputBits, 3>(&stored[2], zero, length, sine), Kernel::kBins);
}

#include "cases.h"

int main() {
  int number, length;
  while (scanf("%d %d", &number, &length) == 2) {
    std::vector<int32_t> samples(length);
    for (int32_t& sample : samples) {
      if (scanf("%d", &sample) != 1) return 1;
    }
    run_case(number, samples);
  }
  return 0;
}
