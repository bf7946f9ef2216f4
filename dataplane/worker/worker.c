/* A worker's start, rest and end. What it does in a turn is in worker_turn.c. */
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"
#include "dataplane/worker/worker_state.h"

/* An adaptive worker that has ports keeps polling for a while after the last packet. Then it sleeps
 * on af_packet's and memif's descriptors; other ports cannot wake it, so it naps for a share of its
 * idle time. */
#define SPIN_FOR (100 * MICROSECOND)
#define NAP_SHARE 16
#define SHORT_NAP MILLISECOND
#define LONG_NAP (10 * MILLISECOND)      /* waking can cost a virtual machine 100 us */
#define LONGEST_SLEEP (50 * MILLISECOND) /* only for expiries */

static uint64_t nap_length(uint64_t idle)
{
    return idle < WORKER_IDLE_AFTER ? MIN(idle / NAP_SHARE, SHORT_NAP) : LONG_NAP;
}

static void set_dozing(struct worker *worker, bool dozing)
{
    for (uint32_t i = 0; i < worker->queue_count; i++)
        if (worker->plane->ports[worker->queues[i].port].memif)
            memif_server_doze(worker->plane->ports[worker->queues[i].port].memif, dozing);
}

static bool awaits_room(struct worker *worker)
{
    return worker->output.delayed || !output_has_room(&worker->output);
}

static void rest(struct worker *worker, uint64_t idle)
{
    struct plane *plane = worker->plane;
    if (idle < SPIN_FOR && (worker->queue_count || awaits_room(worker))) {
        sched_yield();
        return;
    }
    struct doorbell *bell = &plane->worker_bells[worker->number];
    worker->waits[0] = (struct pollfd){.fd = bell->fd, .events = POLLIN};
    set_dozing(worker, true);
    doorbell_arm(bell);
    if (!worker_poll(worker, clock_now()) && !READ_ONCE(plane->stopping)) {
        /* Nothing rings when a crowded worker or a full way out has room again. And a socket whose
         * link was lost is ready, with an error, until the control thread clears that. */
        bool nap = worker->deaf || awaits_room(worker);
        nap |= engine_awaits_room(worker->engine);
        for (uint32_t i = 1; i <= worker->queue_count; i++) {
            nap |= worker->waits[i].revents & POLLERR;
            worker->waits[i].revents = 0;
        }
        uint64_t now = clock_now(), until_due = MAX(engine_next_timeout(worker->engine), now) - now;
        uint64_t length = nap ? nap_length(idle) : LONGEST_SLEEP;
        struct timespec timeout = clock_timespec(MIN(length, until_due));
        rte_rcu_qsbr_thread_offline(plane->rcu, worker->number);
        ppoll(worker->waits, nap ? 1 : 1 + worker->queue_count, &timeout, NULL);
        rte_rcu_qsbr_thread_online(plane->rcu, worker->number);
    }
    doorbell_disarm(bell, worker->waits[0].revents);
    set_dozing(worker, false);
}

static void run(void *context)
{
    struct worker *worker = context;
    struct plane *plane = worker->plane;
    rte_rcu_qsbr_thread_online(plane->rcu, worker->number);
    uint64_t now = clock_now(), last_active = now, packets_then = 0;
    while (LIKELY(!READ_ONCE(plane->stopping))) {
        uint64_t start = now;
        bool active = worker_poll(worker, now);
        rte_rcu_qsbr_quiescent(plane->rcu, worker->number);
        if (!active && !plane->busy_poll)
            rest(worker, start - last_active);
        now = clock_now();
        if (active)
            COUNTER_ADD(worker->busy, now - start);
        if (worker->packets != packets_then || (active && worker->output.delayed)) {
            packets_then = worker->packets;
            last_active = now;
        }
    }
    worker_free_spares(worker, 0);
    rte_rcu_qsbr_thread_offline(plane->rcu, worker->number);
}

static void find_waits(struct engine *engine, void *context)
{
    struct worker *worker = context;
    worker->deaf = false;
    for (uint32_t i = 0; i < worker->queue_count; i++) {
        const struct port *port = &worker->plane->ports[worker->queues[i].port];
        int fd = port_wakes_by(port, worker->queues[i].queue);
        worker->waits[1 + i] = (struct pollfd){.fd = fd, .events = POLLIN};
        worker->deaf |= fd < 0;
    }
}

void worker_follow_ports(struct worker *worker)
{
    worker_call(worker, find_waits, worker);
}

static bool assign_queues(struct worker *worker, struct error *error)
{
    const struct plane *plane = worker->plane;
    for (uint32_t port = 0; port < plane->port_count; port++) {
        for (uint16_t queue = 0; queue < plane->ports[port].receive_queues; queue++) {
            if (plane_queue_owner(plane, port, queue) != worker->number)
                continue;
            if (worker->queue_count == QUEUE_LIMIT)
                return fail_input(error, "a worker can poll at most %d queues", QUEUE_LIMIT);
            worker->queues[worker->queue_count].port = (uint8_t)port;
            worker->queues[worker->queue_count++].queue = queue;
        }
    }
    worker_follow_ports(worker);
    return true;
}

static struct worker *create(struct plane *plane, uint32_t number, int core,
                             struct engine_options options, struct error *error)
{
    struct worker *worker = allocated(aligned_alloc(CACHE_LINE, sizeof *worker), error);
    if (!worker)
        return NULL;
    *worker = (struct worker){.plane = plane, .number = number, .core = core};
    sem_init(&worker->task_done, 0, 0);
    options.tables = &plane->tables;
    options.worker = number;
    options.driver = output_driver(&worker->output);
    worker->engine = plane->engines[number] = engine_create(&options, error);
    if (worker->engine && assign_queues(worker, error) &&
        input_init(&worker->input, plane, engine_drops(worker->engine), error) &&
        output_init(&worker->output, plane, number, worker->engine, error)) {
        engine_warm(worker->engine);
        return worker;
    }
    worker_destroy(worker);
    return NULL;
}

/* Memory lands on the NUMA node of whoever touches it first, so a worker is built on its core. */
struct worker *worker_create(struct plane *plane, uint32_t number, int core,
                             struct engine_options options, struct error *error)
{
    cpu_set_t before, own = {0};
    sched_getaffinity(0, sizeof before, &before);
    if (core >= 0) {
        CPU_SET(core, &own);
        sched_setaffinity(0, sizeof own, &own);
    }
    struct worker *worker = create(plane, number, core, options, error);
    sched_setaffinity(0, sizeof before, &before);
    return worker;
}

bool worker_start(struct worker *worker, struct error *error)
{
    char name[16];
    snprintf(name, sizeof name, "worker-%u", worker->number % WORKER_LIMIT);
    return thread_start(&worker->thread, name, worker->core, run, worker, error);
}

void worker_join(struct worker *worker)
{
    if (worker)
        thread_join(&worker->thread);
}

void worker_destroy(struct worker *worker)
{
    if (!worker)
        return;
    input_destroy(&worker->input);
    output_destroy(&worker->output);
    engine_destroy(worker->engine);
    sem_destroy(&worker->task_done);
    free(worker);
}

void worker_call(struct worker *worker, void (*task)(struct engine *engine, void *context),
                 void *context)
{
    if (!worker->thread.running) {
        task(worker->engine, context);
        return;
    }
    worker->task_context = context;
    PUBLISH(worker->task, task);
    doorbell_ring(&worker->plane->worker_bells[worker->number]);
    while (sem_wait(&worker->task_done) != 0)
        ; /* a signal came */
}

static void do_nothing(struct engine *engine, void *context)
{
}

void worker_await_turn(struct worker *worker)
{
    worker_call(worker, do_nothing, NULL);
}

struct worker_load worker_load(const struct worker *worker)
{
    return (struct worker_load){worker->core, READ_ONCE(worker->packets), READ_ONCE(worker->busy),
                                thread_cpu_time(&worker->thread)};
}
