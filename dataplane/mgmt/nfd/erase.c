/* cs/erase. A long one goes on a page at a time, and lets its face's other requests pass. */
#include "dataplane/mgmt/nfd/verbs.h"

enum nfd_status nfd_cs_erase(struct call *call)
{
    const struct parameters *given = &call->given;
    struct local_request *request = call->request;
    struct cache_walk erase = {.prefix = given->bytes[PARAMETER_NAME],
                               .most = given->number[PARAMETER_COUNT],
                               .page_lasts = MILLISECOND,
                               .cursor = request->cursor,
                               .count = request->count};
    if (parameters_have(given, PARAMETER_COUNT) && !erase.most)
        return refuse(call, STATUS_MALFORMED, "Count must be positive");
    if (!router_erase_cache(call->router, &erase, &call->error))
        return STATUS_FAILED;
    request->cursor = erase.cursor;
    request->count = erase.count;
    if (erase.cursor) {
        requests_postpone(router_requests(call->router), request);
        return STATUS_AGAIN;
    }
    call->result = call->given;
    parameters_set(&call->result, PARAMETER_COUNT, erase.count);
    return STATUS_OK;
}
