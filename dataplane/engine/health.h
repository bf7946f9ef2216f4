/* Measures how each face answers, whatever the forwarding strategy: see struct upstream_health.
 * Internal to the engine. */
#pragma once

#include "dataplane/engine/pipeline.h"

void health_sample(struct engine *engine, const struct pit_entry *entry, uint32_t face);

/* Call it when Data from a face satisfies an entry. Few such calls take a sample. */
static ALWAYS_INLINE void health_note_data(struct engine *engine, const struct pit_entry *entry,
                                           uint32_t face)
{
    if (UNLIKELY(engine->now >= engine->health[face & engine->face_mask].next_sample))
        health_sample(engine, entry, face);
}

/* Counts a timeout for each of an entry's upstreams that is late, or with an expired entry for each
 * that has not answered. */
void health_note_silence(struct engine *engine, struct pit_entry *entry);
