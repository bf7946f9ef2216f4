/* An exchange's state, and the calls between its files. Private to this folder. */
#pragma once

#include "dataplane/digests/exchange.h"

/* A round builds `fresh` from the stores, and then sends how it differs from `sent`. */
struct announcer {
    enum { ROUND_NONE, ROUND_BUILDING, ROUND_SENDING } stage;
    struct cache_digest sent, fresh;
    uint64_t planned;          /* entries that `fresh` is sized for */
    uint32_t worker, id, page; /* how far the round is */
    uint64_t rounds, started, last_message;
    struct sequences sequences;
    uint64_t entries, evictions; /* of the stores, when it started */
    bool whole, whole_wanted;    /* this round, and the next, sends pages and not changes */
};

struct neighbours {
    struct neighbour *list; /* by id */
    size_t count, room;
    bool changed; /* since the holders were published */
};

struct exchange {
    struct exchange_options options;
    const struct cooperation_settings *settings;
    struct message_key *key;
    struct exchange_time time;
    struct announcer announcer;
    struct neighbours neighbours;
    struct drop_counts drops;
};

/* Acts on one message. Returns why it was refused, or DROP_NONE. */
enum drop neighbours_hear(struct exchange *exchange, struct peer_message *message);

void neighbours_expire(struct exchange *exchange);

/* Shows the engines what has changed. */
void neighbours_publish(struct exchange *exchange);
