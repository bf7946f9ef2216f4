/* The threads that handle packets. Each has a name, blocks all signals, may be pinned, and is
 * registered with DPDK so that it has its own mempool cache. A zeroed struct is not running. */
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

/* Keeps an unpinned thread off some cores, unless that would leave it none. */
void thread_keep_off(const struct thread *thread, const uint64_t *cores, size_t count);

/* Whether this process may run on a core. */
bool thread_may_use(uint64_t core, struct error *error);

/* Returns the thread's processor time in nanoseconds, or 0 if it is not running. */
uint64_t thread_cpu_time(const struct thread *thread);
