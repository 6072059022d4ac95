// What rules.c and tables.c share. A handle is a number that is never used twice, so that the
// driver can tell one that it has forgotten.
#pragma once

#include "strict.h"

enum { kMostItems = 6, kMostActions = 8, kLongestItem = 40 };

struct pattern {
  unsigned count;
  struct {
    enum rte_flow_item_type type;
    uint8_t value[kLongestItem], mask[kLongestItem];
  } items[kMostItems];
};

struct effects {
  struct fate fate;
  bool counts, ages;
  uint32_t timeout;
  void* context;
};

struct counter {
  uint64_t hits, bytes;
};

struct rule {
  struct rule* next;
  uintptr_t handle;
  struct table* table;
  uint32_t priority;
  struct pattern pattern;
  struct effects does;
  struct counter own, *counter;
  double last_hit;
  bool in_force, reported, moved;
};

struct flows {
  struct rule* rules;
  struct table* tables;
  struct template* templates;
  bool isolated;
  double clock_ahead;
  struct rte_flow_port_attr resources;
  // The first `pushed` have been carried out, and wait to be pulled.
  struct operation {
    enum { kCreate, kDestroy, kMove } kind;
    uintptr_t rule;
    struct rte_flow_op_result result;
  } * queue;
  uint32_t queue_size, queued, pushed;
};

#define REFUSE(code, type, cause, message) \
  rte_flow_error_set(error, code, RTE_FLOW_ERROR_TYPE_##type, cause, message)

// As CONTROL. `failed` is what the call returns then.
#define FLOW_CONTROL(failed)                       \
  LOCKED;                                          \
  struct nic* nic = dev->data->dev_private;        \
  for (int refusal = admit(nic, "flow"); refusal;) \
  return REFUSE(-refusal, UNSPECIFIED, NULL, "the device does not answer"), failed

uintptr_t new_handle(void);
int read_attr(const struct rte_flow_attr* attr, struct rte_flow_error* error);
int read_pattern(const struct rte_flow_item* items, bool is_template, struct pattern* pattern,
                 struct rte_flow_error* error);
int read_action(const struct nic* nic, const struct rte_flow_action* action, struct effects* does,
                struct rte_flow_error* error);
struct rule* add_rule(struct nic* nic, const struct rule* rule);
struct rule* find_rule(struct nic* nic, const void* handle);
void remove_rule(struct nic* nic, struct rule* rule);

// tables.c fills in its own part of the operations.
void add_table_ops(struct rte_flow_ops* ops);
void open_tables(struct nic* nic);
void close_tables(struct nic* nic);
