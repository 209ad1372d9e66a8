#include "common/rpc/dial_failure.h"

namespace cofit {

void Obstacle::Set(const absl::Status& why) {
  const absl::MutexLock lock(&mutex_);
  why_ = why;
}

absl::Status Obstacle::Get() const {
  const absl::MutexLock lock(&mutex_);
  return why_;
}

// gRPC gives every failure to connect one code, so its words have to tell them apart.
DialFailure Classify(const grpc::Status& status) {
  if (status.error_code() == grpc::StatusCode::UNAUTHENTICATED) return DialFailure::kRefused;
  if (status.error_code() != grpc::StatusCode::UNAVAILABLE) return DialFailure::kOther;
  const auto says = [message = status.error_message()](const char* words) {
    return message.find(words) != std::string::npos;
  };
  if (says("DNS resolution failed")) return DialFailure::kNameLookup;
  if (says("Connection refused")) return DialFailure::kConnectionRefused;
  if (says("failed to connect") &&
      (says("andshake") || says("Socket closed") || says("reset by peer") || says("http1.x"))) {
    return DialFailure::kHandshake;
  }
  return DialFailure::kOther;
}

}  // namespace cofit
