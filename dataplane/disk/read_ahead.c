/* Reads whole chunks of the log where packets are asked for in the order in which they lie there.
 *
 * A few requests for neighbouring records set off the read of their chunk. Each further chunk that
 * is used like that lengthens a streak, and the longer the streak, the more chunks are read before
 * they are asked for. A chunk holds the records that start within it.
 *
 * Downloads that overlapped lie in short runs, and reading past a run's end is a waste. So a chunk
 * that is read ahead is a debt, until it is asked for or other chunks have paid it off. */
#include "dataplane/disk/internal.h"

#define CHUNK_SIZE (256 * KIB)
#define CHUNK_BUFFER_SIZE (CHUNK_SIZE + 3 * DISK_BLOCK)

enum { CHUNK_BUFFERS = 128, TRACKS = 4096, NEIGHBOURS_TO_START = 3, DEPTH_LIMIT = 16 };

/* A chunk that is used in order pays off 1, so at most one in CHUNK_DEBT is read in vain. */
enum { CHUNK_DEBT = 16, DEBT_LIMIT = CHUNK_DEBT * CHUNK_BUFFERS / 2 };

/* For this long, a chunk that was read ahead gives up its buffer only to one that is asked for. */
#define AWAITED_FOR SECOND

_Static_assert(CHUNK_SIZE + RECORD_SIZE_LIMIT <= CHUNK_BUFFER_SIZE, "the last record fits");

struct chunk {
    const struct disk_region *region; /* NULL for none */
    uint32_t number;                  /* within the region */
};

/* What is known of the requests for one chunk. */
struct track {
    uint64_t key;
    struct chunk_buffer *buffer;
    uint32_t last_asked; /* a record's number */
    uint32_t streak;
    uint8_t neighbours; /* requests that followed the one before, less those that did not */
    bool expected;      /* it is to be read whole at the next request */
    bool has_led;       /* it has set off the chunks after it */
    bool is_debt;       /* it was read ahead, and has had no request */
};

struct chunk_buffer {
    struct read_buffer buffer;
    uint64_t key;
    uint64_t needed_until;
};

struct read_ahead {
    struct chunk_buffer buffers[CHUNK_BUFFERS];
    struct track tracks[TRACKS];
    uint32_t debt;
};

bool read_ahead_create(struct disk *disk)
{
    disk->read_ahead = regions_reserve(&disk->memory, sizeof *disk->read_ahead);
    uint8_t *bytes = disk_reserve_buffer(disk, CHUNK_BUFFERS * CHUNK_BUFFER_SIZE);
    if (!disk->read_ahead || !bytes)
        return false;
    for (size_t i = 0; i < CHUNK_BUFFERS; i++)
        disk->read_ahead->buffers[i].buffer =
            (struct read_buffer){.op.bytes = bytes + i * CHUNK_BUFFER_SIZE, .is_chunk = true};
    return true;
}

/* Neighbouring chunks get neighbouring tracks, so that a stream does not collide with itself. A
 * chunk that has lost its buffer starts anew. */
static struct track *track_of(const struct disk *disk, struct chunk chunk)
{
    uint64_t key = random_mix(chunk.region->sequence) + chunk.number;
    struct track *track = &disk->read_ahead->tracks[key % TRACKS];
    if (track->key != key || (track->buffer && track->buffer->key != key))
        *track = (struct track){.key = key};
    return track;
}

static struct chunk chunk_after(struct chunk chunk)
{
    if ((chunk.number + 1) * CHUNK_SIZE < chunk.region->end)
        return (struct chunk){chunk.region, chunk.number + 1};
    const struct disk_region *next = chunk.region->next;
    return (struct chunk){next && next->sequence > chunk.region->sequence ? next : NULL, 0};
}

enum chunk_need { CHUNK_ASKED_FOR, CHUNK_FORESEEN };

static struct chunk_buffer *find_buffer(const struct disk *disk, enum chunk_need need)
{
    struct chunk_buffer *oldest = NULL;
    for (size_t i = 0; i < CHUNK_BUFFERS; i++) {
        struct chunk_buffer *buffer = &disk->read_ahead->buffers[i];
        if (!buffer->buffer.holds && (!oldest || buffer->needed_until < oldest->needed_until))
            oldest = buffer;
    }
    return oldest && (need == CHUNK_ASKED_FOR || oldest->needed_until < disk->now) ? oldest : NULL;
}

/* It leaves out what lies before the offset `from`. */
static void read_chunk(struct disk *disk, struct chunk chunk, struct track *track,
                       enum chunk_need need, uint32_t from)
{
    uint32_t start = (uint32_t)MAX(chunk.number * CHUNK_SIZE, from);
    uint32_t end = (uint32_t)MIN((chunk.number + 1) * CHUNK_SIZE + RECORD_SIZE_LIMIT,
                                 writer_written(disk, chunk.region));
    struct chunk_buffer *buffer = start < end ? find_buffer(disk, need) : NULL;
    if (!buffer)
        return;
    buffer->key = track->key;
    buffer->needed_until = disk->now + AWAITED_FOR;
    track->buffer = buffer;
    reader_fill(disk, &buffer->buffer, chunk.region, start, end);
}

/* The chunk after those that are read ahead is read at its first request. */
static void lead(struct disk *disk, struct chunk chunk, uint32_t streak)
{
    uint32_t depth = MIN(streak / 2, DEPTH_LIMIT);
    for (uint32_t distance = 1; distance <= depth + 1; distance++) {
        chunk = chunk_after(chunk);
        if (!chunk.region)
            return;
        struct track *track = track_of(disk, chunk);
        track->streak = MIN(streak + distance, 2 * DEPTH_LIMIT);
        track->expected = true;
        track->has_led = false;
        if (distance > depth || track->buffer || disk->read_ahead->debt + CHUNK_DEBT > DEBT_LIMIT)
            continue;
        read_chunk(disk, chunk, track, CHUNK_FORESEEN, 0);
        track->is_debt = track->buffer;
        disk->read_ahead->debt += track->is_debt ? CHUNK_DEBT : 0;
    }
}

static void pay_off(struct read_ahead *read_ahead, uint32_t amount)
{
    read_ahead->debt -= MIN(amount, read_ahead->debt);
}

/* Each worker sends its own share of the requests, and so skips the others' records. */
static void note_request(const struct disk *disk, struct track *track, uint32_t number)
{
    if (number > track->last_asked && number - track->last_asked <= 2 * disk->workers)
        track->neighbours += track->neighbours < NEIGHBOURS_TO_START;
    else
        track->neighbours -= track->neighbours > 0;
    track->last_asked = number;
}

struct read_buffer *read_ahead_ask(struct disk *disk, const struct disk_entry *entry)
{
    struct chunk chunk = {entry_region(disk, entry), entry->offset / CHUNK_SIZE};
    if (chunk.region->records)
        return NULL;
    struct track *track = track_of(disk, chunk);
    note_request(disk, track, entry_number(disk, entry));
    if (track->is_debt)
        pay_off(disk->read_ahead, CHUNK_DEBT);
    track->is_debt = false;
    bool leads = !track->has_led && track->neighbours == NEIGHBOURS_TO_START;
    if (!track->buffer && (track->expected || leads))
        read_chunk(disk, chunk, track, CHUNK_ASKED_FOR, track->expected ? 0 : entry->offset);
    struct chunk_buffer *found = track->buffer;
    if (found)
        found->needed_until = disk->now;
    if (leads) {
        track->has_led = true;
        pay_off(disk->read_ahead, 1);
        lead(disk, chunk, MAX(track->streak, 1));
    }
    bool is_usable =
        found && !found->buffer.failed && read_buffer_covers(disk, &found->buffer, entry);
    return is_usable ? &found->buffer : NULL;
}
