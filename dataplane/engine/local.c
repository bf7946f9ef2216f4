/* Interests under /localhost: their scope, and those that are for the router itself. */
#include "dataplane/engine/pipeline.h"

static const char management_prefix[] = "\010\011localhost\010\003nfd";

COLD bool local_interest_ends(struct engine *engine, struct work *work)
{
    struct name prefix = {(const uint8_t *)management_prefix, sizeof management_prefix - 1};
    if (!(work->face->flags & FACE_LOCAL)) {
        drop(engine, DROP_SCOPE);
        return true;
    }
    if (!driver_takes(engine, REPORT_REQUEST) ||
        !name_starts_with(packet_name(work->packet), prefix))
        return false;
    if (!engine->driver.report(engine->driver.context, REPORT_REQUEST, work->packet)) {
        drop(engine, DROP_MANAGEMENT_FULL);
        nack_interest(engine, work, NACK_CONGESTION);
    }
    return true;
}

void engine_answer(struct engine *engine, const struct packet *interest, const uint8_t *data,
                   size_t size)
{
    struct link_header header = {.token_size = interest->link.token_size};
    token_copy(header.token, interest->link.token, header.token_size);
    const struct face *face = live_face(engine, interest->face);
    if (face)
        transmit(engine, &(struct outgoing){face, &header, data, size, NULL, NULL}, PACKET_DATA);
    else
        drop(engine, DROP_FACE_DOWN);
}
