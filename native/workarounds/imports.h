#pragma once

#include <initializer_list>

namespace dpdk::workarounds {

// Whether the process has a shared library whose file name starts with `library`.
bool isLoaded(const char* library);

// Makes that library call `replacement` in place of the function `symbol`. No other code in the
// process is affected. Returns whether it could.
bool redirectImport(const char* library, const char* symbol, void* replacement);

struct Import {
  template <class Function>
  Import(const char* name, Function* function)
      : symbol(name), replacement(reinterpret_cast<void*>(function)) {}
  const char* symbol;
  void* replacement;
};

// What to do with an import that has been patched already.
enum class Patched { kReplace, kKeep };

// The same for several functions, in every library whose name starts so. Returns whether any was.
bool redirectImports(const char* library, std::initializer_list<Import> imports,
                     Patched patched = Patched::kReplace);

// A function of that library, or of one that it links. Null where there is none.
void* symbolOf(const char* library, const char* symbol);

}  // namespace dpdk::workarounds
