#include "common/identity/key_file.h"

#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <vector>

#include "common/error.h"
#include "common/files.h"
#include "common/identity/certificate.h"
#include "common/identity/pins.h"
#include "common/log.h"

namespace cofit {
namespace {

constexpr size_t kLargestKeyFile = 1 << 20;

absl::Status CheckPin(const Study& study, int party, const std::string& path,
                      const std::string& public_key) {
  const std::optional<int> owner = OwnerOf(study, public_key);
  if (owner == party) return absl::OkStatus();
  const Endpoint& own = EndpointOf(study, party);
  return Refused(
      "{}: this is not the key that {} pins for {}{}. Its fingerprint is {}, but {} has {}. Use "
      "the key that was made with that certificate.",
      path, study.path, Title(study, party), owner ? ", but that of " + Title(study, *owner) : "",
      Fingerprint(public_key), own.certificate, Fingerprint(own.public_key));
}

}  // namespace

absl::StatusOr<Identity> ReadKey(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string pem, ReadFile(path, kLargestKeyFile));
  absl::StatusOr<Identity> identity = Identity::FromPem(pem);
  if (!identity.ok()) return BadInput("{}: {}", path, Message(identity.status()));
  struct stat facts {};
  if (stat(path.c_str(), &facts) == 0 && (facts.st_mode & (S_IROTH | S_IWOTH)) != 0) {
    return Refused(
        "{0}: everyone on this machine can {1} this key (its permissions are {2:04o}). Run `chmod "
        "600 {0}`, and make a new key if someone may have copied it.",
        path, (facts.st_mode & S_IROTH) != 0 ? "read" : "replace", facts.st_mode & 0777);
  }
  return identity;
}

absl::StatusOr<std::string> FindKey(const Study& study, int party, const std::string& named,
                                    const std::string& site_path) {
  if (!named.empty()) return named;
  const Endpoint& own = EndpointOf(study, party);
  const std::string file = (party == kCoordinator ? "coordinator"
                            : party == kRelay     ? "relay"
                                                  : own.name) +
                           ".key";
  std::vector<std::string> tried;
  for (const std::string& place :
       {Beside(site_path.empty() ? own.certificate : site_path, file),
        Beside(own.certificate, file), Beside(own.certificate, Stem(own.certificate) + ".key"),
        Beside(study.path, file), file}) {
    std::error_code ignored;
    if (std::filesystem::exists(place, ignored)) return place;
    if (std::ranges::find(tried, place) == tried.end()) tried.push_back(place);
  }
  return BadInput("{} has certificates, but the key of {} was not found (tried {}). {}", study.path,
                  Title(study, party), ListOf(tried),
                  IsMember(party) ? "Name it with `key` in a site file." : "Name it with --key.");
}

absl::StatusOr<std::optional<Identity>> LoadIdentity(const Study& study, int party,
                                                     const std::string& named,
                                                     const std::string& site_path, Dates dates) {
  if (!Secured(study)) {
    if (!named.empty()) {
      Log(LogLevel::kWarning, "{} is not used: {} has no certificates, so links are plaintext.",
          named, study.path);
    }
    return std::optional<Identity>();
  }
  ASSIGN_OR_RETURN(const std::string path, FindKey(study, party, named, site_path));
  ASSIGN_OR_RETURN(Identity identity, ReadKey(path));
  RETURN_IF_ERROR(CheckPin(study, party, path, identity.public_key()));
  const std::string& certificate_path = EndpointOf(study, party).certificate;
  ASSIGN_OR_RETURN(Certificate certificate, ReadCertificate(certificate_path));
  std::optional<std::string> fault;
  if (dates == Dates::kMustHold) fault = DateFault(certificate, Today());
  if (!fault && certificate.weakly_signed) fault = "is signed with a hash too weak for TLS";
  if (fault) {
    return Refused(
        "{}: the certificate of {} {}. Replace it with a new one for the same key, as `cofit "
        "keygen {} --renew` writes; the others need change nothing.",
        certificate_path, Title(study, party), *fault, Stem(path));
  }
  identity.set_certificate(std::move(certificate.pem));
  return std::optional(std::move(identity));
}

}  // namespace cofit
