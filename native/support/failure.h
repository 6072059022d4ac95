#pragma once

#include <stdexcept>
#include <string>
#include <utility>

namespace dpdk {

// The one exception of the native side. It reaches JavaScript as a DpdkError.
class Failure : public std::runtime_error {
 public:
  Failure(int error, std::string call, const std::string& cause, std::string fix = "")
      : std::runtime_error(cause),
        code(error < 0 ? -error : error),
        operation(std::move(call)),
        remedy(std::move(fix)) {}

  int code;
  std::string operation;
  std::string remedy;
};

inline const std::string& toText(const std::string& part) { return part; }
inline std::string toText(const char* part) { return part; }
template <class Number, class = std::enable_if_t<std::is_arithmetic_v<Number>>>
std::string toText(Number part) {
  return std::to_string(part);
}

// Joins strings and numbers into a message.
template <class... Parts>
std::string text(const Parts&... parts) {
  std::string joined;
  ((joined += toText(parts)), ...);
  return joined;
}

}  // namespace dpdk
