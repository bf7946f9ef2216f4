#include "dataplane/disk/thread.h"

#include <errno.h>
#include <poll.h>
#include <semaphore.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/text/units.h"

struct disk_thread {
    struct doorbell bell;
    struct plane *plane;
    const struct disk_settings *settings;
    struct disk_file file;
    struct disk_io *io;
    struct disk *disk;
    struct thread thread;
    bool stopping;
    bool abandoned; /* operations never ended, so their memory cannot be freed */

    void (*task)(struct disk *disk, void *context);
    void *task_context;
    sem_t task_done;
};

static unsigned rcu_reader(const struct disk_thread *thread)
{
    return thread->plane->worker_count + 1;
}

static bool take_turn(struct disk_thread *thread)
{
    bool worked = disk_poll(thread->disk, clock_now());
    void (*task)(struct disk *, void *) = READ_PUBLISHED(thread->task);
    if (task) {
        task(thread->disk, thread->task_context);
        WRITE_ONCE(thread->task, NULL);
        sem_post(&thread->task_done);
    }
    rte_rcu_qsbr_quiescent(thread->plane->rcu, rcu_reader(thread));
    return worked || task;
}

static void rest(struct disk_thread *thread)
{
    struct pollfd waits[] = {{.fd = thread->bell.fd, .events = POLLIN},
                             {.fd = thread->io->fd, .events = POLLIN}};
    doorbell_arm(&thread->bell);
    if (!take_turn(thread) && !disk_has_stopped(thread->disk)) {
        uint64_t now = clock_now();
        struct timespec timeout = clock_timespec(MAX(disk_next_timeout(thread->disk), now) - now);
        rte_rcu_qsbr_thread_offline(thread->plane->rcu, rcu_reader(thread));
        ppoll(waits, COUNT_OF(waits), &timeout, NULL);
        rte_rcu_qsbr_thread_online(thread->plane->rcu, rcu_reader(thread));
    }
    doorbell_disarm(&thread->bell, waits[0].revents);
}

static void log_loaded(const struct disk_thread *thread, uint64_t started)
{
    struct disk_counts counts = disk_count(thread->disk);
    log_note("disk: found %s packets, %s, in %s", format_count(counts.entries).text,
             format_size(counts.bytes).text,
             format_duration(round_up(clock_now() - started, MILLISECOND)).text);
}

static void run(void *context)
{
    struct disk_thread *thread = context;
    const struct disk_index *index = disk_index_of(thread->disk);
    uint64_t started = clock_now();
    rte_rcu_qsbr_thread_online(thread->plane->rcu, rcu_reader(thread));
    while (!disk_has_stopped(thread->disk) && !thread->abandoned) {
        bool was_loading = index->loading;
        if (!take_turn(thread))
            rest(thread);
        if (was_loading && !index->loading)
            log_loaded(thread, started);
        thread->abandoned = thread->stopping && disk_health(thread->disk) == DISK_STUCK;
    }
    rte_rcu_qsbr_thread_offline(thread->plane->rcu, rcu_reader(thread));
}

static void wake(void *thread)
{
    doorbell_ring(&((struct disk_thread *)thread)->bell);
}

static void wake_engine(void *thread, uint32_t worker)
{
    doorbell_ring(&((struct disk_thread *)thread)->plane->worker_bells[worker]);
}

static void log_shortfalls(const struct disk_thread *thread)
{
    const char *path = thread->settings->path;
    if (!thread->file.direct)
        log_note("disk: the file system of %s has no direct I/O, so the page cache is used", path);
    if (thread->file.lacking)
        log_note("disk: the file system of %s lacks %s of the capacity, so the cache will stay "
                 "smaller",
                 path, format_size(thread->file.lacking).text);
}

static bool set_up(struct disk_thread *thread, struct error *error)
{
    if (!doorbell_init(&thread->bell, false))
        return fail_system(error, "cannot make an eventfd: %s", strerror(errno));
    if (!disk_file_open(&thread->file, thread->settings, error))
        return false;
    log_shortfalls(thread);
    thread->io = disk_io_create_uring(thread->file.fd, error);
    if (!thread->io) {
        log_note("disk: %s; threads do the I/O instead, which is slower", error->text);
        thread->io = disk_io_create_threads(thread->file.fd, error);
    }
    if (!thread->io)
        return false;
    struct disk_options options = {.settings = thread->settings,
                                   .tables = &thread->plane->tables,
                                   .io = thread->io,
                                   .superblock = thread->file.superblock,
                                   .is_empty = thread->file.is_empty,
                                   .wake = wake,
                                   .wake_engine = wake_engine,
                                   .context = thread};
    options.now = clock_now();
    options.wall = clock_wall();
    thread->disk = disk_create(&options, error);
    return thread->disk;
}

struct disk_thread *disk_thread_create(struct plane *plane, const struct disk_settings *settings,
                                       bool *is_faulty, struct error *error)
{
    *is_faulty = false;
    struct disk_thread *thread = allocated(aligned_alloc(CACHE_LINE, sizeof *thread), error);
    if (!thread)
        return NULL;
    *thread = (struct disk_thread){.plane = plane, .settings = settings, .file.fd = -1};
    sem_init(&thread->task_done, 0, 0);
    if (set_up(thread, error))
        return thread;
    *is_faulty = thread->file.is_faulty;
    disk_thread_destroy(thread);
    return NULL;
}

bool disk_thread_start(struct disk_thread *thread, struct list cores, struct error *error)
{
    if (!thread_start(&thread->thread, "disk", -1, run, thread, error))
        return false;
    thread_keep_off(&thread->thread, cores.items, cores.count);
    return true;
}

void disk_thread_call(struct disk_thread *thread, void (*task)(struct disk *disk, void *context),
                      void *context)
{
    thread->task_context = context;
    PUBLISH(thread->task, task);
    doorbell_ring(&thread->bell);
    while (sem_wait(&thread->task_done) != 0)
        continue; /* a signal came */
}

static void begin_stopping(struct disk *disk, void *context)
{
    ((struct disk_thread *)context)->stopping = true;
    disk_stop(disk);
}

void disk_thread_stop(struct disk_thread *thread)
{
    if (!thread || !thread->thread.running)
        return;
    disk_thread_call(thread, begin_stopping, thread);
    thread_join(&thread->thread);
    if (thread->abandoned)
        log_note("disk: %s does not answer, so its newest Data is lost", thread->settings->path);
}

void disk_thread_destroy(struct disk_thread *thread)
{
    disk_thread_stop(thread);
    if (!thread || thread->abandoned)
        return;
    disk_destroy(thread->disk);
    if (thread->io)
        thread->io->destroy(thread->io);
    if (thread->file.fd >= 0)
        close(thread->file.fd);
    doorbell_destroy(&thread->bell);
    sem_destroy(&thread->task_done);
    free(thread);
}

struct disk_link *disk_thread_link(const struct disk_thread *thread, uint32_t worker)
{
    return disk_link_of(thread->disk, worker);
}

const struct disk *disk_thread_disk(const struct disk_thread *thread)
{
    return thread->disk;
}

const struct disk_file *disk_thread_file(const struct disk_thread *thread)
{
    return &thread->file;
}

const char *disk_thread_io_name(const struct disk_thread *thread)
{
    return thread->io->name;
}
