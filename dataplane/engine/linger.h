/* Entries that stay in the PIT after Data has answered their downstreams, so that their strategy
 * hears from a slower upstream: see SELECT_LINGERS. In all else such an entry counts as gone: no
 * Interest joins it, and it makes no Data solicited. Internal to the engine. */
#pragma once

#include "dataplane/engine/pipeline.h"

static inline bool entry_lingers(const struct pit_entry *entry)
{
    return entry->selectors & SELECT_LINGERS;
}

/* In place of entry_finish, for an entry that `face` has answered. It stays until its timer is due.
 * With `remember`, its outgoing nonces become dead now. */
void linger_start(struct engine *engine, struct pit_entry *entry, uint32_t face, bool remember);

/* Tells a lingering entry's strategy of Data from an upstream that it still awaits, and ignores any
 * other Data. It may remove the entry. */
void linger_note_data(struct engine *engine, struct pit_entry *entry, const struct packet *data);
