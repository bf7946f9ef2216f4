#include "tools/sim/sweep/sweep.h"

#include <inttypes.h>
#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "common/clock.h"
#include "common/json.h"
#include "common/log.h"
#include "common/text/progress.h"
#include "tools/report/html.h"
#include "tools/report/results.h"
#include "tools/sim/sweep/journal.h"
#include "tools/sim/sweep/workers.h"

struct sim_sweep {
    const struct scenario *scenario;
    struct experiment experiment;
    json_t *description, *runs;
    FILE *journal;
    char own_journal[PATH_MAX]; /* empty where the user named one, or there is none */
    struct progress progress;
    size_t runs_to_do, runs_done;
    uint64_t requests; /* of the runs done by this process */
};

static volatile sig_atomic_t interrupted;

static void interrupt(int signal)
{
    interrupted = true;
}

static void handle_interrupts(void (*handler)(int), int flags)
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = flags};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

/* `requests` are those of the runs still under way. */
static void show_progress(struct sim_sweep *sweep, uint64_t requests)
{
    uint64_t a_run = sweep->experiment.requests;
    double runs = (double)sweep->runs_done + (a_run ? (double)requests / (double)a_run : 0);
    if (runs > 0)
        progress_bar(&sweep->progress, runs / (double)sweep->runs_to_do, "%zu of %zu runs done",
                     sweep->runs_done, sweep->runs_to_do);
    else
        progress_line(&sweep->progress, "%s requests", format_count(requests).text);
}

static bool watch(void *context, uint64_t requests, struct error *error)
{
    struct sim_sweep *sweep = context;
    if (progress_is_due(&sweep->progress, clock_now()))
        show_progress(sweep, requests);
    return !interrupted ||
           fail_system(error, "interrupted%s", sweep->journal ? "; the same command resumes" : "");
}

static bool finished(void *context, size_t index, json_t *run, struct error *error)
{
    struct sim_sweep *sweep = context;
    sweep->runs_done++;
    sweep->requests += json_count_at(run, "requests") + sweep->scenario->warmup;
    json_array_set_new(sweep->runs, index, run);
    return !sweep->journal || journal_add(sweep->journal, run, error);
}

/* Named after the sweep and the build, so that only the very same work resumes from it. */
static void open_own_journal(struct sim_sweep *sweep)
{
    const char *cache = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
    bool has_cache = cache && *cache == '/';
    char folder[PATH_MAX - 64], *path = sweep->own_journal;
    struct error error = {.text = "HOME is not set"};
    if (has_cache || home) {
        snprintf(folder, sizeof folder, "%s%s", has_cache ? cache : home,
                 has_cache ? "" : "/.cache");
        mkdir(folder, 0700);
        int size = snprintf(path, PATH_MAX, "%s/cairn", folder);
        mkdir(path, 0700);
        snprintf(path + size, (size_t)(PATH_MAX - size), "/%s-%s.jsonl",
                 json_text_at(sweep->description, "sweep"),
                 json_text_at(sweep->description, "program"));
        sweep->journal = journal_open(path, sweep->description, sweep->runs, &error);
    }
    if (!sweep->journal) {
        log_note("this sweep cannot resume without --journal: %s", error.text);
        *path = '\0';
    }
}

static size_t job_count(const struct scenario *scenario)
{
    cpu_set_t cores;
    if (scenario->jobs)
        return scenario->jobs;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 1;
}

static void log_timing(const struct sim_sweep *sweep)
{
    struct rusage own, workers;
    getrusage(RUSAGE_SELF, &own);
    getrusage(RUSAGE_CHILDREN, &workers);
    double seconds = (double)(clock_now() - sweep->progress.started) / SECOND;
    log_note("%s requests in %.2f s: %s a second; peak memory of a process %s",
             format_count(sweep->requests).text, seconds,
             format_count((uint64_t)((double)sweep->requests / seconds)).text,
             format_size((uint64_t)MAX(own.ru_maxrss, workers.ru_maxrss) * KIB).text);
}

static bool do_runs(struct sim_sweep *sweep, struct error *error)
{
    size_t *indexes = calloc(sweep->experiment.run_count, sizeof *indexes), count = 0, own = 0;
    if (!indexes)
        return fail_memory(error);
    /* Shards take turns, so that each gets its share of the slow strategies. */
    struct shard shard =
        sweep->scenario->shard.count ? sweep->scenario->shard : (struct shard){1, 1};
    for (size_t i = shard.number - 1; i < sweep->experiment.run_count; i += shard.count, own++)
        if (json_is_null(json_array_get(sweep->runs, i)))
            indexes[count++] = i;
    if (count < own)
        log_note("resuming: %zu of %zu runs are in the journal", own - count, own);

    sweep->progress = progress_start(10 * SECOND);
    sweep->runs_to_do = count;
    struct run_batch batch = {&sweep->experiment, indexes, count, finished, {watch, sweep}};
    /* Only a journal makes an interrupt worth a message. A second one ends the program at once. */
    if (sweep->journal)
        handle_interrupts(interrupt, SA_RESTART | SA_RESETHAND);
    bool done = workers_run(&batch, job_count(sweep->scenario), error);
    handle_interrupts(SIG_DFL, 0);
    progress_end(&sweep->progress);
    if (done && sweep->scenario->timing)
        log_timing(sweep);
    free(indexes);
    return done;
}

static double greatest(const json_t *runs, const char *key)
{
    double most = 0;
    for (size_t i = 0; i < json_array_size(runs); i++)
        most = MAX(most, json_number_at(json_array_get(runs, i), key));
    return most;
}

/* Says what shaped the results that the user may not have meant. */
static void log_surprises(const struct sim_sweep *sweep)
{
    if (greatest(sweep->runs, "pit_drops") > 0)
        log_note("a PIT was full and refused Interests (pit_drops); --pit sets its size");
    if (greatest(sweep->runs, "queue_drops") > 0 && sweep->scenario->bandwidth == 0)
        log_note("the map's bandwidths made queues overflow (queue_drops); lower --rate, or use "
                 "--ideal-links");
    double end = greatest(sweep->runs, "duration_s");
    const struct outage *outages = sweep->experiment.outages.items;
    size_t late = 0;
    for (size_t i = 0; i < sweep->experiment.outages.count; i++)
        late += (double)outages[i].from / SECOND > end;
    if (late && end > 0)
        log_note("the run ended at %.4g s, before %zu of the failures", end, late);
}

static bool write_results(json_t *description, json_t *runs, const struct outputs *outputs,
                          struct error *error)
{
    json_t *results = allocated(results_create(description, runs), error);
    bool written = results && outputs_write(outputs, results, error);
    json_decref(results);
    return written;
}

enum { MAP_NODE_LIMIT = 5000 }; /* a larger topology is not drawn */

static json_t *hex(uint64_t hash)
{
    return json_sprintf("%016" PRIx64, hash);
}

/* Files count by their content and not their path, which differs from machine to machine. */
static json_t *sweep_id(const struct experiment *experiment)
{
    json_t *settings = scenario_json(experiment->scenario);
    for (const char *const *key = (const char *[]){"topology", "trace", "population", "plan",
                                                   "chunk_plan", "version", NULL};
         *key; key++)
        json_object_del(settings, *key);
    json_object_set_new(settings, "details",
                        json_boolean(experiment->scenario->outputs.rows >= ROWS_ROUTERS));
    char *text = json_dumps(settings, JSON_COMPACT);
    json_t *id =
        text ? hex(XXH3_64bits_withSeed(text, strlen(text), experiment->input_hash)) : NULL;
    free(text);
    json_decref(settings);
    return id;
}

/* Someone who is writing a strategy changes results without changing the version. */
static json_t *program_id(void)
{
    uint64_t hash = 0;
    char block[16384];
    FILE *program = fopen("/proc/self/exe", "rbe");
    for (size_t size; program && (size = fread(block, 1, sizeof block, program));)
        hash = XXH3_64bits_withSeed(block, size, hash);
    if (program)
        fclose(program);
    return hex(hash);
}

/* What a journal and a report say of an experiment, apart from its runs. A new object, as journal.h
 * and tools/report/results.h take it. Laying the map out takes a moment, so it is there only where
 * a report may need it. */
static json_t *description_of(const struct experiment *experiment, struct error *error)
{
    const struct scenario *scenario = experiment->scenario;
    bool html = outputs_want_html(&scenario->outputs);
    bool drawable = experiment->topology->node_count <= MAP_NODE_LIMIT;
    json_t *map = NULL;
    if (html && !drawable)
        log_note("the report draws no map of over %d routers", MAP_NODE_LIMIT);
    if ((html || scenario->journal) && drawable && !(map = html_map(experiment->topology, error)))
        return NULL;
    return allocated(json_pack("{ss si so so sI so so*}", "format", JOURNAL_FORMAT, "version",
                               JOURNAL_VERSION, "sweep", sweep_id(experiment), "program",
                               program_id(), "run_count", (json_int_t)experiment->run_count,
                               "scenario", scenario_json(scenario), "map", map),
                     error);
}

static bool carry_out(struct sim_sweep *sweep, struct error *error)
{
    const struct scenario *scenario = sweep->scenario;
    const char *inputs[] = {scenario->file,       scenario->topology, scenario->trace,
                            scenario->population, scenario->journal,  scenario->plan,
                            scenario->chunk_plan};
    if (!outputs_check(&scenario->outputs, inputs, COUNT_OF(inputs), error) ||
        !experiment_open(&sweep->experiment, scenario, error) ||
        !(sweep->description = description_of(&sweep->experiment, error)) ||
        !(sweep->runs = allocated(journal_empty_runs(sweep->description), error)))
        return false;
    if (scenario->journal &&
        !(sweep->journal = journal_open(scenario->journal, sweep->description, sweep->runs, error)))
        return false;
    if (!scenario->journal && sweep->experiment.run_count > 1)
        open_own_journal(sweep);
    if (!do_runs(sweep, error))
        return false;
    log_surprises(sweep);
    if (scenario->shard.count) {
        /* Shards would overwrite each other's files, each with a part of the answer. */
        log_note("shard %zu/%zu is in %s; 'cairn sim merge' gives the results",
                 (size_t)scenario->shard.number, (size_t)scenario->shard.count, scenario->journal);
        if (scenario->outputs.json)
            printf(
                "{\"format\": \"cairn-sim-shard\", \"version\": 1, \"shard\": %zu, \"of\": %zu}\n",
                (size_t)scenario->shard.number, (size_t)scenario->shard.count);
        return true;
    }
    return write_results(sweep->description, sweep->runs, &scenario->outputs, error);
}

bool sweep_run(const struct scenario *scenario, struct error *error)
{
    struct sim_sweep sweep = {.scenario = scenario};
    bool done = carry_out(&sweep, error);
    if (*sweep.own_journal &&
        (done ? fflush(stdout) == 0 : error->kind == ERROR_INPUT && !sweep.runs_done))
        unlink(sweep.own_journal);
    if (sweep.journal)
        fclose(sweep.journal);
    json_decref(sweep.description);
    json_decref(sweep.runs);
    experiment_close(&sweep.experiment);
    return done;
}

static bool check_complete(const json_t *runs, bool partial, struct error *error)
{
    size_t count = json_array_size(runs), missing = 0, first = 0;
    for (size_t i = count; i-- > 0;)
        if (json_is_null(json_array_get(runs, i)))
            missing++, first = i;
    if (missing == count)
        return fail_input(error, "the journals hold no finished run");
    if (missing && !partial)
        return fail_input(error,
                          "%zu of %zu runs are missing, from run %zu; finish every shard, or "
                          "accept that with --partial",
                          missing, count, first);
    if (missing)
        log_note("%zu of %zu runs are missing", missing, count);
    return true;
}

bool sweep_merge(struct list journals, bool partial, const struct outputs *outputs,
                 struct error *error)
{
    const char *const *paths = journals.items;
    json_t *description = NULL, *runs = NULL;
    bool done = outputs_check(outputs, paths, journals.count, error);
    for (size_t i = 0; done && i < journals.count; i++)
        done = journal_merge(paths[i], &description, &runs, error);
    done = done && check_complete(runs, partial, error) &&
           write_results(description, runs, outputs, error);
    json_decref(description);
    json_decref(runs);
    return done;
}
