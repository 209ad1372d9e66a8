#include "agent/design/design.h"

#include <algorithm>
#include <mutex>
#include <optional>
#include <utility>

#include "agent/design/cells.h"
#include "agent/design/frame.h"
#include "agent/design/gates.h"
#include "agent/design/model.h"
#include "agent/design/piece.h"
#include "common/error.h"
#include "common/parallel.h"
#include "common/text.h"

namespace cofit {
namespace {

// Text is fetched and decoded by one thread at a time, so more would only wait. Both limits also
// bound the memory that reading takes.
constexpr size_t kMostWorkers = 8;
constexpr size_t kMostPieces = 16;

// Reads a table in rounds. Threads first turn the next few chunks into pieces, and then cut those
// into blocks. Where chunks and blocks start depends on the table alone.
class DesignBuilder {
 public:
  DesignBuilder(const ModelSettings& model, const TableSettings& settings, Table& table)
      : model_(model), table_(table), frame_(table, settings, model.levels) {}

  absl::Status Bind() {
    ASSIGN_OR_RETURN(const ModelTerms terms, TermsFor(model_, table_));
    ASSIGN_OR_RETURN(response_, CompileResponse(model_, terms));
    ASSIGN_OR_RETURN(predictors_, CodeTerms(terms, model_.levels));
    for (const std::string& name : UsedColumns(terms)) {
      ASSIGN_OR_RETURN(slots_[name], frame_.Bind(name));
    }
    if (!model_.weights.empty()) {
      ASSIGN_OR_RETURN(weights_, frame_.Bind(model_.weights));
    }
    // A slip in ". - id" would otherwise leave the column in the model.
    for (const std::string& name : terms.removed) RETURN_IF_ERROR(table_.Find(name).status());
    for (const Variable& variable : predictors_.variables) {
      if (variable.type != Variable::Type::kCategory) continue;
      level_rows_[variable.columns[0]].resize(variable.labels.size());
    }
    cells_ = CellCounter::ForModel(predictors_, response_);
    gates_ = GateCounter(predictors_, response_);
    const auto computed = [](const Variable& v) { return v.computation.column.empty(); };
    design_.computed = computed(response_) ||
                       std::ranges::any_of(predictors_.variables, computed) ||
                       !predictors_.offsets.empty();
    design_.response = response_.name;
    design_.terms = predictors_.Names();
    design_.intercept = terms.intercept;
    design_.terms_from_table = terms.has_dot;
    rest_.Clear(frame_.slots());
    return absl::OkStatus();
  }

  absl::Status ReadRows() {
    const size_t threads = std::min<size_t>(Threads(), kMostWorkers);
    // One thread does best with what fits its cache, and a small table starts no other.
    const size_t most = threads == 1 ? 1 : std::min(4 * threads, kMostPieces);
    for (size_t count = 1; !table_.ended(); count = std::min(2 * count, most)) {
      while (workers_.size() < std::min(count, threads)) {
        workers_.push_back({PieceReader(table_, frame_, weights_), {table_.path()}});
      }
      pieces_.resize(count);
      RETURN_IF_ERROR(AddPieces(ReadPieces()));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<Design> Finish() {
    RETURN_IF_ERROR(frame_.CheckLastRow());
    if (rest_.size() > 0) {
      RETURN_IF_ERROR(MakeBlock(rest_, workers_[0].input, design_.blocks.emplace_back()));
    }
    for (const RowBlock& block : design_.blocks) design_.rows += block.rows;
    if (design_.rows == 0) return NoRows();
    for (const auto& [column, rows] : level_rows_) {
      const std::vector<std::string>& labels = model_.levels.at(column);
      for (size_t k = 0; k < rows.size(); ++k)
        design_.levels.push_back({column, labels[k], rows[k]});
    }
    design_.cells = cells_.Counts();
    design_.gates = gates_.Counts();
    return std::move(design_);
  }

 private:
  struct Worker {
    PieceReader reader;
    InputBlock input;
    Chunk chunk;
    RowValues block;
    absl::Status fault;
  };

  // In the table's order, up to the first that has a fault.
  std::span<const Piece> ReadPieces() {
    size_t taken = 0;
    bool stopped = false;
    const auto take = [&](Chunk& chunk) -> Piece* {
      const std::lock_guard lock(mutex_);
      if (stopped || taken == pieces_.size()) return nullptr;
      const absl::StatusOr<bool> more = table_.Read(chunk);
      stopped = !more.value_or(false);
      if (!more.ok()) pieces_[taken++] = {.fault = more.status()};
      return stopped ? nullptr : &pieces_[taken++];
    };
    ParallelFor(workers_.size(), [&](size_t k) {
      Worker& worker = workers_[k];
      while (Piece* piece = take(worker.chunk)) worker.reader.Read(worker.chunk, *piece);
    });
    size_t sound = 0;
    while (sound < taken && pieces_[sound].fault.ok()) ++sound;
    return std::span(pieces_).first(std::min(sound + 1, taken));
  }

  absl::Status AddPieces(std::span<const Piece> pieces) {
    size_t rows = rest_.size();
    for (const Piece& piece : pieces) {
      rows += piece.rows.size();
      if (piece.last_line > 0) frame_.Follow(piece.sums, piece.last_line);
      CountDropped(piece);
    }
    const size_t blocks = rows / kBlockRows;
    RETURN_IF_ERROR(AddBlocks(pieces, blocks));
    const size_t held = rest_.size();
    if (blocks > 0) rest_.Clear(frame_.slots());
    Gather(pieces, held, blocks * kBlockRows, rows, rest_);
    return pieces.empty() ? absl::OkStatus() : pieces.back().fault;
  }

  void CountDropped(const Piece& piece) {
    for (int slot = 0; slot < piece.dropped.size(); ++slot) {
      if (piece.dropped[slot] == 0) continue;
      const std::string reason =
          slot == frame_.slots() ? "zero weight" : "missing " + frame_.name(slot);
      design_.dropped += piece.dropped[slot];
      design_.dropped_by_reason[reason] += piece.dropped[slot];
    }
  }

  // Appends to `out` those of the rows `from` to `to` that the pieces hold. Their first row has the
  // number `first`.
  static void Gather(std::span<const Piece> pieces, size_t first, size_t from, size_t to,
                     RowValues& out) {
    for (const Piece& piece : pieces) {
      const size_t begin = std::max(from, first), end = std::min(to, first + piece.rows.size());
      if (begin < end) out.Append(piece.rows, begin - first, end - first);
      first += piece.rows.size();
    }
  }

  // Each worker takes a run of blocks, so the first worker with a fault has the first fault.
  absl::Status AddBlocks(std::span<const Piece> pieces, size_t count) {
    const size_t before = design_.blocks.size(), runs = std::min(workers_.size(), count);
    design_.blocks.resize(before + count);
    ParallelFor(runs, [&](size_t k) {
      Worker& worker = workers_[k];
      for (size_t b = count * k / runs; b < count * (k + 1) / runs && worker.fault.ok(); ++b) {
        worker.block.Clear(frame_.slots());
        if (b == 0) worker.block.Append(rest_, 0, rest_.size());
        Gather(pieces, rest_.size(), b * kBlockRows, (b + 1) * kBlockRows, worker.block);
        worker.fault = MakeBlock(worker.block, worker.input, design_.blocks[before + b]);
      }
    });
    for (const Worker& worker : workers_) RETURN_IF_ERROR(worker.fault);
    return absl::OkStatus();
  }

  // Thread-safe. `rows` is spoilt: it trades its memory with `input`.
  absl::Status MakeBlock(RowValues& rows, InputBlock& input, RowBlock& block) {
    if (weights_) block.weight = rows.columns[*weights_];
    input.lines.swap(rows.lines);
    for (const auto& [name, slot] : slots_) input.values[name].swap(rows.columns[slot]);
    block.rows = input.rows();
    block.y = response_.Evaluate(input.values, block.rows);
    RETURN_IF_ERROR(CheckResponses(model_.loss, response_, block.y, input));
    ASSIGN_OR_RETURN(PredictorValues values, EvaluatePredictors(predictors_, input));
    block.x = std::move(values.x);
    block.offset = std::move(values.offset);
    std::vector<std::span<const double>> variables(values.variables.begin(),
                                                   values.variables.end());
    variables.emplace_back(block.y);
    const std::lock_guard lock(mutex_);
    cells_.Add(variables);
    gates_.Add(input.values, block.rows);
    for (auto& [column, counts] : level_rows_) {
      for (const double level : input.values[column]) ++counts[static_cast<int>(level)];
    }
    return absl::OkStatus();
  }

  absl::Status NoRows() const {
    if (design_.dropped == 0) {
      return BadInput("{}: the table has no rows. Check that it was saved whole.", table_.path());
    }
    std::vector<std::string> reasons;
    for (const auto& [reason, rows] : design_.dropped_by_reason) {
      reasons.push_back(fmt::format("{}: {}", reason, rows));
    }
    return BadInput("{}: no usable row is left ({}). Fill in the values, or change the model.",
                    table_.path(), ListOf(reasons));
  }

  const ModelSettings& model_;
  Table& table_;
  Frame frame_;
  Variable response_;
  Predictors predictors_;
  std::map<std::string, int> slots_;
  std::optional<int> weights_;
  std::vector<Worker> workers_;
  std::vector<Piece> pieces_;
  RowValues rest_;    // Too few for a block.
  std::mutex mutex_;  // Among workers it guards reading from the table, and the next three.
  std::map<std::string, std::vector<int64_t>> level_rows_;
  CellCounter cells_;
  GateCounter gates_;
  Design design_;
};

}  // namespace

absl::StatusOr<Design> ReadDesign(const ModelSettings& model, const TableSettings& table) {
  ASSIGN_OR_RETURN(Table source, OpenTable(model, table));
  DesignBuilder builder(model, table, source);
  RETURN_IF_ERROR(builder.Bind());
  RETURN_IF_ERROR(builder.ReadRows());
  return builder.Finish();
}

}  // namespace cofit
