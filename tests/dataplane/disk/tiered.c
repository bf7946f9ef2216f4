#include "tests/dataplane/disk/tiered.h"

#include <stdio.h>
#include <stdlib.h>

#include "ndn/digest.h"
#include "ndn/encode.h"
#include "ndn/name_uri.h"

#define WALL_AT_ZERO (1800000000 * SECOND)
#define TURN_LASTS (10 * MICROSECOND)

enum { TRAY_LIMIT = 256, RULE_LIMIT = 8, TURN_LIMIT = 2000000 };

struct tiered tiered;

static struct rig {
    struct disk_settings settings;
    struct superblock superblock;
    struct face faces[PRODUCER + 1];
    uint64_t starts;
    uint32_t nonce;
    struct arena arena;
    struct cache_rule rules[RULE_LIMIT];
    size_t rule_count;
    struct outcome outcome;
    bool went_upstream;
    /* Packets on their way to an engine. */
    struct parcel {
        struct packet packet;
        uint32_t worker;
        bool is_decoded;
    } tray[TRAY_LIMIT];
    size_t tray_first, tray_end;
} rig;

/* ---- Names and Data ---- */

struct name name_of(uint32_t object)
{
    static uint8_t bytes[32];
    char set = (char)('a' + object / SET_SIZE), file[8];
    int size = snprintf(file, sizeof file, "%u", object % SET_SIZE / FILE_SIZE);
    uint8_t *end = tlv_write(bytes, COMPONENT_GENERIC, &set, 1);
    end = tlv_write(end, COMPONENT_GENERIC, file, (size_t)size);
    end = tlv_write_integer(end, COMPONENT_SEGMENT, object % FILE_SIZE);
    return (struct name){bytes, (size_t)(end - bytes)};
}

struct name named(const char *uri)
{
    struct error error;
    struct name name;
    assert_ok(name_parse(uri, &name, &rig.arena, &error));
    return name;
}

/* The first object under a prefix of an object's name. */
static uint32_t first_under(struct name prefix)
{
    struct cursor rest = cursor_over(prefix.bytes, prefix.size);
    struct tlv set, file, segment;
    uint64_t object = 0, number = 0;
    if (cursor_read(&rest, &set))
        object = (uint64_t)(*set.value.at - 'a') * SET_SIZE;
    if (cursor_read(&rest, &file))
        for (const uint8_t *digit = file.value.at; digit < file.value.end; digit++)
            number = 10 * number + (*digit - '0');
    object += number * FILE_SIZE;
    if (cursor_read(&rest, &segment) && tlv_integer(segment, &number))
        object += number;
    return (uint32_t)object;
}

static size_t make_data(uint8_t *wire, uint32_t object, uint8_t version, uint64_t freshness_ms)
{
    uint8_t content[PACKET_SIZE_LIMIT];
    size_t size = tiered.setup.content_size;
    if (tiered.setup.sizes_vary)
        size = 8 + random_mix(object * 256UL + version) % (size - 7);
    memset(content, (uint8_t)(object * 7 + version), size);
    content[0] = version;
    return encode_data(wire, &(struct data_parts){.name = name_of(object),
                                                  .freshness_ms = freshness_ms,
                                                  .content = content,
                                                  .content_size = size,
                                                  .signature = SIGNATURE_NULL});
}

/* ---- The engines' driver ---- */

static void post(struct packet packet, uint32_t worker, bool is_decoded)
{
    uint8_t *copy = malloc(packet.size);
    require(copy && rig.tray_end - rig.tray_first < TRAY_LIMIT);
    packet.wire = memcpy(copy, packet.wire, packet.size);
    packet.buffer = NULL;
    rig.tray[rig.tray_end++ % TRAY_LIMIT] = (struct parcel){packet, worker, is_decoded};
}

static void hand_off(void *context, uint32_t worker, struct packet *packet)
{
    post(*packet, worker, true);
}

static void produce(const struct packet *interest)
{
    uint8_t wire[PACKET_SIZE_LIMIT];
    uint32_t object = first_under(packet_key(interest));
    size_t size = make_data(wire, object, tiered.versions[object], tiered.freshness_ms);
    rig.went_upstream = true;
    if (!(interest->selectors & SELECT_DIGEST))
        post((struct packet){.wire = wire, .size = (uint16_t)size, .face = PRODUCER}, 0, false);
    else
        rig.outcome.source = FROM_PRODUCER;
}

static void consume(const struct packet *data)
{
    uint8_t wire[PACKET_SIZE_LIMIT];
    uint32_t object = first_under(packet_name(data));
    uint8_t version = data->wire[data->content_at];
    size_t size = make_data(wire, object, version, data->freshness_ms);
    require(size == data->size && memcmp(wire, data->wire, size) == 0);
    rig.outcome = (struct outcome){rig.went_upstream ? FROM_PRODUCER : FROM_CACHE, object, version};
}

static void send_packet(void *context, const struct outgoing *outgoing)
{
    struct packet packet = {.wire = (uint8_t *)outgoing->wire, .size = (uint16_t)outgoing->size};
    require(packet_decode_network(&packet) == DROP_NONE);
    if (outgoing->header->nack)
        rig.outcome.source = REFUSED;
    else if (outgoing->face->id == PRODUCER)
        produce(&packet);
    else
        consume(&packet);
}

static void ignore_wake(void *context)
{
}

static void ignore_wake_engine(void *context, uint32_t worker)
{
}

/* ---- Starting and stopping ---- */

static void install_rules(void)
{
    struct error error;
    struct cache_rules *rules = cache_rules_create(
        rig.rules, rig.rule_count, tiered.tables.cache_rules, tiered.tables.options.seed, &error);
    assert_ok(rules && tables_set_cache_rules(&tiered.tables, rules, &error));
}

static void create_disk(void)
{
    struct error error;
    struct disk_options options = {.settings = &rig.settings,
                                   .tables = &tiered.tables,
                                   .io = &tiered.fake.io,
                                   .superblock = rig.superblock,
                                   .is_empty = rig.starts == 1,
                                   .now = tiered.now,
                                   .wall = WALL_AT_ZERO + tiered.now,
                                   .wake = ignore_wake,
                                   .wake_engine = ignore_wake_engine};
    assert_ok(tiered.disk = disk_create(&options, &error));
}

static void boot(void)
{
    struct error error;
    struct tables_options shared = {.workers = tiered.setup.workers,
                                    .face_limit = PRODUCER + 1,
                                    .route_limit = 16,
                                    .seed = ++rig.starts,
                                    .memory = &memory_lazy,
                                    .cooperation = {.popularity_window = 64}};
    tiered.now += MILLISECOND;
    assert_ok(tables_init(&tiered.tables, &shared, &error));
    for (uint32_t id = CONSUMER; id <= PRODUCER; id++) {
        rig.faces[id] = (struct face){0};
        assert_ok(face_slots_add(&tiered.tables.faces, &rig.faces[id], &error));
    }
    set_route(true);
    if (rig.rule_count)
        install_rules();
    if (!tiered.setup.no_disk)
        create_disk();
    for (uint32_t worker = 0; worker < tiered.setup.workers; worker++) {
        struct engine_options options = {.tables = &tiered.tables,
                                         .driver = {.send = send_packet, .hand_off = hand_off},
                                         .worker = worker,
                                         .cache = tiered.setup.memory,
                                         .eviction = eviction_policies[eviction_named("lru")],
                                         .pit = 20000,
                                         .reassembly = 8,
                                         .disk =
                                             tiered.disk ? disk_link_of(tiered.disk, worker) : NULL,
                                         .memory = &memory_lazy};
        assert_ok(tiered.engines[worker] = engine_create(&options, &error));
    }
}

static void shut_down(void)
{
    for (uint32_t worker = 0; worker < MOST_WORKERS; worker++) {
        engine_destroy(tiered.engines[worker]);
        tiered.engines[worker] = NULL;
    }
    for (; rig.tray_first < rig.tray_end; rig.tray_first++)
        free(rig.tray[rig.tray_first % TRAY_LIMIT].packet.wire);
    disk_destroy(tiered.disk);
    tiered.disk = NULL;
    tables_destroy(&tiered.tables);
}

void tiered_start(struct tiered_setup setup)
{
    /* The disk logs the faults that the tests inject. The sanitizers write to descriptor 2. */
    static FILE *nowhere;
    nowhere = nowhere ? nowhere : fopen("/dev/null", "we");
    stderr = nowhere ? nowhere : stderr;
    setup.workers = MAX(setup.workers, 1);
    setup.capacity = setup.capacity ? setup.capacity : 4 * MIB;
    setup.memory.amount = setup.memory.amount ? setup.memory.amount : 8;
    setup.content_size = setup.content_size ? setup.content_size : 8000;
    tiered = (struct tiered){.setup = setup, .now = 1000 * SECOND, .freshness_ms = 3600000};
    rig.settings = (struct disk_settings){.path = "fake", .write_rate = setup.write_rate};
    rig.superblock = disk_layout(setup.capacity);
    rig.superblock.id = setup.seed;
    fake_io_init(&tiered.fake, setup.capacity, setup.seed);
    boot();
}

void tiered_end(void)
{
    shut_down();
    fake_io_destroy(&tiered.fake);
    arena_free(&rig.arena);
}

void tiered_restart(void)
{
    disk_stop(tiered.disk);
    for (int turns = 0; !disk_has_stopped(tiered.disk); turns++) {
        require(turns < TURN_LIMIT);
        disk_poll(tiered.disk, tiered.now += TURN_LASTS);
    }
    shut_down();
    boot();
}

void tiered_crash(enum crash crash)
{
    fake_io_crash(&tiered.fake, crash);
    shut_down();
    boot();
}

/* ---- Running ---- */

static uint32_t running_workers(void)
{
    return tiered.tables.options.workers;
}

static bool empty_tray(void)
{
    bool any = rig.tray_first < rig.tray_end;
    while (rig.tray_first < rig.tray_end) {
        struct parcel parcel = rig.tray[rig.tray_first++ % TRAY_LIMIT];
        uint8_t *wire = parcel.packet.wire;
        (parcel.is_decoded ? engine_accept : engine_receive)(tiered.engines[parcel.worker],
                                                             &parcel.packet, 1, tiered.now);
        free(wire);
    }
    return any;
}

bool turn_engines(void)
{
    bool worked = empty_tray();
    for (uint32_t worker = 0; worker < running_workers(); worker++) {
        worked |= engine_advance(tiered.engines[worker], tiered.now);
        worked |= empty_tray();
    }
    return worked;
}

bool turn(void)
{
    tiered.now += TURN_LASTS;
    bool worked = tiered.disk && disk_poll(tiered.disk, tiered.now);
    worked |= turn_engines();
    return worked || (tiered.fake.pending_count && !tiered.fake.hangs);
}

/* The engines' last turn may have sent messages that the disk has not seen. */
void settle(void)
{
    for (int turns = 0, idle = 0; idle < 2; turns++) {
        require(turns < TURN_LIMIT);
        idle = turn() ? 0 : idle + 1;
    }
}

void pass(uint64_t duration)
{
    for (uint64_t end = tiered.now + duration; tiered.now < end;) {
        settle();
        tiered.now += MAX((end - MIN(tiered.now, end)) / 4, MILLISECOND);
    }
    settle();
}

void ask(uint32_t face, struct name name, uint8_t selectors)
{
    uint8_t wire[PACKET_SIZE_LIMIT];
    struct interest_parts parts = {.name = name, .selectors = selectors, .nonce = ++rig.nonce};
    post((struct packet){.wire = wire,
                         .size = (uint16_t)encode_interest(wire, &parts),
                         .face = face},
         rig.nonce % running_workers(), false);
    empty_tray();
}

void forget_outcome(void)
{
    rig.outcome = (struct outcome){0};
    rig.went_upstream = false;
}

struct outcome outcome(void)
{
    return rig.outcome;
}

struct outcome get_name(struct name name, uint8_t selectors)
{
    forget_outcome();
    ask(CONSUMER, name, selectors);
    for (uint64_t end = tiered.now + SECOND; turn(), !rig.outcome.source && tiered.now < end;)
        tiered.now += tiered.fake.hangs ? MILLISECOND : 0;
    return rig.outcome;
}

struct outcome get(uint32_t object)
{
    struct outcome found = get_name(name_of(object), 0);
    require(found.source != NO_ANSWER && (found.source == REFUSED || found.object == object));
    return found;
}

struct outcome get_by_digest(uint32_t object, uint8_t version)
{
    uint8_t wire[PACKET_SIZE_LIMIT], full[64];
    size_t size = make_data(wire, object, version, tiered.freshness_ms);
    struct name name = name_of(object);
    uint8_t *end = mempcpy(full, name.bytes, name.size);
    digest_compute(wire, size, tlv_write_head(end, COMPONENT_IMPLICIT_DIGEST, DIGEST_SIZE));
    return get_name((struct name){full, name.size + DIGEST_COMPONENT_SIZE}, 0);
}

uint32_t get_all(uint32_t first, uint32_t count)
{
    uint32_t hits = 0;
    for (uint32_t object = first; object < first + count; object++)
        hits += get(object).source == FROM_CACHE;
    return hits;
}

/* ---- Management ---- */

void set_route(bool is_routed)
{
    struct error error;
    if (is_routed)
        assert_ok(fib_add(&tiered.tables.fib, named("/"), (struct next_hop){PRODUCER, 0}, &error));
    else
        assert_ok(name_table_remove(&tiered.tables.fib, named("/"), &error));
}

void set_admission(const char *admission)
{
    uint8_t *row = &tiered.tables.options.strategy.admission;
    for (*row = 0; strcmp(admission_policies[*row]->name, admission) != 0;)
        ++*row;
}

void set_placed(const char *uri)
{
    struct error error;
    struct name object = named(uri);
    struct policy policy = {
        .router = 1, .strategy = STRATEGY_UNCHOSEN, .placed = {&object, 1}, .placed_share = 1};
    struct compiled_policy *compiled = compiled_policy_create(&policy, NULL, NULL, &error);
    assert_ok(compiled && tables_set_policy(&tiered.tables, compiled, &error));
    set_admission("placed");
}

static void drop_rule(struct name prefix)
{
    for (size_t i = 0; i < rig.rule_count; i++)
        if (name_equal(rig.rules[i].prefix, prefix))
            rig.rules[i] = rig.rules[--rig.rule_count];
}

void set_rule(const char *uri, bool pinned, uint64_t quota)
{
    drop_rule(named(uri));
    require(rig.rule_count < RULE_LIMIT);
    rig.rules[rig.rule_count++] =
        (struct cache_rule){.prefix = named(uri), .pinned = pinned, .quota = quota};
    install_rules();
    settle();
}

void remove_rule(const char *uri)
{
    drop_rule(named(uri));
    install_rules();
    settle();
}

static void count_packet(void *count, const struct disk_packet_info *packet)
{
    ++*(uint64_t *)count;
}

/* The router runs between the steps, and small steps give it more chances to move packets. */
static bool walk_disk(struct name prefix, bool erases, uint64_t *count)
{
    struct error error;
    struct disk_walk walk = {
        .prefix = prefix, .erases = erases, .visit = count_packet, .context = count};
    for (int turns = 0;; turns++) {
        require(turns < TURN_LIMIT);
        walk.room = 7;
        enum disk_progress progress = disk_walk(tiered.disk, &walk, &error);
        if (progress == DISK_DONE || progress == DISK_FAILED)
            return progress == DISK_DONE;
        turn();
        tiered.now += tiered.fake.hangs ? SECOND : 0;
    }
}

uint64_t disk_list(const char *uri)
{
    uint64_t count = 0;
    require(walk_disk(named(uri), false, &count));
    return count;
}

static void erase_in_memory(struct name prefix)
{
    for (uint32_t worker = 0; worker < running_workers(); worker++) {
        struct store *store = engine_store(tiered.engines[worker]);
        for (uint32_t id = 1; id <= store->highest_id; id++) {
            struct stored *stored = store_entry(store, id);
            if (stored && name_starts_with(stored_name(stored), prefix))
                store_erase(store, stored);
        }
    }
}

bool disk_erase(struct name prefix)
{
    uint8_t bytes[64];
    struct error error;
    uint64_t count = 0, ticket = 0;
    prefix.bytes = memcpy(bytes, prefix.bytes, prefix.size);
    if (!walk_disk(prefix, true, &count))
        return false;
    erase_in_memory(prefix);
    enum disk_progress progress;
    while ((progress = disk_sync(tiered.disk, &ticket, &error)) == DISK_WAITING) {
        turn();
        tiered.now += tiered.fake.hangs ? SECOND : 0;
    }
    return progress == DISK_DONE;
}

struct counters engine_counts(void)
{
    struct counters total = {0};
    for (uint32_t worker = 0; worker < running_workers(); worker++)
        engine_count(tiered.engines[worker], &total);
    return total;
}
