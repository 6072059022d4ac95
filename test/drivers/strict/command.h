#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

// Writes its answer to `out`. False for a device or command that does not exist.
__attribute__((visibility("default"))) bool strict_command(const char* device, const char* command,
                                                           const uint8_t* data, size_t size,
                                                           FILE* out);
