// One channel's features in a plain float loop: MAV, WL, ZC, SSC, and with MOMENTS the variance,
// skewness and kurtosis. Features come out CHANNELS apart.
#include <math.h>

float window[CHANNELS][WINDOW];

static void channel_features(const float* x, float* out) {
  float magnitudes = fabsf(x[0]), length = 0, last_step = 0;
  int crossings = 0, turns = 0;
  for (int i = 1; i < WINDOW; ++i) {
    const float step = x[i] - x[i - 1];
    magnitudes += fabsf(x[i]);
    length += fabsf(step);
    crossings += x[i] * x[i - 1] < 0;
    turns += step * last_step < 0;
    last_step = step;
  }
  out[0 * CHANNELS] = magnitudes / WINDOW;
  out[1 * CHANNELS] = length;
  out[2 * CHANNELS] = crossings;
  out[3 * CHANNELS] = turns;
#if MOMENTS
  float mean = 0, second = 0, third = 0, fourth = 0;
  for (int i = 0; i < WINDOW; ++i) mean += x[i];
  mean /= WINDOW;
  for (int i = 0; i < WINDOW; ++i) {
    const float centred = x[i] - mean, square = centred * centred;
    second += square;
    third += square * centred;
    fourth += square * square;
  }
  const float variance = second / WINDOW;
  out[4 * CHANNELS] = variance;
  out[5 * CHANNELS] = third / (second * sqrtf(variance));
  out[6 * CHANNELS] = fourth / (second * variance);
#endif
}

void features(float* out) {
  for (int channel = 0; channel < CHANNELS; ++channel) {
    channel_features(window[channel], out + channel);
  }
}
