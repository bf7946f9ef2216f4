/* Interests under /localhost and /localhop: their scope, and those that are for the router itself.
 */
#include "dataplane/engine/pipeline.h"

/* A gateway upstream, or an application here, may serve /localhop/nfd in the router's place. It
 * needs a route for that very prefix, except that a local command follows any route. */
static bool is_served_elsewhere(const struct engine *engine, const struct work *work)
{
    struct name name = packet_name(work->packet);
    const struct name_row *row = name_table_longest(&engine->tables->fib, name);
    bool from_local = work->face->flags & FACE_LOCAL;
    bool is_list = name_starts_with(name, NAME_LITERAL(LOCALHOP_NFD "\010\003rib\010\004list"));
    if (!row || (row->name_size < NAME_LITERAL(LOCALHOP_NFD).size && (is_list || !from_local)))
        return false;
    struct next_hops routes = fib_next_hops(row);
    for (size_t i = 0; i < routes.count; i++) {
        const struct face *face = live_face(engine, routes.hops[i].face);
        if (face && face != work->face && (from_local || face->flags & FACE_LOCAL))
            return true;
    }
    return false;
}

static bool is_for_router(const struct engine *engine, const struct work *work)
{
    struct name name = packet_name(work->packet);
    if (name_starts_with(name, NAME_LITERAL("\010\011localhost\010\003nfd")))
        return true;
    return name_starts_with(name, NAME_LITERAL(LOCALHOP_NFD "\010\003rib")) &&
           !(work->packet->link.flags & LINK_NEXT_HOP) && !is_served_elsewhere(engine, work);
}

COLD bool local_interest_ends(struct engine *engine, struct work *work)
{
    if (is_localhost(packet_name(work->packet)) && !(work->face->flags & FACE_LOCAL)) {
        drop(engine, DROP_SCOPE);
        return true;
    }
    if (!driver_takes(engine, REPORT_REQUEST) || !is_for_router(engine, work))
        return false;
    if (!report_to_driver(engine, REPORT_REQUEST, work->packet)) {
        drop(engine, DROP_MANAGEMENT_FULL);
        nack_interest(engine, work, NACK_CONGESTION);
    }
    return true;
}

void engine_ask_face(struct engine *engine, struct packet *interest)
{
    struct work work = {.packet = interest, .face = live_face(engine, interest->face)};
    if (!work.face) {
        drop(engine, DROP_FACE_DOWN);
        return;
    }
    struct traffic *traffic = traffic_of(engine, work.face);
    COUNTER_ADD(traffic->interests_in, 1);
    COUNTER_ADD(traffic->bytes_in, interest->size);
    interest->link.flags |= LINK_NO_CACHE;
    follow_policy(engine);
    interest_miss(engine, &work);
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
