// What RFC 791, 792, 1812 and 4443 ask of the frames that a router makes of a given one.
#pragma once

#include "harness.h"

namespace fuzz {

void checkForwarded(const Bytes& given, const Bytes& frame);
void checkFragments(const Bytes& given, const std::vector<Bytes>& frames);
void checkError(const Bytes& given, const Bytes& frame);

}  // namespace fuzz
