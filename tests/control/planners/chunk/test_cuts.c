#include <math.h>

#include "common/random.h"
#include "control/planners/chunk/cuts.h"
#include "tests/support/suite.h"

enum { RANGES = 12, MOST_CHUNKS = 6 };

static struct error error;
static struct reads reads;
static struct {
    uint64_t start, end;
} ranges[RANGES];

/* From the definition: each read fetches every chunk that it overlaps. */
static double wasted(const uint32_t *borders, uint32_t chunks)
{
    double bytes = 0;
    for (int i = 0; i < RANGES; i++) {
        bytes -= (double)(ranges[i].end - ranges[i].start);
        for (uint32_t chunk = 0; chunk < chunks; chunk++) {
            uint64_t start = reads_offset(&reads, borders[chunk]);
            uint64_t end = reads_offset(&reads, borders[chunk + 1]);
            bytes += ranges[i].start < end && ranges[i].end > start ? (double)(end - start) : 0;
        }
    }
    return bytes / RANGES / (double)reads.size;
}

static double least_wasted(uint32_t *borders, uint32_t depth, uint32_t chunks)
{
    borders[chunks] = reads.blocks;
    if (depth == chunks)
        return wasted(borders, chunks);
    double least = INFINITY;
    for (borders[depth] = borders[depth - 1] + 1; borders[depth] < reads.blocks; borders[depth]++)
        least = fmin(least, least_wasted(borders, depth + 1, chunks));
    return least;
}

TEST(the_best_cuts_equal_brute_force)
{
    for (uint64_t seed = 0; seed < 100; seed++) {
        struct random random = {seed};
        uint64_t block = 1 + seed % 5;
        reads =
            (struct reads){.size = 6 * block + random_below(&random, 9 * block), .block = block};
        for (int i = 0; i < RANGES; i++) {
            ranges[i].start = random_below(&random, reads.size);
            ranges[i].end =
                ranges[i].start + 1 +
                random_below(&random, (reads.size - ranges[i].start + seed % 3) / (1 + seed % 3));
            require(reads_change(&reads, ranges[i].start, 1, &error) &&
                    reads_change(&reads, ranges[i].end, -1, &error));
        }
        require(reads_finish(&reads, &error));
        struct best_cuts cuts = {.reads = &reads};
        for (uint32_t chunks = 1; chunks <= MOST_CHUNKS; chunks++) {
            uint32_t borders[MOST_CHUNKS + 1];
            require(best_cuts_advance(&cuts, &error));
            best_cuts_trace(&cuts, borders);
            double least = least_wasted((uint32_t[MOST_CHUNKS + 1]){0}, 1, chunks);
            require(fabs(wasted(borders, chunks) - least) < 1e-12);
            require(fabs(cut_distance(&reads, borders, chunks) - least) < 1e-12);
        }
        best_cuts_free(&cuts);
        reads_free(&reads);
    }
}

TEST(blocks_that_grow_with_the_log_count_as_those_of_a_known_size_do)
{
    struct reads known = {.size = 3 * GIB + 5};
    struct random random = {1};
    for (uint64_t end = 3; end < 3 * known.size; end *= 3) {
        uint64_t last = MIN(end, known.size), first = random_below(&random, last);
        for (struct reads *one = &reads; one; one = one == &reads ? &known : NULL)
            assert_ok(reads_change(one, first, 1, &error) && reads_change(one, last, -1, &error));
    }
    assert_ok(reads_finish(&reads, &error) && reads_finish(&known, &error));
    ck_assert(reads.size == known.size && reads.block == 64 * KIB && reads.blocks == known.blocks);
    for (uint32_t i = 0; i < reads.blocks; i++)
        require(reads_touching(&reads, i, i + 1) == reads_touching(&known, i, i + 1) &&
                reads_bytes(&reads, 0, i) == reads_bytes(&known, 0, i));
    reads_free(&reads);
    reads_free(&known);
}

TEST(the_distance_at_midpoints_halves_as_equal_chunks_double)
{
    static const double expected[] = {0.0587, 0.0296, 0.0148, 0.0074};
    reads = (struct reads){.size = GIB};
    assert_ok(reads_from_weibull(&reads, 1, 1.0 / 3, &error));
    for (uint32_t i = 0, borders[33]; i < COUNT_OF(expected); i++) {
        cut_equally(&reads, 4 << i, borders);
        ck_assert_double_eq_tol(cut_midpoint_distance(&reads, borders, 4 << i), expected[i], 6e-5);
    }
    reads_free(&reads);
}
