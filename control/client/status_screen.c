#include "control/client/status_screen.h"

#include <string.h>

#include "common/json.h"
#include "common/text/table.h"
#include "common/text/text.h"
#include "common/text/units.h"
#include "ndn/drops.h"

static void print_cache(json_t *cache)
{
    uint64_t hits = json_count_at(cache, "hits"), asked = hits + json_count_at(cache, "misses");
    bool in_bytes = strcmp(result_text(cache, "capacity_unit").text, "bytes") == 0;
    printf("cache      %s hits, %s misses (hit ratio %.1f%%), %s evictions\n",
           format_count(hits).text, result_text(cache, "misses").text,
           asked ? 100.0 * (double)hits / (double)asked : 0.0,
           result_text(cache, "evictions").text);
    printf("           %s packets, %s; capacity %s%s; admission %s, eviction %s, search %s\n",
           result_text(cache, "entries").text, format_size(json_count_at(cache, "bytes")).text,
           (in_bytes ? format_size : format_count)(json_count_at(cache, "capacity")).text,
           in_bytes ? "" : " packets", result_text(cache, "admission").text,
           result_eviction(cache).text, result_text(cache, "search").text);
}

static void print_disk_troubles(json_t *disk)
{
    if (json_count_at(disk, "refused") || json_count_at(disk, "rate_limited") ||
        json_count_at(disk, "dropped") || json_count_at(disk, "unsent"))
        printf("           not stored: %s refused, %s over the write rate, %s that came too fast\n",
               result_text(disk, "refused").text, result_text(disk, "rate_limited").text,
               format_count(json_count_at(disk, "dropped") + json_count_at(disk, "unsent")).text);
    if (json_count_at(disk, "late") || json_count_at(disk, "bypassed"))
        printf("           too slow for %s Interests, and bypassed by %s\n",
               result_text(disk, "late").text, result_text(disk, "bypassed").text);
    if (json_count_at(disk, "damaged") || json_count_at(disk, "read_errors") ||
        json_count_at(disk, "write_errors"))
        printf("           faults: %s wrong checksums, %s read errors, %s write errors\n",
               result_text(disk, "damaged").text, result_text(disk, "read_errors").text,
               result_text(disk, "write_errors").text);
}

static void print_disk(json_t *disk)
{
    if (!json_is_object(disk) || strcmp(result_text(disk, "state").text, "none") == 0)
        return;
    printf("disk       %s: %s", result_text(disk, "path").text, result_text(disk, "state").text);
    if (!json_is_string(json_object_get(disk, "io"))) {
        puts("; the log says why");
        return;
    }
    printf("; %s, %s I/O\n", result_text(disk, "io").text,
           json_true_at(disk, "direct") ? "direct" : "buffered");
    printf("           %s packets, %s; capacity %s; index %s\n", result_text(disk, "entries").text,
           format_size(json_count_at(disk, "bytes")).text,
           format_size(json_count_at(disk, "capacity")).text,
           format_size(json_count_at(disk, "index_bytes")).text);
    printf("           %s hits, %s evictions; %s written, %s for each byte stored\n",
           result_text(disk, "hits").text, result_text(disk, "evictions").text,
           format_size(json_count_at(disk, "written_bytes")).text,
           result_text(disk, "write_amplification").text);
    print_disk_troubles(disk);
}

static void print_pins_and_task(json_t *cache)
{
    json_t *disk = json_object_get(cache, "disk"), *task = json_object_get(cache, "task");
    uint64_t pinned = json_count_at(cache, "pinned_bytes") + json_count_at(disk, "pinned_bytes");
    uint64_t refused = json_count_at(cache, "pins_refused") + json_count_at(disk, "pins_refused");
    if (pinned || refused)
        printf("pinned     %s; %s packets found no room to be pinned\n", format_size(pinned).text,
               format_count(refused).text);
    if (json_is_object(task))
        printf("busy       %s, %.0f%% done\n", result_text(task, "doing").text,
               100 * json_number_at(task, "done"));
}

/* A router that does not cooperate says nothing of it. */
static void print_cooperation(json_t *of)
{
    if (json_count_at(of, "detours"))
        printf("detours    %s: %s hits, %s false hits, %s timed out\n",
               result_text(of, "detours").text, result_text(of, "detour_hits").text,
               result_text(of, "false_hits").text, result_text(of, "detour_timeouts").text);
    if (json_count_at(of, "pulled_down") || json_count_at(of, "pushed_back") ||
        json_count_at(of, "push_backs_cut"))
        printf("copies     %s pulled down, %s pushed back (%s cut off), %s taken back\n",
               result_text(of, "pulled_down").text, result_text(of, "pushed_back").text,
               result_text(of, "push_backs_cut").text, result_text(of, "push_backs_kept").text);
    if (json_count_at(of, "digest_bytes") || json_count_at(of, "control_bytes_in"))
        printf("digests    own %s, as router %s; control traffic %s in, %s out\n",
               format_size(json_count_at(of, "digest_bytes")).text, result_text(of, "id").text,
               format_size(json_count_at(of, "control_bytes_in")).text,
               format_size(json_count_at(of, "control_bytes_out")).text);
}

static void print_connections(json_t *of)
{
    if (json_count_at(of, "accept_pauses") || json_count_at(of, "management_refused") ||
        json_count_at(of, "metrics_refused"))
        printf("refused    %s management clients, %s of metrics; listeners paused %s times, with a "
               "limit of %s open files\n",
               result_text(of, "management_refused").text, result_text(of, "metrics_refused").text,
               result_text(of, "accept_pauses").text, result_text(of, "open_file_limit").text);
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
            result_print_rows(rows, ">NEIGHBOUR|FACE|>HOPS|>ENTRIES|>DIGEST BYTES|>AGE (MS)",
                              "id|face|hops|entries|digest_bytes|digest_age_ms", error));
}

static bool print_drops(json_t *drops, struct error *error)
{
    struct table table = {0};
    for (int reason = DROP_NONE + 1; reason < DROP_COUNT; reason++) {
        uint64_t count = json_count_at(drops, drop_reasons[reason].name);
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
    if (json_count_at(trust, "unasked") || json_count_at(trust, "failed") ||
        json_count_at(trust, "unchecked"))
        printf(
            "not cached %s Data that was not asked for, %s that failed its check, %s unchecked\n",
            result_text(trust, "unasked").text, result_text(trust, "failed").text,
            result_text(trust, "unchecked").text);
}

bool status_print(json_t *status, struct error *error)
{
    json_t *pit = json_object_get(status, "pit"), *ports = json_object_get(status, "ports"),
           *listener;
    double uptime = json_number_at(status, "uptime_s");
    uint64_t age = uptime < 1 ? (uint64_t)(uptime * 1000) * MILLISECOND : (uint64_t)uptime * SECOND;
    printf("router     %s, version %s, up %s\n", result_text(status, "name").text,
           result_text(status, "release").text, format_duration(age).text);
    printf("           workers %zu, faces %s, prefixes %s, hugepages %s\n",
           json_array_size(json_object_get(status, "workers")), result_text(status, "faces").text,
           result_text(status, "prefixes").text,
           result_text(json_object_get(status, "buffers"), "hugepages").text);
    size_t index;
    json_array_foreach (json_object_get(status, "listen"), index, listener) {
        struct result_text address;
        text_escape(address.text, sizeof address.text, json_string_value(listener));
        printf("%-11s%s\n", index ? "" : "listening", address.text);
    }
    printf("Interests  %s in, %s out\n", result_text(status, "interests_in").text,
           result_text(status, "interests_out").text);
    printf("Data       %s in, %s out\n", result_text(status, "data_in").text,
           result_text(status, "data_out").text);
    printf("Nacks      %s in, %s out\n", result_text(status, "nacks_in").text,
           result_text(status, "nacks_out").text);
    print_cache(json_object_get(status, "cache"));
    print_disk(json_object_get(json_object_get(status, "cache"), "disk"));
    print_pins_and_task(json_object_get(status, "cache"));
    print_trust(json_object_get(status, "trust"));
    printf("PIT        %s of %s places, for %s entries; %s aggregated, %s expired\n",
           result_text(pit, "places").text, result_text(pit, "capacity").text,
           result_text(pit, "entries").text, result_text(pit, "aggregated").text,
           result_text(pit, "expired").text);
    print_connections(json_object_get(status, "connections"));
    print_reload(json_object_get(status, "reload"));
    json_t *cooperation = json_object_get(status, "cooperation");
    print_cooperation(cooperation);
    if (!print_drops(json_object_get(status, "drops"), error) ||
        !print_neighbours(json_object_get(cooperation, "neighbours"), error))
        return false;
    return !json_array_size(ports) ||
           (putchar('\n') &&
            result_print_rows(
                ports, "PORT|DRIVER|MAC|>MTU|UP|>QUEUES|>FRAMES IN|>FRAMES OUT|>MISSED",
                "name|driver|mac|mtu|up|receive_queues|frames_in|frames_out|missed", error));
}
