/* A router asks a producer across a link that loses, delays and copies frames. The producer is a
 * bare link service, so both ends send with reliability, and both receive. */
#include "tests/dataplane/engine/router.h"

enum { PACKETS = 120, MEMORY = 8 * MIB, FLIGHT_LIMIT = 8192, SEEDS = 8 };

static struct {
    struct link_service link;
    struct face_slots faces;
    struct face face;
    struct duplicates duplicates;
    struct regions regions;
    struct drop_counts drops;
    uint64_t now;
    bool asked[PACKETS];
} producer;

static struct {
    struct random random;
    double frame_loss, ack_loss;
    uint64_t delay_ms, jitter_ms;
    struct flight {
        struct packet *frame;
        uint64_t arrives;
        bool to_router;
    } flights[FLIGHT_LIMIT];
    size_t count;
    /* The copies of each frame that were lost, by a hash of its bytes and Sequence. Frames that
     * share a count just lose fewer. */
    uint8_t lost[1 << 16];
} wire;

static bool loses(const struct packet *sent)
{
    struct packet frame = *sent;
    struct hop_fields hop = {0};
    require(frame_decode(&frame, 0, &hop) == DROP_NONE);
    if (frame.kind == PACKET_IDLE)
        return random_unit(&wire.random) < wire.ack_loss;
    uint16_t hash = (uint16_t)name_hash((struct name){frame.wire, frame.size}, hop.sequence);
    if (wire.lost[hash] == REPEAT_LIMIT || random_unit(&wire.random) >= wire.frame_loss)
        return false;
    wire.lost[hash]++;
    return true;
}

static void launch(const uint8_t *bytes, size_t size, bool to_router)
{
    require(size <= producer.face.mtu);
    if (loses(make_raw(bytes, size)))
        return;
    for (int copies = 1 + !random_below(&wire.random, 20); copies; copies--) {
        uint64_t delay = wire.delay_ms + random_below(&wire.random, wire.jitter_ms + 1);
        require(wire.count < FLIGHT_LIMIT);
        wire.flights[wire.count++] = (struct flight){.frame = make_raw(bytes, size),
                                                     .arrives = router_now() + delay * MILLISECOND,
                                                     .to_router = to_router};
    }
}

static void send_to_router(void *context, const struct outgoing *outgoing)
{
    launch(outgoing->wire, outgoing->size, true);
}

/* Some names, and most Data, need fragments. */
static struct recipe recipe_of(int number)
{
    return (struct recipe){.name = uri("/t/%c/%0*d", 'a' + number % 26, 3 + number * 5, number),
                           .lifetime_ms = 60000,
                           .size = 1000 + 37UL * number};
}

static int number_of(const struct packet *packet)
{
    const uint8_t *digits = packet->wire + packet->name_at + packet->name_size - 3;
    return (digits[0] - '0') * 100 + (digits[1] - '0') * 10 + digits[2] - '0';
}

static void produce(struct packet *frame)
{
    frame->face = producer.face.id;
    enum frame_content content = link_service_receive(&producer.link, &producer.face, frame);
    if (content == FRAME_PACKET || (content == FRAME_FRAGMENT &&
                                    link_service_reassemble(&producer.link, frame, producer.now))) {
        int number = number_of(frame);
        require(!producer.asked[number]);
        producer.asked[number] = true;
        struct recipe recipe = recipe_of(number);
        struct packet *data = make_data(&recipe);
        struct outgoing answer = {
            .face = &producer.face, .header = &frame->link, .wire = data->wire, .size = data->size};
        require(link_service_send_reliably(&producer.link, &answer, send_to_router));
    }
    link_service_end_burst(&producer.link);
}

static void start_link(uint64_t seed)
{
    struct error error;
    wire.random.state = seed;
    wire.frame_loss = random_unit(&wire.random);
    wire.ack_loss = random_unit(&wire.random);
    wire.delay_ms = random_below(&wire.random, 150);
    wire.jitter_ms = random_below(&wire.random, 3) * 10;
    producer.face = (struct face){.flags = FACE_RELIABLE,
                                  .persistency = FACE_PERMANENT,
                                  .mtu = (uint16_t)(400 + random_below(&wire.random, 1100))};
    face_at(UP)->flags = FACE_RELIABLE;
    face_at(UP)->persistency = FACE_PERMANENT;
    face_at(UP)->mtu = producer.face.mtu;

    struct regions *regions = &producer.regions;
    regions->source = &memory_lazy;
    assert_ok(face_slots_init(&producer.faces, 1, &error));
    assert_ok(face_slots_add(&producer.faces, &producer.face, &error));
    require(duplicates_init(&producer.duplicates, 1 << 15, seed, regions));
    struct link_service_options options = {
        .reassembly = 1024,
        .drops = &producer.drops,
        .now = &producer.now,
        .duplicates = &producer.duplicates,
        .reliability = {.faces = &producer.faces, .memory = MEMORY},
        .workers = 1,
        .send = send_to_router};
    require(link_service_init(&producer.link, &options, regions, regions));
}

static void stop_link(void)
{
    ck_assert_uint_eq(producer.link.reliability.unacked_bytes, 0);
    ck_assert_uint_eq(producer.link.reliability.slab.pages_in_use, 0);
    face_slots_destroy(&producer.faces);
    regions_release(&producer.regions);
}

static void launch_from_router(void)
{
    for (struct packet *frame; (frame = take(UP));)
        launch(frame->wire, frame->size, false);
}

static void pass_5_ms(void)
{
    pass_ms(5);
    launch_from_router();
    producer.now = router_now();
    while (link_service_advance(&producer.link, producer.now))
        continue;
    for (size_t i = 0; i < wire.count;) {
        struct flight flight = wire.flights[i];
        if (flight.arrives > router_now()) {
            i++;
            continue;
        }
        memmove(&wire.flights[i], &wire.flights[i + 1], (--wire.count - i) * sizeof flight);
        if (flight.to_router)
            give(UP, flight.frame);
        else
            produce(flight.frame);
        launch_from_router();
    }
}

static bool is_busy(void)
{
    return wire.count || next_timeout() != UINT64_MAX ||
           link_service_next_timeout(&producer.link) != UINT64_MAX;
}

TEST_EACH(any_loss_within_the_limit_of_repeats_delivers_each_packet_once, 3 * SEEDS)
{
    router_start((uint32_t[]){1, 2, 5}[_i % 3],
                 &(struct setup){.reassembly = 1024, .unacked_memory = MEMORY});
    start_link((uint64_t)_i);
    for (int number = 0; number < PACKETS || is_busy(); number++) {
        struct recipe recipe = recipe_of(number % PACKETS);
        if (number < PACKETS)
            give(A, make_interest(&recipe));
        pass_5_ms();
    }
    for (int i = 0; i < PACKETS; i++) {
        struct packet *data = expect_data(A, NULL);
        struct recipe recipe = recipe_of(number_of(data));
        require(memcmp(data->wire, make_data(&recipe)->wire, data->size) == 0);
    }
    assert_count(traffic.data_in, PACKETS);
    assert_count(link_unacked_bytes, 0);
    ck_assert_uint_gt(counted()->link_repeats, 0);
    ck_assert_uint_gt(counted()->link_duplicates, 0);
    ck_assert_mem_eq(&counted()->drops, &(struct drop_counts){0}, sizeof(struct drop_counts));
    stop_link();
    router_stop();
}

ROUTER_TEST(data_with_a_prefix_announcement_is_repeated_too, .unacked_memory = MEMORY)
{
    struct packet *data = DATA("/t/x", .size = 3000), *announcement = DATA("/t", .size = 300);
    ask(INTEREST("/t/x"));
    start_link(1);
    wire.frame_loss = 1;
    producer.now = router_now();
    struct outgoing outgoing = {
        .face = &producer.face, .header = &data->link, .wire = data->wire, .size = data->size};
    link_service_send_announced(&producer.link, &outgoing,
                                cursor_over(announcement->wire, announcement->size));
    while (is_busy())
        pass_5_ms();
    expect_data(A, data);
    stop_link();
}
