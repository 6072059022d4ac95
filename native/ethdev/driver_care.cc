#include "ethdev/driver_care.h"

#include <rte_kvargs.h>

#include <map>

#include "support/forever.h"

namespace dpdk {

using CareKinds = std::map<std::string, CareKind::Make>;

CareKind::CareKind(const char* driver, Make make) { forever<CareKinds>()[driver] = make; }

std::unique_ptr<DriverCare> DriverCare::make(const std::string& driver,
                                             const DeviceRequest& request) {
  const auto& kinds = forever<CareKinds>();
  const auto kind = kinds.find(driver);
  return kind == kinds.end() ? std::make_unique<DriverCare>() : kind->second(request);
}

std::optional<std::string> DeviceRequest::argument(const char* key) const {
  const size_t comma = devargs.find(',');
  if (comma == std::string::npos) return std::nullopt;
  std::unique_ptr<rte_kvargs, void (*)(rte_kvargs*)> list(
      rte_kvargs_parse(devargs.c_str() + comma + 1, nullptr), rte_kvargs_free);
  const char* value = list ? rte_kvargs_get(list.get(), key) : nullptr;
  return value ? std::optional<std::string>(value) : std::nullopt;
}

}  // namespace dpdk
