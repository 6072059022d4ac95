// Flow rules: ingress, in group 0, on plain headers.
#include "rules.h"

#include <rte_cycles.h>
#include <stdlib.h>

static const struct {
  enum rte_flow_item_type type;
  unsigned size;
  const void* usual_mask;
} kItems[] = {
    {RTE_FLOW_ITEM_TYPE_ETH, 14, &rte_flow_item_eth_mask},
    {RTE_FLOW_ITEM_TYPE_VLAN, 4, &rte_flow_item_vlan_mask},
    {RTE_FLOW_ITEM_TYPE_IPV4, 20, &rte_flow_item_ipv4_mask},
    {RTE_FLOW_ITEM_TYPE_IPV6, 40, &rte_flow_item_ipv6_mask},
    {RTE_FLOW_ITEM_TYPE_UDP, 8, &rte_flow_item_udp_mask},
    {RTE_FLOW_ITEM_TYPE_TCP, 20, &rte_flow_item_tcp_mask},
};

uintptr_t new_handle(void) {
  static uintptr_t last = 1 << 20;
  return last += 16;
}

static double now(const struct nic* nic) {
  return (double)rte_get_tsc_cycles() / rte_get_tsc_hz() + nic->flows->clock_ahead;
}

void pass_time(struct nic* nic, unsigned seconds) { nic->flows->clock_ahead += seconds; }
bool is_isolated(const struct nic* nic) { return nic->flows->isolated; }

int read_attr(const struct rte_flow_attr* attr, struct rte_flow_error* error) {
  if (!attr->ingress || attr->egress || attr->transfer)
    return REFUSE(ENOTSUP, ATTR, attr, "only ingress rules");
  return attr->group ? REFUSE(ENOTSUP, ATTR_GROUP, attr, "only group 0") : 0;
}

int read_pattern(const struct rte_flow_item* item, bool is_template, struct pattern* pattern,
                 struct rte_flow_error* error) {
  *pattern = (struct pattern){0};
  for (; item->type != RTE_FLOW_ITEM_TYPE_END; item++) {
    size_t kind = 0;
    while (kind < RTE_DIM(kItems) && kItems[kind].type != item->type) kind++;
    if (kind == RTE_DIM(kItems) || pattern->count == kMostItems)
      return REFUSE(ENOTSUP, ITEM, item, "no such item");
    if (item->last) return REFUSE(ENOTSUP, ITEM_LAST, item, "no ranges");
    typeof(pattern->items[0])* own = &pattern->items[pattern->count++];
    own->type = item->type;
    if (item->spec) memcpy(own->value, item->spec, kItems[kind].size);
    if (is_template ? item->mask : item->spec)
      memcpy(own->mask, item->mask ?: kItems[kind].usual_mask, kItems[kind].size);
  }
  return 0;
}

int read_action(const struct nic* nic, const struct rte_flow_action* action, struct effects* does,
                struct rte_flow_error* error) {
  struct fate* fate = &does->fate;
  const void* conf = action->conf;
  if (action->type == RTE_FLOW_ACTION_TYPE_DROP) {
    fate->drop = true;
  } else if (action->type == RTE_FLOW_ACTION_TYPE_FLAG) {
    fate->flag = true;
  } else if (action->type == RTE_FLOW_ACTION_TYPE_COUNT) {
    does->counts = true;
  } else if (action->type == RTE_FLOW_ACTION_TYPE_QUEUE && conf) {
    fate->has_queue = true;
    fate->queue = ((const struct rte_flow_action_queue*)conf)->index;
    if (fate->queue >= nic->dev->data->nb_rx_queues)
      return REFUSE(EINVAL, ACTION_CONF, conf, "no such queue");
  } else if (action->type == RTE_FLOW_ACTION_TYPE_MARK && conf) {
    fate->has_mark = true;
    fate->mark = ((const struct rte_flow_action_mark*)conf)->id;
  } else if (action->type == RTE_FLOW_ACTION_TYPE_SET_META && conf) {
    const struct rte_flow_action_set_meta* meta = conf;
    fate->has_meta = true;
    fate->meta = meta->data & meta->mask;
  } else if (action->type == RTE_FLOW_ACTION_TYPE_AGE && conf) {
    does->ages = true;
    does->timeout = ((const struct rte_flow_action_age*)conf)->timeout;
    does->context = ((const struct rte_flow_action_age*)conf)->context;
  } else {
    return REFUSE(ENOTSUP, ACTION, action, "no such action");
  }
  return 0;
}

static bool is_kept(const struct nic* nic, const struct rule* rule) {
  return !rule->table &&
         (nic->is.keep == kKeepAll || (nic->is.keep == kKeepUnmarked && !rule->does.fate.has_mark));
}

static int read_rule(const struct nic* nic, const struct rte_flow_attr* attr,
                     const struct rte_flow_item* items, const struct rte_flow_action* action,
                     struct rule* rule, struct rte_flow_error* error) {
  *rule = (struct rule){.priority = attr->priority, .in_force = true};
  int result = read_attr(attr, error) ?: read_pattern(items, false, &rule->pattern, error);
  for (; result == 0 && action->type != RTE_FLOW_ACTION_TYPE_END; action++)
    result = read_action(nic, action, &rule->does, error);
  if (result == 0 && !nic->started && !is_kept(nic, rule))
    return REFUSE(ENODEV, STATE, NULL, "the port is stopped");
  return result;
}

struct rule* add_rule(struct nic* nic, const struct rule* given) {
  struct rule *rule = malloc(sizeof *rule), **place = &nic->flows->rules;
  *rule = *given;
  while (*place && (*place)->priority <= rule->priority) place = &(*place)->next;
  rule->next = *place;
  rule->handle = new_handle();
  rule->last_hit = now(nic);
  rule->counter = rule->counter ?: &rule->own;
  return *place = rule;
}

struct rule* find_rule(struct nic* nic, const void* handle) {
  for (struct rule* rule = nic->flows->rules; rule; rule = rule->next) {
    if (rule->handle == (uintptr_t)handle) return rule;
  }
  violation(nic, "the handle of a rule that is gone");
  return NULL;
}

void remove_rule(struct nic* nic, struct rule* rule) {
  struct rule** place = &nic->flows->rules;
  while (*place != rule) place = &(*place)->next;
  *place = rule->next;
  free(rule);
}

unsigned count_rules(const struct nic* nic) {
  unsigned count = 0;
  for (const struct rule* rule = nic->flows->rules; rule; rule = rule->next) count++;
  return count;
}

void open_flows(struct nic* nic) {
  nic->flows = calloc(1, sizeof *nic->flows);
  open_tables(nic);
}

void stop_flows(struct nic* nic) {
  for (struct rule *rule = nic->flows->rules, *next; rule; rule = next) {
    next = rule->next;
    if (!is_kept(nic, rule)) remove_rule(nic, rule);
  }
  nic->flows->queued = nic->flows->pushed = 0;
}

void close_flows(struct nic* nic) {
  while (nic->flows->rules) remove_rule(nic, nic->flows->rules);
  close_tables(nic);
  free(nic->flows);
}

// -1 where the frame lacks the header.
static int place_of(enum rte_flow_item_type type, struct headers at) {
  switch (type) {
    case RTE_FLOW_ITEM_TYPE_ETH:
      return 0;
    case RTE_FLOW_ITEM_TYPE_VLAN:
      return at.vlan ? (int)at.vlan : -1;
    case RTE_FLOW_ITEM_TYPE_IPV4:
    case RTE_FLOW_ITEM_TYPE_IPV6:
      return at.l3 && at.ipv6 == (type == RTE_FLOW_ITEM_TYPE_IPV6) ? (int)at.l3 : -1;
    default:
      return at.l4 && (at.protocol == IPPROTO_TCP) == (type == RTE_FLOW_ITEM_TYPE_TCP) ? (int)at.l4
                                                                                       : -1;
  }
}

static bool matches(const struct nic* nic, const struct pattern* pattern, const uint8_t* frame,
                    struct headers at) {
  int place = 0;
  for (unsigned i = 0; i < pattern->count; i++) {
    const typeof(pattern->items[0])* item = &pattern->items[i];
    if ((place = place_of(item->type, at)) < 0) return false;
    for (unsigned byte = 0; byte < kLongestItem; byte++) {
      if (item->mask[byte] && (frame[place + byte] ^ item->value[byte]) & item->mask[byte])
        return false;
    }
  }
  // A rule then belongs to the one type of packet whose last header is the pattern's last.
  return !nic->is.by_type || (unsigned)place >= RTE_MAX(at.l3, at.l4);
}

bool apply_rules(struct nic* nic, const uint8_t* frame, unsigned size, struct fate* fate) {
  const struct headers at = find_headers(frame, size);
  for (struct rule* rule = nic->flows->rules; rule; rule = rule->next) {
    if (!rule->in_force || !matches(nic, &rule->pattern, frame, at)) continue;
    rule->counter->hits++;
    rule->counter->bytes += size;
    rule->last_hit = now(nic);
    rule->reported = false;
    *fate = rule->does.fate;
    return true;
  }
  return false;
}

static int validate(struct rte_eth_dev* dev, const struct rte_flow_attr* attr,
                    const struct rte_flow_item items[], const struct rte_flow_action actions[],
                    struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  struct rule rule;
  return read_rule(nic, attr, items, actions, &rule, error);
}

static struct rte_flow* create(struct rte_eth_dev* dev, const struct rte_flow_attr* attr,
                               const struct rte_flow_item items[],
                               const struct rte_flow_action actions[],
                               struct rte_flow_error* error) {
  FLOW_CONTROL(NULL);
  struct rule rule;
  if (read_rule(nic, attr, items, actions, &rule, error) != 0) return NULL;
  return (struct rte_flow*)add_rule(nic, &rule)->handle;
}

static int destroy(struct rte_eth_dev* dev, struct rte_flow* handle, struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  struct rule* rule = find_rule(nic, handle);
  if (!rule) return REFUSE(ENOENT, HANDLE, handle, "no such rule");
  if (rule->table) violation(nic, "rte_flow_destroy on the rule of a table");
  remove_rule(nic, rule);
  return 0;
}

static int flush(struct rte_eth_dev* dev, struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  while (nic->flows->rules) remove_rule(nic, nic->flows->rules);
  nic->flows->queued = nic->flows->pushed = 0;
  return 0;
}

static int query(struct rte_eth_dev* dev, struct rte_flow* handle,
                 const struct rte_flow_action* action, void* data, struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  struct rule* rule = find_rule(nic, handle);
  if (!rule) return REFUSE(ENOENT, HANDLE, handle, "no such rule");
  if (action->type == RTE_FLOW_ACTION_TYPE_AGE && rule->does.ages) {
    const double idle = now(nic) - rule->last_hit;
    *(struct rte_flow_query_age*)data =
        (struct rte_flow_query_age){.aged = idle >= rule->does.timeout,
                                    .sec_since_last_hit_valid = 1,
                                    .sec_since_last_hit = idle};
    return 0;
  }
  if (action->type != RTE_FLOW_ACTION_TYPE_COUNT || !rule->does.counts)
    return REFUSE(ENOTSUP, ACTION, action, "nothing to query");
  struct rte_flow_query_count* count = data;
  count->hits_set = count->bytes_set = 1;
  count->hits = rule->counter->hits;
  count->bytes = rule->counter->bytes;
  if (count->reset) *rule->counter = (struct counter){0};
  return 0;
}

static int isolate(struct rte_eth_dev* dev, int on, struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  if (nic->started && !nic->is.live_isolate)
    return REFUSE(EBUSY, UNSPECIFIED, NULL, "not on a started port");
  nic->flows->isolated = on;
  return 0;
}

// As in mlx5, a plain rule is listed for as long as it is aged. A table's is listed once, and
// without a context of its own goes by an index that the application has never seen.
static int list_aged(struct rte_eth_dev* dev, void** contexts, uint32_t room,
                     struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  uint32_t count = 0;
  uintptr_t index = 0;
  for (struct rule* rule = nic->flows->rules; rule && (room == 0 || count < room);
       rule = rule->next) {
    index++;
    if (!rule->does.ages || rule->reported || now(nic) - rule->last_hit < rule->does.timeout)
      continue;
    if (room > 0) {
      contexts[count] = rule->does.context ?: (void*)(rule->table ? index : rule->handle);
      rule->reported = rule->table;
    }
    count++;
  }
  return count;
}

#if HAS_FLOW_24
// The sum of the addresses and ports, which a test can work out for itself.
static int hash_for_encap(struct rte_eth_dev* dev, const struct rte_flow_item items[],
                          enum rte_flow_encap_hash_field field, uint8_t* hash,
                          struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  struct pattern pattern;
  if (read_pattern(items, false, &pattern, error) != 0) return -rte_errno;
  uint16_t sum = 0;
  for (unsigned i = 0; i < pattern.count; i++) {
    const enum rte_flow_item_type type = pattern.items[i].type;
    const uint8_t* value = pattern.items[i].value;
    if (type == RTE_FLOW_ITEM_TYPE_IPV4 || type == RTE_FLOW_ITEM_TYPE_IPV6)
      sum = pseudo_sum(value, type == RTE_FLOW_ITEM_TYPE_IPV6, 0, sum);
    if (type == RTE_FLOW_ITEM_TYPE_UDP || type == RTE_FLOW_ITEM_TYPE_TCP)
      sum = ones_sum(value, 4, sum);
  }
  if (field == RTE_FLOW_ENCAP_HASH_FIELD_SRC_PORT) write16(hash, sum);
  if (field == RTE_FLOW_ENCAP_HASH_FIELD_NVGRE_FLOW_ID) hash[0] = sum;
  return 0;
}
#endif

struct rte_flow_ops strict_flow_ops = {
    .validate = validate,
    .create = create,
    .destroy = destroy,
    .flush = flush,
    .query = query,
    .isolate = isolate,
    .get_aged_flows = list_aged,
#if HAS_FLOW_24
    .flow_calc_encap_hash = hash_for_encap,
#endif
};

RTE_INIT(complete_flow_ops) { add_table_ops(&strict_flow_ops); }
