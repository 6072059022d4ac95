# Names the addon's sources by their hash, so that a binary can be told from one of other sources.
# `cmake -P digest.cmake` prints the name. With -DOUTPUT=FILE first, it writes C that holds it.
get_filename_component(ROOT ${CMAKE_CURRENT_LIST_DIR} DIRECTORY)
file(GLOB_RECURSE FILES RELATIVE ${ROOT} ${ROOT}/native/*.cc ${ROOT}/native/*.c ${ROOT}/native/*.h)
foreach(FILE CMakeLists.txt ${FILES})
  file(SHA256 ${ROOT}/${FILE} HASH)
  string(APPEND LISTING "${HASH} ${FILE}\n")
endforeach()
string(SHA256 DIGEST "${LISTING}")

if(OUTPUT)
  file(WRITE ${OUTPUT}
    "__attribute__((used)) const char node_dpdk_sources[] = \"node-dpdk sources ${DIGEST}\";\n")
else()
  execute_process(COMMAND ${CMAKE_COMMAND} -E echo "node-dpdk sources ${DIGEST}")
endif()
