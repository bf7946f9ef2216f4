#include "dataplane/service/service.h"

#include "common/log.h"
#include "common/supervisor.h"
#include "dataplane/io/eal.h"
#include "dataplane/mgmt/server.h"
#include "dataplane/service/metrics_server.h"
#include "dataplane/service/telemetry.h"
#include "dataplane/service/warm_restart.h"
#include "dataplane/service/watchdog.h"

struct service {
    struct server *server;
    struct router *router;
    struct metrics_server *metrics;
    struct watchdog watchdog;
};

static void announce(const struct router *router, const char *socket)
{
    const struct config *config = router->config;
    const struct address *listener;
    for (size_t i = 0; (listener = sockets_listener(router->sockets, i)); i++)
        log_note("listening on %s", address_format(listener).text);
    for (uint32_t i = 0; i < router->plane.port_count; i++) {
        const struct port *port = &router->plane.ports[i];
        log_note("port %s: %s, %s, MTU %u, link %s",
                 ((struct port_config *)config->ports.items)[i].name, port->device.name,
                 address_format(port->memif ? &port->device.memif
                                            : &(struct address){ADDRESS_ETHER, .mac = port->mac})
                     .text,
                 port->device.mtu, port->up ? "up" : "down");
    }
    log_note("%s is ready: %lu worker%s, %s hugepages, managed at %s", config->router.name,
             config->router.workers, config->router.workers > 1 ? "s" : "",
             eal_has_hugepages() ? "with" : "without", socket);
}

/* The socket is claimed first, so that a second router fails before it touches any port. */
static bool start(struct service *service, const struct config *config, struct error *error)
{
    if (!(service->server = server_create(&config->management, error)) ||
        !(service->router = router_create(config, error)))
        return false;
    struct router *router = service->router;
    struct event_base *base = server_base(service->server);
    if (config->management.metrics.kind &&
        !(service->metrics = metrics_server_create(router, base, error)))
        return false;
    if (config->dpdk.telemetry && !telemetry_start(router, base, error))
        return false;
    warm_restart_load(router);
    return router_start(router, error) &&
           watchdog_start(&service->watchdog, &router->plane, base, error);
}

bool service_run(const struct config *config, struct error *error)
{
    struct service service = {0};
    bool served = start(&service, config, error);
    if (served) {
        announce(service.router, server_path(service.server));
        supervisor_ready("Forwarding");
        served = server_run(service.server, service.router, error);
        supervisor_stopping();
        router_stop(service.router);
        served = served && warm_restart_save(service.router, error);
    }
    watchdog_stop(&service.watchdog);
    telemetry_stop();
    metrics_server_destroy(service.metrics);
    router_destroy(service.router);
    server_destroy(service.server);
    return served;
}
