// Preloaded into testpmd, in place of a driver: prints each rule that testpmd has parsed, in the
// packed format, as hexadecimal.
#include <errno.h>
#include <rte_flow.h>
#include <stdio.h>
#include <string.h>

static uint8_t packed[1 << 16];
static uint32_t length;

static void put(const void* data, size_t size) {
  if (data) memcpy(packed + length, data, size);
  length += size;
}

static void putHeader(uint32_t at, uint8_t type, uint8_t parts, uint16_t size) {
  memcpy(packed + at, (uint8_t[]){type, parts, size & 255, size >> 8}, 4);
}

static void putItem(const struct rte_flow_item* item) {
  const void* parts[] = {item->spec, item->mask, item->last};
  const struct rte_flow_item_raw* first = item->spec ? item->spec : item->mask;
  const int isRaw = item->type == RTE_FLOW_ITEM_TYPE_RAW;
  static const uint8_t zeros[256];
  const struct rte_flow_item sample = {.type = item->type, .spec = zeros};
  const int size = rte_flow_conv(RTE_FLOW_CONV_OP_ITEM, NULL, 0, &sample, NULL) - sizeof sample;
  const int extra = isRaw && first ? first->length : 0;
  const uint32_t at = length;
  uint8_t present = 0;
  put(NULL, 4);
  for (int i = 0; i < 3; i++) {
    if (!parts[i]) continue;
    present |= 1 << i;
    put(parts[i], size);
    if (isRaw) put(((const struct rte_flow_item_raw*)parts[i])->pattern, extra);
  }
  putHeader(at, item->type, present, size + extra);
}

static void putConf(const struct rte_flow_action* action) {
  if (action->type == RTE_FLOW_ACTION_TYPE_RSS) {
    const struct rte_flow_action_rss* rss = action->conf;
    put(rss, sizeof *rss);
    put(rss->queue, 2 * rss->queue_num);
    put(rss->key, rss->key_len);
  } else if (action->type == RTE_FLOW_ACTION_TYPE_RAW_ENCAP) {
    const struct rte_flow_action_raw_encap* encap = action->conf;
    put(encap, sizeof *encap);
    put(encap->data, encap->size);
  } else if (action->type == RTE_FLOW_ACTION_TYPE_RAW_DECAP) {
    const struct rte_flow_action_raw_decap* decap = action->conf;
    put(decap, sizeof *decap);
    put(decap->data, decap->size);
  } else if (action->type == RTE_FLOW_ACTION_TYPE_VXLAN_ENCAP) {
    const struct rte_flow_action_vxlan_encap* encap = action->conf;
    put(encap, sizeof *encap);
    for (const struct rte_flow_item* item = encap->definition; item->type; item++) {
      if (item->type == RTE_FLOW_ITEM_TYPE_VOID) continue;
      putItem(&(struct rte_flow_item){.type = item->type, .spec = item->spec});
    }
  } else if (action->conf) {
    put(action->conf,
        rte_flow_conv(RTE_FLOW_CONV_OP_ACTION, NULL, 0, action, NULL) - sizeof *action);
  }
}

struct rte_flow* rte_flow_create(uint16_t port, const struct rte_flow_attr* attr,
                                 const struct rte_flow_item* pattern,
                                 const struct rte_flow_action* actions,
                                 struct rte_flow_error* error) {
  memset(packed, 0, sizeof packed);
  length = 4;
  put(&attr->group, 4);
  put(&attr->priority, 4);
  put((uint8_t[]){attr->ingress | attr->egress << 1 | attr->transfer << 2, 0, 0}, 3);
  for (; pattern->type; pattern++, packed[13]++) putItem(pattern);
  for (; actions->type; actions++, packed[14]++) {
    const uint32_t at = length;
    put(NULL, 4);
    putConf(actions);
    putHeader(at, actions->type, 0, length - at - 4);
  }
  memcpy(packed, &length, 4);
  printf("\nparsed ");
  for (uint32_t i = 0; i < length; i++) printf("%02x", packed[i]);
  printf("\n");
  fflush(stdout);
  rte_flow_error_set(error, ENOTSUP, RTE_FLOW_ERROR_TYPE_UNSPECIFIED, NULL, "recorded");
  return NULL;
}
