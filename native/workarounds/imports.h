#pragma once

namespace dpdk::workarounds {

// Whether the process has a shared library whose file name starts with `library`.
bool isLoaded(const char* library);

// Makes that library call `replacement` in place of the function `symbol`. No other code in the
// process is affected. Returns whether it could.
bool redirectImport(const char* library, const char* symbol, void* replacement);

}  // namespace dpdk::workarounds
