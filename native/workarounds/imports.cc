#include "workarounds/imports.h"

#include <dlfcn.h>
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

namespace dpdk::workarounds {
namespace {

struct Patch {
  dl_phdr_info object;
  uintptr_t slot;
  void* replacement;
};

struct Request {
  const char* library;
  std::initializer_list<Import> imports;
  std::vector<Patch> found;
};

const Elf64_Phdr* segment(const dl_phdr_info& object, uint32_t type) {
  for (unsigned i = 0; i < object.dlpi_phnum; i++) {
    if (object.dlpi_phdr[i].p_type == type) return &object.dlpi_phdr[i];
  }
  return nullptr;
}

// Zero when the dynamic section has no such entry.
uintptr_t dynamicValue(const dl_phdr_info& object, int64_t tag) {
  const Elf64_Phdr* dynamic = segment(object, PT_DYNAMIC);
  if (!dynamic) return 0;
  auto* entry = reinterpret_cast<const Elf64_Dyn*>(object.dlpi_addr + dynamic->p_vaddr);
  while (entry->d_tag != DT_NULL && entry->d_tag != tag) entry++;
  return entry->d_tag == tag ? entry->d_un.d_val : 0;
}

// glibc has made these addresses absolute, and musl has not.
template <class T>
const T* dynamicTable(const dl_phdr_info& object, int64_t tag) {
  uintptr_t at = dynamicValue(object, tag);
  return reinterpret_cast<const T*>(at < object.dlpi_addr ? object.dlpi_addr + at : at);
}

bool overwrite(const dl_phdr_info& object, uintptr_t slot, void* value) {
  const uintptr_t pageSize = sysconf(_SC_PAGESIZE);
  auto pageOf = [pageSize](uintptr_t at) { return at - at % pageSize; };
  bool readOnly = false;
  if (const Elf64_Phdr* relro = segment(object, PT_GNU_RELRO)) {
    const uintptr_t start = object.dlpi_addr + relro->p_vaddr;
    readOnly = slot >= pageOf(start) && slot < pageOf(start + relro->p_memsz);
  }
  void* page = reinterpret_cast<void*>(pageOf(slot));
  if (readOnly && mprotect(page, pageSize, PROT_READ | PROT_WRITE) < 0) return false;
  __atomic_store_n(reinterpret_cast<void**>(slot), value, __ATOMIC_RELEASE);
  if (readOnly) mprotect(page, pageSize, PROT_READ);
  return true;
}

bool isNamed(const dl_phdr_info& object, const char* library) {
  const char* slash = std::strrchr(object.dlpi_name, '/');
  const char* name = slash ? slash + 1 : object.dlpi_name;
  return std::strncmp(name, library, std::strlen(library)) == 0;
}

void* homeOf(void* function) {
  Dl_info info{};
  dladdr(function, &info);
  return info.dli_fbase;
}

int visit(dl_phdr_info* object, size_t, void* data) {
  auto& request = *static_cast<Request*>(data);
  if (!isNamed(*object, request.library)) return 0;

  auto* symbols = dynamicTable<Elf64_Sym>(*object, DT_SYMTAB);
  auto* names = dynamicTable<char>(*object, DT_STRTAB);
  // A library built with -fno-plt has its calls in the second table.
  constexpr int64_t kTables[][2] = {{DT_JMPREL, DT_PLTRELSZ}, {DT_RELA, DT_RELASZ}};
  for (const auto& [table, size] : kTables) {
    auto* entries = dynamicTable<Elf64_Rela>(*object, table);
    const size_t count = dynamicValue(*object, size) / sizeof(Elf64_Rela);
    for (size_t i = 0; i < count; i++) {
      const Elf64_Sym& symbol = symbols[ELF64_R_SYM(entries[i].r_info)];
      for (const Import& import : request.imports) {
        if (symbol.st_name == 0 || std::strcmp(names + symbol.st_name, import.symbol) != 0)
          continue;
        request.found.push_back(
            {*object, object->dlpi_addr + entries[i].r_offset, import.replacement});
      }
    }
  }
  return 0;
}

}  // namespace

bool isLoaded(const char* library) {
  auto matches = [](dl_phdr_info* object, size_t, void* name) -> int {
    return isNamed(*object, static_cast<const char*>(name));
  };
  return dl_iterate_phdr(matches, const_cast<char*>(library)) != 0;
}

bool redirectImport(const char* library, const char* symbol, void* replacement) {
  return redirectImports(library, {{symbol, replacement}});
}

bool redirectImports(const char* library, std::initializer_list<Import> imports, Patched patched) {
  Request request{library, imports, {}};
  dl_iterate_phdr(visit, &request);
  bool done = false;
  for (const auto& [object, slot, replacement] : request.found) {
    if (patched == Patched::kKeep && homeOf(*reinterpret_cast<void**>(slot)) == homeOf(replacement))
      continue;
    done |= overwrite(object, slot, replacement);
  }
  return done;
}

void* symbolOf(const char* library, const char* symbol) {
  std::string path = library;
  auto complete = [](dl_phdr_info* object, size_t, void* data) -> int {
    auto& name = *static_cast<std::string*>(data);
    return isNamed(*object, name.c_str()) && (name = object->dlpi_name, true);
  };
  void* handle =
      dl_iterate_phdr(complete, &path) ? dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD) : nullptr;
  void* found = handle ? dlsym(handle, symbol) : nullptr;
  if (handle) dlclose(handle);
  return found;
}

}  // namespace dpdk::workarounds
