#include "dataplane/daemon/event_loop.h"

#include <signal.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/rpc/json_lines.h"
#include "common/rpc/management.h"
#include "common/rpc/service.h"
#include "dataplane/mgmt/json/host_names.h"
#include "dataplane/mgmt/nfd/nfd.h"
#include "dataplane/router/reload/reload.h"

/* A worker that is never idle does not ring. After a tick has found its reports, the loop looks for
 * more this often, until none has come for a while. */
#define POLL_INTERVAL MILLISECOND
#define POLLING_LASTS SECOND

struct server {
    struct long_job reloading; /* first, so that the job is the server */
    bool reload_wanted, reload_queued;
    struct management *management;
    const char *path;
    struct socket_path default_path;
    struct event_base *base;
    struct service *service;
    struct long_jobs *jobs;
    struct long_jobs *reports; /* apart from `jobs`, so that neither waits for the other */
    struct event *events[3];
    struct event *settling; /* due at once while the RIB has work left */
    struct event *polling;
    uint64_t poll_until;
};

struct request_job {
    struct long_job job;
    struct server *server;
    uint64_t ticket;
    struct evbuffer *reply;
    size_t size;
    char line[];
};

static void run_request(struct long_job *job)
{
    struct request_job *request = (struct request_job *)job;
    json_t *reply = operations_answer(request->server->management, request->line, request->size);
    long_job_leave();
    request->reply = evbuffer_new();
    if (request->reply)
        json_lines_add(request->reply, reply);
    json_decref(reply);
    long_job_return();
}

static void end_request(struct long_job *job)
{
    struct request_job *request = (struct request_job *)job;
    service_reply(request->server->service, request->ticket, request->reply);
    if (request->reply)
        evbuffer_free(request->reply);
    router_note_freed(request->server->management->router, request->size);
    free(request);
}

static json_t *answer(void *context, const char *line, size_t size)
{
    struct server *server = context;
    struct long_jobs *jobs = server->jobs;
    enum request_kind kind = operations_classify(line, size);
    if (kind == REQUEST_READS || (kind == REQUEST_CHANGES && !long_jobs_busy(jobs)))
        return operations_answer(server->management, line, size);
    struct request_job *request = malloc(sizeof *request + size);
    if (!request)
        return NULL;
    *request = (struct request_job){.job = {.run = run_request, .end = end_request},
                                    .server = server,
                                    .ticket = service_defer(server->service),
                                    .size = size};
    memcpy(request->line, line, size);
    long_jobs_add(kind == REQUEST_REPORTS ? server->reports : jobs, &request->job);
    return NULL;
}

static void run_reload(struct long_job *job)
{
    struct server *server = (struct server *)job;
    struct error error; /* it is in the log */
    while (server->reload_wanted) {
        server->reload_wanted = false;
        json_decref(reloader_reload(server->management->reloader, &error));
    }
}

static void end_reload(struct long_job *job)
{
    ((struct server *)job)->reload_queued = false;
}

void server_reload(struct server *server)
{
    server->reload_wanted = true;
    if (server->reload_queued)
        return;
    server->reload_queued = true;
    server->reloading = (struct long_job){.run = run_reload, .end = end_reload};
    long_jobs_add(server->jobs, &server->reloading);
}

static void settle_routes(int fd, short what, void *context)
{
    struct server *server = context;
    if (router_settle_routes(server->management->router))
        evtimer_add(server->settling, &(struct timeval){0});
}

static void serve_reports(struct management *management)
{
    bool more = router_hear_updates(management->router);
    more |= nfd_serve(management->nfd);
    if (more) /* the loop does its other work first */
        doorbell_ring(router_bell(management->router));
}

static void on_bell(int fd, short what, void *context)
{
    struct management *management = context;
    doorbell_disarm(router_bell(management->router), true);
    doorbell_arm(router_bell(management->router));
    router_take_reports(management->router);
    serve_reports(management);
}

static void poll_reports(int fd, short what, void *context)
{
    struct server *server = context;
    if (router_take_reports(server->management->router)) {
        serve_reports(server->management);
        server->poll_until = clock_now() + POLLING_LASTS;
    }
    if (clock_now() < server->poll_until)
        evtimer_add(server->polling, &(struct timeval){.tv_usec = POLL_INTERVAL / MICROSECOND});
}

static void on_tick(int fd, short what, void *context)
{
    struct server *server = context;
    poll_reports(fd, what, server);
    router_tick(server->management->router, clock_now());
    settle_routes(fd, what, server);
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
    server->settling = evtimer_new(server->base, settle_routes, server);
    server->polling = evtimer_new(server->base, poll_reports, server);
    return server->settling && server->polling;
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

static bool dispatch(struct server *server, struct error *error)
{
    int fd = router_bell(server->management->router)->fd;
    struct event *bell =
        event_new(server->base, fd, EV_READ | EV_PERSIST, on_bell, server->management);
    if (!bell)
        return fail_memory(error);
    bool ran = event_add(bell, NULL) == 0 && event_base_dispatch(server->base) == 0;
    event_free(bell);
    return ran || fail_system(error, "the event loop failed");
}

bool server_run(struct server *server, struct management *management, struct error *error)
{
    struct router *router = management->router;
    server->management = management;
    management->service = server->service;
    service_prepare(server->service, host_names_find, host_names_resolve);
    server->jobs = long_jobs_create(server->base, error);
    server->reports = server->jobs ? long_jobs_create(server->base, error) : NULL;
    management->nfd = server->reports ? nfd_create(router, server->base, error) : NULL;
    router_use_jobs(router, server->jobs);
    bool served = management->nfd && dispatch(server, error);
    long_jobs_destroy(server->reports);
    long_jobs_destroy(server->jobs);
    router_use_jobs(router, NULL);
    nfd_destroy(management->nfd);
    management->nfd = NULL;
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
    if (server->polling)
        event_free(server->polling);
    if (server->settling)
        event_free(server->settling);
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
