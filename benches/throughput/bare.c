#include "benches/throughput/bare.h"

#include "common/clock.h"
#include "dataplane/dpdk/thread.h"
#include "dataplane/router/faces.h"

struct bare_loop {
    struct thread thread;
    uint16_t port, queue;
    const bool *stopping;
};

static void run(void *context)
{
    const struct bare_loop *loop = context;
    while (!READ_ONCE(*loop->stopping)) {
        struct rte_mbuf *frames[ENGINE_BURST];
        uint16_t count = rte_eth_rx_burst(loop->port, loop->queue, frames, ENGINE_BURST);
        for (uint16_t i = 0; i < count; i++) {
            struct rte_ether_hdr *header = rte_pktmbuf_mtod(frames[i], struct rte_ether_hdr *);
            bool asking = rte_is_same_ether_addr(&header->src_addr, &load_consumer);
            header->dst_addr = asking ? load_producer : load_consumer;
            header->src_addr = load_router;
        }
        uint16_t sent = rte_eth_tx_burst(loop->port, loop->queue, frames, count);
        rte_pktmbuf_free_bulk(frames + sent, count - sent);
    }
}

bool bare_measure(struct harness *harness, uint64_t duration, double *pps, struct error *error)
{
    struct bare_loop loops[WORKER_LIMIT] = {0};
    bool stopping = false, started = true;
    uint32_t count = (uint32_t)harness->shape.workers;
    harness_set_phase(harness, LOAD_RUN, false);
    for (uint32_t i = 0; started && i < count; i++) {
        loops[i] = (struct bare_loop){.port = router_port(harness->router, 0)->id,
                                      .queue = (uint16_t)i,
                                      .stopping = &stopping};
        started =
            thread_start(&loops[i].thread, "bare", harness_core(harness, i), run, &loops[i], error);
    }
    clock_sleep(duration / 5);
    uint64_t frames = harness_counts(harness).frames, start = clock_now();
    clock_sleep(duration);
    *pps = started ? harness_rate_since(harness, frames, start) : 0;

    WRITE_ONCE(stopping, true);
    for (uint32_t i = 0; i < count; i++) {
        thread_join(&loops[i].thread);
        load_reset(&harness->loads[i]);
    }
    harness_set_phase(harness, LOAD_DRAIN, false);
    return started;
}
