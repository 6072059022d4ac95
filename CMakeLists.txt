cmake_minimum_required(VERSION 3.18)
project(node_dpdk LANGUAGES C CXX)

option(NODE_DPDK_WERROR "Treat compiler warnings as errors" OFF)
# cmake-js overrides CXXFLAGS. Like that variable, this one is read when a build folder is made.
set(NODE_DPDK_FLAGS "$ENV{NODE_DPDK_FLAGS}" CACHE STRING "More flags to compile and link with")

find_package(PkgConfig REQUIRED)
pkg_check_modules(DPDK REQUIRED IMPORTED_TARGET libdpdk>=22.11)
pkg_check_modules(PCAP REQUIRED IMPORTED_TARGET libpcap)
pkg_check_modules(MNL REQUIRED IMPORTED_TARGET libmnl)

file(GLOB_RECURSE SOURCES CONFIGURE_DEPENDS native/*.cc native/*.c)
file(GLOB_RECURSE HEADERS CONFIGURE_DEPENDS native/*.h)
set(DIGEST ${CMAKE_CURRENT_BINARY_DIR}/digest.c)
# Changes when a file is deleted.
set(LISTING ${CMAKE_CURRENT_BINARY_DIR}/sources.txt)
file(GENERATE OUTPUT ${LISTING} CONTENT "${SOURCES};${HEADERS}")
add_custom_command(OUTPUT ${DIGEST} DEPENDS ${SOURCES} ${HEADERS} ${LISTING} CMakeLists.txt
  COMMAND ${CMAKE_COMMAND} -DOUTPUT=${DIGEST} -P ${CMAKE_CURRENT_SOURCE_DIR}/native/digest.cmake)
add_library(node_dpdk SHARED ${SOURCES} ${DIGEST})
set_target_properties(node_dpdk PROPERTIES
  PREFIX "" SUFFIX ".node"
  CXX_STANDARD 17 CXX_STANDARD_REQUIRED ON
  C_VISIBILITY_PRESET hidden CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

target_include_directories(node_dpdk PRIVATE native)
target_include_directories(node_dpdk SYSTEM PRIVATE ${CMAKE_JS_INC})
target_compile_definitions(node_dpdk PRIVATE
  ALLOW_EXPERIMENTAL_API NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS
  # A terminated worker cannot take an exception; without this it would be fatal.
  NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)
# DPDK's inline functions rely on type punning.
target_compile_options(node_dpdk PRIVATE -Wall -Wextra -Wshadow -fno-strict-aliasing
  $<$<BOOL:${NODE_DPDK_WERROR}>:-Werror>)

separate_arguments(MORE_FLAGS UNIX_COMMAND "${NODE_DPDK_FLAGS}")
target_compile_options(node_dpdk PRIVATE ${MORE_FLAGS})
target_link_options(node_dpdk PRIVATE ${MORE_FLAGS})

# Most of the time to compile a file would go to reading these.
target_precompile_headers(node_dpdk PRIVATE <rte_config.h>)
foreach(HEADER rte_ethdev.h rte_flow.h napi.h algorithm array atomic chrono condition_variable deque
    functional map memory mutex optional set string thread unordered_map variant vector)
  target_precompile_headers(node_dpdk PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:<${HEADER}$<ANGLE-R>>")
endforeach()
# GCC takes no precompiled header after another -include, which DPDK's flags have.
set(DPDK_OPTIONS ${DPDK_CFLAGS_OTHER})
list(REMOVE_ITEM DPDK_OPTIONS -include rte_config.h)
set_target_properties(PkgConfig::DPDK PROPERTIES INTERFACE_COMPILE_OPTIONS "${DPDK_OPTIONS}")

# Only this file may use these instructions, and it is called only on a CPU that has them.
set_source_files_properties(native/thash/gfni.cc PROPERTIES SKIP_PRECOMPILE_HEADERS ON COMPILE_OPTIONS
  "-include;rte_config.h;-mgfni;-mavx512f;-mavx512bw;-mavx512dq;-mavx512vl;-mavx512vbmi;-DALLOW_INTERNAL_API")

# The EAL's threads outlive the worker that loaded the addon, so it must never be unloaded.
target_link_options(node_dpdk PRIVATE LINKER:-z,nodelete)
# A symbol that the installed DPDK lacks must fail the load, not end the process at first use.
target_link_options(node_dpdk PRIVATE LINKER:-z,now)
# The stock graph nodes register themselves, so no symbol refers to their library.
list(FILTER DPDK_LINK_LIBRARIES INCLUDE REGEX "rte_node")
target_link_libraries(node_dpdk PRIVATE
  -Wl,--push-state,--no-as-needed ${DPDK_LINK_LIBRARIES} -Wl,--pop-state
  PkgConfig::DPDK rte_bus_vdev rte_net_ring PkgConfig::PCAP PkgConfig::MNL)
