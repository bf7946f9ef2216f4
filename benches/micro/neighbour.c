/* What a bad neighbour's state costs the others: one client's misses through a whole engine that
 * has that state, beside the same misses through an engine that has none. */
#include "benches/micro/micro.h"
#include "common/clock.h"
#include "dataplane/engine/engine.h"
#include "ndn/encode.h"
#include "strategies/registry.h"

enum { CLIENT, UPSTREAM, PASSER_BY, NEIGHBOUR, NEIGHBOURS = 16, FACES = NEIGHBOUR + NEIGHBOURS };
enum { PIT_PLACES = 262144, FRAME_ROOM = 192, PAYLOAD = 100, HOUR_MS = 3600000 };

/* The neighbour's names are this one's prefixes with other first bytes, so all of their shapes are
 * those of the client's. */
enum { NEIGHBOURS_BYTE_AT = 2, NUMBER_AT = 3 };

struct bench_router {
    struct tables tables;
    struct face faces[FACES];
    struct engine *engine;
    uint64_t next_object; /* no name is asked for twice */
    uint32_t next_number; /* of the neighbour's names */
    size_t answered;
    const struct trick *trick;
};

struct trick {
    const char *name;
    void (*at_start)(struct bench_router *router);
    void (*each_burst)(struct bench_router *router);
};

static void count_answer(void *context, const struct outgoing *outgoing)
{
    struct bench_router *router = context;
    router->answered += outgoing->face == &router->faces[CLIENT] && outgoing->wire[0] == TLV_DATA;
}

static void neighbour_asks(struct bench_router *router, int face, struct name name,
                           uint8_t selectors)
{
    uint8_t wire[FRAME_ROOM];
    struct interest_parts parts = {
        .name = name, .selectors = selectors, .nonce = router->next_number, .lifetime_ms = HOUR_MS};
    struct packet packet = {.wire = wire,
                            .size = (uint16_t)encode_interest(wire, &parts),
                            .face = router->faces[face].id};
    engine_receive(router->engine, &packet, 1, clock_now());
}

static struct name new_name(struct bench_router *router, uint8_t *room)
{
    struct name name = bench_name(room, 0, 2);
    uint32_t number = router->next_number++;
    room[NEIGHBOURS_BYTE_AT] = 0;
    memcpy(room + NUMBER_AT, &number, sizeof number);
    return name;
}

static void fill_pit(struct bench_router *router)
{
    uint8_t room[BENCH_NAME_SIZE];
    for (int i = 0; i < PIT_PLACES; i++)
        neighbour_asks(router, NEIGHBOUR + i % NEIGHBOURS, new_name(router, room), 0);
}

static void fill_with_prefixes(struct bench_router *router)
{
    uint8_t room[BENCH_NAME_SIZE];
    for (int i = 0; i < PIT_PLACES;) {
        struct prefixes at = prefixes_of(new_name(router, room));
        for (prefixes_next(&at); at.valid; prefixes_next(&at), i++)
            neighbour_asks(router, NEIGHBOUR, at.prefix, SELECT_PREFIX);
    }
}

static void fill_with_digests(struct bench_router *router)
{
    uint8_t room[BENCH_NAME_SIZE + DIGEST_COMPONENT_SIZE] = {0};
    uint8_t *digest =
        tlv_write_head(room + BENCH_NAME_SIZE, COMPONENT_IMPLICIT_DIGEST, DIGEST_SIZE);
    for (int i = 0; i < PIT_PLACES; i++) {
        if (i % PIT_VARIANT_LIMIT == 0)
            new_name(router, room);
        *digest = (uint8_t)i;
        neighbour_asks(router, NEIGHBOUR, (struct name){room, sizeof room}, SELECT_DIGEST);
    }
}

static void end_a_face(struct bench_router *router)
{
    struct error impossible;
    face_slots_remove(&router->tables.faces, &router->faces[PASSER_BY]);
    face_slots_add(&router->tables.faces, &router->faces[PASSER_BY], &impossible);
}

static void seldom_ask_by_prefix(struct bench_router *router)
{
    uint8_t room[BENCH_NAME_SIZE];
    if (router->next_object % 16384 == 0)
        neighbour_asks(router, NEIGHBOUR, new_name(router, room), SELECT_PREFIX);
}

static const struct trick tricks[] = {
    {"a miss, with the PIT full", fill_pit, NULL},
    {"the same, while faces keep ending", fill_pit, end_a_face},
    {"full of CanBePrefix Interests", fill_with_prefixes, NULL},
    {"full of made-up digests", fill_with_digests, NULL},
    {"while the names are kept sorted", NULL, seldom_ask_by_prefix},
};

/* The client's Interests, or their Data. */
static void give_burst(struct bench_router *router, int face)
{
    uint8_t frames[MICRO_BURST][FRAME_ROOM], room[BENCH_NAME_SIZE];
    struct packet packets[MICRO_BURST];
    for (size_t i = 0; i < MICRO_BURST; i++) {
        struct name name = bench_name(room, router->next_object + i, 2);
        struct interest_parts interest = {.name = name, .nonce = 1};
        struct data_parts data = {
            .name = name, .content_size = PAYLOAD, .signature = SIGNATURE_NULL};
        packets[i].wire = frames[i];
        packets[i].size = (uint16_t)(face == CLIENT ? encode_interest(frames[i], &interest)
                                                    : encode_data(frames[i], &data));
        packets[i].buffer = NULL;
        packets[i].face = router->faces[face].id;
        packets[i].sender = 0;
    }
    uint64_t now = clock_now();
    engine_receive(router->engine, packets, MICRO_BURST, now);
    engine_advance(router->engine, now);
}

static size_t miss(struct micro *micro, void *state)
{
    struct bench_router *router = state;
    router->answered = 0;
    for (size_t at = 0; at < micro->entries; at += MICRO_BURST) {
        if (router->trick && router->trick->each_burst)
            router->trick->each_burst(router);
        give_burst(router, CLIENT);
        give_burst(router, UPSTREAM);
        router->next_object += MICRO_BURST;
    }
    return router->answered;
}

/* Close it even if this fails. */
static bool open_router(struct micro *micro, struct bench_router *router, const struct trick *trick)
{
    *router = (struct bench_router){.trick = trick};
    struct tables_options shared = {
        .workers = 1, .face_limit = 4000, .route_limit = 1, .memory = micro->regions.source};
    if (!tables_init(&router->tables, &shared, micro->error))
        return false;
    for (int face = 0; face < FACES; face++)
        if (!face_slots_add(&router->tables.faces, &router->faces[face], micro->error))
            return false;
    struct next_hop upstream = {.face = router->faces[UPSTREAM].id};
    if (!fib_add(&router->tables.fib, (struct name){bench_name_template, 0}, upstream,
                 micro->error))
        return false;
    struct engine_options options = {.tables = &router->tables,
                                     .driver = {.send = count_answer, .context = router},
                                     .cache = {.amount = micro->entries},
                                     .eviction = strategy_eviction(&STRATEGY_UNCHOSEN),
                                     .pit = PIT_PLACES,
                                     .memory = micro->regions.source};
    router->engine = engine_create(&options, micro->error);
    if (!router->engine)
        return false;
    miss(micro, router); /* fills the cache */
    if (trick && trick->at_start)
        trick->at_start(router);
    return true;
}

static void close_router(struct bench_router *router)
{
    engine_destroy(router->engine);
    tables_destroy(&router->tables);
}

bool micro_neighbour(struct micro *micro)
{
    struct bench_router alone, troubled;
    bool done = open_router(micro, &alone, NULL);
    for (size_t i = 0; done && i < COUNT_OF(tricks); i++) {
        done =
            open_router(micro, &troubled, &tricks[i]) &&
            micro_compare(micro, tricks[i].name, (struct micro_contender){"cairn", miss, &troubled},
                          (struct micro_contender){"no neighbour", miss, &alone});
        close_router(&troubled);
    }
    close_router(&alone);
    return done;
}
