/* A router with a fake disk, on virtual time, between one consumer and one producer.
 *
 * Object n is /SET/FILE/seg=SEGMENT, with SET_SIZE objects in a set and FILE_SIZE in a file. Every
 * answer is compared with the bytes that the producer made, whatever the test. */
#pragma once

#include "dataplane/disk/disk.h"
#include "dataplane/engine/engine.h"
#include "tests/dataplane/disk/fake_io.h"
#include "tests/support/suite.h"

enum { FILE_SIZE = 100, SET_SIZE = 10000, SETS = 4, OBJECTS = SETS * SET_SIZE, MOST_WORKERS = 3 };

/* Zero means a default: one worker, 4 MiB of disk, 8 packets in each worker's memory, 8,000 bytes
 * of content that is fresh for an hour. */
struct tiered_setup {
    uint32_t workers;
    uint64_t capacity, write_rate, seed;
    struct capacity memory;
    size_t content_size;
    bool sizes_vary; /* from 8 bytes to `content_size` */
    bool no_disk;
};

extern struct tiered {
    struct tiered_setup setup;
    struct fake_io fake;
    struct tables tables;
    struct disk *disk;
    struct engine *engines[MOST_WORKERS];
    uint64_t now;
    uint64_t freshness_ms;     /* of what the producer makes */
    uint8_t versions[OBJECTS]; /* that the producer has; a test may change them */
} tiered;

/* Runs with 1 and with 3 workers. */
#define TIERED_TEST(name, ...)                                                   \
    static void name##_body(void);                                               \
    TEST_EACH(name, 2)                                                           \
    {                                                                            \
        tiered_start((struct tiered_setup){.workers = 1 + 2 * _i, __VA_ARGS__}); \
        name##_body();                                                           \
        tiered_end();                                                            \
    }                                                                            \
    static void name##_body(void)

void tiered_start(struct tiered_setup setup);
void tiered_end(void);

/* These start the router again, with another hash seed and the workers of `tiered.setup`. Its disk
 * is loaded only by the next `settle`. The rules stay; memory and any policy do not. */
void tiered_restart(void);
void tiered_crash(enum crash crash);

/* `turn` polls everything once, and `turn_engines` all but the disk. `settle` polls until nothing
 * is left to do at this time, and `pass` lets time go by. */
bool turn(void);
bool turn_engines(void);
void settle(void);
void pass(uint64_t duration);

/* Names last until the next call. */
struct name name_of(uint32_t object);
struct name named(const char *uri);

enum source { NO_ANSWER, FROM_PRODUCER, FROM_CACHE, REFUSED };

struct outcome {
    enum source source;
    uint32_t object;
    uint8_t version;
};

enum { CONSUMER = 1, OTHER_CONSUMER, PRODUCER };

/* `ask` only sends an Interest, and `outcome` tells what has come of those since `forget_outcome`.
 * `get` does both, and lets the router run until it has answered. */
void ask(uint32_t face, struct name name, uint8_t selectors);
void forget_outcome(void);
struct outcome outcome(void);
struct outcome get_name(struct name name, uint8_t selectors);
struct outcome get(uint32_t object);
struct outcome get_by_digest(uint32_t object, uint8_t version);

/* Gets a run of objects in order, and returns how many came from the cache. */
uint32_t get_all(uint32_t first, uint32_t count);

void set_route(bool is_routed);
void set_admission(const char *admission);
void set_placed(const char *uri);

/* Each takes the place of any earlier rule for its prefix, and lets the router follow it. */
void set_rule(const char *uri, bool pinned, uint64_t quota);
void remove_rule(const char *uri);

/* Walks the disk, and returns the packets under a prefix. disk_erase also empties memory of them,
 * and returns whether it has succeeded. */
uint64_t disk_list(const char *uri);
bool disk_erase(struct name prefix);

struct counters engine_counts(void);
#define assert_disk(field, relation, value) \
    _ck_assert_uint(disk_count(tiered.disk).field, relation, value)
