/* One benchmark case, and what is measured of it. */
#pragma once

#include "common/config/schema.h"
#include "dataplane/dpdk/hugepages.h"

enum bench_traffic {
    TRAFFIC_HIT,  /* the stored objects, in a shuffled order */
    TRAFFIC_MISS, /* never the same name, through a full store; the Data has no PIT token */
    TRAFFIC_ZIPF, /* over ten times as many objects as the store holds; tokens are echoed */
    TRAFFIC_IDLE, /* none, at an adaptive router */
};

/* The kind of the faces. With offload, the port acts as a NIC that handles UDP checksums. */
enum bench_link { LINK_ETHER, LINK_UDP4, LINK_UDP6, LINK_UDP4_OFFLOAD, LINK_UDP6_OFFLOAD };

/* With any but the first, each route also has a costlier next hop, which never answers. */
enum bench_forwarding { BENCH_ONE_HOP, BENCH_BEST_ROUTE, BENCH_ASF };

extern const char *const bench_traffic_names[], *const bench_link_names[],
                                                    *const bench_forwarding_names[];

/* "none", and then the embeddings. */
name_at_fn bench_greedy_name_at;

enum { BENCH_PAYLOAD_LIMIT = 8600, BENCH_ROUND_LIMIT = 100 };

struct bench_case {
    enum bench_traffic traffic;
    uint64_t payload; /* bytes of content */
    uint64_t store;   /* packets */
    uint64_t routes;
    uint64_t workers;
    uint64_t churn;     /* route updates a second */
    bool steered;       /* each hit arrives at the worker that owns it, so none is handed off */
    uint8_t preset;     /* a row of `presets` */
    uint8_t greedy;     /* a row of bench_greedy_name_at; unless 0, names go by coordinates */
    uint8_t link;       /* an enum bench_link */
    uint8_t forwarding; /* an enum bench_forwarding */
};

struct bench_settings {
    uint64_t duration; /* of each case's measurement */
    uint64_t rounds;   /* over all cases; each keeps its median one */
    uint64_t packets;  /* if not 0, forward this many on the calling thread, for a profiler */
    double zipf;
    int eviction; /* a row of eviction_policies, or -1 */
    enum hugepage_mode hugepages;

    /* For the disk benchmark; each is 0 or NULL where it does not apply. */
    const char *disk_path;
    uint64_t disk_capacity;
    uint64_t memory; /* the cache's bytes, in place of room for the whole store */
    uint64_t window; /* see struct load */
};

struct bench_result {
    double pps, bps;                 /* frames sent, with their Ethernet headers */
    double cpu_pps;                  /* for each second that the workers had their cores */
    double bare_pps;                 /* by a loop that only swaps addresses */
    double cycles;                   /* of the time-stamp counter, on all workers, for each frame */
    double latency_p50, latency_p99; /* nanoseconds from receiving a frame to sending one for it */
    double hit_ratio, handed_off;    /* shares of the Interests, and of all packets */
    double unchurned_pps, churn_rate;
    double entry_memory; /* growth of the process while the store filled, for each entry */
    double cpu;          /* cores used by the whole process */
    uint64_t packets, data_size, lost;
    uint64_t compared; /* answers whose content was compared byte for byte */
    bool hugepages;
};

struct bench_row {
    struct bench_case shape;
    struct bench_result result; /* of its median round */
    size_t rounds;
    double rates[BENCH_ROUND_LIMIT]; /* `pps` by round */
};

/* "hit-100B-100k-1k-1w": traffic, payload, store, routes and workers, and then any preset but
 * `lce`, any link but Ethernet, and any forwarding over two next hops. */
struct bench_label {
    char text[128];
};

struct bench_label bench_case_label(const struct bench_case *c);

/* Whether the router forwards by coordinates, for greedy names or for its strategy. */
bool bench_case_has_coordinates(const struct bench_case *c);

/* Whether this host has the cores and memory for a case; if not, the error says what it lacks. */
bool bench_case_fits(const struct bench_case *c, struct error *error);

/* The cases of the whole suite. A case with 0 workers marks the end. */
extern const struct bench_case bench_suite[];

/* The usual case. Each case of the suite differs from it in one setting. */
#define BENCH_USUAL .payload = 100, .store = 100000, .routes = 1000, .workers = 1
