#include "common/identity/certificate.h"

#include <openssl/err.h>
#include <openssl/pem.h>

#include <ctime>
#include <functional>
#include <map>

#include "absl/base/thread_annotations.h"
#include "absl/synchronization/mutex.h"
#include "common/error.h"
#include "common/files.h"
#include "common/identity/openssl.h"

namespace cofit {
namespace {

using openssl::Owned;

constexpr size_t kLargestCertificate = 1 << 20;
constexpr int kLeastSecurityBits = 112;

std::optional<Date> DateOf(const ASN1_TIME* time) {
  std::tm parts{};
  if (ASN1_TIME_to_tm(time, &parts) != 1) return std::nullopt;
  return Date(std::chrono::seconds(timegm(&parts)));
}

// Without a callback, a forged header would make OpenSSL ask the terminal for a passphrase.
Owned<X509> Decode(std::string_view bytes) {
  const unsigned char* der = openssl::Bytes(bytes);
  Owned<X509> certificate(d2i_X509(nullptr, &der, bytes.size()));
  if (certificate == nullptr) {
    certificate.reset(PEM_read_bio_X509(
        openssl::Reader(bytes).get(), nullptr, [](char*, int, int, void*) { return -1; }, nullptr));
  }
  ERR_clear_error();
  return certificate;
}

absl::StatusOr<Certificate> Parse(std::string_view bytes) {
  const Owned<X509> x509 = Decode(bytes);
  if (x509 == nullptr) {
    return BadInput("it holds {}. Name the .crt file that `cofit keygen` wrote.",
                    bytes.find("PRIVATE KEY") == std::string_view::npos
                        ? "no certificate"
                        : "a private key, which must stay with its owner, and no certificate");
  }
  ASSIGN_OR_RETURN(std::string public_key, openssl::PublicKeyOf(X509_get0_pubkey(x509.get())));
  const std::optional<Date> from = DateOf(X509_get0_notBefore(x509.get()));
  const std::optional<Date> until = DateOf(X509_get0_notAfter(x509.get()));
  int security_bits = 0;
  X509_get_signature_info(x509.get(), nullptr, nullptr, &security_bits, nullptr);
  const Owned<BIO> writer = openssl::Writer();
  const bool written = PEM_write_bio_X509(writer.get(), x509.get()) == 1;
  ERR_clear_error();
  if (!from || !until || !written) return BadInput("the certificate is damaged. Get a new copy.");
  return Certificate{openssl::Written(*writer), std::move(public_key), *from, *until,
                     security_bits < kLeastSecurityBits};
}

// OpenSSL 3.0 takes about a millisecond over a certificate, and a peer shows the same one on every
// link and call. Strangers can show any, so both their size and their number are bounded.
struct Parsed {
  static constexpr size_t kMost = 256;
  static constexpr size_t kLongest = 4 << 10;

  absl::Mutex mutex;
  std::map<std::string, Certificate, std::less<>> by_bytes ABSL_GUARDED_BY(mutex);
};

}  // namespace

absl::StatusOr<Certificate> ParseCertificate(std::string_view bytes) {
  static Parsed& parsed = *new Parsed;  // gRPC's threads outlive static objects.
  {
    const absl::MutexLock lock(&parsed.mutex);
    const auto found = parsed.by_bytes.find(bytes);
    if (found != parsed.by_bytes.end()) return found->second;
  }
  absl::StatusOr<Certificate> certificate = Parse(bytes);
  if (!certificate.ok() || bytes.size() > Parsed::kLongest) return certificate;
  const absl::MutexLock lock(&parsed.mutex);
  if (parsed.by_bytes.size() == Parsed::kMost) parsed.by_bytes.clear();
  parsed.by_bytes.emplace(bytes, *certificate);
  return certificate;
}

absl::StatusOr<Certificate> ReadCertificate(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string bytes, ReadTextFile(path, kLargestCertificate));
  absl::StatusOr<Certificate> certificate = ParseCertificate(bytes);
  if (certificate.ok()) return certificate;
  return BadInput("{}: {}", path, Message(certificate.status()));
}

std::optional<std::string> DateFault(const Certificate& certificate, Date now) {
  if (now > certificate.until) return "expired on " + DateText(certificate.until);
  if (now < certificate.from) return "is not valid before " + DateText(certificate.from);
  return std::nullopt;
}

Date Today() { return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now()); }

std::string DateText(Date date) {
  const std::time_t seconds = date.time_since_epoch().count();
  std::tm parts{};
  gmtime_r(&seconds, &parts);
  return fmt::format("{}-{:02}-{:02} {:02}:{:02} UTC", parts.tm_year + 1900, parts.tm_mon + 1,
                     parts.tm_mday, parts.tm_hour, parts.tm_min);
}

}  // namespace cofit
