#include "control/controller/controller.h"

#include <signal.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/os/descriptors.h"
#include "common/os/folder.h"
#include "common/os/supervisor.h"
#include "common/rpc/tls.h"
#include "control/controller/state.h"

/* One that is due already keeps its place in the queue. */
void controller_set_timer(struct event *timer, uint64_t delay)
{
    struct timeval wait = clock_timeval(delay);
    if (delay)
        event_add(timer, &wait);
    else
        event_active(timer, EV_TIMEOUT, 0);
}

void controller_new_epoch(struct controller *controller, uint64_t least)
{
    controller->epoch = MAX(controller->epoch, least) + 1;
    for (uint32_t node = 0; node < controller->topology->node_count; node++) {
        struct agent *agent = &controller->agents[node];
        agent->offer_after = 0;
        if (agent->state == AGENT_UP)
            controller_set_timer(agent->timer, 0);
    }
}

const struct decision *controller_decision(struct controller *controller)
{
    const struct era *last = history_last(&controller->history);
    return last ? last->decision : controller->interim;
}

static bool load_keys(const struct controller_config *config, SSL_CTX **tls, struct error *error)
{
    const struct controller_management *management = &config->management;
    *tls = NULL;
    if (!controller_config_has_addresses(config))
        return true;
    if (management->tls_file)
        return (*tls = tls_context_create(management->tls_file, TLS_CONTROLLER, error)) ||
               node_blame(management->origin, "tls_file", error);
    return fail_at(
        config->origin, "routers", error,
        "a router with an address needs management.tls_file; `cairn control keys` makes it");
}

bool controller_check(const struct controller_config *config, struct error *error)
{
    SSL_CTX *tls;
    bool good = load_keys(config, &tls, error);
    SSL_CTX_free(tls);
    return good;
}

static bool allocate_network(struct controller *controller, struct error *error)
{
    const struct controller_config *config = controller->config;
    const struct topology *topology = controller->topology;
    controller->links = calloc(topology->link_count + 1UL, sizeof *controller->links);
    controller->down = calloc(topology->link_count + 1UL, sizeof *controller->down);
    controller->watches = calloc(topology->node_count, sizeof *controller->watches);
    controller->registered = calloc(topology->node_count, sizeof *controller->registered);
    controller->origin_health =
        calloc(config->network.origin_count + 1UL, sizeof *controller->origin_health);
    controller->embedder = malloc(sizeof *controller->embedder);
    if (controller->embedder)
        *controller->embedder = (struct embedder){&config->loop.greedy, .seed = config->seed};
    return (controller->links && controller->down && controller->watches &&
            controller->registered && controller->origin_health && controller->embedder) ||
           fail_memory(error);
}

static bool start_resolver(struct controller *controller, struct error *error)
{
    if (!controller->tls || controller->dns)
        return true;
    controller->dns = evdns_base_new(controller->base, EVDNS_BASE_INITIALIZE_NAMESERVERS);
    if (!controller->dns)
        controller->dns = evdns_base_new(controller->base, 0);
    return allocated(controller->dns, error);
}

bool controller_open_network(struct controller *controller, const struct controller_config *config,
                             struct error *error)
{
    controller->config = config;
    controller->topology = config->network.topology;
    controller->agents = NULL;
    controller->live = controller->whole = NULL;
    controller->origins = NULL;
    controller->interim = NULL;
    controller->tls = NULL;
    controller->metrics_allow = NULL;
    controller->settled = controller->all_heard = false;
    if (!allocate_network(controller, error) || !load_keys(config, &controller->tls, error) ||
        !start_resolver(controller, error) ||
        !allow_list_create(&config->management.metrics_allow, &controller->metrics_allow, error))
        return false;
    struct method plain = {.strategy = config->strategy};
    controller->whole = distances_create(controller->topology, NULL, error);
    controller->live = distances_create(controller->topology, NULL, error);
    controller->interim = decision_make(&config->network, NULL, &plain, 0, error);
    return controller->whole && controller->live && controller->interim &&
           controller_start_agents(controller, error);
}

void controller_close_network(struct controller *controller)
{
    controller_stop_agents(controller);
    for (uint32_t node = 0; controller->registered && node < controller->topology->node_count;
         node++)
        registered_free(&controller->registered[node]);
    decision_free(controller->interim);
    origin_table_release(controller->origins);
    if (controller->embedder)
        embedder_free(controller->embedder);
    free(controller->embedder);
    free(controller->live);
    free(controller->whole);
    free(controller->links);
    free(controller->down);
    free(controller->watches);
    free(controller->registered);
    free(controller->origin_health);
    free(controller->metrics_allow);
    SSL_CTX_free(controller->tls);
}

static bool start_watching(struct controller *controller, struct error *error)
{
    const struct controller_config *config = controller->first_config;
    controller->recheck = evtimer_new(controller->base, health_check, controller);
    if (!allocated(controller->recheck, error) ||
        !controller_open_network(controller, config, error))
        return false;
    event_priority_set(controller->recheck, PRIORITY_OF_WORK);
    history_open(&controller->history, controller->topology, config->state_dir);
    controller->epoch = controller->history.highest_epoch;
    descriptors_raise_limit(); /* it has a socket for each router */
    controller->origins = origins_tabulate(controller, NULL, error);
    return controller->origins;
}

static const char *socket_of(const struct controller *controller)
{
    const char *given = controller->config->management.socket;
    return given ? given : controller->default_path.text;
}

/* Large policies take long to write. So the loop looks at its sockets between them, and reads the
 * clock afresh: else routers would be timed out for the time that it took itself. */
static struct event_base *create_loop(void)
{
    struct event_config *config = event_config_new();
    if (!config)
        return NULL;
    event_config_set_flag(config, EVENT_BASE_FLAG_NO_CACHE_TIME);
    event_config_set_max_dispatch_interval(config, &(struct timeval){.tv_usec = 10000}, -1,
                                           PRIORITY_OF_WORK);
    struct event_base *base = event_base_new_with_config(config);
    event_config_free(config);
    if (!base || event_base_priority_init(base, PRIORITIES) == 0)
        return base;
    event_base_free(base);
    return NULL;
}

/* The socket is claimed first, so that a second controller fails before it touches a router. */
static bool set_up(struct controller *controller, struct error *error)
{
    const struct controller_config *config = controller->config;
    controller->default_path = management_controller_path();
    if (!(controller->base = create_loop()))
        return fail_system(error, "cannot start the event loop");
    return (controller->service = service_create(controller->base, "controller", controller_answer,
                                                 controller, error)) &&
           service_listen(controller->service, socket_of(controller), config->management.group,
                          !config->management.socket, error) &&
           (!config->state_dir || folder_make(config->state_dir, error) ||
            node_blame(config->origin, "state_dir", error)) &&
           controller_serve_metrics(controller, error) && start_watching(controller, error) &&
           rounds_start(controller, error);
}

static void on_signal(int number, short what, void *base)
{
    event_base_loopbreak(base);
}

static void hold_hangups(int how)
{
    sigset_t hangup;
    sigemptyset(&hangup);
    sigaddset(&hangup, SIGHUP);
    pthread_sigmask(how, &hangup, NULL);
}

static void on_hangup(int number, short what, void *context)
{
    struct controller *controller = context;
    controller->reloads.wanted = true;
    reload_go_on(controller);
}

static void on_watchdog(int fd, short what, void *context)
{
    supervisor_alive();
}

static bool serve(struct controller *controller, struct error *error)
{
    struct event_base *base = controller->base;
    struct event *events[] = {evsignal_new(base, SIGINT, on_signal, base),
                              evsignal_new(base, SIGTERM, on_signal, base),
                              evsignal_new(base, SIGHUP, on_hangup, controller),
                              event_new(base, -1, EV_PERSIST, on_watchdog, NULL)};
    struct event *watchdog = events[COUNT_OF(events) - 1];
    bool served = watchdog;
    for (size_t i = 0; i < COUNT_OF(events) - 1; i++)
        served &= events[i] && event_add(events[i], NULL) == 0;
    if (served) {
        if (supervisor_heartbeat())
            controller_set_timer(watchdog, supervisor_heartbeat());
        hold_hangups(SIG_UNBLOCK);
        log_note("the controller is ready: %s routers, managed at %s",
                 format_count(controller->topology->node_count).text, socket_of(controller));
        supervisor_ready("Controlling");
        served = event_base_dispatch(base) == 0;
        hold_hangups(SIG_BLOCK);
        supervisor_stopping();
    }
    for (size_t i = 0; i < COUNT_OF(events); i++)
        if (events[i])
            event_free(events[i]);
    return served || fail_system(error, "the event loop failed");
}

static void tear_down(struct controller *controller)
{
    controller_close_network(controller);
    metrics_server_destroy(controller->metrics);
    history_close(&controller->history);
    decision_free(controller->dry_run.decision);
    if (controller->recheck)
        event_free(controller->recheck);
    if (controller->dns)
        evdns_base_free(controller->dns, 1);
    if (controller->base) {
        event_base_loop(controller->base, EVLOOP_NONBLOCK); /* lets libevent free its streams */
        event_base_free(controller->base);
    }
    reloads_free(&controller->reloads);
    free(controller);
}

bool controller_run(const struct controller_config *config, const struct trial_simulator *simulator,
                    bool *abandoned, struct error *error)
{
    struct controller *controller = allocated(calloc(1, sizeof *controller), error);
    *abandoned = false;
    if (!controller)
        return false;
    controller->config = controller->first_config = config;
    controller->started_at = clock_now();
    controller->simulator = simulator;
    controller->planned_fd = -1;
    signal(SIGPIPE, SIG_IGN);
    hold_hangups(SIG_BLOCK); /* until it can reload */
    bool served = set_up(controller, error) && serve(controller, error);
    service_destroy(controller->service);
    if (!(*abandoned = !rounds_stop(controller)))
        tear_down(controller);
    return served;
}
