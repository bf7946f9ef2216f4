/* One turn of a worker: a burst from each of its queues and rings, and then what is due. */
#include "dataplane/port/slow_path.h"
#include "dataplane/worker/worker_state.h"

static void finish_burst(struct worker *worker, const struct packet *packets, size_t count)
{
    unsigned spares = worker->spare_count;
    for (size_t i = 0; i < count; i++) {
        worker->spares[spares] = packets[i].buffer;
        spares += packets[i].buffer != NULL; /* no branch: it would be a coin toss */
    }
    worker->spare_count = spares;
    output_flush(&worker->output);
    worker_free_spares(worker, worker->plane->worker_count > 1 ? 2 * ENGINE_BURST : 0);
}

static void receive_packets(struct worker *worker, struct packet *packets, size_t count,
                            uint64_t now)
{
    if (UNLIKELY(worker->output.watched))
        capture_arrivals(&worker->plane->captures, &worker->plane->faces, packets, count);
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
    struct slow_path_job jobs[ENGINE_BURST];
    size_t count = slow_path_collect(worker->plane->slow_path, jobs, ENGINE_BURST);
    for (size_t i = 0; i < count; i++) {
        if (jobs[i].kind == JOB_SEND)
            output_send_frame(&worker->output, (uint8_t)jobs[i].port, jobs[i].frame);
        else
            receive_frames(worker, (uint8_t)jobs[i].port, &jobs[i].frame, 1, now);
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
        worker_free_spares(worker, 0);
        input_tend(&worker->input, now);
        if (worker->output.ports_unchecked)
            output_check_ports(&worker->output);
    }
    if (UNLIKELY(worker->output.delayed))
        count += backlog_send(&worker->output, now);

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
