/* Every value is read from the result of `status`, so the two cannot disagree. A counter or a drop
 * reason that is added to its table appears here by itself. */
#include "dataplane/mgmt/metrics/metrics.h"

#include <inttypes.h>

#include "common/metrics/text.h"

// clang-format off
static const struct metric single_metrics[] = {
    {NULL, "uptime_s", "uptime_seconds", "Time since the router started."},
    {NULL, "faces", "faces", "Faces of all kinds."},
    {NULL, "prefixes", "fib_prefixes", "Prefixes that have a route."},
    {"cache", "entries", "cache_entries", "Packets in the cache."},
    {"cache", "bytes", "cache_bytes", "Size of the packets in the cache."},
    {"cache", "placed", "cache_placed_entries", "Packets that stay because they were placed."},
    {"cache", "pinned_entries", "cache_pinned_entries", "Packets that are pinned in memory."},
    {"cache", "pinned_bytes", "cache_pinned_bytes", "Size of the packets that are pinned in memory."},
    {"pit", "entries", "pit_entries", "Pending entries."},
    {"pit", "places", "pit_places", "Places of the PIT that are taken."},
    {"pit", "capacity", "pit_capacity", "Places in the PIT."},
    {"link", "unacked_bytes", "link_unacked_bytes", "Memory that is charged for frames that await an Ack."},
    {"buffers", "total", "buffers", "Packet buffers."},
    {"buffers", "in_use", "buffers_in_use", "Packet buffers that are taken."},
    {"cooperation", "digest_bytes", "cooperation_digest_bytes", "Size of this router's digest."},
    {"mobility", "records", "mobility_records", "Mobile producers that are remembered."},
    {"nfd", "routes", "nfd_routes", "Routes that applications have registered."},
    {"nfd", "route_bytes", "nfd_route_bytes", "Memory that is charged for those routes."},
    {"nfd", "displaced", "nfd_displaced_total", "Applications' routes and strategies that gave way to the operator's."},
    {"nfd", "advertised", "nfd_advertised_prefixes", "Prefixes that NLSR has taken."},
    {"nfd", "propagated", "nfd_propagated_prefixes", "Prefixes that the gateway has taken."},
    {"nfd", "commands_failed", "nfd_commands_failed_total", "Commands to NLSR or the gateway that failed."},
    {"policy", "epoch", "policy_epoch", "The epoch of the policy in force, or 0."},
    {"connections", "open_file_limit", "open_file_limit", "The limit on open files."},
    {"connections", "accept_pauses", "accept_pauses_total", "Times that a listener lacked descriptors or memory."},
    {"connections", "management_refused", "management_refused_total", "Management clients that found no place."},
    {"connections", "metrics_refused", "metrics_refused_total", "Connections to this port that were refused or pushed out."},
    {"reload", "succeeded", "reloads_total", "Reloads of the configuration that were applied."},
    {"reload", "failed", "reload_failures_total", "Reloads that were refused."},
    {"reload", "last_succeeded", "reload_last_succeeded", "0 if the last reload was refused."},
};

/* Their sections are lists, and each row's label is its name or else its place. */
static const struct metric row_metrics[] = {
    {"workers", "packets", "worker_packets_total", "Frames and hand-offs that the worker took."},
    {"workers", "busy_s", "worker_busy_seconds_total", "Time spent on useful work."},
    {"workers", "cpu_s", "worker_cpu_seconds_total", "Processor time, polling included."},
    {"ports", "up", "port_up", "Whether the port has a link."},
    {"ports", "frames_in", "port_frames_in_total", "Frames received."},
    {"ports", "frames_out", "port_frames_out_total", "Frames sent."},
    {"ports", "missed", "port_missed_total", "Frames that found no room or buffer."},
    {"ports", "errors", "port_errors_total", "Frames that the device found faulty."},
    {"ports", "buffer_shortages", "port_buffer_shortages_total", "Buffers that the driver asked for and did not get."},
    {"ports", "resets", "port_resets_total", "Resets of the device."},
};

/* Their section lies within "cache". */
#define DISK_GAUGE(name, meaning) {"disk", #name, "cache_disk_" #name, meaning},
#define DISK_COUNTER(name, meaning) {"disk", #name, "cache_disk_" #name "_total", meaning},
static const struct metric disk_metrics[] = {
    {"disk", "capacity", "cache_disk_capacity_bytes", "The bound of the disk."},
    {"disk", "index_bytes", "cache_disk_index_bytes", "Memory that the disk's index takes."},
    DISK_GAUGES(DISK_GAUGE)
    ENGINE_DISK_COUNTERS(DISK_COUNTER)
    DISK_COUNTERS(DISK_COUNTER)
};
// clang-format on

/* A row of the engine's tables, unless it has a metric above. */
static void write_counter(FILE *out, json_t *status, const char *section, const char *key)
{
    for (size_t i = 0; section && i < COUNT_OF(single_metrics); i++)
        if (single_metrics[i].section && strcmp(single_metrics[i].section, section) == 0 &&
            strcmp(single_metrics[i].key, key) == 0)
            return;
    char name[96], help[160];
    snprintf(name, sizeof name, "%s%s%s_total", section ? section : "", section ? "_" : "", key);
    snprintf(help, sizeof help, "The count %s%s%s of cairn status.", section ? section : "",
             section ? "." : "", key);
    metrics_write_single(out, status, &(struct metric){section, key, name, help});
}

static void write_rows(FILE *out, json_t *status, const struct metric *metric)
{
    char label[32];
    snprintf(label, sizeof label, "%.*s", (int)strlen(metric->section) - 1, metric->section);
    metrics_write_family(out, metric->name, metric->help);
    size_t index;
    json_t *row;
    json_array_foreach (json_object_get(status, metric->section), index, row) {
        const char *name = json_string_value(json_object_get(row, "name"));
        char place[24];
        snprintf(place, sizeof place, "%zu", index);
        metrics_start_sample(out, metric->name, label, name ? name : place);
        metrics_end_sample(out, json_object_get(row, metric->key));
    }
}

static void write_identity(FILE *out, json_t *status)
{
    metrics_write_family(out, "info", "Always 1; the labels describe the router.");
    fputs("cairn_info", out);
    metrics_write_label(out, '{', "name", json_string_value(metrics_field(status, NULL, "name")));
    metrics_write_label(out, ',', "version", CAIRN_VERSION);
    static const char *const policies[] = {"admission", "eviction", "search"};
    for (size_t i = 0; i < COUNT_OF(policies); i++)
        metrics_write_label(out, ',', policies[i],
                            json_string_value(metrics_field(status, "cache", policies[i])));
    fputs("} 1\n", out);
}

static void write_bounds(FILE *out, const struct router *router, json_t *status)
{
    bool in_bytes = router_config(router)->cache.capacity.in_bytes;
    metrics_write_single(
        out, status,
        &(struct metric){"cache", "capacity",
                         in_bytes ? "cache_capacity_bytes" : "cache_capacity_packets",
                         "The bound of the cache."});
    metrics_write_family(out, "cooperation_neighbours", "Routers whose digest is here.");
    fprintf(out, "cairn_cooperation_neighbours %zu\n",
            json_array_size(metrics_field(status, "cooperation", "neighbours")));
    metrics_write_family(out, "keys_needing_restart",
                         "Changed keys that a reload could not apply.");
    fprintf(out, "cairn_keys_needing_restart %zu\n",
            json_array_size(metrics_field(status, "reload", "needs_restart")));
}

static void write_disk(FILE *out, json_t *status)
{
    json_t *cache = json_object_get(status, "cache");
    for (size_t i = 0; i < COUNT_OF(disk_metrics); i++)
        metrics_write_single(out, cache, &disk_metrics[i]);
    metrics_write_family(out, "cache_disk_state", "Always 1; the label is the disk's state.");
    metrics_start_sample(out, "cache_disk_state", "state",
                         json_string_value(metrics_field(cache, "disk", "state")));
    fputs("1\n", out);
}

static void write_drops(FILE *out, json_t *status)
{
    metrics_write_family(out, "drops_total", "Packets dropped, by reason.");
    for (int reason = DROP_NONE + 1; reason < DROP_COUNT; reason++) {
        metrics_start_sample(out, "drops_total", "reason", drop_reasons[reason].name);
        metrics_end_sample(out, metrics_field(status, "drops", drop_reasons[reason].name));
    }
}

/* Faces made on demand are left out: any remote could make Prometheus keep a new series. */
static struct face *next_named(const struct router *router, uint32_t *slot)
{
    struct face *face = face_table_next(router_faces(router), slot);
    while (face && !*face->name)
        face = face_table_next(router_faces(router), slot);
    return face;
}

static void write_face_counter(FILE *out, const struct router *router, const char *key,
                               size_t offset)
{
    char name[64], help[128];
    snprintf(name, sizeof name, "face_%s_total", key);
    snprintf(help, sizeof help, "The count %s of cairn face list.", key);
    metrics_write_family(out, name, help);
    uint32_t slot = 0;
    for (const struct face *face; (face = next_named(router, &slot));) {
        struct traffic traffic = router_face_traffic(router, face);
        metrics_start_sample(out, name, "face", face->name);
        fprintf(out, "%" PRIu64 "\n", *(const uint64_t *)((const char *)&traffic + offset));
    }
}

static void write_face_health(FILE *out, const struct router *router)
{
    metrics_write_family(out, "face_timeouts_total", "Interests that the face left unanswered.");
    uint32_t slot = 0;
    for (const struct face *face; (face = next_named(router, &slot));) {
        metrics_start_sample(out, "face_timeouts_total", "face", face->name);
        fprintf(out, "%" PRIu64 "\n", router_face_health(router, face).timeouts);
    }
    metrics_write_family(out, "face_rtt_seconds",
                         "The face's smoothed round trip, or 0 before its first Data.");
    slot = 0;
    for (const struct face *face; (face = next_named(router, &slot));) {
        metrics_start_sample(out, "face_rtt_seconds", "face", face->name);
        fprintf(out, "%.9f\n", (double)router_face_health(router, face).rtt / SECOND);
    }
}

static void write_faces(FILE *out, const struct router *router)
{
    metrics_write_family(out, "face_up", "Whether the face is neither down nor doubtful.");
    uint32_t slot = 0;
    for (const struct face *face; (face = next_named(router, &slot));) {
        metrics_start_sample(out, "face_up", "face", face->name);
        fprintf(out, "%d\n", READ_ONCE(face->state) == FACE_UP);
    }
#define WRITE_FACE_COUNTER(name) \
    write_face_counter(out, router, #name, offsetof(struct traffic, name));
    TRAFFIC_COUNTERS(WRITE_FACE_COUNTER)
    write_face_health(out, router);
}

static bool write_all(void *context, FILE *out)
{
    struct management *management = context;
    json_t *status = status_describe(management);
    if (!status)
        return false;
    write_identity(out, status);
    for (size_t i = 0; i < COUNT_OF(single_metrics); i++)
        metrics_write_single(out, status, &single_metrics[i]);
    write_bounds(out, management->router, status);
#define WRITE_TRAFFIC(name) write_counter(out, status, NULL, #name);
#define WRITE_COUNTER(section, name) write_counter(out, status, #section, #name);
    TRAFFIC_COUNTERS(WRITE_TRAFFIC)
    ENGINE_COUNTERS(WRITE_COUNTER)
#define WRITE_MOBILITY(name) WRITE_COUNTER(mobility, name)
    MOBILITY_COUNTERS(WRITE_MOBILITY)
    write_disk(out, status);
    write_drops(out, status);
    for (size_t i = 0; i < COUNT_OF(row_metrics); i++)
        write_rows(out, status, &row_metrics[i]);
    write_faces(out, management->router);
    metrics_write_process(out);
    json_decref(status);
    return !ferror(out);
}

static bool allows(void *management, const struct in6_addr *host)
{
    return router_allows_metrics(((struct management *)management)->router, host);
}

struct metrics_server *metrics_serve(struct management *management, struct event_base *base,
                                     struct error *error)
{
    const struct management_section *config = &router_config(management->router)->management;
    struct metrics_source source = {.write = write_all,
                                    .allows = allows,
                                    .context = management,
                                    .refused = &management->metrics_refused};
    struct metrics_server *server = metrics_server_create(config->metrics, source, base, error);
    if (!server)
        node_blame(config->origin, "metrics", error);
    return server;
}
