#include "dataplane/worker/worker.h"

#include <sched.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"
#include "dataplane/dpdk/thread.h"

/* An adaptive worker that has ports keeps polling for a while after the last packet. Then it sleeps
 * on af_packet's and memif's descriptors; other ports cannot wake it, so it naps for a share of its
 * idle time. */
#define SPIN_FOR (100 * MICROSECOND)
#define NAP_SHARE 16
#define SHORT_NAP MILLISECOND
#define LONG_NAP (10 * MILLISECOND)      /* waking can cost a virtual machine 100 us */
#define LONGEST_SLEEP (50 * MILLISECOND) /* only for expiries */

struct worker {
    struct plane *plane;
    struct engine *engine;
    uint32_t number;
    uint64_t packets, busy;
    struct worker_io *ios[WORKER_IO_LIMIT];
    /* Buffers of packets that were handed off by value wait here to send the answers to those that
     * come in by value, which saves a trip through the pool for each. */
    unsigned spare_count;
    struct rte_mbuf *spares[3 * ENGINE_BURST];
    struct output output;
    size_t source_count;
    struct pollfd waits[1 + WORKER_IO_LIMIT * WORKER_SOURCE_LIMIT]; /* the doorbell, then those */
    bool deaf;                                                      /* some source cannot wake it */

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

static COLD void capture_arrivals(const struct plane *plane, const struct packet *packets,
                                  size_t count)
{
    for (const struct packet *packet = packets; packet < packets + count; packet++) {
        const struct face *face = face_table_get(&plane->faces, packet->face);
        if (!face)
            continue;
        const uint8_t *start = face->header_size ? buffer_bytes(packet->buffer) : packet->wire;
        capture_frame(&plane->captures, face, CAPTURE_INCOMING,
                      (struct cursor){start, packet->wire},
                      cursor_over(packet->wire, packet->size));
    }
}

void worker_receive(struct worker *worker, struct packet *packets, size_t count, uint64_t now)
{
    if (UNLIKELY(worker->output.watched))
        capture_arrivals(worker->plane, packets, count);
    engine_receive(worker->engine, packets, count, now);
    finish_burst(worker, packets, count);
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

static void spend_idle_turn(struct worker *worker, uint64_t now)
{
    main_queue_idle(&worker->plane->main_queue, worker->number);
    free_spares(worker, 0);
    for (size_t i = 0; i < WORKER_IO_LIMIT; i++)
        if (worker->ios[i]->idle)
            worker->ios[i]->idle(worker->ios[i], now);
}

size_t worker_poll(struct worker *worker, uint64_t now)
{
    const struct plane *plane = worker->plane;
    size_t count = 0;
    output_watch(&worker->output, READ_ONCE(plane->captures.count));
    for (uint32_t from = 0; from < plane->worker_count; from++)
        if (from != worker->number)
            count += poll_hand_offs(worker, from, now);
    for (size_t i = 0; i < WORKER_IO_LIMIT; i++)
        count += worker->ios[i]->poll(worker->ios[i], now);
    COUNTER_ADD(worker->packets, count);
    if (!count)
        spend_idle_turn(worker, now);
    if (UNLIKELY(worker->output.delayed))
        count += output_send_backlog(&worker->output, now);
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
    for (size_t i = 0; i < WORKER_IO_LIMIT; i++)
        if (worker->ios[i]->doze)
            worker->ios[i]->doze(worker->ios[i], dozing);
}

static bool awaits_room(struct worker *worker)
{
    return worker->output.delayed || !output_has_room(&worker->output);
}

static void rest(struct worker *worker, uint64_t idle)
{
    struct plane *plane = worker->plane;
    if (idle < SPIN_FOR && (worker->source_count || awaits_room(worker))) {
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
        for (uint32_t i = 1; i <= worker->source_count; i++) {
            nap |= worker->waits[i].revents & POLLERR;
            worker->waits[i].revents = 0;
        }
        uint64_t now = clock_now(), until_due = MAX(engine_next_timeout(worker->engine), now) - now;
        uint64_t length = nap ? nap_length(idle) : LONGEST_SLEEP;
        struct timespec timeout = clock_timespec(MIN(length, until_due));
        rte_rcu_qsbr_thread_offline(plane->rcu, worker->number);
        ppoll(worker->waits, nap ? 1 : 1 + worker->source_count, &timeout, NULL);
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
    free_spares(worker, 0);
    rte_rcu_qsbr_thread_offline(plane->rcu, worker->number);
}

static void find_waits(struct engine *engine, void *context)
{
    struct worker *worker = context;
    struct pollfd *waits = worker->waits + 1;
    size_t count = 0;
    for (size_t i = 0; i < WORKER_IO_LIMIT; i++)
        if (worker->ios[i]->follow)
            count += worker->ios[i]->follow(worker->ios[i], waits + count);
    worker->source_count = count;
    worker->deaf = false;
    for (size_t i = 0; i < count; i++)
        worker->deaf |= waits[i].fd < 0;
}

void worker_follow_ports(struct worker *worker)
{
    worker_call(worker, find_waits, worker);
}

static bool set_up(struct worker *worker, const struct worker_options *options, struct error *error)
{
    struct plane *plane = worker->plane;
    struct engine_options engine = options->engine;
    engine.tables = &plane->tables;
    engine.worker = worker->number;
    engine.driver = output_driver(&worker->output, plane);
    worker->engine = plane->engines[worker->number] = engine_create(&engine, error);
    if (!worker->engine)
        return false;
    if (!output_init(&worker->output, plane, worker->number, worker->engine, error))
        return false;
    for (size_t i = 0; i < WORKER_IO_LIMIT; i++) {
        worker->ios[i] = options->ios[i](worker, &worker->output, error);
        if (!worker->ios[i])
            return false;
    }
    engine_warm(worker->engine);
    return true;
}

static struct worker *create(struct plane *plane, const struct worker_options *options,
                             struct error *error)
{
    struct worker *worker = allocated(aligned_alloc(CACHE_LINE, sizeof *worker), error);
    if (!worker)
        return NULL;
    *worker = (struct worker){.plane = plane, .number = options->number, .core = options->core};
    sem_init(&worker->task_done, 0, 0);
    if (set_up(worker, options, error))
        return worker;
    worker_destroy(worker);
    return NULL;
}

/* Memory lands on the NUMA node of whoever touches it first, so a worker is built on its core. */
struct worker *worker_create(struct plane *plane, const struct worker_options *options,
                             struct error *error)
{
    cpu_set_t before, own = {0};
    sched_getaffinity(0, sizeof before, &before);
    if (options->core >= 0) {
        CPU_SET(options->core, &own);
        sched_setaffinity(0, sizeof own, &own);
    }
    struct worker *worker = create(plane, options, error);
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
    for (size_t i = 0; i < WORKER_IO_LIMIT && worker->ios[i]; i++) {
        if (worker->ios[i]->close)
            worker->ios[i]->close(worker->ios[i]);
        free(worker->ios[i]);
    }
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
