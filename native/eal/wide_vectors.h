// DPDK has one limit on the width of vectors, by default 256 bits, for its drivers and libraries
// alike. Drivers keep that default, as they do under testpmd, and tables get AVX-512.
#pragma once

// clang-format off
#include "support/dpdk_compat.h"
// clang-format on

#include <rte_vect.h>

#include <mutex>

#include "support/forever.h"

namespace dpdk {

// Lifts the limit, unless --force-max-simd-bitwidth has fixed it. Keep the scope to the one call in
// which a library picks its code: a driver that looked meanwhile would pick AVX-512 too.
class WideVectors {
 public:
  WideVectors() : lock_(forever<Limit>().mutex), usual_(rte_vect_get_max_simd_bitwidth()) {
    // DPDK logs each refusal, so it is asked only until the first.
    bool& forced = forever<Limit>().forced;
    forced = forced || rte_vect_set_max_simd_bitwidth(RTE_VECT_SIMD_512) < 0;
  }
  ~WideVectors() {
    if (!forever<Limit>().forced) rte_vect_set_max_simd_bitwidth(usual_);
  }

 private:
  struct Limit {
    std::mutex mutex;
    bool forced = false;
  };

  const std::lock_guard<std::mutex> lock_;
  const uint16_t usual_;
};

}  // namespace dpdk
