// Offers strict_command to the tests, as `(device, command, buffer) => buffer`.
#include <node_api.h>
#include <stdlib.h>

#include "command.h"

static napi_value call(napi_env env, napi_callback_info info) {
  napi_value given[3], result = NULL;
  size_t count = 3, size = 0, length = 0;
  char device[64] = "", command[64] = "", *answer = NULL;
  void* data = NULL;
  napi_get_cb_info(env, info, &count, given, NULL, NULL);
  napi_get_value_string_utf8(env, given[0], device, sizeof device, NULL);
  napi_get_value_string_utf8(env, given[1], command, sizeof command, NULL);
  if (count > 2) napi_get_buffer_info(env, given[2], &data, &size);

  FILE* out = open_memstream(&answer, &length);
  const bool known = strict_command(device, command, data, size, out);
  fclose(out);
  if (known) {
    napi_create_buffer_copy(env, length, answer, NULL, &result);
  } else {
    napi_throw_error(env, NULL, "net_strict has no such device or command");
  }
  free(answer);
  return result;
}

NAPI_MODULE_INIT() {
  napi_create_function(env, "command", NAPI_AUTO_LENGTH, call, NULL, &exports);
  return exports;
}
