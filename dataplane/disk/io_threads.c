#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "dataplane/disk/io.h"

enum { THREADS = 16, STACK_SIZE = 256 * KIB };

STAILQ_HEAD(op_queue, disk_op);

struct threads_io {
    struct disk_io io;
    int file;
    size_t thread_count;
    pthread_t threads[THREADS];

    pthread_mutex_t lock; /* of the rest; and io.fd counts 1 exactly while `ended` has any */
    pthread_cond_t work_waits;
    struct op_queue waiting, ended;
    bool stopping;
};

static int carry_out(int file, const struct disk_op *op)
{
    ssize_t result;
    if (op->kind == DISK_OP_READ)
        result = pread(file, op->bytes, op->size, (off_t)op->offset);
    else if (op->kind == DISK_OP_WRITE)
        result = pwrite(file, op->bytes, op->size, (off_t)op->offset);
    else
        result = fdatasync(file);
    return result < 0 ? -errno : (int)result;
}

static void *run(void *context)
{
    struct threads_io *pool = context;
    pthread_setname_np(pthread_self(), "disk-io");
    pthread_mutex_lock(&pool->lock);
    while (!pool->stopping) {
        struct disk_op *op = STAILQ_FIRST(&pool->waiting);
        if (!op) {
            pthread_cond_wait(&pool->work_waits, &pool->lock);
            continue;
        }
        STAILQ_REMOVE_HEAD(&pool->waiting, in_line);
        pthread_mutex_unlock(&pool->lock);
        op->result = carry_out(pool->file, op);
        pthread_mutex_lock(&pool->lock);
        if (STAILQ_EMPTY(&pool->ended))
            eventfd_write(pool->io.fd, 1);
        STAILQ_INSERT_TAIL(&pool->ended, op, in_line);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

static void submit(struct disk_io *io, struct disk_op *op)
{
    struct threads_io *pool = (struct threads_io *)io;
    pthread_mutex_lock(&pool->lock);
    STAILQ_INSERT_TAIL(&pool->waiting, op, in_line);
    pthread_mutex_unlock(&pool->lock);
    pthread_cond_signal(&pool->work_waits);
}

static bool flush(struct disk_io *io)
{
    return true;
}

static struct disk_op *take(struct disk_io *io)
{
    struct threads_io *pool = (struct threads_io *)io;
    eventfd_t count;
    pthread_mutex_lock(&pool->lock);
    struct disk_op *op = STAILQ_FIRST(&pool->ended);
    if (op) {
        STAILQ_REMOVE_HEAD(&pool->ended, in_line);
        if (STAILQ_EMPTY(&pool->ended))
            eventfd_read(io->fd, &count);
    }
    pthread_mutex_unlock(&pool->lock);
    return op;
}

static void destroy(struct disk_io *io)
{
    struct threads_io *pool = (struct threads_io *)io;
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    pthread_mutex_unlock(&pool->lock);
    pthread_cond_broadcast(&pool->work_waits);
    for (size_t i = 0; i < pool->thread_count; i++)
        pthread_join(pool->threads[i], NULL);
    if (io->fd >= 0)
        close(io->fd);
    free(pool);
}

/* Fewer threads will do. Returns the errno that stopped the first, or 0. */
static int start_threads(struct threads_io *pool)
{
    sigset_t all;
    pthread_attr_t attributes;
    sigfillset(&all);
    pthread_attr_init(&attributes);
    pthread_attr_setsigmask_np(&attributes, &all);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    int cause = 0;
    while (!cause && pool->thread_count < THREADS) {
        cause = pthread_create(&pool->threads[pool->thread_count], &attributes, run, pool);
        pool->thread_count += !cause;
    }
    pthread_attr_destroy(&attributes);
    return pool->thread_count ? 0 : cause;
}

struct disk_io *disk_io_create_threads(int file, struct error *error)
{
    struct threads_io *pool = allocated(malloc(sizeof *pool), error);
    if (!pool)
        return NULL;
    *pool = (struct threads_io){.io = {.name = "threads",
                                       .fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                                       .submit = submit,
                                       .flush = flush,
                                       .take = take,
                                       .destroy = destroy},
                                .file = file,
                                .lock = PTHREAD_MUTEX_INITIALIZER,
                                .work_waits = PTHREAD_COND_INITIALIZER};
    STAILQ_INIT(&pool->waiting);
    STAILQ_INIT(&pool->ended);
    int cause = pool->io.fd < 0 ? errno : start_threads(pool);
    if (!cause)
        return &pool->io;
    error_set(error, ERROR_SYSTEM, "cannot start threads for the disk: %s", strerror(cause));
    destroy(&pool->io);
    return NULL;
}
