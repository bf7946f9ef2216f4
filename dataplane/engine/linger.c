#include "dataplane/engine/linger.h"

#include "dataplane/engine/forward.h"
#include "dataplane/engine/health.h"

static void stop_awaiting(struct pit_entry *entry, uint32_t face)
{
    struct pit_out *out = pit_find_out(entry, face);
    if (out)
        out->nack = NACK_UNSPECIFIED;
}

COLD void linger_start(struct engine *engine, struct pit_entry *entry, uint32_t face, bool remember)
{
    if (remember)
        entry_remember_nonces(engine, entry);
    while (entry->in)
        pit_remove_in(&engine->pit, entry, entry->in);
    stop_awaiting(entry, face);
    entry->selectors |= SELECT_LINGERS;
    pit_set_expiry(&engine->pit, entry, MIN(entry->expiry, MAX(entry->alarm, engine->now)));
    pit_set_alarm(&engine->pit, entry, NO_ALARM);
}

/* More Data from a face that has answered is for a later Interest, and so is no round trip. */
COLD void linger_note_data(struct engine *engine, struct pit_entry *entry,
                           const struct packet *data)
{
    const struct pit_out *out = pit_find_out(entry, data->face);
    if (!out || out->nack)
        return;
    health_note_data(engine, entry, data->face);
    if (forward_note_data(engine, entry, data))
        stop_awaiting(entry, data->face);
    else
        entry_finish(engine, entry, false);
}
