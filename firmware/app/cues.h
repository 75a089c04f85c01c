// Recalibration as the wearer meets it: the button, the LED, and lines or events.
#pragma once

#include "adaptation.h"

namespace myoforge {
namespace app {
namespace cues {

#if MYOFORGE_HAS_CALIBRATION

Outcome carry_out(CalibrationAction action);
// Call on every turn of the main loop, after whatever else sets the LED.
void attend();

#else

inline void attend() {}

#endif

}  // namespace cues
}  // namespace app
}  // namespace myoforge
