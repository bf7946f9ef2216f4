#include "benches/throughput/harness.h"

#include <sched.h>
#include <stdlib.h>

#include "benches/throughput/coordinates.h"
#include "benches/throughput/names.h"
#include "common/clock.h"
#include "common/os/interrupt.h"
#include "dataplane/router/cache.h"
#include "dataplane/router/faces.h"
#include "dataplane/router/routes.h"
#include "dataplane/router/strategies.h"

enum { CATALOGUE_FACTOR = 10, JUMBO_PAYLOAD = 1300 };

static json_t *last_cores(uint64_t count)
{
    cpu_set_t allowed;
    sched_getaffinity(0, sizeof allowed, &allowed);
    json_t *cores = json_array();
    for (int core = CPU_SETSIZE - 1; core >= 0 && json_array_size(cores) < count; core--)
        if (CPU_ISSET(core, &allowed))
            json_array_insert_new(cores, 0, json_integer(core));
    return cores;
}

static json_t *describe_mac(enum station station)
{
    struct address mac = udp_encap_address(LINK_ETHER, station);
    return json_string(address_format(&mac).text + strlen("ether://"));
}

static json_t *describe_face(const char *name, enum bench_link link, enum station station)
{
    struct address remote = udp_encap_address(link, station);
    return json_pack("{ss ss ss so*}", "name", name, "port", "p0", "remote",
                     address_format(&remote).text, "next_hop", link ? describe_mac(station) : NULL);
}

static json_t *describe_port(const struct bench_case *shape)
{
    struct address own = udp_encap_address(shape->link, STATION_ROUTER);
    struct ip_subnet subnet = {ip_of_socket(&own.socket), 120};
    return json_pack("{ss ss so si ss*}", "name", "p0", "device", "net_null0,no-rx=1", "mac",
                     describe_mac(STATION_ROUTER), "mtu",
                     shape->payload > JUMBO_PAYLOAD ? 9000 : 1500, "ip",
                     shape->link ? ip_format_subnet(&subnet).text : NULL);
}

static bool configure(struct harness *harness, const struct bench_settings *settings,
                      struct error *error)
{
    const struct bench_case *shape = &harness->shape;
    /* Shards are never quite equal, and hits must all be hits. */
    uint64_t spare = shape->traffic == TRAFFIC_HIT && shape->workers > 1
                         ? shape->store / 20 + 256 * shape->workers
                         : 0;
    json_t *json = json_pack(
        "{s{so ss sI} s{ss} s{sI ss?} s{sI ss ss} s[o] s[] s[oo]}", "router", "cores",
        last_cores(shape->workers), "poll", shape->traffic == TRAFFIC_IDLE ? "adaptive" : "busy",
        "max_routes", (json_int_t)MAX(shape->routes, 4000000), "dpdk", "hugepages",
        hugepage_mode_names[settings->hugepages], "cache", "capacity",
        (json_int_t)shape->store + (json_int_t)spare, "eviction",
        settings->eviction < 0 ? NULL : eviction_policies[settings->eviction]->name, "pit",
        "capacity", (json_int_t)MAX(262144, 8 * LOAD_WINDOW * shape->workers), "suppression", "4s",
        "max_suppression", "4s", "ports", describe_port(shape), "listen", "faces",
        describe_face("consumer", shape->link, STATION_CONSUMER),
        describe_face("producer", shape->link, STATION_PRODUCER));
    const struct node *root =
        allocated(json, error) ? document_from_json(&harness->arena, json, error) : NULL;
    json_decref(json);
    if (!root || !config_bind(root, &harness->config, &harness->arena, error))
        return false;
    struct cache_section *cache = &harness->config.cache;
    cache->strategy.preset = shape->preset;
    cache->disk.path = settings->disk_path;
    cache->disk.capacity = settings->disk_capacity;
    if (settings->memory)
        cache->capacity = (struct capacity){.amount = settings->memory, .in_bytes = true};
    return !presets[shape->preset].search->needs_digests ||
           (harness->config.router.key_file = neighbours_key_file(&harness->arena, error));
}

static bool add_routes(struct harness *harness, const char *face, uint64_t cost,
                       struct error *error)
{
    for (uint32_t i = 0; i < harness->shape.routes; i++) {
        uint8_t room[BENCH_NAME_SIZE];
        struct route_config route = {.prefix = bench_route(room, i), .face = face, .cost = cost};
        if (!router_add_route(harness->router, &route, error))
            return false;
    }
    return true;
}

static bool add_second_hop(struct harness *harness, struct error *error)
{
    struct face_config standby = {.name = "standby", .port = "p0"};
    struct prefix_config root = {.prefix = NAME_LITERAL(""), .strategy = STRATEGY_UNCHOSEN};
    root.strategy.forwarding = (int)text_choose(bench_forwarding_names[harness->shape.forwarding],
                                                "strategy", forwarding_name_at, NULL, error);
    return address_parse_mac("02:00:00:00:ff:01", &standby.remote, NULL, error) &&
           router_add_face(harness->router, &standby, error) &&
           add_routes(harness, standby.name, 1, error) &&
           router_set_prefix(harness->router, &root, error);
}

/* Shuffles the stored objects, and deals them to the queues: evenly, or each to its own worker. */
static bool deal_objects(struct harness *harness, struct error *error)
{
    const struct bench_case *shape = &harness->shape;
    uint32_t *objects = harness->objects = allocated(bench_shuffled_objects(shape->store), error);
    if (!objects)
        return false;
    for (size_t worker = 0, dealt = 0; worker < shape->workers; worker++) {
        size_t end = shape->steered ? dealt : shape->store * (worker + 1) / shape->workers;
        for (size_t i = dealt; shape->steered && i < shape->store; i++) {
            uint8_t room[BENCH_NAME_SIZE];
            uint32_t object = objects[i];
            uint64_t hash = name_hash(bench_name(room, object, (uint32_t)shape->routes),
                                      router_hash_seed(harness->router));
            if (hash_shard(hash, (uint32_t)shape->workers) == worker)
                objects[i] = objects[end], objects[end++] = object;
        }
        if (end == dealt)
            return fail_input(error, "a store of %lu leaves a worker nothing to hit", shape->store);
        harness->loads[worker].objects = objects + dealt;
        harness->loads[worker].object_count = end - dealt;
        dealt = end;
    }
    return true;
}

static bool attach_loads(struct harness *harness, const struct bench_settings *settings,
                         struct error *error)
{
    const struct bench_case *shape = &harness->shape;
    size_t size = shape->workers * sizeof *harness->loads;
    if (!(harness->loads = allocated(aligned_alloc(CACHE_LINE, size), error)))
        return false;
    memset(harness->loads, 0, size);
    struct popularity_law law = {POPULARITY_ZIPF, shape->store * CATALOGUE_FACTOR,
                                 .exponent = settings->zipf};
    if ((shape->traffic == TRAFFIC_ZIPF &&
         !(harness->popularity = popularity_create(&law, error))) ||
        (shape->traffic == TRAFFIC_HIT && !deal_objects(harness, error)))
        return false;
    const struct disk_thread *disk = router_disk(harness->router);
    if (settings->disk_path && !disk)
        return fail_system(error, "the router cannot use %s", settings->disk_path);
    for (uint64_t queue = 0; queue < shape->workers; queue++) {
        struct load *load = &harness->loads[queue];
        load->shape = *shape;
        load->queue = (uint16_t)queue;
        load->popularity = harness->popularity;
        load->window = settings->window;
        load->all = harness->loads;
        load->disk = disk ? disk_thread_disk(disk) : NULL;
        if (!load_attach(load, router_port(harness->router, 0), error))
            return false;
    }
    router_port(harness->router, 0)->tx_checksum = harness->loads[0].encap.offloaded;
    return true;
}

bool harness_create(struct harness *harness, const struct bench_case *shape,
                    const struct bench_settings *settings, struct error *error)
{
    *harness = (struct harness){.shape = *shape};
    struct bench_case in_memory = *shape;
    if (settings->memory)
        in_memory.store = settings->memory / MAX(shape->payload, 1);
    return bench_case_fits(&in_memory, error) && configure(harness, settings, error) &&
           (harness->router = router_create(&harness->config, error)) &&
           add_routes(harness, "producer", 0, error) &&
           (!shape->forwarding || add_second_hop(harness, error)) &&
           (!router_exchange(harness->router) ||
            neighbours_add(harness->router, shape->store, &harness->arena, error)) &&
           coordinates_add(harness->router, shape, &harness->arena, error) &&
           attach_loads(harness, settings, error);
}

void harness_destroy(struct harness *harness)
{
    router_destroy(harness->router);
    free(harness->loads);
    free(harness->popularity);
    free(harness->objects);
    arena_free(&harness->arena);
}

bool harness_start(struct harness *harness, struct error *error)
{
    harness->threaded = true;
    return router_start(harness->router, error);
}

int harness_core(const struct harness *harness, uint32_t worker)
{
    return (int)((const uint64_t *)harness->config.router.cores.items)[worker];
}

void harness_set_phase(struct harness *harness, enum load_phase phase, bool timed)
{
    for (uint64_t i = 0; i < harness->shape.workers; i++) {
        WRITE_ONCE(harness->loads[i].phase, phase);
        WRITE_ONCE(harness->loads[i].timed, timed);
    }
}

void harness_wait(struct harness *harness, uint64_t until)
{
    for (uint64_t now; (now = clock_now()) < until;) {
        router_tick(harness->router, now);
        clock_sleep(MIN(until - now, ROUTER_TICK));
    }
}

struct addition {
    struct load_counts *total;
    const struct load_counts *counts;
};

static void add_counts(struct engine *engine, void *context)
{
    const struct addition *sum = context;
    sum->total->interests += READ_ONCE(sum->counts->interests);
    sum->total->frames += READ_ONCE(sum->counts->frames);
    sum->total->bytes += READ_ONCE(sum->counts->bytes);
    sum->total->answers += READ_ONCE(sum->counts->answers);
    sum->total->wrong += READ_ONCE(sum->counts->wrong);
    sum->total->compared += READ_ONCE(sum->counts->compared);
}

struct load_counts harness_counts(const struct harness *harness)
{
    struct load_counts total = {0};
    for (uint64_t i = 0; i < harness->shape.workers; i++)
        add_counts(NULL, &(struct addition){&total, &harness->loads[i].counts});
    return total;
}

double harness_rate_since(const struct harness *harness, uint64_t frames, uint64_t start)
{
    for (uint64_t end = clock_now() + 10 * SECOND;
         harness_counts(harness).frames == frames && clock_now() < end;)
        clock_sleep(MILLISECOND);
    return (double)(harness_counts(harness).frames - frames) * SECOND /
           (double)(clock_now() - start);
}

/* Time stands still here, so the work done does not depend on how slowly a profiler runs it. */
static size_t poll_once(struct harness *harness)
{
    size_t count = 0;
    for (uint64_t i = 0; i < harness->shape.workers; i++)
        count += worker_poll(router_worker(harness->router, i), router_created_at(harness->router));
    return count;
}

/* Never inlined or cloned, so that a profiler can be told to count only inside it. */
__attribute__((noinline, used)) void harness_poll(struct harness *harness, uint64_t frames)
{
    for (uint64_t end = harness_counts(harness).frames + frames;
         harness_counts(harness).frames < end && poll_once(harness);)
        ;
}

/* Quiet means that each worker has taken two more turns, and none moved a packet. */
static bool is_quiet(struct harness *harness)
{
    uint64_t moved = 0;
    for (uint64_t i = 0; i < harness->shape.workers; i++)
        moved -= worker_load(router_worker(harness->router, i)).packets;
    for (uint64_t i = 0; i < 2 * harness->shape.workers; i++)
        worker_await_turn(router_worker(harness->router, i / 2));
    bool done = true;
    for (uint64_t i = 0; i < harness->shape.workers; i++) {
        moved += worker_load(router_worker(harness->router, i)).packets;
        done &= load_is_done(&harness->loads[i]);
    }
    struct load_counts counts = harness_counts(harness);
    bool waits_for_disk = router_disk(harness->router) && counts.answers < counts.interests;
    return done && !moved && (!waits_for_disk || interrupted());
}

void harness_finish(struct harness *harness, enum load_phase phase)
{
    harness_set_phase(harness, phase, false);
    while (!harness->threaded && poll_once(harness))
        ;
    while (harness->threaded && !is_quiet(harness))
        harness_wait(harness, clock_now() + 5 * MILLISECOND);
}

struct harness_sample harness_sample(const struct harness *harness)
{
    struct harness_sample sample = {.router = router_count(harness->router)};
    for (uint64_t i = 0; i < harness->shape.workers; i++) {
        struct worker *worker = router_worker(harness->router, i);
        worker_call(worker, add_counts,
                    &(struct addition){&sample.counts, &harness->loads[i].counts});
        sample.cpu += worker_load(worker).cpu / harness->shape.workers;
    }
    sample.time = clock_now();
    return sample;
}

double harness_hit_ratio(const struct harness_sample *before, const struct harness_sample *after)
{
    uint64_t hits = after->router.cache_hits - before->router.cache_hits;
    uint64_t misses = after->router.cache_misses - before->router.cache_misses;
    return (double)hits / (double)MAX(hits + misses, 1);
}
