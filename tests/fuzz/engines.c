#include "tests/fuzz/engines.h"

#include <stdlib.h>

#include "tests/fuzz/target.h"

/* Larger regions are slabs, which are mostly left untouched and would be slow to clear. */
#define GUARDED_LIMIT (128 * KIB)

static struct engines router;
static struct {
    struct packet packet;
    uint32_t worker;
} handed[256];
static size_t handed_count;
static uint64_t numbers[256]; /* the latest TxSequences that were sent */
static size_t numbered;

static void *reserve(const struct memory_source *source, size_t size)
{
    size = round_up(size + 1, CACHE_LINE);
    if (size > GUARDED_LIMIT)
        return memory_lazy.reserve(&memory_lazy, size);
    void *region = aligned_alloc(CACHE_LINE, size);
    return region ? memset(region, 0, size) : NULL;
}

static void release(const struct memory_source *source, void *region, size_t size)
{
    size = round_up(size + 1, CACHE_LINE);
    if (size > GUARDED_LIMIT)
        memory_lazy.release(&memory_lazy, region, size);
    else
        free(region);
}

static const struct memory_source guarded = {reserve, release};

static void check_link_frame(void *context, const struct outgoing *outgoing)
{
    uint8_t frame[LINK_MTU_LEAST];
    struct hop_fields hop = {0};
    promise(outgoing->size <= sizeof frame && outgoing->face->state != FACE_DOWN);
    struct packet packet = {memcpy(frame, outgoing->wire, outgoing->size),
                            .size = (uint16_t)outgoing->size};
    promise(frame_decode(&packet, DECODE_PEER, &hop) == DROP_NONE);
    promise(packet.kind == PACKET_IDLE || (hop.has_tx_sequence && hop.has_sequence));
    if (hop.has_tx_sequence)
        numbers[numbered++ % COUNT_OF(numbers)] = hop.tx_sequence;
}

static void check_sent(void *context, const struct outgoing *outgoing)
{
    if (link_service_made(outgoing)) {
        check_link_frame(context, outgoing);
        return;
    }
    uint8_t frame[FRAME_SIZE_LIMIT];
    promise(outgoing->size <= PACKET_SIZE_LIMIT && outgoing->face->state != FACE_DOWN);
    uint8_t *wire = link_write_header(frame, outgoing->header, outgoing->size);
    memcpy(wire, outgoing->wire, outgoing->size);
    struct packet packet = {frame, .size = (uint16_t)(wire - frame + outgoing->size)};
    promise(packet_decode(&packet, DECODE_PEER) == DROP_NONE);
    promise(outgoing->face->flags & FACE_PEER || cooperation_is_empty(&packet.link.cooperation));
    promise(outgoing->face->flags & FACE_LOCAL ||
            !name_starts_with(packet_name(&packet),
                              (struct name){(const uint8_t *)"\010\011localhost", 11}));
    router.sent++;
    link_service_send_reliably(engine_link_service(*(struct engine **)context), outgoing,
                               check_link_frame);
}

static void hand_off(void *context, uint32_t worker, struct packet *packet)
{
    promise(worker < ENGINES && handed_count < COUNT_OF(handed));
    struct packet *copy = &handed[handed_count].packet;
    handed[handed_count++].worker = worker;
    *copy = *packet;
    copy->buffer = copy->wire = fuzz_copy(packet->wire, packet->size);
}

static bool report(void *context, enum report_kind kind, const struct packet *data)
{
    if (kind != REPORT_PEER_MESSAGE) {
        promise(data->name_at + data->name_size <= data->size);
        return true;
    }
    promise(data->content_size <= PEER_MESSAGE_LIMIT);
    promise(data->content_at + data->content_size <= data->size);
    return true;
}

static void follow_hand_offs(void)
{
    for (size_t i = 0; i < handed_count; i++) {
        engine_accept(router.engines[handed[i].worker], &handed[i].packet, 1, router.now);
        free(handed[i].packet.buffer);
    }
    handed_count = 0;
}

static void add_faces_and_routes(void)
{
    static const uint8_t flags[FACE_END] = {[UPSTREAM] = FACE_RELIABLE,
                                            [APPLICATION] = FACE_LOCAL,
                                            [GROUP] = FACE_MULTI_ACCESS | FACE_PADDED,
                                            [PEER] = FACE_PEER,
                                            [PEER2] = FACE_PEER};
    static const struct {
        const char *prefix;
        struct next_hop hop;
    } routes[] = {{"\010\001t", {UPSTREAM, 0}},
                  {"\010\001t", {PEER, 1}},
                  {"\010\001p", {PEER, 0}},
                  {"\010\001m", {UPSTREAM, 0}},
                  {"\010\001m", {GROUP, 0}},
                  {"\010\011localhost", {APPLICATION, 0}},
                  {"\010\011localhost", {UPSTREAM, 0}}};
    struct error error;
    for (uint32_t id = 1; id < FACE_END; id++) {
        router.faces[id].flags = flags[id];
        router.faces[id].mtu = LINK_MTU_LEAST;
        promise(face_slots_add(&router.tables.faces, &router.faces[id], &error));
    }
    router.faces[UPSTREAM].persistency = FACE_PERMANENT;
    for (size_t i = 0; i < COUNT_OF(routes); i++) {
        struct name prefix = {(const uint8_t *)routes[i].prefix, strlen(routes[i].prefix)};
        promise(fib_add(&router.tables.fib, prefix, routes[i].hop, &error));
    }
    struct prefix_strategy multicast = {.forwarding = FORWARD_MULTICAST};
    promise(name_table_put(&router.tables.strategies,
                           (struct name){(const uint8_t *)"\010\001m", 3}, &multicast,
                           sizeof multicast, &error));
    promise(tables_set_router(&router.tables, PEER_ID, PEER2, &error));
}

struct engines *engines_start(const struct strategy_choice *strategy)
{
    static const struct field defaults[] = {COOPERATION_FIELDS(0), {0}};
    struct error error;
    struct tables_options shared = {.workers = ENGINES,
                                    .face_limit = FACE_END,
                                    .route_limit = 16,
                                    .unacked_memory = 64 * KIB,
                                    .frames_remembered = 16,
                                    .memory = &guarded,
                                    .strategy = strategy_resolve(strategy, STRATEGY_DEFAULT),
                                    .suppression_least = 10 * MILLISECOND,
                                    .suppression_most = 250 * MILLISECOND};
    struct arena arena = {0};
    promise(schema_bind(defaults, NULL, &shared.cooperation, &arena, &error));
    arena_free(&arena);
    shared.cooperation.trails = 256, shared.cooperation.max_digest = 64 * KIB;
    shared.cooperation.search_radius = 2, shared.cooperation.clock_skew = 60 * SECOND;
    router = (struct engines){.now = 1000 * SECOND};
    numbered = 0;
    promise(tables_init(&router.tables, &shared, &error));
    add_faces_and_routes();
    for (uint32_t worker = 0; worker < ENGINES; worker++) {
        struct engine_options options = {
            .tables = &router.tables,
            .driver = {.send = check_sent,
                       .hand_off = hand_off,
                       .report = report,
                       .reports = 1U << REPORT_PEER_MESSAGE | 1U << REPORT_ANNOUNCEMENT |
                                  1U << REPORT_DISCOVERY | 1U << REPORT_BROKEN_ROUTE,
                       .context = &router.engines[worker]},
            .worker = worker,
            .cache = {2, false},
            .eviction = strategy_eviction(strategy),
            .pit = 8,
            .reassembly = 8,
            .memory = &guarded};
        promise(router.engines[worker] = engine_create(&options, &error));
    }
    return &router;
}

/* No fuzzer would guess a TxSequence, so an Ack for a number under 256 stands for one that was
 * sent: 0 for the first, and so on. */
static void translate_acks(uint8_t *frame, size_t size)
{
    struct cursor rest = cursor_over(frame, size);
    struct tlv outer, field;
    uint64_t index;
    if (!cursor_read(&rest, &outer) || outer.type != LP_PACKET)
        return;
    while (cursor_read(&outer.value, &field))
        if (field.type == LP_ACK && cursor_left(field.value) == 8 && tlv_integer(field, &index) &&
            index < MIN(numbered, COUNT_OF(numbers)))
            tlv_write_fixed(frame + (field.value.at - frame), numbers[index], 8);
}

void engines_receive(uint32_t worker, uint32_t face, const uint8_t *frame, size_t size)
{
    size = MIN(size, FRAME_SIZE_LIMIT);
    uint8_t *buffer = fuzz_copy(frame, size);
    translate_acks(buffer, size);
    struct packet packet = {buffer, buffer, face, .size = (uint16_t)size};
    engine_receive(router.engines[worker], &packet, 1, router.now);
    free(buffer);
    follow_hand_offs();
}

void engines_pass(uint64_t duration)
{
    router.now += duration;
    for (uint32_t worker = 0; worker < ENGINES; worker++)
        while (engine_advance(router.engines[worker], router.now))
            continue;
    follow_hand_offs();
}

void engines_stop(void)
{
    for (int attempt = 0; attempt <= REPEAT_LIMIT + 1; attempt++)
        engines_pass(2 * LIFETIME_LIMIT);
    struct counters total = {0};
    for (uint32_t worker = 0; worker < ENGINES; worker++)
        engine_count(router.engines[worker], &total);
    promise(total.pit_entries == 0 && total.link_unacked_bytes == 0);
    for (uint32_t worker = 0; worker < ENGINES; worker++)
        engine_destroy(router.engines[worker]);
    tables_destroy(&router.tables);
}
