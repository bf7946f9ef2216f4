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

static bool open_network(struct controller *controller, struct error *error)
{
    const struct controller_config *config = controller->config;
    const struct topology *topology = controller->topology;
    controller->links = calloc(topology->link_count + 1UL, sizeof *controller->links);
    controller->down = calloc(topology->link_count + 1UL, sizeof *controller->down);
    controller->recheck = evtimer_new(controller->base, health_check, controller);
    controller->embedder = malloc(sizeof *controller->embedder);
    if (controller->embedder)
        *controller->embedder = (struct embedder){&config->loop.greedy, .seed = config->seed};
    if (!controller->links || !controller->down || !controller->recheck || !controller->embedder)
        return fail_memory(error);
    event_priority_set(controller->recheck, PRIORITY_OF_WORK);
    struct method plain = {.strategy = config->strategy};
    if (!(controller->whole = distances_create(topology, NULL, error)) ||
        !(controller->live = distances_create(topology, NULL, error)) ||
        !(controller->interim = decision_make(&config->network, NULL, &plain, 0, error)) ||
        !load_keys(config, &controller->tls, error))
        return false;
    if (controller->tls &&
        !(controller->dns = evdns_base_new(controller->base, EVDNS_BASE_INITIALIZE_NAMESERVERS)) &&
        !(controller->dns = evdns_base_new(controller->base, 0)))
        return fail_memory(error);
    history_open(&controller->history, topology, config->state_dir);
    controller->epoch = controller->history.highest_epoch;
    descriptors_raise_limit(); /* it has a socket for each router */
    return true;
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
           open_network(controller, error) && rounds_start(controller, error) &&
           controller_start_agents(controller, error);
}

static void on_signal(int number, short what, void *base)
{
    event_base_loopbreak(base);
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
                              event_new(base, -1, EV_PERSIST, on_watchdog, NULL)};
    bool served = events[0] && events[1] && events[2] && event_add(events[0], NULL) == 0 &&
                  event_add(events[1], NULL) == 0;
    if (served) {
        if (supervisor_heartbeat())
            controller_set_timer(events[2], supervisor_heartbeat());
        log_note("the controller is ready: %s routers, managed at %s",
                 format_count(controller->topology->node_count).text, socket_of(controller));
        supervisor_ready("Controlling");
        served = event_base_dispatch(base) == 0;
        supervisor_stopping();
    }
    for (size_t i = 0; i < COUNT_OF(events); i++)
        if (events[i])
            event_free(events[i]);
    return served || fail_system(error, "the event loop failed");
}

static void tear_down(struct controller *controller)
{
    controller_stop_agents(controller);
    history_close(&controller->history);
    decision_free(controller->interim);
    decision_free(controller->dry_run.decision);
    if (controller->embedder)
        embedder_free(controller->embedder);
    free(controller->embedder);
    free(controller->live);
    free(controller->whole);
    free(controller->links);
    free(controller->down);
    if (controller->recheck)
        event_free(controller->recheck);
    if (controller->dns)
        evdns_base_free(controller->dns, 1);
    if (controller->base) {
        event_base_loop(controller->base, EVLOOP_NONBLOCK); /* lets libevent free its streams */
        event_base_free(controller->base);
    }
    SSL_CTX_free(controller->tls);
    free(controller);
}

bool controller_run(const struct controller_config *config, const struct trial_simulator *simulator,
                    bool *abandoned, struct error *error)
{
    struct controller *controller = allocated(calloc(1, sizeof *controller), error);
    *abandoned = false;
    if (!controller)
        return false;
    controller->config = config;
    controller->topology = config->network.topology;
    controller->simulator = simulator;
    controller->planned_fd = -1;
    signal(SIGPIPE, SIG_IGN);
    bool served = set_up(controller, error) && serve(controller, error);
    service_destroy(controller->service);
    if (!(*abandoned = !rounds_stop(controller)))
        tear_down(controller);
    return served;
}
