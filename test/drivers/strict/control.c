// The test's side of a device: its wire, its faults, and the record of what it did not like.
#include <stdarg.h>
#include <stdlib.h>

#include "command.h"
#include "strict.h"

static char violations[4096];

void violation(const struct nic* nic, const char* format, ...) {
  char what[200];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(what, sizeof what, format, arguments);
  va_end(arguments);
  LOCKED;
  const size_t used = strlen(violations);
  snprintf(violations + used, sizeof violations - used, "%s: %s\n", nic->dev->data->name, what);
}

int admit(struct nic* nic, const char* call) {
  if (nic->health == kRecovering) {
    violation(nic, "the control call '%s' during a recovery", call);
    return -EAGAIN;
  }
  for (size_t i = 0; i < RTE_DIM(nic->failures); i++) {
    struct failure* failure = &nic->failures[i];
    if (failure->times > 0 && strcmp(failure->call, call) == 0) {
      failure->times--;
      return -failure->code;
    }
  }
  const bool needs_device = !strstr("stop close link stats reset", call);
  return nic->health == kDead && strcmp(call, "reset") == 0 ? -EIO
         : nic->health != kWell && needs_device             ? -EIO
                                                            : 0;
}

static void report(const struct nic* nic, FILE* out) {
  unsigned held = 0, posted = 0, hung = 0;
  for (unsigned i = 0; i < kMostQueues; i++) {
    held += nic->tx[i] ? nic->tx[i]->used : 0;
    hung += nic->tx[i] && nic->tx[i]->hung;
    posted += nic->rx[i] && nic->started ? nic->rx[i]->size : 0;
  }
  char mac[RTE_ETHER_ADDR_FMT_SIZE];
  snprintf(mac, sizeof mac, "%02x:%02x:%02x:%02x:%02x:%02x", RTE_ETHER_ADDR_BYTES(&nic->mac));
#define TRUTH(value) ((value) ? "true" : "false")
  fprintf(out,
          "{\"started\":%s,\"promiscuous\":%s,\"allMulticast\":%s,\"isolated\":%s,\"mac\":\"%s\","
          "\"mtu\":%u,\"txHeld\":%u,\"rxHeld\":%u,\"hungQueues\":%u,\"starts\":%u,\"resets\":%u,"
          "\"rules\":%u,\"tables\":%u}",
          TRUTH(nic->started), TRUTH(nic->promiscuous), TRUTH(nic->all_multicast),
          TRUTH(is_isolated(nic)), mac, nic->dev->data->mtu, held, posted, hung, nic->starts,
          nic->resets, count_rules(nic), count_tables(nic));
}

static void hand_over_sent(struct nic* nic, FILE* out) {
  for (struct frame* next; nic->sent; nic->sent = next) {
    next = nic->sent->next;
    fwrite(&nic->sent->size, sizeof nic->sent->size, 1, out);
    fwrite(nic->sent->bytes, 1, nic->sent->size, out);
    free(nic->sent);
  }
  nic->sent_end = &nic->sent;
  nic->sent_count = 0;
}

static bool plan_failure(struct nic* nic, const char* command) {
  struct failure wanted;
  if (sscanf(command, "fail %23s %d %d", wanted.call, &wanted.code, &wanted.times) != 3)
    return false;
  for (size_t i = 0; i < RTE_DIM(nic->failures); i++) {
    if (nic->failures[i].call[0] && strcmp(nic->failures[i].call, wanted.call) != 0) continue;
    nic->failures[i] = wanted;
    return true;
  }
  return false;
}

static const struct {
  const char* command;
  enum health health;
  enum rte_eth_event_type event;
} kEvents[] = {
    {"raise reset", kNeedsReset, RTE_ETH_EVENT_INTR_RESET},
    {"raise recovering", kRecovering, RTE_ETH_EVENT_ERR_RECOVERING},
    {"raise recovered", kWell, RTE_ETH_EVENT_RECOVERY_SUCCESS},
    {"raise recoveryFailed", kDead, RTE_ETH_EVENT_RECOVERY_FAILED},
    {"raise removed", kDead, RTE_ETH_EVENT_INTR_RMV},
};

// Without the lock, which the application's callback may be waiting behind.
static bool raise_event(const char* device, const char* command) {
  for (size_t i = 0; i < RTE_DIM(kEvents); i++) {
    if (strcmp(command, kEvents[i].command) != 0) continue;
    struct rte_eth_dev* dev;
    {
      LOCKED;
      struct nic* nic = find_nic(device);
      if (!nic) return false;
      nic->health = kEvents[i].health;
      if (nic->health == kWell) stop_flows(nic);
      if (nic->health == kNeedsReset && nic->is.watchdog) return true;
      dev = nic->dev;
    }
    rte_eth_dev_callback_process(dev, kEvents[i].event, NULL);
    return true;
  }
  return false;
}

bool strict_command(const char* device, const char* command, const uint8_t* data, size_t size,
                    FILE* out) {
  if (raise_event(device, command)) return true;
  LOCKED;
  if (strcmp(command, "violations") == 0) {
    fputs(violations, out);
    violations[0] = 0;
    return true;
  }
  struct nic* nic = find_nic(device);
  unsigned number;
  if (!nic) return false;
  if (strcmp(command, "inject") == 0) {
    arrive(nic, data, size);
  } else if (strcmp(command, "sent") == 0) {
    hand_over_sent(nic, out);
  } else if (strcmp(command, "state") == 0) {
    report(nic, out);
  } else if (sscanf(command, "cable %u", &number) == 1) {
    nic->cable = number;
  } else if (sscanf(command, "stall %u", &number) == 1) {
    nic->stalled = number;
  } else if (sscanf(command, "pass %u", &number) == 1) {
    pass_time(nic, number);
  } else {
    return plan_failure(nic, command);
  }
  return true;
}
