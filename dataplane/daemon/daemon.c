#include "dataplane/daemon/daemon.h"

#include <malloc.h>
#include <signal.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/os/descriptors.h"
#include "common/os/supervisor.h"
#include "dataplane/config/config_file.h"
#include "dataplane/daemon/event_loop.h"
#include "dataplane/dpdk/eal.h"
#include "dataplane/mgmt/metrics/metrics.h"
#include "dataplane/mgmt/metrics/telemetry.h"
#include "dataplane/router/reload/reload.h"
#include "dataplane/router/resolver.h"
#include "dataplane/router/saved_cache.h"

/* Feeds systemd's watchdog for as long as the control thread and every packet thread go round their
 * loops. It reads the RCU state, so those threads do no extra work. */
struct watchdog {
    struct router *router;
    struct event *timer;
    uint64_t mark; /* that the threads must pass before the next beat */
    unsigned missed;
};

static void watchdog_beat(int fd, short what, void *context)
{
    struct watchdog *watchdog = context;
    uint32_t workers = router_worker_count(watchdog->router);
    bool stuck = false, tells = watchdog->missed == 1;
    for (uint32_t thread = 0; thread <= workers; thread++) {
        if (router_thread_has_passed(watchdog->router, thread, watchdog->mark))
            continue;
        stuck = true;
        if (tells && thread < workers)
            log_note("worker %u is stuck; the watchdog is no longer fed", thread);
        else if (tells)
            log_note("the socket thread is stuck; the watchdog is no longer fed");
    }
    if (stuck) {
        watchdog->missed++;
        return;
    }
    supervisor_alive();
    watchdog->mark = router_mark_threads(watchdog->router);
    watchdog->missed = 0;
}

/* Does nothing where there is no watchdog. */
static bool watchdog_start(struct watchdog *watchdog, struct router *router,
                           struct event_base *base, struct error *error)
{
    uint64_t period = supervisor_heartbeat();
    if (!period)
        return true;
    *watchdog = (struct watchdog){.router = router,
                                  .timer = event_new(base, -1, EV_PERSIST, watchdog_beat, watchdog),
                                  .mark = router_mark_threads(router)};
    struct timeval interval = clock_timeval(period);
    return (watchdog->timer && event_add(watchdog->timer, &interval) == 0) || fail_memory(error);
}

struct daemon {
    struct config_file file;
    struct event_loop *loop;
    struct management management;
    struct metrics_server *metrics;
    struct watchdog watchdog;
};

static void announce(const struct router *router, const char *socket)
{
    const struct config *config = router_config(router);
    const struct address *listener;
    for (size_t i = 0; (listener = sockets_listener(router_sockets(router), i)); i++)
        log_note("listening on %s", address_format(listener).text);
    router_warn_of_descriptors(router);
    for (uint32_t i = 0; i < router_port_count(router); i++) {
        const struct port *port = router_port(router, i);
        struct address own = port->memif ? port->device.memif : address_of_mac(port->mac);
        log_note("port %s: %s, %s, MTU %u, link %s", router_port_name(router, i), port->device.name,
                 address_format(&own).text, port->device.mtu, port->up ? "up" : "down");
    }
    log_note("%s is ready: %lu worker%s, %s hugepages, managed at %s", config->router.name,
             config->router.workers, config->router.workers > 1 ? "s" : "",
             eal_has_hugepages() ? "with" : "without", socket);
}

/* The socket is claimed first, so that a second router fails before it touches any port. A SIGHUP
 * from then on is held until the router runs. */
static bool build(struct daemon *daemon, const char *path, struct error *error)
{
    struct config *config = &daemon->file.config;
    signal(SIGHUP, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* a file that grows past its limit then fails like a full disk */
    descriptors_raise_limit();
    if (!config_file_read(&daemon->file, path, error) || !config_resolve_listeners(config, error))
        return false;
    struct management *management = &daemon->management;
    daemon->loop = event_loop_create(&config->management, error);
    management->router = daemon->loop ? router_create(config, error) : NULL;
    if (!management->router)
        return false;
    management->reloader = reloader_create(management->router, config, path, error);
    config_file_drop_routes(&daemon->file);
    return management->reloader;
}

static bool start(struct daemon *daemon, struct error *error)
{
    struct router *router = daemon->management.router;
    struct event_base *base = event_loop_base(daemon->loop);
    if (router_config(router)->management.metrics.kind) {
        daemon->metrics = metrics_serve(&daemon->management, base, error);
        if (!daemon->metrics)
            return false;
    }
    if (router_config(router)->dpdk.telemetry && !telemetry_start(&daemon->management, base, error))
        return false;
    saved_cache_open(router);
    resolver_start(router, base);
    return router_start(router, error) && watchdog_start(&daemon->watchdog, router, base, error);
}

/* Left alone, glibc raises both thresholds as large blocks are freed. Each thread's heap then keeps
 * up to 64 MiB of free memory at its top, which malloc_trim does not return. */
static void fix_malloc_thresholds(void)
{
    mallopt(M_TRIM_THRESHOLD, 128 * KIB);
    mallopt(M_MMAP_THRESHOLD, MIB);
}

bool daemon_run(const char *config_path, struct error *error)
{
    fix_malloc_thresholds();
    struct daemon daemon = {0};
    bool served = build(&daemon, config_path, error) && start(&daemon, error);
    if (served) {
        announce(daemon.management.router, event_loop_path(daemon.loop));
        supervisor_ready("Forwarding");
        served = event_loop_run(daemon.loop, &daemon.management, error);
        supervisor_stopping();
        served = served && saved_cache_save_and_stop(daemon.management.router, error);
    } else if (getenv("NOTIFY_SOCKET") && error->lacks_permission) {
        error_append(error, ". Under systemd it is the unit that must allow it; see cairnd(8)");
    }
    if (daemon.watchdog.timer)
        event_free(daemon.watchdog.timer);
    telemetry_stop();
    metrics_server_destroy(daemon.metrics);
    reloader_destroy(daemon.management.reloader);
    router_destroy(daemon.management.router);
    event_loop_destroy(daemon.loop);
    config_file_free(&daemon.file);
    return served;
}
