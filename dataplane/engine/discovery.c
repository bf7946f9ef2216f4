/* The engine's part in self-learning: it passes prefix announcements between Data and the router,
 * which verifies them and keeps the routes. */
#include "dataplane/engine/prefix_askers.h"
#include "ndn/announcement.h"

static bool learns_routes(const struct engine *engine, struct name name)
{
    return forwarding_strategies[strategy_of(engine, name).forwarding]->learns_routes;
}

/* An announcement must come with Data that was asked for, and be for a prefix of that Data which is
 * itself under self-learning. Otherwise a neighbour could draw any traffic to itself. */
static bool is_wanted(const struct engine *engine, const struct packet *data, struct name prefix)
{
    struct name name = packet_name(data);
    return name_starts_with(name, prefix) && learns_routes(engine, prefix) &&
           (askers_asked_here(engine, data) || prefix_askers_elsewhere(engine, name));
}

COLD void discovery_take_announcement(struct engine *engine, struct packet *data)
{
    struct cursor wire = link_service_take_announcement(data);
    if (!learns_routes(engine, packet_name(data)))
        return;
    struct packet carrier = {
        .wire = (uint8_t *)wire.at, .size = (uint16_t)cursor_left(wire), .face = data->face};
    struct announcement announcement;
    if (packet_decode_network(&carrier) != DROP_NONE ||
        !announcement_read(&carrier, &announcement) ||
        !is_wanted(engine, data, announcement.prefix))
        drop(engine, DROP_BAD_ANNOUNCEMENT);
    else if (!report_to_driver(engine, REPORT_ANNOUNCEMENT, &carrier))
        drop(engine, DROP_MANAGEMENT_FULL);
}

bool discovery_defer_answer(struct engine *engine, const struct packet *data,
                            const struct pit_in *in)
{
    const struct face *face = live_face(engine, in->face);
    if (!face || face->flags & FACE_LOCAL || data->link.flags & LINK_NO_CACHE)
        return false;
    struct packet answer = *data;
    answer.face = in->face;
    answer.link = (struct link_header){.token_size = in->token_size};
    token_copy(answer.link.token, in->token, in->token_size);
    return report_to_driver(engine, REPORT_DISCOVERY, &answer);
}

void engine_answer_discovery(struct engine *engine, const struct packet *data,
                             struct cursor announcement)
{
    const struct face *face = live_face(engine, data->face);
    if (!face || !cursor_left(announcement)) {
        engine_answer(engine, data, data->wire, data->size);
        return;
    }
    struct outgoing outgoing = {
        .face = face, .header = &data->link, .wire = data->wire, .size = data->size};
    count_outgoing(engine, &outgoing, PACKET_DATA);
    link_service_send_announced(&engine->link, &outgoing, announcement);
}
