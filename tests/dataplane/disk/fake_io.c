#include "tests/dataplane/disk/fake_io.h"

#include <errno.h>
#include <stdlib.h>

enum { SECTOR = 512 };

static void submit(struct disk_io *io, struct disk_op *op)
{
    struct fake_io *fake = (struct fake_io *)io;
    bool is_aligned = (op->offset | op->size | (uintptr_t)op->bytes) % DISK_BLOCK == 0;
    bool is_within = op->kind == DISK_OP_SYNC ||
                     (op->offset >= DISK_REGIONS_AT && op->offset + op->size <= fake->size);
    if (fake->pending_count == DISK_IO_DEPTH || !is_aligned || !is_within)
        abort();
    fake->pending[fake->pending_count++] = op;
}

static bool flush(struct disk_io *io)
{
    return true;
}

static void tear(struct fake_io *fake, const struct disk_op *op)
{
    for (uint32_t at = 0; at < op->size && op->offset + at < fake->room; at += SECTOR)
        if (random_below(&fake->random, 4))
            memcpy(fake->bytes + op->offset + at, op->bytes + at, SECTOR);
}

static int carry_out(struct fake_io *fake, const struct disk_op *op)
{
    bool is_read = op->kind == DISK_OP_READ;
    if (random_unit(&fake->random) < (is_read ? fake->read_failures : fake->write_failures)) {
        if (op->kind == DISK_OP_WRITE)
            tear(fake, op);
        return -EIO;
    }
    if (op->kind == DISK_OP_WRITE && op->offset + op->size > fake->room)
        return -ENOSPC;
    if (is_read)
        memcpy(op->bytes, fake->bytes + op->offset, op->size);
    else if (op->kind == DISK_OP_WRITE)
        memcpy(fake->bytes + op->offset, op->bytes, op->size);
    else
        memcpy(fake->durable, fake->bytes, fake->size);
    fake->reads += is_read;
    fake->writes += op->kind == DISK_OP_WRITE;
    return (int)op->size;
}

static struct disk_op *take(struct disk_io *io)
{
    struct fake_io *fake = (struct fake_io *)io;
    if (fake->hangs || !fake->pending_count || random_below(&fake->random, 3) == 0)
        return NULL;
    struct disk_op **place = &fake->pending[random_below(&fake->random, fake->pending_count)];
    struct disk_op *op = *place;
    *place = fake->pending[--fake->pending_count];
    op->result = carry_out(fake, op);
    return op;
}

void fake_io_init(struct fake_io *fake, uint64_t size, uint64_t seed)
{
    *fake = (struct fake_io){.io = {.submit = submit, .flush = flush, .take = take},
                             .bytes = calloc(1, size),
                             .durable = calloc(1, size),
                             .size = size,
                             .random = {seed},
                             .room = size};
    if (!fake->bytes || !fake->durable)
        abort();
}

void fake_io_destroy(struct fake_io *fake)
{
    free(fake->bytes);
    free(fake->durable);
}

void fake_io_crash(struct fake_io *fake, enum crash crash)
{
    for (size_t i = 0; i < fake->pending_count; i++)
        if (fake->pending[i]->kind == DISK_OP_WRITE)
            tear(fake, fake->pending[i]);
    fake->pending_count = 0;
    if (crash == CRASH_KILL)
        return;
    for (uint64_t at = 0; at < fake->size; at += DISK_BLOCK)
        if (random_below(&fake->random, 8) == 0)
            memcpy(fake->bytes + at, fake->durable + at, DISK_BLOCK);
    memcpy(fake->durable, fake->bytes, fake->size);
}
