#include "tests/dataplane/mobility/domain.h"

#include <stdio.h>
#include <stdlib.h>

#include <openssl/evp.h>

#include "control/planners/embed/section.h"
#include "ndn/encode.h"

enum { WORKERS = 2, FLIGHT_LIMIT = 4096, CONSUMER_PORT = 0, PRODUCER_PORT, FIRST_LINK_PORT };

struct domain domain;

static struct station {
    struct tables tables;
    struct engine *engines[WORKERS];
    struct mobility *agent;
    struct face *ports;
    struct mobility_packet reply;
} * stations;

static struct flight {
    struct station *to;
    int worker; /* that it was handed to, or -1 */
    struct packet packet;
} flights[FLIGHT_LIMIT];

static size_t flight_count;
static uint32_t reached, serial;
static struct arena arena;
static struct error error;

static struct name name_of(const char *uri)
{
    struct name name;
    require(name_parse(uri, &name, &arena, &error));
    return name;
}

static struct face *port_to(uint32_t router, uint32_t neighbour)
{
    if (neighbour == NOWHERE)
        return &stations[router].ports[PRODUCER_PORT];
    uint32_t place = 0, link = topology_link_between(domain.map, router, neighbour);
    while (domain.map->nodes[router].links[place] != link)
        place++;
    return &stations[router].ports[FIRST_LINK_PORT + place];
}

static void launch(void *to, uint32_t worker, struct packet *packet)
{
    require(flight_count < FLIGHT_LIMIT);
    flights[flight_count] = (struct flight){to, (int)worker, *packet};
    flights[flight_count++].packet.wire = memcpy(malloc(packet->size), packet->wire, packet->size);
}

static void deliver(uint32_t router, const struct face *face, const struct link_header *header,
                    const uint8_t *wire, size_t size)
{
    uint8_t frame[FRAME_SIZE_LIMIT];
    uint8_t *end = mempcpy(link_write_header(frame, header, size), wire, size);
    launch(&stations[router], UINT32_MAX,
           &(struct packet){.wire = frame, .size = (uint16_t)(end - frame), .face = face->id});
}

static void reach_producer(uint32_t router, const struct outgoing *outgoing)
{
    uint8_t wire[PACKET_SIZE_LIMIT], data[PACKET_SIZE_LIMIT];
    struct packet packet = {.wire = memcpy(wire, outgoing->wire, outgoing->size),
                            .size = (uint16_t)outgoing->size};
    require(!packet_decode_network(&packet));
    if (packet.kind == PACKET_DATA) {
        stations[router].reply.size = packet.size;
        memcpy(stations[router].reply.wire, wire, packet.size);
        return;
    }
    reached = router;
    struct data_parts parts = {packet_name(&packet), .signature = SIGNATURE_NULL};
    deliver(router, outgoing->face, outgoing->header, data, encode_data(data, &parts));
}

static void send_frame(void *context, const struct outgoing *outgoing)
{
    uint32_t router = (uint32_t)((struct station *)context - stations);
    long port = outgoing->face - stations[router].ports;
    if (port == PRODUCER_PORT)
        reach_producer(router, outgoing);
    if (port < FIRST_LINK_PORT)
        return;
    uint32_t link = domain.map->nodes[router].links[port - FIRST_LINK_PORT];
    uint32_t far = topology_far_end(&domain.map->links[link], router);
    domain.links_crossed += *outgoing->wire == TLV_INTEREST && !outgoing->header->nack;
    deliver(far, port_to(far, router), outgoing->header, outgoing->wire, outgoing->size);
}

static void send_mobility_packet(void *context, const struct mobility_packet *packet)
{
    struct station *station = context;
    if (*packet->wire == TLV_DATA || random_unit(&domain.random) >= domain.notice_loss)
        engine_send_mobility_packet(station->engines[0], packet);
}

static EVP_PKEY *find_key(void *context, struct name id)
{
    return !name_equal(id, name_of("/stranger")) && EVP_PKEY_up_ref(domain.key) ? domain.key : NULL;
}

static bool report(void *context, enum report_kind kind, const struct packet *interest)
{
    return mobility_post(((struct station *)context)->agent, interest);
}

static struct exchange_time time_now(void)
{
    return (struct exchange_time){domain.now, domain.now + domain.clocks_ahead};
}

void domain_settle(void)
{
    while (flight_count) {
        struct flight *drawn = &flights[random_below(&domain.random, flight_count)],
                      flight = *drawn;
        uint8_t *wire = flight.packet.wire;
        *drawn = flights[--flight_count];
        if (flight.worker < 0)
            engine_receive(flight.to->engines[0], &flight.packet, 1, domain.now);
        else
            engine_accept(flight.to->engines[flight.worker], &flight.packet, 1, domain.now);
        free(wire);
        require(!mobility_listen(flight.to->agent, time_now()));
    }
}

void domain_wait(uint64_t duration)
{
    for (uint64_t end = domain.now + duration; domain.now < end; domain_settle()) {
        domain.now = MIN(end, domain.now + MAX(EXCHANGE_TICK, duration / 20));
        for (uint32_t router = 0; router < domain.map->node_count; router++)
            mobility_tick(stations[router].agent, time_now());
    }
}

void domain_plan(const char *map, uint64_t seed)
{
    domain = (struct domain){topology_load(map, MILLISECOND, &error),
                             .preset = "lce",
                             {seed},
                             .now = 1000 * SECOND,
                             EVP_PKEY_Q_keygen(NULL, NULL, "ED25519")};
    assert_ok(domain.map && schema_bind(mobility_fields, NULL, &domain.settings, &arena, &error));
    domain.settings.max_producers = 16;
}

static void start_router(uint32_t router, const struct memory_source *memory)
{
    static const struct field fields[] = {COOPERATION_FIELDS(0), {0}};
    struct station *station = &stations[router];
    uint32_t ports = FIRST_LINK_PORT + domain.map->nodes[router].degree;
    struct strategy_choice choice = STRATEGY_UNCHOSEN;
    choice.preset = (int)text_choose(domain.preset, "preset", preset_name_at, NULL, &error);
    struct tables_options shared = {WORKERS,
                                    ports,
                                    8,
                                    random_next(&domain.random),
                                    memory,
                                    .strategy = strategy_resolve(&choice, STRATEGY_DEFAULT),
                                    .cooperation.clock_skew = 60 * SECOND};
    require(schema_bind(fields, NULL, &shared.cooperation, &arena, &error) &&
            tables_init(&station->tables, &shared, &error));
    station->ports = arena_alloc(&arena, ports * sizeof *station->ports);
    for (uint32_t port = 0; port < ports; port++) {
        station->ports[port].flags = port < FIRST_LINK_PORT ? 0 : FACE_PEER;
        require(face_slots_add(&station->tables.faces, &station->ports[port], &error));
    }
    for (uint32_t worker = 0; worker < WORKERS; worker++) {
        struct engine_options options = {&station->tables,
                                         {.send = send_frame,
                                          .hand_off = launch,
                                          .report = report,
                                          .reports = 1U << REPORT_UPDATE,
                                          .context = station},
                                         worker,
                                         {200, false},
                                         strategy_eviction(&choice),
                                         .pit = 256,
                                         .reassembly = 1,
                                         .seed = router,
                                         .memory = memory};
        require(station->engines[worker] = engine_create(&options, &error));
    }
    struct mobility_options options = {
        domain.settings, &station->tables,     memory, 4, "the domain's key", {(uint8_t)router},
        find_key,        send_mobility_packet, station};
    require(station->agent = mobility_create(&options, &error));
}

void domain_start(enum embedding_kind kind)
{
    stations =
        aligned_alloc(CACHE_LINE, round_up(domain.map->node_count * sizeof *stations, CACHE_LINE));
    memset(stations, 0, domain.map->node_count * sizeof *stations);
    for (uint32_t router = 0; router < domain.map->node_count; router++)
        start_router(router, &memory_lazy);
    domain_embed(kind, TREE_MAX_WEIGHT, 1);
}

void domain_stop(void)
{
    for (uint32_t router = 0; router < domain.map->node_count; router++) {
        require(!engine_counts(router).pit_entries);
        mobility_destroy(stations[router].agent);
        for (uint32_t worker = 0; worker < WORKERS; worker++)
            engine_destroy(stations[router].engines[worker]);
        tables_destroy(&stations[router].tables);
    }
    free(stations);
    EVP_PKEY_free(domain.key);
    embedding_free(domain.embedding);
    topology_free(domain.map);
}

static void name_neighbour(const void *context, uint32_t node, uint32_t link,
                           struct policy_neighbour *neighbour)
{
    uint32_t far = topology_far_end(&domain.map->links[link], node);
    neighbour->face = domain.map->nodes[far].id;
    neighbour->router = far + 1;
}

static uint32_t find_face(void *router, const char *name, struct error *unused)
{
    return port_to(*(uint32_t *)router, dictionary_find(&domain.map->ids, name))->id;
}

void domain_embed(enum embedding_kind kind, enum tree_kind tree, uint64_t seed)
{
    struct embedding_options options = {kind, tree, KEYS_UNSAID, NULL, seed};
    embedding_free(domain.embedding);
    assert_ok(domain.embedding = embedding_create(domain.map, NULL, &options, &error));
    for (uint32_t router = 0; router < domain.map->node_count; router++) {
        struct policy policy = {.router = router + 1, .strategy = STRATEGY_UNCHOSEN};
        require(embedding_section(domain.embedding, router, name_neighbour, NULL, &arena,
                                  &policy.embedding, &error));
        struct compiled_policy *compiled_policy =
            compiled_policy_create(&policy, find_face, &router, &error);
        require(compiled_policy &&
                tables_set_policy(&stations[router].tables, compiled_policy, &error));
    }
}

void route(uint32_t router, const char *prefix, uint32_t towards)
{
    require(fib_add(&stations[router].tables.fib, name_of(prefix),
                    (struct next_hop){port_to(router, towards)->id, 0}, &error));
}

void set_link(uint32_t a, uint32_t b, enum face_state state)
{
    face_set_state(&stations[a].tables.faces, port_to(a, b), state);
    face_set_state(&stations[b].tables.faces, port_to(b, a), state);
}

uint32_t ask_for(uint32_t router, const char *name, const char *hint)
{
    uint8_t wire[PACKET_SIZE_LIMIT];
    struct interest_parts parts = {name_of(name), .hint = hint ? name_of(hint) : (struct name){0},
                                   .nonce = ++serial};
    reached = NOWHERE;
    domain.links_crossed = 0;
    deliver(router, &stations[router].ports[CONSUMER_PORT], &(struct link_header){0}, wire,
            encode_interest(wire, &parts));
    domain_settle();
    return reached;
}

uint32_t ask(uint32_t router, const char *prefix)
{
    char name[PACKET_SIZE_LIMIT];
    snprintf(name, sizeof name, "%s/%u", prefix, serial);
    return ask_for(router, name, NULL);
}

void hand_in(uint32_t router, uint32_t neighbour, const struct mobility_packet *packet)
{
    deliver(router, port_to(router, neighbour), &(struct link_header){0}, packet->wire,
            packet->size);
}

struct packet reply_at(uint32_t router)
{
    struct packet reply = {.wire = stations[router].reply.wire,
                           .size = stations[router].reply.size};
    stations[router].reply.size = 0;
    require(!packet_decode_network(&reply));
    return reply;
}

struct mobility_packet make_update(struct registration *registration, uint32_t router)
{
    struct mobility_packet packet = {0};
    registration_restart(registration);
    require(registration_poll(registration, domain.now, &packet));
    hand_in(router, NOWHERE, &packet);
    domain_settle();
    struct packet reply = reply_at(router);
    require(registration_hear(registration, &reply, domain.now, time_now().wall, &packet) ==
            REGISTRATION_SEND);
    return packet;
}

enum verdict play(uint32_t router, const struct mobility_packet *update)
{
    stations[router].reply.size = 0;
    hand_in(router, NOWHERE, update);
    domain_settle();
    if (!stations[router].reply.size)
        return VERDICT_CHALLENGE;
    struct packet packet = reply_at(router);
    struct update_reply reply;
    require(update_read_reply(&packet, &reply));
    return reply.verdict;
}

struct registration producer_named(const char *uri)
{
    return (struct registration){name_of(uri), domain.key, .lifetime = 30 * SECOND};
}

uint32_t host_of(const char *id)
{
    struct step room[KEY_DEPTH];
    struct destination to =
        space_locate(&domain.embedding->space, coordinate_key(name_of(id)), room);
    return embedding_host(domain.embedding, 0, &to);
}

bool is_cached(uint32_t router, const char *uri)
{
    struct name name = name_of(uri);
    uint64_t hash = name_hash(name, stations[router].tables.options.seed);
    return store_find(engine_store(stations[router].engines[hash_shard(hash, WORKERS)]), name,
                      hash);
}

struct counters engine_counts(uint32_t router)
{
    struct counters counts = {0};
    for (uint32_t worker = 0; worker < WORKERS; worker++)
        engine_count(stations[router].engines[worker], &counts);
    return counts;
}

struct mobility_counts agent_counts(uint32_t router)
{
    return mobility_count(stations[router].agent);
}
