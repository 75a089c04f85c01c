"""Synthetic EMG for tests."""

import numpy as np

from myoforge.recordings import Recording, write_recording


def gesture_recording(
    classes=("rest", "fist", "open"),
    channels=4,
    rate=1000,
    seconds_each=1.0,
    repetitions=3,
    seed=0,
):
    """Noise in 12-bit ADC counts, each class with its own amplitudes, the same for every seed."""
    frames = round(seconds_each * rate)
    order = np.tile(np.arange(len(classes)), repetitions)
    levels = np.geomspace(12, 360, max(len(classes), 2))
    # The first class is quiet everywhere; the others take the louder levels in rotation.
    rank = (np.arange(len(classes))[:, None] + np.arange(channels)) % (len(levels) - 1) + 1
    rank[0] = 0
    random = np.random.default_rng(seed)
    effort = random.uniform(0.92, 1.08, (len(order), channels))
    amplitude = np.repeat(levels[rank][order] * effort, frames, axis=0)
    samples = np.clip(np.rint(2048 + amplitude * random.standard_normal(amplitude.shape)), 0, 4095)
    return Recording(
        samples,
        float(rate),
        tuple(f"ch{index + 1}" for index in range(channels)),
        np.repeat(order, frames).astype(np.int32),
        tuple(classes),
        file=f"synthetic-{seed}",
    )


def write_csv(recording, path):
    write_recording(recording, path)
    return path
