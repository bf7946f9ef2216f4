#include "cli/command.h"
#include "control/planners/chunk/chunk.h"
#include "tools/report/plans.h"

enum { USUAL_CHUNKS = 16 };

struct options {
    const char *ranges, *popularity;
    double read_shape, read_scale;
    struct reads reads;
    uint64_t chunks;
    struct chunk_goal goal;
    struct outputs outputs;
};

#define AT(member) offsetof(struct options, member)
static const struct field fields[] = {
    {"ranges", FIELD_PATH, AT(ranges),
     .help = "a log of reads: CSV of start,end or offset,length, or HTTP ranges"},
    {"popularity", FIELD_PATH, AT(popularity),
     .help = "or CSV of offset,popularity, or a column of values for equal parts"},
    {"read_shape", FIELD_REAL, AT(read_shape),
     "or readers who leave early, by a Weibull law of this shape", .least = 0.01, .most = 20},
    {"read_scale", FIELD_REAL, AT(read_scale), "that law's scale, in lengths of the file", "0.5",
     .least = 1e-6, .most = 1e6},
    {"size", FIELD_SIZE, AT(reads.size), "of the file; else as far as the input goes", .least = 1,
     .most = READS_SIZE_LIMIT},
    {"block", FIELD_SIZE, AT(reads.block),
     "cuts fall between these; else the file has up to 65,536", .least = 1,
     .most = READS_SIZE_LIMIT},
    {"chunks", FIELD_COUNT, AT(chunks), "how many to cut; else 16", .least = 1, .most = CHUNK_LIMIT,
     .letter = 'n'},
    {"target", FIELD_REAL, AT(goal.target), "or the distance to reach with the fewest", .most = 1,
     .value_name = "DISTANCE"},
    {"cut", FIELD_LIST, AT(goal.cut), "the offsets of a cut of your own, to judge it too",
     .most = CHUNK_LIMIT - 1, LIST_OF(uint64_t, .type = FIELD_SIZE)},
    OUTPUT_FORM_FIELDS(AT(outputs)),
    {0},
};

static bool find_reads(struct options *options, struct error *error)
{
    if (options->ranges)
        return reads_from_ranges(&options->reads, options->ranges, error);
    if (options->popularity)
        return reads_from_popularity(&options->reads, options->popularity, error);
    if (options->read_shape == 0)
        return fail_input(error, "say how the file is read: --ranges FILE, --popularity FILE or "
                                 "--read-shape K");
    if (!options->reads.size)
        return fail_input(error, "--read-shape needs the file's --size");
    return reads_from_weibull(&options->reads, options->read_shape, options->read_scale, error);
}

static bool run(struct invocation *call)
{
    static const char *const conflicts[][2] = {
        {"ranges", "popularity"},     {"ranges", "read_shape"},     {"ranges", "read_scale"},
        {"popularity", "read_shape"}, {"popularity", "read_scale"}, {"chunks", "target"}};
    struct options options = {0};
    if (!command_bind(call, &options) ||
        !command_check_conflicts(call, conflicts, COUNT_OF(conflicts)) ||
        !outputs_check(&options.outputs, (const char *[]){options.ranges, options.popularity}, 2,
                       call->error))
        return false;
    json_t *plan = NULL;
    if (find_reads(&options, call->error)) {
        if (!options.chunks && !node_member(call->flags, "target"))
            options.chunks = MIN(USUAL_CHUNKS, options.reads.blocks);
        options.goal.chunks = (uint32_t)options.chunks;
        plan = chunk_plan(&options.reads, &options.goal, call->error);
    }
    bool done = plan && plans_write_chunking(&options.outputs, plan, call->error);
    json_decref(plan);
    reads_free(&options.reads);
    return done;
}

const struct command plan_chunk_command = {
    {"cairn plan chunk",
     "Cuts a file into the chunks that fit best how it is read, beside equal ones.\n"
     "The JSON is what 'cairn sim --chunk-plan' takes.",
     fields, "cairn plan chunk --size 1GB --read-shape 0.7 --chunks 16 -o chunks.json"},
    .run = run};
