#include "benches/regression/gate.h"

#include "benches/throughput/hardware.h"
#include "common/log.h"
#include "tools/report/statistics.h"

static struct bench_case shape_of(const struct baseline *baseline, int number)
{
    struct bench_case shape = baseline->shape;
    shape.traffic = (enum bench_traffic)number;
    return shape;
}

static bool add_figure(const struct baseline *baseline, const char *program, int number,
                       struct scores *figures, struct error *error)
{
    struct bench_case shape = shape_of(baseline, number);
    return trial_run(&baseline->trial, &program, 1, &shape, &figures->values[figures->count++],
                     error);
}

bool gate_record(struct baseline *baseline, const char *program, size_t rounds, struct error *error)
{
    rounds = baseline->trial.metric == METRIC_RATE ? rounds : 1;
    for (size_t round = 0; round < rounds; round++) {
        log_note("round %zu of %zu", round + 1, rounds);
        for (int i = 0; i < GATE_CASES; i++)
            if (!add_figure(baseline, program, i, &baseline->figures[i], error))
                return false;
    }
    return true;
}

static bool measure(struct gate *gate, int number, struct error *error)
{
    struct baseline *baseline = &gate->baseline;
    struct scores *before = &baseline->figures[number], *after = &gate->cases[number].figures;
    if (!gate->other)
        return add_figure(baseline, gate->candidate, number, after, error);
    /* They take turns at starting first. */
    size_t first = after->count % 2;
    const char *programs[2];
    double figures[2];
    programs[first] = gate->other;
    programs[!first] = gate->candidate;
    struct bench_case shape = shape_of(baseline, number);
    if (!trial_run(&baseline->trial, programs, 2, &shape, figures, error))
        return false;
    before->values[before->count++] = figures[first];
    after->values[after->count++] = figures[!first];
    return true;
}

static struct estimate estimate(const struct gate *gate, int number)
{
    const struct scores *before = &gate->baseline.figures[number],
                        *after = &gate->cases[number].figures;
    if (gate->baseline.trial.metric == METRIC_RATE)
        return (gate->other ? estimate_paired : estimate_apart)(before, after);
    double ratio = before->values[0] / after->values[0];
    return (struct estimate){ratio, ratio, ratio};
}

bool gate_run(struct gate *gate, struct error *error)
{
    for (size_t round = 1, unclear = GATE_CASES; unclear && round <= gate->most_rounds; round++) {
        log_note("round %zu: %zu of %d cases to decide", round, unclear, GATE_CASES);
        for (int i = 0; i < GATE_CASES; i++) {
            struct gate_case *one = &gate->cases[i];
            if (one->verdict != VERDICT_UNCLEAR)
                continue;
            if (!measure(gate, i, error))
                return false;
            one->speed = estimate(gate, i);
            one->verdict = verdict_of(one->speed, gate->tolerance, round == gate->most_rounds);
            unclear -= one->verdict != VERDICT_UNCLEAR;
        }
    }
    return true;
}

static double median(struct scores scores)
{
    return statistics_median(scores.values, scores.count);
}

json_t *gate_describe(const struct gate *gate)
{
    const struct gate_trial *trial = &gate->baseline.trial;
    json_t *cases = json_array();
    enum gate_verdict worst = VERDICT_SAME;
    for (int i = 0; i < GATE_CASES; i++) {
        const struct gate_case *one = &gate->cases[i];
        struct bench_case shape = shape_of(&gate->baseline, i);
        if (one->verdict != VERDICT_SAME && worst != VERDICT_SLOWER)
            worst = one->verdict;
        json_array_append_new(
            cases, json_pack("{ss sf sf sf sf sf sI ss}", "case", bench_case_label(&shape).text,
                             "baseline", median(gate->baseline.figures[i]), "candidate",
                             median(one->figures), "speed", one->speed.ratio, "low", one->speed.low,
                             "high", one->speed.high, "rounds", (json_int_t)one->figures.count,
                             "verdict", verdict_names[one->verdict]));
    }
    const char *unit = trial->metric == METRIC_INSTRUCTIONS ? "instructions_per_packet"
                       : trial->relative                    ? "ratio_to_bare"
                                                            : "mpps_on_cpu";
    return json_pack("{ss sf ss so so}", "unit", unit, "tolerance", gate->tolerance, "verdict",
                     verdict_names[worst], "hardware", hardware_describe(), "cases", cases);
}
