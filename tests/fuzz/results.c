/* The results that the simulator and the benchmarks read back. What is taken must print. */
#include "tools/report/results.h"
#include "benches/regression/baseline.h"
#include "tests/fuzz/target.h"
#include "tools/report/rows.h"
#include "tools/report/similarity.h"
#include "tools/report/terminal.h"
#include "tools/sim/sweep/journal.h"

static FILE *nowhere(void)
{
    static FILE *file;
    promise(file || (file = fopen("/dev/null", "we")));
    return file;
}

static void print_results(json_t *results)
{
    struct error error;
    json_t *document = results_document(results);
    promise(document);
    for (enum row_kind kind = ROWS_DEFAULT; kind <= ROWS_LINKS; kind++) {
        json_t *rows = results_rows(results, kind);
        promise(rows && terminal_print(results, kind, nowhere(), &error));
        rows_print_csv(rows, nowhere());
        json_decref(rows);
    }
    json_decref(document);
}

FUZZ_TARGET(journal)
{
    struct error error;
    json_t *description = NULL, *runs = NULL;
    bool taken = journal_merge(fuzz_file(bytes, size), &description, &runs, &error);
    json_t *results = taken ? results_create(description, runs) : NULL;
    promise(results || !taken);
    if (json_array_size(json_object_get(results, "runs")))
        print_results(results);
    json_decref(results);
    json_decref(description);
    json_decref(runs);
    return fuzz_verdict(taken, &error);
}

/* Its first two runs are compared. */
FUZZ_TARGET(results)
{
    struct error error;
    json_t *runs = results_read_runs(fuzz_file(bytes, size), &error);
    json_t *similarity =
        runs ? similarity_of(json_array_get(runs, 0), json_array_get(runs, 1), &error) : NULL;
    bool taken = fuzz_verdict(similarity, &error);
    if (taken) {
        double jaccard = json_number_value(json_object_get(similarity, "jaccard"));
        promise(jaccard >= 0 && jaccard <= 1);
        promise(rows_print_table(json_object_get(similarity, "routers"), NULL, nowhere(), &error));
    }
    json_decref(similarity);
    json_decref(runs);
    return taken;
}

FUZZ_TARGET(baseline)
{
    struct error error;
    struct baseline baseline = {0};
    return fuzz_verdict(baseline_load(&baseline, fuzz_file(bytes, size), &error), &error);
}
