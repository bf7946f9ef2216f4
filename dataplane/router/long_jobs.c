#include "dataplane/router/long_jobs.h"

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <event2/event.h>

#include "common/clock.h"

#define TURN_LASTS (5 * MILLISECOND)

struct long_jobs {
    STAILQ_HEAD(, long_job) waiting;
    struct long_job *running;
    pthread_t thread;
    int bell; /* rung for a turn, or for a job to be started */
    struct event *event;
    sem_t turn_begins, turn_ends;
    bool finished;

    /* The job's thread's. */
    uint64_t turn_began;
    unsigned leaves;
};

static _Thread_local struct long_jobs *own_jobs;

static void await(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0)
        continue; /* a signal came */
}

bool long_job_is_caller(void)
{
    return own_jobs;
}

void long_job_leave(void)
{
    if (own_jobs && !own_jobs->leaves++)
        sem_post(&own_jobs->turn_ends);
}

void long_job_return(void)
{
    if (!own_jobs || --own_jobs->leaves)
        return;
    eventfd_write(own_jobs->bell, 1);
    await(&own_jobs->turn_begins);
    own_jobs->turn_began = clock_now();
}

void long_job_pause(void)
{
    if (!own_jobs || clock_now() - own_jobs->turn_began < TURN_LASTS)
        return;
    long_job_leave();
    long_job_return();
}

static void *run(void *context)
{
    struct long_jobs *jobs = context;
    own_jobs = jobs;
    jobs->leaves = 1;
    long_job_return();
    jobs->running->run(jobs->running);
    jobs->finished = true;
    long_job_leave();
    return NULL;
}

static void end_running(struct long_jobs *jobs)
{
    struct long_job *job = jobs->running;
    jobs->running = NULL;
    if (job->end)
        job->end(job);
    if (!STAILQ_EMPTY(&jobs->waiting))
        eventfd_write(jobs->bell, 1);
}

static void give_turn(struct long_jobs *jobs)
{
    sem_post(&jobs->turn_begins);
    await(&jobs->turn_ends);
    if (!jobs->finished)
        return;
    pthread_join(jobs->thread, NULL);
    end_running(jobs);
}

static void take_first(struct long_jobs *jobs)
{
    jobs->running = STAILQ_FIRST(&jobs->waiting);
    STAILQ_REMOVE_HEAD(&jobs->waiting, in_line);
    jobs->finished = false;
}

static void on_bell(int fd, short what, void *context)
{
    struct long_jobs *jobs = context;
    eventfd_t rings;
    if (eventfd_read(fd, &rings) != 0)
        return;
    if (jobs->running) {
        give_turn(jobs);
        return;
    }
    take_first(jobs);
    if (pthread_create(&jobs->thread, NULL, run, jobs) == 0)
        return;
    jobs->running->run(jobs->running);
    end_running(jobs);
}

void long_jobs_add(struct long_jobs *jobs, struct long_job *job)
{
    if (!long_jobs_busy(jobs))
        eventfd_write(jobs->bell, 1);
    STAILQ_INSERT_TAIL(&jobs->waiting, job, in_line);
}

bool long_jobs_busy(const struct long_jobs *jobs)
{
    return jobs->running || !STAILQ_EMPTY(&jobs->waiting);
}

struct long_jobs *long_jobs_create(struct event_base *base, struct error *error)
{
    struct long_jobs *jobs = allocated(calloc(1, sizeof *jobs), error);
    if (!jobs)
        return NULL;
    STAILQ_INIT(&jobs->waiting);
    sem_init(&jobs->turn_begins, 0, 0);
    sem_init(&jobs->turn_ends, 0, 0);
    jobs->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (jobs->bell < 0) {
        error_set(error, ERROR_SYSTEM, "cannot make an eventfd: %s", strerror(errno));
        long_jobs_destroy(jobs);
        return NULL;
    }
    jobs->event = event_new(base, jobs->bell, EV_READ | EV_PERSIST, on_bell, jobs);
    if (jobs->event && event_add(jobs->event, NULL) == 0)
        return jobs;
    long_jobs_destroy(jobs);
    return allocated(NULL, error);
}

void long_jobs_destroy(struct long_jobs *jobs)
{
    if (!jobs)
        return;
    while (jobs->running)
        give_turn(jobs);
    while (!STAILQ_EMPTY(&jobs->waiting)) {
        take_first(jobs);
        end_running(jobs);
    }
    if (jobs->event)
        event_free(jobs->event);
    if (jobs->bell >= 0)
        close(jobs->bell);
    sem_destroy(&jobs->turn_begins);
    sem_destroy(&jobs->turn_ends);
    free(jobs);
}
