#include <stdlib.h>
#include <string.h>

#include <liburing.h>

#include "dataplane/disk/io.h"

struct uring_io {
    struct disk_io io;
    struct io_uring ring;
    int file;
};

static struct io_uring *ring_of(struct disk_io *io)
{
    return &((struct uring_io *)io)->ring;
}

static void submit(struct disk_io *io, struct disk_op *op)
{
    int file = ((struct uring_io *)io)->file;
    struct io_uring_sqe *entry = io_uring_get_sqe(ring_of(io)); /* the ring has DISK_IO_DEPTH */
    if (op->kind == DISK_OP_READ)
        io_uring_prep_read(entry, file, op->bytes, op->size, op->offset);
    else if (op->kind == DISK_OP_WRITE)
        io_uring_prep_write(entry, file, op->bytes, op->size, op->offset);
    else
        io_uring_prep_fsync(entry, file, IORING_FSYNC_DATASYNC);
    io_uring_sqe_set_data(entry, op);
}

/* What the kernel refuses for now stays in the ring. */
static bool flush(struct disk_io *io)
{
    if (io_uring_sq_ready(ring_of(io)))
        io_uring_submit(ring_of(io));
    return !io_uring_sq_ready(ring_of(io));
}

static struct disk_op *take(struct disk_io *io)
{
    struct io_uring_cqe *completion;
    if (io_uring_peek_cqe(ring_of(io), &completion) != 0)
        return NULL;
    struct disk_op *op = io_uring_cqe_get_data(completion);
    op->result = completion->res;
    io_uring_cqe_seen(ring_of(io), completion);
    return op;
}

static void destroy(struct disk_io *io)
{
    io_uring_queue_exit(ring_of(io));
    free(io);
}

/* Some sandboxes let a ring be made, and refuse only its use. */
static int try_ring(struct io_uring *ring)
{
    struct io_uring_probe *probe = io_uring_get_probe_ring(ring);
    bool reads = probe && io_uring_opcode_supported(probe, IORING_OP_READ);
    io_uring_free_probe(probe);
    if (!reads)
        return -EOPNOTSUPP;
    io_uring_prep_nop(io_uring_get_sqe(ring));
    int status = io_uring_submit_and_wait(ring, 1);
    if (status < 0)
        return status;
    io_uring_cq_advance(ring, 1);
    return 0;
}

struct disk_io *disk_io_create_uring(int file, struct error *error)
{
    struct uring_io *uring = allocated(calloc(1, sizeof *uring), error);
    if (!uring)
        return NULL;
    /* These flags spare the thread an interrupt for each operation that ends. They need Linux 5.19.
     */
    int status = io_uring_queue_init(DISK_IO_DEPTH, &uring->ring,
                                     IORING_SETUP_COOP_TASKRUN | IORING_SETUP_TASKRUN_FLAG);
    if (status == -EINVAL)
        status = io_uring_queue_init(DISK_IO_DEPTH, &uring->ring, 0);
    if (status == 0) {
        status = try_ring(&uring->ring);
        if (status != 0)
            io_uring_queue_exit(&uring->ring);
    }
    if (status != 0) {
        error_set(error, ERROR_SYSTEM, "io_uring is not available: %s", strerror(-status));
        free(uring);
        return NULL;
    }
    uring->file = file;
    uring->io = (struct disk_io){.name = "io_uring",
                                 .fd = uring->ring.ring_fd,
                                 .submit = submit,
                                 .flush = flush,
                                 .take = take,
                                 .destroy = destroy};
    return &uring->io;
}
