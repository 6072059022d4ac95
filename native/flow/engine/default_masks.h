#pragma once

#include <rte_flow.h>

#ifdef __cplusplus
extern "C"
#endif
    const void*
    node_dpdk_default_mask(enum rte_flow_item_type type);
