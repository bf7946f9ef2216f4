#include "common/clock.h"
#include "common/json.h"
#include "common/os/descriptors.h"
#include "common/rpc/service.h"
#include "dataplane/dpdk/eal.h"
#include "dataplane/mgmt/json/operations.h"
#include "dataplane/mgmt/nfd/nfd.h"
#include "dataplane/router/reload/reload.h"

static double seconds(uint64_t duration)
{
    return (double)duration / (double)SECOND;
}

static json_t *describe_workers(const struct router *router)
{
    json_t *rows = json_array();
    for (uint32_t i = 0; i < router_worker_count(router); i++) {
        struct worker_load load = worker_load(router_worker(router, i));
        rows = json_appended(rows, json_pack("{so sI sf sf}", "core",
                                             load.core < 0 ? json_null() : json_integer(load.core),
                                             "packets", (json_int_t)load.packets, "busy_s",
                                             seconds(load.busy), "cpu_s", seconds(load.cpu)));
    }
    return rows;
}

static json_t *describe_subnets(const struct ip_host *host)
{
    json_t *rows = json_array();
    for (int version = 0; version < IP_VERSIONS; version++)
        if (host->own[version].length)
            rows = json_appended(rows, json_string(ip_format_subnet(&host->own[version]).text));
    return rows;
}

static json_t *describe_ports(struct router *router)
{
    json_t *rows = json_array();
    for (uint32_t i = 0; i < router_port_count(router); i++) {
        struct port *port = router_port(router, i);
        const struct port_config *config =
            (const struct port_config *)router_config(router)->ports.items + i;
        struct port_counts counts = port_count(port);
        struct address_text mac = mac_format(port->mac);
        rows = json_appended(
            rows,
            json_pack("{ss ss ss? ss si sb si si sb sb si sI sI sI sI so sb sb sI sb sI}", "name",
                      config->name, "device", config->device, "driver", port->driver, "mac",
                      mac.text + strlen("ether://"), "mtu", port->device.mtu, "up", port->up,
                      "receive_queues", port->receive_queues, "send_queues", port->send_queues,
                      "rss", port->rss, "zero_copy", router_port_is_zero_copy(router, i),
                      "numa_node", port->numa_node, "frames_in", (json_int_t)counts.frames_in,
                      "frames_out", (json_int_t)counts.frames_out, "missed",
                      (json_int_t)counts.missed, "errors", (json_int_t)counts.errors, "ip",
                      describe_subnets(&port->device.ip), "checksum_offload", port->tx_checksum,
                      "counts_missed", !port->device.driver->hides_missed, "buffer_shortages",
                      (json_int_t)counts.buffer_shortages, "pause_frames", port_pauses(port),
                      "resets", (json_int_t)port->resets));
    }
    return rows;
}

static json_t *describe_listeners(const struct router *router)
{
    json_t *rows = json_array();
    const struct address *listener;
    for (size_t i = 0; (listener = sockets_listener(router_sockets(router), i)); i++)
        rows = json_appended(rows, json_string(address_format(listener).text));
    return rows;
}

static json_t *describe_buffers(const struct router *router)
{
    struct buffer_counts counts = router_count_buffers(router);
    return json_pack("{sI sI sb}", "total", (json_int_t)counts.total, "in_use",
                     (json_int_t)counts.in_use, "hugepages", eal_has_hugepages());
}

static const char *disk_state(const struct router *router)
{
    static const char *const healths[] = {[DISK_HEALTHY] = "ok",
                                          [DISK_LOADING] = "loading",
                                          [DISK_OUT_OF_SPACE] = "out-of-space",
                                          [DISK_FAILING] = "failing",
                                          [DISK_STUCK] = "stuck"};
    if (router_disk(router))
        return healths[disk_health(disk_thread_disk(router_disk(router)))];
    return router_config(router)->cache.disk.path ? "unusable" : "none";
}

/* A path need not be UTF-8, and is then left out. */
static json_t *describe_disk_file(const struct router *router)
{
    const struct disk_thread *thread = router_disk(router);
    const struct disk_settings *settings = &router_config(router)->cache.disk;
    const struct disk_file *file = thread ? disk_thread_file(thread) : &(struct disk_file){0};
    const struct disk *disk = thread ? disk_thread_disk(thread) : NULL;
    return json_pack("{ss so? sI ss? sb sI sI sI}", "state", disk_state(router), "path",
                     json_string(settings->path), "capacity", (json_int_t)file->capacity, "io",
                     thread ? disk_thread_io_name(thread) : NULL, "direct", file->direct,
                     "write_rate", (json_int_t)settings->write_rate, "pin_limit",
                     (json_int_t)(disk ? disk_pin_limit(disk) : 0), "index_bytes",
                     (json_int_t)(disk ? disk_memory_for_index(disk) : 0));
}

/* A router without a disk has the same members, so that a program need not test for them. */
static json_t *describe_disk(const struct router *router, const struct counters *counters)
{
    const struct disk_thread *thread = router_disk(router);
    struct disk_counts counts =
        thread ? disk_count(disk_thread_disk(thread)) : (struct disk_counts){0};
    json_t *object = describe_disk_file(router);
#define ADD_ENGINES(name, meaning) \
    object = json_merged(object, json_pack("{sI}", #name, (json_int_t)counters->disk.name));
#define ADD_DISKS(name, meaning) \
    object = json_merged(object, json_pack("{sI}", #name, (json_int_t)counts.name));
    ENGINE_DISK_COUNTERS(ADD_ENGINES)
    DISK_GAUGES(ADD_DISKS)
    DISK_COUNTERS(ADD_DISKS)
    double amplification = (double)counts.written_bytes / (double)MAX(counts.stored_bytes, 1);
    return json_merged(object,
                       json_pack("{so}", "write_amplification",
                                 counts.stored_bytes ? json_real(amplification) : json_null()));
}

static json_t *describe_task(const struct cache_task *task)
{
    return task->doing ? json_pack("{ss sf}", "doing", task->doing, "done", task->done)
                       : json_null();
}

static json_t *describe_cache(struct router *router, const struct counters *counters)
{
    const struct cache_section *cache = &router_config(router)->cache;
    struct layers layers = router_layers(router);
    int preset = MAX(layers_preset(&layers), 0);
    json_t *object =
        json_pack("{sI ss ss}", "capacity", (json_int_t)cache->capacity.amount, "capacity_unit",
                  cache->capacity.in_bytes ? "bytes" : "packets", "strategy", presets[preset].name);
    struct name root = {(const uint8_t *)"", 0};
    object = operations_add_eviction(object, router);
    object = operations_add_strategy(object, router_strategy_for(router, root).strategy);
    json_object_del(object, "forwarding");
    return json_merged(object, json_pack("{so so}", "disk", describe_disk(router, counters), "task",
                                         describe_task(router_cache_task(router))));
}

static json_t *describe_neighbour(const struct router *router, const struct neighbour *neighbour)
{
    const struct holder *holder = &neighbour->holder;
    const struct face *face = face_table_get(router_faces(router), holder->face);
    return json_pack("{sI ss? si sI sI sI}", "id", (json_int_t)holder->id, "face",
                     face ? face->name : NULL, "hops", holder->hops, "entries",
                     (json_int_t)neighbour->entries, "digest_bytes",
                     (json_int_t)cache_digest_size(holder->digest), "digest_age_ms",
                     (json_int_t)((clock_now() - neighbour->heard) / MILLISECOND));
}

static json_t *describe_cooperation(const struct router *router)
{
    const struct exchange *exchange = router_exchange(router);
    size_t count = 0;
    const struct neighbour *neighbours = exchange ? exchange_neighbours(exchange, &count) : NULL;
    json_t *rows = json_array();
    for (size_t i = 0; i < count; i++)
        if (neighbours[i].holder.digest.blocks)
            rows = json_appended(rows, describe_neighbour(router, &neighbours[i]));
    return json_pack("{sI sI so}", "id", (json_int_t)router_id(router), "digest_bytes",
                     (json_int_t)(exchange ? exchange_digest_size(exchange) : 0), "neighbours",
                     rows);
}

static json_t *describe_policy(const struct management *management)
{
    return json_pack("{sI sI}", "epoch",
                     (json_int_t)policies_epoch(router_policies(management->router)),
                     "refused_connections",
                     (json_int_t)(management->service ? service_refused(management->service) : 0));
}

static json_t *describe_connections(const struct management *management)
{
    return json_pack(
        "{sI sI sI sI}", "open_file_limit", (json_int_t)descriptors_limit(), "accept_pauses",
        (json_int_t)descriptors_accept_pauses(), "management_refused",
        (json_int_t)(management->service ? service_turned_away(management->service) : 0),
        "metrics_refused", (json_int_t)management->metrics_refused);
}

static json_t *describe_mobility(const struct router *router)
{
    struct mobility_counts counts = router_count_mobility(router);
    json_t *object = json_pack("{sI}", "records", (json_int_t)counts.records);
#define SET_MOBILITY(name) \
    json_object_set_new(object, #name, json_integer((json_int_t)counts.name));
    MOBILITY_COUNTERS(SET_MOBILITY)
    return object;
}

static bool set_count(json_t *status, const char *section, const char *name, uint64_t count)
{
    return json_object_set_new(json_object_get(status, section), name,
                               json_integer((json_int_t)count)) == 0;
}

json_t *status_describe(const struct management *management)
{
    struct router *router = management->router;
    struct counters counters = router_count(router);
    json_t *status =
        json_pack("{ss ss sf sI sI so s{sI} s{} s{} so so so so so}", "name",
                  router_config(router)->router.name, "release", CAIRN_VERSION, "uptime_s",
                  seconds(clock_now() - router_created_at(router)), "faces",
                  (json_int_t)READ_ONCE(router_faces(router)->slots->count), "prefixes",
                  (json_int_t)name_table_count(router_rib(router)->fib), "cache",
                  describe_cache(router, &counters), "pit", "capacity",
                  (json_int_t)router_config(router)->pit.capacity, "link", "drops", "buffers",
                  describe_buffers(router), "workers", describe_workers(router), "ports",
                  describe_ports(router), "listen", describe_listeners(router), "cooperation",
                  describe_cooperation(router));
    json_object_set_new(status, "trust", json_object());
    json_object_set_new(status, "greedy", json_object());
    json_object_set_new(status, "mobility", describe_mobility(router));
    bool whole = (status = operations_add_traffic(status, &counters.traffic));
    whole &= json_object_set_new(status, "policy", describe_policy(management)) == 0;
    whole &= json_object_set_new(status, "connections", describe_connections(management)) == 0;
    whole &= json_object_set_new(status, "nfd", nfd_describe(router, management->nfd)) == 0;
    whole &= json_object_set_new(status, "routes_changing",
                                 json_boolean(rib_is_changing(router_rib(router)))) == 0;
    whole &= json_object_set_new(status, "reload", reloader_describe(management->reloader)) == 0;
#define SET_COUNTER(section, name) \
    whole &= set_count(status, #section, #name, counters.section##_##name);
    ENGINE_COUNTERS(SET_COUNTER)
    for (int reason = DROP_NONE + 1; reason < DROP_COUNT; reason++)
        whole &=
            set_count(status, "drops", drop_reasons[reason].name, counters.drops.count[reason]);
    return json_if_whole(status, whole);
}

static json_t *run(const struct management *management, struct error *error)
{
    return status_describe(management);
}

const struct operation status_operation = {"status", no_fields, .kind = REQUEST_READS,
                                           .run_in_daemon = run};
