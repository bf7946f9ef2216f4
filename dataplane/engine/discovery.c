/* The engine's part in self-learning: it passes prefix announcements between Data and the router,
 * which verifies them and keeps the routes. */
#include "dataplane/engine/prefix_askers.h"
#include "ndn/announcement.h"

/* What Data takes to the workers at which a CanBePrefix Interest may have asked for it. It travels
 * ahead of the Data's own delivery, which removes their entries. */
struct announcement_note {
    uint64_t workers; /* still to visit */
    uint8_t wire[ANNOUNCEMENT_SIZE_LIMIT];
};

enum { NOTE_HEAD = offsetof(struct announcement_note, wire) };

static bool learns_routes(const struct engine *engine, struct name name)
{
    return forwarding_strategies[strategy_of(engine, name).forwarding]->learns_routes;
}

/* An announcement must be for a prefix of its Data which is itself under self-learning, and that
 * Data must have been asked of its face. Otherwise a neighbour could draw any traffic to itself. */
static void consider(struct engine *engine, const struct packet *data,
                     struct announcement_note *note, size_t size)
{
    struct packet carrier = {.wire = note->wire, .size = (uint16_t)size, .face = data->face};
    struct announcement announcement;
    bool fits = packet_decode_network(&carrier) == DROP_NONE &&
                announcement_read(&carrier, &announcement) &&
                name_starts_with(packet_name(data), announcement.prefix) &&
                learns_routes(engine, announcement.prefix);
    if (fits && askers_asked_here(engine, data)) {
        if (!report_to_driver(engine, REPORT_ANNOUNCEMENT, &carrier))
            drop(engine, DROP_MANAGEMENT_FULL);
    } else if (fits && note->workers && NOTE_HEAD + size <= relay_note_room(data)) {
        uint32_t next = relay_take_worker(&note->workers);
        relay_send(engine, next,
                   relay_wrap(engine, data, RELAY_ANNOUNCEMENT, note, NOTE_HEAD + size));
    } else {
        drop(engine, DROP_BAD_ANNOUNCEMENT);
    }
}

COLD void discovery_take_announcement(struct engine *engine, struct packet *data)
{
    struct cursor wire = link_service_take_announcement(data);
    if (!learns_routes(engine, packet_name(data)))
        return;
    struct announcement_note note;
    note.workers = prefix_askers_elsewhere(engine, packet_name(data));
    memcpy(note.wire, wire.at, cursor_left(wire));
    consider(engine, data, &note, cursor_left(wire));
}

COLD void discovery_resume(struct engine *engine, struct packet *data)
{
    struct announcement_note note;
    size_t size = relay_unwrap(data, &note) - NOTE_HEAD;
    consider(engine, data, &note, size);
}

bool discovery_defer_answer(struct engine *engine, const struct packet *data,
                            const struct pit_in *in)
{
    const struct face *face = live_face(engine, in->face);
    if (!face || face->flags & FACE_LOCAL || data->link.flags & LINK_NO_CACHE)
        return false;
    struct packet answer = *data;
    answer.face = in->face;
    answer.link = (struct link_header){.token_size = in->token_size,
                                       .congestion_mark = data->link.congestion_mark};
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
