/* The state of a disk, and what the files of this folder call in each other. Times are by the
 * engines' clock, except those that go on the disk (format.h). */
#pragma once

#include "dataplane/disk/disk.h"

enum region_state {
    REGION_UNKNOWN, /* not loaded yet */
    REGION_FREE,
    REGION_OPEN,    /* records are being added */
    REGION_CLOSING, /* its directory is not on the disk yet */
    REGION_CLOSED,
    REGION_DROPPED, /* free once its writes have ended */
    REGION_BATCH,   /* it lies in memory only; see writer.c */
};

struct disk_region {
    struct chain_list entries; /* one for each record, dead or alive; its `owner` is the number */
    struct chain_list prefixes;
    uint64_t sequence;
    uint64_t order; /* rises whenever records move in, so they only ever move to a higher one */
    uint64_t directory_sum;
    struct directory_writer *directory; /* NULL once it is on the disk */
    uint8_t *records;                   /* of a batch */
    struct disk_region *next;           /* the next free one; or the one that was written next */
    uint32_t end;                       /* of its records */
    uint32_t directory_size;
    uint32_t live_count, live_bytes, pinned_count, pinned_bytes;

    uint64_t last_used; /* by the admission's clock */
    uint32_t hit_bytes; /* since then */
    bool proven;        /* `last_used` comes from hits */

    uint8_t state;
    uint8_t writes;  /* under way */
    bool loaded;     /* it is from an earlier run */
    bool dirty;      /* its header is to be written */
    bool has_header; /* the disk may hold a valid header for it */
    bool was_used;   /* it has had one since the start */
};

/* Each is a log of its own, so that what lives long does not share regions with what does not. */
enum stream { STREAM_PLAIN, STREAM_PINNED, STREAM_COPIES, STREAM_COUNT };

enum { BATCH_COUNT = 2 * STREAM_COUNT };

/* For the operations whose failure would cost more than one hit. */
enum { RETRIES = 2 };

struct disk {
    struct disk_index index;
    struct disk_options options;
    struct regions memory, huge_memory;
    uint64_t now;
    uint32_t workers;
    struct disk_link *links[WORKER_LIMIT];
    const struct cache_rules *rules; /* valid during one call; may be NULL */
    bool stopping, has_stopped;
    uint64_t stop_ticket;
    uint32_t regions_to_sweep; /* for condemned entries */

    /* The regions of the disk, and after them the batches. */
    struct disk_region *regions;
    uint32_t region_count;
    uint32_t region_size;
    uint64_t pin_limit, least_weight;
    uint64_t last_sequence, last_order;
    struct disk_region *first_free, *last_free;
    uint32_t free_count;
    uint32_t usable; /* regions that may be in use at once */
    uint64_t usable_until;

    uint32_t operations; /* under way */
    uint64_t progress_at;
    bool unsubmitted;
    uint64_t write_pause, writes_resume;
    bool last_write_failed;
    bool is_jammed; /* it needs a free region, and all are pinned */
    uint64_t complained_at;
    int64_t write_credit; /* bytes; see `write_rate` */
    uint64_t credited_at;

    struct admission_state *admission;
    struct writer *writer;
    struct headers *headers;
    struct directories *directories;
    struct reader *reader;
    struct read_ahead *read_ahead;
    struct searches *searches;
    struct reclaim *reclaim;
    struct quotas *quotas;
    struct loader *loader; /* NULL once the disk is loaded */

    /* Any thread may READ_ONCE these. */
    _Alignas(CACHE_LINE) struct disk_counts counts;
    uint8_t health;
    bool wants_pause;
    uint64_t rules_followed;  /* a serial */
    uint64_t pinned_weight;   /* see disk_pin_weight */
    uint32_t regions_charged; /* of a change of the rules */
    uint64_t account_bytes[CACHE_ACCOUNTS];
};

#define DISK_COUNT(disk, name, amount) COUNTER_ADD((disk)->counts.name, amount)

/* A packet on its way to a region or a batch. */
struct disk_packet {
    struct record record; /* its `number` is not used */
    struct name name;
    uint64_t hash;
    bool used; /* see struct disk_entry */
};

/* ---- disk.c ---- */

/* `op->done` runs in a later disk_poll. By then `result` is 0 or an errno, and a read that met the
 * end of the file has zeros for the rest. */
void disk_submit(struct disk *disk, struct disk_op *op);

/* Call it when a write of records or of a directory has ended, with its errno or 0. */
void disk_note_write(struct disk *disk, int cause);

/* Whether an errno says that the file system has no room. */
bool disk_lacks_space(int cause);

/* For a command that needs an operation to end: returns DISK_WAITING or DISK_FAILED. */
enum disk_progress disk_wait_unless_stuck(const struct disk *disk, struct error *error);

/* Acts on all the messages that the engines have sent so far. */
void disk_catch_up(struct disk *disk);

/* Memory for direct I/O. NULL when there is none. */
uint8_t *disk_reserve_buffer(struct disk *disk, size_t size);

static inline uint64_t disk_wall(const struct disk *disk, uint64_t time)
{
    return time - disk->options.now + disk->options.wall;
}

/* A time since 1970 by the engines' clock, or 0 if it has passed. */
static inline uint64_t disk_engine_time(const struct disk *disk, uint64_t wall)
{
    uint64_t wall_now = disk_wall(disk, disk->now);
    return wall > wall_now ? disk->now + MIN(wall - wall_now, UINT64_MAX / 2) : 0;
}

static inline bool disk_is_over_rate(const struct disk *disk)
{
    return disk->options.settings->write_rate && disk->write_credit <= 0;
}

static inline bool disk_may_write(const struct disk *disk)
{
    return disk->now >= disk->writes_resume;
}

/* ---- regions.c: which regions are free, and what the others hold ---- */

bool regions_create(struct disk *disk);
void regions_destroy(struct disk *disk);

static inline uint32_t region_number(const struct disk_region *region)
{
    return region->entries.owner;
}

static inline uint64_t region_start(const struct disk *disk, const struct disk_region *region)
{
    return region_offset(&disk->options.superblock, region_number(region));
}

static inline struct disk_entry *region_entry(const struct disk *disk,
                                              const struct disk_region *region, uint32_t number)
{
    return disk_index_at(&disk->index, chain_list_id(&region->entries, number));
}

static inline struct disk_region *entry_region(const struct disk *disk,
                                               const struct disk_entry *entry)
{
    return &disk->regions[chain_table_owner(&disk->index.entries,
                                            disk_index_id(&disk->index, entry))];
}

static inline uint32_t entry_number(const struct disk *disk, const struct disk_entry *entry)
{
    return chain_table_number(&disk->index.entries, disk_index_id(&disk->index, entry));
}

/* A condemned entry (disk_index_condemn) is not dead yet, but must not be served. */
static inline bool entry_is_live(const struct disk_entry *entry)
{
    return READ_ONCE(entry->content);
}

static inline uint32_t entry_end(const struct disk_entry *entry)
{
    return entry->offset + RECORD_HEAD_SIZE + entry->size;
}

static inline uint32_t region_room(const struct disk *disk)
{
    return region_room_of(&disk->options.superblock);
}

uint32_t regions_free_count(const struct disk *disk);

/* These open a free region, and give a batch a new start. They fail when out of memory. */
struct disk_region *regions_take(struct disk *disk);
bool region_begin(struct disk *disk, struct disk_region *region);

/* Call it once a region's directory is on the disk. */
void region_close(struct disk *disk, struct disk_region *region);

/* Forgets all that a region or a batch holds, and frees the region once its writes have ended. A
 * spent region is the first to be used again, and the others are the last. */
enum region_end { REGION_SPENT, REGION_UNTRIED, REGION_FAILED };
void region_drop(struct disk *disk, struct disk_region *region, enum region_end end);

/* Adds a region's next entry, for a name that has none. The region has the name's prefixes of up
 * to `item->shared` bytes already. Without an item the entry is dead. NULL if there is no room. */
struct disk_entry *region_add_entry(struct disk *disk, struct disk_region *region,
                                    const struct directory_item *item, uint64_t hash);

/* Writes a packet's record to `out`, and adds it to the region's end, directory and entries. It
 * takes the place of `moved`, an entry for the same packet, unless that is NULL. Returns false,
 * having added nothing, if the index has no room. */
bool region_append(struct disk *disk, struct disk_region *region, uint8_t *out,
                   const struct disk_packet *packet, struct disk_entry *moved);

void entry_kill(struct disk *disk, struct disk_entry *entry);

/* Whether a packet under a rule, which may be NULL, is to be pinned and has room for that. */
bool regions_can_pin(const struct disk *disk, const struct cache_rule *rule, uint64_t size);

/* Charges a live entry to the rule for its name, and pins it if the rule says so. */
void entry_follow_rule(struct disk *disk, struct disk_entry *entry, struct name name);

/* A search for the next region or batch that may hold a prefix's packets. */
struct region_query {
    struct name prefix;
    uint32_t bits; /* that the prefix's node must have; see lookup/disk_index.h */
    enum { BY_NUMBER, BY_ORDER } key;
    uint64_t from; /* the lowest key that will do */
};

struct disk_region *regions_next(const struct disk *disk, const struct region_query *query);

/* ---- admission.c: which Data the disk takes ---- */

bool admission_create(struct disk *disk);
void admission_consider(struct disk *disk, const struct disk_message *message);
void admission_forget(struct disk *disk, uint64_t hash, uint32_t content);

/* The clock that orders uses of the disk: the bytes that have been offered to it. */
uint64_t admission_clock(const struct disk *disk);

/* When the latest Data to be admitted for a second time had been seen before. */
uint64_t admission_contested_at(const struct disk *disk);

/* ---- writer.c: batches, and their way into regions ---- */

bool writer_create(struct disk *disk);
bool writer_poll(struct disk *disk);
uint64_t writer_next_timeout(const struct disk *disk);

/* Adds a packet to a stream's batch; false if that is full. See region_append for `moved`. */
bool writer_stage(struct disk *disk, enum stream stream, const struct disk_packet *packet,
                  struct disk_entry *moved);

/* Has a stream's batch written without waiting for more. writer_hold does the opposite, for all
 * streams and for a moment. */
void writer_flush(struct disk *disk, enum stream stream);
void writer_hold(struct disk *disk);

/* Has the batches up to a sequence written, and returns whether they are. */
bool writer_flush_until(struct disk *disk, uint64_t sequence);

/* Whether any of a stream's packets are not on the disk yet. */
bool writer_is_writing(const struct disk *disk, enum stream stream);
uint64_t writer_staged_bytes(const struct disk *disk, enum stream number);
/* Whether a stream's batch has more prefixes than its packets pay for. */
bool writer_has_many_prefixes(const struct disk *disk, enum stream stream);
bool writer_is_behind(const struct disk *disk);

/* Has the directory of a region written, after which the region is closed. */
void writer_close(struct disk *disk, struct disk_region *region);

/* The bytes of a record that may not be on the disk yet, or NULL. */
const uint8_t *writer_find(const struct disk *disk, const struct disk_entry *entry);

/* The offset up to which a region's records are on the disk. */
uint32_t writer_written(const struct disk *disk, const struct disk_region *region);

/* ---- headers.c: the regions' headers, which make removals last ---- */

bool headers_create(struct disk *disk);
void headers_note(struct disk *disk, struct disk_region *region);
void headers_hasten(struct disk *disk);
bool headers_poll(struct disk *disk);
uint64_t headers_next_timeout(const struct disk *disk);

/* ---- directories.c: the directories that were read lately ---- */

bool directories_create(struct disk *disk);

/* Returns DISK_DONE, with *directory valid until the next call; DISK_WAITING while it is read; or
 * DISK_FAILED. */
enum disk_progress directories_get(struct disk *disk, const struct disk_region *region,
                                   struct cursor *directory);

/* ---- reader.c: answers reads ---- */

struct disk_request {
    STAILQ_ENTRY(disk_request) in_line;
    uint64_t hash, deadline;
    uint32_t worker, ticket;
    bool must_be_fresh;
    bool alone; /* read only its own record */
    struct name
        prefix; /* what to search for if the hash fails, from malloc; else `bytes` is NULL */
    uint64_t next_order; /* of the regions that the search is yet to try */
    uint32_t tries;
};

STAILQ_HEAD(request_queue, disk_request);

/* A part of a region, in memory or on its way there. */
struct read_buffer {
    struct disk_op op;
    uint64_t sequence; /* of the region */
    uint32_t start, end;
    uint32_t holds; /* answers that point into it, and its own read */
    bool reading, failed, is_chunk;
    struct request_queue waiting;
};

bool reader_create(struct disk *disk);
void reader_destroy(struct disk *disk);
bool reader_poll(struct disk *disk);
uint64_t reader_next_timeout(const struct disk *disk);
void reader_accept(struct disk *disk, uint32_t worker, const struct disk_message *message);

/* Each takes a request to its answer: that for its `hash`, or a miss. */
void reader_serve(struct disk *disk, struct disk_request *request);
void reader_miss(struct disk *disk, struct disk_request *request);

/* Frees a request's `prefix`, so that its next miss is final. */
void request_end_search(struct disk_request *request);

bool read_buffer_covers(const struct disk *disk, const struct read_buffer *buffer,
                        const struct disk_entry *entry);

/* Starts to read the records between two offsets of a region. */
void reader_fill(struct disk *disk, struct read_buffer *buffer, const struct disk_region *region,
                 uint32_t start, uint32_t end);

/* Lets the engines see the answers so far. */
void reader_publish(struct disk *disk);

/* ---- read_ahead.c: large reads for packets that are asked for in order ---- */

bool read_ahead_create(struct disk *disk);

/* Notes a request. Returns the buffer that has or will have the entry's record, or NULL. */
struct read_buffer *read_ahead_ask(struct disk *disk, const struct disk_entry *entry);

/* ---- search.c: CanBePrefix ---- */

bool searches_create(struct disk *disk);
void searches_add(struct disk *disk, struct disk_request *request);
bool searches_poll(struct disk *disk);
bool searches_are_waiting(const struct disk *disk);

/* ---- reclaim.c: eviction ---- */

bool reclaim_create(struct disk *disk);
bool reclaim_poll(struct disk *disk);
/* Whether packets have left a region, and their copies may not be on the disk yet. */
bool reclaim_is_copying(const struct disk *disk, const struct disk_region *region);
void reclaim_note_hit(struct disk *disk, struct disk_entry *entry);

/* Counts a closed region as used if it has had enough hits. */
void reclaim_weigh_hits(struct disk *disk, struct disk_region *region);

/* Whether more Data would cost an eviction. If so, *oldest_use is when the packets that have gone
 * longest without a use had their last. */
bool reclaim_is_full(struct disk *disk, uint64_t *oldest_use);

/* ---- quotas.c: follows changes of the rules, and holds prefixes to their quotas ---- */

bool quotas_create(struct disk *disk);
bool quotas_poll(struct disk *disk);

/* Whether entries may still follow earlier rules. */
bool quotas_are_changing(const struct disk *disk);

/* Evicts a rule's oldest packets until `size` more bytes are within its quota; false if not. */
bool quotas_make_room(struct disk *disk, const struct cache_rule *rule, uint64_t size);

/* ---- loader.c: builds the index after a start ---- */

bool loader_create(struct disk *disk);
void loader_destroy(struct disk *disk);
bool loader_poll(struct disk *disk);

/* Whether any Data has arrived that may replace some on the disk. */
bool loader_has_superseded(const struct disk *disk);

/* Notes that only Data with this tag may still be loaded under a name. */
void loader_supersede(struct disk *disk, uint64_t hash, uint32_t content);
