/* A real router on a null port, with traffic on each of its queues. One a process. */
#pragma once

#include "benches/throughput/load.h"
#include "dataplane/router/router.h"

struct rig {
    struct bench_case shape;
    struct arena arena;
    struct config config;
    struct router *router;
    struct load *loads; /* by worker */
    struct popularity *popularity;
    uint32_t *objects;
    bool threaded; /* the workers were started; until then the caller's thread polls for them */
};

/* The counts of all queues, at a moment. */
struct rig_sample {
    uint64_t time;
    uint64_t cpu; /* the processor time of a worker, on average */
    struct load_counts counts;
    struct counters router;
};

/* Workers are pinned to the last of the caller's cores. Destroy it even if this fails. */
bool rig_create(struct rig *rig, const struct bench_case *shape,
                const struct bench_settings *settings, struct error *error);
void rig_destroy(struct rig *rig);

bool rig_start(struct rig *rig, struct error *error);

/* The core of a worker. */
int rig_core(const struct rig *rig, uint32_t worker);

void rig_set_phase(struct rig *rig, enum load_phase phase, bool timed);

/* Enters LOAD_FILL or LOAD_DRAIN, and waits until the traffic has ended. */
void rig_finish(struct rig *rig, enum load_phase phase);

/* Lets the started router run, with its tick, until a time. */
void rig_wait(struct rig *rig, uint64_t until);

/* Frames a second since a count at a time. A busy host may have kept the senders from their cores
 * for all of that, so it first waits, for up to 10 s, until there are any. */
double rig_rate_since(const struct rig *rig, uint64_t frames, uint64_t start);

/* Polls for the unstarted workers until this many more frames have been sent. */
void rig_poll(struct rig *rig, uint64_t frames);

/* A sample waits for each worker's turn, so its counts agree. rig_counts does not. */
struct rig_sample rig_sample(const struct rig *rig);
struct load_counts rig_counts(const struct rig *rig);

/* The share of the Interests between two samples that hit. */
double rig_hit_ratio(const struct rig_sample *before, const struct rig_sample *after);
