#include "agent/table/providers.h"

#include "absl/base/thread_annotations.h"
#include "absl/synchronization/mutex.h"
#include "agent/table/formats.h"
#include "agent/table/shared_table.h"
#include "agent/table/source/spelling.h"
#include "common/error.h"
#include "common/files.h"

namespace cofit {
namespace {

// Studies may read one column with other levels again and again.
constexpr size_t kMostReadingsOfAColumn = 3;

class Keeper : public TableProvider {
 public:
  absl::StatusOr<std::unique_ptr<ColumnSource>> Open(
      const TableSettings& settings, std::span<const std::string> expected) override {
    TableSettings plain = settings;
    plain.provider = nullptr;
    const std::string stamp = FileStamp(settings.path) + FileStamp(settings.catalog);
    ASSIGN_OR_RETURN(std::unique_ptr<ColumnSource> file, OpenSource(plain, expected));
    if (!HasSettled(settings.path)) return file;
    return std::make_unique<Source>(*this, settings.stamp + stamp, std::move(file));
  }

 private:
  class Source : public ColumnSource {
   public:
    Source(Keeper& keeper, std::string stamp, std::shared_ptr<ColumnSource> file)
        : keeper_(keeper), stamp_(std::move(stamp)), file_(std::move(file)) {}

    const std::string& path() const override { return file_->path(); }
    const ColumnNames& names() const override { return file_->names(); }
    std::optional<std::string> Explain(const ColumnSpec& spec,
                                       const std::string& text) const override {
      return (view_ ? *view_ : *file_).Explain(spec, text);
    }
    std::unique_ptr<BatchReader> NewReader(std::span<const ColumnSpec> specs) override {
      if (!view_) {
        table_ = keeper_.With(specs, stamp_, file_);
        view_ = table_->View();
      }
      return view_->NewReader(specs);
    }

   private:
    Keeper& keeper_;
    const std::string stamp_;
    const std::shared_ptr<ColumnSource> file_;
    std::shared_ptr<const SharedTable> table_;
    std::unique_ptr<ColumnSource> view_;
  };

  std::shared_ptr<const SharedTable> With(std::span<const ColumnSpec> specs,
                                          const std::string& stamp,
                                          const std::shared_ptr<ColumnSource>& file) {
    const absl::MutexLock lock(&mutex_);
    const bool current = kept_ && stamp == stamp_;
    if (current && kept_->Has(specs)) return kept_;
    const auto table = std::make_shared<SharedTable>(file);
    if (current && kept_->specs().size() < kMostReadingsOfAColumn * file->names().all().size())
      table->Want(kept_->specs());
    kept_.reset();
    table->Want(specs);
    table->Load();
    // A fault may be that of one read, as from a network drive.
    if (table->whole()) std::tie(kept_, stamp_) = std::pair(table, stamp);
    return table;
  }

  absl::Mutex mutex_;
  std::shared_ptr<const SharedTable> kept_ ABSL_GUARDED_BY(mutex_);
  std::string stamp_ ABSL_GUARDED_BY(mutex_);
};

class HeaderAlone : public TableProvider {
 public:
  explicit HeaderAlone(std::vector<std::string> columns) : columns_(std::move(columns)) {}

  absl::StatusOr<std::unique_ptr<ColumnSource>> Open(
      const TableSettings& settings, std::span<const std::string> expected) override {
    ASSIGN_OR_RETURN(ColumnNames names, ColumnNames::Make(columns_, settings, expected));
    return std::make_unique<Source>(settings.path, std::move(names));
  }

 private:
  struct Reader : BatchReader {
    absl::StatusOr<bool> Fetch() override { return false; }
    void Decode(Batch& batch) override { batch = {}; }
  };

  struct Source : ColumnSource {
    Source(std::string path, ColumnNames names)
        : own_path(std::move(path)), own_names(std::move(names)) {}
    const std::string& path() const override { return own_path; }
    const ColumnNames& names() const override { return own_names; }
    std::optional<std::string> Explain(const ColumnSpec&, const std::string&) const override {
      return std::nullopt;
    }
    std::unique_ptr<BatchReader> NewReader(std::span<const ColumnSpec>) override {
      return std::make_unique<Reader>();
    }

    std::string own_path;
    ColumnNames own_names;
  };

  std::vector<std::string> columns_;
};

}  // namespace

std::shared_ptr<TableProvider> KeptTable() { return std::make_shared<Keeper>(); }

std::shared_ptr<TableProvider> TableOfNoRows(std::vector<std::string> columns) {
  return std::make_shared<HeaderAlone>(std::move(columns));
}

}  // namespace cofit
