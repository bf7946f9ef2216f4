/* What forwarding strategies have learnt of each prefix's next hops.
 *
 * The names under one prefix belong to all workers, so all of a router's workers share one table:
 * timeouts at different workers add up, and what one worker learns holds for the others.
 *
 * Any thread may call, with no lock. Read a record's fields with READ_ONCE. Two workers that write
 * at the same moment may lose a sample, which an estimate can bear. A record is known by a seeded
 * hash alone. When a set of records is full, the one that has been unused longest is replaced. */
#pragma once

#include "common/memory.h"

/* A record that is unused for this long is forgotten. */
#define MEASUREMENT_LIFETIME (300 * SECOND)

/* A record takes at most one RTT sample in this time, since each write moves its cache line between
 * cores. */
#define MEASUREMENT_GAP (10 * MILLISECOND)

enum { MEASUREMENT_WAYS = 4 };

struct measurement {
    _Alignas(CACHE_LINE) uint64_t key;
    uint64_t used_at, sampled_at;
    uint64_t rtt, rtt_variation; /* smoothed as in RFC 6298; 0 before the first sample */
    uint64_t next_turn;
    uint32_t timeouts; /* since the last answer */
    /* Free for the strategy's use; 0 at first. */
    uint32_t own;
    uint64_t own_time;
};

struct measurements {
    struct measurement *records;
    uint32_t sets;
    uint32_t set_step; /* the part of a 32-bit hash's range that one set covers */
};

/* For at least `capacity` records, which take memory as they are used. False when out of memory. */
bool measurements_init(struct measurements *table, uint32_t capacity, struct regions *regions);

/* Forgets every record. No other thread may use the table meanwhile. */
void measurements_clear(struct measurements *table);

/* Both return the record of next hop `face` under a prefix's hash; face 0 means the prefix itself.
 * If there is none, measurements_find returns NULL and measurements_get creates it. */
struct measurement *measurements_find(const struct measurements *table, uint64_t prefix,
                                      uint32_t face, uint64_t now);
struct measurement *measurements_get(const struct measurements *table, uint64_t prefix,
                                     uint32_t face, uint64_t now);

/* Notes an answer that took `rtt`. */
void measurement_add_rtt(struct measurement *record, uint64_t rtt, uint64_t now);

/* How long to wait for an answer: RFC 6298's timeout, but from LEAST_TIMEOUT to a minute. */
#define LEAST_TIMEOUT (200 * MILLISECOND)
uint64_t measurement_timeout(const struct measurement *record);

/* Notes a timeout, and returns how many there have been in a row. */
uint64_t measurement_add_timeout(struct measurement *record);

/* Returns true to one caller in each `interval`, among all workers. Use it for periodic work. */
bool measurement_take_turn(struct measurement *record, uint64_t interval, uint64_t now);
