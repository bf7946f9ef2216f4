/* cs/erase. A long one goes on a page at a time, between the control thread's other work. */
#include <stdlib.h>

#include "dataplane/mgmt/operations.h"
#include "dataplane/nfd/verbs.h"

struct erasing {
    struct erasing *next;
    struct local_request *request;
    struct parameters given; /* these two borrow from the request */
    struct erase erase;
};

static enum nfd_status erase_page(struct call *call, struct erase *erase)
{
    if (!operations_erase(call->router, erase, &call->error))
        return STATUS_FAILED;
    if (erase->cursor)
        return STATUS_LATER;
    call->result = call->given;
    parameters_set(&call->result, PARAMETER_COUNT, erase->count);
    return STATUS_OK;
}

enum nfd_status nfd_cs_erase(struct call *call)
{
    const struct parameters *given = &call->given;
    struct erase erase = {.prefix = given->bytes[PARAMETER_NAME],
                          .most = given->number[PARAMETER_COUNT]};
    if (parameters_have(given, PARAMETER_COUNT) && !erase.most)
        return refuse(call, STATUS_MALFORMED, "Count must be positive");
    struct erasing **last = &call->nfd->erasing;
    for (int waiting = 0; *last; last = &(*last)->next)
        if (++waiting == WAITING_LIMIT)
            return refuse(call, STATUS_BUSY, "%d such requests are waiting already", WAITING_LIMIT);
    enum nfd_status status = erase_page(call, &erase);
    if (status != STATUS_LATER)
        return status;
    if (!(*last = allocated(malloc(sizeof **last), &call->error)))
        return STATUS_FAILED;
    **last = (struct erasing){.request = call->request, .given = *given, .erase = erase};
    call->request = NULL;
    return STATUS_LATER;
}

static void finish_first(struct call *call, enum nfd_status status)
{
    struct erasing *first = call->nfd->erasing;
    nfd_respond(call, status);
    call->nfd->erasing = first->next;
    free(first->request);
    free(first);
}

bool erasing_tend(struct nfd *nfd, uint64_t now)
{
    while (nfd->erasing) {
        struct erasing *first = nfd->erasing;
        struct call call = {nfd, nfd->router, .request = first->request, .given = first->given};
        if (now == UINT64_MAX) {
            finish_first(&call, refuse(&call, STATUS_FAILED, "the router is stopping"));
            continue;
        }
        enum nfd_status status = erase_page(&call, &first->erase);
        if (status != STATUS_LATER)
            finish_first(&call, status);
        break;
    }
    return nfd->erasing;
}
