#include "tools/sim/scenario/chunked.h"

#include <math.h>
#include <xxhash.h>

static const struct saved_cut *cut_named(const struct saved_chunking *plan, enum chunking name)
{
    const struct saved_cut *cuts = plan->cuts.items;
    for (size_t i = 0; i < plan->cuts.count; i++)
        if (cuts[i].name == name)
            return &cuts[i];
    return NULL;
}

bool chunked_check(const struct scenario *scenario, uint64_t *hash, struct error *error)
{
    const struct saved_chunking *plan = scenario->plans.chunking;
    for (size_t i = 0; i < scenario->chunkings.count; i++) {
        enum chunking name = ((const int *)scenario->chunkings.items)[i];
        const struct saved_cut *cut = cut_named(plan, name);
        if (!cut)
            return fail_in_scenario(scenario, "chunking", i, error, "%s has no cut called '%s'",
                                    scenario->chunk_plan, chunking_names[name]);
        *hash =
            XXH3_64bits_withSeed(cut->offsets.items, cut->offsets.count * sizeof(uint64_t), *hash);
    }
    size_t size = plan->reads.starts.count * sizeof(double);
    *hash = XXH3_64bits_withSeed(plan->reads.starts.items, size, *hash + plan->size);
    *hash = XXH3_64bits_withSeed(plan->reads.ends.items, size, *hash);
    return true;
}

/* A read starts where the plan's do, and in each bin ends with the chance that those under way
 * there do. So each chunk is needed as often as the plan says. */
static void draw_bins(const struct saved_reads *reads, struct random *random, size_t *first,
                      size_t *last)
{
    const double *starts = reads->starts.items, *ends = reads->ends.items;
    size_t bins = reads->starts.count;
    double point = random_unit(random) * reads->total, under_way = 0;
    for (*first = 0; *first + 1 < bins && (point -= starts[*first]) >= 0; ++*first)
        under_way += starts[*first] - ends[*first];
    double patience = random_unit(random), staying = 1;
    for (*last = *first; *last + 1 < bins; ++*last) {
        under_way += starts[*last];
        staying *= under_way > ends[*last] ? 1 - ends[*last] / under_way : 0;
        under_way -= ends[*last];
        if (staying <= patience)
            break;
    }
}

void chunked_draw(const struct saved_chunking *plan, enum chunking chunking, uint64_t segments,
                  struct random *random, struct demand_request *request)
{
    size_t first, last;
    draw_bins(&plan->reads, random, &first, &last);
    double scale = (double)segments / (double)plan->size, bin = (double)plan->reads.bin;
    request->wanted_first =
        (uint32_t)fmin(floor((double)first * bin * scale), (double)segments - 1);
    request->wanted_end = (uint32_t)fmin(ceil((double)(last + 1) * bin * scale), (double)segments);

    const struct list *offsets = &cut_named(plan, chunking)->offsets;
    request->segments = (uint32_t)segments;
    for (size_t i = 0; i < offsets->count; i++) {
        uint32_t border = (uint32_t)llround((double)((const uint64_t *)offsets->items)[i] * scale);
        if (border <= request->wanted_first)
            request->first = border;
        if (border >= request->wanted_end) {
            request->segments = border;
            break;
        }
    }
}
