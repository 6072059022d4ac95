#include "harness.h"

#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "eal/lcore_thread.h"
#include "eal/runtime.h"
#include "support/failure.h"

// The EAL's arguments are left to DPDK on purpose.
extern "C" const char* __lsan_default_suppressions() { return "leak:initEal"; }

namespace fuzz {

void fail(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "%s:%d: this does not hold: %s\n", file, line, condition);
  std::abort();
}

void startEal() {
  dpdk::startRuntime({"fuzz", "--no-huge", "-m", "256", "--no-pci", "--no-shconf", "--no-telemetry",
                      "--lcores", dpdk::text("0@", dpdk::allowedCpus().at(0))});
}

std::vector<Bytes> partsOf(const uint8_t* data, size_t size, size_t most) {
  constexpr char kMark[] = {'N', 'E', 'X', 'T'};
  std::vector<Bytes> parts;
  for (const uint8_t* end = data + size; parts.size() < most;) {
    auto* mark = static_cast<const uint8_t*>(memmem(data, end - data, kMark, sizeof kMark));
    parts.emplace_back(data, mark ? mark : end);
    if (!mark) break;
    data = mark + sizeof kMark;
  }
  return parts;
}

uint16_t checksum(const uint8_t* bytes, size_t size, uint32_t sum) {
  for (size_t i = 0; i < size; i++) sum += i % 2 ? bytes[i] : bytes[i] << 8;
  while (sum >> 16) sum = (sum & 0xffff) + (sum >> 16);
  return ~sum;
}

}  // namespace fuzz
