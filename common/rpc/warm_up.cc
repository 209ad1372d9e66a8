#include "common/rpc/warm_up.h"

#include <openssl/ssl.h>

#include <chrono>
#include <mutex>

#include "common/identity/certificate.h"

namespace cofit {

Identity WarmIdentity() {
  Identity identity = Identity::Generate();
  identity.set_certificate(
      identity.Certify("cofit", Today() - std::chrono::days(1), Today() + std::chrono::years(10)));
  ParseCertificate(identity.certificate()).IgnoreError();
  static std::once_flag once;
  std::call_once(once, [&] {
    SSL_CTX_free(SSL_CTX_new(TLS_method()));
    Verify(identity.public_key(), "", identity.Sign(""));
  });
  return identity;
}

}  // namespace cofit
