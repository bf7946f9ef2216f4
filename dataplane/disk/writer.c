/* Gathers packets in batches, and writes each batch to the end of its stream's open region.
 *
 * A batch is a region in memory, with entries and a directory, so it is read, searched and erased
 * like any other. Before it is written it is sorted: the segments of each object then lie together
 * and in order, although downloads overlap and each worker sends its own part of them. While one of
 * a stream's two batches is written, the other fills. */
#include <stdlib.h>

#include "common/sort.h"
#include "dataplane/disk/internal.h"

#define BATCH_SIZE_LIMIT (8 * MIB)
#define WRITE_SIZE DIRECTORY_SIZE_LIMIT /* so that a directory is one write */
enum { WRITE_BUFFERS = 16, RECORDS_A_WRITE = 2048, BATCHES_A_DISK = 16 };

/* A batch that is not full is written once it is old, or no more has come for a while. Each write
 * is padded to a block, so a small batch waits longer. */
#define BATCH_AGE_LIMIT SECOND
#define QUIET_FOR_LARGE (20 * MILLISECOND)
#define QUIET_FOR_SMALL (200 * MILLISECOND)
#define LARGE_BATCH (128 * KIB)
#define HOLD_LASTS (20 * MILLISECOND)

/* So that tiny packets with deep names cannot fill the index before their number does. */
enum { FIRST_PREFIXES = 256, BYTES_A_PREFIX = 256 };

#define NO_SEGMENT UINT64_MAX

struct staged_packet {
    uint64_t object; /* a hash; and for the last sort, the number of the object's first packet */
    uint64_t segment;
    uint64_t sum, fresh_until;
    uint32_t number; /* in the batch */
    uint16_t name_at, name_size;
};

struct batch {
    struct disk_region *region;
    struct staged_packet *packets;
    uint32_t written; /* packets, once it is sealed */
    uint64_t first_at, last_at;
};

struct stream_state {
    struct batch batches[2];
    struct batch *filling, *sealed; /* `sealed` is NULL unless a batch is being written */
    bool flush_wanted;
    /* The region that was opened last. It is still open if it has this sequence and state. */
    struct disk_region *last;
    uint64_t last_sequence;
};

struct write_buffer {
    struct disk_op op;
    struct disk_region *region; /* NULL while the buffer is free */
    uint32_t start;
    bool is_directory;
    uint64_t batch; /* the sequence of the batch that its records come from */
};

struct writer {
    struct stream_state streams[STREAM_COUNT];
    struct write_buffer buffers[WRITE_BUFFERS];
    uint32_t batch_size;
    bool any_closing;
    uint64_t held_until;
};

static bool create_batch(struct disk *disk, struct batch *batch, uint32_t number)
{
    batch->region = &disk->regions[disk->region_count + number];
    batch->region->records = regions_reserve(&disk->memory, disk->writer->batch_size);
    batch->packets = regions_reserve(&disk->memory, REGION_RECORD_LIMIT * sizeof *batch->packets);
    return batch->region->records && batch->packets;
}

bool writer_create(struct disk *disk)
{
    struct writer *writer = disk->writer = regions_reserve(&disk->memory, sizeof *writer);
    if (!writer)
        return false;
    uint64_t capacity = (uint64_t)disk->region_count * disk->region_size;
    writer->batch_size = (uint32_t)MIN(capacity / BATCHES_A_DISK, BATCH_SIZE_LIMIT);
    for (uint32_t number = 0; number < BATCH_COUNT; number++) {
        struct stream_state *stream = &writer->streams[number / 2];
        stream->filling = stream->batches;
        if (!create_batch(disk, &stream->batches[number % 2], number))
            return false;
    }
    for (size_t i = 0; i < WRITE_BUFFERS; i++) {
        writer->buffers[i].op.bytes = disk_reserve_buffer(disk, WRITE_SIZE);
        if (!writer->buffers[i].op.bytes)
            return false;
    }
    return true;
}

/* ---- Batches ---- */

static uint32_t count_of(const struct batch *batch)
{
    return batch->region->entries.count;
}

/* A last component is a number if it is typed as one, or is all decimal digits. */
static uint64_t segment_of(struct name name, struct name parent)
{
    struct cursor rest = cursor_over(name.bytes + parent.size, name.size - parent.size);
    struct tlv last;
    uint64_t number = 0;
    if (!cursor_read(&rest, &last))
        return NO_SEGMENT;
    if (last.type != COMPONENT_GENERIC)
        return tlv_integer(last, &number) ? number : NO_SEGMENT;
    for (uint64_t digit; cursor_read_fixed(&last.value, 1, &digit); number = 10 * number + digit) {
        digit -= '0';
        if (digit > 9)
            return NO_SEGMENT;
    }
    return number;
}

static int compare_arrivals(const void *left, const void *right)
{
    const struct staged_packet *a = left, *b = right;
    return compare_then(COMPARE(a->object, b->object), COMPARE(a->number, b->number));
}

static int compare_segments(const void *left, const void *right)
{
    const struct staged_packet *a = left, *b = right;
    return compare_then(COMPARE(a->object, b->object), COMPARE(a->segment, b->segment));
}

/* Objects keep the order in which they began to arrive. */
static void sort_batch(struct batch *batch)
{
    struct staged_packet *packets = batch->packets;
    qsort(packets, count_of(batch), sizeof *packets, compare_arrivals);
    for (uint32_t first = 0, end; first < count_of(batch); first = end) {
        uint64_t object = packets[first].object;
        for (end = first; end < count_of(batch) && packets[end].object == object; end++)
            packets[end].object = packets[first].number;
    }
    qsort(packets, count_of(batch), sizeof *packets, compare_segments);
}

/* False if the other batch is still being written. */
static bool seal(struct stream_state *stream)
{
    if (stream->sealed)
        return false;
    stream->sealed = stream->filling;
    stream->filling = &stream->batches[stream->filling == stream->batches];
    stream->sealed->written = 0;
    stream->flush_wanted = false;
    sort_batch(stream->sealed);
    return true;
}

static bool batch_has_room(const struct disk *disk, const struct batch *batch, size_t size)
{
    return count_of(batch) < REGION_RECORD_LIMIT &&
           batch->region->end + RECORD_HEAD_SIZE + size <= disk->writer->batch_size;
}

bool writer_stage(struct disk *disk, enum stream number, const struct disk_packet *packet,
                  struct disk_entry *moved)
{
    struct stream_state *stream = &disk->writer->streams[number];
    if (!batch_has_room(disk, stream->filling, packet->record.size) && !seal(stream))
        return false;
    struct batch *batch = stream->filling;
    struct disk_region *region = batch->region;
    uint32_t place = count_of(batch);
    if (!region->directory && !region_begin(disk, region))
        return false;
    if (moved && region->order < entry_region(disk, moved)->order)
        region->order = ++disk->last_order;
    if (!region_append(disk, region, region->records + region->end, packet, moved))
        return false;

    struct name parent = name_parent(packet->name);
    uint64_t segment = segment_of(packet->name, parent);
    batch->packets[place] = (struct staged_packet){
        .object = segment == NO_SEGMENT ? packet->hash : name_hash(parent, disk->index.hash_seed),
        .segment = segment,
        .sum = packet->record.sum,
        .fresh_until = packet->record.fresh_until,
        .number = place,
        .name_at = (uint16_t)(packet->name.bytes - packet->record.wire),
        .name_size = (uint16_t)packet->name.size};
    if (!place)
        batch->first_at = disk->now;
    batch->last_at = disk->now;
    disk->write_credit -= RECORD_HEAD_SIZE + packet->record.size;
    return true;
}

void writer_flush(struct disk *disk, enum stream stream)
{
    disk->writer->streams[stream].flush_wanted = count_of(disk->writer->streams[stream].filling);
}

bool writer_flush_until(struct disk *disk, uint64_t sequence)
{
    bool is_written = true;
    for (uint32_t number = 0; number < BATCH_COUNT; number++) {
        struct stream_state *stream = &disk->writer->streams[number / 2];
        const struct batch *batch = &stream->batches[number % 2];
        bool is_due = count_of(batch) && batch->region->sequence <= sequence;
        stream->flush_wanted |= is_due && batch == stream->filling;
        is_written &= !is_due;
    }
    for (size_t i = 0; i < WRITE_BUFFERS; i++) {
        const struct write_buffer *buffer = &disk->writer->buffers[i];
        is_written &= !buffer->region || buffer->is_directory || buffer->batch > sequence;
    }
    return is_written;
}

void writer_hold(struct disk *disk)
{
    disk->writer->held_until = disk->now + HOLD_LASTS;
}

static uint64_t seal_time(const struct disk *disk, const struct stream_state *stream)
{
    const struct batch *batch = stream->filling;
    if (!count_of(batch) || stream->sealed)
        return UINT64_MAX;
    if (stream->flush_wanted || disk->stopping)
        return 0;
    uint64_t quiet = batch->region->end >= LARGE_BATCH ? QUIET_FOR_LARGE : QUIET_FOR_SMALL;
    uint64_t due = MIN(batch->first_at + BATCH_AGE_LIMIT, batch->last_at + quiet);
    return MIN(MAX(due, disk->writer->held_until), due + BATCH_AGE_LIMIT);
}

/* ---- Regions ---- */

static struct disk_region *open_region(const struct stream_state *stream)
{
    struct disk_region *last = stream->last;
    return last && last->sequence == stream->last_sequence && last->state == REGION_OPEN ? last
                                                                                         : NULL;
}

/* One free region is kept for the copies, since reclaiming a region may need it. */
static struct disk_region *find_region(struct disk *disk, struct stream_state *stream)
{
    struct disk_region *region = open_region(stream);
    uint32_t spare = stream != &disk->writer->streams[STREAM_COPIES];
    if (region || regions_free_count(disk) <= spare)
        return region;
    region = regions_take(disk);
    if (!region)
        return NULL;
    if (stream->last && stream->last->sequence == stream->last_sequence)
        stream->last->next = region;
    stream->last = region;
    stream->last_sequence = region->sequence;
    return region;
}

void writer_close(struct disk *disk, struct disk_region *region)
{
    region->state = REGION_CLOSING;
    disk->writer->any_closing = true;
    if (!region->loaded)
        region->last_used = admission_clock(disk);
}

static bool region_has_room(const struct disk *disk, const struct disk_region *region,
                            const struct disk_packet *packet)
{
    uint64_t directory = region->directory->size + DIRECTORY_ITEM_HEAD_SIZE + packet->name.size;
    uint64_t end = round_up(region->end + RECORD_HEAD_SIZE + packet->record.size, DISK_BLOCK);
    return region->entries.count < REGION_RECORD_LIMIT && directory <= DIRECTORY_SIZE_LIMIT &&
           end + directory <= disk->region_size;
}

static struct write_buffer *free_buffer(struct writer *writer)
{
    for (size_t i = 0; i < WRITE_BUFFERS; i++)
        if (!writer->buffers[i].region)
            return &writer->buffers[i];
    return NULL;
}

/* The region keeps its other records, but gets no more. */
static void lose_records(struct disk *disk, struct disk_region *region, uint32_t start,
                         uint32_t end)
{
    for (uint32_t number = 0; number < region->entries.count; number++) {
        struct disk_entry *entry = region_entry(disk, region, number);
        if (!entry->dead && entry->offset >= start && entry->offset < end)
            entry_kill(disk, entry);
    }
    writer_close(disk, region);
}

static void on_written(struct disk *disk, struct disk_op *op)
{
    struct write_buffer *buffer = (struct write_buffer *)op;
    struct disk_region *region = buffer->region;
    buffer->region = NULL;
    region->writes--;
    disk_note_write(disk, op->result);
    if (region->state == REGION_DROPPED || disk_lacks_space(op->result) ||
        (op->result && buffer->is_directory)) {
        region_drop(disk, region, REGION_FAILED);
    } else if (op->result) {
        lose_records(disk, region, buffer->start, buffer->start + op->size);
    } else if (buffer->is_directory) {
        region_close(disk, region);
    } else if (region->state == REGION_CLOSING) {
        disk->writer->any_closing = true;
    }
}

/* Pads the first `size` bytes of a buffer to a block, and writes them. */
static void start_write(struct disk *disk, struct write_buffer *buffer, struct disk_region *region,
                        uint32_t start, size_t size)
{
    size_t padded = round_up(size, DISK_BLOCK);
    memset(buffer->op.bytes + size, 0, padded - size);
    disk->write_credit -= (int64_t)(buffer->is_directory ? padded : padded - size);
    buffer->region = region;
    buffer->start = start;
    buffer->op = (struct disk_op){.kind = DISK_OP_WRITE,
                                  .offset = region_start(disk, region) + start,
                                  .bytes = buffer->op.bytes,
                                  .size = (uint32_t)padded,
                                  .retries = RETRIES,
                                  .done = on_written};
    region->writes++;
    disk_submit(disk, &buffer->op);
}

static struct disk_packet packet_of(const struct batch *batch, const struct staged_packet *staged,
                                    const struct disk_entry *entry)
{
    const uint8_t *wire = batch->region->records + entry->offset + RECORD_HEAD_SIZE;
    return (struct disk_packet){.record = {.wire = wire,
                                           .size = entry->size,
                                           .fresh_until = staged->fresh_until,
                                           .sum = staged->sum},
                                .name = {wire + staged->name_at, staged->name_size},
                                .hash = disk_entry_hash(entry),
                                .used = entry->used};
}

/* Moves a batch's next packets to a buffer for the end of a region. Returns false once the region
 * is full. */
static bool fill_buffer(struct disk *disk, struct batch *batch, struct disk_region *region,
                        uint8_t *bytes)
{
    uint32_t start = region->end, end = MIN(count_of(batch), batch->written + RECORDS_A_WRITE);
    for (; batch->written < end; batch->written++) {
        const struct staged_packet *staged = &batch->packets[batch->written];
        struct disk_entry *entry = region_entry(disk, batch->region, staged->number);
        if (entry->dead)
            continue;
        struct disk_packet packet = packet_of(batch, staged, entry);
        if (!region_has_room(disk, region, &packet))
            return false;
        if (region->end - start + RECORD_HEAD_SIZE + entry->size > WRITE_SIZE)
            break;
        if (!region_append(disk, region, bytes + (region->end - start), &packet, entry))
            DISK_COUNT(disk, dropped, 1);
    }
    return true;
}

/* What waits in batches is newer than what has just left them, and a quota evicts by order. */
static void renew_orders(struct disk *disk, struct disk_region *region,
                         const struct stream_state *stream)
{
    region->order = ++disk->last_order;
    stream->sealed->region->order = ++disk->last_order;
    stream->filling->region->order = ++disk->last_order;
}

/* Returns whether it got further. */
static bool write_batch(struct disk *disk, struct stream_state *stream)
{
    struct batch *batch = stream->sealed;
    if (batch->written == count_of(batch) || !batch->region->live_count) {
        region_drop(disk, batch->region, REGION_SPENT);
        stream->sealed = NULL;
        return true;
    }
    struct write_buffer *buffer = disk_may_write(disk) ? free_buffer(disk->writer) : NULL;
    struct disk_region *region = buffer ? find_region(disk, stream) : NULL;
    if (!region)
        return false;
    uint32_t start = region->end;
    renew_orders(disk, region, stream);
    if (!fill_buffer(disk, batch, region, buffer->op.bytes))
        writer_close(disk, region);
    buffer->is_directory = false;
    buffer->batch = batch->region->sequence;
    if (region->end > start)
        start_write(disk, buffer, region, start, region->end - start);
    region->end = (uint32_t)round_up(region->end, DISK_BLOCK);
    return true;
}

/* The directory of a region that was recovered by a scan might not fit, if records were lost. */
static void write_directory(struct disk *disk, struct write_buffer *buffer,
                            struct disk_region *region)
{
    const struct directory_writer *directory = region->directory;
    if (!region->live_count || directory->size > DIRECTORY_SIZE_LIMIT ||
        region->end + directory->size > disk->region_size) {
        region_drop(disk, region, REGION_SPENT);
        return;
    }
    memcpy(buffer->op.bytes, directory->bytes, directory->size);
    buffer->is_directory = true;
    start_write(disk, buffer, region, region->end, directory->size);
}

static bool close_regions(struct disk *disk)
{
    struct writer *writer = disk->writer;
    if (!writer->any_closing || !disk_may_write(disk) || !free_buffer(writer))
        return false;
    writer->any_closing = false;
    for (uint32_t number = 0; number < disk->region_count && !writer->any_closing; number++) {
        struct disk_region *region = &disk->regions[number];
        if (region->state != REGION_CLOSING || region->writes)
            continue;
        struct write_buffer *buffer = free_buffer(writer);
        if (buffer)
            write_directory(disk, buffer, region);
        writer->any_closing = !buffer;
    }
    return true;
}

static bool is_empty(const struct stream_state *stream)
{
    return !stream->sealed && !count_of(stream->filling);
}

bool writer_poll(struct disk *disk)
{
    bool worked = close_regions(disk);
    for (int number = STREAM_COUNT - 1; number >= 0; number--) {
        struct stream_state *stream = &disk->writer->streams[number];
        if (seal_time(disk, stream) <= disk->now)
            seal(stream);
        worked |= stream->sealed && write_batch(disk, stream);
        if (disk->stopping && is_empty(stream) && open_region(stream)) {
            writer_close(disk, open_region(stream));
            worked = true;
        }
    }
    return worked;
}

uint64_t writer_next_timeout(const struct disk *disk)
{
    uint64_t next = UINT64_MAX;
    for (int number = 0; number < STREAM_COUNT; number++)
        next = MIN(next, seal_time(disk, &disk->writer->streams[number]));
    return next;
}

bool writer_is_writing(const struct disk *disk, enum stream number)
{
    const struct stream_state *stream = &disk->writer->streams[number];
    return !is_empty(stream) || (open_region(stream) && open_region(stream)->writes);
}

uint64_t writer_staged_bytes(const struct disk *disk, enum stream number)
{
    const struct batch *batches = disk->writer->streams[number].batches;
    return (uint64_t)batches[0].region->live_bytes + batches[1].region->live_bytes;
}

bool writer_has_many_prefixes(const struct disk *disk, enum stream stream)
{
    const struct disk_region *batch = disk->writer->streams[stream].filling->region;
    uint64_t earned =
        DISK_PREFIXES_A_PACKET * (uint64_t)batch->entries.count + batch->end / BYTES_A_PREFIX;
    return batch->prefixes.count > earned + FIRST_PREFIXES;
}

bool writer_is_behind(const struct disk *disk)
{
    for (int number = 0; number < STREAM_COPIES; number++) {
        const struct stream_state *stream = &disk->writer->streams[number];
        if (stream->sealed && (stream->filling->region->end > disk->writer->batch_size / 4 ||
                               count_of(stream->filling) > REGION_RECORD_LIMIT / 4))
            return true;
    }
    return false;
}

const uint8_t *writer_find(const struct disk *disk, const struct disk_entry *entry)
{
    const struct disk_region *region = entry_region(disk, entry);
    if (region->records)
        return region->records + entry->offset;
    for (size_t i = 0; region->writes && i < WRITE_BUFFERS; i++) {
        const struct write_buffer *buffer = &disk->writer->buffers[i];
        if (buffer->region == region && entry->offset >= buffer->start &&
            entry->offset < buffer->start + buffer->op.size)
            return buffer->op.bytes + (entry->offset - buffer->start);
    }
    return NULL;
}

uint32_t writer_written(const struct disk *disk, const struct disk_region *region)
{
    uint32_t end = region->end;
    for (size_t i = 0; region->writes && i < WRITE_BUFFERS; i++)
        if (disk->writer->buffers[i].region == region)
            end = MIN(end, disk->writer->buffers[i].start);
    return end;
}
