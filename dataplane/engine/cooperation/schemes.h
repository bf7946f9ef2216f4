/* One engine's state for the cooperative schemes, and the calls between the files of this
 * folder. */
#pragma once

#include "dataplane/engine/cooperation.h"

/* The probes that this router started, oldest first. They stay until their time is up. */
struct detours {
    struct started {
        uint64_t hash, sent;
    } * queue;
    uint32_t first, count, room;
};

/* Which packets are counted as demand: one in `stride`, on average. */
struct sampling {
    uint32_t skip; /* packets to skip before the next sample */
    uint32_t stride, samples;
    uint64_t since;
    struct random random; /* separate, so that sampling changes no other random choice */
};

/* The sweep of the store after a new policy. */
struct placing {
    uint64_t serial;
    uint32_t id;
    bool releasing, taking;
};

/* A direct-mapped cache of recently computed greedy next hops. */
struct greedy {
    struct greedy_result {
        uint64_t tag;
        uint32_t face;  /* 0 if this router is the destination */
        uint32_t since; /* in units of about a millisecond */
    } * results;
    uint32_t result_count;
    struct next_hop hops[2];
};

struct cooperation_state {
    struct trails trails;
    struct detours detours;
    struct greedy greedy;
    struct sampling sampling;
    struct placing placing;
    struct heavy_hitters hitters;
    struct request_sample sample;
};

/* It takes no real memory until greedy names come. False when out of memory. */
bool greedy_init(struct greedy *greedy, uint32_t pit, struct regions *regions);

/* Returns true if an Interest under the greedy prefix is for the mobility agent. It has then been
 * passed to the agent, or dropped and counted. */
bool greedy_take_update(struct engine *engine, const struct packet *interest,
                        const struct face *face);

/* The leg on which an entry's probes leave. */
static inline uint8_t next_probe_leg(const struct pit_entry *entry)
{
    return (entry->leg & LEG_PROBE ? entry->leg : LEG_PROBE) + 1;
}

/* Whether an Interest would still have most of its lifetime after a probe that timed out. */
bool detour_is_affordable(const struct engine *engine, const struct packet *interest);

/* Starts the clock on a probe that is about to leave; false if too many are out. */
bool detour_watch(struct engine *engine, uint64_t hash);

/* Fails a batch of timed-out probes, so that their Interests use the FIB. Returns whether more may
 * be due. */
bool detours_expire(struct engine *engine);

/* Moves a few entries into or out of the placed share after a new policy. Returns whether more work
 * is left. */
bool placing_advance(struct engine *engine);
