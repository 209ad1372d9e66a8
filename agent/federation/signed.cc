#include "agent/federation/signed.h"

#include "common/error.h"
#include "common/protocol/protocol.h"
#include "common/sha256.h"

namespace cofit {
namespace {

constexpr size_t kLongestStudyName = 200;

std::string SignedBytes(const google::protobuf::Message& type, const std::string& message) {
  return std::string(type.GetTypeName()) + '\0' + message;
}

}  // namespace

v1::Signed SignMessage(const google::protobuf::Message& message, const Identity& author) {
  v1::Signed result;
  result.set_message(message.SerializeAsString());
  result.set_signature(author.Sign(SignedBytes(message, result.message())));
  return result;
}

std::string IdOf(const v1::Signed& proposal) {
  return Sha256(proposal.message()).substr(0, kIdDigits);
}

bool StartsAnId(std::string_view text) {
  return text.size() >= 6 && text.size() <= kIdDigits &&
         text.find_first_not_of("0123456789abcdef") == std::string_view::npos;
}

absl::StatusOr<v1::Proposal> VerifiedProposal(const v1::Signed& proposal, const Study& federation) {
  const FederationSettings& settings = *federation.federation;
  v1::Proposal terms;
  if (!terms.ParseFromString(proposal.message())) return Refused("the proposal is malformed.");
  const auto analyst = std::ranges::find(settings.analysts, terms.analyst(), &Endpoint::name);
  if (analyst == settings.analysts.end() ||
      !Verify(analyst->public_key, SignedBytes(terms, proposal.message()), proposal.signature()))
    return Refused("no analyst that its federation file pins has signed the proposal.");
  if (terms.federation() != Digest(federation)) {
    return Refused(
        "the proposal is for another federation file. Compare the digests that `cofit check` "
        "prints.");
  }
  // Unknown fields would count towards no limit.
  if (std::ssize(terms.text()) > settings.limits.size || terms.name().size() > kLongestStudyName ||
      proposal.message().size() > terms.text().size() + 1000) {
    return Refused("the study has more than {} bytes ([limits] size), or its name more than {}.",
                   settings.limits.size, kLongestStudyName);
  }
  return terms;
}

std::optional<v1::Statement> VerifiedStatement(const v1::Signed& statement,
                                               const Study& federation) {
  v1::Statement said;
  if (statement.message().size() > 2 * kLongestWhy || !said.ParseFromString(statement.message()) ||
      said.member() >= federation.members.size() ||
      !Verify(federation.members[said.member()].public_key, SignedBytes(said, statement.message()),
              statement.signature()))
    return std::nullopt;
  return said;
}

v1::Proposal ProposalOf(const v1::Case& own) {
  v1::Proposal proposal;
  return proposal.ParseFromString(own.proposal().message()) ? proposal : v1::Proposal();
}

v1::Ending EndingOf(const v1::Case& own) {
  v1::Statement statement;
  return statement.ParseFromString(own.ending().message()) ? statement.ending()
                                                           : MakeEnding(v1::FAULT_INTERNAL, 0);
}

v1::Ending MakeEnding(v1::Fault fault, int member, const std::string& why) {
  v1::Ending ending;
  *ending.mutable_outcome() = MakeOutcome(fault, member);
  ending.set_why(Visible(Visible(why).substr(0, kLongestWhy)));
  return ending;
}

absl::Status DescribeEnding(const v1::Ending& ending, const Study& federation) {
  const std::vector<std::string> names = federation.MemberNames();
  absl::Status status = Describe(ending.outcome(), names);
  if (status.ok() || ending.outcome().member() >= names.size()) return status;
  const std::string member = Quoted(names[ending.outcome().member()]), why = Visible(ending.why());
  if (ending.by_steward())
    return Refused("the steward of member {} rejected the study{}", member,
                   why.empty() ? "." : ": " + why);
  if (why.empty()) return status;
  return {status.code(), HasNoAnswer(status) ? why : fmt::format("at member {}, {}", member, why)};
}

}  // namespace cofit
