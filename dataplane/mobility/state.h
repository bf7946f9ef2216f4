/* The mobility agent's state, and the calls between its parts. Private to this folder. */
#pragma once

#include "common/clock.h"
#include "dataplane/mobility/mobility.h"
#include "dataplane/mobility/notice.h"
#include "dataplane/mobility/update.h"

/* A sequence is the Update's time, over a count of the times that its edge router repeated it. */
enum { REPEAT_BITS = 16 };

/* A row of the routes. It outlasts its route, to refuse whatever older could still come. */
struct record {
    struct mobile_route route;
    uint64_t sequence, forget_at;
    uint64_t before_step; /* the sequence from before the clock was last set; see relay_find */
    /* Where the route led before, and until when routers there may still hold theirs. */
    struct mobile_route former;

    /* Where the producer is attached here. */
    bool attached, awaits_reply;
    uint32_t lifetime_ms;
    uint64_t policy_serial; /* under which it was last announced */
    struct link_header reply_header;
    uint8_t reply_digest[DIGEST_COMPONENT_SIZE];
};

struct mobility {
    struct mobility_options options;
    struct mobile_routes routes;
    struct name_table keys; /* of struct cached_key */
    struct message_key *domain_key, *secret;
    struct regions regions;
    struct mobility_counts counts;
    struct random random;
    uint64_t verify_due, sweep_at;
    uint64_t policy_serial, policy_since;

    /* For the call at hand. */
    struct exchange_time time;
    const struct compiled_policy *compiled_policy;
};

/* One producer's name, with the greedy prefix, and its id alone. */
struct producer {
    struct name name, id;
};

/* A call that returns an enum drop gives DROP_NONE, or why it refused and changed nothing. */

/* edge.c */

enum drop edge_hear(struct mobility *mobility, struct producer producer,
                    const struct letter *letter, const struct packet *interest);

/* Tells a producer that waits here that its routes are whole. */
void edge_confirm(struct mobility *mobility, struct producer producer, struct record *record);
void edge_forget_keys(struct mobility *mobility);

/* relay.c */

enum drop relay_hear(struct mobility *mobility, struct producer producer, uint32_t face,
                     struct name name);

/* A copy of the producer's record, which is zeroed if there is none. Its sequence is the one that
 * counts by the clock as it is now. */
struct record relay_find(const struct mobility *mobility, struct producer producer);
bool relay_store(struct mobility *mobility, struct producer producer, const struct record *record);

/* Turns the record's route to a face, stores it, and passes the announcement on. */
enum drop relay_announce(struct mobility *mobility, struct producer producer, struct record *record,
                         uint32_t face, struct notice notice);

/* Whether a time since 1970 is within the clock skew of this router's. */
static inline bool mobility_is_recent(const struct mobility *mobility, uint64_t wall)
{
    return clock_distance(wall, mobility->time.wall) <=
           mobility->options.tables->options.cooperation.clock_skew;
}
