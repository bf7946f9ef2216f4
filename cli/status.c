#include "cli/remote.h"

static const struct field fields[] = {REMOTE_FLAGS, {0}};

static void print_cache(json_t *cache)
{
    uint64_t hits = remote_count(cache, "hits"), asked = hits + remote_count(cache, "misses");
    bool in_bytes = strcmp(remote_text(cache, "capacity_unit").text, "bytes") == 0;
    printf("cache      %s hits, %s misses (hit ratio %.1f%%), %s evictions\n",
           format_count(hits).text, remote_text(cache, "misses").text,
           asked ? 100.0 * (double)hits / (double)asked : 0.0,
           remote_text(cache, "evictions").text);
    printf("           %s packets, %s; capacity %s%s; admission %s, eviction %s, search %s\n",
           remote_text(cache, "entries").text, format_size(remote_count(cache, "bytes")).text,
           (in_bytes ? format_size : format_count)(remote_count(cache, "capacity")).text,
           in_bytes ? "" : " packets", remote_text(cache, "admission").text,
           remote_eviction(cache).text, remote_text(cache, "search").text);
}

/* A router that does not cooperate says nothing of it. */
static void print_cooperation(json_t *of)
{
    if (remote_count(of, "detours"))
        printf("detours    %s: %s hits, %s false hits, %s timed out\n",
               remote_text(of, "detours").text, remote_text(of, "detour_hits").text,
               remote_text(of, "false_hits").text, remote_text(of, "detour_timeouts").text);
    if (remote_count(of, "pulled_down") || remote_count(of, "pushed_back") ||
        remote_count(of, "push_backs_cut"))
        printf("copies     %s pulled down, %s pushed back (%s cut off), %s taken back\n",
               remote_text(of, "pulled_down").text, remote_text(of, "pushed_back").text,
               remote_text(of, "push_backs_cut").text, remote_text(of, "push_backs_kept").text);
    if (remote_count(of, "digest_bytes") || remote_count(of, "control_bytes_in"))
        printf("digests    own %s, as router %s; control traffic %s in, %s out\n",
               format_size(remote_count(of, "digest_bytes")).text, remote_text(of, "id").text,
               format_size(remote_count(of, "control_bytes_in")).text,
               format_size(remote_count(of, "control_bytes_out")).text);
}

static void print_connections(json_t *of)
{
    if (remote_count(of, "accept_pauses") || remote_count(of, "management_refused") ||
        remote_count(of, "metrics_refused"))
        printf("refused    %s management clients, %s of metrics; listeners paused %s times, with a "
               "limit of %s open files\n",
               remote_text(of, "management_refused").text, remote_text(of, "metrics_refused").text,
               remote_text(of, "accept_pauses").text, remote_text(of, "open_file_limit").text);
}

static void print_reload(json_t *reload)
{
    if (json_is_false(json_object_get(reload, "last_succeeded")))
        puts("reload     the last was refused; `cairn reload` says why");
    size_t index;
    json_t *key;
    json_array_foreach (json_object_get(reload, "needs_restart"), index, key)
        printf("reload     %s has changed, and needs a restart\n", json_string_value(key));
}

static bool print_neighbours(json_t *rows, struct error *error)
{
    return !json_array_size(rows) ||
           (putchar('\n') &&
            remote_print_rows(rows, ">NEIGHBOUR|FACE|>HOPS|>ENTRIES|>DIGEST BYTES|>AGE (MS)",
                              "id|face|hops|entries|digest_bytes|digest_age_ms", error));
}

static bool print_drops(json_t *drops, struct error *error)
{
    struct table table = {0};
    for (int reason = DROP_NONE + 1; reason < DROP_COUNT; reason++) {
        uint64_t count = remote_count(drops, drop_reasons[reason].name);
        if (!count)
            continue;
        if (!table.columns)
            table_columns(&table, "DROPPED|>PACKETS|MEANING");
        table_cell(&table, "%s", drop_reasons[reason].name);
        table_cell(&table, "%s", format_count(count).text);
        table_cell(&table, "%s", drop_reasons[reason].meaning);
    }
    fputs(table.columns ? "\n" : "drops      none\n", stdout);
    return table_print(&table, stdout, error);
}

static void print_trust(json_t *trust)
{
    if (remote_count(trust, "unasked") || remote_count(trust, "failed") ||
        remote_count(trust, "unchecked"))
        printf(
            "not cached %s Data that was not asked for, %s that failed its check, %s unchecked\n",
            remote_text(trust, "unasked").text, remote_text(trust, "failed").text,
            remote_text(trust, "unchecked").text);
}

static bool print(json_t *status, struct error *error)
{
    json_t *pit = json_object_get(status, "pit"), *ports = json_object_get(status, "ports"),
           *listener;
    double uptime = json_number_value(json_object_get(status, "uptime_s"));
    uint64_t age = uptime < 1 ? (uint64_t)(uptime * 1000) * MILLISECOND : (uint64_t)uptime * SECOND;
    printf("router     %s, version %s, up %s\n", remote_text(status, "name").text,
           remote_text(status, "release").text, format_duration(age).text);
    printf("           workers %zu, faces %s, prefixes %s, hugepages %s\n",
           json_array_size(json_object_get(status, "workers")), remote_text(status, "faces").text,
           remote_text(status, "prefixes").text,
           remote_text(json_object_get(status, "buffers"), "hugepages").text);
    size_t index;
    json_array_foreach (json_object_get(status, "listen"), index, listener) {
        struct remote_text address;
        text_escape(address.text, sizeof address.text, json_string_value(listener));
        printf("%-11s%s\n", index ? "" : "listening", address.text);
    }
    printf("Interests  %s in, %s out\n", remote_text(status, "interests_in").text,
           remote_text(status, "interests_out").text);
    printf("Data       %s in, %s out\n", remote_text(status, "data_in").text,
           remote_text(status, "data_out").text);
    printf("Nacks      %s in, %s out\n", remote_text(status, "nacks_in").text,
           remote_text(status, "nacks_out").text);
    print_cache(json_object_get(status, "cache"));
    print_trust(json_object_get(status, "trust"));
    printf("PIT        %s of %s places, for %s entries; %s aggregated, %s expired\n",
           remote_text(pit, "places").text, remote_text(pit, "capacity").text,
           remote_text(pit, "entries").text, remote_text(pit, "aggregated").text,
           remote_text(pit, "expired").text);
    print_connections(json_object_get(status, "connections"));
    print_reload(json_object_get(status, "reload"));
    json_t *cooperation = json_object_get(status, "cooperation");
    print_cooperation(cooperation);
    if (!print_drops(json_object_get(status, "drops"), error) ||
        !print_neighbours(json_object_get(cooperation, "neighbours"), error))
        return false;
    return !json_array_size(ports) ||
           (putchar('\n') &&
            remote_print_rows(
                ports, "PORT|DRIVER|MAC|>MTU|UP|>QUEUES|>FRAMES IN|>FRAMES OUT|>MISSED",
                "name|driver|mac|mtu|up|receive_queues|frames_in|frames_out|missed", error));
}

const struct command status_command = {{"cairn status",
                                        "Shows a router's traffic, cache and drops.", fields,
                                        "cairn status --socket ./cairn.sock"},
                                       .run = remote_run,
                                       .operation = "status",
                                       .print = print};
