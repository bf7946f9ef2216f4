/* The threads that handle packets: named, deaf to signals, optionally pinned, and known to DPDK so
 * that each has its own cache of buffers. A zeroed one is not running. */
#pragma once

#include <pthread.h>

#include "common/error.h"

struct thread {
    pthread_t handle;
    void (*run)(void *context);
    void *context;
    bool running;
};

/* A `core` of -1 leaves it unpinned. */
bool thread_start(struct thread *thread, const char *name, int core, void (*run)(void *context),
                  void *context, struct error *error);
void thread_join(struct thread *thread);

/* Whether this process may run on a core. */
bool thread_may_use(uint64_t core, struct error *error);

/* The processor time that it has used. */
uint64_t thread_cpu_time(const struct thread *thread);
