#include "dataplane/face/capture.h"

#include <stdlib.h>
#include <time.h>

#include "common/clock.h"

struct capture *capture_create(uint32_t face, uint16_t snap_length, uint64_t count)
{
    struct capture *capture = malloc(sizeof *capture);
    if (!capture)
        return NULL;
    *capture = (struct capture){face,
                                snap_length,
                                PTHREAD_MUTEX_INITIALIZER,
                                count,
                                .filling = malloc(CAPTURE_BUFFER),
                                .taken = malloc(CAPTURE_BUFFER)};
    if (capture->filling && capture->taken)
        return capture;
    capture_destroy(capture);
    return NULL;
}

void capture_destroy(struct capture *capture)
{
    if (!capture)
        return;
    free(capture->filling);
    free(capture->taken);
    free(capture);
}

struct capture_batch capture_take(struct capture *capture)
{
    pthread_mutex_lock(&capture->lock);
    uint8_t *full = capture->filling;
    struct capture_batch batch = {cursor_over(full, capture->used), capture->lost, !capture->left};
    capture->filling = capture->taken;
    capture->taken = full;
    capture->used = 0;
    pthread_mutex_unlock(&capture->lock);
    return batch;
}

static size_t space_for(const struct capture_record *record)
{
    return round_up(sizeof *record + record->kept, _Alignof(struct capture_record));
}

const struct capture_record *capture_next(struct cursor *records)
{
    if (!cursor_left(*records))
        return NULL;
    const struct capture_record *record = (const struct capture_record *)records->at;
    records->at += space_for(record);
    return record;
}

static void append(struct capture *capture, struct capture_record record, struct cursor first,
                   struct cursor second)
{
    record.kept = MIN(record.size, capture->snap_length);
    if (capture->used + space_for(&record) > CAPTURE_BUFFER) {
        capture->lost++;
        return;
    }
    record.time = clock_wall();
    size_t head = MIN(cursor_left(first), record.kept);
    uint8_t *out = mempcpy(capture->filling + capture->used, &record, sizeof record);
    memcpy(mempcpy(out, first.at, head), second.at, record.kept - head);
    capture->used += space_for(&record);
    capture->left--;
}

void capture_frame(const struct captures *captures, const struct face *face,
                   enum capture_direction direction, struct cursor first, struct cursor second)
{
    struct capture_record record = {.face = face->id,
                                    .size = (uint16_t)(cursor_left(first) + cursor_left(second)),
                                    .outgoing = direction == CAPTURE_OUTGOING,
                                    .framed = face->transport->has_ethernet_header};
    for (size_t i = 0; i < CAPTURE_LIMIT; i++) {
        struct capture *capture = READ_PUBLISHED(captures->running[i]);
        if (!capture || (capture->face && capture->face != record.face))
            continue;
        pthread_mutex_lock(&capture->lock);
        if (capture->left)
            append(capture, record, first, second);
        pthread_mutex_unlock(&capture->lock);
    }
}
