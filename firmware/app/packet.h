// Packets on the wire: a zero, the COBS form of the packet, and a zero. Readable lines hold no
// zero, so they share the port, and a receiver finds its footing again at the next zero.
#pragma once

#include "protocol.h"

namespace myoforge {
namespace app {

struct Bytes {
  const uint8_t* data;
  size_t size;
};

// A received packet, read field by field. It lasts until its PacketReader takes another byte.
class Request {
 public:
  Request(const uint8_t* packet, size_t size)
      : packet_(packet), next_(packet + kHeaderBytes), end_(packet + size - kChecksumBytes) {}

  uint8_t type() const { return packet_[0]; }
  uint8_t sequence() const { return packet_[1]; }
  uint32_t checksum() const {
    uint32_t value;
    __builtin_memcpy(&value, end_, sizeof value);
    return value;
  }

  // False when the payload has run out.
  template <typename T>
  bool take(T* value) {
    if (rest().size < sizeof(T)) return false;
    __builtin_memcpy(value, next_, sizeof(T));
    next_ += sizeof(T);
    return true;
  }
  Bytes rest() const { return {next_, static_cast<size_t>(end_ - next_)}; }

 private:
  const uint8_t* packet_;
  const uint8_t* next_;
  const uint8_t* end_;
};

// Finds packets in whatever bytes arrive.
class PacketReader {
 public:
  enum Result { kNothing, kPacket, kDamage };

  Result take(uint8_t byte) {
    if (byte == 0) return finish();
    if (size_ < sizeof wire_) wire_[size_++] = byte;
    return kNothing;
  }
  Request request() const { return Request(wire_ + 1, packet_size_); }  // after kPacket

 private:
  Result finish();

  static constexpr size_t kLongest = 1 + kHeaderBytes + kMaxRequestPayload + kChecksumBytes;
  uint8_t wire_[kLongest + 1] = {};  // one byte more, by which an overlong packet is known
  size_t size_ = 0;
  size_t packet_size_ = 0;
};

// Builds a packet and turns it, in place, into its form on the wire.
class PacketWriter {
 public:
  void begin(uint8_t type, uint8_t sequence) {
    wire_[kStart] = type;
    wire_[kStart + 1] = sequence;
    size_ = kStart + kHeaderBytes;
  }

  template <typename T>
  void put(T value) {
    put_bytes(&value, sizeof value);
  }
  void put_bytes(const void* data, size_t size);  // as many as there is room for
  // For a long value that is sent in parts: leaves out `*skip` bytes first, and counts them off.
  void put_after(size_t* skip, const void* data, size_t size);
  size_t room() const { return kStart + kHeaderBytes + kMaxReplyPayload - size_; }

  void seal();
  Bytes wire() const { return {wire_, size_}; }  // after seal()

 private:
  static constexpr size_t kStart = 2;  // after the opening zero and the first COBS code
  uint8_t wire_[kStart + kHeaderBytes + kMaxReplyPayload + kChecksumBytes + 1] = {};
  size_t size_ = 0;

  static_assert(sizeof wire_ < 255, "a packet must be a single COBS block");
};

}  // namespace app
}  // namespace myoforge
