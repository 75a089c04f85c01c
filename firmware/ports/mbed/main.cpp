// The Mbed OS 6 port. Mbed supplies the clock, the serial line and the time.
#include <mbed.h>

#include "bring_up.h"
#include "myoforge_config.h"
#include "port.h"

namespace myoforge {
namespace {

volatile uint32_t ticks;

void tick() { ticks = ticks + 1; }

mbed::BufferedSerial& line() {
  static mbed::BufferedSerial serial(CONSOLE_TX, CONSOLE_RX, config::kBaud);
  return serial;
}

// Mbed answers -EAGAIN where it could move nothing.
size_t moved(ssize_t result) { return result > 0 ? result : 0; }

}  // namespace

size_t port::serial_read(uint8_t* bytes, size_t most) { return moved(line().read(bytes, most)); }

size_t port::serial_write(const uint8_t* bytes, size_t count) {
  return moved(line().write(bytes, count));
}

size_t port::serial_capacity() { return MBED_CONF_DRIVERS_UART_SERIAL_RXBUF_SIZE - 1; }

uint32_t port::milliseconds() { return ticks; }

void port::sleep() { ::sleep(); }

}  // namespace myoforge

// Sends printf and Mbed's error reports down the same line, instead of opening the UART again.
mbed::FileHandle* mbed::mbed_override_console(int) { return &myoforge::line(); }

int main() {
  // Deep sleep would stop the sampling timer and lose received bytes.
  sleep_manager_lock_deep_sleep();
  myoforge::chip::start_cycle_counter();
  myoforge::chip::start_pins();
  myoforge::line().set_blocking(false);

  static mbed::Ticker ticker;
  ticker.attach(myoforge::tick, std::chrono::milliseconds(1));

  myoforge::app::setup();
  for (;;) myoforge::app::loop();
}
