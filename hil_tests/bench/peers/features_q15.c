// The same features from CMSIS-DSP's q15 functions, and C loops where it has none. Samples are
// multiplied by GAIN, to fill the format.
#include "arm_math.h"

q15_t window[CHANNELS][WINDOW];

static q15_t mean_magnitude(const q15_t* x, int count) {
  q15_t magnitudes[WINDOW], mean;
  arm_abs_q15(x, magnitudes, count);
  arm_mean_q15(magnitudes, count, &mean);
  return mean;
}

static int sign_changes(const q15_t* x, int count) {
  int changes = 0;
  for (int i = 1; i < count; ++i) changes += x[i] * x[i - 1] < 0;
  return changes;
}

static void channel_features(const q15_t* x, float* out) {
  q15_t steps[WINDOW - 1];
  arm_sub_q15(x + 1, x, steps, WINDOW - 1);
  out[0 * CHANNELS] = mean_magnitude(x, WINDOW) * (1.0f / GAIN);
  out[1 * CHANNELS] = mean_magnitude(steps, WINDOW - 1) * ((WINDOW - 1.0f) / GAIN);
  out[2 * CHANNELS] = sign_changes(x, WINDOW);
  out[3 * CHANNELS] = sign_changes(steps, WINDOW - 1);
#if MOMENTS
  q15_t mean;
  arm_mean_q15(x, WINDOW, &mean);
  int64_t second = 0, third = 0, fourth = 0;
  for (int i = 0; i < WINDOW; ++i) {
    const int32_t centred = x[i] - mean, square = centred * centred;
    second += square;
    third += (int64_t)square * centred;
    fourth += (int64_t)square * square;
  }
  const float sum = second, variance = sum / WINDOW;
  out[4 * CHANNELS] = variance * (1.0f / GAIN / GAIN);
  out[5 * CHANNELS] = third / (sum * sqrtf(variance));
  out[6 * CHANNELS] = fourth / (sum * variance);
#endif
}

void features(float* out) {
  for (int channel = 0; channel < CHANNELS; ++channel) {
    channel_features(window[channel], out + channel);
  }
}
