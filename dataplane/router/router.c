/* A router's start, tick and end. */
#include "dataplane/router/router.h"

#include <stdlib.h>

#include <rte_malloc.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/os/folder.h"
#include "dataplane/dpdk/eal.h"
#include "dataplane/dpdk/thread.h"
#include "dataplane/port/port_io.h"
#include "dataplane/port/slow_path.h"
#include "dataplane/router/allow.h"
#include "dataplane/router/internal.h"
#include "dataplane/router/resources.h"

#define FACE_CHECK_INTERVAL (250 * MILLISECOND)

static bool open_ports(struct router *router, const struct resources *resources,
                       struct error *error)
{
    struct plane *plane = &router->plane;
    const struct port_config *ports = router->config->ports.items;
    plane->ports = router->ports;
    while (plane->port_count < router->config->ports.count) {
        uint32_t i = plane->port_count++;
        struct port_options options = {.device = &resources->devices[i],
                                       .mac = ports[i].mac.kind ? address_mac(&ports[i].mac) : NULL,
                                       .queues = resources->queues[i],
                                       .buffers = resources->port_buffers[i],
                                       .on_demand = ports[i].on_demand,
                                       .keep_pause_frames = ports[i].pause_frames};
        if (!port_open(&plane->ports[i], &options, error))
            return fail_within(error, "port %s", ports[i].name);
        plane->memif_servers[i] = plane->ports[i].memif;
        if (plane->ports[i].send_queues < ports[i].queues)
            log_note("port %s: queues: its device gives %u, not %lu", ports[i].name,
                     plane->ports[i].send_queues, ports[i].queues);
    }
    plane->large =
        buffers_create("large", resources->large_buffers, BUFFER_LARGE, SOCKET_ID_ANY, error);
    return plane->large;
}

static bool create_tables(struct router *router, struct error *error)
{
    const struct config *config = router->config;
    struct plane *plane = &router->plane;
    plane->faces.congestion = config->congestion;
    plane->faces.interest_rate = (uint32_t)config->router.interest_rate;
    struct tables_options options = {
        .workers = plane->worker_count,
        .face_limit = (uint32_t)config->router.max_faces,
        .route_limit = (uint32_t)config->router.max_routes,
        .memory = eal_table_memory(),
        .retired = &plane->retired,
        .routes_retired = &router->retired_routes,
        .spare_route_bytes = rib_spare_bytes((uint32_t)config->router.max_routes),
        .strategy = strategy_resolve(&config->cache.strategy, STRATEGY_DEFAULT),
        .suppression_least = config->pit.suppression,
        .suppression_most = config->pit.max_suppression,
        .regions = config->router.regions,
        .cooperation = config->cooperation,
        .bound_to_clients = config->cache.binding.clients,
        .unacked_memory = 32 * MIB,
        .frames_remembered = 1 << 19,
    };
    bool seeded = config->router.key_file ? config_read_key(config, &options.seed, error)
                                          : random_from_system(&options.seed, error);
    if (!seeded || !tables_init(&plane->tables, &options, error))
        return false;
    rib_init(&router->rib, &plane->tables.fib);
    return face_table_init(&plane->faces, &plane->tables.faces, &plane->retired, options.seed,
                           error);
}

/* DPDK's heap on one NUMA node; where another process has taken the hugepages, ordinary memory. */
struct heap_source {
    struct memory_source source;
    struct plane *plane;
    int node;
};

static void *reserve_in_heap(const struct memory_source *source, size_t size)
{
    const struct heap_source *heap = (const struct heap_source *)source;
    void *region = rte_zmalloc_socket("store", size, CACHE_LINE, heap->node);
    if (region)
        return region;
    if (heap->plane->store_in_heap)
        log_note("memory: hits are copied, since NUMA node %d no longer has %s of hugepages for "
                 "the cache",
                 heap->node, format_size(size).text);
    heap->plane->store_in_heap = false;
    return memory_lazy_huge.reserve(&memory_lazy_huge, size);
}

static void release_in_heap(const struct memory_source *source, void *region, size_t size)
{
    if (rte_mem_virt2memseg_list(region))
        rte_free(region);
    else
        memory_lazy_huge.release(&memory_lazy_huge, region, size);
}

static uint64_t share_of(uint64_t total, uint32_t worker, uint32_t workers)
{
    return total / workers + (worker < total % workers);
}

static bool create_main_queue(struct router *router, struct error *error)
{
    unsigned kinds = 1U << REPORT_ANNOUNCEMENT | 1U << REPORT_DISCOVERY | 1U << REPORT_BROKEN_ROUTE;
    if (router->config->management.nfd != NFD_ACCESS_OFF)
        kinds |= 1U << REPORT_REQUEST;
    if (router->config->router.key_file)
        kinds |= 1U << REPORT_PEER_MESSAGE | 1U << REPORT_UPDATE;
    requests_init(&router->requests, &router->plane.main_queue);
    return main_queue_init(&router->plane.main_queue, &router->plane.tables, kinds, error);
}

static bool create_workers(struct router *router, const struct resources *resources,
                           struct error *error)
{
    static struct heap_source heap = {.source = {reserve_in_heap, release_in_heap}};
    const struct config *config = router->config;
    struct plane *plane = heap.plane = &router->plane;
    struct capacity cache = config->cache.capacity;
    /* With devices of the user's own among the EAL arguments, DPDK chooses the kind of address. */
    plane->store_in_heap = resources->plan.store_in_heap && rte_eal_iova_mode() == RTE_IOVA_VA;
    if (resources->plan.store_in_heap && !plane->store_in_heap)
        log_note("memory: hits are copied, since DPDK chose to give NICs physical addresses");
    for (uint32_t i = 0; i < plane->worker_count; i++) {
        heap.node = resources->plan.store_nodes[i];
        struct engine_options options = {
            .cache = {share_of(cache.amount, i, plane->worker_count), cache.in_bytes},
            .eviction = router->eviction.in_force,
            .pit = (uint32_t)share_of(config->pit.capacity, i, plane->worker_count),
            .reassembly = (uint32_t)config->pit.reassembly,
            .unverified = UNVERIFIED_ROOM,
            .disk = router->disk ? disk_thread_link(router->disk, i) : NULL,
            .memory = eal_table_memory(),
            .packet_memory = plane->store_in_heap ? &heap.source : NULL,
        };
        if (!random_from_system(&options.seed, error))
            return false;
        const uint64_t *cores = config->router.cores.items;
        struct worker_options worker = {.number = i,
                                        .core = config->router.cores.count ? (int)cores[i] : -1,
                                        .engine = options,
                                        .ios = {port_io_create, sockets_io_create}};
        router->workers[i] = worker_create(plane, &worker, error);
        if (!router->workers[i])
            return false;
    }
    /* Only now is it known whether every store lies where NICs can read it. */
    for (uint32_t i = 0; i < plane->worker_count; i++)
        worker_follow_ports(router->workers[i]);
    return true;
}

/* A router with a configuration can do without the usual listeners. */
static bool open_listeners(struct router *router, struct error *error)
{
    const struct config *config = router->config;
    const struct listener_config *listeners = config->listen.items;
    for (size_t i = 0; i < config->listen.count; i++)
        if (!sockets_listen(router->sockets, &listeners[i], error))
            return false;
    if (config->listen.items)
        return true;

    struct listener_config v4 = {0}, v6 = {0};
    if (!address_parse("udp://127.0.0.1", &v4.address, NULL, error) ||
        !address_parse("udp://[::1]", &v6.address, NULL, error))
        return false;
    if (sockets_listen(router->sockets, &v4, error))
        sockets_listen(router->sockets, &v6, error); /* the host may have no IPv6 */
    else if (config->origin)
        log_note("%s; going on without it", error->text);
    else
        return false;
    return true;
}

static bool restrict_listeners(struct router *router, struct error *error)
{
    struct allow_change change = {0};
    bool prepared = router_prepare_allow(router, router->config, &change, error);
    if (prepared)
        router_apply_allow(router, &change);
    allow_change_free(&change);
    return prepared;
}

static bool add_configured(struct router *router, struct error *error)
{
    const struct config *config = router->config;
    for (size_t i = 0; i < config->faces.count; i++)
        if (!router_add_face(router, (const struct face_config *)config->faces.items + i, error))
            return false;
    for (size_t i = 0; i < config->routes.count; i++)
        if (!router_add_route(router, (const struct route_config *)config->routes.items + i, error))
            return false;
    for (size_t i = 0; i < config->prefixes.count; i++)
        if (!router_set_prefix(router, (const struct prefix_config *)config->prefixes.items + i,
                               error))
            return false;
    return true;
}

/* A saved policy is the last of the layers to be known. */
static bool open_policies(struct router *router, struct error *error)
{
    router->policies = policies_open(router, error);
    if (!router->policies)
        return false;
    router_follow_eviction(router);
    struct layers layers = router_layers(router);
    config_warn_of_prefixes(router->config, &layers, NULL);
    return true;
}

static bool create_verifier(struct router *router, struct error *error)
{
    router->verifier = verifier_create(&router->plane, error);
    if (!router->verifier)
        return false;
    struct trust_rules *rules = verifier_prepare(router->verifier, &router->config->trust, error);
    if (rules)
        verifier_apply(router->verifier, rules);
    return rules;
}

static bool check_host(const struct router_section *section, struct error *error)
{
    for (size_t i = 0; i < section->cores.count; i++)
        if (!thread_may_use(((const uint64_t *)section->cores.items)[i], error))
            return node_blame(section->origin, "cores", error);
    return !section->state_dir || folder_make(section->state_dir, error) ||
           node_blame(section->origin, "state_dir", error);
}

static bool set_up(struct router *router, struct error *error)
{
    const struct config *config = router->config;
    struct resources resources;
    if (!check_host(&config->router, error))
        return false;
    resources_find(config, "", ROUTER_STARTING, &resources);
    if (!shortfalls_report(&resources.shortfalls, error) ||
        !eal_start_planned(&resources.eal, &resources.plan, error) ||
        !open_ports(router, &resources, error) || !plane_connect(&router->plane, error) ||
        !create_tables(router, error) || !create_main_queue(router, error) ||
        !router_create_disk(router, error) || !create_workers(router, &resources, error) ||
        !router_create_cooperation(router, error) || !create_verifier(router, error) ||
        !router_create_upstreams(router, error) ||
        !registration_rules_load(&router->registration, &config->registration, error))
        return false;
    router->sockets = sockets_create(&router->plane, (uint16_t)config->router.udp_mtu, error);
    if (!router->sockets)
        return false;
    router->plane.slow_path = config->ports.count ? slow_path_create(&router->plane, error) : NULL;
    if (config->ports.count && !router->plane.slow_path)
        return false;
    return eal_check_dma(error) && open_listeners(router, error) &&
           restrict_listeners(router, error) && add_configured(router, error) &&
           router_open_pins(router, error) && open_policies(router, error);
}

struct router *router_create(const struct config *config, struct error *error)
{
    struct router *router = allocated(aligned_alloc(CACHE_LINE, sizeof *router), error);
    if (!router)
        return NULL;
    memset(router, 0, sizeof *router);
    router->config = config;
    router->root_choice = STRATEGY_UNCHOSEN;
    router->eviction.in_force = strategy_eviction(&config->cache.strategy);
    router->created_at = clock_now();
    router->plane.worker_count = (uint32_t)config->router.workers;
    router->plane.busy_poll = config->router.poll == POLL_BUSY;
    pthread_mutex_init(&router->plane.lock, NULL);
    if (set_up(router, error))
        return router;
    router_destroy(router);
    return NULL;
}

bool router_start(struct router *router, struct error *error)
{
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        if (!worker_start(router->workers[i], error))
            return false;
    return slow_path_start(router->plane.slow_path, error) &&
           sockets_start(router->sockets, error) && router_start_disk(router, error);
}

void router_tick(struct router *router, uint64_t now)
{
    router_tick_ports(router, now);
    if (now - router->faces_checked_at >= FACE_CHECK_INTERVAL) {
        router->faces_checked_at = now;
        router_tick_faces(router, now);
        router_watch_upstreams(router, now);
        router_expire_captures(router, now);
        policies_follow_faces(router->policies);
        resolver_tick(router, now);
    }
    router_follow_streams(router);
    router_follow_eviction(router);
    saved_cache_tick(router);
    router_tick_cooperation(router, now);
    router_tick_routes(router, now);
    pthread_mutex_lock(&router->plane.lock);
    plane_reclaim(&router->plane);
    pthread_mutex_unlock(&router->plane.lock);
}

void router_stop(struct router *router)
{
    WRITE_ONCE(router->plane.stopping, true);
    plane_wake_workers(&router->plane);
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        worker_join(router->workers[i]);
    disk_thread_stop(router->disk);
}

void router_destroy(struct router *router)
{
    if (!router)
        return;
    struct plane *plane = &router->plane;
    router_stop(router);
    sockets_destroy(router->sockets);
    slow_path_destroy(plane->slow_path);
    verifier_destroy(router->verifier);
    registration_rules_free(&router->registration);
    free(router->upstreams);
    resolver_destroy(router);
    exchange_destroy(router->exchange);
    policies_close(router->policies);
    saved_cache_close(&router->saved);
    requests_destroy(&router->requests);
    main_queue_destroy(&plane->main_queue);
    plane_disconnect(plane);
    for (uint32_t i = 0; i < plane->port_count; i++)
        port_close(&plane->ports[i]);
    for (uint32_t i = 0; i < plane->worker_count; i++)
        worker_destroy(router->workers[i]);
    disk_thread_destroy(router->disk);
    arena_free(&router->pins.arena);
    router_destroy_eviction(router);
    for (uint32_t i = 0; i < plane->port_count; i++)
        rte_mempool_free(plane->ports[i].pool);
    rte_mempool_free(plane->large);
    retired_destroy(&plane->retired);
    retired_destroy(&router->retired_routes);
    app_strategies_free(&router->app_strategies);
    mobility_destroy(router->mobility);
    face_table_destroy(&plane->faces);
    rib_destroy(&router->rib);
    tables_destroy(&plane->tables);
    pthread_mutex_destroy(&plane->lock);
    eal_stop();
    free(router);
}

struct counters router_count(struct router *router)
{
    struct plane *plane = &router->plane;
    struct counters total = {0};
    for (uint32_t i = 0; i < plane->worker_count; i++)
        engine_count(plane->engines[i], &total);
    if (router->exchange)
        exchange_count_drops(router->exchange, &total.drops);
    slow_path_count_drops(plane->slow_path, &total.drops);
    struct mobility_counts mobility = router_count_mobility(router);
    drops_sum(&total.drops, &mobility.drops);
    sockets_count_drops(router->sockets, &total.drops);
    drops_sum(&total.drops, &router->drops);
    for (uint32_t i = 0; i < plane->port_count; i++)
        total.drops.count[DROP_RECEIVE_FULL] += port_count(&plane->ports[i]).missed;
    return total;
}

void router_drop(struct router *router, enum drop reason)
{
    drops_add(&router->drops, reason, 1);
}

struct buffer_counts router_count_buffers(const struct router *router)
{
    const struct plane *plane = &router->plane;
    struct buffer_counts counts = {.total = plane->large->size,
                                   .in_use = rte_mempool_in_use_count(plane->large)};
    for (uint32_t i = 0; i < plane->port_count; i++) {
        counts.total += plane->ports[i].pool->size;
        counts.in_use += rte_mempool_in_use_count(plane->ports[i].pool);
    }
    return counts;
}

void router_use_jobs(struct router *router, struct long_jobs *jobs)
{
    router->jobs = jobs;
}

const struct config *router_config(const struct router *router)
{
    return router->config;
}

uint64_t router_created_at(const struct router *router)
{
    return router->created_at;
}

uint64_t router_hash_seed(const struct router *router)
{
    return router->plane.tables.options.seed;
}

uint32_t router_worker_count(const struct router *router)
{
    return router->plane.worker_count;
}

struct worker *router_worker(const struct router *router, uint32_t number)
{
    return router->workers[number];
}

uint64_t router_mark_threads(struct router *router)
{
    return plane_start_grace_period(&router->plane);
}

bool router_thread_has_passed(const struct router *router, uint32_t thread, uint64_t mark)
{
    uint64_t seen = READ_ONCE(router->plane.rcu->qsbr_cnt[thread].cnt); /* 0 while it sleeps */
    return !seen || seen >= mark;
}

struct requests *router_requests(struct router *router)
{
    return &router->requests;
}
