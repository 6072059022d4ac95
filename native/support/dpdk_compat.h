// Everything that differs between the supported DPDK releases.
#pragma once

// 22.11 declares these functions without C linkage, so their callers include this header first.
extern "C" {
#include <generic/rte_vect.h>
}

#include <rte_eal.h>
#include <rte_fib6.h>
#include <rte_flow.h>
#include <rte_telemetry.h>
#include <rte_version.h>

#include <array>
#include <cstdint>
#include <tuple>

namespace dpdk::compat {

#if RTE_VERSION >= RTE_VERSION_NUM(24, 11, 0, 0)
inline rte_ipv6_addr* ipv6(uint8_t* bytes) { return reinterpret_cast<rte_ipv6_addr*>(bytes); }
inline rte_ipv6_addr* ipv6Array(uint8_t* bytes) { return ipv6(bytes); }
#else
inline uint8_t* ipv6(uint8_t* bytes) { return bytes; }
inline auto ipv6Array(uint8_t* bytes) { return reinterpret_cast<uint8_t(*)[16]>(bytes); }
#endif

#if RTE_VERSION >= RTE_VERSION_NUM(24, 3, 0, 0)
inline void setResizable(rte_flow_template_table_attr& attr, bool resizable) {
  attr.specialize = resizable ? RTE_FLOW_TABLE_SPECIALIZE_RESIZABLE : 0;
}
inline int resizeTable(uint16_t port, rte_flow_template_table* table, uint32_t rules,
                       rte_flow_error* error) {
  return rte_flow_template_table_resize(port, table, rules, error);
}
inline int updateResized(uint16_t port, uint32_t queue, const rte_flow_op_attr* attr,
                         rte_flow* flow, rte_flow_error* error) {
  return rte_flow_async_update_resized(port, queue, attr, flow, nullptr, error);
}
inline int completeResize(uint16_t port, rte_flow_template_table* table, rte_flow_error* error) {
  return rte_flow_template_table_resize_complete(port, table, error);
}
inline int calcEncapHash(uint16_t port, const rte_flow_item* pattern, bool flowId, uint8_t* hash,
                         rte_flow_error* error) {
  return rte_flow_calc_encap_hash(
      port, pattern,
      flowId ? RTE_FLOW_ENCAP_HASH_FIELD_NVGRE_FLOW_ID : RTE_FLOW_ENCAP_HASH_FIELD_SRC_PORT,
      flowId ? 1 : 2, hash, error);
}
#else
inline int needsLaterDpdk(rte_flow_error* error) {
  return rte_flow_error_set(error, ENOTSUP, RTE_FLOW_ERROR_TYPE_UNSPECIFIED, nullptr,
                            "this needs DPDK 24.03 or later");
}
inline void setResizable(rte_flow_template_table_attr&, bool) {}
inline int resizeTable(uint16_t, rte_flow_template_table*, uint32_t, rte_flow_error* error) {
  return needsLaterDpdk(error);
}
inline int updateResized(uint16_t, uint32_t, const rte_flow_op_attr*, rte_flow*,
                         rte_flow_error* error) {
  return needsLaterDpdk(error);
}
inline int completeResize(uint16_t, rte_flow_template_table*, rte_flow_error* error) {
  return needsLaterDpdk(error);
}
inline int calcEncapHash(uint16_t, const rte_flow_item*, bool, uint8_t*, rte_flow_error* error) {
  return needsLaterDpdk(error);
}
#endif

#if RTE_VERSION >= RTE_VERSION_NUM(23, 3, 0, 0)
constexpr auto addTelemetryNumber = rte_tel_data_add_dict_uint;
#else
constexpr auto addTelemetryNumber = rte_tel_data_add_dict_u64;
#endif

// 25.11 took these out of the basic counters.
template <class Stats>
void setQueueStats([[maybe_unused]] Stats& stats, [[maybe_unused]] size_t queue,
                   [[maybe_unused]] std::array<uint64_t, 4> counts) {
#if RTE_VERSION < RTE_VERSION_NUM(25, 11, 0, 0)
  if (queue >= std::size(stats.q_ipackets)) return;
  std::tie(stats.q_ipackets[queue], stats.q_ibytes[queue], stats.q_opackets[queue],
           stats.q_obytes[queue]) = std::tuple_cat(counts);
#endif
}

// On start net_tap copies up to two descriptors a queue into a message of fixed size, unchecked.
// The message holds only 8 before 24.11.
constexpr uint16_t kTapMaxQueues = RTE_MP_MAX_FD_NUM / 2;

}  // namespace dpdk::compat
