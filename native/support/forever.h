#pragma once

namespace dpdk {

// The process-wide instance of T. It is never destroyed, because threads may still be using it
// while process.exit() runs static destructors.
template <class T>
T& forever() {
  static T* instance = new T();
  return *instance;
}

}  // namespace dpdk
