/* Exchanges cache digests with neighbours: it sends this router's, receives and forwards theirs,
 * and maintains the `holders` and `routers` of struct tables, which engines read.
 *
 * One thread; in `cairnd`, not a worker. Like the engine it reads no clock and opens no socket, so
 * the simulator runs it too. It allocates as neighbours appear; if memory runs out, it goes on with
 * fewer digests. */
#pragma once

#include "dataplane/digests/message.h"
#include "dataplane/digests/sequence.h"

#define EXCHANGE_TICK (50 * MILLISECOND)

enum { NEIGHBOUR_LIMIT = 1024 };

struct exchange_options {
    uint32_t id;
    uint8_t key[MESSAGE_KEY_SIZE];
    struct tables *tables;
    struct engine *const *engines; /* one for each worker; they must outlast the exchange */
    const struct disk_index *disk; /* NULL without a disk */
    uint32_t messages;             /* how many can wait for exchange_listen */
    /* Has one of the engines call engine_send_message. */
    void (*send)(void *context, const struct peer_message *message);
    void *context;
};

struct exchange_time {
    uint64_t now;  /* the engines' clock */
    uint64_t wall; /* nanoseconds since 1970 */
};

struct neighbour {
    struct holder holder; /* with no blocks once it has expired */
    uint32_t entries;
    uint64_t heard, lifetime;
    struct sequences sequences;
    uint64_t forget_at;
    /* The highest sequence number refused for being ahead of the clock, and when it came. */
    uint64_t ahead, ahead_heard;
};

struct exchange;

struct exchange *exchange_create(const struct exchange_options *options, struct error *error);

/* Only once no engine runs, and before the tables go. */
void exchange_destroy(struct exchange *exchange);

/* Keeps a copy of an engine's REPORT_PEER_MESSAGE; false if too many wait. */
bool exchange_post(struct exchange *exchange, const struct packet *data);

/* Processes the posted messages, and expires digests. Call it at least every EXCHANGE_TICK, as the
 * tables' one writer. */
void exchange_listen(struct exchange *exchange, struct exchange_time time);

/* The part of exchange_listen that processes one message. Returns why it was refused, or
 * DROP_NONE. */
enum drop exchange_hear(struct exchange *exchange, struct peer_message *message,
                        struct exchange_time time);

/* Does a bounded share of building and sending this router's digest, if one is due. Call it every
 * EXCHANGE_TICK for as long as neighbours should search here. It writes to no table. */
void exchange_announce(struct exchange *exchange, struct exchange_time time);

/* The routers heard from lately, by id. They last until the next exchange_listen. */
const struct neighbour *exchange_neighbours(const struct exchange *exchange, size_t *count);

/* The size of this router's own digest, in bytes. */
size_t exchange_digest_size(const struct exchange *exchange);

/* Adds the messages that were refused to a total. */
void exchange_count_drops(const struct exchange *exchange, struct drop_counts *total);
