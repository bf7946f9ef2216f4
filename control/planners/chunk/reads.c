/* Until reads_finish, borders[b + 1] holds block b's own counts, and as `bytes` the sum of each
 * change times its offset. */
#include "control/planners/chunk/reads.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/text/units.h"

static void double_block(struct reads *reads)
{
    struct border *blocks = reads->borders + 1;
    for (uint32_t i = 0; i < reads->blocks; i++) {
        struct border own = blocks[i];
        blocks[i] = (struct border){0};
        blocks[i / 2].starts += own.starts, blocks[i / 2].ends += own.ends;
        blocks[i / 2].bytes += own.bytes;
    }
    reads->block *= 2;
    reads->blocks = (reads->blocks + 1) / 2;
}

static bool grow_to(struct reads *reads, uint64_t size, struct error *error)
{
    if (size > READS_SIZE_LIMIT)
        return fail_input(error, "a file may have at most 1024TiB");
    while (!reads->block_is_given && (size - 1) / reads->block >= USUAL_BLOCKS)
        double_block(reads);
    uint64_t blocks = (size - 1) / reads->block + 1;
    if (blocks > BLOCK_LIMIT)
        return fail_input(error, "%s is over the limit of %s blocks; raise --block",
                          format_size(size).text, format_count(BLOCK_LIMIT).text);
    if (blocks >= reads->room) {
        uint32_t room = (uint32_t)MAX(blocks + 1, 2 * reads->room);
        struct border *borders = reallocarray(reads->borders, room, sizeof *borders);
        if (!borders)
            return fail_memory(error);
        memset(borders + reads->room, 0, (room - reads->room) * sizeof *borders);
        reads->borders = borders, reads->room = room;
    }
    reads->size = size;
    reads->blocks = (uint32_t)blocks;
    return true;
}

static bool start(struct reads *reads, struct error *error)
{
    reads->started = true;
    reads->size_is_given = reads->size;
    reads->block_is_given = reads->block;
    reads->block = MAX(reads->block, 1);
    return !reads->size || grow_to(reads, reads->size, error);
}

bool reads_change(struct reads *reads, uint64_t offset, double count, struct error *error)
{
    if (!reads->started && !start(reads, error))
        return false;
    uint64_t byte = count > 0 ? offset : offset - 1;
    if (byte >= reads->size && reads->size_is_given)
        return fail_input(error, "byte %s is past the end of the file, which has %s",
                          format_count(byte).text, format_count(reads->size).text);
    if (byte >= reads->size && !grow_to(reads, MIN(byte, READS_SIZE_LIMIT) + 1, error))
        return false;
    struct border *block = &reads->borders[byte / reads->block + 1];
    *(count > 0 ? &block->starts : &block->ends) += fabs(count);
    block->bytes += count * (double)offset;
    return true;
}

bool reads_finish(struct reads *reads, struct error *error)
{
    long double starts = 0, ends = 0, moment = 0;
    for (uint32_t i = 1; i <= reads->blocks; i++) {
        struct border *border = &reads->borders[i];
        starts += border->starts, ends += border->ends, moment += border->bytes;
        *border = (struct border){(double)starts, (double)ends,
                                  (double)((starts - ends) * reads_offset(reads, i) - moment)};
    }
    return starts > 0 || fail_input(error, "no byte of the file is read");
}

void reads_free(struct reads *reads)
{
    free(reads->borders);
}

bool reads_from_weibull(struct reads *reads, double shape, double scale, struct error *error)
{
    if (!reads_change(reads, 0, 1, error))
        return false;
    double readers = 1;
    for (uint32_t border = 1; border <= reads->blocks; border++) {
        uint64_t offset = reads_offset(reads, border);
        double part = (double)offset / (double)reads->size;
        double staying = part < 1 ? exp(-pow(part / scale, shape)) : 0;
        if (!reads_change(reads, offset, fmin(staying - readers, 0), error))
            return false;
        readers = staying;
    }
    return reads_finish(reads, error);
}
