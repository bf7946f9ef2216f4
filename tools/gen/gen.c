#include "tools/gen/gen.h"

#include "common/clock.h"
#include "common/os/interrupt.h"
#include "common/text/progress.h"
#include "common/text/units.h"
#include "dataplane/dpdk/thread.h"

enum { FIRST_INTERESTS = 8, FILL_WINDOW = 32 };

#define LONGEST_WAIT (50 * MILLISECOND)
#define FILL_TIME_LIMIT (600 * SECOND)

struct running {
    const struct tester *tester;
    const struct gen_load *load;
    struct gen_result *result;
    struct consumer consumer;
    struct progress progress;
    uint64_t started, shown_at, shown_count;
    bool over;
    /* Apart from the rest, since the producer may have its own core. */
    _Alignas(CACHE_LINE) struct producer_counts produced;
};

bool gen_check(const struct gen_load *load, const bool wanted[SIDE_COUNT], struct error *error)
{
    size_t name_size =
        wanted[CONSUMER] ? consumer_name_size(&load->consumer, error) : load->producer.prefix.size;
    if (wanted[CONSUMER] && !name_size)
        return false;
    size_t size = producer_data_size(&load->producer, name_size);
    return !wanted[PRODUCER] || size <= PACKET_SIZE_LIMIT ||
           fail_input(error, "--payload: with these names Data has %zu bytes; the most is %d", size,
                      PACKET_SIZE_LIMIT);
}

static void show_progress(struct running *running, uint64_t now)
{
    const struct consumer_counts *counts = &running->result->consumer;
    bool consumes = running->result->ran[CONSUMER];
    uint64_t count = consumes ? counts->answered : READ_ONCE(running->produced.answered);
    struct label rate =
        format_count((uint64_t)per_second(count - running->shown_count, now - running->shown_at));
    double seconds = (double)(now - running->started) / SECOND;
    if (consumes)
        progress_line(&running->progress,
                      "%.0f s: %s Data/s; %s sent, %s lost, %s nacked, %s wrong", seconds,
                      rate.text, format_count(counts->sent).text, format_count(counts->lost).text,
                      format_count(counts->nacked).text, format_count(counts->wrong).text);
    else if (count != running->shown_count || running->progress.on_terminal)
        progress_line(&running->progress, "%.0f s: %s Data/s; %s answered", seconds, rate.text,
                      format_count(count).text);
    running->shown_at = now;
    running->shown_count = count;
}

static void produce_apart(void *context)
{
    struct running *running = context;
    struct channel *channel = running->tester->channels[PRODUCER];
    while (!READ_ONCE(running->over))
        if (!producer_step(&running->load->producer, channel, &running->produced, clock_now()))
            tester_wait(running->tester, channel, NULL, 0, LONGEST_WAIT);
}

static bool is_over(struct running *running, uint64_t now)
{
    struct consumer *consumer = &running->consumer;
    uint64_t duration = running->load->consumer.duration;
    if (!running->result->ran[CONSUMER])
        return interrupted() || (duration && now - running->started >= duration);
    const struct consumer_counts *counts = consumer->counts;
    bool nobody_there = counts->lost && !counts->answered && consumer->channel->counts.unreachable;
    if (interrupted() || nobody_there)
        consumer_stop(consumer, now);
    return consumer_is_done(consumer);
}

static void loop(struct running *running)
{
    const struct tester *tester = running->tester;
    struct channel *asking = tester->channels[CONSUMER];
    struct channel *answering = tester->producer_core < 0 ? tester->channels[PRODUCER] : NULL;
    for (uint64_t now = clock_now(), busy_at = now; !is_over(running, now); now = clock_now()) {
        if (!running->load->quiet && progress_is_due(&running->progress, now))
            show_progress(running, now);
        bool busy = answering &&
                    producer_step(&running->load->producer, answering, &running->produced, now);
        busy |= asking && consumer_step(&running->consumer);
        if (busy) {
            busy_at = now;
            continue;
        }
        uint64_t slack = asking ? consumer_slack(&running->consumer, now) : LONGEST_WAIT;
        tester_wait(tester, asking, answering, now - busy_at, MIN(slack, LONGEST_WAIT));
    }
}

/* Turns counts from before a run into those of the run. */
static void count_since(struct channel *channel, struct channel_counts *counts)
{
    struct channel_counts now = channel ? channel_count(channel) : *counts;
    *counts = (struct channel_counts){
        now.malformed - counts->malformed, now.overflows - counts->overflows,
        now.unsent - counts->unsent, now.unreachable - counts->unreachable};
}

bool gen_run(const struct tester *tester, const struct gen_load *load,
             struct request_source *requests, struct gen_result *result, struct error *error)
{
    struct channel *const *channels = tester->channels;
    *result = (struct gen_result){.ran = {channels[CONSUMER], channels[PRODUCER]}};
    for (enum tester_side role = 0; role < SIDE_COUNT; role++)
        count_since(channels[role], &result->channels[role]);
    struct running running = {tester, load, .result = result};
    struct thread thread = {0};
    bool ready =
        (tester->producer_core < 0 || thread_start(&thread, "producer", tester->producer_core,
                                                   produce_apart, &running, error)) &&
        (!channels[CONSUMER] ||
         consumer_init(&running.consumer, &load->consumer, channels[CONSUMER], requests,
                       &result->consumer, error));
    running.started = running.shown_at = clock_now();
    running.progress = progress_start(SECOND);
    if (ready)
        loop(&running);
    result->time = clock_now() - running.started;
    WRITE_ONCE(running.over, true);
    thread_join(&thread);
    progress_end(&running.progress);
    consumer_destroy(&running.consumer);
    result->producer = running.produced;
    for (enum tester_side role = 0; role < SIDE_COUNT; role++)
        count_since(channels[role], &result->channels[role]);
    return ready;
}

bool gen_verify(const struct tester *tester, const struct gen_result *result, struct error *error)
{
    const struct consumer_counts *counts = &result->consumer;
    if (counts->wrong_tokens)
        return fail_system(error, "%s Data came without the PIT token of their Interest",
                           format_count(counts->wrong_tokens).text);
    if (counts->wrong)
        return fail_system(
            error, "%s Data had the wrong content%s", format_count(counts->wrong).text,
            result->ran[PRODUCER] ? "" : "; if the producer is not `cairn gen`, add --check name");
    return counts->answered || counts->sent == counts->abandoned ||
           tester_explain_silence(tester, counts->no_route, error);
}

bool gen_prepare(const struct tester *tester, const struct gen_load *load,
                 struct request_source *requests, struct error *error)
{
    struct gen_load pass = *load;
    struct gen_result result;
    pass.consumer.rate = 0;
    pass.consumer.window = FILL_WINDOW;
    pass.consumer.count = FIRST_INTERESTS;
    pass.consumer.duration = FILL_TIME_LIMIT;
    if (!gen_run(tester, &pass, requests, &result, error) || !gen_verify(tester, &result, error))
        return false;
    pass.consumer.count = requests->objects;
    return requests->order != ORDER_CYCLE ||
           (gen_run(tester, &pass, requests, &result, error) && gen_verify(tester, &result, error));
}

double gen_loss_ratio(const struct gen_result *result)
{
    const struct consumer_counts *counts = &result->consumer;
    uint64_t settled = counts->sent - counts->abandoned;
    return settled ? (double)(settled - counts->answered) / (double)settled : 0;
}

double gen_hit_ratio(const struct gen_result *result)
{
    uint64_t answered = result->consumer.answered, produced = result->producer.answered;
    return answered > produced ? (double)(answered - produced) / (double)answered : 0;
}

uint64_t gen_own_drops(const struct gen_result *result)
{
    uint64_t drops = 0;
    for (enum tester_side role = 0; role < SIDE_COUNT; role++)
        drops += result->channels[role].overflows + result->channels[role].unsent;
    return drops;
}
