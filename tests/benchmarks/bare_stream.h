// What gRPC itself can do in lock step, with nothing of cofit's in a round.
#ifndef COFIT_TESTS_BENCHMARKS_BARE_STREAM_H_
#define COFIT_TESTS_BENCHMARKS_BARE_STREAM_H_

namespace cofit {

// Each member is a process, with one bidirectional stream to every other on loopback, and
// one completion queue that its only thread of work polls. In a round it writes a message with
// nothing but `doubles` numbers to each stream, posts a read on each, and waits for all of these.
// There is no coordinator, check or arithmetic. Connecting is not timed. With `tls`, links are
// gRPC's stock mutual TLS. Negative if it failed.
double BareRoundsPerSecond(int members, int doubles, int rounds, bool tls = false);

}  // namespace cofit

#endif  // COFIT_TESTS_BENCHMARKS_BARE_STREAM_H_
