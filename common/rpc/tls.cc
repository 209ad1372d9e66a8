#include "common/rpc/tls.h"

#include <grpcpp/security/auth_metadata_processor.h>

#include <utility>
#include <vector>

#include "common/error.h"
#include "common/identity/certificate.h"
#include "common/identity/pins.h"
#include "common/relay/link_tls.h"
#include "common/rpc/warning.h"

namespace cofit {
namespace {

namespace tls = grpc::experimental;

using OnRefusal = std::function<void(const std::string&)>;

absl::StatusOr<int> Identify(const Study& study, grpc::string_ref pem) {
  return relay::IdentifyParty(study, {pem.data(), pem.size()});
}

absl::StatusOr<int> IdentifyCaller(const Study& study, const grpc::AuthContext& context) {
  const std::vector<grpc::string_ref> shown =
      context.FindPropertyValues(GRPC_X509_PEM_CERT_PROPERTY_NAME);
  return Identify(study, shown.empty() ? "" : shown.front());
}

class CallerCheck : public grpc::AuthMetadataProcessor {
 public:
  explicit CallerCheck(std::shared_ptr<const Study> study) : study_(std::move(study)) {}

  bool IsBlocking() const override { return false; }

  grpc::Status Process(const InputMetadata& /*metadata*/, grpc::AuthContext* context,
                       OutputMetadata* /*consumed*/, OutputMetadata* /*response*/) override {
    const absl::Status known = IdentifyCaller(*study_, *context).status();
    if (known.ok()) return grpc::Status::OK;
    WarnSparingly("refused a caller: " + Message(known));
    return {grpc::StatusCode::UNAUTHENTICATED, Message(known)};
  }

 private:
  std::shared_ptr<const Study> study_;
};

class ServerCheck : public tls::ExternalCertificateVerifier {
 public:
  ServerCheck(std::shared_ptr<const Study> study, int party, OnRefusal on_refusal)
      : study_(std::move(study)), party_(party), on_refusal_(std::move(on_refusal)) {}

  // True says that the answer is in `verdict` already.
  bool Verify(tls::TlsCustomVerificationCheckRequest* request,
              std::function<void(grpc::Status)> /*later*/, grpc::Status* verdict) override {
    const absl::StatusOr<int> found = Identify(*study_, request->peer_cert());
    if (found.ok() && *found == party_) {
      *verdict = grpc::Status::OK;
      return true;
    }
    const std::string reason =
        found.ok() ? "it has the key of " + Title(*study_, *found) : Message(found.status());
    on_refusal_(reason);
    *verdict = {grpc::StatusCode::UNAUTHENTICATED, reason};
    return true;
  }

  void Cancel(tls::TlsCustomVerificationCheckRequest* /*request*/) override {}

 private:
  std::shared_ptr<const Study> study_;
  int party_;
  OnRefusal on_refusal_;
};

}  // namespace

Tls::Tls(const Study& study, const Identity& identity)
    : study_(std::make_shared<const Study>(study)),
      key_(identity.ToPem()),
      certificate_(identity.certificate()),
      until_(Today() + std::chrono::years(10)) {
  if (certificate_.empty()) {
    certificate_ = identity.Certify("cofit", Today() - std::chrono::days(1), until_);
  } else if (const absl::StatusOr<Certificate> own = ParseCertificate(certificate_); own.ok()) {
    until_ = own->until;
  }
}

std::shared_ptr<grpc::ServerCredentials> Tls::ServerCredentials() const {
  grpc::SslServerCredentialsOptions options(GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_BUT_DONT_VERIFY);
  options.pem_key_cert_pairs.push_back({key_, certificate_});
  std::shared_ptr<grpc::ServerCredentials> credentials = grpc::SslServerCredentials(options);
  credentials->SetAuthMetadataProcessor(std::make_shared<CallerCheck>(study_));
  return credentials;
}

absl::StatusOr<int> Tls::Caller(const grpc::AuthContext& context) const {
  return IdentifyCaller(*study_, context);
}

std::shared_ptr<grpc::ChannelCredentials> Tls::ChannelCredentials(int party,
                                                                  OnRefusal on_refusal) const {
  tls::TlsChannelCredentialsOptions options;
  // No root is ever consulted, but without one gRPC would spend time loading the system's.
  options.set_certificate_provider(std::make_shared<tls::StaticDataCertificateProvider>(
      certificate_, std::vector<tls::IdentityKeyCertPair>{{key_, certificate_}}));
  options.watch_root_certs();
  options.watch_identity_key_cert_pairs();
  options.set_verify_server_certs(false);
  options.set_check_call_host(false);
  options.set_certificate_verifier(
      tls::ExternalCertificateVerifier::Create<ServerCheck>(study_, party, std::move(on_refusal)));
  return tls::TlsCredentials(options);
}

}  // namespace cofit
