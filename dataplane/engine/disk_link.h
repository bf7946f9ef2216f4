/* The two rings between one engine and the disk's thread (dataplane/disk/disk.h). Messages go to
 * the disk, which acts on them in order. Each read or search gets exactly one answer, in any order.
 *
 * No call waits or makes a system call. A position counts bytes of messages, or answers. */
#pragma once

#include "lookup/disk_index.h"

enum { DISK_READ_LIMIT = 8192 }; /* reads and searches of one engine that await their answers */

#define DISK_MESSAGE_ROOM (16 * MIB)

enum disk_verb {
    DISK_STORE,  /* consider keeping the Data in `bytes` */
    DISK_FORGET, /* remove the Data with this hash, unless its tag is `content` */
    DISK_HIT,    /* the Data with this hash has had a hit in memory */
    DISK_READ,   /* answer with the Data that has this hash */
    DISK_SEARCH, /* the same, or else with any Data under the name in `bytes` */
};

struct disk_message {
    uint64_t hash;
    union {
        uint64_t fresh_until; /* DISK_STORE */
        uint64_t deadline;    /* DISK_READ and DISK_SEARCH: a later answer is of little use */
    };
    union {
        uint32_t content; /* DISK_FORGET */
        uint32_t ticket;  /* DISK_READ and DISK_SEARCH: comes back in the answer */
    };
    uint16_t size; /* of `bytes` */
    uint16_t name_at, name_size;
    uint8_t verb;
    bool must_be_fresh;
    bool wanted; /* DISK_STORE: the operator or the controller wants this Data cached */
    uint8_t bytes[];
};

struct disk_answer {
    const uint8_t *wire; /* NULL for a miss; it lasts until the answer is released */
    uint64_t fresh_until;
    uint64_t taken;    /* the link's, when the disk still had this Data */
    uint32_t erasures; /* the index's, at the same time */
    uint32_t ticket;
    uint16_t size;
    void *buffer; /* for the disk */
};

/* Each part is written by one side. */
struct disk_link {
    struct disk_index *index;
    const uint64_t *account_bytes; /* the disk's, by account; READ_ONCE them */
    uint8_t *messages;
    void (*wake)(void *disk); /* the engine calls it after it has sent messages */
    void *disk;

    _Alignas(CACHE_LINE) uint64_t sent;
    uint64_t released;
    /* A DISK_FORGET found no room, so the Data in messages before this position may be outdated. */
    uint64_t distrusted;

    _Alignas(CACHE_LINE) uint64_t taken;
    uint64_t answered;
    bool busy; /* more Data to store would soon be dropped */

    _Alignas(CACHE_LINE) struct disk_answer answers[2 * DISK_READ_LIMIT];
};

/* NULL when out of memory. */
struct disk_link *disk_link_create(struct disk_index *index, struct regions *regions);

/* Whether Data that can wait should, since the disk has enough to do. Any thread may call. */
bool disk_link_is_crowded(const struct disk_link *link);

/* For the engine: copies a message and its bytes into the ring; false if there is no room. Part of
 * the ring is kept free of DISK_STORE, and part of the rest is for DISK_FORGET alone. */
bool disk_link_send(struct disk_link *link, const struct disk_message *message, const void *bytes);

/* For the disk: the oldest message, or NULL. It stays in place until disk_link_take. */
const struct disk_message *disk_link_first(const struct disk_link *link);
void disk_link_take(struct disk_link *link);

static inline struct disk_answer *disk_link_answer_at(struct disk_link *link, uint64_t position)
{
    return &link->answers[position % COUNT_OF(link->answers)];
}
