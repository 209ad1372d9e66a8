#include "agent/service/checkpoint_files.h"

#include <openssl/evp.h>

#include <algorithm>
#include <filesystem>

#include "cofit/v1/checkpoint.pb.h"
#include "common/error.h"
#include "common/files.h"
#include "common/log.h"
#include "common/parallel.h"

namespace cofit {
namespace {

// The formats differ only in the design that their digest of the data is taken of.
constexpr uint32_t kPlainFormat = 1;
constexpr uint32_t kCodedFormat = 2;
constexpr size_t kHashBytes = 32;
constexpr size_t kRunBlocks = 64;

std::string PathOf(const std::string& folder, uint64_t sequence) {
  return fmt::format("{}/checkpoint.{}", folder, sequence % 2);
}

class Hash {
 public:
  Hash() { EVP_DigestInit_ex(context_.get(), EVP_sha256(), nullptr); }

  Hash& Add(std::string_view bytes) {
    EVP_DigestUpdate(context_.get(), bytes.data(), bytes.size());
    return *this;
  }

  // An empty array adds nothing.
  template <typename... T>
  void AddBytes(const std::vector<T>&... arrays) {
    (EVP_DigestUpdate(context_.get(), arrays.data(), arrays.size() * sizeof(T)), ...);
  }

  void AddNumbers(std::initializer_list<View> lists) {
    for (const View values : lists) {
      const uint64_t size = values.size();
      EVP_DigestUpdate(context_.get(), &size, sizeof size);
      EVP_DigestUpdate(context_.get(), values.data(), values.size_bytes());
    }
  }

  std::string Finish() {
    std::string hash(kHashBytes, '\0');
    EVP_DigestFinal_ex(context_.get(), reinterpret_cast<unsigned char*>(hash.data()), nullptr);
    return hash;
  }

 private:
  std::unique_ptr<EVP_MD_CTX, decltype(&EVP_MD_CTX_free)> context_{EVP_MD_CTX_new(),
                                                                   EVP_MD_CTX_free};
};

// Of numbers and not of files, so a table that is saved again in another format still counts as the
// same. The order of what is hashed is part of the format.
std::string DataDigest(const SiteData& data) {
  // Each run of blocks has a hash of its own, so that threads can share the work.
  const std::vector<RowBlock>& blocks = data.design.blocks;
  std::vector<std::string> runs((blocks.size() + kRunBlocks - 1) / kRunBlocks);
  ParallelFor(runs.size(), [&](size_t run) {
    Hash hash;
    for (size_t b = run * kRunBlocks; b < std::min((run + 1) * kRunBlocks, blocks.size()); ++b) {
      hash.AddNumbers({blocks[b].x, blocks[b].y, blocks[b].weight, blocks[b].offset});
      hash.AddBytes(blocks[b].frequency, blocks[b].trials, blocks[b].time, blocks[b].start,
                    blocks[b].stratum, blocks[b].cluster, blocks[b].fold, blocks[b].codes);
      if (blocks[b].codes.empty()) continue;
      hash.AddNumbers({blocks[b].multipliers});
    }
    runs[run] = hash.Finish();
  });
  Hash hash;
  for (const std::string& run : runs) hash.Add(run);
  if (data.objective)
    hash.AddNumbers({Entries(data.objective->hessian()), data.objective->linear()});
  for (const LinearConstraint& line : data.constraints.linear) {
    hash.AddNumbers({line.normal, std::vector<double>{line.bound, line.equality ? 1.0 : 0.0}});
  }
  for (const BallConstraint& ball : data.constraints.balls) {
    hash.AddNumbers({Entries(ball.map), ball.centre, std::vector<double>{ball.radius}});
  }
  hash.AddNumbers({data.start});
  for (const SiteData& part : data.parts) hash.Add(DataDigest(part));
  return hash.Finish();
}

// Nothing if the file is absent or torn.
absl::StatusOr<std::optional<v1::Checkpoint>> ReadCheckpoint(const std::string& path, bool quiet) {
  if (std::error_code error; !std::filesystem::exists(path, error) && !error) return std::nullopt;
  ASSIGN_OR_RETURN(const std::string bytes, ReadFile(path));
  const std::string body = bytes.substr(0, bytes.size() - std::min(bytes.size(), kHashBytes));
  v1::Checkpoint checkpoint;
  if (Hash().Add(body).Finish() != bytes.substr(body.size()) || !checkpoint.ParseFromString(body)) {
    if (!quiet) Log(LogLevel::kWarning, "{} is damaged, and is passed over", path);
    return std::nullopt;
  }
  if (checkpoint.format() > kCodedFormat) {
    return BadInput(
        "{}: a later version of cofit wrote this checkpoint. Use that version, or start afresh "
        "with --fresh.",
        path);
  }
  return checkpoint;
}

absl::StatusOr<std::optional<v1::Checkpoint>> ReadNewest(const std::string& folder, bool quiet) {
  std::optional<v1::Checkpoint> newest;
  for (const uint64_t slot : {0, 1}) {
    ASSIGN_OR_RETURN(auto read, ReadCheckpoint(PathOf(folder, slot), quiet));
    if (read && (!newest || read->sequence() > newest->sequence())) newest = std::move(read);
  }
  return newest;
}

}  // namespace

// Open() reports what is wrong with the files.
Storage CheckpointFiles::StorageFor(const std::string& folder) {
  if (folder.empty()) return Storage::kCodes;
  const auto newest = ReadNewest(folder, /*quiet=*/true).value_or(std::nullopt);
  return newest && newest->format() == kPlainFormat ? Storage::kPlain : Storage::kCodes;
}

absl::Status CheckpointFiles::Open(const std::string& folder, const Study& study,
                                   const std::string& member, const SiteData& data) {
  if (folder.empty()) return absl::OkStatus();
  folder_ = folder;
  member_ = member;
  study_ = Digest(study);
  data_ = DataDigest(data);
  format_ = data.design.layout.groups() == 0 && data.parts.empty() ? kPlainFormat : kCodedFormat;
  ASSIGN_OR_RETURN(const std::optional<v1::Checkpoint> newest, ReadNewest(folder, /*quiet=*/false));
  if (!newest) return absl::OkStatus();

  const std::string path = PathOf(folder, newest->sequence());
  if (newest->member() != member) {
    return BadInput(
        "{}: this checkpoint belongs to member {}. Give each agent a folder of its own with --out.",
        path, Quoted(newest->member()));
  }
  if (newest->study() != study_ || newest->data() != data_) {
    return BadInput(
        "{}: {} changed since this checkpoint was written. Undo the change to go on. To start "
        "afresh, add --fresh, or choose another folder with --out.",
        path, newest->study() != study_ ? "the study has" : "this site's data or constraints have");
  }
  sequence_ = newest->sequence();
  for (const v1::SavedBarrier& barrier : newest->barriers()) {
    states_[barrier.iteration()].assign(barrier.state().begin(), barrier.state().end());
    newest_written_ = barrier.iteration();
  }
  stage_ = Stage::kRunning;
  if (newest->has_result() && std::filesystem::exists(folder + "/result.json")) {
    stage_ = newest->finished() ? Stage::kFinished : Stage::kHasResult;
  }
  return absl::OkStatus();
}

absl::Status CheckpointFiles::Remove(const std::string& folder) {
  if (folder.empty()) return absl::OkStatus();
  for (const uint64_t slot : {0, 1}) RETURN_IF_ERROR(RemoveFile(PathOf(folder, slot)));
  return absl::OkStatus();
}

absl::Status CheckpointFiles::Persist() {
  if (folder_.empty()) return absl::OkStatus();
  const int64_t newest = states_.empty() ? 0 : states_.rbegin()->first;
  // A barrier that was taken back must not survive in the other file.
  if (newest < std::exchange(newest_written_, newest)) RETURN_IF_ERROR(Write());
  return Write();
}

absl::Status CheckpointFiles::Write() {
  v1::Checkpoint checkpoint;
  checkpoint.set_format(format_);
  checkpoint.set_sequence(++sequence_);
  checkpoint.set_member(member_);
  checkpoint.set_study(study_);
  checkpoint.set_data(data_);
  checkpoint.set_has_result(stage_ >= Stage::kHasResult);
  checkpoint.set_finished(stage_ == Stage::kFinished);
  for (const auto& [iteration, state] : states_) {
    v1::SavedBarrier& barrier = *checkpoint.add_barriers();
    barrier.set_iteration(iteration);
    barrier.mutable_state()->Add(state.begin(), state.end());
  }
  const std::string body = checkpoint.SerializeAsString();
  const absl::Status written =
      WriteFile(PathOf(folder_, sequence_), body + Hash().Add(body).Finish(), 0600);
  if (written.ok()) return written;
  return BadInput(
      "{} Earlier checkpoints are intact: mend this, and start everyone again to go on.",
      Message(written));
}

}  // namespace cofit
