#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "absl/strings/numbers.h"
#include "cli/command.h"
#include "cli/output.h"
#include "common/error.h"
#include "common/files.h"
#include "common/identity/certificate.h"
#include "common/identity/key_file.h"
#include "common/names.h"
#include "common/toml.h"

namespace cofit {
namespace {

constexpr int kMostDays = 36500;

struct Order {
  std::string name;
  std::string key;
  std::string certificate;
  Date until;
};

// It holds from yesterday, for the sake of peers whose clocks are behind.
std::string Certify(const Identity& identity, const Order& order) {
  return identity.Certify(order.name, Today() - std::chrono::days(1), order.until);
}

// Takes the name first, so that of two commands that race only one goes on.
absl::Status WriteNewFile(const std::string& path, const std::string& contents, int mode) {
  const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
  if (file < 0 && errno == EEXIST) {
    return BadInput(
        "{} exists already, and is never overwritten. Choose another name or --out, or pass "
        "--renew to get a new certificate for an existing key.",
        path);
  }
  if (file < 0) {
    return BadInput("{}: cannot write it: {}. Check the path and its permissions.", path,
                    std::generic_category().message(errno));
  }
  close(file);
  absl::Status written = WriteFile(path, contents, mode);
  if (!written.ok()) unlink(path.c_str());
  return written;
}

std::string TableFor(const std::string& name) {
  if (name == "coordinator" || name == "relay") return "[" + name + "]";
  return "[[member]]   # or [[analyst]]\nname = " + TomlString(name);
}

absl::Status MakeKey(const Order& order) {
  const Identity identity = Identity::Generate();
  RETURN_IF_ERROR(WriteNewFile(order.key, identity.ToPem(), 0600));
  if (absl::Status status = WriteNewFile(order.certificate, Certify(identity, order), 0644);
      !status.ok()) {
    unlink(order.key.c_str());
    return status;
  }
  return Print(fmt::format(
      "Wrote {}, which stays on this machine, and {}, which everyone in the study needs.\n"
      "fingerprint: {}\nvalid until: {}\n\nFor the study or the federation "
      "file:\n\n{}\ncertificate = {}\n",
      order.key, order.certificate, Fingerprint(identity.public_key()), DateText(order.until),
      TableFor(order.name), TomlString(order.name + ".crt")));
}

absl::Status Renew(const Order& order) {
  ASSIGN_OR_RETURN(const Identity identity, ReadKey(order.key));
  if (std::error_code ignored; std::filesystem::exists(order.certificate, ignored)) {
    const absl::StatusOr<Certificate> old = ReadCertificate(order.certificate);
    if (!old.ok() || old->public_key != identity.public_key()) {
      return BadInput("{} is not a certificate for {}, so it is kept. Move it away first.",
                      order.certificate, order.key);
    }
  }
  RETURN_IF_ERROR(WriteFile(order.certificate, Certify(identity, order), 0644));
  return Print(
      fmt::format("Wrote {} for the same key. The others need change nothing.\n"
                  "fingerprint: {}\nvalid until: {}\n",
                  order.certificate, Fingerprint(identity.public_key()), DateText(order.until)));
}

absl::Status Keygen(const Arguments& arguments) {
  const std::string& name = arguments.operands[0];
  RETURN_IF_ERROR(CheckName(name));
  int days = 0;
  if (!absl::SimpleAtoi(arguments.Get("days", "730"), &days) || days < 1 || days > kMostDays) {
    return BadInput("--days: {} is not a whole number from 1 to {}.", Quoted(arguments.Get("days")),
                    kMostDays);
  }
  const std::string stem = std::filesystem::path(arguments.Get("out")) / name;
  const Order order{name, stem + ".key", stem + ".crt", Today() + std::chrono::days(days)};
  if (arguments.Has("renew")) return Renew(order);
  RETURN_IF_ERROR(PrepareFolder(arguments.Get("out")));
  return MakeKey(order);
}

}  // namespace

Command KeygenCommand() {
  return {"keygen",
          "NAME",
          "Make the key and certificate of a member, an analyst, \"coordinator\" or \"relay\".",
          1,
          1,
          {{"out", "DIR", "the folder of NAME.key and NAME.crt"},
           {"days", "N", "how long the certificate holds (default 730)"},
           {"renew", "", "keep NAME.key, and replace its certificate"}},
          Keygen};
}

}  // namespace cofit
