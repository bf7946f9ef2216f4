#include "dataplane/mgmt/server.h"

#include <signal.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/management.h"
#include "common/service.h"
#include "dataplane/mgmt/host_names.h"
#include "dataplane/mgmt/operations.h"
#include "dataplane/nfd/nfd.h"

struct server {
    struct router *router;
    const char *path;
    struct socket_path default_path;
    struct event_base *base;
    struct service *service;
    struct event *events[3];
};

static json_t *answer(void *context, const char *line, size_t size)
{
    return operations_answer(((struct server *)context)->router, line, size);
}

static void on_tick(int fd, short what, void *context)
{
    router_tick(((struct server *)context)->router, clock_now());
}

static void on_updates(int fd, short what, void *router)
{
    router_hear_updates(router);
}

static void on_signal(int number, short what, void *context)
{
    event_base_loopbreak(((struct server *)context)->base);
}

static bool add_events(struct server *server)
{
    struct timeval tick = {.tv_usec = ROUTER_TICK / MICROSECOND};
    server->events[0] = event_new(server->base, -1, EV_PERSIST, on_tick, server);
    server->events[1] = evsignal_new(server->base, SIGINT, on_signal, server);
    server->events[2] = evsignal_new(server->base, SIGTERM, on_signal, server);
    for (size_t i = 0; i < COUNT_OF(server->events); i++)
        if (!server->events[i] || event_add(server->events[i], i ? NULL : &tick) != 0)
            return false;
    return true;
}

static bool set_up(struct server *server, const struct management_section *config,
                   struct error *error)
{
    server->default_path = management_default_path();
    server->path = config->socket ? config->socket : server->default_path.text;
    if (!(server->base = event_base_new()) || !add_events(server))
        return fail_system(error, "cannot start the event loop");
    return (server->service = service_create(server->base, "router", answer, server, error)) &&
           service_listen(server->service, server->path, config->group, !config->socket, error) &&
           (!config->listen.text ||
            service_listen_tls(server->service, &config->listen, config->tls_file, error) ||
            node_blame(config->origin, "listen", error));
}

struct server *server_create(const struct management_section *config, struct error *error)
{
    struct server *server = allocated(calloc(1, sizeof *server), error);
    if (!server || set_up(server, config, error))
        return server;
    server_destroy(server);
    return NULL;
}

bool server_run(struct server *server, struct router *router, struct error *error)
{
    server->router = router;
    router->service = server->service;
    service_prepare(server->service, host_names_find, host_names_resolve);
    struct nfd *nfd = nfd_create(router, server->base, error);
    struct event *updates = event_new(server->base, router_mobility_fd(router),
                                      EV_READ | EV_PERSIST, on_updates, router);
    bool served = nfd && ((updates && (!router->mobility || event_add(updates, NULL) == 0) &&
                           event_base_dispatch(server->base) == 0) ||
                          fail_system(error, "the event loop failed"));
    if (updates)
        event_free(updates);
    nfd_destroy(nfd);
    return served;
}

void server_destroy(struct server *server)
{
    if (!server)
        return;
    service_destroy(server->service);
    for (size_t i = 0; i < COUNT_OF(server->events); i++)
        if (server->events[i])
            event_free(server->events[i]);
    if (server->base)
        event_base_free(server->base);
    free(server);
}

const char *server_path(const struct server *server)
{
    return server->path;
}

struct event_base *server_base(const struct server *server)
{
    return server->base;
}
