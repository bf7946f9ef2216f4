/* Fills a disk, kills the router while it writes, and times a real cairnd that starts on that disk.
 * The benchmark is that router's consumer and its producer, over loopback. */
#include <arpa/inet.h>
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "benches/disk/parts.h"
#include "benches/throughput/answers.h"
#include "benches/throughput/names.h"
#include "common/clock.h"
#include "common/json.h"
#include "common/log.h"
#include "common/os/folder.h"
#include "common/os/interrupt.h"
#include "common/os/new_file.h"
#include "control/client/client.h"
#include "dataplane/host/files.h"
#include "ndn/encode.h"
#include "tools/process/child.h"

#define PATIENCE (600 * SECOND)
#define CONTENT_SHARE 0.95

enum { SAMPLES = 2000, ANSWER_WAIT_MS = 2000 };

struct restart {
    const struct data_set *set;
    char folder[32]; /* for the router's files */
    int consumer, producer;
    struct child router;
    uint64_t started;

    double forwarding, content, loaded; /* seconds after the start */
    uint64_t packets, index_bytes, resident;
    uint32_t sampled_hits;
};

/* The router is left running, to be killed. */
static bool fill(const void *set, void *result, struct error *error)
{
    static struct harness harness;
    return data_set_open(set, &harness, error) && data_set_fill(set, &harness, error);
}

/* Returns a socket on a free port of loopback, or -1. */
static int open_socket(struct sockaddr_in *address)
{
    socklen_t size = sizeof *address;
    *address =
        (struct sockaddr_in){.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd >= 0 && (bind(fd, (struct sockaddr *)address, size) != 0 ||
                    getsockname(fd, (struct sockaddr *)address, &size) != 0)) {
        close(fd);
        return -1;
    }
    return fd;
}

static json_t *describe_address(struct sockaddr_in address)
{
    return json_sprintf("udp://127.0.0.1:%u", ntohs(address.sin_port));
}

static struct scratch_path in_folder(const struct restart *restart, const char *name)
{
    struct scratch_path path;
    snprintf(path.text, sizeof path.text, "%s/%s", restart->folder, name);
    return path;
}

static bool write_config(const struct restart *restart, struct sockaddr_in router,
                         struct sockaddr_in producer, struct error *error)
{
    const struct data_set *set = restart->set;
    char disk[PATH_MAX];
    if (!realpath(set->bench->path, disk))
        return fail_system(error, "cannot find %s: %s", set->bench->path, strerror(errno));
    json_t *config = json_pack(
        "{s{ss} s{so s{ss sI}} s[o] s[{ss so}] s[{ss ss}] s{ss}}", "dpdk", "hugepages", "off",
        "cache", "capacity", json_sprintf("%luB", set->bench->memory), "disk", "path", disk,
        "capacity", (json_int_t)set->capacity, "listen", describe_address(router), "faces", "name",
        "up", "remote", describe_address(producer), "routes", "prefix", "/", "face", "up",
        "management", "socket", in_folder(restart, "socket").text);
    struct new_file file;
    bool opened = allocated(config, error) &&
                  new_file_open(&file, in_folder(restart, "cairnd.json").text, error);
    if (opened)
        json_print(config, file.out);
    json_decref(config);
    return opened && new_file_commit(&file, error);
}

static bool start_router(struct restart *restart, struct error *error)
{
    struct sockaddr_in consumer, producer, router;
    restart->consumer = open_socket(&consumer);
    restart->producer = open_socket(&producer);
    int placeholder = open_socket(&router);
    if (placeholder >= 0)
        close(placeholder);
    if (restart->consumer < 0 || restart->producer < 0 || placeholder < 0 ||
        connect(restart->consumer, (struct sockaddr *)&router, sizeof router) != 0)
        return fail_system(error, "cannot open a socket on loopback: %s", strerror(errno));
    if (!write_config(restart, router, producer, error))
        return false;
    struct scratch_path config = in_folder(restart, "cairnd.json");
    restart->started = clock_now();
    return child_start(&restart->router,
                       (const char *[]){restart->set->bench->cairnd, "--config", config.text, NULL},
                       (const char *[]){NULL}, in_folder(restart, "log").text, error);
}

static double seconds_since_start(const struct restart *restart)
{
    return (double)(clock_now() - restart->started) / SECOND;
}

static bool check_alive(struct restart *restart, struct error *error)
{
    if (interrupted())
        return fail_system(error, "interrupted");
    if (clock_now() - restart->started > PATIENCE)
        return fail_system(error, "the router is not back after %s",
                           format_duration(PATIENCE).text);
    return child_is_running(&restart->router) ||
           fail_system(error, "the router has exited: %s", child_last_line(&restart->router).text);
}

static void ask(const struct restart *restart, uint64_t object)
{
    uint8_t name[BENCH_NAME_SIZE], wire[2 * BENCH_NAME_SIZE];
    struct interest_parts parts = {.name = bench_name(name, object, 2),
                                   .nonce = (uint32_t)clock_now()};
    send(restart->consumer, wire, encode_interest(wire, &parts), 0);
}

/* Asks for names outside the set, until one reaches the producer. */
static bool await_forwarding(struct restart *restart, struct error *error)
{
    struct pollfd producer = {.fd = restart->producer, .events = POLLIN};
    for (uint64_t object = restart->set->packets; poll(&producer, 1, 1) <= 0; object++) {
        if (!check_alive(restart, error))
            return false;
        ask(restart, object);
    }
    restart->forwarding = seconds_since_start(restart);
    return true;
}

/* Returns whether the disk is loaded. */
static bool note_status(struct restart *restart, json_t *status)
{
    json_t *disk = json_object_get(json_object_get(status, "cache"), "disk");
    restart->packets = json_count_at(disk, "entries");
    restart->index_bytes = json_count_at(disk, "index_bytes");
    if (!restart->content &&
        (double)restart->packets >= CONTENT_SHARE * (double)restart->set->packets)
        restart->content = seconds_since_start(restart);
    restart->loaded = seconds_since_start(restart);
    return !json_count_at(disk, "regions_loading");
}

static bool await_content(struct restart *restart, struct error *error)
{
    struct client *client = client_connect(in_folder(restart, "socket").text, error);
    bool is_loaded = false;
    while (client && !is_loaded && check_alive(restart, error)) {
        json_t *status = client_call(client, "status", NULL, error);
        if (!status)
            break;
        is_loaded = note_status(restart, status);
        json_decref(status);
        clock_sleep(5 * MILLISECOND);
    }
    client_close(client);
    return is_loaded;
}

/* The second number of statm is the resident pages. */
static uint64_t resident_memory(pid_t process)
{
    struct first_line line = host_read("", "/proc/%d/statm", process);
    const char *second = strchr(line.text, ' ');
    return second ? strtoull(second, NULL, 10) * (uint64_t)sysconf(_SC_PAGESIZE) : 0;
}

/* The producer never answers, so any Data is from the cache. */
static bool sample_content(struct restart *restart, struct error *error)
{
    struct bench_case shape = data_set_shape(restart->set);
    struct random random = {1};
    uint8_t wire[FRAME_SIZE_LIMIT];
    for (int sample = 0; sample < SAMPLES; sample++) {
        while (recv(restart->producer, wire, sizeof wire, MSG_DONTWAIT) > 0)
            continue;
        recv(restart->consumer, wire, sizeof wire,
             MSG_DONTWAIT); /* an error from before the start */
        ask(restart, random_below(&random, restart->set->packets));
        struct pollfd ends[] = {{.fd = restart->consumer, .events = POLLIN},
                                {.fd = restart->producer, .events = POLLIN}};
        if (poll(ends, COUNT_OF(ends), ANSWER_WAIT_MS) <= 0 || !(ends[0].revents & POLLIN))
            continue;
        ssize_t size = recv(restart->consumer, wire, sizeof wire, 0);
        if (size <= 0 || answer_check(&shape, wire, (size_t)size) != ANSWER_RIGHT_CONTENT)
            return fail_system(error, "the restarted router gave a wrong answer");
        restart->sampled_hits++;
    }
    return true;
}

static bool time_start(struct restart *restart, struct error *error)
{
    if (!start_router(restart, error) || !await_forwarding(restart, error) ||
        !await_content(restart, error))
        return false;
    clock_sleep(100 * MILLISECOND); /* the loader's buffers are given back */
    restart->resident = resident_memory(restart->router.pid);
    return sample_content(restart, error);
}

static json_t *measure(const struct disk_bench *bench, uint64_t bytes, struct error *error)
{
    struct data_set set = data_set_of(bench, bytes);
    struct restart restart = {
        .set = &set, .folder = "/tmp/cairn-bench-XXXXXX", .consumer = -1, .producer = -1};
    log_note("restart: writing %s", format_size(bytes).text);
    unlink(bench->path);
    if (!mkdtemp(restart.folder)) {
        error_set(error, ERROR_SYSTEM, "cannot make a folder in /tmp: %s", strerror(errno));
        return NULL;
    }
    bool timed =
        child_call(fill, &set, NULL, 0, CHILD_IS_KILLED, error) && time_start(&restart, error);
    child_stop(&restart.router);
    close(restart.consumer);
    close(restart.producer);
    folder_remove(restart.folder);
    if (!timed)
        return NULL;
    double packets = (double)MAX(restart.packets, 1);
    return allocated(
        json_pack("{sI sI sf so sf sf sf sf sI}", "bytes", (json_int_t)bytes, "packets",
                  (json_int_t)restart.packets, "forwarding_s", restart.forwarding, "content_s",
                  restart.content ? json_real(restart.content) : json_null(), "loaded_s",
                  restart.loaded, "kept_share", packets / (double)set.packets, "sampled_hit_ratio",
                  (double)restart.sampled_hits / SAMPLES, "index_bytes_per_packet",
                  (double)restart.index_bytes / packets, "resident_bytes",
                  (json_int_t)restart.resident),
        error);
}

json_t *disk_bench_restarts(const struct disk_bench *bench, struct error *error)
{
    json_t *rows = allocated(json_array(), error);
    for (size_t i = 0; rows && i < bench->restarts.count; i++)
        rows = json_appended(rows,
                             measure(bench, ((const uint64_t *)bench->restarts.items)[i], error));
    return rows;
}
