#include "workarounds/table.h"

#include <rte_version.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <sstream>

#include "support/failure.h"
#include "support/forever.h"
#include "workarounds/imports.h"
#include "workarounds/uv.h"

namespace dpdk::workarounds {
namespace {

enum Upstream { kDpdk, kSharedDpdk, kNode, kLibuv };

struct Row {
  const char* name;
  Upstream upstream;
  const char* releases;
  // The first patch release of DPDK that is known to be without the fault.
  const char* fixedIn = "";
};

// Add a release to a row once test/workarounds passes on it. docs/workarounds.md has the same rows.
// clang-format off
constexpr Row kTable[] = {
    {"acl-limits",          kSharedDpdk, "22.11 24.11"},
    {"af-packet-bursts",    kSharedDpdk, "22.11 24.11"},
    {"af-packet-fragments", kSharedDpdk, "22.11 24.11"},
    {"af-xdp-sockets",      kSharedDpdk, "22.11 24.11"},
    {"bond-members",        kSharedDpdk, "22.11 24.11"},
    {"close-on-exec",       kSharedDpdk, "22.11 24.11"},
    {"fib-group-count",     kDpdk,       "22.11 24.11", "24.11.8"},
    {"hash-buckets",        kDpdk,       "22.11 24.11"},
    {"medium-mtu",          kSharedDpdk, "22.11 24.11"},
    {"memif-leftovers",     kSharedDpdk, "22.11 24.11"},
    {"net-ring-leftovers",  kDpdk,       "22.11 24.11"},
    {"packed-pools",        kDpdk,       "22.11 24.11"},
    {"pcap-writes",         kSharedDpdk, "22.11 24.11"},
    {"rib-nodes",           kDpdk,       "22.11 24.11"},
    {"ring-copy",           kDpdk,       "22.11 24.11"},
    {"tap-trigger",         kDpdk,       "22.11 24.11"},
    {"telemetry-socket",    kSharedDpdk, "22.11 24.11"},
    {"virtio-cleanup",      kDpdk,       "22.11 24.11"},
    {"virtio-memory",       kSharedDpdk, "22.11 24.11"},
    {"virtio-rings",        kDpdk,       "22.11 24.11"},
    {"vmbus-allow-list",    kSharedDpdk, "22.11 24.11", "24.11.0"},
    {"libuv-idle",          kLibuv,      "1"},
    {"socket-descriptor",   kNode,       "20 22 24"},
    {"v8-flags",            kNode,       "20 22 24"},
};
// clang-format on

std::vector<std::string> wordsOf(std::string list) {
  std::replace(list.begin(), list.end(), ',', ' ');
  std::istringstream stream(list);
  std::vector<std::string> words;
  for (std::string word; stream >> word;) words.push_back(word);
  return words;
}

bool has(const std::vector<std::string>& words, std::string_view word) {
  return std::count(words.begin(), words.end(), word) > 0;
}

struct DpdkVersion {
  // A vendor's fork has another prefix than "DPDK", and keeps its whole name as its release.
  explicit DpdkVersion(const std::string& name) : release(name) {
    unsigned year, month;
    if (std::sscanf(name.c_str(), "DPDK %2u.%2u.%3u", &year, &month, &patch) == 3)
      release = text(year, month < 10 ? ".0" : ".", month);
  }

  std::string release;
  unsigned patch = 0;
};

struct Process {
  const char* variable = std::getenv("NODE_DPDK_WORKAROUNDS_OFF");
  const std::vector<std::string> off = wordsOf(variable ? variable : "");
  // Of the library that is loaded, which need not be the one that this was compiled for.
  const DpdkVersion dpdk{rte_version()};
  const bool sharedDpdk = isLoaded("librte_eal.so");
  const unsigned libuv = uv_version ? uv_version() >> 16 : 0;
};

Workaround statusOf(const Row& row, unsigned node) {
  const Process& process = forever<Process>();
  Workaround status{row.name, WorkaroundState::kOn, "DPDK", process.dpdk.release,
                    wordsOf(row.releases)};
  if (row.upstream == kNode || row.upstream == kLibuv) {
    status.upstream = row.upstream == kNode ? "Node.js" : "libuv";
    status.running = text(row.upstream == kNode ? node : process.libuv);
  }
  const DpdkVersion fix(text("DPDK ", row.fixedIn));
  if (has(process.off, row.name) || has(process.off, "all")) {
    status.state = WorkaroundState::kSwitchedOff;
  } else if (!has(status.releases, status.running)) {
    status.state = WorkaroundState::kUnknownRelease;
  } else if (fix.release == status.running && process.dpdk.patch >= fix.patch) {
    status.state = WorkaroundState::kFixed;
  } else if (row.upstream == kSharedDpdk && !process.sharedDpdk) {
    status.state = WorkaroundState::kStaticLink;
  }
  return status;
}

const Row* rowOf(std::string_view name) {
  for (const Row& row : kTable) {
    if (name == row.name) return &row;
  }
  return nullptr;
}

}  // namespace

bool applies(std::string_view name) {
  const Row* row = rowOf(name);
  return row && statusOf(*row, 0).state == WorkaroundState::kOn;
}

std::vector<Workaround> statuses(unsigned node) {
  std::vector<Workaround> all;
  for (const Row& row : kTable) all.push_back(statusOf(row, node));
  return all;
}

std::vector<std::string> unknownNames() {
  std::vector<std::string> unknown;
  for (const std::string& name : forever<Process>().off) {
    if (name != "all" && !rowOf(name)) unknown.push_back(name);
  }
  return unknown;
}

}  // namespace dpdk::workarounds
