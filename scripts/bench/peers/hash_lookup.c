// The work of programs/hash-lookup.ts, on DPDK's fastest table: not lock-free, and not extendable.
// Usage: hash_lookup EAL-ARGUMENT... -- INSERTED-KEYS WANTED-KEYS
#include <rte_hash.h>
#include <rte_hash_crc.h>
#include <rte_malloc.h>
#include <rte_memory.h>
#include <sys/mman.h>

#include "contender.h"

#define KEY_SIZE 16
#define HEAP_SIZE (128 << 20)

static struct rte_hash* table;
static const uint8_t* wanted;
static void** output;
static size_t count, chunk;
static size_t (*lookUpAll)(void);

// The default function, but unrolled for this size of key.
static uint32_t crcOfKey(const void* key, uint32_t size __rte_unused, uint32_t seed) {
  return rte_hash_crc(key, KEY_SIZE, seed);
}

// On transparent hugepages, as a large Hash is. Returns the heap's socket.
static int createHeap(void) {
  void* memory = aligned_alloc(RTE_PGSIZE_2M, HEAP_SIZE);
  require(memory && rte_malloc_heap_create("table") == 0, "cannot create a heap");
  madvise(memory, HEAP_SIZE, MADV_HUGEPAGE);
  require(rte_malloc_heap_memory_add("table", memory, HEAP_SIZE, NULL, 0, RTE_PGSIZE_2M) == 0,
          "cannot add memory to the heap");
  return rte_malloc_heap_get_socket("table");
}

static __rte_always_inline size_t inChunks(bool withHash) {
  const void* keys[RTE_HASH_LOOKUP_BULK_MAX];
  hash_sig_t hashes[RTE_HASH_LOOKUP_BULK_MAX];
  const uint8_t* key = wanted;
  size_t hits = 0;
  for (size_t first = 0; first < count; first += chunk) {
    const unsigned size = RTE_MIN(chunk, count - first);
    for (unsigned i = 0; i < size; i++, key += KEY_SIZE) {
      keys[i] = key;
      if (withHash) hashes[i] = crcOfKey(key, KEY_SIZE, 0);
    }
    uint64_t mask;
    void** values = output + first;
    hits += withHash ? rte_hash_lookup_with_hash_bulk_data(table, keys, hashes, size, &mask, values)
                     : rte_hash_lookup_bulk_data(table, keys, size, &mask, values);
  }
  return hits;
}

static size_t bulk(void) { return inChunks(false); }

static size_t bulkWithHash(void) { return inChunks(true); }

static size_t single(void) {
  size_t hits = 0;
  for (size_t i = 0; i < count; i++) {
    hits += rte_hash_lookup_data(table, wanted + i * KEY_SIZE, &output[i]) >= 0;
  }
  return hits;
}

static void prepare(const char* task, const char* word) {
  lookUpAll = !strcmp(task, "bulk")             ? bulk
              : !strcmp(task, "with_hash_bulk") ? bulkWithHash
                                                : single;
  chunk = atoi(word);
  require(lookUpAll == single || (chunk > 0 && chunk <= RTE_HASH_LOOKUP_BULK_MAX), "wrong chunk");
  memset(output, 0, count * sizeof *output);
}

static size_t pass(void) {
  require(lookUpAll() == count, "a key was not found");
  return count;
}

static uint32_t checksum(void) {
  uint32_t sum = 0;
  for (size_t i = 0; i < count; i++) sum = addToChecksum(sum, (uintptr_t)output[i]);
  return sum;
}

int main(int argc, char** argv) {
  char** files = startEal(argc, argv);
  size_t bytes;
  const uint8_t* inserted = readFile(files[0], &bytes);
  wanted = readFile(files[1], &bytes);
  count = bytes / KEY_SIZE;
  output = malloc(count * sizeof *output);
  table = rte_hash_create(&(struct rte_hash_parameters){.name = "table",
                                                        .entries = count,
                                                        .key_len = KEY_SIZE,
                                                        .hash_func = crcOfKey,
                                                        .socket_id = createHeap()});
  require(output && table, "cannot create the table");
  for (uintptr_t i = 0; i < count; i++) {
    require(rte_hash_add_key_data(table, inserted + i * KEY_SIZE, (void*)i) == 0, "table is full");
  }
  return serveTasks((struct contender){prepare, pass, checksum});
}
