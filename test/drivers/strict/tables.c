// Template tables, and the one queue through which their rules come and go.
#include <stdlib.h>

#include "rules.h"

struct template {
  struct template* next;
  uintptr_t handle;
  unsigned users;
  struct pattern pattern;
  unsigned actions;
  enum rte_flow_action_type types[kMostActions];
  bool fixed[kMostActions], shares_counter;
  struct effects does;  // of the fixed actions
};

struct table {
  struct table* next;
  uintptr_t handle;
  struct rte_flow_template_table_attr attr;
  unsigned pattern_count, actions_count;
  struct template *patterns[256], *actions[256];
  struct counter shared;
  bool resizing;
};

#define FIND(list, wanted)                                                        \
  ({                                                                              \
    typeof(list) found = list;                                                    \
    while (found && found->handle != (uintptr_t)(wanted)) found = found->next;    \
    if (!found) violation(nic, "the handle of a table or template that is gone"); \
    found;                                                                        \
  })

#define UNLINK(list, entry)                                            \
  for (typeof(list)* place = &list; *place; place = &(*place)->next) { \
    if (*place != entry) continue;                                     \
    *place = entry->next;                                              \
    free(entry);                                                       \
    break;                                                             \
  }

unsigned count_tables(const struct nic* nic) {
  unsigned count = 0;
  for (const struct table* table = nic->flows->tables; table; table = table->next) count++;
  return count;
}

void close_tables(struct nic* nic) {
  for (struct table* table; (table = nic->flows->tables);) UNLINK(nic->flows->tables, table);
  for (struct template* each; (each = nic->flows->templates);) UNLINK(nic->flows->templates, each);
  free(nic->flows->queue);
}

static int get_info(struct rte_eth_dev* dev, struct rte_flow_port_info* port,
                    struct rte_flow_queue_info* queue, struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  *port = (struct rte_flow_port_info){
      .max_nb_queues = 1, .max_nb_counters = 1 << 16, .max_nb_aging_objects = 1 << 16};
  queue->max_size = 4096;
  return 0;
}

// As in mlx5, a second call must ask for the same as the first.
static int configure(struct rte_eth_dev* dev, const struct rte_flow_port_attr* port, uint16_t count,
                     const struct rte_flow_queue_attr* queues[], struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  struct flows* flows = nic->flows;
  if (count != 1 || queues[0]->size > 4096 || port->nb_counters > 1 << 16)
    return REFUSE(EINVAL, UNSPECIFIED, NULL, "more than the device has");
  if (flows->queue &&
      (flows->queue_size != queues[0]->size || flows->resources.nb_counters != port->nb_counters))
    return REFUSE(ENOTSUP, UNSPECIFIED, NULL, "the configuration cannot change");
  flows->resources = *port;
  flows->queue_size = queues[0]->size;
  flows->queue = flows->queue ?: calloc(flows->queue_size, sizeof *flows->queue);
  return 0;
}

static void* keep_template(struct nic* nic, struct template* given, struct rte_flow_error* error) {
  if (!nic->flows->queue) {
    violation(nic, "a template before rte_flow_configure");
    return REFUSE(EINVAL, STATE, NULL, "not configured"), NULL;
  }
  given->next = nic->flows->templates;
  given->handle = new_handle();
  nic->flows->templates = memcpy(malloc(sizeof *given), given, sizeof *given);
  return (void*)given->handle;
}

static struct rte_flow_pattern_template* create_pattern(
    struct rte_eth_dev* dev, const struct rte_flow_pattern_template_attr* attr,
    const struct rte_flow_item items[], struct rte_flow_error* error) {
  FLOW_CONTROL(NULL);
  struct template made = {0};
  if (!attr->ingress) return REFUSE(ENOTSUP, ATTR, attr, "only ingress rules"), NULL;
  return read_pattern(items, true, &made.pattern, error) ? NULL : keep_template(nic, &made, error);
}

static struct rte_flow_actions_template* create_actions(
    struct rte_eth_dev* dev, const struct rte_flow_actions_template_attr* attr __rte_unused,
    const struct rte_flow_action actions[], const struct rte_flow_action masks[],
    struct rte_flow_error* error) {
  FLOW_CONTROL(NULL);
  struct template made = {0};
  for (unsigned i = 0; actions[i].type != RTE_FLOW_ACTION_TYPE_END; made.actions = ++i) {
    if (i == kMostActions || masks[i].type != actions[i].type)
      return REFUSE(EINVAL, ACTION, &actions[i], "the masks do not fit"), NULL;
    made.types[i] = actions[i].type;
    // As in mlx5, each rule gives its own age, and a masked id makes one counter for the table.
    made.fixed[i] = masks[i].conf && actions[i].type != RTE_FLOW_ACTION_TYPE_AGE;
    if (made.fixed[i] && actions[i].type == RTE_FLOW_ACTION_TYPE_COUNT)
      made.shares_counter = ((const struct rte_flow_action_count*)masks[i].conf)->id;
    struct effects unused = {0};
    if (read_action(nic, &actions[i], made.fixed[i] ? &made.does : &unused, error)) return NULL;
  }
  return keep_template(nic, &made, error);
}

static int destroy_template(struct rte_eth_dev* dev, void* handle, struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  struct template* template = FIND(nic->flows->templates, handle);
  if (template && template->users) violation(nic, "a template was destroyed before its table");
  if (!template || template->users) return REFUSE(EBUSY, HANDLE, handle, "not this template");
  UNLINK(nic->flows->templates, template);
  return 0;
}
static int destroy_pattern(struct rte_eth_dev* dev, struct rte_flow_pattern_template* handle,
                           struct rte_flow_error* error) {
  return destroy_template(dev, handle, error);
}
static int destroy_actions(struct rte_eth_dev* dev, struct rte_flow_actions_template* handle,
                           struct rte_flow_error* error) {
  return destroy_template(dev, handle, error);
}

static void use_templates(struct table* table, int change) {
  for (unsigned i = 0; i < table->pattern_count; i++) table->patterns[i]->users += change;
  for (unsigned i = 0; i < table->actions_count; i++) table->actions[i]->users += change;
}

static struct rte_flow_template_table* create_table(struct rte_eth_dev* dev,
                                                    const struct rte_flow_template_table_attr* attr,
                                                    struct rte_flow_pattern_template* patterns[],
                                                    uint8_t pattern_count,
                                                    struct rte_flow_actions_template* actions[],
                                                    uint8_t actions_count,
                                                    struct rte_flow_error* error) {
  FLOW_CONTROL(NULL);
  if (read_attr(&attr->flow_attr, error) != 0) return NULL;
  struct table made = {nic->flows->tables, new_handle(), *attr, .pattern_count = pattern_count,
                       .actions_count = actions_count};
  bool known = true;
  for (unsigned i = 0; i < pattern_count; i++)
    known &= !!(made.patterns[i] = FIND(nic->flows->templates, patterns[i]));
  for (unsigned i = 0; i < actions_count; i++)
    known &= !!(made.actions[i] = FIND(nic->flows->templates, actions[i]));
  if (!known) return REFUSE(ENOENT, HANDLE, NULL, "no such template"), NULL;
  use_templates(&made, 1);
  nic->flows->tables = memcpy(malloc(sizeof made), &made, sizeof made);
  return (struct rte_flow_template_table*)made.handle;
}

struct usage {
  unsigned rules, unmoved, counters;
};

static struct usage usage_of(const struct nic* nic, const struct table* table) {
  struct usage usage = {0};
  for (const struct rule* rule = nic->flows->rules; rule; rule = rule->next) {
    usage.rules += rule->table == table;
    usage.unmoved += rule->table == table && !rule->moved;
    usage.counters += rule->table && (rule->does.counts || rule->does.ages);
  }
  return usage;
}

static int destroy_table(struct rte_eth_dev* dev, struct rte_flow_template_table* handle,
                         struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  struct table* table = FIND(nic->flows->tables, handle);
  const bool in_use = table && usage_of(nic, table).rules > 0;
  if (in_use) violation(nic, "a table was destroyed before its rules");
  if (!table || in_use) return REFUSE(EBUSY, HANDLE, handle, "not this table");
  use_templates(table, -1);
  UNLINK(nic->flows->tables, table);
  return 0;
}

static int push(struct rte_eth_dev* dev, uint32_t queue __rte_unused,
                struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  if (admit(nic, "push") != 0) return REFUSE(EIO, UNSPECIFIED, NULL, "the queue is broken");
  for (struct flows* flows = nic->flows; flows->pushed < flows->queued; flows->pushed++) {
    struct operation* operation = &flows->queue[flows->pushed];
    struct rule* rule = find_rule(nic, (void*)operation->rule);
    const bool fails = !rule || admit(nic, "operation") != 0;
    operation->result.status = fails ? RTE_FLOW_OP_ERROR : RTE_FLOW_OP_SUCCESS;
    if (rule && operation->kind == (fails ? kCreate : kDestroy))
      remove_rule(nic, rule);
    else if (!fails)
      rule->in_force = rule->moved = true;
  }
  return 0;
}

// A few at a time, as a device finishes them.
static int pull(struct rte_eth_dev* dev, uint32_t queue __rte_unused,
                struct rte_flow_op_result results[], uint16_t room, struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  struct flows* flows = nic->flows;
  const uint32_t count = RTE_MIN(flows->pushed, room < 5 ? room : 5u);
  for (uint32_t i = 0; i < count; i++) results[i] = flows->queue[i].result;
  flows->pushed -= count;
  flows->queued -= count;
  memmove(flows->queue, flows->queue + count, flows->queued * sizeof *flows->queue);
  return count;
}

static int require_room(struct nic* nic, uint32_t queue, struct rte_flow_error* error) {
  if (queue == 0 && nic->flows->queued < nic->flows->queue_size) return 0;
  violation(nic, "an operation on a queue that is full or missing");
  return REFUSE(EAGAIN, UNSPECIFIED, NULL, "the queue is full");
}

static int enqueue(struct nic* nic, int kind, const struct rte_flow_op_attr* attr, uintptr_t rule,
                   void* user_data, struct rte_flow_error* error) {
  nic->flows->queue[nic->flows->queued++] =
      (struct operation){kind, rule, {.user_data = user_data}};
  return attr->postpone ? 0 : push(nic->dev, 0, error);
}

static struct rte_flow* create_later(struct rte_eth_dev* dev, uint32_t queue,
                                     const struct rte_flow_op_attr* attr,
                                     struct rte_flow_template_table* handle,
                                     const struct rte_flow_item items[], uint8_t pattern_index,
                                     const struct rte_flow_action actions[], uint8_t actions_index,
                                     void* user_data, struct rte_flow_error* error) {
  FLOW_CONTROL(NULL);
  struct table* table = FIND(nic->flows->tables, handle);
  if (!table || pattern_index >= table->pattern_count || actions_index >= table->actions_count)
    return REFUSE(EINVAL, HANDLE, handle, "no such table or template"), NULL;
  if (!nic->started) return REFUSE(ENODEV, STATE, NULL, "the port is stopped"), NULL;
  const struct pattern* masks = &table->patterns[pattern_index]->pattern;
  const struct template* template = table->actions[actions_index];
  struct rule rule = {.table = table, .priority = table->attr.flow_attr.priority};
  if (require_room(nic, queue, error) || read_pattern(items, false, &rule.pattern, error))
    return NULL;
  bool fits = rule.pattern.count == masks->count;
  for (unsigned i = 0; i < masks->count; i++) {
    fits &= rule.pattern.items[i].type == masks->items[i].type;
    memcpy(rule.pattern.items[i].mask, masks->items[i].mask, kLongestItem);
  }
  rule.does = template->does;
  if (template->shares_counter) rule.counter = &table->shared;
  for (unsigned i = 0; i < template->actions && (fits &= actions[i].type == template->types[i]);
       i++) {
    if (!template->fixed[i] && read_action(nic, &actions[i], &rule.does, error)) return NULL;
  }
  if (!fits) violation(nic, "a rule that differs from its templates");

  const struct usage usage = usage_of(nic, table);
  if (usage.rules >= table->attr.nb_flows) return REFUSE(ENOMEM, HANDLE, NULL, "table full"), NULL;
  if ((rule.does.counts || rule.does.ages) && usage.counters >= nic->flows->resources.nb_counters)
    return REFUSE(ENOMEM, ACTION, NULL, "no counter is left"), NULL;
  const uintptr_t made = add_rule(nic, &rule)->handle;
  enqueue(nic, kCreate, attr, made, user_data, error);
  return (struct rte_flow*)made;
}

#define CHANGE_LATER(name, kind)                                                                \
  static int name(struct rte_eth_dev* dev, uint32_t queue, const struct rte_flow_op_attr* attr, \
                  struct rte_flow* rule, void* user_data, struct rte_flow_error* error) {       \
    FLOW_CONTROL(-rte_errno);                                                                   \
    return require_room(nic, queue, error)                                                      \
               ?: enqueue(nic, kind, attr, (uintptr_t)rule, user_data, error);                  \
  }
CHANGE_LATER(destroy_later, kDestroy)

#if HAS_FLOW_24
CHANGE_LATER(move_later, kMove)

static int resize(struct rte_eth_dev* dev, struct rte_flow_template_table* handle, uint32_t rules,
                  struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  struct table* table = FIND(nic->flows->tables, handle);
  if (!table || !(table->attr.specialize & RTE_FLOW_TABLE_SPECIALIZE_RESIZABLE) || table->resizing)
    return REFUSE(EINVAL, HANDLE, handle, "this table cannot be resized");
  if (rules <= table->attr.nb_flows) return REFUSE(EINVAL, HANDLE, handle, "a table only grows");
  table->attr.nb_flows = rules;
  table->resizing = true;
  for (struct rule* rule = nic->flows->rules; rule; rule = rule->next)
    rule->moved &= rule->table != table;
  return 0;
}

static int end_resize(struct rte_eth_dev* dev, struct rte_flow_template_table* handle,
                      struct rte_flow_error* error) {
  FLOW_CONTROL(-rte_errno);
  struct table* table = FIND(nic->flows->tables, handle);
  if (!table || !table->resizing || usage_of(nic, table).unmoved > 0)
    return REFUSE(EBUSY, HANDLE, handle, "some rules have not moved");
  table->resizing = false;
  return 0;
}
#endif

void open_tables(struct nic* nic __rte_unused) {
#if HAS_FLOW_24
  static struct rte_flow_fp_ops ops = {
      .async_create = create_later, .async_destroy = destroy_later, .push = push, .pull = pull};
  nic->dev->flow_fp_ops = &ops;
#endif
}

void add_table_ops(struct rte_flow_ops* ops) {
  ops->info_get = get_info;
  ops->configure = configure;
  ops->pattern_template_create = create_pattern;
  ops->pattern_template_destroy = destroy_pattern;
  ops->actions_template_create = create_actions;
  ops->actions_template_destroy = destroy_actions;
  ops->template_table_create = create_table;
  ops->template_table_destroy = destroy_table;
#if HAS_FLOW_24
  ops->flow_template_table_resize = resize;
  ops->flow_update_resized = move_later;
  ops->flow_template_table_resize_complete = end_resize;
#else
  ops->async_create = create_later;
  ops->async_destroy = destroy_later;
  ops->push = push;
  ops->pull = pull;
#endif
}
