/* Counts what clients ask for, for the controller. A busy worker counts a random sample, so that
 * the cost a second stays the same however many packets come. If the policy asks, it also logs all
 * that happens to a sample of the names. */
#include "dataplane/engine/cooperation/schemes.h"

#define SAMPLE_GAP (25 * MICROSECOND) /* on average, at the least */
#define WINDOW (10 * MILLISECOND)     /* between changes of the stride, and agings */
enum { WINDOW_SAMPLES = 2 * WINDOW / SAMPLE_GAP, STRIDE_LIMIT = 4096 };

static uint64_t half_life_of(const struct compiled_policy *policy)
{
    return policy ? policy->half_life : DEFAULT_HALF_LIFE;
}

static void start_window(struct engine *engine)
{
    struct sampling *sampling = &engine->cooperation->sampling;
    uint64_t packets = (uint64_t)sampling->samples * sampling->stride;
    uint64_t stride = packets * SAMPLE_GAP / MAX(engine->now - sampling->since, SAMPLE_GAP);
    sampling->stride = (uint32_t)MIN(MAX(stride, 1), STRIDE_LIMIT);
    sampling->samples = 0;
    sampling->since = engine->now;
    heavy_hitters_age(&engine->cooperation->hitters, engine->now,
                      half_life_of(engine->request.compiled_policy));
}

static bool was_asked(const struct engine *engine, uint32_t face, uint64_t hash)
{
    struct probe probe = hash_index_probe(&engine->pit.index, hash);
    for (const struct pit_entry *entry; (entry = pit_next(&engine->pit, &probe, hash));)
        if (pit_find_out(entry, face))
            return true;
    return false;
}

/* Any client can send Data, and could so make an object seem too large to place. So its face must
 * have been asked for it, or by CanBePrefix for its object. */
static bool tells_size(const struct engine *engine, const struct work *data, uint64_t object_hash)
{
    if (data->face->flags & FACE_PEER)
        return true;
    return was_asked(engine, data->face->id, data->packet->hash) ||
           was_asked(engine, data->face->id, object_hash);
}

/* Data tells the size of an object's packets, and so does a hit. */
static void count_packet(struct engine *engine, const struct work *work)
{
    const struct packet *packet = work->packet;
    const struct compiled_policy *policy = engine->request.compiled_policy;
    bool is_request = packet->kind == PACKET_INTEREST && !(work->face->flags & FACE_PEER);
    struct name name = packet_key(packet);
    if (packet->relay || (!is_request && packet->kind != PACKET_DATA))
        return;
    if (is_localhost(name) || is_localhop(name))
        return;
    uint64_t segment;
    struct name object = object_of(name, policy ? policy->object_rule : OBJECTS_WHOLE, &segment);
    uint64_t hash = object.size == name.size ? packet->hash : name_hash(object, engine->hash_seed);
    struct hitter *hitter =
        is_request ? heavy_hitters_add(&engine->cooperation->hitters, object, hash, work->face->id,
                                       engine->cooperation->sampling.stride)
                   : heavy_hitters_find(&engine->cooperation->hitters, hash);
    if (!hitter)
        return;
    if (!is_request && !tells_size(engine, work, hash))
        return;
    const struct stored *hit =
        work->likely_hit ? store_find(&engine->store, name, packet->hash) : NULL;
    uint16_t size = !is_request ? packet->size : hit ? hit->size : 0;
    hitter->packet_size = MAX(hitter->packet_size, size);
    /* Only segments that exist count, or one Interest could make any object seem vast. */
    if (size)
        hitter->segments = (uint32_t)MAX(hitter->segments, MIN(segment, UINT32_MAX - 1) + 1);
}

static void describe_request(struct engine *engine, const struct work *work,
                             struct sample_event *event)
{
    uint64_t hash = work->packet->hash;
    const struct stored *hit =
        work->likely_hit ? store_find(&engine->store, event->name, hash) : NULL;
    bool on_disk = engine->disk && disk_index_has(engine->disk->index, hash);
    event->kind = hit || on_disk ? SAMPLE_HIT : SAMPLE_MISS;
    event->size = hit ? hit->size : 0;
}

/* The hash has the policy's seed, since routers without a common key hash names differently. */
static void sample_packet(struct engine *engine, const struct work *work)
{
    const struct packet *packet = work->packet;
    const struct compiled_policy *policy = engine->request.compiled_policy;
    bool from_peer = work->face->flags & FACE_PEER;
    bool is_request = packet->kind == PACKET_INTEREST && !from_peer;
    if (packet->relay || (!is_request && packet->kind != PACKET_DATA))
        return;
    struct name name = packet_key(packet);
    uint64_t segment;
    struct name object = object_of(name, policy->object_rule, &segment);
    if (!is_sampled(name_hash(object, policy->seed), segment, policy->sample_one_in))
        return;
    if (name.size > HITTER_NAME_LIMIT || is_localhost(name) || is_localhop(name))
        return;
    struct sample_event event = {.time = engine->now,
                                 .name = name,
                                 .size = packet->size,
                                 .kind = from_peer ? SAMPLE_FROM_PEER : SAMPLE_FROM_ORIGIN};
    if (is_request)
        describe_request(engine, work, &event);
    if (is_request || tells_size(engine, work, name_hash(object, engine->hash_seed)))
        request_sample_add(&engine->cooperation->sample, &event);
}

void demand_count_burst(struct engine *engine, const struct work *burst, size_t count)
{
    const struct compiled_policy *policy = engine->request.compiled_policy;
    for (size_t i = 0; policy && policy->sample_one_in && i < count; i++)
        sample_packet(engine, &burst[i]);
    struct sampling *sampling = &engine->cooperation->sampling;
    for (; sampling->skip < count; sampling->samples++) {
        if (engine->now - sampling->since >= WINDOW || sampling->samples >= WINDOW_SAMPLES ||
            !sampling->stride)
            start_window(engine);
        count_packet(engine, &burst[sampling->skip]);
        /* Gaps of random length, lest they keep step with a pattern in the traffic. */
        sampling->skip += 1 + (uint32_t)random_below(&sampling->random, 2 * sampling->stride - 1);
    }
    sampling->skip -= (uint32_t)count;
}

struct request_sample *engine_sample(struct engine *engine)
{
    return &engine->cooperation->sample;
}

const struct heavy_hitters *engine_demand(struct engine *engine, uint64_t now, uint32_t *stride)
{
    heavy_hitters_age(&engine->cooperation->hitters, now,
                      half_life_of(READ_PUBLISHED(engine->tables->compiled_policy)));
    *stride = MAX(engine->cooperation->sampling.stride, 1);
    return &engine->cooperation->hitters;
}
