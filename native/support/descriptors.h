#pragma once

#include <map>
#include <string>

namespace dpdk {

// Each descriptor of the process, with what Linux says that it is: a path, or "socket:[INODE]".
std::map<int, std::string> openDescriptors();

}  // namespace dpdk
