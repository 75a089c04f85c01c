// What waits to be sent. A message is queued whole or not at all, and nothing ever waits for the
// serial line, so a slow or absent reader cannot hold up the classifier.
#pragma once

#include "packet.h"

namespace myoforge {
namespace app {
namespace outbox {

// A reply that finds no room is left out: the host asks again.
void reply(Bytes message);
// Lines and events leave room for a reply, and are counted when they are left out.
void announce(Bytes message);
uint32_t unsent();

// Hands the port as much as it will take.
void transmit();

}  // namespace outbox
}  // namespace app
}  // namespace myoforge
