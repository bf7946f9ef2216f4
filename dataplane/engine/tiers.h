/* The pipelines' calls into the rest of the cache, beyond the plain content store: the disk, pins
 * and quotas, a prefetch, and a saved cache that is being loaded. The code is in tiers/. Internal
 * to the engine.
 *
 * The pipelines call only while the engine is `tiered`, so a router with none of these pays one
 * test. */
#pragma once

#include "dataplane/engine/pipeline.h"

/* False when out of memory. */
bool tiers_create(struct engine *engine, const struct engine_options *options);

/* The tiers' part of engine_advance and engine_next_timeout. */
bool tiers_advance(struct engine *engine);
uint64_t tiers_next_timeout(const struct engine *engine);

/* Does the work of admission_carry_out. */
bool tiers_admit(struct engine *engine, const struct store_item *item,
                 const struct admission *admission, uint8_t row, uint8_t pushes);

/* Removes Data that has moved to a cache downstream from both tiers, unless it is pinned. */
void tiers_give_up(struct engine *engine, struct name name, uint64_t hash);

/* For an Interest that missed in memory, at an engine with a disk. Returns true if the Interest now
 * waits for the disk; it will end in interest_disk_hit or interest_miss. */
bool tiers_ask_disk(struct engine *engine, const struct work *work);

/* For a packet's first hit in memory. The disk would otherwise take popular Data for unused. */
COLD void tiers_report_hit(struct engine *engine, struct stored *stored, uint64_t hash);

/* Takes an Interest that missed in memory on to the disk, or else to the PIT. */
static ALWAYS_INLINE void interest_miss_memory(struct engine *engine, struct work *work)
{
    if (LIKELY(!engine->disk) || !tiers_ask_disk(engine, work))
        interest_miss(engine, work);
}
