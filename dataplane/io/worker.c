#include "dataplane/io/worker.h"

#include <poll.h>
#include <sched.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"
#include "dataplane/io/input.h"
#include "dataplane/io/output.h"
#include "dataplane/io/slow_path.h"
#include "dataplane/io/thread.h"

/* An adaptive worker that has ports keeps polling for a while after the last packet. Then it sleeps
 * on af_packet's and memif's descriptors; other ports cannot wake it, so it naps for a share of its
 * idle time. */
#define SPIN_FOR (100 * MICROSECOND)
#define NAP_SHARE 16
#define SHORT_NAP MILLISECOND
#define LONG_NAP (10 * MILLISECOND)      /* waking can cost a virtual machine 100 us */
#define LONGEST_SLEEP (50 * MILLISECOND) /* only for expiries */

enum { QUEUE_LIMIT = 256 };

struct worker {
    struct plane *plane;
    struct engine *engine;
    uint32_t number;
    uint32_t queue_count;
    uint64_t packets, busy;
    struct {
        uint8_t port;
        uint16_t queue;
    } queues[QUEUE_LIMIT];
    /* Buffers of packets that were handed off by value wait here to send the answers to those that
     * come in by value, which saves a trip through the pool for each. */
    unsigned spare_count;
    struct rte_mbuf *spares[3 * ENGINE_BURST];
    struct input input;
    struct output output;
    struct pollfd waits[1 + QUEUE_LIMIT]; /* the doorbell, then each queue's socket or -1 */
    bool deaf;                            /* some queue has none */

    _Alignas(CACHE_LINE) void (*task)(struct engine *engine, void *context);
    void *task_context;
    sem_t task_done;
    int core;
    struct thread thread;
};

static void free_spares(struct worker *worker, unsigned keep)
{
    if (worker->spare_count <= keep)
        return;
    rte_pktmbuf_free_bulk(worker->spares + keep, worker->spare_count - keep);
    worker->spare_count = keep;
}

static void finish_burst(struct worker *worker, const struct packet *packets, size_t count)
{
    unsigned spares = worker->spare_count;
    for (size_t i = 0; i < count; i++) {
        worker->spares[spares] = packets[i].buffer;
        spares += packets[i].buffer != NULL; /* no branch: it would be a coin toss */
    }
    worker->spare_count = spares;
    output_flush(&worker->output);
    free_spares(worker, worker->plane->worker_count > 1 ? 2 * ENGINE_BURST : 0);
}

static void receive_packets(struct worker *worker, struct packet *packets, size_t count,
                            uint64_t now)
{
    if (UNLIKELY(output_is_watched(&worker->output)))
        capture_arrivals(&worker->plane->captures, &worker->plane->links, packets, count);
    engine_receive(worker->engine, packets, count, now);
    finish_burst(worker, packets, count);
}

static void receive_frames(struct worker *worker, uint8_t port, struct rte_mbuf **frames,
                           size_t received, uint64_t now)
{
    struct packet packets[ENGINE_BURST];
    size_t count = input_receive(&worker->input, port, frames, received, packets, now);
    receive_packets(worker, packets, count, now);
}

static size_t poll_queue(struct worker *worker, uint8_t port, uint16_t queue, uint64_t now)
{
    struct rte_mbuf *frames[ENGINE_BURST];
    size_t received = port_receive(&worker->plane->ports[port], queue, frames, ENGINE_BURST);
    if (received)
        receive_frames(worker, port, frames, received, now);
    return received;
}

static size_t poll_slow_path(struct worker *worker, uint64_t now)
{
    struct errand_frame errands[ENGINE_BURST];
    size_t count = slow_path_collect(worker->plane->slow_path, errands, ENGINE_BURST);
    for (size_t i = 0; i < count; i++) {
        if (errands[i].errand == ERRAND_SEND)
            output_send_frame(&worker->output, (uint8_t)errands[i].port, errands[i].frame);
        else
            receive_frames(worker, (uint8_t)errands[i].port, &errands[i].frame, 1, now);
    }
    if (count)
        output_flush(&worker->output);
    return count;
}

static size_t poll_sockets(struct worker *worker, uint64_t now)
{
    struct datagram datagrams[ENGINE_BURST];
    struct packet packets[ENGINE_BURST];
    size_t count = rte_ring_sc_dequeue_burst_elem(worker->plane->from_sockets, datagrams,
                                                  sizeof *datagrams, ENGINE_BURST, NULL);
    if (!count)
        return 0;
    for (size_t i = 0; i < count; i++) {
        struct rte_mbuf *buffer = datagrams[i].buffer;
        packets[i].wire = buffer_bytes(buffer);
        packets[i].size = buffer->data_len;
        packets[i].buffer = buffer;
        packets[i].face = (uint32_t)datagrams[i].face;
        packets[i].sender = 0;
        __builtin_prefetch(packets[i].wire);
    }
    receive_packets(worker, packets, count, now);
    return count;
}

static size_t poll_hand_offs(struct worker *worker, uint32_t from, uint64_t now)
{
    struct packet packets[ENGINE_BURST];
    struct hand_off_ring *ring = worker->plane->hand_offs[from][worker->number];
    size_t count = hand_off_take(ring, packets, ENGINE_BURST);
    if (!count)
        return 0;
    for (size_t i = 0; i < count && worker->spare_count; i++)
        if (!packets[i].buffer)
            packets[i].buffer = worker->spares[--worker->spare_count];
    engine_accept(worker->engine, packets, count, now);
    hand_off_release(ring);
    finish_burst(worker, packets, count);
    return count;
}

size_t worker_poll(struct worker *worker, uint64_t now)
{
    const struct plane *plane = worker->plane;
    size_t count = 0;
    output_watch(&worker->output, READ_ONCE(plane->captures.count));
    for (uint32_t from = 0; from < plane->worker_count; from++)
        if (from != worker->number)
            count += poll_hand_offs(worker, from, now);
    if (worker->number == 0 && plane->slow_path && output_has_room(&worker->output))
        count += poll_slow_path(worker, now);
    for (uint32_t i = 0; i < worker->queue_count && output_has_room(&worker->output); i++)
        count += poll_queue(worker, worker->queues[i].port, worker->queues[i].queue, now);
    if (worker->number == 0 && output_has_room(&worker->output))
        count += poll_sockets(worker, now);
    if (plane->worker_count > 1)
        count += output_send_for_others(&worker->output);
    COUNTER_ADD(worker->packets, count);
    if (!count) {
        free_spares(worker, 0);
        input_tend(&worker->input, now);
    }

    if (UNLIKELY(now >= worker->output.congestion.next_look))
        port_congestion_look(&worker->output.congestion, plane, worker->number, now);
    count += engine_advance(worker->engine, now);
    void (*task)(struct engine *, void *) = READ_PUBLISHED(worker->task);
    if (UNLIKELY(task)) {
        task(worker->engine, worker->task_context);
        WRITE_ONCE(worker->task, NULL);
        sem_post(&worker->task_done);
        count++;
    }
    output_flush(&worker->output);
    return count;
}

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

static void rest(struct worker *worker, uint64_t idle)
{
    struct plane *plane = worker->plane;
    if (idle < SPIN_FOR && (worker->queue_count || !output_has_room(&worker->output))) {
        sched_yield();
        return;
    }
    struct doorbell *bell = &plane->worker_bells[worker->number];
    worker->waits[0] = (struct pollfd){.fd = bell->fd, .events = POLLIN};
    set_dozing(worker, true);
    doorbell_arm(bell);
    if (!worker_poll(worker, clock_now()) && !READ_ONCE(plane->stopping)) {
        /* Nothing rings when a crowded worker has room again. And a socket whose link was lost is
         * ready, with an error, until the control thread clears that. */
        bool nap = worker->deaf || !output_has_room(&worker->output);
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
        if (worker->packets != packets_then)
            packets_then = worker->packets, last_active = now;
    }
    free_spares(worker, 0);
    rte_rcu_qsbr_thread_offline(plane->rcu, worker->number);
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
            int fd = port_wakes_by(&plane->ports[port], queue);
            worker->waits[worker->queue_count] = (struct pollfd){.fd = fd, .events = POLLIN};
            worker->deaf |= fd < 0;
        }
    }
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
    worker->engine = plane->links.engines[number] = engine_create(&options, error);
    if (worker->engine && assign_queues(worker, error) &&
        input_init(&worker->input, plane, engine_drops(worker->engine), error)) {
        engine_warm(worker->engine);
        output_init(&worker->output, plane, number, worker->engine);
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

struct worker_load worker_load(const struct worker *worker)
{
    return (struct worker_load){worker->core, READ_ONCE(worker->packets), READ_ONCE(worker->busy),
                                thread_cpu_time(&worker->thread)};
}
