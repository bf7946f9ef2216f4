/* Writes the headers of regions that have changed. A header says which of a region's records are
 * dead, so a removal lasts once the header is written.
 *
 * The headers go in rounds. A round takes all that are due when it starts, and ends with a sync if
 * an erase or a stop waits for it. */
#include "dataplane/disk/internal.h"

#define ROUND_INTERVAL (50 * MILLISECOND)
#define AFTER_FAILURE SECOND
enum { HEADER_BUFFERS = 32 };

struct header_buffer {
    struct disk_op op;
    struct disk_region *region; /* NULL while the buffer is free */
    bool had_header;
};

struct headers {
    struct header_buffer buffers[HEADER_BUFFERS];
    struct disk_op sync;
    uint32_t *due; /* a ring of the numbers of dirty regions */
    uint64_t added, taken;

    uint64_t round, round_end; /* the latest round's number, and its end in `due` */
    enum { ROUND_OVER, ROUND_WRITING, ROUND_SYNCING } stage;
    uint32_t writes;
    bool syncs;
    int failure; /* an errno of this round, or 0 */
    uint64_t next_round;
    bool is_urgent; /* the next round does not wait for its time */

    uint64_t wanted;         /* the latest round that someone waits for */
    uint64_t synced, failed; /* the latest rounds that synced, and that failed */
    int last_failure;
};

bool headers_create(struct disk *disk)
{
    struct headers *headers = disk->headers = regions_reserve(&disk->memory, sizeof *headers);
    uint8_t *bytes = disk_reserve_buffer(disk, HEADER_BUFFERS * REGION_HEADER_SIZE);
    if (!headers || !bytes)
        return false;
    for (size_t i = 0; i < HEADER_BUFFERS; i++)
        headers->buffers[i].op.bytes = bytes + i * REGION_HEADER_SIZE;
    headers->due = regions_reserve(&disk->memory, disk->region_count * sizeof *headers->due);
    return headers->due;
}

void headers_note(struct disk *disk, struct disk_region *region)
{
    if (region->dirty)
        return;
    region->dirty = true;
    disk->headers->due[disk->headers->added++ % disk->region_count] = region_number(region);
}

void headers_hasten(struct disk *disk)
{
    disk->headers->is_urgent = true;
}

static bool is_in_use(const struct disk_region *region)
{
    return region->state != REGION_FREE && region->state != REGION_DROPPED;
}

static void encode(const struct disk *disk, const struct disk_region *region, uint8_t *block)
{
    struct region_header header = {.sequence = region->sequence, .count = region->entries.count};
    for (uint32_t number = 0; number < header.count; number++)
        header.dead[number / 8] |= region_entry(disk, region, number)->dead << number % 8;
    if (region->state == REGION_OPEN)
        header.count = REGION_RECORD_LIMIT;
    if (region->state == REGION_CLOSED) {
        header.directory_at = region->end;
        header.directory_size = region->directory_size;
        header.directory_sum = region->directory_sum;
    }
    region_header_write(block, &disk->options.superblock, region_number(region), &header);
}

/* A first header that found no room has left nothing on the disk to be corrected. */
static void on_written(struct disk *disk, struct disk_op *op)
{
    struct header_buffer *buffer = (struct header_buffer *)op;
    struct disk_region *region = buffer->region;
    buffer->region = NULL;
    disk->headers->writes--;
    if (!op->result) {
        region->was_used = true;
        return;
    }
    if (!buffer->had_header && disk_lacks_space(op->result)) {
        region->has_header = false;
        if (is_in_use(region))
            region_drop(disk, region, REGION_FAILED);
        return;
    }
    disk->headers->failure = op->result;
    region->has_header = true;
    headers_note(disk, region);
}

static void write_header(struct disk *disk, struct header_buffer *buffer,
                         struct disk_region *region)
{
    region->dirty = false;
    if (region->state == REGION_UNKNOWN || (!is_in_use(region) && !region->has_header))
        return; /* the loader notes a region again when it has finished with it */
    if (!disk->headers->syncs && reclaim_is_copying(disk, region)) {
        headers_note(disk, region);
        return;
    }
    uint8_t *block = buffer->op.bytes;
    if (is_in_use(region))
        encode(disk, region, block);
    else
        memset(block, 0, REGION_HEADER_SIZE);
    *buffer = (struct header_buffer){.op = {.kind = DISK_OP_WRITE,
                                            .offset = region_start(disk, region),
                                            .bytes = block,
                                            .size = REGION_HEADER_SIZE,
                                            .retries = RETRIES,
                                            .done = on_written},
                                     .region = region,
                                     .had_header = region->has_header};
    region->has_header = is_in_use(region);
    disk->write_credit -= REGION_HEADER_SIZE;
    disk->headers->writes++;
    disk_submit(disk, &buffer->op);
}

static void end_round(struct disk *disk)
{
    struct headers *headers = disk->headers;
    headers->stage = ROUND_OVER;
    headers->next_round = disk->now + (headers->failure ? AFTER_FAILURE : ROUND_INTERVAL);
    if (headers->failure) {
        headers->failed = headers->round;
        headers->last_failure = headers->failure;
    } else if (headers->syncs) {
        headers->synced = headers->round;
    }
}

/* After a failed sync, any header may be missing from the disk. */
static void on_synced(struct disk *disk, struct disk_op *op)
{
    disk->headers->failure = op->result;
    for (uint32_t number = 0; op->result && number < disk->region_count; number++) {
        struct disk_region *region = &disk->regions[number];
        region->has_header |= region->was_used;
        if (region->has_header)
            headers_note(disk, region);
    }
    end_round(disk);
}

uint64_t headers_next_timeout(const struct disk *disk)
{
    const struct headers *headers = disk->headers;
    if (headers->stage != ROUND_OVER)
        return UINT64_MAX;
    if (headers->wanted > headers->round)
        return 0;
    if (headers->added == headers->taken)
        return UINT64_MAX;
    return MAX(headers->is_urgent ? 0 : headers->next_round, disk->writes_resume);
}

bool headers_poll(struct disk *disk)
{
    struct headers *headers = disk->headers;
    if (headers_next_timeout(disk) <= disk->now) {
        headers->syncs = headers->wanted > headers->round++;
        headers->round_end = headers->added;
        headers->failure = 0;
        headers->is_urgent = false;
        headers->stage = ROUND_WRITING;
    }
    if (headers->stage != ROUND_WRITING)
        return false;
    uint64_t taken = headers->taken;
    for (size_t i = 0; i < HEADER_BUFFERS && headers->taken < headers->round_end; i++)
        if (!headers->buffers[i].region)
            write_header(disk, &headers->buffers[i],
                         &disk->regions[headers->due[headers->taken++ % disk->region_count]]);
    if (headers->writes || headers->taken < headers->round_end)
        return headers->taken != taken;
    if (!headers->syncs || headers->failure) {
        end_round(disk);
        return true;
    }
    headers->stage = ROUND_SYNCING;
    headers->sync = (struct disk_op){.kind = DISK_OP_SYNC, .done = on_synced};
    disk_submit(disk, &headers->sync);
    return true;
}

enum disk_progress disk_sync(struct disk *disk, uint64_t *ticket, struct error *error)
{
    struct headers *headers = disk->headers;
    if (!*ticket || *ticket > headers->wanted) {
        disk_catch_up(disk);
        *ticket = headers->wanted = headers->round + 1;
    }
    if (headers->synced >= *ticket)
        return DISK_DONE;
    if (headers->failed < *ticket)
        return disk_wait_unless_stuck(disk, error);
    error_set(error, ERROR_SYSTEM, "cannot write %s: %s", disk->options.settings->path,
              strerror(headers->last_failure));
    return DISK_FAILED;
}
