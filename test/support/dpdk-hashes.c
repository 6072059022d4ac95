// DPDK's own rte_softrss and rte_jhash, as an oracle. Each line of input is "softrss KEY DATA" or
// "jhash SEED DATA" in hexadecimal, and each line of output the hash.
#include <rte_jhash.h>
#include <rte_thash.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static unsigned unhex(const char* text, uint32_t* words) {
  unsigned size = strlen(text) / 2;
  for (unsigned i = 0; i < size; i++) sscanf(text + 2 * i, "%2hhx", (uint8_t*)words + i);
  return size;
}

int main(void) {
  char kind[16], first[1024], second[1024];
  uint32_t key[128], data[128];
  while (scanf("%15s %1023s %1023s", kind, first, second) == 3) {
    unsigned size = unhex(second, data);
    if (strcmp(kind, "jhash") == 0) {
      printf("%u\n", rte_jhash(data, size, strtoul(first, NULL, 16)));
      continue;
    }
    unhex(first, key);
    for (unsigned i = 0; i < size / 4; i++) data[i] = rte_be_to_cpu_32(data[i]);
    printf("%u\n", rte_softrss(data, size / 4, (uint8_t*)key));
  }
  return 0;
}
