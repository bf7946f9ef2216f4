/* The engine's part of compact routing: next hops for the names under the greedy prefix. Only the
 * pipelines call it. */
#pragma once

#include "dataplane/engine/tables.h"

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

struct engine;

/* It takes no real memory until greedy names come. False when out of memory. */
bool greedy_init(struct greedy *greedy, uint32_t pit, struct regions *regions);

/* An Interest's first ForwardingHint. */
struct name greedy_hint(const struct packet *interest);

static ALWAYS_INLINE struct name greedy_name(const struct packet *interest)
{
    return UNLIKELY(interest->hint_at) ? greedy_hint(interest) : packet_name(interest);
}

static ALWAYS_INLINE bool greedy_owns(const struct compiled_policy *compiled_policy,
                                      const struct packet *interest)
{
    const struct greedy_table *greedy_table = compiled_policy_greedy_table(compiled_policy);
    return UNLIKELY(greedy_table) && name_starts_with(greedy_name(interest), greedy_table->prefix);
}

/* These two take an Interest that greedy_owns. */

/* The hops last until the next call. `from` is 0 for a second try after a refusal, which also gets
 * the way to the host where the route to a producer came first. */
struct next_hops greedy_routes(struct engine *engine, const struct packet *interest, uint32_t from);

/* Whether it is for the mobility agent; it has then been passed on, or dropped and counted. */
bool greedy_take_update(struct engine *engine, const struct packet *interest,
                        const struct face *face);
