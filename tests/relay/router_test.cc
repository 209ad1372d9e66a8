// The relay's rules, among parties that a seed makes call, send, stall, vanish and misbehave.
#include "relay/router.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "common/identity/pins.h"

namespace cofit::relay {
namespace {

constexpr int kMembers = 4;

// A circuit's bytes tell which call they belong to, which way they go and where they stand.
char ByteOf(int call, bool from_caller, size_t place) {
  return static_cast<char>(call * 7 + (from_caller ? 101 : 0) + place % 251);
}

class World : public RouterTransport {
 public:
  explicit World(uint64_t seed) : random_(seed) {
    study_.coordinator.public_key = "coordinator";
    study_.federation.emplace().analysts = {{.name = "ana", .public_key = "ana"}};
    for (int m = 0; m < kMembers; ++m) study_.members.push_back({.public_key = std::to_string(m)});
    limits_.links_per_key = limits_.links_per_analyst = 3;
    limits_.circuits_per_pair = 2;
    router_.emplace(study_, limits_, *this);
  }

  void Step(bool faults) {
    if (Draw(30) == 0 || peers_.empty()) return Join();
    const LinkId link = std::next(peers_.begin(), Draw(peers_.size()))->first;
    const size_t choice = Draw(200);
    if (faults && choice == 0) return Vanish(link);
    if (faults && choice == 1) return Babble(link);
    if (choice < 10) return Call(link);
    if (choice < 14) return HangUp(link);
    if (choice < 100) return Speak(link);
    if (choice < 150) return Upload(link, 1 + Draw(8));
    Download(link, 1 + Draw(100000));
  }

  // Delivers all that is under way. Both ends of each circuit must then agree.
  void Settle() {
    for (int pass = 0; pass < 4; ++pass) {
      for (const LinkId link : Links()) Upload(link, SIZE_MAX);
      for (const LinkId link : Links()) Download(link, SIZE_MAX);
    }
    size_t ends = 0;
    for (const auto& [link, peer] : peers_) {
      ends += peer.ends.size();
      for (const auto& [id, end] : peer.ends) {
        EXPECT_EQ(end.received, calls_[end.call].sent[id % 2 == 0 ? 1 : 0]);
        EXPECT_EQ(end.credit, kWindow);
      }
    }
    EXPECT_EQ(ends, 2 * router_->circuits());
  }

  void ExpectNothingLeftOnceAllGo() {
    for (const LinkId link : Links()) Vanish(link);
    EXPECT_EQ(router_->circuits(), 0);
    EXPECT_EQ(router_->members_present(), 0);
  }

  size_t delivered() const { return delivered_; }

 private:
  struct CallRecord {
    int callee;
    std::array<size_t, 2> sent{};  // By the callee, and by the caller.
  };

  struct End {
    int call;
    size_t credit = kWindow;
    size_t received = 0;
  };

  struct Peer {
    int party;
    bool takes_calls;
    bool babbled = false;
    CircuitId next_id = 1;
    std::string up, down;
    std::map<CircuitId, End> ends;
    std::map<CircuitId, int> call_of;  // For each circuit that has ever been on this link.
  };

  size_t Draw(size_t count) { return random_() % count; }

  std::vector<LinkId> Links() const {
    std::vector<LinkId> links;
    for (const auto& [link, peer] : peers_) links.push_back(link);
    return links;
  }

  int AnyParty() {
    const std::vector<int> parties = PartiesOf(study_);
    return parties[Draw(parties.size())];
  }

  void Join() {
    const Peer& peer = peers_[++last_link_] = {AnyParty(), Draw(4) > 0};
    peers_[last_link_].up = HelloFrame(peer.takes_calls);
    router_->OnLink(last_link_, peer.party);
  }

  void Vanish(LinkId link) {
    peers_.erase(link);
    router_->OnLost(link);
  }

  // Each of these breaks a rule, and must cost this link and no other.
  void Babble(LinkId link) {
    Upload(link, SIZE_MAX);
    Peer& peer = peers_.at(link);
    peer.babbled = true;
    const std::string frames[] = {Encode({static_cast<Kind>(7 + Draw(200)), 1}),
                                  Encode({Kind::kOpen, 2, "0"}), Encode({Kind::kHello, 0, "?"})};
    peer.up = frames[Draw(std::size(frames))];
    Upload(link, 1);
    EXPECT_FALSE(peers_.contains(link));
  }

  void Call(LinkId link) {
    Peer& peer = peers_.at(link);
    const CircuitId id = std::exchange(peer.next_id, peer.next_id + 2);
    peer.ends[id] = {peer.call_of[id] = static_cast<int>(calls_.size())};
    calls_.push_back({AnyParty()});
    peer.up += Encode({Kind::kOpen, id, EndpointOf(study_, calls_.back().callee).public_key});
  }

  void HangUp(LinkId link) {
    Peer& peer = peers_.at(link);
    if (peer.ends.empty()) return;
    const auto end = std::next(peer.ends.begin(), Draw(peer.ends.size()));
    peer.up += CloseFrame(end->first, Cause::kHungUp);
    peer.ends.erase(end);
  }

  void Speak(LinkId link) {
    Peer& peer = peers_.at(link);
    if (peer.ends.empty()) return;
    auto& [id, end] = *std::next(peer.ends.begin(), Draw(peer.ends.size()));
    const bool caller = id % 2 != 0;
    std::string bytes(std::min(end.credit, 1 + Draw(Draw(20) == 0 ? kLongestPayload : 50)), 0);
    for (char& byte : bytes) byte = ByteOf(end.call, caller, calls_[end.call].sent[caller]++);
    end.credit -= bytes.size();
    if (!bytes.empty()) peer.up += Encode({Kind::kData, id, bytes});
  }

  void Upload(LinkId link, size_t frames) {
    const std::string bytes = peers_.at(link).up;
    std::string_view rest = bytes;
    for (; frames > 0 && !rest.empty() && peers_.contains(link); --frames) {
      const Frame frame = TakeFrame(rest).value();
      if (frame.kind == Kind::kOpen) opening_ = peers_.at(link).call_of[frame.circuit];
      router_->OnFrame(link, frame);
    }
    if (peers_.contains(link)) peers_.at(link).up = rest;
  }

  // The bytes may end in the middle of a frame.
  void Download(LinkId link, size_t bytes) {
    Peer& peer = peers_.at(link);
    const std::string_view come = std::string_view(peer.down).substr(0, bytes);
    std::string_view rest = come;
    while (const std::optional<Frame> frame = TakeFrame(rest)) Hear(peer, *frame);
    peer.down.erase(0, come.size() - rest.size());
  }

  void Hear(Peer& peer, const Frame& frame) {
    if (frame.kind == Kind::kOpen) peer.ends[frame.circuit] = {peer.call_of.at(frame.circuit)};
    const auto found = peer.ends.find(frame.circuit);
    if (found == peer.ends.end()) return;
    End& end = found->second;
    if (frame.kind == Kind::kCredit) end.credit += frame.credit().value();
    if (frame.kind == Kind::kClose) peer.ends.erase(found);
    if (frame.kind != Kind::kData) return;
    std::string expected(frame.payload.size(), 0);
    for (char& byte : expected) byte = ByteOf(end.call, frame.circuit % 2 == 0, end.received++);
    EXPECT_TRUE(frame.payload == expected);
    delivered_ += expected.size();
    peer.up += CreditFrame(frame.circuit, expected.size());
  }

  void Send(LinkId link, std::string_view bytes) override {
    Peer& peer = peers_.at(link);
    peer.down += bytes;
    EXPECT_LE(peer.down.size(), limits_.backlog);
    const Frame frame = TakeFrame(bytes).value();
    if (frame.kind != Kind::kOpen) return;
    peer.call_of[frame.circuit] = opening_;
    EXPECT_EQ(peer.party, calls_[opening_].callee);
    EXPECT_TRUE(peer.takes_calls && !IsAnalyst(peer.party));
  }

  size_t Backlog(LinkId link) const override { return peers_.at(link).down.size(); }

  void Dismiss(LinkId link, Cause cause) override {
    const Peer& peer = peers_.at(link);
    const size_t same_key =
        std::ranges::count(peers_, peer.party, [](auto& entry) { return entry.second.party; });
    EXPECT_TRUE(cause == Cause::kTooManyLinks ? same_key > limits_.links_per_key : peer.babbled);
    peers_.erase(link);
  }

  std::mt19937_64 random_;
  Study study_;
  Limits limits_{study_};
  std::optional<Router> router_;
  std::map<LinkId, Peer> peers_;
  std::vector<CallRecord> calls_;
  LinkId last_link_ = 0;
  int opening_ = 0;  // The call whose first frame the router is reading.
  size_t delivered_ = 0;
};

TEST(RouterTest, BytesReachOnlyTheCalleeAndInOrderUnderSeededFaults) {
  for (uint64_t seed = 0; seed < 60 && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    World world(seed);
    for (int step = 1; step <= 3000; ++step) {
      world.Step(/*faults=*/seed % 4 != 0);
      if (step % 1000 == 0) world.Settle();
    }
    EXPECT_GT(world.delivered(), 0);
    world.ExpectNothingLeftOnceAllGo();
  }
}

TEST(FramesTest, HaveTheBytesThatTheManualGives) {
  using std::string_literals::operator""s;
  EXPECT_EQ(HelloFrame(true), "\1\0\0\0\0\0\2\1\1"s);
  EXPECT_EQ(CreditFrame(3, 32768), "\5\0\0\0\3\0\4\0\0\x80\0"s);
  EXPECT_EQ(CloseFrame(258, Cause::kAbsent), "\6\0\0\1\2\0\1\1"s);
}

}  // namespace
}  // namespace cofit::relay
