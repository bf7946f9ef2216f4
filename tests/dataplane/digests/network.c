#include "tests/dataplane/digests/network.h"

#include <stdlib.h>

#include "ndn/encode.h"

enum { CLIENT = MOST_ROUTERS, ORIGIN, PORTS, MOST_WORKERS = 3, SLOTS = 64, NAME_SIZE = 9 };

struct network network;
const uint8_t network_key[MESSAGE_KEY_SIZE] = "the key of the network";

static struct node_state {
    struct tables tables;
    struct engine *engines[MOST_WORKERS];
    struct exchange *exchange;
    bool silent;
    struct face ports[PORTS]; /* by the router at the far end */
    uint64_t delays[PORTS];
    uint16_t waiting[2][MOST_OBJECTS];
} nodes[MOST_ROUTERS];

/* What arrives in each coming millisecond. */
static struct slot {
    struct flight {
        struct flight *next;
        struct node_state *to;
        int worker; /* that it was handed to, or -1 */
        struct packet packet;
        uint8_t wire[];
    } * first, *last;
} slots[SLOTS];

static uint32_t node_count, nonce;
static uint64_t now, in_flight;
static struct arena arena;

struct name network_name(uint8_t *bytes, uint8_t origin, uint32_t object)
{
    tlv_write(tlv_write(bytes, COMPONENT_GENERIC, &origin, 1), COMPONENT_GENERIC, &object, 4);
    return (struct name){bytes, NAME_SIZE};
}

static void launch(struct node_state *to, int worker, struct packet packet, uint64_t delay_ms)
{
    struct flight *flight = malloc(sizeof *flight + packet.size);
    require(flight && in_flight++ < 100000);
    *flight = (struct flight){NULL, to, worker, packet};
    flight->packet.wire = memcpy(flight->wire, packet.wire, packet.size);
    flight->packet.buffer = NULL;
    struct slot *slot = &slots[(now / MILLISECOND + delay_ms) % SLOTS];
    *(slot->first ? &slot->last->next : &slot->first) = flight;
    slot->last = flight;
}

static void deliver(struct node_state *to, uint32_t port, const struct link_header *header,
                    const uint8_t *wire, size_t size)
{
    uint8_t frame[FRAME_SIZE_LIMIT];
    uint8_t *end = mempcpy(link_write_header(frame, header, size), wire, size);
    launch(
        to, -1,
        (struct packet){.wire = frame, .size = (uint16_t)(end - frame), .face = to->ports[port].id},
        to->delays[port]);
}

static void reach_host(struct node_state *node, uint32_t port, const struct outgoing *outgoing)
{
    uint8_t wire[PACKET_SIZE_LIMIT];
    struct packet packet = {.wire = memcpy(wire, outgoing->wire, outgoing->size),
                            .size = (uint16_t)outgoing->size};
    require(cooperation_is_empty(&outgoing->header->cooperation) && !outgoing->header->nack);
    require(packet_decode_network(&packet) == DROP_NONE && packet.name_size == NAME_SIZE);
    struct name name = packet_name(&packet);
    if (port == CLIENT) {
        uint32_t object;
        memcpy(&object, name.bytes + NAME_SIZE - sizeof object, sizeof object);
        network.answered += node->waiting[name.bytes[2]][object];
        node->waiting[name.bytes[2]][object] = 0;
        return;
    }
    uint8_t data[128];
    struct data_parts parts = {name, .freshness_ms = 200, .signature = SIGNATURE_NULL};
    network.origin_requests++;
    deliver(node, ORIGIN, outgoing->header, data, encode_data(data, &parts));
}

static void send_frame(void *context, const struct outgoing *outgoing)
{
    struct node_state *node = context;
    uint32_t port = (uint32_t)(outgoing->face - node->ports);
    const struct cooperation *header = &outgoing->header->cooperation;
    network.messages += !!(header->marks & MARK_MESSAGE);
    if (port >= CLIENT)
        reach_host(node, port, outgoing);
    else if (!(header->leg || header->marks & (MARK_PUSHED | MARK_MESSAGE)) ||
             random_unit(&network.random) >= network.loss)
        deliver(&nodes[port], (uint32_t)(node - nodes), outgoing->header, outgoing->wire,
                outgoing->size);
}

static bool report(void *context, enum report_kind kind, const struct packet *data)
{
    return exchange_post(((struct node_state *)context)->exchange, data);
}

static void hand_off(void *node, uint32_t worker, struct packet *packet)
{
    launch(node, (int)worker, *packet, 0);
}

static void send_message(void *context, const struct peer_message *message)
{
    struct node_state *node = context;
    if (node == nodes && !message->face)
        network.last_message = *message;
    engine_send_message(node->engines[0], message);
}

void network_start(uint64_t seed)
{
    static const struct field fields[] = {COOPERATION_FIELDS(0), {0}};
    struct error error;
    network = (struct network){.random = {seed}, .settings.clock_skew = 60 * SECOND};
    assert_ok(schema_bind(fields, NULL, &network.settings, &arena, &error));
    memset(nodes, 0, sizeof nodes);
    node_count = 0;
    now = 1000 * SECOND;
}

static void add_port(struct node_state *node, uint32_t port, uint64_t delay_ms)
{
    struct error error;
    node->ports[port].flags = port < CLIENT ? FACE_PEER : 0;
    node->delays[port] = delay_ms;
    require(face_slots_add(&node->tables.faces, &node->ports[port], &error));
}

uint32_t add_router(const char *preset, uint64_t cache, uint32_t workers)
{
    struct error error;
    struct node_state *node = &nodes[node_count];
    struct strategy_choice choice = STRATEGY_UNCHOSEN;
    for (choice.preset = 0; strcmp(presets[choice.preset].name, preset) != 0;)
        choice.preset++;
    struct tables_options shared = {workers,
                                    PORTS,
                                    8,
                                    7,
                                    &memory_lazy,
                                    .strategy = strategy_resolve(&choice, STRATEGY_DEFAULT),
                                    .suppression_least = 10 * MILLISECOND,
                                    .suppression_most = 250 * MILLISECOND,
                                    .cooperation = network.settings};
    assert_ok(tables_init(&node->tables, &shared, &error));
    for (uint32_t worker = 0; worker < workers; worker++) {
        struct engine_options options = {&node->tables,
                                         {.send = send_frame,
                                          .hand_off = hand_off,
                                          .report = report,
                                          .reports = 1U << REPORT_PEER_MESSAGE,
                                          .context = node},
                                         worker,
                                         {cache, false},
                                         strategy_eviction(&choice),
                                         .pit = 2000,
                                         .reassembly = 1,
                                         .seed = random_next(&network.random),
                                         .memory = &memory_lazy};
        assert_ok(node->engines[worker] = engine_create(&options, &error));
    }
    struct exchange_options options = {++node_count,
                                       .tables = &node->tables,
                                       .engines = node->engines,
                                       .messages = 256 * workers,
                                       .send = send_message,
                                       .context = node};
    memcpy(options.key, network_key, sizeof options.key);
    assert_ok(node->exchange = exchange_create(&options, &error));
    add_port(node, CLIENT, 0);
    add_port(node, ORIGIN, 1);
    return node_count - 1;
}

void add_link(uint32_t a, uint32_t b, uint64_t delay_ms)
{
    add_port(&nodes[a], b, delay_ms);
    add_port(&nodes[b], a, delay_ms);
}

bool are_linked(uint32_t a, uint32_t b)
{
    return nodes[a].ports[b].id;
}

void add_line(uint32_t count, const char *preset, uint64_t cache)
{
    for (uint32_t i = 0; i < count; i++)
        if (add_router(preset, cache, 1))
            add_link(node_count - 2, node_count - 1, 1);
}

void add_origin(uint8_t origin, uint32_t router)
{
    struct error error;
    uint8_t bytes[NAME_SIZE];
    struct name prefix = {network_name(bytes, origin, 0).bytes, 3};
    uint32_t order[MOST_ROUTERS] = {router}, via[MOST_ROUTERS] = {ORIGIN}, seen = 1U << router;
    for (uint32_t at = 0, end = 1; at < end; at++) {
        struct node_state *node = &nodes[order[at]];
        require(fib_add(&node->tables.fib, prefix, (struct next_hop){node->ports[via[at]].id, 0},
                        &error));
        for (uint32_t other = 0; other < node_count; other++) {
            if (!are_linked(order[at], other) || seen >> other & 1)
                continue;
            seen |= 1U << other;
            via[end] = order[at];
            order[end++] = other;
        }
    }
}

static uint32_t face_of_letter(void *node, const char *name, struct error *error)
{
    return ((struct node_state *)node)->ports[*name - 'a'].id;
}

void give_policy(uint32_t router, const struct policy *policy)
{
    struct error error;
    struct compiled_policy *compiled_policy =
        compiled_policy_create(policy, face_of_letter, &nodes[router], &error);
    require(compiled_policy && tables_set_policy(&nodes[router].tables, compiled_policy, &error));
}

void silence(uint32_t router, bool silent)
{
    nodes[router].silent = silent;
}

void request(uint32_t router, uint8_t origin, uint32_t object, uint8_t selectors)
{
    uint8_t name[NAME_SIZE], wire[64];
    struct interest_parts parts = {network_name(name, origin, object), selectors, .nonce = ++nonce};
    nodes[router].waiting[origin][object]++;
    network.asked++;
    deliver(&nodes[router], CLIENT, &(struct link_header){0}, wire, encode_interest(wire, &parts));
}

static void land(struct flight *flight)
{
    struct node_state *node = flight->to;
    if (flight->worker >= 0)
        engine_accept(node->engines[flight->worker], &flight->packet, 1, now);
    else if (!node->silent)
        engine_receive(node->engines[flight->packet.face % node->tables.options.workers],
                       &flight->packet, 1, now);
}

static void keep_time(struct node_state *node)
{
    for (uint32_t worker = 0; worker < node->tables.options.workers; worker++)
        while (engine_advance(node->engines[worker], now))
            ;
    if (now % EXCHANGE_TICK || node->silent)
        return;
    struct exchange_time time = {now, now + (uint64_t)network.clock_errors[node - nodes]};
    exchange_listen(node->exchange, time);
    if (strategy_needs_digests(node->tables.options.strategy))
        exchange_announce(node->exchange, time);
}

void run_ms(uint64_t milliseconds)
{
    for (; milliseconds--; now += MILLISECOND) {
        for (uint32_t i = 0; now % (10 * MILLISECOND) == 0 && i < node_count; i++)
            keep_time(&nodes[i]);
        struct slot *slot = &slots[now / MILLISECOND % SLOTS];
        for (struct flight *flight; (flight = slot->first); in_flight--) {
            slot->first = flight->next;
            land(flight);
            free(flight);
        }
    }
}

static void settle(void)
{
    for (int left = 4000; in_flight || network.answered < network.asked; run_ms(1))
        if (!left--)
            ck_abort_msg("%lu unanswered, %lu packets about", network.asked - network.answered,
                         in_flight);
}

void get(uint32_t router, uint8_t origin, uint32_t object)
{
    request(router, origin, object, 0);
    settle();
}

void network_stop(void)
{
    settle();
    run_ms(4100);
    for (uint32_t i = 0; i < node_count; i++)
        silence(i, true);
    settle();
    ck_assert_uint_eq(all_counts().pit_entries, 0);
    for (struct node_state *node = nodes; node < nodes + node_count; node++) {
        exchange_destroy(node->exchange);
        for (uint32_t worker = 0; worker < MOST_WORKERS; worker++)
            engine_destroy(node->engines[worker]);
        tables_destroy(&node->tables);
    }
    arena_free(&arena);
}

uint32_t holders_of(uint8_t origin, uint32_t object)
{
    uint8_t bytes[NAME_SIZE];
    struct name name = network_name(bytes, origin, object);
    uint32_t holders = 0;
    for (uint32_t i = 0; i < node_count; i++) {
        uint64_t hash = name_hash(name, nodes[i].tables.options.seed);
        struct engine *engine = nodes[i].engines[hash_shard(hash, nodes[i].tables.options.workers)];
        holders |= (store_find(engine_store(engine), name, hash) != NULL) << i;
    }
    return holders;
}

void tell(uint32_t router, uint32_t from, const struct peer_message *message)
{
    uint8_t name[NAME_SIZE], wire[PACKET_SIZE_LIMIT];
    struct data_parts parts = {network_name(name, 0, 0), .content = message->bytes,
                               .content_size = message->size, .signature = SIGNATURE_NULL};
    deliver(&nodes[router], from, &(struct link_header){.cooperation.marks = MARK_MESSAGE}, wire,
            encode_data(wire, &parts));
}

uint64_t network_now(void)
{
    return now;
}

const struct tables *tables_of(uint32_t router)
{
    return &nodes[router].tables;
}

static void add_counts(uint32_t router, struct counters *total)
{
    for (uint32_t worker = 0; worker < nodes[router].tables.options.workers; worker++)
        engine_count(nodes[router].engines[worker], total);
    exchange_count_drops(nodes[router].exchange, &total->drops);
}

struct counters counts_of(uint32_t router)
{
    struct counters total = {0};
    add_counts(router, &total);
    return total;
}

struct counters all_counts(void)
{
    struct counters total = {0};
    for (uint32_t i = 0; i < node_count; i++)
        add_counts(i, &total);
    return total;
}
