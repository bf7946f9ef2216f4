/* What an engine counts for the controller. */
#include "dataplane/engine/engine.h"
#include "ndn/encode.h"
#include "ndn/name_uri.h"
#include "tests/support/suite.h"

static struct tables tables;
static struct engine *engine;
static struct face client, producer, peer = {.flags = FACE_PEER};
static uint64_t now;

static void discard(void *context, const struct outgoing *outgoing)
{
}

static void start(const char *preset)
{
    struct error error;
    struct strategy_choice choice = STRATEGY_UNCHOSEN;
    choice.preset = preset_named(preset);
    struct tables_options shared = {1,
                                    4,
                                    4,
                                    7,
                                    &memory_lazy,
                                    .strategy = strategy_resolve(&choice, STRATEGY_DEFAULT),
                                    .cooperation.popularity_window = 1};
    struct engine_options options = {
        &tables,   {.send = discard}, .cache.amount = 8,     .eviction = strategy_eviction(&choice),
        .pit = 64, .reassembly = 1,   .memory = &memory_lazy};
    assert_ok(tables_init(&tables, &shared, &error) &&
              face_slots_add(&tables.faces, &client, &error) &&
              face_slots_add(&tables.faces, &peer, &error) &&
              face_slots_add(&tables.faces, &producer, &error) &&
              (engine = engine_create(&options, &error)));
}

static void stop(void)
{
    engine_destroy(engine);
    tables_destroy(&tables);
}

static struct name name_of(const char *uri)
{
    static uint8_t room[PACKET_SIZE_LIMIT];
    struct name name;
    struct error error;
    require(name_from_uri(uri, room, &name, &error));
    return name;
}

static void deliver(const struct face *face, const char *uri, bool is_data)
{
    uint8_t wire[128];
    size_t size =
        is_data
            ? encode_data(wire, &(struct data_parts){name_of(uri), .signature = SIGNATURE_NULL})
            : encode_interest(wire, &(struct interest_parts){name_of(uri), .nonce = (uint32_t)now});
    engine_receive(engine, &(struct packet){.wire = wire, .size = (uint16_t)size, .face = face->id},
                   1, now);
}

static struct hitter counted(const char *uri, uint32_t *stride)
{
    const struct heavy_hitters *table = engine_demand(engine, now, stride);
    const struct hitter *found = heavy_hitters_find(table, name_hash(name_of(uri), 7));
    struct hitter hitter = found ? *found : (struct hitter){0};
    hitter.count = heavy_hitters_requests(table, hitter.count);
    return hitter;
}

TEST_EACH(clients_interests_count_by_object_and_only_for_a_controller, 2)
{
    uint32_t stride;
    start(_i ? "racp" : "lcd");
    deliver(&client, "/film/seg=0", false);
    deliver(&client, "/film/seg=999999", false);
    deliver(&peer, "/film/seg=1", false);
    deliver(&client, "/localhop/x", false);
    deliver(&peer, "/film/seg=4", true);
    ck_assert_double_eq(counted("/film", &stride).count, _i ? 2 : 0);
    ck_assert_uint_eq(counted("/film", &stride).segments, _i ? 5 : 0);
    ck_assert_double_eq(counted("/localhop/x", &stride).count, 0);
    stop();
}

TEST(only_data_that_was_asked_for_tells_how_large_an_object_is)
{
    uint32_t stride;
    struct error error;
    start("racp");
    assert_ok(fib_add(&tables.fib, name_of("/film"), (struct next_hop){producer.id, 0}, &error));
    deliver(&client, "/film/seg=999999", false);
    deliver(&client, "/film/seg=999999", true);
    deliver(&client, "/film/seg=4", false);
    deliver(&producer, "/film/seg=4", true);
    deliver(&producer, "/film/seg=77", true);
    ck_assert_uint_eq(counted("/film", &stride).segments, 5);
    stop();
}

TEST(a_busy_worker_samples_without_bias_even_from_traffic_in_a_pattern)
{
    uint32_t stride;
    start("racp");
    for (int i = 0; i < 500000; i++, now += MICROSECOND)
        deliver(&client, i % 10 ? "/often" : "/seldom", false);
    ck_assert_double_eq_tol(counted("/often", &stride).count, 450000, 22000);
    ck_assert_double_eq_tol(counted("/seldom", &stride).count, 50000, 5000);
    ck_assert(stride >= 20 && stride <= 30);
    stop();
}

static void sample_one_in(uint64_t one_in)
{
    struct error error;
    struct policy policy = {.strategy = STRATEGY_UNCHOSEN, .sample_one_in = one_in, .seed = 5};
    struct compiled_policy *compiled = compiled_policy_create(&policy, NULL, NULL, &error);
    assert_ok(compiled && tables_set_policy(&tables, compiled, &error));
}

/* One letter for each event. */
static const char *sampled_kinds(void)
{
    static char kinds[64];
    struct sample_event event;
    size_t count = 0;
    for (uint64_t position = 0; request_sample_read(engine_sample(engine), &position, &event);)
        kinds[count++] = "mhpo"[event.kind];
    kinds[count] = '\0';
    return kinds;
}

TEST_EACH(the_sample_has_clients_requests_and_the_data_that_was_asked_for, 2)
{
    struct error error;
    start("lce");
    sample_one_in(_i);
    assert_ok(fib_add(&tables.fib, name_of("/film"), (struct next_hop){producer.id, 0}, &error));
    deliver(&client, "/film/seg=0", false);
    deliver(&client, "/film/seg=0", true);
    deliver(&producer, "/film/seg=1", true);
    deliver(&client, "/localhop/x", false);
    deliver(&peer, "/film/seg=2", false);
    deliver(&producer, "/film/seg=2", true);
    deliver(&client, "/film/seg=2", false);
    deliver(&peer, "/film/seg=3", true);
    ck_assert_str_eq(sampled_kinds(), _i ? "mohp" : "");
    stop();
}

TEST(the_policys_seed_picks_the_sample_and_every_fourth_segment_is_in_it)
{
    start("lce");
    sample_one_in(4);
    char uri[32];
    for (int segment = 0; segment < 40; segment++) {
        snprintf(uri, sizeof uri, "/film/seg=%d", segment);
        deliver(&client, uri, false);
    }
    uint64_t position = 0, segment, hash = name_hash(name_of("/film"), 5);
    struct sample_event event;
    for (uint64_t i = 0; i < 10; i++) {
        ck_assert(request_sample_read(engine_sample(engine), &position, &event));
        object_of(event.name, OBJECTS_WHOLE, &segment);
        ck_assert(segment / 4 == i && is_sampled(hash, segment, 4));
    }
    ck_assert(!request_sample_read(engine_sample(engine), &position, &event));
    stop();
}
