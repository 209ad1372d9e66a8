// What a party and the relay say to each other. docs/relay.md has the format.
#ifndef COFIT_COMMON_RELAY_FRAMES_H_
#define COFIT_COMMON_RELAY_FRAMES_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace cofit::relay {

// A circuit is one connection between two parties, carried over their links to the relay. Each link
// numbers its own: odd if the party opened it, and even if the relay did. 0 is the link itself.
using CircuitId = uint32_t;

inline constexpr char kVersion = 1;
inline constexpr size_t kHeaderBytes = 7;
// So that a frame fits one TLS record.
inline constexpr size_t kLongestPayload = (16 << 10) - kHeaderBytes;
// The bytes that may be under way in each direction of a circuit.
inline constexpr size_t kWindow = 256 << 10;

enum class Kind : uint8_t { kHello = 1, kBeat, kOpen, kData, kCredit, kClose };

// Why a circuit or a link ends. It is no text, so that the relay cannot write into a party's log.
enum class Cause : uint8_t {
  kHungUp,
  kAbsent,
  kUnknownCallee,
  kBusy,
  kLost,
  kUnknownKey,
  kTooManyLinks,
  kOtherVersion,
  kBrokeProtocol,
  kDoesNotRead,
};

struct Frame {
  Kind kind;
  CircuitId circuit = 0;
  std::string_view payload;

  // Nothing if the payload has the wrong length.
  std::optional<uint32_t> credit() const;
  Cause cause() const;
};

std::string Encode(const Frame& frame);
std::string HelloFrame(bool takes_calls);
std::string CreditFrame(CircuitId circuit, uint32_t bytes);
std::string CloseFrame(CircuitId circuit, Cause cause);

// Takes the first frame off `bytes`, into which it points. Nothing until it has come whole. The
// kind and the length are the receiver's to check.
std::optional<Frame> TakeFrame(std::string_view& bytes);

}  // namespace cofit::relay

#endif  // COFIT_COMMON_RELAY_FRAMES_H_
