#include "workarounds/vmbus_allow_list.h"

#include <dirent.h>
#include <rte_devargs.h>
#include <rte_uuid.h>

#include <cstring>

#include "workarounds/imports.h"
#include "workarounds/table.h"

namespace dpdk::workarounds {
namespace {

// The bus also lists folders of channels and UIO devices, whose entries are not UUIDs.
bool isUnnamedDevice(const char* entry) {
  rte_uuid_t uuid;
  if (rte_uuid_parse(entry, uuid) != 0) return false;
  const rte_devargs* devargs;
  RTE_EAL_DEVARGS_FOREACH("vmbus", devargs) {
    if (std::strcmp(devargs->name, entry) == 0) return false;
  }
  return true;
}

dirent64* readNamedDevices(DIR* folder) {
  dirent64* entry = readdir64(folder);
  while (entry && isUnnamedDevice(entry->d_name)) entry = readdir64(folder);
  return entry;
}

}  // namespace

void hideUnnamedVmbusDevices() {
  if (!applies("vmbus-allow-list")) return;
  for (const char* symbol : {"readdir", "readdir64"})
    redirectImport("librte_bus_vmbus.so", symbol, reinterpret_cast<void*>(readNamedDevices));
}

}  // namespace dpdk::workarounds
