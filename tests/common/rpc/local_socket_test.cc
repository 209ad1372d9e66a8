#include "common/rpc/local_socket.h"

#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>

namespace cofit {
namespace {

TEST(LocalSocketTest, JoinsOnlyThisProcessToItself) {
  const std::string name = NewLocalName();
  const Socket listener = ListenLocally(name);
  const pid_t child = fork();
  if (child == 0) std::_Exit(ConnectLocally(name).descriptor() < 0 ? 0 : 1);
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
  const Socket own = ConnectLocally(name);
  EXPECT_GE(own.descriptor(), 0);
  EXPECT_LT(AcceptLocally(listener).descriptor(), 0);  // The child's.
  EXPECT_GE(AcceptLocally(listener).descriptor(), 0);
}

}  // namespace
}  // namespace cofit
