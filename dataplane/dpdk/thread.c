#include "dataplane/dpdk/thread.h"

#include <sched.h>
#include <signal.h>
#include <string.h>

#include <rte_lcore.h>

static void *enter(void *argument)
{
    struct thread *thread = argument;
    /* Failing only costs the cache of buffers. */
    rte_thread_register();
    thread->run(thread->context);
    rte_thread_unregister();
    return NULL;
}

bool thread_start(struct thread *thread, const char *name, int core, void (*run)(void *context),
                  void *context, struct error *error)
{
    *thread = (struct thread){.run = run, .context = context};
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    sigset_t all;
    sigfillset(&all);
    pthread_attr_setsigmask_np(&attributes, &all);
    if (core >= 0) {
        cpu_set_t cores = {0};
        CPU_SET(core, &cores);
        pthread_attr_setaffinity_np(&attributes, sizeof cores, &cores);
    }
    int status = pthread_create(&thread->handle, &attributes, enter, thread);
    pthread_attr_destroy(&attributes);
    if (status != 0)
        return fail_system(error, "cannot start the thread %s: %s", name, strerror(status));
    pthread_setname_np(thread->handle, name);
    thread->running = true;
    return true;
}

void thread_join(struct thread *thread)
{
    if (thread->running)
        pthread_join(thread->handle, NULL);
    thread->running = false;
}

void thread_keep_off(const struct thread *thread, const uint64_t *cores, size_t count)
{
    cpu_set_t allowed;
    if (pthread_getaffinity_np(thread->handle, sizeof allowed, &allowed) != 0)
        return;
    for (size_t i = 0; i < count; i++)
        CPU_CLR(cores[i], &allowed);
    if (CPU_COUNT(&allowed))
        pthread_setaffinity_np(thread->handle, sizeof allowed, &allowed);
}

/* Isolated cores are outside the inherited mask, yet may be asked for; so ask. */
bool thread_may_use(uint64_t core, struct error *error)
{
    cpu_set_t before, wanted = {0};
    CPU_SET(core, &wanted);
    sched_getaffinity(0, sizeof before, &before);
    if (sched_setaffinity(0, sizeof wanted, &wanted) != 0)
        return fail_input(error, "core %lu is not one that this process may use; see `lscpu`",
                          core);
    sched_setaffinity(0, sizeof before, &before);
    return true;
}

uint64_t thread_cpu_time(const struct thread *thread)
{
    clockid_t clock;
    struct timespec used;
    if (!thread->running || pthread_getcpuclockid(thread->handle, &clock) != 0 ||
        clock_gettime(clock, &used) != 0)
        return 0;
    return (uint64_t)used.tv_sec * SECOND + (uint64_t)used.tv_nsec;
}
