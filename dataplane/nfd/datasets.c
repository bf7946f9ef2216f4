/* Status datasets: each request takes a snapshot with a new version, which is served in segments.
 */
#include <stdlib.h>

#include "common/clock.h"
#include "dataplane/nfd/verbs.h"

#define DATASET_LIMIT (64 * MIB)
#define SNAPSHOTS_LIMIT (2 * DATASET_LIMIT) /* past it, the oldest go early */
#define SNAPSHOT_LASTS (10 * SECOND)        /* after it was last asked for */

enum { SEGMENT_SIZE = 8000, PREFIX_LIMIT = 600 };

struct snapshot {
    struct evbuffer *rows;
    const uint8_t *bytes; /* all of them, in one piece */
    size_t size;
    uint64_t asked_at;
    size_t name_size;
    uint8_t name[PREFIX_LIMIT + 20]; /* up to the version, with room for a segment */
};

static void free_snapshot(struct snapshot **place)
{
    if (*place)
        evbuffer_free((*place)->rows);
    free(*place);
    *place = NULL;
}

bool dataset_add(struct call *call, const uint8_t *start, const uint8_t *end)
{
    size_t size = (size_t)(end - start);
    call->rows_lost |= evbuffer_get_length(call->rows) + size > DATASET_LIMIT ||
                       evbuffer_add(call->rows, start, size) != 0;
    return !call->rows_lost;
}

static void send_segment(struct call *call, struct snapshot *snapshot, uint64_t segment)
{
    uint64_t last = (MAX(snapshot->size, 1) - 1) / SEGMENT_SIZE;
    if (segment > last)
        return;
    uint8_t final[10];
    uint8_t *final_end = tlv_write_integer(final, COMPONENT_SEGMENT, last);
    uint8_t *end =
        tlv_write_integer(snapshot->name + snapshot->name_size, COMPONENT_SEGMENT, segment);
    size_t from = segment * SEGMENT_SIZE;
    snapshot->asked_at = clock_now();
    nfd_send(call->nfd, &call->request->interest,
             (struct data_parts){{snapshot->name, (size_t)(end - snapshot->name)},
                                 .final_block = {final, (size_t)(final_end - final)},
                                 .content = snapshot->size ? snapshot->bytes + from : NULL,
                                 .content_size = MIN(snapshot->size - from, SEGMENT_SIZE)});
}

static void keep(struct nfd *nfd, struct snapshot *snapshot)
{
    /* Gaps close up, and so the oldest go only when all the places are taken. */
    size_t bytes = 0;
    for (size_t i = 0; snapshot && i < SNAPSHOT_LIMIT; i++) {
        struct snapshot *older = nfd->snapshots[i];
        nfd->snapshots[i] = snapshot;
        snapshot = older;
    }
    free_snapshot(&snapshot);
    for (size_t i = 0; i < SNAPSHOT_LIMIT; i++)
        if (nfd->snapshots[i] && (bytes += nfd->snapshots[i]->size) > SNAPSHOTS_LIMIT)
            free_snapshot(&nfd->snapshots[i]);
}

static enum nfd_status take_snapshot(struct call *call, verb_fn *fill, struct name prefix)
{
    struct nfd *nfd = call->nfd;
    struct snapshot *snapshot = calloc(1, sizeof *snapshot);
    if (!snapshot || !(call->rows = snapshot->rows = evbuffer_new())) {
        free(snapshot);
        return refuse(call, STATUS_FAILED, "out of memory");
    }
    enum nfd_status status = fill(call);
    snapshot->size = evbuffer_get_length(snapshot->rows);
    if (call->rows_lost ||
        (snapshot->size && !(snapshot->bytes = evbuffer_pullup(snapshot->rows, -1))))
        status =
            refuse(call, STATUS_FAILED, "the dataset is larger than %s; `cairn` lists it in pages",
                   format_size(DATASET_LIMIT).text);
    if (status != STATUS_OK) {
        free_snapshot(&snapshot);
        return status;
    }
    nfd->version = MAX(nfd->version + 1, clock_wall() / MILLISECOND);
    uint8_t *end = tlv_write_integer(mempcpy(snapshot->name, prefix.bytes, prefix.size),
                                     COMPONENT_VERSION, nfd->version);
    snapshot->name_size = (size_t)(end - snapshot->name);
    send_segment(call, snapshot, 0);
    keep(nfd, snapshot);
    return STATUS_LATER;
}

enum nfd_status dataset_answer(struct call *call, verb_fn *fill, size_t arguments)
{
    struct name name = packet_name(&call->request->interest);
    struct cursor rest = call->rest;
    struct tlv component;
    for (size_t i = 0; i < arguments; i++)
        if (!cursor_read(&rest, &component))
            return refuse(call, STATUS_MALFORMED, "the filter is missing");
    if (rest.at - name.bytes > PREFIX_LIMIT)
        return refuse(call, STATUS_TOO_LONG, "the filter is too long");
    if (!cursor_left(rest))
        return take_snapshot(call, fill, name);

    /* As in NFD, a version that is gone gets no answer. */
    uint64_t segment = 0;
    if (!cursor_read(&rest, &component) || component.type != COMPONENT_VERSION)
        return refuse(call, STATUS_MALFORMED, "only a version and a segment may follow");
    struct name versioned = {name.bytes, (size_t)(rest.at - name.bytes)};
    if (cursor_read(&rest, &component) &&
        (component.type != COMPONENT_SEGMENT || !tlv_integer(component, &segment)))
        return refuse(call, STATUS_MALFORMED, "only a segment may follow the version");
    for (size_t i = 0; i < SNAPSHOT_LIMIT; i++) {
        struct snapshot *snapshot = call->nfd->snapshots[i];
        if (snapshot && name_equal(versioned, (struct name){snapshot->name, snapshot->name_size}))
            send_segment(call, snapshot, segment);
    }
    return STATUS_LATER;
}

bool datasets_tend(struct nfd *nfd, uint64_t now)
{
    bool any = false;
    for (size_t i = 0; i < SNAPSHOT_LIMIT; i++) {
        if (nfd->snapshots[i] && nfd->snapshots[i]->asked_at + SNAPSHOT_LASTS < now)
            free_snapshot(&nfd->snapshots[i]);
        any |= nfd->snapshots[i] != NULL;
    }
    return any;
}
