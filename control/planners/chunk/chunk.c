#include "control/planners/chunk/chunk.h"

#include "common/clock.h"
#include "common/log.h"
#include "common/text/progress.h"
#include "common/text/units.h"

const char *const chunking_names[] = {"whole", "equal", "optimal", "given", NULL};

struct cut {
    uint32_t chunks;
    uint32_t borders[CHUNK_LIMIT + 1];
};

static uint32_t most_chunks(const struct reads *reads)
{
    return MIN(MIN(reads->blocks, CHUNK_LIMIT), CUT_CELL_LIMIT / reads->blocks);
}

static bool check_goal(const struct reads *reads, const struct chunk_goal *goal,
                       struct error *error)
{
    if (goal->chunks > reads->blocks)
        return fail_input(error, "--chunks: %u is more than the file's %u blocks of %s",
                          goal->chunks, reads->blocks, format_size(reads->block).text);
    if (goal->chunks > most_chunks(reads))
        return fail_input(error, "--chunks: the limit is %u with %s blocks; raise --block",
                          most_chunks(reads), format_count(reads->blocks).text);
    double least = cut_least_distance(reads);
    return goal->chunks || goal->target >= least ||
           fail_input(error,
                      "--target: no cut between blocks of %s gets below %.6g; lower --block, or "
                      "raise the target",
                      format_size(reads->block).text, least);
}

static bool read_given(const struct reads *reads, struct list offsets, struct cut *cut,
                       struct error *error)
{
    size_t moved = 0;
    *cut = (struct cut){.chunks = 1};
    for (size_t i = 0; i < offsets.count; i++) {
        uint64_t offset = ((const uint64_t *)offsets.items)[i];
        uint64_t border = (MIN(offset, reads->size) + reads->block / 2) / reads->block;
        if (!i && !offset)
            continue;
        if (border <= cut->borders[cut->chunks - 1] || border >= reads->blocks ||
            offset >= reads->size)
            return fail_input(error,
                              "--cut: %s must be inside the file of %s bytes, and a block of %s "
                              "after the offset before it",
                              format_count(offset).text, format_count(reads->size).text,
                              format_size(reads->block).text);
        moved += offset % reads->block != 0;
        cut->borders[cut->chunks++] = (uint32_t)border;
    }
    cut->borders[cut->chunks] = reads->blocks;
    if (moved)
        log_note("offsets of --cut (%zu) moved to the nearest multiple of %s", moved,
                 format_size(reads->block).text);
    return true;
}

static double equal_distance(const struct reads *reads, uint32_t chunks, struct cut *cut)
{
    cut_equally(reads, cut->chunks = chunks, cut->borders);
    return cut_distance(reads, cut->borders, chunks);
}

/* Adds a point to the curve for each number of chunks on the way to the goal. */
static bool find_best(struct best_cuts *cuts, const struct chunk_goal *goal, struct cut *best,
                      json_t *curve, struct progress *progress, struct error *error)
{
    const struct reads *reads = cuts->reads;
    for (;;) {
        struct cut equal;
        if (!best_cuts_advance(cuts, error))
            return false;
        best_cuts_trace(cuts, best->borders);
        uint32_t chunks = best->chunks = cuts->chunks;
        double distance = cut_distance(reads, best->borders, chunks);
        if (json_array_append_new(curve,
                                  json_pack("{si sf sf}", "chunks", chunks, "optimal", distance,
                                            "equal", equal_distance(reads, chunks, &equal))))
            return fail_memory(error);
        if (goal->chunks ? chunks == goal->chunks : distance <= goal->target + 1e-12)
            return true;
        if (chunks == most_chunks(reads))
            return fail_input(error, "--target: the limit of %u chunks gets only to %.6g", chunks,
                              distance);
        /* The distance falls about as 1 / n. */
        if (progress_is_due(progress, clock_now()))
            progress_bar(progress,
                         goal->chunks ? (double)chunks / goal->chunks : goal->target / distance,
                         "%u chunks", chunks);
    }
}

/* Null past the limit. More equal chunks can be worse, so each number is tried. */
static json_t *fewest_equal(const struct reads *reads, double target)
{
    struct cut cut;
    for (uint32_t chunks = 1; chunks <= MIN(reads->blocks, CHUNK_LIMIT); chunks++)
        if (equal_distance(reads, chunks, &cut) <= target + 1e-12)
            return json_integer(chunks);
    return json_null();
}

static json_t *cut_json(const struct reads *reads, enum chunking name, const struct cut *cut)
{
    const uint32_t *borders = cut->borders;
    double distance = cut_distance(reads, borders, cut->chunks), total = reads_total(reads);
    double wanted = reads_bytes(reads, 0, reads->blocks) / total;
    double fetched = wanted + distance * (double)reads->size;
    json_t *offsets = json_array(), *rows = json_array();
    int failed = 0;
    for (uint32_t i = 0; i < cut->chunks; i++) {
        uint64_t offset = reads_offset(reads, borders[i]);
        uint64_t bytes = reads_offset(reads, borders[i + 1]) - offset;
        double share = reads_touching(reads, borders[i], borders[i + 1]) / total;
        double used = reads_bytes(reads, borders[i], borders[i + 1]) / total / (double)bytes;
        failed |= json_array_append_new(offsets, json_integer((json_int_t)offset));
        failed |= json_array_append_new(
            rows, json_pack("{si sI sI sf sf sf}", "chunk", i + 1, "offset", (json_int_t)offset,
                            "bytes", (json_int_t)bytes, "fetched_by", MAX(share, 0), "read_by",
                            MAX(used, 0), "byte_popularity", MAX(share, 0) / fetched));
    }
    return json_pack("{ss si sf sf sf so so}", "name", failed ? NULL : chunking_names[name],
                     "chunks", cut->chunks, "distance", distance, "midpoint_distance",
                     cut_midpoint_distance(reads, borders, cut->chunks), "overfetch",
                     fetched / wanted - 1, "offsets", offsets, "rows", rows);
}

static json_t *reads_json(const struct reads *reads)
{
    uint32_t stride = (reads->blocks - 1) / READ_BIN_LIMIT + 1;
    double total = reads_total(reads);
    json_t *starts = json_array(), *ends = json_array(), *popularity = json_array();
    int failed = 0;
    for (uint32_t first = 0; first < reads->blocks; first += stride) {
        uint32_t end = MIN(first + stride, reads->blocks);
        const struct border *a = &reads->borders[first], *b = &reads->borders[end];
        double bytes = (double)(reads_offset(reads, end) - reads_offset(reads, first));
        double read = reads_bytes(reads, first, end) / bytes / total;
        failed |= json_array_append_new(starts, json_real((b->starts - a->starts) / total)) |
                  json_array_append_new(ends, json_real((b->ends - a->ends) / total)) |
                  json_array_append_new(popularity, json_real(MAX(read, 0)));
    }
    return json_pack("{so so so so}", "bin",
                     failed ? NULL : json_integer((json_int_t)stride * (json_int_t)reads->block),
                     "popularity", popularity, "starts", starts, "ends", ends);
}

static json_t *document_of(const struct reads *reads, const struct chunk_goal *goal,
                           const struct cut *best, const struct cut *given, json_t *curve)
{
    struct cut whole, equal;
    equal_distance(reads, 1, &whole);
    equal_distance(reads, best->chunks, &equal);
    json_t *cuts =
        json_pack("[ooo o*]", cut_json(reads, CHUNKING_WHOLE, &whole),
                  cut_json(reads, CHUNKING_EQUAL, &equal), cut_json(reads, CHUNKING_OPTIMAL, best),
                  goal->cut.count ? cut_json(reads, CHUNKING_GIVEN, given) : NULL);
    return json_pack(
        "{ss si sI sI si sf si so? so? so sO so}", "format", CHUNKING_FORMAT, "version",
        CHUNKING_VERSION, "size", (json_int_t)reads->size, "block", (json_int_t)reads->block,
        "blocks", reads->blocks, "read_share",
        reads_bytes(reads, 0, reads->blocks) / reads_total(reads) / (double)reads->size, "chunks",
        best->chunks, "target", goal->chunks ? NULL : json_real(goal->target),
        "equal_chunks_for_target", goal->chunks ? NULL : fewest_equal(reads, goal->target), "cuts",
        cuts, "curve", curve, "reads", reads_json(reads));
}

json_t *chunk_plan(const struct reads *reads, const struct chunk_goal *goal, struct error *error)
{
    struct best_cuts cuts = {.reads = reads};
    struct cut best, given;
    struct progress progress = progress_start(5 * SECOND);
    json_t *curve = json_array(), *document = NULL;
    if (check_goal(reads, goal, error) && read_given(reads, goal->cut, &given, error) &&
        find_best(&cuts, goal, &best, curve, &progress, error))
        document = allocated(document_of(reads, goal, &best, &given, curve), error);
    progress_end(&progress);
    best_cuts_free(&cuts);
    json_decref(curve);
    return document;
}
