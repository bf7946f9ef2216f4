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
#include "dataplane/router/saved_cache.h"

/* A worker that is never idle does not ring. After a tick has found its reports, the loop looks for
 * more this often, until none has come for a while. */
#define POLL_INTERVAL MILLISECOND
#define POLLING_LASTS SECOND

struct event_loop {
    struct long_job reloading; /* first, so that the job is the loop */
    bool reload_wanted, reload_queued;
    struct management *management;
    const char *path;
    struct socket_path default_path;
    struct event_base *base;
    struct service *service;
    struct long_jobs *jobs;
    struct long_jobs *demand_jobs, *cache_jobs; /* apart, so that none waits for the others */
    struct event *events[4];
    struct event *settling; /* due at once while the RIB has work left */
    struct event *polling;
    uint64_t poll_until;
};

struct request_job {
    struct long_job job;
    struct event_loop *loop;
    uint64_t ticket;
    struct evbuffer *reply;
    size_t size;
    char line[];
};

static void run_request(struct long_job *job)
{
    struct request_job *request = (struct request_job *)job;
    json_t *reply = operations_answer(request->loop->management, request->line, request->size);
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
    service_reply(request->loop->service, request->ticket, request->reply);
    if (request->reply)
        evbuffer_free(request->reply);
    router_note_freed(request->loop->management->router, request->size);
    free(request);
}

static struct long_jobs *queue_for(const struct event_loop *loop, enum request_kind kind)
{
    if (kind == REQUEST_USES_CACHE)
        return loop->cache_jobs;
    return kind == REQUEST_REPORTS ? loop->demand_jobs : loop->jobs;
}

static json_t *answer(void *context, const char *line, size_t size)
{
    struct event_loop *loop = context;
    enum request_kind kind = operations_classify(line, size);
    if (kind == REQUEST_READS || (kind == REQUEST_CHANGES && !long_jobs_busy(loop->jobs)))
        return operations_answer(loop->management, line, size);
    struct request_job *request = malloc(sizeof *request + size);
    if (!request)
        return NULL;
    *request = (struct request_job){.job = {.run = run_request, .end = end_request},
                                    .loop = loop,
                                    .ticket = service_defer(loop->service),
                                    .size = size};
    memcpy(request->line, line, size);
    long_jobs_add(queue_for(loop, kind), &request->job);
    return NULL;
}

static void run_reload(struct long_job *job)
{
    struct event_loop *loop = (struct event_loop *)job;
    struct error error; /* it is in the log */
    while (loop->reload_wanted) {
        loop->reload_wanted = false;
        json_decref(reloader_reload(loop->management->reloader, &error));
    }
}

static void end_reload(struct long_job *job)
{
    ((struct event_loop *)job)->reload_queued = false;
}

static void on_hang_up(int number, short what, void *context)
{
    struct event_loop *loop = context;
    loop->reload_wanted = true;
    if (loop->reload_queued)
        return;
    loop->reload_queued = true;
    loop->reloading = (struct long_job){.run = run_reload, .end = end_reload};
    long_jobs_add(loop->jobs, &loop->reloading);
}

static void settle_routes(int fd, short what, void *context)
{
    struct event_loop *loop = context;
    if (router_settle_routes(loop->management->router))
        evtimer_add(loop->settling, &(struct timeval){0});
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
    struct event_loop *loop = context;
    if (router_take_reports(loop->management->router)) {
        serve_reports(loop->management);
        loop->poll_until = clock_now() + POLLING_LASTS;
    }
    if (clock_now() < loop->poll_until)
        evtimer_add(loop->polling, &(struct timeval){.tv_usec = POLL_INTERVAL / MICROSECOND});
}

static void on_tick(int fd, short what, void *context)
{
    struct event_loop *loop = context;
    poll_reports(fd, what, loop);
    router_tick(loop->management->router, clock_now());
    settle_routes(fd, what, loop);
}

static void on_signal(int number, short what, void *context)
{
    event_base_loopbreak(((struct event_loop *)context)->base);
}

static bool add_events(struct event_loop *loop)
{
    struct timeval tick = {.tv_usec = ROUTER_TICK / MICROSECOND};
    loop->events[0] = event_new(loop->base, -1, EV_PERSIST, on_tick, loop);
    loop->events[1] = evsignal_new(loop->base, SIGINT, on_signal, loop);
    loop->events[2] = evsignal_new(loop->base, SIGTERM, on_signal, loop);
    loop->events[3] = evsignal_new(loop->base, SIGHUP, on_hang_up, loop);
    for (size_t i = 0; i < COUNT_OF(loop->events); i++)
        if (!loop->events[i] || event_add(loop->events[i], i ? NULL : &tick) != 0)
            return false;
    loop->settling = evtimer_new(loop->base, settle_routes, loop);
    loop->polling = evtimer_new(loop->base, poll_reports, loop);
    return loop->settling && loop->polling;
}

static bool set_up(struct event_loop *loop, const struct management_section *config,
                   struct error *error)
{
    loop->default_path = management_default_path();
    loop->path = config->socket ? config->socket : loop->default_path.text;
    loop->base = event_base_new();
    if (!loop->base || !add_events(loop))
        return fail_system(error, "cannot start the event loop");
    loop->service = service_create(loop->base, "router", answer, loop, error);
    if (!loop->service ||
        !service_listen(loop->service, loop->path, config->group, !config->socket, error))
        return false;
    return !config->listen.text ||
           service_listen_tls(loop->service, &config->listen, config->tls_file, error) ||
           node_blame(config->origin, "listen", error);
}

struct event_loop *event_loop_create(const struct management_section *config, struct error *error)
{
    struct event_loop *loop = allocated(calloc(1, sizeof *loop), error);
    if (!loop || set_up(loop, config, error))
        return loop;
    event_loop_destroy(loop);
    return NULL;
}

static bool dispatch(struct event_loop *loop, struct error *error)
{
    int fd = router_bell(loop->management->router)->fd;
    struct event *bell = event_new(loop->base, fd, EV_READ | EV_PERSIST, on_bell, loop->management);
    if (!bell)
        return fail_memory(error);
    bool ran = event_add(bell, NULL) == 0 && event_base_dispatch(loop->base) == 0;
    event_free(bell);
    return ran || fail_system(error, "the event loop failed");
}

bool event_loop_run(struct event_loop *loop, struct management *management, struct error *error)
{
    struct router *router = management->router;
    loop->management = management;
    management->service = loop->service;
    service_prepare(loop->service, host_names_find, host_names_resolve);
    loop->jobs = long_jobs_create(loop->base, error);
    loop->demand_jobs = loop->jobs ? long_jobs_create(loop->base, error) : NULL;
    loop->cache_jobs = loop->demand_jobs ? long_jobs_create(loop->base, error) : NULL;
    if (loop->cache_jobs)
        saved_cache_load(router, loop->cache_jobs);
    management->nfd = loop->cache_jobs ? nfd_create(router, loop->base, error) : NULL;
    router_use_jobs(router, loop->jobs);
    bool served = management->nfd && dispatch(loop, error);
    router_cache_task(router)->cancelled = true;
    long_jobs_destroy(loop->cache_jobs);
    long_jobs_destroy(loop->demand_jobs);
    long_jobs_destroy(loop->jobs);
    router_use_jobs(router, NULL);
    nfd_destroy(management->nfd);
    management->nfd = NULL;
    return served;
}

void event_loop_destroy(struct event_loop *loop)
{
    if (!loop)
        return;
    service_destroy(loop->service);
    for (size_t i = 0; i < COUNT_OF(loop->events); i++)
        if (loop->events[i])
            event_free(loop->events[i]);
    if (loop->polling)
        event_free(loop->polling);
    if (loop->settling)
        event_free(loop->settling);
    if (loop->base)
        event_base_free(loop->base);
    free(loop);
}

const char *event_loop_path(const struct event_loop *loop)
{
    return loop->path;
}

struct event_base *event_loop_base(const struct event_loop *loop)
{
    return loop->base;
}
