// The steward's page, which a standing agent serves.
//
// A token is the first part of every path, and there is no cookie. So a page of another site, which
// cannot know the token, can neither read nor decide anything, whatever its name resolves to.
#ifndef COFIT_AGENT_CONSOLE_CONSOLE_H_
#define COFIT_AGENT_CONSOLE_CONSOLE_H_

#include <string>

#include "absl/base/thread_annotations.h"
#include "absl/status/status.h"
#include "absl/synchronization/mutex.h"
#include "agent/console/pages.h"
#include "common/monitor/http.h"

namespace cofit {

class Console {
 public:
  explicit Console(const std::string& folder);

  // `address` is HOST:PORT, "off", or empty for loopback, with the last port if that is free.
  absl::Status Serve(const std::string& address, const std::string& federation,
                     const std::string& member);
  // With the token. Empty if it is off.
  const std::string& link() const { return link_; }

  // Any thread may call it.
  void ShowProgress(const std::string& id, const std::string& progress);

 private:
  HttpResponse Answer(const HttpRequest& request) const;
  absl::StatusOr<HttpResponse> Route(const HttpRequest& request, const std::string& path,
                                     const PageContext& context) const;

  const std::string folder_;
  const CaseFiles files_;
  std::string link_;
  mutable absl::Mutex mutex_;
  PageContext context_ ABSL_GUARDED_BY(mutex_);
  HttpServer server_;
};

// Holds the link, for its owner alone to read.
std::string ConsoleLinkFile(const std::string& folder);
// Empty if there is none, or this user may not read it.
std::string ConsoleLink(const std::string& folder);

}  // namespace cofit

#endif  // COFIT_AGENT_CONSOLE_CONSOLE_H_
