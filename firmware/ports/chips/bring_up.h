// What a port's main calls before app::setup().
#pragma once

namespace myoforge {
namespace chip {

// Takes the chip from its reset clock to port::kCpuHz.
void start_clock();
void start_cycle_counter();
// The analog inputs, the outputs, the LED and the button.
void start_pins();

}  // namespace chip
}  // namespace myoforge
