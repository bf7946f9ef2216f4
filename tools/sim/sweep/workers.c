#include "tools/sim/sweep/workers.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/process/child.h"

enum { POLL_MILLISECONDS = 100 };

/* In memory that the worker shares. */
struct run_process {
    _Alignas(CACHE_LINE) uint64_t requests;
    struct error error;
    pid_t process; /* 0 when idle */
    size_t index;
    FILE *result; /* the pipe that the run's JSON comes through, once it is done */
};

static bool note_requests(void *worker, uint64_t requests, struct error *error)
{
    WRITE_ONCE(((struct run_process *)worker)->requests, requests);
    return true;
}

static _Noreturn void work(const struct run_batch *batch, struct run_process *worker, int pipe)
{
    json_t *run = sim_run(batch->experiment, worker->index,
                          (struct sim_watcher){note_requests, worker}, &worker->error);
    FILE *out = fdopen(pipe, "w");
    _exit(!(run && out && json_dumpf(run, out, JSON_COMPACT) == 0 && fflush(out) == 0));
}

static bool start(const struct run_batch *batch, struct run_process *worker, size_t index,
                  struct error *error)
{
    int ends[2];
    if (pipe(ends) != 0)
        return fail_system(error, "cannot start a run: %s; try fewer --jobs", strerror(errno));
    *worker = (struct run_process){.index = index, .result = fdopen(ends[0], "r")};
    pid_t process = worker->result ? child_fork(CHILD_TIED) : -1;
    if (process == 0)
        work(batch, worker, ends[1]);
    if (process < 0)
        error_set(error, ERROR_SYSTEM, "cannot start a run: %s; try fewer --jobs", strerror(errno));
    close(ends[1]);
    worker->process = MAX(process, 0);
    return process > 0;
}

/* Returns the wait status. */
static int reap(struct run_process *worker)
{
    int status = 0;
    if (worker->result)
        fclose(worker->result);
    while (worker->process && waitpid(worker->process, &status, 0) < 0 && errno == EINTR)
        continue;
    worker->result = NULL, worker->process = 0, worker->requests = 0;
    return status;
}

static bool collect(const struct run_batch *batch, struct run_process *worker, struct error *error)
{
    json_t *run = json_loadf(worker->result, 0, NULL);
    int status = reap(worker);
    if (run)
        return batch->finished(batch->watcher.context, worker->index, run, error);
    if (worker->error.kind)
        *error = worker->error;
    else
        error_set(error, ERROR_SYSTEM,
                  "run %zu ended early (%s); if memory ran out, try fewer --jobs", worker->index,
                  WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "no result");
    return false;
}

static bool supervise(const struct run_batch *batch, struct run_process *workers,
                      struct pollfd *pipes, size_t jobs, struct error *error)
{
    for (size_t started = 0, done = 0; done < batch->count;) {
        uint64_t requests = 0;
        for (size_t i = 0; i < jobs; i++) {
            if (!workers[i].process && started < batch->count &&
                !start(batch, &workers[i], batch->indexes[started++], error))
                return false;
            pipes[i] =
                (struct pollfd){workers[i].process ? fileno(workers[i].result) : -1, POLLIN, 0};
            requests += READ_ONCE(workers[i].requests);
        }
        if (!batch->watcher.progress(batch->watcher.context, requests, error))
            return false;
        if (poll(pipes, jobs, POLL_MILLISECONDS) < 0 && errno != EINTR)
            return fail_system(error, "cannot wait for the runs: %s", strerror(errno));
        for (size_t i = 0; i < jobs; i++) {
            if (pipes[i].revents && !collect(batch, &workers[i], error))
                return false;
            done += pipes[i].revents != 0;
        }
    }
    return true;
}

static bool run_here(const struct run_batch *batch, struct error *error)
{
    for (size_t i = 0; i < batch->count; i++) {
        json_t *run = sim_run(batch->experiment, batch->indexes[i], batch->watcher, error);
        if (!run || !batch->finished(batch->watcher.context, batch->indexes[i], run, error))
            return false;
    }
    return true;
}

bool workers_run(const struct run_batch *batch, size_t jobs, struct error *error)
{
    if ((jobs = MIN(jobs, batch->count)) <= 1)
        return run_here(batch, error);
    size_t size = jobs * (sizeof(struct run_process) + sizeof(struct pollfd));
    struct run_process *workers =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (workers == MAP_FAILED)
        return fail_memory(error);
    bool done = supervise(batch, workers, (struct pollfd *)(workers + jobs), jobs, error);
    for (size_t i = 0; i < jobs; i++) {
        if (workers[i].process)
            kill(workers[i].process, SIGKILL);
        reap(&workers[i]);
    }
    munmap(workers, size);
    return done;
}
