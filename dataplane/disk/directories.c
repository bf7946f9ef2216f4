#include "dataplane/disk/internal.h"

enum { CACHED_DIRECTORIES = 16 };

/* A directory that has been read stays for this long, so that whoever asked for it finds it. */
#define UNCLAIMED_FOR (100 * MILLISECOND)

struct cached_directory {
    struct disk_op op;
    uint64_t sequence; /* of its region; 0 for none */
    uint64_t sum;
    uint32_t size;
    bool reading, failed;
    uint64_t needed_until;
};

struct directories {
    struct cached_directory list[CACHED_DIRECTORIES];
};

bool directories_create(struct disk *disk)
{
    disk->directories = regions_reserve(&disk->memory, sizeof *disk->directories);
    uint8_t *bytes = disk_reserve_buffer(disk, CACHED_DIRECTORIES * DIRECTORY_SIZE_LIMIT);
    if (!disk->directories || !bytes)
        return false;
    for (size_t i = 0; i < CACHED_DIRECTORIES; i++)
        disk->directories->list[i].op.bytes = bytes + i * DIRECTORY_SIZE_LIMIT;
    return true;
}

static void on_read(struct disk *disk, struct disk_op *op)
{
    struct cached_directory *cached = (struct cached_directory *)op;
    bool damaged =
        !op->result && directory_sum(cursor_over(op->bytes, cached->size), disk->index.content_seed,
                                     cached->sequence) != cached->sum;
    DISK_COUNT(disk, damaged, damaged);
    cached->reading = false;
    cached->failed = op->result || damaged;
    cached->needed_until = disk->now + UNCLAIMED_FOR;
}

static void start_read(struct disk *disk, struct cached_directory *cached,
                       const struct disk_region *region)
{
    *cached = (struct cached_directory){
        .op = {.kind = DISK_OP_READ,
               .offset = region_start(disk, region) + region->end,
               .bytes = cached->op.bytes,
               .size = (uint32_t)round_up(region->directory_size, DISK_BLOCK),
               .retries = RETRIES,
               .done = on_read},
        .sequence = region->sequence,
        .sum = region->directory_sum,
        .size = region->directory_size,
        .reading = true};
    disk_submit(disk, &cached->op);
}

enum disk_progress directories_get(struct disk *disk, const struct disk_region *region,
                                   struct cursor *directory)
{
    if (region->directory) {
        *directory = cursor_over(region->directory->bytes, region->directory->size);
        return DISK_DONE;
    }
    struct cached_directory *oldest = NULL;
    for (size_t i = 0; i < CACHED_DIRECTORIES; i++) {
        struct cached_directory *cached = &disk->directories->list[i];
        bool is_wanted = cached->sequence == region->sequence;
        if (is_wanted && cached->reading)
            return DISK_WAITING;
        if (is_wanted) {
            *directory = cursor_over(cached->op.bytes, cached->size);
            cached->needed_until = disk->now;
            cached->sequence = cached->failed ? 0 : cached->sequence;
            return cached->failed ? DISK_FAILED : DISK_DONE;
        }
        if (!cached->reading && (!oldest || cached->needed_until < oldest->needed_until))
            oldest = cached;
    }
    if (oldest && oldest->needed_until <= disk->now)
        start_read(disk, oldest, region);
    return DISK_WAITING;
}
