// The work of programs/toeplitz-bulk.ts, by rte_softrss. Compile it with -DTUPLE_SIZE=BYTES.
// Usage: softrss EAL-ARGUMENT... -- KEY-FILE TUPLES-FILE
#include <rte_thash.h>

#include "contender.h"

#define WORDS (TUPLE_SIZE / 4)

static const uint8_t* key;
static uint32_t *tuples, *output;
static size_t count;

static void prepare(const char* task __rte_unused, const char* word __rte_unused) {
  memset(output, 0, count * sizeof *output);
}

// With restrict, the compiler may swap the key's bytes once and not for each tuple.
static __rte_noinline void hashAll(const uint8_t* restrict rssKey, uint32_t* restrict words,
                                   uint32_t* restrict hashes, size_t many) {
  for (size_t i = 0; i < many; i++) hashes[i] = rte_softrss(words + i * WORDS, WORDS, rssKey);
}

static size_t pass(void) {
  hashAll(key, tuples, output, count);
  return count;
}

static uint32_t checksum(void) {
  uint32_t sum = 0;
  for (size_t i = 0; i < count; i++) sum = addToChecksum(sum, output[i]);
  return sum;
}

int main(int argc, char** argv) {
  char** files = startEal(argc, argv);
  size_t bytes;
  key = readFile(files[0], &bytes);
  tuples = readFile(files[1], &bytes);
  count = bytes / TUPLE_SIZE;
  output = malloc(count * sizeof *output);
  require(output, "out of memory");
  // rte_softrss takes words in the CPU's byte order.
  for (size_t i = 0; i < count * WORDS; i++) tuples[i] = rte_be_to_cpu_32(tuples[i]);
  return serveTasks((struct contender){prepare, pass, checksum});
}
