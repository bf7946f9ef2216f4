/* DPDK calls from a thread for each client, and only the control thread may take the status. So a
 * client rings for it and waits. */
#include "dataplane/mgmt/metrics/telemetry.h"

#include <sys/eventfd.h>

#include <rte_eal.h>
#include <rte_telemetry.h>
#include <rte_version.h>

#include "common/log.h"

#if RTE_VERSION < RTE_VERSION_NUM(23, 3, 0, 0)
#define rte_tel_data_add_dict_uint rte_tel_data_add_dict_u64
#endif

static struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct management *management; /* NULL when stopped */
    struct event *bell;
    json_t *status;
    uint64_t serial; /* of `status` */
} shared = {.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};

static void refresh(int fd, short what, void *context)
{
    eventfd_t rings;
    pthread_mutex_lock(&shared.lock);
    eventfd_read(fd, &rings);
    json_decref(shared.status);
    shared.status = status_describe(shared.management);
    shared.serial++;
    pthread_cond_broadcast(&shared.changed);
    pthread_mutex_unlock(&shared.lock);
}

/* Takes the lock, and returns a status newer than the call; NULL if there is none. */
static json_t *lock_status(void)
{
    pthread_mutex_lock(&shared.lock);
    uint64_t before = shared.serial;
    if (shared.management)
        eventfd_write(event_get_fd(shared.bell), 1);
    while (shared.management && shared.serial == before)
        pthread_cond_wait(&shared.changed, &shared.lock);
    return shared.status;
}

/* Telemetry has no fractions, so the seconds of KEY_s become the milliseconds of KEY_ms. It has no
 * lists of objects either, and only one level of sections. */
static void copy_object(json_t *object, struct rte_tel_data *data, bool with_sections)
{
    const char *key;
    json_t *value;
    rte_tel_data_start_dict(data);
    json_object_foreach (object, key, value) {
        const char *unit = strrchr(key, '_');
        char other_key[RTE_TEL_MAX_STRING_LEN];
        struct rte_tel_data *section =
            json_is_object(value) && with_sections ? rte_tel_data_alloc() : NULL;
        if (json_is_string(value)) {
            rte_tel_data_add_dict_string(data, key, json_string_value(value));
        } else if (json_is_integer(value) || json_is_boolean(value)) {
            rte_tel_data_add_dict_uint(data, key,
                                       json_is_true(value) ? 1 : json_integer_value(value));
        } else if (json_is_real(value) && unit && strcmp(unit, "_s") == 0) {
            snprintf(other_key, sizeof other_key, "%.*s_ms", (int)(unit - key), key);
            rte_tel_data_add_dict_uint(data, other_key, (uint64_t)(json_real_value(value) * 1e3));
        } else if (section) {
            copy_object(value, section, false);
            if (rte_tel_data_add_dict_container(data, key, section, false) < 0)
                rte_tel_data_free(section);
        }
    }
}

static int answer_and_unlock(json_t *object, struct rte_tel_data *data)
{
    if (object)
        copy_object(object, data, true);
    pthread_mutex_unlock(&shared.lock);
    return object ? 0 : -1;
}

static int tell_status(const char *command, const char *parameter, struct rte_tel_data *data)
{
    return answer_and_unlock(lock_status(), data);
}

static int tell_worker(const char *command, const char *parameter, struct rte_tel_data *data)
{
    uint64_t number;
    struct error ignored;
    if (!parameter || !parse_count(parameter, &number, &ignored))
        return -1;
    return answer_and_unlock(json_array_get(json_object_get(lock_status(), "workers"), number),
                             data);
}

bool telemetry_start(struct management *management, struct event_base *base, struct error *error)
{
    int fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    shared.bell = fd < 0 ? NULL : event_new(base, fd, EV_READ | EV_PERSIST, refresh, NULL);
    if (!shared.bell || event_add(shared.bell, NULL) != 0)
        return fail_system(error, "cannot start telemetry: %s", strerror(errno));
    shared.management = management;
    if (rte_telemetry_register_cmd("/cairn/status", tell_status,
                                   "The router's counts, as in cairn status. No parameters") != 0 ||
        rte_telemetry_register_cmd("/cairn/worker", tell_worker,
                                   "One worker's load. Parameters: its number, from 0") != 0)
        return fail_memory(error);
    const char *folder = rte_eal_get_runtime_dir();
    log_note("DPDK telemetry is in %s", *folder ? folder : "/tmp"); /* as DPDK falls back */
    return true;
}

void telemetry_stop(void)
{
    pthread_mutex_lock(&shared.lock);
    if (shared.bell) {
        int fd = event_get_fd(shared.bell);
        event_free(shared.bell);
        close(fd);
    }
    json_decref(shared.status);
    shared.management = NULL;
    shared.bell = NULL;
    shared.status = NULL;
    pthread_cond_broadcast(&shared.changed);
    pthread_mutex_unlock(&shared.lock);
}
