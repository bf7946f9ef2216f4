/* A disk's life and its loop: the engines' messages, the ends of operations, and their failures. */
#include <errno.h>

#include "common/log.h"
#include "common/text/units.h"
#include "dataplane/disk/internal.h"

enum { MESSAGES_A_TURN = 64, COMPLETIONS_A_TURN = 16 };

/* After a failed write, the next waits for a time that doubles while they go on failing. */
#define WRITE_PAUSE_LEAST (100 * MILLISECOND)
#define WRITE_PAUSE_MOST (30 * SECOND)
#define FAILURE_LASTS (5 * SECOND) /* after the pause */
#define NO_SPACE_LASTS (60 * SECOND)
enum { USABLE_REGIONS_LEAST = 6 };

/* A record's head, and its directory item with the end of a usual name. */
enum { RECORD_OVERHEAD = RECORD_HEAD_SIZE + DIRECTORY_ITEM_HEAD_SIZE + 22 };

#define LARGE_DISK (64 * GIB)
#define COMPLAINT_INTERVAL (60 * SECOND)
#define CREDIT_LASTS SECOND   /* unused `write_rate` is saved up for this long */
#define DEBT_LIMIT (32 * MIB) /* of writes beyond the rate, which other Data must wait for */
#define LONGEST_SLEEP (100 * MILLISECOND)
#define SHORT_SLEEP MILLISECOND

uint8_t *disk_reserve_buffer(struct disk *disk, size_t size)
{
    return regions_reserve(&disk->huge_memory, size); /* whole pages, so aligned */
}

static bool create_links(struct disk *disk)
{
    for (uint32_t worker = 0; worker < disk->workers; worker++) {
        struct disk_link *link = disk_link_create(&disk->index, &disk->memory);
        if (!link)
            return false;
        link->wake = disk->options.wake;
        link->disk = disk->options.context;
        link->account_bytes = disk->account_bytes;
        disk->links[worker] = link;
    }
    return true;
}

static bool create_parts(struct disk *disk)
{
    /* A packet has two entries while it moves, and a list may leave most of a page unused. */
    uint64_t spare = 4UL * BATCH_COUNT * REGION_RECORD_LIMIT;
    /* Huge pages make a large index faster, and would multiply the size of a small one. */
    bool is_large = (uint64_t)disk->region_count * disk->region_size >= LARGE_DISK;
    if (!disk_index_init(&disk->index, spare, is_large ? &disk->huge_memory : &disk->memory) ||
        !create_links(disk) || !regions_create(disk) || !admission_create(disk) ||
        !writer_create(disk) || !headers_create(disk) || !directories_create(disk) ||
        !reader_create(disk) || !read_ahead_create(disk) || !searches_create(disk) ||
        !reclaim_create(disk) || !quotas_create(disk))
        return false;
    if (!disk->options.is_empty)
        return loader_create(disk);
    for (uint32_t number = 0; number < disk->region_count; number++)
        region_drop(disk, &disk->regions[number], REGION_UNTRIED);
    return true;
}

struct disk *disk_create(const struct disk_options *options, struct error *error)
{
    struct regions memory = {.source = &memory_lazy};
    struct disk *disk = allocated(regions_reserve(&memory, sizeof *disk), error);
    if (!disk)
        return NULL;
    disk->memory = memory;
    disk->huge_memory.source = &memory_lazy_huge;
    disk->options = *options;
    disk->now = options->now;
    disk->workers = options->tables->options.workers;
    disk->region_count = options->superblock.region_count;
    disk->region_size = options->superblock.region_size;
    disk->pin_limit = disk_pin_limit_of(&options->superblock);
    disk->index.hash_seed = options->tables->options.seed;
    disk->index.content_seed = options->superblock.id;
    disk->index.limit =
        disk_packet_limit(options->settings, (uint64_t)disk->region_count * disk->region_size);
    /* Pins may take at most seven eighths of the index, and a region has a limit on its records. */
    disk->least_weight = MAX(disk->region_size / REGION_RECORD_LIMIT + 1,
                             disk->pin_limit / (disk->index.limit / 8 * 7));
    disk->credited_at = disk->now - CREDIT_LASTS;
    disk->health = options->is_empty ? DISK_HEALTHY : DISK_LOADING;
    if (create_parts(disk))
        return disk;
    error_set(error, ERROR_SYSTEM, "not enough memory for the index of a disk with %s packets",
              format_count(disk->index.limit).text);
    disk_destroy(disk);
    return NULL;
}

void disk_destroy(struct disk *disk)
{
    if (!disk)
        return;
    loader_destroy(disk);
    reader_destroy(disk);
    regions_destroy(disk);
    struct regions memory = disk->memory; /* the disk itself is among them */
    regions_release(&disk->huge_memory);
    regions_release(&memory);
}

struct disk_link *disk_link_of(const struct disk *disk, uint32_t worker)
{
    return disk->links[worker];
}

/* ---- Operations ---- */

void disk_submit(struct disk *disk, struct disk_op *op)
{
    if (!disk->operations++)
        disk->progress_at = disk->now;
    disk->options.io->submit(disk->options.io, op);
}

bool disk_lacks_space(int cause)
{
    return cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
}

static void complain(struct disk *disk, const struct disk_op *op)
{
    if (disk->complained_at && disk->now - disk->complained_at < COMPLAINT_INTERVAL)
        return;
    disk->complained_at = disk->now;
    log_note("disk: cannot %s %s: %s; forwarding goes on, with fewer hits",
             op->kind == DISK_OP_READ ? "read" : "write", disk->options.settings->path,
             strerror(op->result));
}

/* A full file system ends the disk's growth: it then reclaims the regions that it has. */
void disk_note_write(struct disk *disk, int cause)
{
    disk->last_write_failed = cause;
    if (disk_lacks_space(cause) && disk->usable == disk->region_count) {
        uint32_t sound = 0;
        for (uint32_t number = 0; number < disk->region_count; number++)
            sound += disk->regions[number].state == REGION_CLOSED;
        disk->usable = MAX(sound, USABLE_REGIONS_LEAST);
        disk->usable_until = disk->now + NO_SPACE_LASTS;
    }
    if (!cause || !disk_may_write(disk))
        return;
    bool fails_again = disk->now < disk->writes_resume + FAILURE_LASTS;
    disk->write_pause = fails_again ? MIN(2 * disk->write_pause, WRITE_PAUSE_MOST) : 0;
    disk->write_pause = MAX(disk->write_pause, WRITE_PAUSE_LEAST);
    disk->writes_resume = disk->now + disk->write_pause;
}

static void end_operation(struct disk *disk, struct disk_op *op)
{
    uint32_t moved = (uint32_t)MAX(op->result, 0);
    op->result = MAX(-op->result, 0);
    disk->operations--;
    disk->progress_at = disk->now;
    if (op->kind == DISK_OP_READ) {
        DISK_COUNT(disk, reads, 1);
        DISK_COUNT(disk, read_bytes, moved);
        DISK_COUNT(disk, read_errors, op->result != 0);
        if (!op->result)
            memset(op->bytes + moved, 0, op->size - moved);
    } else {
        if (!op->result && moved < op->size)
            op->result = ENOSPC;
        DISK_COUNT(disk, written_bytes, moved);
        DISK_COUNT(disk, write_errors, op->result != 0);
    }
    if (op->result)
        complain(disk, op);
    if (op->result == EIO && op->retries) {
        op->retries--;
        disk_submit(disk, op);
    } else {
        op->done(disk, op);
    }
}

static bool take_completions(struct disk *disk)
{
    struct disk_io *io = disk->options.io;
    int count = 0;
    for (; disk->operations && count < COMPLETIONS_A_TURN; count++) {
        struct disk_op *op = io->take(io);
        if (!op)
            break;
        end_operation(disk, op);
    }
    return count;
}

static bool is_stuck(const struct disk *disk)
{
    return disk->operations && disk->now - disk->progress_at > DISK_STUCK_AFTER;
}

enum disk_progress disk_wait_unless_stuck(const struct disk *disk, struct error *error)
{
    if (!is_stuck(disk))
        return DISK_WAITING;
    error_set(error, ERROR_SYSTEM, "%s has not answered for %s", disk->options.settings->path,
              format_duration((disk->now - disk->progress_at) / SECOND * SECOND).text);
    return DISK_FAILED;
}

/* ---- Messages ---- */

static void store_data(struct disk *disk, const struct disk_link *link,
                       const struct disk_message *message)
{
    uint64_t stored = disk->counts.stored;
    admission_consider(disk, message);
    /* Either the engine's disk_index_condemn has seen the new entry, or this sees its distrust. */
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    if (disk->counts.stored != stored && link->taken < READ_ONCE(link->distrusted))
        admission_forget(disk, message->hash, 0);
}

/* Takes up to `most` messages that lie before a position, and returns whether there were any. */
static void note_hit_in_memory(struct disk *disk, uint64_t hash)
{
    struct disk_entry *entry = disk_index_find(&disk->index, hash);
    if (entry && entry_is_live(entry))
        reclaim_note_hit(disk, entry);
}

static bool take_messages(struct disk *disk, uint32_t worker, uint64_t end, size_t most)
{
    struct disk_link *link = disk->links[worker];
    size_t count = 0;
    for (; link->taken < end && count < most; count++) {
        const struct disk_message *message = disk_link_first(link);
        if (message->verb == DISK_STORE)
            store_data(disk, link, message);
        else if (message->verb == DISK_FORGET)
            admission_forget(disk, message->hash, message->content);
        else if (message->verb == DISK_HIT)
            note_hit_in_memory(disk, message->hash);
        else
            reader_accept(disk, worker, message);
        disk_link_take(link);
    }
    return count;
}

/* The writer gets its turns meanwhile, or a long queue of Data would overflow the batches. */
void disk_catch_up(struct disk *disk)
{
    disk->rules = READ_PUBLISHED(disk->options.tables->cache_rules);
    for (uint32_t worker = 0; worker < disk->workers; worker++) {
        uint64_t end = READ_PUBLISHED(disk->links[worker]->sent);
        while (take_messages(disk, worker, end, MESSAGES_A_TURN))
            writer_poll(disk);
    }
}

/* Looks through one region for the entries that engines have condemned. */
static bool sweep_condemned(struct disk *disk)
{
    if (!disk->regions_to_sweep && READ_ONCE(disk->index.any_condemned)) {
        __atomic_store_n(&disk->index.any_condemned, false, __ATOMIC_SEQ_CST);
        disk->regions_to_sweep = disk->region_count + BATCH_COUNT;
    }
    if (!disk->regions_to_sweep)
        return false;
    const struct disk_region *region = &disk->regions[--disk->regions_to_sweep];
    for (uint32_t number = 0; number < region->entries.count; number++) {
        struct disk_entry *entry = region_entry(disk, region, number);
        if (!entry->dead && !entry_is_live(entry))
            entry_kill(disk, entry);
    }
    return true;
}

/* ---- The loop ---- */

static void earn_credit(struct disk *disk)
{
    double rate = (double)disk->options.settings->write_rate / SECOND;
    int64_t earned = (int64_t)(rate * (double)(disk->now - disk->credited_at));
    if (!earned)
        return;
    disk->write_credit =
        MIN(MAX(disk->write_credit, -(int64_t)DEBT_LIMIT) + earned, (int64_t)(rate * CREDIT_LASTS));
    disk->credited_at = disk->now;
}

static enum disk_health find_health(const struct disk *disk)
{
    if (is_stuck(disk))
        return DISK_STUCK;
    if (disk->loader)
        return DISK_LOADING;
    if (disk->usable < disk->region_count || disk->is_jammed)
        return DISK_OUT_OF_SPACE;
    bool is_failing = disk->last_write_failed && disk->now < disk->writes_resume + FAILURE_LASTS;
    return is_failing ? DISK_FAILING : DISK_HEALTHY;
}

static void publish_state(struct disk *disk)
{
    bool is_behind = writer_is_behind(disk);
    for (uint32_t worker = 0; worker < disk->workers; worker++)
        if (disk->links[worker]->busy != is_behind)
            WRITE_ONCE(disk->links[worker]->busy, is_behind);
    WRITE_ONCE(disk->wants_pause, is_behind || disk_is_over_rate(disk));
    WRITE_ONCE(disk->health, (uint8_t)find_health(disk));
}

/* What cannot be written once all else has come to rest is lost, as in a crash. */
static bool finish_stopping(struct disk *disk)
{
    struct error error; /* the operation that failed has complained */
    if (!disk->stopping || disk->has_stopped || disk->operations)
        return false;
    disk->has_stopped = disk_sync(disk, &disk->stop_ticket, &error) != DISK_WAITING;
    return true;
}

bool disk_poll(struct disk *disk, uint64_t now)
{
    disk->now = now;
    disk->rules = READ_PUBLISHED(disk->options.tables->cache_rules);
    if (disk->usable_until < now)
        disk->usable = disk->region_count;
    earn_credit(disk);
    bool worked = quotas_poll(disk);
    worked |= reader_poll(disk);
    worked |= take_completions(disk);
    for (uint32_t worker = 0; worker < disk->workers; worker++)
        worked |=
            take_messages(disk, worker, READ_PUBLISHED(disk->links[worker]->sent), MESSAGES_A_TURN);
    worked |= searches_poll(disk);
    reader_publish(disk);

    worked |= disk->loader && (!disk->stopping || loader_has_superseded(disk)) && loader_poll(disk);
    worked |= sweep_condemned(disk);
    worked |= writer_poll(disk);
    worked |= reclaim_poll(disk);
    worked |= headers_poll(disk);
    worked = worked || finish_stopping(disk);
    disk->unsubmitted = !disk->options.io->flush(disk->options.io);
    publish_state(disk);
    return worked;
}

uint64_t disk_next_timeout(const struct disk *disk)
{
    bool is_soon = disk->unsubmitted || searches_are_waiting(disk) || disk->wants_pause;
    uint64_t next = disk->now + (is_soon ? SHORT_SLEEP : LONGEST_SLEEP);
    next = MIN(next, MIN(writer_next_timeout(disk), headers_next_timeout(disk)));
    return MIN(next, reader_next_timeout(disk));
}

enum disk_progress disk_flush(struct disk *disk, struct disk_flush *flush, struct error *error)
{
    if (disk->loader)
        return disk_wait_unless_stuck(disk, error);
    if (!flush->sequence) {
        disk_catch_up(disk);
        flush->sequence = MAX(disk->last_sequence, 1);
        flush->writes_resume = disk->writes_resume;
    }
    bool is_written = flush->ticket || writer_flush_until(disk, flush->sequence);
    if (flush->writes_resume != disk->writes_resume || !disk_may_write(disk)) {
        error_set(error, ERROR_SYSTEM, "writes to %s are failing", disk->options.settings->path);
        return DISK_FAILED;
    }
    if (!is_written && disk->is_jammed) {
        error_set(error, ERROR_SYSTEM, "pinned Data has filled %s", disk->options.settings->path);
        return DISK_FAILED;
    }
    return is_written ? disk_sync(disk, &flush->ticket, error)
                      : disk_wait_unless_stuck(disk, error);
}

void disk_stop(struct disk *disk)
{
    disk->stopping = true;
}

bool disk_has_stopped(const struct disk *disk)
{
    return disk->has_stopped && !disk->operations;
}

struct disk_counts disk_count(const struct disk *disk)
{
    struct disk_counts counts;
#define READ_COUNT(name, meaning) counts.name = READ_ONCE(disk->counts.name);
    DISK_GAUGES(READ_COUNT)
    DISK_COUNTERS(READ_COUNT)
    return counts;
}

enum disk_health disk_health(const struct disk *disk)
{
    return READ_ONCE(disk->health);
}

const struct disk_index *disk_index_of(const struct disk *disk)
{
    return &disk->index;
}

bool disk_wants_pause(const struct disk *disk)
{
    bool wants_pause = READ_ONCE(disk->wants_pause);
    for (uint32_t worker = 0; worker < disk->workers; worker++)
        wants_pause |= disk_link_is_crowded(disk->links[worker]);
    return wants_pause;
}

uint64_t disk_memory_for_index(const struct disk *disk)
{
    return disk_index_memory(&disk->index) + disk->region_count * sizeof *disk->regions;
}

uint64_t disk_pin_limit(const struct disk *disk)
{
    return disk->pin_limit;
}

/* Up to about 4% of overhead is within the margin that the limit leaves. */
uint64_t disk_pin_weight(const struct disk *disk, uint64_t packets, uint64_t bytes)
{
    uint64_t with_overhead = (bytes + packets * RECORD_OVERHEAD) * 25 / 26;
    return MAX(MAX(bytes, with_overhead), packets * disk->least_weight);
}

uint64_t disk_pinned_weight(const struct disk *disk)
{
    return READ_ONCE(disk->pinned_weight);
}

double disk_loaded_share(const struct disk *disk)
{
    return 1 - (double)READ_ONCE(disk->counts.regions_loading) / disk->region_count;
}
