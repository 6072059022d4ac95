// A C contender's end of harness/contender.ts.
#pragma once

#include <rte_debug.h>
#include <rte_eal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define require(condition, problem) ((condition) ? (void)0 : rte_exit(1, "%s\n", problem))

struct contender {
  // Chooses the task and clears its output, before the clock starts.
  void (*prepare)(const char* task, const char* word);
  // Returns how many items it did.
  size_t (*pass)(void);
  uint32_t (*checksum)(void);
};

// As in harness/checksum.ts.
static inline uint32_t addToChecksum(uint32_t checksum, uint32_t value) {
  return checksum * 31 + value;
}

// Pins this thread, and returns the arguments that follow the EAL's.
static inline char** startEal(int argc, char** argv) {
  int taken = rte_eal_init(argc, argv);
  require(taken >= 0, "cannot start the EAL");
  return argv + taken + 1;
}

// Into ordinary memory, as a Buffer is.
static inline void* readFile(const char* path, size_t* size) {
  FILE* file = fopen(path, "rb");
  require(file && fseek(file, 0, SEEK_END) == 0, "cannot open an input file");
  *size = ftell(file);
  rewind(file);
  void* bytes = aligned_alloc(RTE_CACHE_LINE_SIZE, RTE_CACHE_LINE_ROUNDUP(*size));
  require(bytes && fread(bytes, 1, *size, file) == *size, "cannot read an input file");
  fclose(file);
  return bytes;
}

static inline double secondsNow(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + now.tv_nsec / 1e9;
}

static inline int serveTasks(struct contender contender) {
  puts("{}");
  for (char line[128]; fflush(stdout) == 0 && fgets(line, sizeof line, stdin);) {
    char task[32], word[32] = "";
    double seconds, elapsed = 0, items = 0;
    require(sscanf(line, "%lf %31s %31s", &seconds, task, word) >= 2, "cannot read a request");
    contender.prepare(task, word);
    for (double start = secondsNow(); elapsed < seconds; elapsed = secondsNow() - start) {
      items += contender.pass();
    }
    printf("{\"rate\":%g,\"checksum\":%u}\n", items / elapsed / 1e6, contender.checksum());
  }
  return 0;
}
