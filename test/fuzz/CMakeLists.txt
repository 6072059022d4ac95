# The libFuzzer targets, built by scripts/fuzz.sh with clang.
cmake_minimum_required(VERSION 3.18)
project(node_dpdk_fuzz LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 17)

find_package(PkgConfig REQUIRED)
pkg_check_modules(LIBS REQUIRED IMPORTED_TARGET libdpdk libpcap libmnl)

# DPDK's inline functions read unaligned words, and its enums are C's, which hold any number.
# What the other three would find, ASan does at less cost.
set(SANITIZERS -fsanitize=address,undefined -fno-sanitize=alignment,enum,null,object-size,vptr
  -fno-sanitize-recover=all)
add_compile_options(${SANITIZERS} -O1 -gline-tables-only -fno-omit-frame-pointer
  -ffunction-sections -fno-strict-aliasing)
# For the harnesses. The product's warnings are the business of its own build.
set(WARNINGS -Wall -Wextra -Wshadow -Werror)
add_compile_definitions(ALLOW_EXPERIMENTAL_API NODE_DPDK_WITHOUT_JAVASCRIPT)
add_link_options(${SANITIZERS} -fsanitize=fuzzer LINKER:--gc-sections)
link_libraries(PkgConfig::LIBS rte_bus_vdev rte_net_ring)

get_filename_component(NATIVE ../../native ABSOLUTE)
include_directories(SYSTEM ${NATIVE})

# What reads packets or messages is compiled again, with the sanitizers.
set(READERS "flow/(engine/|packed[.]|structs)" classify/rule_set route/forwarding_checks mbuf/copy
  "linux/(messages|objects|state|route_|target|local_cover|icmp_errors|fragments|policer)"
  linux/nodes/linux_route "graph/nodes/(route|rss|classify|gro)_node" graph/script/contiguous
  "packet/(checksums|offloads[.]|segmentation|vlan_tags)" ethdev/tx_batch "inspect/(packet_filter|tracer|recorder)")
list(JOIN READERS "|" READERS)
file(GLOB_RECURSE SOURCES CONFIGURE_DEPENDS ${NATIVE}/*.cc)
list(FILTER SOURCES INCLUDE REGEX "/native/(${READERS})")

# The linker takes whatever else a target needs from the addon's own build.
file(GLOB_RECURSE OBJECTS CONFIGURE_DEPENDS ${NATIVE}/../build/CMakeFiles/node_dpdk.dir/*.o)
list(FILTER OBJECTS EXCLUDE REGEX "/native/(${READERS}).*cc\\.o$")
add_library(addon STATIC ${OBJECTS})
set_target_properties(addon PROPERTIES LINKER_LANGUAGE CXX)

add_library(product STATIC ${SOURCES})
target_compile_options(product PUBLIC -fsanitize=fuzzer-no-link)
# Most of the time to compile a file would go to these.
foreach(HEADER rte_ethdev.h rte_flow.h algorithm atomic deque functional future map memory mutex
    optional random set string unordered_map variant vector)
  target_precompile_headers(product PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:<${HEADER}$<ANGLE-R>>")
endforeach()

# Its branches must not count as coverage.
add_library(harness OBJECT harness.cc mbufs.cc routing_checks.cc)
target_compile_options(harness PRIVATE ${WARNINGS})

foreach(TARGET netlink routing flow nodes offloads)
  add_executable(${TARGET} ${TARGET}.cc)
  target_compile_options(${TARGET} PRIVATE ${WARNINGS})
  target_link_libraries(${TARGET} harness "-Wl,--start-group" product addon "-Wl,--end-group")
  target_precompile_headers(${TARGET} REUSE_FROM product)
endforeach()
