#include "dataplane/engine/health.h"

#define SAMPLE_INTERVAL (10 * MILLISECOND)

enum { LATE_AFTER_ROUND_TRIPS = 4 };

static struct upstream_health *health_of(struct engine *engine, uint32_t face)
{
    struct upstream_health *health = &engine->health[face & engine->face_mask];
    if (health->face != face) {
        WRITE_ONCE(health->rtt, 0);
        WRITE_ONCE(health->timeouts, 0);
        PUBLISH(health->face, face);
    }
    return health;
}

/* The answer to an Interest that was sent twice may be to either, and so is no sample. */
COLD void health_sample(struct engine *engine, const struct pit_entry *entry, uint32_t face)
{
    const struct pit_out *out = pit_find_out(entry, face);
    if (!out || out->marks & OUT_RESENT)
        return;
    struct upstream_health *health = health_of(engine, face);
    uint64_t rtt = engine->now - out->sent;
    if (health->rtt)
        rtt = (7 * health->rtt + rtt) / 8;
    WRITE_ONCE(health->rtt, MAX(rtt, 1));
    health->next_sample = engine->now + SAMPLE_INTERVAL;
}

void health_note_silence(struct engine *engine, struct pit_entry *entry)
{
    if (entry_forwarding(entry)->fans_out)
        return;
    for (struct pit_out *out = entry->out; out; out = out->next) {
        if (out->nack || out->marks & OUT_OVERDUE || !tables_face(engine->tables, out->face))
            continue;
        struct upstream_health *health = health_of(engine, out->face);
        uint64_t patience = MAX(LATE_AFTER_ROUND_TRIPS * health->rtt, LEAST_TIMEOUT);
        if (entry->expiry > engine->now && engine->now < out->sent + patience)
            continue;
        out->marks |= OUT_OVERDUE;
        COUNTER_ADD(health->timeouts, 1);
    }
}

struct upstream_health engine_upstream_health(const struct engine *engine, uint32_t face)
{
    const struct upstream_health *health = &engine->health[face & engine->face_mask];
    if (READ_PUBLISHED(health->face) != face)
        return (struct upstream_health){.face = face};
    return (struct upstream_health){
        .face = face, .rtt = READ_ONCE(health->rtt), .timeouts = READ_ONCE(health->timeouts)};
}
