// Proposals and statements, which agents pass on and so must be able to check.
#ifndef COFIT_AGENT_FEDERATION_SIGNED_H_
#define COFIT_AGENT_FEDERATION_SIGNED_H_

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "cofit/v1/federation.pb.h"
#include "common/identity/identity.h"
#include "common/study.h"

namespace cofit {

inline constexpr size_t kIdDigits = 32;
inline constexpr size_t kLongestWhy = 4000;

v1::Signed SignMessage(const google::protobuf::Message& message, const Identity& author);

std::string IdOf(const v1::Signed& proposal);
// Whether `text` is an id, or its first six digits or more.
bool StartsAnId(std::string_view text);

// Both check the signature against the key that the federation pins for the author.
absl::StatusOr<v1::Proposal> VerifiedProposal(const v1::Signed& proposal, const Study& federation);
std::optional<v1::Statement> VerifiedStatement(const v1::Signed& statement,
                                               const Study& federation);

// For those that were checked when they came.
v1::Proposal ProposalOf(const v1::Case& own);
v1::Ending EndingOf(const v1::Case& own);

v1::Ending MakeEnding(v1::Fault fault, int member, const std::string& why = "");

// As an error of the kind that the study ended with, which names the member.
absl::Status DescribeEnding(const v1::Ending& ending, const Study& federation);

}  // namespace cofit

#endif  // COFIT_AGENT_FEDERATION_SIGNED_H_
