#include "common/relay/frames.h"

#include "common/check.h"

namespace cofit::relay {
namespace {

void AppendBigEndian(uint32_t number, int bytes, std::string& text) {
  while (bytes-- > 0) text.push_back(static_cast<char>(number >> 8 * bytes));
}

uint32_t FromBigEndian(std::string_view bytes) {
  uint32_t number = 0;
  for (const unsigned char byte : bytes) number = number << 8 | byte;
  return number;
}

}  // namespace

std::optional<uint32_t> Frame::credit() const {
  return payload.size() == 4 ? std::optional(FromBigEndian(payload)) : std::nullopt;
}

Cause Frame::cause() const {
  return payload.size() == 1 ? static_cast<Cause>(payload[0]) : Cause::kBrokeProtocol;
}

std::string Encode(const Frame& frame) {
  COFIT_CHECK(frame.payload.size() <= kLongestPayload);
  std::string bytes;
  bytes.reserve(kHeaderBytes + frame.payload.size());
  bytes.push_back(static_cast<char>(frame.kind));
  AppendBigEndian(frame.circuit, 4, bytes);
  AppendBigEndian(frame.payload.size(), 2, bytes);
  bytes += frame.payload;
  return bytes;
}

std::string HelloFrame(bool takes_calls) {
  return Encode({Kind::kHello, 0, std::string{kVersion, static_cast<char>(takes_calls)}});
}

std::string CreditFrame(CircuitId circuit, uint32_t bytes) {
  std::string payload;
  AppendBigEndian(bytes, 4, payload);
  return Encode({Kind::kCredit, circuit, payload});
}

std::string CloseFrame(CircuitId circuit, Cause cause) {
  return Encode({Kind::kClose, circuit, std::string(1, static_cast<char>(cause))});
}

std::optional<Frame> TakeFrame(std::string_view& bytes) {
  if (bytes.size() < kHeaderBytes) return std::nullopt;
  const size_t length = FromBigEndian(bytes.substr(5, 2));
  if (bytes.size() < kHeaderBytes + length) return std::nullopt;
  const Frame frame{static_cast<Kind>(bytes[0]), FromBigEndian(bytes.substr(1, 4)),
                    bytes.substr(kHeaderBytes, length)};
  bytes.remove_prefix(kHeaderBytes + length);
  return frame;
}

}  // namespace cofit::relay
