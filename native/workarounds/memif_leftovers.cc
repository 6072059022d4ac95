#include "workarounds/memif_leftovers.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "workarounds/imports.h"
#include "workarounds/table.h"

namespace dpdk::workarounds {
namespace {

thread_local MemifLeftovers *probing = nullptr, *watching = nullptr;

template <class Function>
bool redirect(const char* symbol, Function* replacement) {
  return redirectImport("librte_net_memif.so", symbol, reinterpret_cast<void*>(replacement));
}

void freeAll(std::vector<rte_intr_handle*>& handles) {
  for (rte_intr_handle* handle : std::exchange(handles, {})) rte_intr_instance_free(handle);
}

}  // namespace

MemifLeftovers::MemifLeftovers() {
  [[maybe_unused]] static const bool once =
      applies("memif-leftovers") && redirect("rte_intr_callback_register", onRegister) &&
      redirect("rte_intr_instance_free", onFree) && redirect("rte_intr_instance_alloc", onAllocate);
  probing = this;
}

MemifLeftovers::~MemifLeftovers() {
  probed();
  pause();
  freeAll(earlier_);
  freeAll(latest_);
}

void MemifLeftovers::probed() noexcept { probing = nullptr; }

void MemifLeftovers::settingUp() noexcept {
  earlier_.insert(earlier_.end(), latest_.begin(), latest_.end());
  latest_.clear();
  watching = this;
}

void MemifLeftovers::setUp() noexcept {
  pause();
  freeAll(earlier_);
}

void MemifLeftovers::pause() noexcept { watching = nullptr; }

void MemifLeftovers::closeListener() noexcept {
  watching = this;
  const auto [handle, call, argument] = listener_;
  if (!handle) return;
  while (rte_intr_callback_unregister(handle, call, argument) == -EAGAIN) usleep(100);
  close(rte_intr_fd_get(handle));
}

int MemifLeftovers::onRegister(const rte_intr_handle* handle, rte_intr_callback_fn call,
                               void* argument) {
  const int result = rte_intr_callback_register(handle, call, argument);
  if (probing && result == 0) probing->listener_ = {handle, call, argument};
  return result;
}

rte_intr_handle* MemifLeftovers::onAllocate(uint32_t flags) {
  rte_intr_handle* handle = rte_intr_instance_alloc(flags);
  if (watching && handle) watching->latest_.push_back(handle);
  return handle;
}

void MemifLeftovers::onFree(rte_intr_handle* handle) {
  if (watching) {
    for (auto* list : {&watching->earlier_, &watching->latest_}) {
      list->erase(std::remove(list->begin(), list->end(), handle), list->end());
    }
  }
  rte_intr_instance_free(handle);
}

}  // namespace dpdk::workarounds
