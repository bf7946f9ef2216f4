/* A consumer and a producer that live inside one queue of a null port.
 *
 * They run in the port's receive and send callbacks, on the thread that polls the queue, so a case
 * needs no core for its traffic, and the bare loop pays for them too. They touch the content of
 * only a few packets: see answers.h. */
#pragma once

#include "benches/throughput/case.h"
#include "benches/throughput/neighbours.h"
#include "benches/throughput/udp_encap.h"
#include "dataplane/disk/disk.h"
#include "dataplane/port/port.h"
#include "ndn/name.h"
#include "tools/report/histogram.h"
#include "tools/workload/popularity.h"

enum {
    LOAD_WINDOW = 4096, /* Interests that the producer holds before it answers one */
    LOAD_PENDING_LIMIT = 4 * LOAD_WINDOW,
};

enum load_phase {
    LOAD_DRAIN, /* only answer what is pending */
    LOAD_FILL,  /* ask for this queue's share of the first `store` objects, then drain */
    LOAD_RUN,
};

extern const struct rte_ether_addr load_router, load_consumer, load_producer;

struct load_counts {
    uint64_t interests;     /* sent by the consumer */
    uint64_t frames, bytes; /* sent by the router to the consumer and the producer */
    uint64_t answers;       /* frames sent to the consumer */
    uint64_t wrong;         /* sampled answers that differed from what the producer sent */
    uint64_t compared;      /* sampled answers whose whole content was compared, and was right */
};

struct load {
    /* Before load_attach, set this first group of fields, and zero all others. */
    _Alignas(CACHE_LINE) struct bench_case shape;
    uint16_t queue;
    const struct popularity *popularity; /* for Zipf */
    const uint32_t *objects;             /* for hits, asked for in turn */
    size_t object_count;
    /* Unless it is 0, the consumers together have at most this many Interests each unanswered, and
     * the producer answers at once whatever reaches it, as fast as the `disk` can write. */
    uint64_t window;
    const struct load *all; /* by queue */
    const struct disk *disk;

    /* Another thread may WRITE_ONCE the phase, and READ_ONCE the counts. */
    enum load_phase phase;
    bool timed;             /* gather latencies */
    uint64_t last_interest; /* with a window: the consumer stops once it has sent this many */
    struct load_counts counts;
    uint64_t next_fill;
    uint32_t pending_first, pending_end;

    /* The producer waits to see each Interest leave the router, because it cannot tell in advance
     * whether or when the Interest will miss, or which neighbour will get it. */
    bool follows_router;
    struct rte_mempool *pool;
    struct random random;
    uint64_t turn;
    size_t interest_size, name_at, data_size, data_name_at;
    uint8_t interest[64 + CACHE_LINE], data[PACKET_SIZE_LIMIT];
    uint8_t data_header[RTE_ETHER_HDR_LEN];
    struct udp_encap encap;
    struct pending_answer {
        uint64_t object;
        uint8_t station;
        uint8_t token_size, token[6];
    } pending[LOAD_PENDING_LIMIT];
    struct refusals refusals;
    struct histogram latency; /* in cycles of the time-stamp counter */
};

bool load_attach(struct load *load, const struct port *port, struct error *error);

/* Whether it has nothing left to send in its phase. */
bool load_is_done(const struct load *load);

/* Forgets what is pending. Only while no thread polls. */
void load_reset(struct load *load);
