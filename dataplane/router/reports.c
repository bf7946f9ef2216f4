/* Sorts what the workers have for the main thread: each kind goes to the line that serves it. */
#include "dataplane/router/internal.h"

static void take(void *context, const struct queued_report *report)
{
    struct router *router = context;
    const struct packet *packet = &report->packet;
    if (report_is_request(report->kind) && !requests_add(&router->requests, report->kind, packet))
        drops_add(&router->drops, DROP_MANAGEMENT_FULL, 1);
    if (report->kind == REPORT_PEER_MESSAGE && !exchange_post(router->exchange, packet))
        drops_add(&router->drops, DROP_DIGEST_QUEUE_FULL, 1);
    if (report->kind == REPORT_UPDATE && !mobility_post(router->mobility, packet))
        drops_add(&router->drops, DROP_UPDATE_RATE, 1);
}

bool router_take_reports(struct router *router)
{
    return main_queue_drain(&router->plane.main_queue, take, router) & ~(1U << REPORT_PEER_MESSAGE);
}

struct doorbell *router_bell(struct router *router)
{
    return &router->plane.main_queue.bell;
}
