#include "lookup/sketch/request_sample.h"

struct record {
    uint64_t time;
    uint16_t size, name_size;
    uint8_t kind;
    uint8_t name[];
};

static size_t record_size(size_t name_size)
{
    return round_up(offsetof(struct record, name) + name_size, _Alignof(struct record));
}

static struct record *record_at(const struct request_sample *sample, uint64_t position)
{
    return (struct record *)(sample->ring + position % REQUEST_SAMPLE_SIZE);
}

/* The last record may run past the end of the ring, so that none is in two parts. */
bool request_sample_init(struct request_sample *sample, struct regions *regions)
{
    *sample = (struct request_sample){
        .ring = regions_reserve(regions, REQUEST_SAMPLE_SIZE + record_size(HITTER_NAME_LIMIT))};
    return sample->ring;
}

void request_sample_add(struct request_sample *sample, const struct sample_event *event)
{
    size_t size = record_size(event->name.size);
    while (sample->next + size - sample->oldest > REQUEST_SAMPLE_SIZE) {
        const struct record *lost = record_at(sample, sample->oldest);
        sample->complete_from = lost->time + 1;
        sample->oldest += record_size(lost->name_size);
    }
    struct record *record = record_at(sample, sample->next);
    record->time = event->time;
    record->size = event->size;
    record->name_size = (uint16_t)event->name.size;
    record->kind = (uint8_t)event->kind;
    memcpy(record->name, event->name.bytes, event->name.size);
    sample->next += size;
}

bool request_sample_read(const struct request_sample *sample, uint64_t *position,
                         struct sample_event *event)
{
    *position = MAX(*position, sample->oldest);
    if (*position >= sample->next)
        return false;
    const struct record *record = record_at(sample, *position);
    *event = (struct sample_event){.time = record->time,
                                   .name = {record->name, record->name_size},
                                   .size = record->size,
                                   .kind = record->kind};
    *position += record_size(record->name_size);
    return true;
}

void request_sample_clear(struct request_sample *sample)
{
    *sample = (struct request_sample){.ring = sample->ring};
}
