#include <math.h>

#include "benches/replay/contenders.h"
#include "benches/throughput/load.h"
#include "common/clock.h"
#include "common/json.h"
#include "common/os/interrupt.h"
#include "common/os/new_file.h"
#include "control/client/client.h"
#include "dataplane/dpdk/ethernet.h"
#include "strategies/registry.h"
#include "tools/process/child.h"

#define PATIENCE (120 * SECOND)
#define TOLERANCE 0.01 /* of the hit ratio, and of the share of packets that may be dropped */

static json_t *describe_face(const char *name, struct rte_ether_addr mac)
{
    return json_pack("{ss ss ss}", "name", name, "port", "p0", "remote", mac_format(mac).text);
}

static json_t *describe_router(const struct replay_turn *turn)
{
    const struct replay_inputs *inputs = turn->inputs;
    bool hits = inputs->traffic == TRAFFIC_HIT;
    uint64_t capacity = hits ? inputs->objects : inputs->objects / REPLAY_MISS_FACTOR;
    json_t *router = json_pack("{s[i] ss ss*}", "cores", turn->worker_core, "poll", "busy",
                               "state_dir", hits ? inputs->folder : NULL);
    json_t *dpdk =
        json_pack("{ss sI}", "hugepages", "off", "mbufs", (json_int_t)replay_buffers(inputs));
    json_t *cache = json_pack("{sI ss*}", "capacity", (json_int_t)capacity, "eviction",
                              turn->eviction < 0 ? NULL : eviction_policies[turn->eviction]->name);
    json_t *port = json_pack("{ss ss ss}", "name", "p0", "device", replay_device(inputs).text,
                             "mac", mac_format(load_router).text + strlen("ether://"));
    return json_pack("{so so so s[] s[o] s[oo] s[{ss ss}] s{ss}}", "router", router, "dpdk", dpdk,
                     "cache", cache, "listen", "ports", port, "faces",
                     describe_face("consumer", load_consumer),
                     describe_face("producer", load_producer), "routes", "prefix", "/bench", "face",
                     "producer", "management", "socket", replay_path(inputs, "socket").text);
}

static bool write_config(const struct replay_turn *turn, const char *path, struct error *error)
{
    struct new_file file;
    json_t *config = allocated(describe_router(turn), error);
    bool opened = config && new_file_open(&file, path, error);
    if (opened)
        json_print(config, file.out);
    json_decref(config);
    return opened && new_file_commit(&file, error);
}

static bool check_alive(struct child *router, struct error *error)
{
    if (interrupted())
        return fail_system(error, "interrupted");
    return child_is_running(router) ||
           fail_system(error, "it has exited: %s", child_last_line(router).text);
}

static struct client *connect_when_ready(struct child *router, const char *socket,
                                         struct error *error)
{
    for (uint64_t started = clock_now(); check_alive(router, error);) {
        struct client *client = client_connect(socket, error);
        if (client || clock_now() - started > PATIENCE)
            return client;
        clock_sleep(50 * MILLISECOND);
    }
    return NULL;
}

struct reading {
    double seconds, sent, hits, misses, drops;
    bool is_loading;
};

static bool read_after(struct child *router, struct client *client, unsigned seconds,
                       struct reading *reading, struct error *error)
{
    clock_sleep(seconds * SECOND);
    json_t *status = check_alive(router, error) ? client_call(client, "status", NULL, error) : NULL;
    if (!status)
        return false;
    const json_t *cache = json_object_get(status, "cache");
    *reading = (struct reading){.seconds = (double)clock_now() / SECOND,
                                .sent = json_number_at(status, "interests_out") +
                                        json_number_at(status, "data_out"),
                                .hits = json_number_at(cache, "hits"),
                                .misses = json_number_at(cache, "misses"),
                                .is_loading = json_is_object(json_object_get(cache, "task"))};
    const char *reason;
    json_t *count;
    json_object_foreach (json_object_get(status, "drops"), reason, count)
        reading->drops += json_number_value(count);
    json_decref(status);
    return true;
}

static bool count_packets(const struct replay_turn *turn, struct child *router,
                          struct client *client, double *pps, struct error *error)
{
    struct reading first = {.is_loading = true}, last;
    for (unsigned seconds = 0; first.is_loading; seconds = 1)
        if (!read_after(router, client, seconds, &first, error))
            return false;
    if (!read_after(router, client, 1, &first, error) ||
        !read_after(router, client, turn->seconds, &last, error))
        return false;
    double sent = last.sent - first.sent, hits = last.hits - first.hits;
    if (sent <= 0)
        return fail_system(error, "it forwarded nothing");
    if (last.drops - first.drops > TOLERANCE * sent)
        return fail_system(error, "it dropped %.0f packets, and sent %.0f",
                           last.drops - first.drops, sent);
    double hit_ratio = hits / (hits + last.misses - first.misses);
    if (fabs(hit_ratio - (turn->inputs->traffic == TRAFFIC_HIT)) > TOLERANCE)
        return fail_system(error, "%.1f%% of the Interests hit, in the capture for '%s'",
                           100 * hit_ratio, bench_traffic_names[turn->inputs->traffic]);
    *pps = sent / (last.seconds - first.seconds);
    return true;
}

bool replay_cairnd(const struct replay_turn *turn, double *pps, struct error *error)
{
    const struct replay_inputs *inputs = turn->inputs;
    struct replay_text config = replay_path(inputs, "cairnd.json");
    /* Each turn needs a new snapshot, since the last router saved its cache in another order. */
    if (inputs->traffic == TRAFFIC_HIT && !replay_write_snapshot(inputs, error))
        return false;
    struct child router;
    if (!write_config(turn, config.text, error) ||
        !child_start(&router, (const char *[]){turn->program, "--config", config.text, NULL},
                     (const char *[]){NULL}, replay_path(inputs, "log").text, error))
        return false;
    struct client *client = connect_when_ready(&router, replay_path(inputs, "socket").text, error);
    bool measured = client && count_packets(turn, &router, client, pps, error);
    if (client)
        client_close(client);
    child_stop(&router);
    return measured;
}
