#include <gmock/gmock.h>
#include <google/protobuf/descriptor.h>
#include <gtest/gtest.h>

#include <set>

#include "cofit/v1/exchange.pb.h"
#include "common/error.h"
#include "coordinator/machine.h"

namespace cofit {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using Names = std::set<std::string>;

// The fields at any depth that are text, bytes, floating point or repeated.
Names RoomyFields(const Descriptor& message) {
  Names found;
  for (int i = 0; i < message.field_count(); ++i) {
    const FieldDescriptor& field = *message.field(i);
    if (field.is_repeated() || field.cpp_type() == FieldDescriptor::CPPTYPE_STRING ||
        field.cpp_type() == FieldDescriptor::CPPTYPE_DOUBLE ||
        field.cpp_type() == FieldDescriptor::CPPTYPE_FLOAT) {
      found.insert(field.name());
    }
    if (field.message_type() != nullptr) found.merge(RoomyFields(*field.message_type()));
  }
  return found;
}

TEST(ContractTest, TheCoordinatorsServiceHasNoRoomForData) {
  const auto& service = *v1::AttendRequest::descriptor()->file()->service(0);
  Names in, out;
  for (int i = 0; i < service.method_count(); ++i) {
    in.merge(RoomyFields(*service.method(i)->input_type()));
    out.merge(RoomyFields(*service.method(i)->output_type()));
  }
  EXPECT_EQ(in, Names());
  EXPECT_EQ(out, Names({"absent", "awaited", "dead_links", "edges", "graphs", "members"}));
  EXPECT_EQ(RoomyFields(*v1::ExchangeRequest::descriptor()), Names({"study", "words"}));
}

class MachineTest : public testing::Test, CoordinatorMachine::Transport {
 protected:
  void Send(StreamId id, const v1::AttendResponse& message) override { last_[id] = message; }
  void Close(StreamId id, const std::string&) override { closed_.insert(id); }

  void Join(StreamId id, const std::string& name, int version = kProtocolVersion,
            int incarnation = 5) {
    v1::AttendRequest message;
    *message.mutable_join() = MakeJoin(Digest(study_), name);
    message.mutable_join()->set_version(version);
    message.mutable_join()->set_incarnation(incarnation);
    machine_.OnMessage(id, message);
  }
  void Arrive(StreamId id, int iteration) {
    v1::AttendRequest message;
    message.mutable_arrived()->set_iteration(iteration);
    machine_.OnMessage(id, message);
  }

  Study study_{.members = {{"a", "a:1"}, {"b"}}};
  Schedule schedule_{{Graph::Complete(2)}};
  CoordinatorMachine machine_{study_, schedule_, *this};
  std::map<StreamId, v1::AttendResponse> last_;
  std::set<StreamId> closed_;
};

TEST_F(MachineTest, ReleasesABarrierOnlyWhenAllHaveArrived) {
  Join(1, "a");
  EXPECT_EQ(last_[1].roll().absent(0), 1);
  Join(2, "b");
  Arrive(1, 100);
  EXPECT_TRUE(last_[1].has_start());
  Arrive(2, 100);
  EXPECT_EQ(last_[1].released().iteration(), 100);
  Arrive(1, 200);
  Arrive(1, 200);
  EXPECT_EQ(closed_, std::set<StreamId>{1});
}

TEST_F(MachineTest, ASnapshotNamesWhomTheStartAndTheBarrierWaitFor) {
  Join(1, "a");
  EXPECT_THAT(machine_.Snapshot().awaited(), testing::ElementsAre(1));
  Join(2, "b");
  Arrive(2, 100);
  EXPECT_THAT(machine_.Snapshot().awaited(), testing::ElementsAre(0));
  EXPECT_THAT(machine_.Snapshot().members(),
              testing::ElementsAre(v1::MEMBER_STATE_COMPUTING, v1::MEMBER_STATE_AT_BARRIER));
  Arrive(1, 100);
  EXPECT_EQ(machine_.Snapshot().iteration(), 100);
}

TEST_F(MachineTest, ALaterProcessTakesAMembersPlaceAtOnce) {
  Join(1, "a");
  Join(2, "b");
  Join(3, "a", kProtocolVersion, 6);
  EXPECT_EQ(last_[1].refused().fault(), v1::FAULT_DUPLICATE_MEMBER);
  Join(2, "b");
  EXPECT_EQ(last_[3].start().epoch(), 2);
}

TEST_F(MachineTest, StrangersAndDoublesDoNotDisturbTheRun) {
  Join(1, "a");
  Join(2, "c");
  Join(3, "a", kProtocolVersion, 4);
  Arrive(4, 100);
  for (const StreamId id : {2, 3, 4}) machine_.OnClosed(id);
  Join(5, "b");
  EXPECT_EQ(last_[2].refused().fault(), v1::FAULT_UNKNOWN_MEMBER);
  EXPECT_EQ(last_[3].refused().fault(), v1::FAULT_DUPLICATE_MEMBER);
  EXPECT_EQ(closed_, std::set<StreamId>{4});
  EXPECT_TRUE(last_[1].has_start());
}

TEST_F(MachineTest, AnotherVersionEndsTheRun) {
  Join(1, "a");
  Join(2, "b", 1);
  EXPECT_THAT(Message(machine_.ending()),
              testing::HasSubstr("speaks the older version 1, and this program version 2"));
  EXPECT_EQ(last_[1].end().fault(), v1::FAULT_OTHER_VERSION);
  EXPECT_EQ(last_[1].end().member(), 1);
  EXPECT_EQ(KindOf(machine_.ending()), ErrorKind::kRefused);
}

}  // namespace
}  // namespace cofit
