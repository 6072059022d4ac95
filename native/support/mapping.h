#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

namespace dpdk {

// Zeroed memory straight from the system, on transparent hugepages. Until a page is touched it
// costs address space only.
class Mapping {
 public:
  static constexpr size_t kPage = 2 << 20;

  // Throws ENOMEM.
  Mapping(size_t bytes, const std::string& purpose);
  ~Mapping();
  Mapping(const Mapping&) = delete;

  uint8_t* data() const { return data_; }
  size_t size() const { return size_; }
  // Leaves it mapped until the process ends.
  void abandon() { start_ = nullptr; }

 private:
  const size_t size_;
  void* start_;
  uint8_t* data_;
};

}  // namespace dpdk
