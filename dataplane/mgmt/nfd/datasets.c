/* Status datasets. Each request has its rows gathered, a slice at each of its face's turns, under a
 * new version. They are then kept for that face, which asks for them in segments. */
#include <stdlib.h>

#include "common/clock.h"
#include "dataplane/mgmt/nfd/verbs.h"

#define DATASET_LIMIT (64 * MIB) /* also of all that are kept for one face */
#define KEPT_LIMIT (2 * DATASET_LIMIT)
#define LEAST_CHARGE (128 * KIB)    /* for one that is kept, which bounds their number */
#define DATASET_LASTS (10 * SECOND) /* after it was last asked for */

enum {
    SEGMENT_SIZE = 8000,
    PREFIX_LIMIT = 600,
    SLICE_ROWS = 256,
    SLICE_BYTES = 2 * SEGMENT_SIZE,
    LARGE_AT_ONCE = 2, /* datasets of more than a slice that grow; the others wait for them */
};

struct dataset {
    TAILQ_ENTRY(dataset) by_age;
    uint32_t face;
    struct listing *listing; /* NULL once it is whole */
    bool large;              /* it is one of LARGE_AT_ONCE */
    bool rows_lost;
    size_t slice_rows, slice_start;
    uint8_t *bytes;
    size_t size, room;
    uint64_t asked_at;
    size_t name_size;
    uint8_t name[PREFIX_LIMIT + DIGEST_COMPONENT_SIZE +
                 20]; /* up to the version, with room for a segment */
};

static uint64_t charge_of(const struct dataset *dataset)
{
    return MAX(dataset->size, LEAST_CHARGE);
}

static uint64_t *kept_for(const struct nfd *nfd, const struct dataset *dataset)
{
    return &nfd_slot(nfd, dataset->face)->dataset_bytes;
}

static void stop_gathering(struct nfd *nfd, struct dataset *dataset)
{
    nfd->large_datasets -= dataset->large;
    dataset->large = false;
    free(dataset->listing);
    dataset->listing = NULL;
    nfd_slot(nfd, dataset->face)->gathering = NULL;
}

static void free_dataset(struct nfd *nfd, struct dataset *dataset)
{
    if (dataset->listing) {
        stop_gathering(nfd, dataset);
    } else {
        TAILQ_REMOVE(&nfd->datasets, dataset, by_age);
        *kept_for(nfd, dataset) -= charge_of(dataset);
        nfd->dataset_bytes -= charge_of(dataset);
    }
    router_note_freed(nfd->router, dataset->size);
    free(dataset->bytes);
    free(dataset);
}

static bool make_room(struct dataset *dataset, size_t size)
{
    if (size <= dataset->room)
        return true;
    size_t room = power_of_two_above(size);
    uint8_t *bytes = size <= DATASET_LIMIT ? realloc(dataset->bytes, room) : NULL;
    if (!bytes)
        return false;
    dataset->bytes = bytes;
    dataset->room = room;
    return true;
}

void dataset_add(struct call *call, const uint8_t *start, const uint8_t *end)
{
    struct dataset *dataset = call->dataset;
    size_t size = (size_t)(end - start);
    dataset->rows_lost |= !make_room(dataset, dataset->size + size);
    if (dataset->rows_lost)
        return;
    memcpy(dataset->bytes + dataset->size, start, size);
    dataset->size += size;
}

bool dataset_goes_on(struct call *call)
{
    struct dataset *dataset = call->dataset;
    return dataset->slice_rows++ < SLICE_ROWS && dataset->size < dataset->slice_start + SLICE_BYTES;
}

const struct name_row *dataset_next_row(struct call *call, const struct name_table *table)
{
    struct listing *listing = call->listing;
    if (listing->rebuilds != table->rebuilds) {
        listing->rebuilds = table->rebuilds;
        listing->cursor = 0;
        call->dataset->size = 0;
    }
    return name_table_next(table, &listing->cursor);
}

static void send_segment(struct call *call, struct dataset *dataset, uint64_t segment)
{
    uint64_t last = (MAX(dataset->size, 1) - 1) / SEGMENT_SIZE;
    if (segment > last)
        return;
    uint8_t final[10];
    uint8_t *final_end = tlv_write_integer(final, COMPONENT_SEGMENT, last);
    uint8_t *end =
        tlv_write_integer(dataset->name + dataset->name_size, COMPONENT_SEGMENT, segment);
    size_t from = segment * SEGMENT_SIZE;
    dataset->asked_at = clock_now();
    nfd_send(call->nfd, &call->request->interest,
             (struct data_parts){{dataset->name, (size_t)(end - dataset->name)},
                                 .final_block = {final, (size_t)(final_end - final)},
                                 .content = dataset->size ? dataset->bytes + from : NULL,
                                 .content_size = MIN(dataset->size - from, SEGMENT_SIZE)});
}

/* The oldest of the face that has most. */
static struct dataset *first_to_go(const struct nfd *nfd)
{
    struct dataset *chosen = TAILQ_FIRST(&nfd->datasets);
    for (struct dataset *other = chosen; other; other = TAILQ_NEXT(other, by_age))
        // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it does not see TAILQ_REMOVE move the head
        if (*kept_for(nfd, other) > *kept_for(nfd, chosen))
            chosen = other;
    return chosen;
}

static void keep(struct nfd *nfd, struct dataset *dataset)
{
    uint64_t *own = kept_for(nfd, dataset), charge = charge_of(dataset);
    stop_gathering(nfd, dataset);
    for (struct dataset *old = TAILQ_FIRST(&nfd->datasets), *next; old; old = next) {
        next = TAILQ_NEXT(old, by_age);
        if (kept_for(nfd, old) == own && *own + charge > DATASET_LIMIT)
            free_dataset(nfd, old);
    }
    *own += charge;
    nfd->dataset_bytes += charge;
    while (nfd->dataset_bytes > KEPT_LIMIT)
        free_dataset(nfd, first_to_go(nfd));
    TAILQ_INSERT_TAIL(&nfd->datasets, dataset, by_age);
}

/* A face's requests are served one after another, so it has at most one that is not whole. */
static struct dataset *begin_or_resume(struct nfd *nfd, uint32_t face)
{
    struct face_slot *slot = nfd_slot(nfd, face);
    if (slot->gathering && slot->gathering->face != face)
        free_dataset(nfd, slot->gathering); /* its face has ended */
    if (slot->gathering)
        return slot->gathering;
    struct dataset *dataset = calloc(1, sizeof *dataset);
    struct listing *listing = calloc(1, sizeof *listing);
    if (!dataset || !listing) {
        free(dataset);
        free(listing);
        return NULL;
    }
    dataset->face = face;
    dataset->listing = listing;
    slot->gathering = dataset;
    return dataset;
}

static bool may_grow(struct nfd *nfd, struct dataset *dataset)
{
    if (dataset->large || dataset->size < SLICE_BYTES)
        return true;
    dataset->large = nfd->large_datasets < LARGE_AT_ONCE;
    nfd->large_datasets += dataset->large;
    return dataset->large;
}

static enum nfd_status gather(struct call *call, verb_fn *fill, struct name prefix)
{
    struct nfd *nfd = call->nfd;
    struct dataset *dataset = begin_or_resume(nfd, call->request->interest.face);
    if (!dataset)
        return refuse(call, STATUS_FAILED, "out of memory");
    if (!may_grow(nfd, dataset))
        return STATUS_AGAIN;
    dataset->slice_rows = 0;
    dataset->slice_start = dataset->size;
    call->dataset = dataset;
    call->listing = dataset->listing;
    enum nfd_status status = fill(call);
    if (dataset->rows_lost)
        status =
            refuse(call, STATUS_FAILED, "the dataset is larger than %s; `cairn` lists it in pages",
                   format_size(DATASET_LIMIT).text);
    if (status == STATUS_AGAIN)
        return status;
    if (status != STATUS_OK) {
        free_dataset(nfd, dataset);
        return status;
    }
    nfd->version = MAX(nfd->version + 1, clock_wall() / MILLISECOND);
    uint8_t *end = tlv_write_integer(mempcpy(dataset->name, prefix.bytes, prefix.size),
                                     COMPONENT_VERSION, nfd->version);
    dataset->name_size = (size_t)(end - dataset->name);
    send_segment(call, dataset, 0);
    keep(nfd, dataset);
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
    /* The answer's name extends the Interest's, with the digest of any parameters. */
    struct cursor after = rest;
    if (cursor_read(&after, &component) && component.type == COMPONENT_PARAMETERS_DIGEST)
        rest = after;
    if (!cursor_left(rest))
        return gather(call, fill, name);

    /* As in NFD, a version that is gone gets no answer. */
    uint64_t segment = 0;
    if (!cursor_read(&rest, &component) || component.type != COMPONENT_VERSION)
        return refuse(call, STATUS_MALFORMED, "only a version and a segment may follow");
    struct name versioned = {name.bytes, (size_t)(rest.at - name.bytes)};
    if (cursor_read(&rest, &component) &&
        (component.type != COMPONENT_SEGMENT || !tlv_integer(component, &segment)))
        return refuse(call, STATUS_MALFORMED, "only a segment may follow the version");
    /* Another host may not see all that a local application does, and can guess a version. */
    for (struct dataset *dataset = TAILQ_FIRST(&call->nfd->datasets); dataset;
         dataset = TAILQ_NEXT(dataset, by_age))
        if (name_equal(versioned, (struct name){dataset->name, dataset->name_size}) &&
            (!call->remote || dataset->face == call->request->interest.face))
            send_segment(call, dataset, segment);
    return STATUS_LATER;
}

void dataset_abandon(struct nfd *nfd, uint32_t face)
{
    struct dataset *dataset = nfd_slot(nfd, face)->gathering;
    if (dataset)
        free_dataset(nfd, dataset);
}

bool datasets_tend(struct nfd *nfd, uint64_t now)
{
    for (struct dataset *dataset = TAILQ_FIRST(&nfd->datasets), *next; dataset; dataset = next) {
        next = TAILQ_NEXT(dataset, by_age);
        if (dataset->asked_at + DATASET_LASTS < now || !nfd_face_listens(nfd, dataset->face))
            free_dataset(nfd, dataset);
    }
    return !TAILQ_EMPTY(&nfd->datasets);
}
