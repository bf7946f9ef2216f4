#include "tests/dataplane/engine/router.h"

#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "dataplane/engine/pipeline.h"
#include "ndn/announcement.h"
#include "ndn/digest.h"
#include "ndn/encode.h"
#include "ndn/name_uri.h"
#include "tests/lookup/stocked.h"

enum { MOST_WORKERS = 5, QUEUE_LIMIT = 1024 };

static struct {
    struct tables tables;
    struct face faces[FACE_END];
    struct engine *engines[MOST_WORKERS];
    struct name region;
    struct name_table trust;
    uint32_t workers, pit, turn, nonce;
    uint64_t now;
    bool crowded, refuses_reports;
    struct arena arena;
    struct tray {
        struct packet packets[QUEUE_LIMIT];
        size_t count;
    } burst, handed[MOST_WORKERS];
    struct packet *sent[QUEUE_LIMIT];
    size_t sent_count;
    struct report {
        enum report_kind kind;
        struct packet *packet;
    } reports[QUEUE_LIMIT];
    size_t reports_made, reports_taken;
} router;

static void *keep(const void *bytes, size_t size)
{
    void *copy = arena_copy(&router.arena, bytes, size);
    require(copy);
    return copy;
}

static void release_buffer(struct packet *packet)
{
    if (packet->buffer)
        explicit_bzero(packet->buffer, malloc_usable_size(packet->buffer));
    free(packet->buffer);
    packet->buffer = NULL;
}

static void push(struct tray *tray, struct packet packet)
{
    uint8_t *buffer = malloc(MAX(packet.size, 1));
    require(buffer && tray->count < QUEUE_LIMIT);
    packet.buffer = packet.wire = memcpy(buffer, packet.wire, packet.size);
    tray->packets[tray->count++] = packet;
}

static size_t write_frame(uint8_t *frame, const struct link_header *header, const uint8_t *wire,
                          size_t size)
{
    return (size_t)((uint8_t *)mempcpy(link_write_header(frame, header, size), wire, size) - frame);
}

static void record(void *context, const struct outgoing *outgoing)
{
    if (link_service_send_reliably(engine_link_service(*(struct engine **)context), outgoing,
                                   record))
        return;
    uint8_t frame[FRAME_SIZE_LIMIT];
    struct packet *packet =
        make_raw(frame, write_frame(frame, outgoing->header, outgoing->wire, outgoing->size));
    packet->face = outgoing->face->id;
    packet->buffer = packet->wire; /* where the frame starts, for headers_hold */
    packet->kind = PACKET_IDLE;
    /* The tests of reliability decode its frames themselves. */
    bool raw = link_service_made(outgoing) &&
               (face_is_reliable(outgoing->face) ||
                link_service_is_acks(cursor_over(outgoing->wire, outgoing->size)));
    require(raw || packet_decode(packet, DECODE_PEER | DECODE_LOCAL) == DROP_NONE);
    require(outgoing->face->state != FACE_DOWN && router.sent_count < QUEUE_LIMIT);
    require(!outgoing->stored || outgoing->stored->wire == outgoing->wire);
    router.sent[router.sent_count++] = packet;
    if (outgoing->spent)
        release_buffer(outgoing->spent);
}

static void hand_off(void *context, uint32_t worker, struct packet *packet)
{
    require(worker < router.workers && &router.engines[worker] != context);
    require(packet->size <= FRAME_SIZE_LIMIT);
    push(&router.handed[worker], *packet);
    release_buffer(packet);
}

static bool report(void *context, enum report_kind kind, const struct packet *packet)
{
    if (router.refuses_reports)
        return false;
    require(router.reports_made - router.reports_taken < QUEUE_LIMIT);
    struct packet *copy = keep(packet, sizeof *packet);
    copy->wire = keep(packet->wire, packet->size);
    copy->buffer = NULL;
    router.reports[router.reports_made++ % QUEUE_LIMIT] = (struct report){kind, copy};
    return true;
}

static bool has_room(void *context, uint32_t worker)
{
    return !router.crowded && router.handed[worker].count < QUEUE_LIMIT / 2;
}

static void ignore_wake(void *verifier)
{
}

static void add_faces(void)
{
    static const uint8_t flags[FACE_END] = {[APP] = FACE_LOCAL,
                                            [APP2] = FACE_LOCAL,
                                            [GROUP] = FACE_MULTI_ACCESS | FACE_PADDED,
                                            [PEER] = FACE_PEER,
                                            [PEER2] = FACE_PEER};
    struct error error;
    for (uint32_t id = 1; id < FACE_END; id++) {
        router.faces[id] = (struct face){.flags = flags[id], .mtu = FRAME_SIZE_LIMIT};
        require(face_slots_add(&router.tables.faces, &router.faces[id], &error));
        require(router.faces[id].id == id);
    }
}

void router_start(uint32_t workers, const struct setup *setup)
{
    struct error error;
    require(workers <= MOST_WORKERS);
    router.workers = workers;
    router.now = 1000 * SECOND;
    router.nonce = 1U << 30;
    router.pit = setup->pit ? setup->pit : 1000;
    router.region = uri("%s", setup->region ? setup->region : "/");
    struct tables_options shared = {.workers = router.workers,
                                    .face_limit = FACE_END,
                                    .route_limit = 100,
                                    .seed = 7,
                                    .unacked_memory = setup->unacked_memory,
                                    .frames_remembered = 1 << 15,
                                    .memory = &memory_lazy,
                                    .suppression_least = 10 * MILLISECOND,
                                    .suppression_most = 250 * MILLISECOND,
                                    .regions = {&router.region, setup->region != NULL},
                                    .cooperation = {.detour_timeout = 100 * MILLISECOND,
                                                    .trail_lifetime = 30 * SECOND,
                                                    .popularity_window = 64,
                                                    .push_back_limit = 8}};
    assert_ok(tables_init(&router.tables, &shared, &error));
    struct name_table_options rules = {.row_limit = 16, .memory = &memory_lazy};
    assert_ok(name_table_init(&router.trust, &rules, &error));
    router.tables.wake_verifier = ignore_wake;
    add_faces();
    route("/t", UP, 10);
    for (uint32_t worker = 0; worker < router.workers; worker++) {
        struct engine_options options = {
            .tables = &router.tables,
            .driver = {.send = record,
                       .hand_off = hand_off,
                       .has_room = has_room,
                       .report = report,
                       .reports = 1U << REPORT_ANNOUNCEMENT | 1U << REPORT_DISCOVERY |
                                  1U << REPORT_BROKEN_ROUTE,
                       .context = &router.engines[worker]},
            .worker = worker,
            .cache = setup->cache.amount ? setup->cache : (struct capacity){1000, false},
            .eviction = setup->eviction ? stocked_policy(setup->eviction) : eviction_policies[0],
            .pit = router.pit,
            .reassembly = setup->reassembly ? setup->reassembly : 256,
            .unverified = UNVERIFIED_BYTES,
            .seed = worker,
            .memory = &memory_lazy};
        assert_ok(router.engines[worker] = engine_create(&options, &error));
    }
}

void router_stop(void)
{
    expect_nothing();
    pass_ms(2 * LIFETIME_LIMIT / MILLISECOND);
    expect_nothing();
    ck_assert(pits_are_empty());
    for (uint32_t worker = 0; worker < router.workers; worker++)
        engine_destroy(router.engines[worker]);
    name_table_destroy(&router.trust);
    tables_destroy(&router.tables);
    arena_free(&router.arena);
}

uint32_t router_workers(void)
{
    return router.workers;
}

uint64_t router_now(void)
{
    return router.now;
}

void route(const char *prefix, uint32_t face, uint32_t cost)
{
    struct error error;
    assert_ok(
        fib_add(&router.tables.fib, uri("%s", prefix), (struct next_hop){face, cost}, &error));
}

void choose(const char *prefix, const char *admission, enum forwarding forwarding)
{
    struct error error;
    struct prefix_strategy strategy = {.forwarding = forwarding};
    while (strcmp(admission_policies[strategy.admission]->name, admission) != 0)
        strategy.admission++;
    assert_ok(name_table_put(&router.tables.strategies, uri("%s", prefix), &strategy,
                             sizeof strategy, &error));
}

void choose_search(const char *prefix, const char *search)
{
    struct error error;
    struct prefix_strategy strategy;
    memcpy(&strategy, name_table_find(&router.tables.strategies, uri("%s", prefix))->value,
           sizeof strategy);
    while (strcmp(search_policies[strategy.search]->name, search) != 0)
        strategy.search++;
    assert_ok(name_table_put(&router.tables.strategies, uri("%s", prefix), &strategy,
                             sizeof strategy, &error));
}

void choose_forwarding(const char *prefix, int forwarding, const char *parameter)
{
    struct error error;
    struct strategy_choice chosen = STRATEGY_UNCHOSEN;
    struct prefix_choice choice;
    chosen.forwarding = forwarding;
    assert_ok(prefix_choice_parse(&chosen, (struct list){&parameter, parameter != NULL}, &choice,
                                  &error));
    assert_ok(choices_put(&router.tables.strategies, uri("%s", prefix), &choice, &error));
}

void forward_by(const char *prefix, const char *strategy, const char *parameter)
{
    int row = 0;
    while (strcmp(forwarding_strategies[row]->name, strategy) != 0)
        row++;
    choose_forwarding(prefix, row, parameter);
}

void unroute(const char *prefix, uint32_t face)
{
    struct error error;
    assert_ok(fib_remove(&router.tables.fib, uri("%s", prefix), face, &error));
}

void allow_local_fields(uint32_t face)
{
    router.faces[face].flags |= FACE_LOCAL_FIELDS;
}

void set_mtu(uint32_t face, uint16_t mtu)
{
    router.faces[face].mtu = mtu;
}

uint64_t next_timeout(void)
{
    uint64_t earliest = UINT64_MAX;
    for (uint32_t worker = 0; worker < router.workers; worker++)
        earliest = MIN(earliest, engine_next_timeout(router.engines[worker]));
    return earliest;
}

static uint32_t given_face(void *face, const char *name, struct error *error)
{
    return *(const uint32_t *)face;
}

static void install(struct policy policy, uint32_t face)
{
    struct error error;
    policy.router = 1;
    policy.strategy = STRATEGY_UNCHOSEN;
    struct compiled_policy *compiled = compiled_policy_create(&policy, given_face, &face, &error);
    assert_ok(compiled && tables_set_policy(&router.tables, compiled, &error));
}

void embed_alone(void)
{
    install((struct policy){.embedding = {.coordinate = ""}}, 0);
}

void lead_fetches_to(uint64_t router_id, uint32_t face)
{
    struct policy_way way = {.face = "peer", .ids = {&router_id, 1}};
    install((struct policy){.routers = {&way, 1}}, face);
}

void lead_to(uint32_t router_id, uint32_t face)
{
    struct error error;
    assert_ok(tables_set_router(&router.tables, router_id, face, &error));
}

struct face *face_at(uint32_t id)
{
    return &router.faces[id];
}

void set_state(uint32_t face, enum face_state state)
{
    face_set_state(&router.tables.faces, &router.faces[face], state);
    pass_ms(0);
}

void remove_face_unseen(uint32_t face)
{
    face_slots_remove(&router.tables.faces, &router.faces[face]);
}

void remove_face(uint32_t face)
{
    remove_face_unseen(face);
    pass_ms(0);
}

void limit(uint32_t face, uint64_t interests_a_second)
{
    face_limit_interests(&router.tables.faces, &router.faces[face], interests_a_second);
}

void trust(const char *prefix, struct trust_rule rule)
{
    struct error error;
    assert_ok(name_table_put(&router.trust, uri("%s", prefix), &rule, sizeof rule, &error));
    router.tables.trust = &router.trust;
}

static bool give_verdict(void *genuine, struct name name, const uint8_t *wire, size_t size)
{
    require(name.bytes > wire && name.bytes + name.size < wire + size);
    return *(bool *)genuine;
}

size_t verify_all(bool genuine)
{
    size_t count = 0;
    for (uint32_t worker = 0; worker < router.workers; worker++)
        while (engine_verify_next(router.engines[worker], give_verdict, &genuine))
            count++;
    pass_ms(0);
    return count;
}

void skip_ms(uint64_t milliseconds)
{
    router.now += milliseconds * MILLISECOND;
}

void set_crowded(bool crowded)
{
    router.crowded = crowded;
}

struct name uri(const char *format, ...)
{
    static char text[NAME_URI_ROOM];
    struct error error;
    struct name name;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    require(name_parse(text, &name, &router.arena, &error));
    return name;
}

struct packet *make_raw(const void *frame, size_t size)
{
    struct packet packet = {.wire = keep(frame, size), .size = (uint16_t)size};
    return keep(&packet, sizeof packet);
}

static struct packet *finish(const struct recipe *recipe, const uint8_t *wire, size_t size)
{
    struct packet *packet = make_raw(wire, size);
    require(packet_decode_network(packet) == DROP_NONE);
    packet->link = recipe->link;
    if (recipe->token) {
        packet->link.token_size = (uint8_t)strlen(recipe->token);
        memcpy(packet->link.token, recipe->token, packet->link.token_size);
    }
    return packet;
}

struct packet *make_interest(const struct recipe *recipe)
{
    uint8_t wire[PACKET_SIZE_LIMIT], full[PACKET_SIZE_LIMIT];
    struct interest_parts parts = {.name = recipe->name,
                                   .selectors = (recipe->prefix ? SELECT_PREFIX : 0) |
                                                (recipe->fresh ? SELECT_FRESH : 0),
                                   .nonce = recipe->nonce ? recipe->nonce : ++router.nonce,
                                   .lifetime_ms = recipe->lifetime_ms,
                                   .hop_limit = recipe->hop_limit};
    if (recipe->hint)
        parts.hint = uri("%s", recipe->hint);
    if (recipe->digest_of) {
        uint8_t *end = mempcpy(full, parts.name.bytes, parts.name.size);
        digest_compute(recipe->digest_of->wire, recipe->digest_of->size,
                       tlv_write_head(end, COMPONENT_IMPLICIT_DIGEST, DIGEST_SIZE));
        parts.name = (struct name){full, parts.name.size + DIGEST_COMPONENT_SIZE};
    }
    return finish(recipe, wire, encode_interest(wire, &parts));
}

struct packet *make_data(const struct recipe *recipe)
{
    uint8_t wire[PACKET_SIZE_LIMIT], content[PACKET_SIZE_LIMIT];
    struct data_parts parts = {.name = recipe->name,
                               .freshness_ms = recipe->freshness_ms,
                               .content = content,
                               .content_size = recipe->size ? recipe->size : 8,
                               .signature = SIGNATURE_NULL};
    while (recipe->size && encode_data_size(&parts) > recipe->size)
        parts.content_size--;
    for (size_t i = 0; i < parts.content_size; i++)
        content[i] = (uint8_t)(recipe->fill + i % 251);
    return finish(recipe, wire, encode_data(wire, &parts));
}

struct packet *nack_of(const struct packet *interest, enum nack_reason reason)
{
    struct packet *nack = keep(interest, sizeof *interest);
    nack->link.nack = reason;
    return nack;
}

static size_t cut(struct fragmenter cutter, const struct packet *packet, struct packet **frames)
{
    uint8_t frame[FRAME_SIZE_LIMIT];
    for (size_t i = 0, size; (size = fragmenter_next(&cutter, frame)); i++) {
        frames[i] = make_raw(frame, size);
        frames[i]->sender = packet->sender;
    }
    return cutter.next.count;
}

size_t fragments_of(const struct packet *packet, size_t mtu, uint64_t sequence,
                    struct packet **frames)
{
    return cut(fragmenter_start(&packet->link, packet->wire, packet->size, mtu, sequence), packet,
               frames);
}

struct cursor announcement_of(const char *prefix)
{
    uint8_t wire[ANNOUNCEMENT_SIZE_LIMIT];
    size_t size = announcement_encode(wire, uri("%s", prefix), 1, 60000);
    return cursor_over(keep(wire, size), size);
}

size_t announced_frames_of(const struct packet *data, struct cursor announcement, size_t mtu,
                           struct packet **frames)
{
    struct fragmenter cutter = fragmenter_start(&data->link, data->wire, data->size, mtu, 1);
    fragmenter_announce(&cutter, announcement);
    return cut(cutter, data, frames);
}

void queue(uint32_t face, const struct packet *packet)
{
    uint8_t frame[FRAME_SIZE_LIMIT];
    /* Whatever the driver need not set holds rubbish. */
    struct packet arrival;
    memset(&arrival, 0xa5, sizeof arrival);
    arrival.wire = frame;
    arrival.size = (uint16_t)write_frame(frame, &packet->link, packet->wire, packet->size);
    arrival.face = face;
    arrival.sender = packet->sender;
    push(&router.burst, arrival);
}

/* Returns whether there was anything in it. */
static bool empty_tray(struct tray *tray, uint32_t worker)
{
    size_t count = tray->count;
    for (size_t at = 0; at < count; at += ENGINE_BURST)
        (tray == &router.burst ? engine_receive : engine_accept)(
            router.engines[worker], tray->packets + at, MIN(count - at, ENGINE_BURST), router.now);
    for (size_t i = 0; i < count; i++)
        release_buffer(&tray->packets[i]);
    tray->count = 0;
    return count;
}

/* Returns whether there were any. */
static bool follow_hand_offs(void)
{
    bool any = false;
    for (bool busy = true; busy; any |= busy) {
        busy = false;
        for (uint32_t worker = 0; worker < router.workers; worker++)
            busy |= empty_tray(&router.handed[worker], worker);
    }
    return any;
}

void run(void)
{
    empty_tray(&router.burst, router.turn++ % router.workers);
    follow_hand_offs();
}

void run_only_at(struct name name)
{
    uint64_t hash = name_hash(name, router.tables.options.seed);
    empty_tray(&router.burst, hash_shard(hash, router.workers));
}

/* Returns whether more may be due. */
static bool advance_engines(void)
{
    bool more = false;
    for (uint32_t worker = 0; worker < router.workers; worker++)
        more |= engine_advance(router.engines[worker], router.now);
    return follow_hand_offs() || more;
}

void advance_once(void)
{
    advance_engines();
}

void pass_ms(uint64_t milliseconds)
{
    skip_ms(milliseconds);
    while (advance_engines())
        ;
}

void give(uint32_t face, const struct packet *packet)
{
    queue(face, packet);
    run();
}

struct packet *take(uint32_t face)
{
    for (size_t i = 0; i < router.sent_count; i++) {
        struct packet *packet = router.sent[i];
        if (face && packet->face != face)
            continue;
        memmove(&router.sent[i], &router.sent[i + 1],
                (--router.sent_count - i) * sizeof *router.sent);
        return packet;
    }
    return NULL;
}

struct packet *expect_at(const char *file, int line, uint32_t face, enum packet_kind kind,
                         uint8_t reason, const struct packet *data)
{
    struct packet *packet = take(face);
    if (!packet)
        ck_abort_msg("%s:%d: face %u got nothing", file, line, face);
    if (packet->kind != kind || packet->link.nack != reason)
        ck_abort_msg("%s:%d: face %u got kind %d, Nack reason %d", file, line, face, packet->kind,
                     packet->link.nack);
    if (data && (packet->size != data->size || memcmp(packet->wire, data->wire, data->size) != 0))
        ck_abort_msg("%s:%d: face %u got other Data", file, line, face);
    return packet;
}

void expect_nothing_at(const char *file, int line)
{
    const struct packet *packet = take(0);
    if (packet)
        ck_abort_msg("%s:%d: face %u got a packet of kind %d", file, line, packet->face,
                     packet->kind);
    enum report_kind kind;
    if (take_report(&kind))
        ck_abort_msg("%s:%d: there is a report of kind %d", file, line, kind);
}

struct packet *take_report(enum report_kind *kind)
{
    if (router.reports_taken == router.reports_made)
        return NULL;
    struct report oldest = router.reports[router.reports_taken++ % QUEUE_LIMIT];
    *kind = oldest.kind;
    return oldest.packet;
}

struct packet *expect_report_at(const char *file, int line, enum report_kind kind)
{
    enum report_kind found;
    struct packet *packet = take_report(&found);
    if (!packet || found != kind)
        ck_abort_msg("%s:%d: the next report is not of kind %d", file, line, kind);
    return packet;
}

void refuse_reports(bool refuses)
{
    router.refuses_reports = refuses;
}

void answer_discovery(const struct packet *data, struct cursor announcement)
{
    engine_answer_discovery(router.engines[0], data, announcement);
}

bool headers_hold(const struct packet *sent, struct cursor bytes)
{
    const uint8_t *frame = sent->buffer;
    return memmem(frame, (size_t)(sent->wire - frame), bytes.at, cursor_left(bytes));
}

bool has_token(const struct packet *packet, const char *token)
{
    return packet->link.token_size == strlen(token) &&
           memcmp(packet->link.token, token, strlen(token)) == 0;
}

const struct counters *counted(void)
{
    static struct counters total;
    memset(&total, 0, sizeof total);
    for (uint32_t worker = 0; worker < router.workers; worker++)
        engine_count(router.engines[worker], &total);
    return &total;
}

uint64_t places_of(uint32_t face)
{
    uint64_t places = 0;
    for (uint32_t worker = 0; worker < router.workers; worker++)
        places += engine_pit_places(router.engines[worker], face);
    return places;
}

struct upstream_health health_of(uint32_t face)
{
    struct upstream_health total = {.face = face};
    for (uint32_t worker = 0; worker < router.workers; worker++) {
        struct upstream_health health = engine_upstream_health(router.engines[worker], face);
        total.rtt = MAX(total.rtt, health.rtt);
        total.timeouts += health.timeouts;
    }
    return total;
}

bool pits_are_empty(void)
{
    for (uint32_t worker = 0; worker < router.workers; worker++) {
        const struct pit *pit = &router.engines[worker]->pit;
        if (pit->entries || pit->free_places != router.pit || pit->watch.shapes.total)
            return false;
        for (uint32_t slot = 0; slot <= pit->face_mask; slot++)
            if (pit->places_by_face[slot])
                return false;
    }
    return true;
}
