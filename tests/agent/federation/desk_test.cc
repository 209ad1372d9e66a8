// Desks joined in memory, under seeded schedules of delivery, cut links and crashes.
#include "agent/federation/desk.h"

#include <gtest/gtest.h>

#include <random>

#include "common/error.h"

namespace cofit {
namespace {

class Desks {
 public:
  Desks(int members, int seed) : random_(seed) {
    federation.federation =
        FederationSettings{{{.name = "ana", .public_key = analyst.public_key()}}};
    for (int m = 0; m < members; ++m) {
      nodes_.emplace_back(*this, m);
      federation.members.push_back({.name = "m" + std::to_string(m),
                                    .address = m % 2 == 0 ? "" : "somewhere",
                                    .public_key = nodes_[m].identity.public_key()});
    }
    for (int m = 0; m < members; ++m) Restart(m);
  }

  Desk& operator[](int member) { return *nodes_[member].desk; }
  const Identity& identity(int member) const { return nodes_[member].identity; }
  const std::map<std::string, v1::Case>& disk(int member) const { return nodes_[member].disk; }
  int Draw(int below) { return static_cast<int>(random_() % below); }

  v1::Signed Proposal(const Identity& author) {
    v1::Proposal proposal;
    proposal.set_federation(Digest(federation));
    proposal.set_analyst("ana");
    proposal.set_time(Draw(3));
    proposal.set_nonce(random_());
    return SignMessage(proposal, author);
  }

  // What it had not saved is lost, and so is what was on its way.
  void Restart(int member) {
    nodes_[member].desk.reset();
    for (auto stream = streams_.begin(); stream != streams_.end();) {
      const auto& [id, ends] = *stream++;
      if (ends[0].member == member || ends[1].member == member) Cut(id);
    }
    nodes_[member].desk.emplace(federation, member, identity(member), nodes_[member], now_);
    for (const auto& [id, own] : disk(member)) nodes_[member].desk->Restore(own);
  }

  void CutOne() {
    if (!streams_.empty()) Cut(AnyStream()->first);
  }

  void Step() {
    now_ += Time(20);
    if (streams_.empty() || Draw(4) == 0) return (*this)[Draw(std::ssize(nodes_))].Tick(now_);
    auto& [id, ends] = *AnyStream();
    const int side = Draw(2);
    if (ends[side].coming.empty()) return;
    const v1::Notice notice = std::move(ends[side].coming.front());
    ends[side].coming.pop_front();
    (*this)[ends[side].member].OnNotice(id, ends[1 - side].member, notice);
  }

  void Settle() {
    for (int step = 0; step < 6000; ++step) Step();
  }

  // As if `from` had sent it on each of its links.
  void Inject(int from, const v1::Notice& notice) {
    for (auto& [id, ends] : streams_) {
      if (ends[0].member == from || ends[1].member == from) nodes_[from].Send(id, notice);
    }
  }

  const Identity analyst = Identity::Generate();
  Study federation;

 private:
  struct End {
    int member;
    std::deque<v1::Notice> coming;
  };
  using Streams = std::map<StreamId, std::array<End, 2>>;

  struct Node : Desk::World {
    Node(Desks& all, int self) : all(all), self(self) {}
    StreamId DialMember(int member) override {
      all.streams_[++all.last_stream_] = {End{self}, End{member}};
      return all.last_stream_;
    }
    void Send(StreamId stream, const v1::Notice& notice) override {
      auto& ends = all.streams_.at(stream);
      ends[ends[0].member == self].coming.push_back(notice);
    }
    void Close(StreamId, const std::string& reason) override { ADD_FAILURE() << reason; }
    std::optional<v1::Case> Load(const std::string& id) override {
      return disk.contains(id) ? std::optional(disk.at(id)) : std::nullopt;
    }
    absl::Status Save(const v1::Case& own) override {
      disk[own.id()] = own;
      return absl::OkStatus();
    }

    Desks& all;
    int self;
    Identity identity = Identity::Generate();
    std::map<std::string, v1::Case> disk;
    std::optional<Desk> desk;
  };

  Streams::iterator AnyStream() { return std::next(streams_.begin(), Draw(std::ssize(streams_))); }

  void Cut(StreamId id) {
    const auto stream = streams_.extract(id);
    for (const End& end : stream.mapped()) {
      if (nodes_[end.member].desk) (*this)[end.member].OnClosed(id);
    }
  }

  std::mt19937_64 random_;
  Time now_ = std::chrono::hours(1000);
  std::deque<Node> nodes_;
  Streams streams_;
  StreamId last_stream_ = 0;
};

// Stewards' decisions are files, which an agent acts on again after a restart. One steward rejects
// the first study, and another never decides on the second.
TEST(Desk, AllComeToTheSameQueueWhateverFails) {
  for (int seed = 0; seed < 25; ++seed) {
    SCOPED_TRACE(seed);
    const int members = 2 + seed % 9;
    Desks desks(members, seed);
    std::vector<std::string> ids;
    for (int k = 0; k < 4; ++k) {
      const int taker = desks.Draw(members);
      ids.push_back(desks[taker].Submit(desks.Proposal(desks.analyst)).value());
      while (!desks[taker].IsSaved(ids.back())) desks.Step();
    }
    const int rejecter = desks.Draw(members), silent = desks.Draw(members);
    const auto decide = [&](int m, int k) {
      if (k == 0 && m == rejecter) return desks[m].End(ids[0], MakeEnding(v1::FAULT_REFUSED, m));
      if (k != 1 || m != silent) desks[m].Agree(ids[k]);
    };
    for (int step = 0; step < 600; ++step) {
      const int m = desks.Draw(members), fate = desks.Draw(60);
      if (fate == 0) desks.Restart(m);
      if (fate == 1) desks.CutOne();
      if (fate > 50) decide(m, desks.Draw(4));
      desks.Step();
      for (const std::string& id : desks[m].Queue()) ASSERT_TRUE(id == ids[2] || id == ids[3]);
    }
    desks.Settle();
    for (int turn = 0; turn < 4 * members; ++turn) decide(turn / 4, turn % 4);
    desks.Settle();
    for (int m = 0; m < members; ++m) {
      ASSERT_EQ(desks[m].Queue().size(), 2);
      EXPECT_EQ(desks[m].Queue(), desks[0].Queue());
      EXPECT_EQ(desks.disk(m).at(ids[1]).undecided_size(), 1);
      // One that was rejected before it came here is never heard of.
      EXPECT_TRUE(!desks.disk(m).contains(ids[0]) || desks.disk(m).at(ids[0]).has_ending());
    }
  }
}

TEST(Desk, NoMemberCanSpeakForAnotherOrForAnAnalyst) {
  Desks desks(3, 0);
  const std::string id = desks[1].Submit(desks.Proposal(desks.analyst)).value();
  desks.Settle();
  v1::Notice forged;
  *forged.mutable_proposal() = desks.Proposal(desks.identity(1));
  v1::Statement statement;
  statement.set_id(id);
  for (const int member : {0, 1, 2, 9}) {
    statement.set_member(member);
    *forged.add_statements() = SignMessage(statement, desks.identity(1));
  }
  desks.Inject(1, forged);
  desks.Settle();
  ASSERT_EQ(desks.disk(0).size(), 1);
  EXPECT_EQ(desks.disk(0).at(id).undecided_size(), 2);
  EXPECT_TRUE(desks[0].Queue().empty());
}

TEST(Desk, AProposalThatIsRepeatedAfterItsEndStaysEnded) {
  Desks desks(2, 0);
  v1::Notice again;
  *again.mutable_proposal() = desks.Proposal(desks.analyst);
  const std::string id = desks[1].Submit(again.proposal()).value();
  desks[1].End(id, MakeEnding(v1::FAULT_UNSPECIFIED, 1));
  desks.Settle();
  desks.Restart(1);
  desks.Settle();
  desks.Inject(0, again);
  desks.Settle();
  EXPECT_EQ(desks[1].Submit(again.proposal()).value(), id);
  EXPECT_FALSE(desks[1].IsOpen(id));
}

TEST(Desk, AChangedTextBreaksTheSignature) {
  Desks desks(2, 0);
  v1::Signed proposal = desks.Proposal(desks.analyst);
  v1::Proposal more;
  more.set_text("[model]");
  proposal.mutable_message()->append(more.SerializeAsString());
  EXPECT_EQ(KindOf(desks[0].Submit(proposal).status()), ErrorKind::kRefused);
}

}  // namespace

}  // namespace cofit
