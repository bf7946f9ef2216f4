#include "dataplane/router/cache/prefetch_face.h"

#include <stdlib.h>

#include <rte_random.h>

#include "common/clock.h"
#include "ndn/encode.h"

/* ---- On the workers ---- */

/* The object that Data tells of: the one that metadata names, or else the Data's own. */
static bool find_object(const struct prefetch_face *face, const struct packet *data,
                        struct name *object, bool *is_segmented)
{
    struct name_buffer metadata = face->name;
    name_buffer_add_metadata(&metadata);
    struct name name = packet_name(data), rest;
    *is_segmented = true;
    if (name_starts_with(name, name_buffer_get(&metadata)))
        return segments_read_metadata(data, object) &&
               name_starts_with(*object, name_buffer_get(&face->name));
    uint64_t segment;
    *object = name_parent(name);
    *is_segmented = segments_read_number(name, *object, COMPONENT_SEGMENT, &segment, &rest) &&
                    name.size > face->name.size;
    if (!*is_segmented)
        *object = name;
    return true;
}

static void note_discovery(struct prefetch_face *face, const struct packet *packet)
{
    struct name object;
    bool is_segmented;
    if (packet->kind != PACKET_DATA || segments_is_refusal(packet) ||
        !find_object(face, packet, &object, &is_segmented) || object.size > SEGMENTS_PREFIX_LIMIT) {
        __atomic_add_fetch(&face->refusals, 1, __ATOMIC_RELAXED);
        return;
    }
    if (__atomic_exchange_n(&face->claimed, true, __ATOMIC_RELAXED))
        return;
    face->object.size = object.size;
    memcpy(face->object.bytes, object.bytes, object.size);
    face->is_segmented = is_segmented;
    face->told_size = packet->size;
    PUBLISH(face->told, true);
}

static enum prefetch_outcome outcome_of(const struct packet *packet)
{
    if (packet->kind == PACKET_DATA)
        return segments_is_refusal(packet) ? PREFETCH_REFUSAL : PREFETCH_DATA;
    return packet->link.nack == NACK_NO_ROUTE ? PREFETCH_REFUSAL : PREFETCH_CONGESTION;
}

static void note_segment(struct prefetch_face *face, const struct packet *packet)
{
    uint64_t segment, last;
    struct name rest;
    if (!segments_read_number(packet_name(packet), name_buffer_get(&face->name), COMPONENT_SEGMENT,
                              &segment, &rest))
        return;
    struct prefetch_answer answer = {.segment = (uint32_t)segment,
                                     .size = packet->size,
                                     .outcome = outcome_of(packet),
                                     .marked = packet->link.congestion_mark};
    if (answer.outcome == PREFETCH_DATA && segments_final(packet, &last))
        WRITE_ONCE(face->segments, MIN(last, UINT32_MAX) + 1);
    __atomic_store(&face->answers[segment % PREFETCH_SLOTS], &answer, __ATOMIC_RELEASE);
}

static void receive(struct output *output, struct internal_face *internal,
                    const struct packet *packet)
{
    struct prefetch_face *face = (struct prefetch_face *)internal;
    if (packet->kind != PACKET_INTEREST)
        (face->discovers ? note_discovery : note_segment)(face, packet);
}

/* ---- On the control thread ---- */

static const struct transport prefetch_transport = INTERNAL_TRANSPORT(struct prefetch_face);

static void set_prefix(struct engine *engine, void *prefix)
{
    engine_prefetch(engine, *(struct name *)prefix);
}

static void tell_engines(struct router *router, struct name prefix)
{
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        worker_call(router->workers[i], set_prefix, &prefix);
}

uint32_t prefetch_face_open(struct router *router, const struct name_buffer *name,
                            enum prefetch_purpose purpose, struct error *error)
{
    struct prefetch_face *described = allocated(calloc(1, sizeof *described), error);
    if (!described)
        return 0;
    described->internal.receive = receive;
    described->name = *name;
    described->discovers = purpose == PREFETCH_DISCOVERS;
    uint32_t id = internal_face_add(router, &prefetch_transport, &described->internal, 0, error);
    free(described);
    if (id)
        tell_engines(router, name_buffer_get(name));
    return id;
}

struct prefetch_face *prefetch_face_get(struct router *router, uint32_t id, struct error *error)
{
    struct face *face = face_table_get(&router->plane.faces, id);
    if (!face)
        error_set(error, ERROR_SYSTEM, "the prefetch's face was removed");
    return (struct prefetch_face *)face;
}

void prefetch_face_close(struct router *router, uint32_t id)
{
    struct error ignored; /* a face that stays is idle, and the operator can remove it */
    tell_engines(router, (struct name){0});
    struct prefetch_face *face = prefetch_face_get(router, id, &ignored);
    if (face)
        router_remove_face(router, &face->internal.face, &ignored);
}

static void inject(struct engine *engine, void *context)
{
    struct prefetch_burst *burst = context;
    engine_receive(engine, burst->packets, burst->count, engine_now(engine));
}

void prefetch_burst_send(struct prefetch_burst *burst)
{
    if (burst->count)
        worker_call(burst->router->workers[0], inject, burst);
    burst->count = 0;
}

void prefetch_burst_add(struct prefetch_burst *burst, struct name name, uint8_t selectors,
                        uint64_t lifetime)
{
    uint8_t *wire = burst->wires[burst->count];
    struct interest_parts parts = {.name = name,
                                   .selectors = selectors,
                                   .nonce = (uint32_t)rte_rand(),
                                   .lifetime_ms = (uint32_t)(lifetime / MILLISECOND)};
    burst->packets[burst->count++] = (struct packet){
        .wire = wire, .size = (uint16_t)encode_interest(wire, &parts), .face = burst->face};
    if (burst->count == ENGINE_BURST)
        prefetch_burst_send(burst);
}
