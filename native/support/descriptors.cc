#include "support/descriptors.h"

#include <filesystem>

namespace dpdk {

std::map<int, std::string> openDescriptors() {
  namespace fs = std::filesystem;
  std::map<int, std::string> all;
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator("/proc/self/fd", ignored)) {
    all[std::stoi(entry.path().filename())] = fs::read_symlink(entry, ignored);
  }
  return all;
}

}  // namespace dpdk
