/* Every value is read from the result of `status`, so the two cannot disagree. A counter or a drop
 * reason that is added to its table appears here by itself. */
#include "dataplane/mgmt/metrics/metrics.h"

#include <inttypes.h>
#include <sys/resource.h>

/* A field of the status. Its metric is a counter if the name ends in _total, and else a gauge. */
struct metric {
    const char *section; /* NULL at the top */
    const char *key, *name, *help;
};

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

static void write_family(FILE *out, const char *name, const char *help)
{
    const char *ending = strrchr(name, '_');
    fprintf(out, "# HELP cairn_%s %s\n# TYPE cairn_%s %s\n", name, help, name,
            ending && strcmp(ending, "_total") == 0 ? "counter" : "gauge");
}

static void write_label(FILE *out, char before, const char *label, const char *text)
{
    fprintf(out, "%c%s=\"", before, label);
    for (char piece[TEXT_PIECE_ROOM]; text && *text;) {
        bool ends_line = *text == '\n';
        text = text_escape_next(text, piece);
        /* The format has escapes only for these three. Other controls become the text \xNN. */
        if (*piece == '\\' || *piece == '"')
            fputc('\\', out);
        fputs(ends_line ? "n" : piece, out);
    }
    fputc('"', out);
}

/* Writes a sample up to its value. */
static void start_sample(FILE *out, const char *name, const char *label, const char *text)
{
    fprintf(out, "cairn_%s", name);
    if (label)
        write_label(out, '{', label, text);
    fputs(label ? "} " : " ", out);
}

static void end_sample(FILE *out, const json_t *value)
{
    if (json_is_real(value))
        fprintf(out, "%.6f\n", json_real_value(value));
    else
        fprintf(out, "%lld\n", json_is_true(value) ? 1 : json_integer_value(value));
}

static json_t *field_of(json_t *status, const char *section, const char *key)
{
    return json_object_get(section ? json_object_get(status, section) : status, key);
}

static void write_single(FILE *out, json_t *status, const struct metric *metric)
{
    const json_t *value = field_of(status, metric->section, metric->key);
    if (!value)
        return;
    write_family(out, metric->name, metric->help);
    start_sample(out, metric->name, NULL, NULL);
    end_sample(out, value);
}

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
    write_single(out, status, &(struct metric){section, key, name, help});
}

static void write_rows(FILE *out, json_t *status, const struct metric *metric)
{
    char label[32];
    snprintf(label, sizeof label, "%.*s", (int)strlen(metric->section) - 1, metric->section);
    write_family(out, metric->name, metric->help);
    size_t index;
    json_t *row;
    json_array_foreach (json_object_get(status, metric->section), index, row) {
        const char *name = json_string_value(json_object_get(row, "name"));
        char place[24];
        snprintf(place, sizeof place, "%zu", index);
        start_sample(out, metric->name, label, name ? name : place);
        end_sample(out, json_object_get(row, metric->key));
    }
}

static void write_identity(FILE *out, json_t *status)
{
    write_family(out, "info", "Always 1; the labels describe the router.");
    fputs("cairn_info", out);
    write_label(out, '{', "name", json_string_value(field_of(status, NULL, "name")));
    write_label(out, ',', "version", CAIRN_VERSION);
    static const char *const policies[] = {"admission", "eviction", "search"};
    for (size_t i = 0; i < COUNT_OF(policies); i++)
        write_label(out, ',', policies[i],
                    json_string_value(field_of(status, "cache", policies[i])));
    fputs("} 1\n", out);
}

static void write_bounds(FILE *out, const struct router *router, json_t *status)
{
    bool in_bytes = router_config(router)->cache.capacity.in_bytes;
    write_single(out, status,
                 &(struct metric){"cache", "capacity",
                                  in_bytes ? "cache_capacity_bytes" : "cache_capacity_packets",
                                  "The bound of the cache."});
    write_family(out, "cooperation_neighbours", "Routers whose digest is here.");
    fprintf(out, "cairn_cooperation_neighbours %zu\n",
            json_array_size(field_of(status, "cooperation", "neighbours")));
    write_family(out, "keys_needing_restart", "Changed keys that a reload could not apply.");
    fprintf(out, "cairn_keys_needing_restart %zu\n",
            json_array_size(field_of(status, "reload", "needs_restart")));
}

static void write_disk(FILE *out, json_t *status)
{
    json_t *cache = json_object_get(status, "cache");
    for (size_t i = 0; i < COUNT_OF(disk_metrics); i++)
        write_single(out, cache, &disk_metrics[i]);
    write_family(out, "cache_disk_state", "Always 1; the label is the disk's state.");
    start_sample(out, "cache_disk_state", "state",
                 json_string_value(field_of(cache, "disk", "state")));
    fputs("1\n", out);
}

static void write_drops(FILE *out, json_t *status)
{
    write_family(out, "drops_total", "Packets dropped, by reason.");
    for (int reason = DROP_NONE + 1; reason < DROP_COUNT; reason++) {
        start_sample(out, "drops_total", "reason", drop_reasons[reason].name);
        end_sample(out, field_of(status, "drops", drop_reasons[reason].name));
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
    write_family(out, name, help);
    uint32_t slot = 0;
    for (const struct face *face; (face = next_named(router, &slot));) {
        struct traffic traffic = router_face_traffic(router, face);
        start_sample(out, name, "face", face->name);
        fprintf(out, "%" PRIu64 "\n", *(const uint64_t *)((const char *)&traffic + offset));
    }
}

static void write_face_health(FILE *out, const struct router *router)
{
    write_family(out, "face_timeouts_total", "Interests that the face left unanswered.");
    uint32_t slot = 0;
    for (const struct face *face; (face = next_named(router, &slot));) {
        start_sample(out, "face_timeouts_total", "face", face->name);
        fprintf(out, "%" PRIu64 "\n", router_face_health(router, face).timeouts);
    }
    write_family(out, "face_rtt_seconds",
                 "The face's smoothed round trip, or 0 before its first Data.");
    slot = 0;
    for (const struct face *face; (face = next_named(router, &slot));) {
        start_sample(out, "face_rtt_seconds", "face", face->name);
        fprintf(out, "%.9f\n", (double)router_face_health(router, face).rtt / SECOND);
    }
}

static void write_faces(FILE *out, const struct router *router)
{
    write_family(out, "face_up", "Whether the face is neither down nor doubtful.");
    uint32_t slot = 0;
    for (const struct face *face; (face = next_named(router, &slot));) {
        start_sample(out, "face_up", "face", face->name);
        fprintf(out, "%d\n", READ_ONCE(face->state) == FACE_UP);
    }
#define WRITE_FACE_COUNTER(name) \
    write_face_counter(out, router, #name, offsetof(struct traffic, name));
    TRAFFIC_COUNTERS(WRITE_FACE_COUNTER)
    write_face_health(out, router);
}

/* Under the names that Prometheus's own clients use. */
static void write_process(FILE *out)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    fprintf(out,
            "# HELP process_cpu_seconds_total Processor time of all threads.\n"
            "# TYPE process_cpu_seconds_total counter\nprocess_cpu_seconds_total %.6f\n",
            (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6);
    char line[128];
    FILE *file = fopen("/proc/self/statm", "re");
    const char *pages = file && fgets(line, sizeof line, file) ? strchr(line, ' ') : NULL;
    if (file)
        fclose(file);
    if (pages)
        fprintf(out,
                "# HELP process_resident_memory_bytes Memory in use, less reserved hugepages.\n"
                "# TYPE process_resident_memory_bytes gauge\nprocess_resident_memory_bytes %ld\n",
                strtol(pages, NULL, 10) * sysconf(_SC_PAGESIZE));
}

bool metrics_write(struct management *management, FILE *out)
{
    json_t *status = status_describe(management);
    if (!status)
        return false;
    write_identity(out, status);
    for (size_t i = 0; i < COUNT_OF(single_metrics); i++)
        write_single(out, status, &single_metrics[i]);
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
    write_process(out);
    json_decref(status);
    return !ferror(out);
}
