/* Management requests, one a line. Each must get a reply that can be written out. */
#include <stdlib.h>

#include "dataplane/mgmt/json/operations.h"
#include "tests/fuzz/live_router.h"
#include "tests/fuzz/target.h"

FUZZ_TARGET(management)
{
    struct management management = {.router = live_router()};
    bool taken = true;
    for (const uint8_t *at = bytes, *end; at < bytes + size; at = end + 1) {
        end = memchr(at, '\n', (size_t)(bytes + size - at));
        end = end ? end : bytes + size;
        json_t *reply = operations_answer(&management, (const char *)at, (size_t)(end - at));
        char *text = json_dumps(reply, JSON_COMPACT);
        promise(text && !strstr(text, "\"message\":\"out of memory"));
        taken &= json_object_get(reply, "result") != NULL;
        free(text);
        json_decref(reply);
    }
    plane_reclaim(live_plane());
    return taken;
}
