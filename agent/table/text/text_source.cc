#include "agent/table/text/text_source.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <utility>

#include "common/error.h"
#include "common/text.h"

namespace cofit {
namespace {

using std::string_view_literals::operator""sv;
using Signature = std::pair<std::string_view, std::string_view>;

constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";
constexpr std::array<Signature, 5> kByteOrderMarks = {{{"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                                       {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                                       {"\xFF\xFE", "UTF-16LE"},
                                                       {"\xFE\xFF", "UTF-16BE"},
                                                       {kUtf8Mark, ""}}};
constexpr std::array<Signature, 12> kOtherFormats = {
    {{"PK\x03\x04", "a spreadsheet (.xlsx, .ods) or a zip archive"},
     {"\xD0\xCF\x11\xE0", "an Excel workbook (.xls)"},
     {"\x1F\x8B", "compressed twice"},
     {"\xFD\x37zXZ", "compressed with xz"},
     {"%PDF-", "a PDF document"},
     {"PAR1\x15", "a Parquet file"},
     {"SQLite format 3", "an SQLite database"},
     {"$FL2@", "an SPSS file"},
     {"<stata_dta>", "a Stata file"},
     {"<?xml", "an XML document"},
     {"<html", "a web page"},
     {"<!DOCTYPE", "a web page"}}};

// Digits, delimiters and line ends all have a zero high byte in UTF-16.
std::string_view UnmarkedUtf16(std::string_view bytes) {
  bytes = bytes.substr(0, 4096);
  std::array<size_t, 2> zeros = {};
  for (size_t i = 0; i < bytes.size(); ++i) zeros[i % 2] += bytes[i] == '\0';
  if (std::max(zeros[0], zeros[1]) * 8 <= bytes.size()) return {};
  if (zeros[1] > 2 * zeros[0]) return "UTF-16LE";
  return zeros[0] > 2 * zeros[1] ? "UTF-16BE" : "";
}

size_t SkipAscii(std::string_view bytes, size_t at) {
  for (std::array<uint64_t, 4> words; at + sizeof(words) <= bytes.size(); at += sizeof(words)) {
    std::memcpy(words.data(), bytes.data() + at, sizeof(words));
    if (((words[0] | words[1] | words[2] | words[3]) & 0x8080808080808080) != 0) break;
  }
  while (at < bytes.size() && static_cast<unsigned char>(bytes[at]) < 0x80) ++at;
  return at;
}

// The length of the well-formed UTF-8 character, not ASCII, that starts `bytes`; else 0.
size_t CharacterLength(std::string_view bytes) {
  const unsigned char lead = bytes[0];
  const size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  if (lead < 0xC2 || lead > 0xF4 || bytes.size() < length) return 0;
  char32_t code = lead & (0x7F >> length);
  for (const unsigned char byte : bytes.substr(1, length - 1)) {
    if ((byte & 0xC0) != 0x80) return 0;
    code = code << 6 | (byte & 0x3F);
  }
  const bool overlong = code < (length == 4 ? 0x10000 : length == 3 ? 0x800 : 0x80);
  return overlong || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000) ? 0 : length;
}

void AppendWindows1252(unsigned char byte, std::string& text) {
  // From 0xA0 on, a byte is its own code point.
  constexpr std::u16string_view kFrom0x80 =
      u"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(kFrom0x80.size() == 0x20);
  const char16_t code = byte < 0xA0 ? kFrom0x80[byte - 0x80] : byte;
  if (code < 0x800) {
    text += static_cast<char>(0xC0 | code >> 6);
  } else {
    text += static_cast<char>(0xE0 | code >> 12);
    text += static_cast<char>(0x80 | (code >> 6 & 0x3F));
  }
  text += static_cast<char>(0x80 | (code & 0x3F));
}

// Returns how many bytes it took: all, unless more follow and a character may be cut short.
size_t AppendUtf8(std::string_view bytes, bool more, std::string& text) {
  size_t copied = 0;
  size_t at = 0;
  while ((at = SkipAscii(bytes, at)) < bytes.size()) {
    if (more && bytes.size() - at < 4) break;
    if (const size_t length = CharacterLength(bytes.substr(at)); length > 0) {
      at += length;
      continue;
    }
    text += bytes.substr(copied, at - copied);
    AppendWindows1252(bytes[at], text);
    copied = ++at;
  }
  text += bytes.substr(copied, at - copied);
  return at;
}

}  // namespace

void TextSource::Closer::operator()(void* converter) const { iconv_close(converter); }

absl::Status TextSource::Append(size_t bytes, std::string& text) {
  raw_ += ahead_;
  const size_t held = raw_.size(), wanted = bytes + 1 - ahead_.size();
  raw_.resize(held + wanted);
  ASSIGN_OR_RETURN(const size_t count, ReadFully(*bytes_, std::span(raw_).subspan(held)));
  ended_ = count < wanted;
  ahead_ = ended_ ? "" : raw_.substr(raw_.size() - 1);
  raw_.resize(held + count - ahead_.size());
  const bool first = !std::exchange(started_, true);
  if (first) RETURN_IF_ERROR(ChooseEncoding());
  const size_t start = text.size();
  if (converter_ != nullptr) {
    RETURN_IF_ERROR(Convert(text));
  } else {
    raw_.erase(0, AppendUtf8(raw_, !ended_, text));
  }
  if (text.find('\0', start) != std::string::npos) {
    return BadInput(
        "{}: this is not text, since it has zero bytes. Save the table as CSV in UTF-8.", path_);
  }
  // A file that was converted may have gained a second mark, and DOS ended its files with ^Z.
  if (first && text.compare(start, kUtf8Mark.size(), kUtf8Mark) == 0) {
    text.erase(start, kUtf8Mark.size());
  }
  if (ended_ && text.ends_with('\x1A')) text.pop_back();
  return absl::OkStatus();
}

absl::Status TextSource::ChooseEncoding() {
  const auto starts = [&](const Signature& known) { return raw_.starts_with(known.first); };
  if (const auto format = std::ranges::find_if(kOtherFormats, starts);
      format != kOtherFormats.end()) {
    return BadInput(
        "{}: this is {}, not delimited text. A .xlsx, .dta or .sav file must be a plain file, and "
        "not compressed. Save any other as CSV, or set `command` in a site file to a program that "
        "prints it so.",
        path_, format->second);
  }
  if (const auto mark = std::ranges::find_if(kByteOrderMarks, starts);
      mark != kByteOrderMarks.end()) {
    raw_.erase(0, mark->first.size());
    encoding_ = mark->second;
  } else if (encoding_.empty()) {
    encoding_ = UnmarkedUtf16(raw_);
  }
  if (encoding_.empty()) return absl::OkStatus();
  iconv_t converter = iconv_open("UTF-8", encoding_.c_str());
  if (reinterpret_cast<intptr_t>(converter) == -1) {
    return BadInput(
        "{}: this system has no encoding called {}. Set `encoding` to a name that `iconv -l` "
        "lists, such as \"windows-1250\", or save the table in UTF-8.",
        path_, Quoted(encoding_));
  }
  converter_.reset(converter);
  return absl::OkStatus();
}

absl::Status TextSource::Convert(std::string& text) {
  char* in = raw_.data();
  size_t in_left = raw_.size();
  int fault = E2BIG;
  while (fault == E2BIG) {
    size_t room = in_left + 16;
    text.resize(text.size() + room);
    char* out = text.data() + text.size() - room;
    const size_t result = iconv(converter_.get(), &in, &in_left, &out, &room);
    fault = result == static_cast<size_t>(-1) ? errno : 0;
    text.resize(text.size() - room);
  }
  raw_.erase(0, raw_.size() - in_left);
  if (fault == 0 || (fault == EINVAL && !ended_)) return absl::OkStatus();
  return BadInput(
      "{}: this is not valid {} text. Check that it was saved whole, set `encoding` in a site "
      "file, or save the table as CSV in UTF-8.",
      path_, encoding_);
}

}  // namespace cofit
