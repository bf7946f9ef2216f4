/* What one engine keeps for the cooperative schemes, and what their files ask of each other. */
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
    uint32_t skip; /* packets before the next that is */
    uint32_t stride, samples;
    uint64_t since;
    struct random random; /* its own, so that counting changes no other choice */
};

/* The sweep of the store after a new policy. */
struct placing {
    uint64_t serial;
    uint32_t id;
    bool releasing, taking;
};

/* Next hops that were worked out lately, one in a slot. */
struct greedy {
    struct greedy_result {
        uint64_t tag;
        uint32_t face;  /* 0 where the way ends here */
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
};

/* It takes no real memory until greedy names come. False when out of memory. */
bool greedy_init(struct greedy *greedy, uint32_t pit, struct regions *regions);

/* For an Interest under the greedy prefix: whether it is for the mobility agent. It has then been
 * passed on, or dropped and counted. */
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

/* Falls back from some of the probes whose time is up. Returns whether more may be due. */
bool detours_expire(struct engine *engine);

/* Returns whether more of the store is still to be brought in line with the policy. */
bool placing_advance(struct engine *engine);
