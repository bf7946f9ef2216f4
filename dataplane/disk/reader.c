/* Answers the engines' reads. An answer points into the buffer that the disk filled, and holds that
 * buffer until the engine has released the answer.
 *
 * A request knows only its hash, and looks its entry up again after every wait. So it does not
 * matter that the packet may have been moved, replaced or erased meanwhile. */
#include <stdlib.h>

#include "dataplane/disk/internal.h"

enum { RECORD_BUFFERS = 512, RECORD_READS = 128, RECORD_BUFFER_SIZE = 4 * DISK_BLOCK };

/* Nothing wakes the disk when an engine releases its answers. */
#define BUFFER_RETRY (200 * MICROSECOND)

_Static_assert(RECORD_SIZE_LIMIT + DISK_BLOCK <= RECORD_BUFFER_SIZE, "any record fits");

struct reader {
    struct read_buffer buffers[RECORD_BUFFERS];
    struct read_buffer *free_buffers[RECORD_BUFFERS];
    uint32_t free_count, reads;
    struct request_queue backlog; /* these wait for a buffer */
    struct client {
        struct disk_request *requests; /* by ticket */
        uint64_t answered, collected;
    } clients[WORKER_LIMIT];
};

bool reader_create(struct disk *disk)
{
    struct reader *reader = disk->reader = regions_reserve(&disk->memory, sizeof *reader);
    uint8_t *bytes = disk_reserve_buffer(disk, RECORD_BUFFERS * RECORD_BUFFER_SIZE);
    if (!reader || !bytes)
        return false;
    STAILQ_INIT(&reader->backlog);
    for (size_t i = RECORD_BUFFERS; i--;) {
        reader->buffers[i].op.bytes = bytes + i * RECORD_BUFFER_SIZE;
        reader->free_buffers[reader->free_count++] = &reader->buffers[i];
    }
    for (uint32_t worker = 0; worker < disk->workers; worker++) {
        reader->clients[worker].requests =
            regions_reserve(&disk->memory, DISK_READ_LIMIT * sizeof(struct disk_request));
        if (!reader->clients[worker].requests)
            return false;
    }
    return true;
}

void reader_destroy(struct disk *disk)
{
    for (uint32_t worker = 0; disk->reader && worker < disk->workers; worker++) {
        const struct disk_request *requests = disk->reader->clients[worker].requests;
        for (size_t ticket = 0; requests && ticket < DISK_READ_LIMIT; ticket++)
            free((void *)requests[ticket].prefix.bytes);
    }
}

/* ---- Answers ---- */

static void let_go(struct disk *disk, struct read_buffer *buffer)
{
    if (--buffer->holds == 0 && !buffer->is_chunk)
        disk->reader->free_buffers[disk->reader->free_count++] = buffer;
}

static void collect_buffers(struct disk *disk, uint32_t worker)
{
    struct client *client = &disk->reader->clients[worker];
    struct disk_link *link = disk->links[worker];
    if (client->collected == client->answered)
        return;
    for (uint64_t end = READ_PUBLISHED(link->released); client->collected < end;) {
        struct read_buffer *buffer = disk_link_answer_at(link, client->collected++)->buffer;
        if (buffer)
            let_go(disk, buffer);
    }
}

void request_end_search(struct disk_request *request)
{
    free((void *)request->prefix.bytes);
    request->prefix = (struct name){0};
}

/* An engine has fewer reads out than half of its ring holds, so collecting always makes room. */
static void answer(struct disk *disk, struct disk_request *request, struct disk_answer given)
{
    struct client *client = &disk->reader->clients[request->worker];
    struct disk_link *link = disk->links[request->worker];
    if (client->answered - client->collected == COUNT_OF(link->answers))
        collect_buffers(disk, request->worker);
    given.ticket = request->ticket;
    given.taken = link->taken;
    given.erasures = disk->index.erasures;
    *disk_link_answer_at(link, client->answered++) = given;
    request_end_search(request);
}

void reader_publish(struct disk *disk)
{
    for (uint32_t worker = 0; worker < disk->workers; worker++) {
        uint64_t answered = disk->reader->clients[worker].answered;
        if (disk->links[worker]->answered == answered)
            continue;
        PUBLISH(disk->links[worker]->answered, answered);
        disk->options.wake_engine(disk->options.context, worker);
    }
}

void reader_miss(struct disk *disk, struct disk_request *request)
{
    if (request->prefix.bytes)
        searches_add(disk, request);
    else
        answer(disk, request, (struct disk_answer){0});
}

static void answer_from(struct disk *disk, struct disk_request *request, struct disk_entry *entry,
                        struct read_buffer *buffer)
{
    struct cursor bytes = cursor_over(buffer->op.bytes + (entry->offset - buffer->start),
                                      RECORD_HEAD_SIZE + entry->size);
    struct record record;
    if (!record_read(bytes, disk->index.content_seed, buffer->sequence, &record) ||
        disk_content_tag(record.sum) != READ_ONCE(entry->content)) {
        DISK_COUNT(disk, damaged, entry_is_live(entry));
        entry_kill(disk, entry);
        reader_miss(disk, request);
        return;
    }
    uint64_t fresh_until = entry->stale ? 0 : disk_engine_time(disk, record.fresh_until);
    entry->stale = !fresh_until;
    entry->unreadable = false;
    if (request->must_be_fresh && entry->stale) {
        reader_miss(disk, request);
        return;
    }
    reclaim_note_hit(disk, entry);
    buffer->holds++;
    answer(disk, request,
           (struct disk_answer){.wire = record.wire,
                                .size = record.size,
                                .fresh_until = fresh_until,
                                .buffer = buffer});
}

/* ---- Reads ---- */

static struct disk_entry *entry_for(const struct disk *disk, const struct disk_request *request)
{
    struct disk_entry *entry = disk_index_find(&disk->index, request->hash);
    return entry && entry_is_live(entry) && !(request->must_be_fresh && entry->stale) ? entry
                                                                                      : NULL;
}

bool read_buffer_covers(const struct disk *disk, const struct read_buffer *buffer,
                        const struct disk_entry *entry)
{
    return buffer->sequence == entry_region(disk, entry)->sequence &&
           buffer->start <= entry->offset && entry_end(entry) <= buffer->end;
}

/* One bad sector fails the read of a whole chunk, so its other records are tried by themselves. */
static void resume(struct disk *disk, struct disk_request *request, struct read_buffer *buffer)
{
    struct disk_entry *entry = entry_for(disk, request);
    if (!entry || !read_buffer_covers(disk, buffer, entry)) {
        reader_serve(disk, request);
    } else if (!buffer->failed) {
        answer_from(disk, request, entry, buffer);
    } else if (buffer->is_chunk) {
        request->alone = true;
        reader_serve(disk, request);
    } else {
        entry->unreadable = true;
        reader_miss(disk, request);
    }
}

static void on_read(struct disk *disk, struct disk_op *op)
{
    struct read_buffer *buffer = (struct read_buffer *)op;
    buffer->reading = false;
    buffer->failed = op->result;
    disk->reader->reads -= !buffer->is_chunk;
    while (!STAILQ_EMPTY(&buffer->waiting)) {
        struct disk_request *request = STAILQ_FIRST(&buffer->waiting);
        STAILQ_REMOVE_HEAD(&buffer->waiting, in_line);
        resume(disk, request, buffer);
    }
    let_go(disk, buffer);
}

void reader_fill(struct disk *disk, struct read_buffer *buffer, const struct disk_region *region,
                 uint32_t start, uint32_t end)
{
    buffer->sequence = region->sequence;
    buffer->start = start - start % DISK_BLOCK;
    buffer->end = (uint32_t)round_up(end, DISK_BLOCK);
    buffer->holds = 1;
    buffer->reading = true;
    buffer->failed = false;
    STAILQ_INIT(&buffer->waiting);
    buffer->op = (struct disk_op){.kind = DISK_OP_READ,
                                  .offset = region_start(disk, region) + buffer->start,
                                  .bytes = buffer->op.bytes,
                                  .size = buffer->end - buffer->start,
                                  .done = on_read};
    disk_submit(disk, &buffer->op);
}

static bool has_buffer(const struct reader *reader)
{
    return reader->free_count && reader->reads < RECORD_READS;
}

/* A record that is not on the disk yet is copied, since its batch will not wait for the engine. */
static void read_record(struct disk *disk, struct disk_request *request, struct disk_entry *entry)
{
    struct reader *reader = disk->reader;
    struct read_buffer *buffer = reader->free_buffers[--reader->free_count];
    const struct disk_region *region = entry_region(disk, entry);
    const uint8_t *unwritten = writer_find(disk, entry);
    if (!unwritten) {
        reader->reads++;
        reader_fill(disk, buffer, region, entry->offset, entry_end(entry));
        STAILQ_INSERT_TAIL(&buffer->waiting, request, in_line);
        return;
    }
    memcpy(buffer->op.bytes, unwritten, RECORD_HEAD_SIZE + entry->size);
    buffer->sequence = region->sequence;
    buffer->start = entry->offset;
    buffer->holds = 1;
    answer_from(disk, request, entry, buffer);
    let_go(disk, buffer);
}

void reader_serve(struct disk *disk, struct disk_request *request)
{
    struct disk_entry *entry = entry_for(disk, request);
    if (!entry || request->deadline < disk->now) {
        reader_miss(disk, request);
        return;
    }
    struct read_buffer *chunk = request->alone ? NULL : read_ahead_ask(disk, entry);
    if (chunk && chunk->reading) {
        STAILQ_INSERT_TAIL(&chunk->waiting, request, in_line);
    } else if (chunk) {
        answer_from(disk, request, entry, chunk);
    } else if (has_buffer(disk->reader) &&
               (request->alone || STAILQ_EMPTY(&disk->reader->backlog))) {
        read_record(disk, request, entry);
    } else {
        request->alone = true;
        STAILQ_INSERT_TAIL(&disk->reader->backlog, request, in_line);
    }
}

void reader_accept(struct disk *disk, uint32_t worker, const struct disk_message *message)
{
    struct disk_request *request = &disk->reader->clients[worker].requests[message->ticket];
    *request = (struct disk_request){.hash = message->hash,
                                     .deadline = message->deadline,
                                     .worker = worker,
                                     .ticket = message->ticket,
                                     .must_be_fresh = message->must_be_fresh};
    uint8_t *prefix = message->verb == DISK_SEARCH ? malloc(message->size + 1) : NULL;
    if (prefix)
        request->prefix =
            (struct name){memcpy(prefix, message->bytes, message->size), message->size};
    reader_serve(disk, request);
}

bool reader_poll(struct disk *disk)
{
    struct reader *reader = disk->reader;
    for (uint32_t worker = 0; worker < disk->workers; worker++)
        collect_buffers(disk, worker);
    bool worked = false;
    while (!STAILQ_EMPTY(&reader->backlog) && has_buffer(reader)) {
        struct disk_request *request = STAILQ_FIRST(&reader->backlog);
        STAILQ_REMOVE_HEAD(&reader->backlog, in_line);
        reader_serve(disk, request);
        worked = true;
    }
    return worked;
}

uint64_t reader_next_timeout(const struct disk *disk)
{
    const struct reader *reader = disk->reader;
    bool awaits_engine = !STAILQ_EMPTY(&reader->backlog) && reader->reads < RECORD_READS;
    return awaits_engine ? disk->now + BUFFER_RETRY : UINT64_MAX;
}
