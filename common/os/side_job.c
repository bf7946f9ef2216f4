#include "common/os/side_job.h"

#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/clock.h"

struct side_job {
    int owners; /* the loop and the thread; the last frees it */
    int bell;
    struct event *event;
    side_job_fn *work;
    json_t *value; /* the input, and then the result */
    void (*done)(void *context, json_t *result);
    void *context;
};

static void release(struct side_job *job)
{
    if (__atomic_sub_fetch(&job->owners, 1, __ATOMIC_ACQ_REL))
        return;
    json_decref(job->value);
    if (job->bell >= 0)
        close(job->bell);
    free(job);
}

static void *run(void *context)
{
    struct side_job *job = context;
    PUBLISH(job->value, job->work(job->value));
    eventfd_write(job->bell, 1);
    release(job);
    return NULL;
}

static void on_bell(int fd, short what, void *context)
{
    struct side_job *job = context;
    job->done(job->context, __atomic_exchange_n(&job->value, NULL, __ATOMIC_ACQUIRE));
    side_job_abandon(job);
}

struct side_job *side_job_start(struct event_base *base, side_job_fn *work, json_t *input,
                                void (*done)(void *context, json_t *result), void *context)
{
    struct side_job *job = malloc(sizeof *job);
    if (!job) {
        json_decref(input);
        return NULL;
    }
    *job = (struct side_job){2, eventfd(0, EFD_CLOEXEC), NULL, work, input, done, context};
    pthread_t thread;
    if (job->bell >= 0 && (job->event = event_new(base, job->bell, EV_READ, on_bell, job)) &&
        event_add(job->event, NULL) == 0 && pthread_create(&thread, NULL, run, job) == 0) {
        pthread_detach(thread);
        return job;
    }
    job->owners = 1;
    side_job_abandon(job);
    return NULL;
}

void side_job_wait(struct side_job *job, uint64_t deadline)
{
    uint64_t now = clock_now();
    struct timespec timeout = clock_timespec(MAX(deadline, now) - now);
    struct pollfd bell = {.fd = job->bell, .events = POLLIN};
    if (ppoll(&bell, 1, &timeout, NULL) == 1)
        on_bell(job->bell, EV_READ, job);
}

void side_job_abandon(struct side_job *job)
{
    if (!job)
        return;
    if (job->event)
        event_free(job->event);
    release(job);
}
