#include "dataplane/engine/admission.h"

struct unverified {
    struct store_item item; /* of `wire` */
    struct admission admission;
    uint32_t face;
    uint32_t record_size;
    uint8_t row;
    bool genuine; /* the verifier's verdict */
    uint8_t wire[];
};

static uint32_t record_size(size_t packet_size)
{
    return (uint32_t)round_up(sizeof(struct unverified) + packet_size, CACHE_LINE);
}

static struct unverified *record_at(const struct unverified_queue *queue, uint64_t position)
{
    return (struct unverified *)(queue->records + (position & (queue->room - 1)));
}

/* A record that starts near the end runs on into spare bytes, so each is in one piece. */
bool unverified_queue_init(struct unverified_queue *queue, uint32_t room, size_t face_slots,
                           struct regions *regions)
{
    *queue = (struct unverified_queue){.room = room};
    if (!room)
        return true;
    queue->records = regions_reserve(regions, (size_t)room + record_size(PACKET_SIZE_LIMIT));
    queue->bytes_by_face = regions_reserve(regions, face_slots * sizeof *queue->bytes_by_face);
    return queue->records && queue->bytes_by_face;
}

struct trust_rule trust_rule_of(const struct engine *engine, struct name name)
{
    const struct name_row *row = engine->trust ? name_table_longest(engine->trust, name) : NULL;
    return row ? *(const struct trust_rule *)row->value : (struct trust_rule){0};
}

/* A face may hold as much as is still free, so one alone stops at half. */
static struct unverified *reserve(struct engine *engine, uint32_t face, uint32_t size)
{
    struct unverified_queue *queue = &engine->unverified;
    uint64_t free_bytes = queue->room - (queue->added - queue->taken);
    if (size > free_bytes || queue->bytes_by_face[face & engine->face_mask] >= free_bytes)
        return NULL;
    queue->bytes_by_face[face & engine->face_mask] += size;
    return record_at(queue, queue->added);
}

bool trust_defer(struct engine *engine, const struct packet *data,
                 const struct admission *admission, uint8_t row, uint32_t face)
{
    if (!trust_rule_of(engine, packet_name(data)).verifies)
        return false;
    struct store_item item = data_item(engine, data, admission->cost);
    const struct stored *stored = store_find(&engine->store, item.name, item.hash);
    /* A pin keeps Data that its policy would not, and Data that is not kept replaces the disk's. */
    bool changes_store =
        stored ? !stored_has_bytes(stored, &item) : admission->keep || engine->tiered;
    if (!changes_store)
        return false;

    uint32_t size = record_size(data->size);
    struct unverified *record = reserve(engine, face, size);
    if (!record) {
        COUNTER_ADD(engine->counters.trust_unchecked, 1);
        return true;
    }
    *record = (struct unverified){
        .item = item, .admission = *admission, .face = face, .record_size = size, .row = row};
    record->item.wire = memcpy(record->wire, data->wire, data->size);
    record->item.name.bytes = record->wire + data->name_at;
    PUBLISH(engine->unverified.added, engine->unverified.added + size);
    engine->tables->wake_verifier(engine->tables->verifier);
    return true;
}

bool engine_verify_next(struct engine *engine, verify_fn *is_genuine, void *context)
{
    struct unverified_queue *queue = &engine->unverified;
    if (queue->checked == READ_PUBLISHED(queue->added))
        return false;
    struct unverified *record = record_at(queue, queue->checked);
    record->genuine = is_genuine(context, record->item.name, record->wire, record->item.size);
    PUBLISH(queue->checked, queue->checked + record->record_size);
    return true;
}

bool trust_advance(struct engine *engine)
{
    struct unverified_queue *queue = &engine->unverified;
    uint64_t checked = READ_PUBLISHED(queue->checked);
    for (int step = 0; step < ENGINE_BURST && queue->taken != checked; step++) {
        const struct unverified *record = record_at(queue, queue->taken);
        if (record->genuine) {
            COUNTER_ADD(engine->counters.trust_verified, 1);
            admission_carry_out(engine, &record->item, &record->admission, record->row, 0);
        } else {
            COUNTER_ADD(engine->counters.trust_failed, 1);
        }
        queue->bytes_by_face[record->face & engine->face_mask] -= record->record_size;
        queue->taken += record->record_size;
    }
    return queue->taken != checked;
}
