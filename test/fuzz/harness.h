// What every target uses.
#pragma once

#include <stddef.h>

#include <cstdint>
#include <vector>

// libFuzzer takes the abort for a finding.
#define REQUIRE(condition) ((condition) ? void() : ::fuzz::fail(#condition, __FILE__, __LINE__))

namespace fuzz {

using Bytes = std::vector<uint8_t>;

[[noreturn]] void fail(const char* condition, const char* file, int line);

void startEal();

// The parts of an input lie between marks, so that a mutation can change the length of one and
// leave the others whole. Each gets memory of exactly its size. seeds.js writes the same mark.
std::vector<Bytes> partsOf(const uint8_t* data, size_t size, size_t most);

// RFC 1071, and so zero over bytes that include their right checksum.
uint16_t checksum(const uint8_t* bytes, size_t size, uint32_t sum = 0);

}  // namespace fuzz
