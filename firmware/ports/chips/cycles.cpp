// The cycle counter of the core's debug unit.
#include "bring_up.h"
#include "cortex_m.h"
#include "port.h"

namespace myoforge {
namespace {

constexpr uintptr_t kDebugControl = 0xE000EDFC;  // DEMCR
constexpr uintptr_t kWatchControl = 0xE0001000;  // DWT_CTRL
constexpr uintptr_t kCycleCount = 0xE0001004;    // DWT_CYCCNT

}  // namespace

void chip::start_cycle_counter() {
  reg(kDebugControl) |= bit(24);  // TRCENA
  reg(kWatchControl) |= bit(0);   // CYCCNTENA
}

uint32_t port::cycles() { return chip::reg(kCycleCount); }

}  // namespace myoforge
