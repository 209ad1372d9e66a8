#ifndef COFIT_COMMON_SHA256_H_
#define COFIT_COMMON_SHA256_H_

#include <string>
#include <string_view>

namespace cofit {

// As 64 hexadecimal digits.
std::string Sha256(std::string_view bytes);

}  // namespace cofit

#endif  // COFIT_COMMON_SHA256_H_
