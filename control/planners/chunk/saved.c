#include "control/planners/chunk/chunk.h"
#include "control/planners/files/saved_plan.h"

static const struct field reads_fields[] = {
    {"bin", FIELD_SIZE, offsetof(struct saved_reads, bin), .required = true, .least = 1,
     .most = READS_SIZE_LIMIT},
    {"starts", FIELD_LIST, offsetof(struct saved_reads, starts), .required = true,
     .most = READ_BIN_LIMIT, LIST_OF(double, .type = FIELD_REAL, .most = 1.001)},
    {"ends", FIELD_LIST, offsetof(struct saved_reads, ends), .required = true,
     .most = READ_BIN_LIMIT, LIST_OF(double, .type = FIELD_REAL, .most = 1.001)},
    {0},
};

static const struct field cut_fields[] = {
    ORIGIN_FIELD(struct saved_cut),
    {"name", FIELD_CHOICE, offsetof(struct saved_cut, name), .required = true,
     .choices = chunking_names},
    {"offsets", FIELD_LIST, offsetof(struct saved_cut, offsets), .required = true,
     .most = CHUNK_LIMIT, LIST_OF(uint64_t, .type = FIELD_SIZE)},
    {0},
};

static const struct field fields[] = {
    ORIGIN_FIELD(struct saved_chunking),
    {"size", FIELD_SIZE, offsetof(struct saved_chunking, size), .required = true, .least = 1,
     .most = READS_SIZE_LIMIT},
    {"cuts", FIELD_LIST, offsetof(struct saved_chunking, cuts), .required = true,
     .most = CHUNKING_GIVEN + 1, LIST_OF_SECTIONS(struct saved_cut, cut_fields)},
    {"reads", FIELD_SECTION, offsetof(struct saved_chunking, reads), .required = true,
     .fields = reads_fields},
    {0},
};

static bool check_cut(const struct saved_cut *cut, uint64_t size, struct error *error)
{
    const uint64_t *offsets = cut->offsets.items;
    bool good = cut->offsets.count && offsets[0] == 0;
    for (size_t i = 1; good && i < cut->offsets.count; i++)
        good = offsets[i] > offsets[i - 1] && offsets[i] < size;
    if (good)
        return true;
    return fail_at(cut->origin, "offsets", error,
                   "they must rise from 0, and stay below the file's size");
}

static bool check_reads(struct saved_chunking *plan, struct error *error)
{
    struct saved_reads *reads = &plan->reads;
    uint64_t bins = (plan->size - 1) / reads->bin + 1;
    for (size_t i = 0; i < reads->starts.count; i++)
        reads->total += ((const double *)reads->starts.items)[i];
    if (reads->starts.count == bins && reads->ends.count == bins && reads->total > 0)
        return true;
    return fail_at(plan->origin, "reads", error,
                   "`starts` and `ends` need a share for each of the file's %llu bins, not all 0",
                   (unsigned long long)bins);
}

bool chunking_read(const char *path, struct saved_chunking *plan, struct arena *arena,
                   struct error *error)
{
    static const struct saved_format format = {CHUNKING_FORMAT, "cairn plan chunk",
                                               CHUNKING_VERSION, fields};
    *plan = (struct saved_chunking){0};
    if (!saved_plan_read(path, &format, plan, arena, error))
        return false;
    for (size_t i = 0; i < plan->cuts.count; i++)
        if (!check_cut((const struct saved_cut *)plan->cuts.items + i, plan->size, error))
            return false;
    return check_reads(plan, error);
}
