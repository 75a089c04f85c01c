#include "packet.h"

namespace myoforge {
namespace app {
namespace {

// The CRC-32 of zlib and Ethernet, four bits at a time. A CRC-16 would pass one damaged packet in
// 65,536, which a long check over a poor cable would report as a mismatch.
uint32_t crc32(const uint8_t* data, size_t size) {
  static const uint32_t kNibble[16] = {0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC,
                                       0x76DC4190, 0x6B6B51F4, 0x4DB26158, 0x5005713C,
                                       0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
                                       0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
  uint32_t crc = 0xFFFFFFFF;
  for (size_t i = 0; i < size; ++i) {
    crc ^= data[i];
    crc = (crc >> 4) ^ kNibble[crc & 15];
    crc = (crc >> 4) ^ kNibble[crc & 15];
  }
  return ~crc;
}

}  // namespace

PacketReader::Result PacketReader::finish() {
  const size_t size = size_;
  size_ = 0;
  if (size == 0) return kNothing;
  if (size < 1 + kHeaderBytes + kChecksumBytes || size > kLongest) return kDamage;

  // Each COBS code stands in for a zero, and gives the distance to the next one.
  size_t code_at = 0;
  while (code_at < size) {
    const uint8_t distance = wire_[code_at];
    wire_[code_at] = 0;
    code_at += distance;
  }
  if (code_at != size) return kDamage;
  packet_size_ = size - 1;
  const bool intact = crc32(wire_ + 1, packet_size_ - kChecksumBytes) == request().checksum();
  return intact ? kPacket : kDamage;
}

void PacketWriter::put_bytes(const void* data, size_t size) {
  if (size > room()) size = room();
  __builtin_memcpy(wire_ + size_, data, size);
  size_ += size;
}

void PacketWriter::put_after(size_t* skip, const void* data, size_t size) {
  const size_t skipped = *skip < size ? *skip : size;
  put_bytes(static_cast<const uint8_t*>(data) + skipped, size - skipped);
  *skip -= skipped;
}

void PacketWriter::seal() {
  const uint32_t checksum = crc32(wire_ + kStart, size_ - kStart);
  __builtin_memcpy(wire_ + size_, &checksum, kChecksumBytes);
  size_ += kChecksumBytes;
  wire_[size_++] = 0;

  size_t code_at = kStart - 1;
  for (size_t i = kStart; i < size_; ++i) {
    if (wire_[i] != 0) continue;
    wire_[code_at] = static_cast<uint8_t>(i - code_at);
    code_at = i;
  }
}

}  // namespace app
}  // namespace myoforge
