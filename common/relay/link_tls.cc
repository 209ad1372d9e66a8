#include "common/relay/link_tls.h"

#include <openssl/pem.h>
#include <openssl/ssl.h>

#include "common/error.h"
#include "common/identity/certificate.h"
#include "common/identity/openssl.h"
#include "common/identity/pins.h"

namespace cofit::relay {

void FreeTls::operator()(SSL* session) const { SSL_free(session); }
void FreeTls::operator()(SSL_CTX* context) const { SSL_CTX_free(context); }

absl::StatusOr<int> IdentifyParty(const Study& study, std::string_view certificate) {
  if (certificate.empty()) return Refused("no certificate was shown");
  const absl::StatusOr<Certificate> shown = ParseCertificate(certificate);
  if (!shown.ok()) return Refused("the certificate is damaged, or its key is too weak or too long");
  const std::optional<int> party = OwnerOf(study, shown->public_key);
  if (!party) return Refused("unknown key {}, not in the study", Fingerprint(shown->public_key));
  if (const std::optional<std::string> fault = DateFault(*shown, Today())) {
    return Refused("the certificate of {} {}", Title(study, *party), *fault);
  }
  return *party;
}

LinkTls::LinkTls(const Identity& identity) : context_(SSL_CTX_new(TLS_method())) {
  SSL_CTX* context = context_.get();
  openssl::Require(context != nullptr);
  const std::string key_text = identity.ToPem();
  const std::string certificate_text =
      identity.certificate().empty() ? identity.Certify("cofit", Today() - std::chrono::days(1),
                                                        Today() + std::chrono::years(10))
                                     : identity.certificate();
  const openssl::Owned<EVP_PKEY> key(
      PEM_read_bio_PrivateKey(openssl::Reader(key_text).get(), nullptr, nullptr, nullptr));
  const openssl::Owned<X509> certificate(
      PEM_read_bio_X509(openssl::Reader(certificate_text).get(), nullptr, nullptr, nullptr));
  openssl::Require(SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION) == 1 &&
                   SSL_CTX_use_certificate(context, certificate.get()) == 1 &&
                   SSL_CTX_use_PrivateKey(context, key.get()) == 1);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
  SSL_CTX_set_cert_verify_callback(
      context, [](X509_STORE_CTX*, void*) { return 1; }, nullptr);
  // Every link proves its key anew.
  SSL_CTX_set_num_tickets(context, 0);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
}

TlsSession LinkTls::NewSession() const {
  TlsSession session(SSL_new(context_.get()));
  BIO* in = BIO_new(BIO_s_mem());
  BIO* out = BIO_new(BIO_s_mem());
  openssl::Require(session != nullptr && in != nullptr && out != nullptr);
  SSL_set_bio(session.get(), in, out);
  return session;
}

TlsSession LinkTls::Accept() const {
  TlsSession session = NewSession();
  SSL_set_accept_state(session.get());
  return session;
}

TlsSession LinkTls::Connect(const std::string& host) const {
  TlsSession session = NewSession();
  SSL_set_connect_state(session.get());
  const bool numeric = host.find(':') != std::string::npos ||
                       host.find_first_not_of("0123456789.") == std::string::npos;
  if (!numeric) SSL_set_tlsext_host_name(session.get(), host.c_str());
  return session;
}

}  // namespace cofit::relay
