#include "control/client/cache_tasks.h"

#include <string.h>

#include "common/clock.h"
#include "common/json.h"
#include "common/text/progress.h"
#include "common/text/units.h"
#include "control/client/result_text.h"

#define WATCH_INTERVAL (250 * MILLISECOND)
#define LOG_PAUSE (2 * SECOND)

/* A disk that is briefly too slow drops some Data, which a second pass makes up for. */
enum { PREFETCH_PASSES = 2 };

static bool show_task(struct client *watcher, struct progress *progress, struct error *error)
{
    json_t *status = client_call(watcher, "status", NULL, error);
    if (!status)
        return false;
    json_t *task = json_object_get(json_object_get(status, "cache"), "task");
    if (json_is_object(task) && progress_is_due(progress, clock_now()))
        progress_bar(progress, json_number_at(task, "done"), "%s", result_text(task, "doing").text);
    json_decref(status);
    return true;
}

static json_t *call(struct task_clients clients, const char *operation, json_t *arguments,
                    struct progress *progress, struct error *error)
{
    if (!client_send(clients.client, operation, arguments, error))
        return NULL;
    while (!client_await(clients.client, WATCH_INTERVAL))
        if (!show_task(clients.watcher, progress, error))
            return NULL;
    return client_receive(clients.client, error);
}

json_t *cache_task_call(struct task_clients clients, const char *operation, json_t *arguments,
                        struct error *error)
{
    struct progress progress = progress_start(LOG_PAUSE);
    json_t *result = call(clients, operation, arguments, &progress, error);
    progress_end(&progress);
    return result;
}

/* ---- Prefetching ---- */

struct prefetching {
    struct task_clients clients;
    struct progress progress;
    json_t *arguments; /* of the next page */
    json_t *warnings;
    uint64_t fetched, bytes;
};

static void show_page(struct prefetching *run, json_t *page)
{
    uint64_t now = clock_now(), next = json_count_at(page, "next");
    uint64_t segments = json_count_at(page, "segments");
    if (!next || !progress_is_due(&run->progress, now))
        return;
    double rate = (double)run->bytes * SECOND / (double)(now - run->progress.started);
    if (segments)
        progress_bar(&run->progress, (double)next / (double)segments, "%s of %s segments, at %s/s",
                     format_count(next).text, format_count(segments).text,
                     format_size((uint64_t)rate).text);
    else
        progress_line(&run->progress, "%s segments, at %s/s", format_count(next).text,
                      format_size((uint64_t)rate).text);
}

/* Sets the member of the next page's arguments, or removes it if the page has null. */
static bool carry_over(struct prefetching *run, const char *argument, json_t *page, const char *key)
{
    json_t *value = json_object_get(page, key);
    if (value && !json_is_null(value))
        return json_object_set(run->arguments, argument, value) == 0;
    json_object_del(run->arguments, argument);
    return true;
}

static bool fetch_pages(struct prefetching *run, struct error *error)
{
    do {
        json_t *page = call(run->clients, "cache.prefetch", run->arguments, &run->progress, error);
        if (!page)
            return false;
        run->fetched += json_count_at(page, "fetched");
        run->bytes += json_count_at(page, "bytes");
        show_page(run, page);
        json_array_extend(run->warnings, json_object_get(page, "warnings"));
        bool carried = carry_over(run, "prefix", page, "object") &&
                       carry_over(run, "segments", page, "segments") &&
                       carry_over(run, "cursor", page, "next");
        json_decref(page);
        if (!carried)
            return fail_memory(error);
    } while (json_object_get(run->arguments, "cursor"));
    return true;
}

static json_t *count_object(struct prefetching *run, struct error *error)
{
    json_t *arguments = json_pack("{sO}", "prefix", json_object_get(run->arguments, "prefix"));
    json_t *usage = allocated(arguments, error)
                        ? call(run->clients, "cache.usage", arguments, &run->progress, error)
                        : NULL;
    json_decref(arguments);
    return usage;
}

/* Returns the object's usage once the cache has all of it. */
static json_t *fetch_whole(struct prefetching *run, struct error *error)
{
    uint64_t cached = 0, segments = 0;
    for (int pass = 0; pass < PREFETCH_PASSES; pass++) {
        json_t *usage = fetch_pages(run, error) ? count_object(run, error) : NULL;
        cached = json_count_at(usage, "entries");
        segments = json_count_at(run->arguments, "segments");
        if (!usage || cached >= segments)
            return usage;
        json_decref(usage);
    }
    error_set(
        error, ERROR_SYSTEM,
        "only %s of the %s segments of %.200s have stayed in the cache; `cairn cache pin --quota` "
        "sets room aside for a file, if the cache has enough",
        format_count(cached).text, format_count(segments).text, result_prefix(run->arguments));
    return NULL;
}

json_t *cache_prefetch(struct task_clients clients, json_t *arguments, struct error *error)
{
    struct prefetching run = {.clients = clients,
                              .progress = progress_start(LOG_PAUSE),
                              .arguments = json_copy(arguments),
                              .warnings = json_array()};
    json_t *usage = allocated(run.arguments, error) ? fetch_whole(&run, error) : NULL;
    progress_end(&run.progress);
    double seconds = (double)(clock_now() - run.progress.started) / SECOND;
    json_t *result = NULL;
    if (usage)
        result =
            allocated(json_merged(usage, json_pack("{sI sI sI sf sO}", "segments",
                                                   json_integer_at(run.arguments, "segments"),
                                                   "fetched", (json_int_t)run.fetched,
                                                   "fetched_bytes", (json_int_t)run.bytes,
                                                   "seconds", seconds, "warnings", run.warnings)),
                      error);
    json_decref(run.arguments);
    json_decref(run.warnings);
    return result;
}

/* ---- For people ---- */

static void print_amount(const char *title, json_t *amount)
{
    if (json_is_object(amount))
        printf("%-11s%s packets, %s\n", title, result_text(amount, "entries").text,
               format_size(json_count_at(amount, "bytes")).text);
}

static void print_rule(const char *title, json_t *rule)
{
    uint64_t quota = json_count_at(rule, "quota");
    bool is_pinned = json_true_at(rule, "pin");
    printf("%-11s%s: %s%s%s%s\n", title, result_prefix(rule), is_pinned ? "pinned" : "",
           is_pinned && quota ? ", " : "", quota ? "quota " : "",
           quota ? format_size(quota).text : "");
}

bool cache_print_usage(json_t *usage, struct error *error)
{
    printf("prefix     %s\n", result_prefix(usage));
    print_amount("cached", usage);
    if (json_is_object(json_object_get(usage, "disk"))) {
        print_amount("in memory", json_object_get(usage, "memory"));
        print_amount("on disk", json_object_get(usage, "disk"));
    }
    print_amount("pinned", json_object_get(usage, "pinned"));
    size_t index;
    json_t *rule, *room = json_object_get(usage, "pin_room");
    json_array_foreach (json_object_get(usage, "rules"), index, rule)
        print_rule(index ? "" : "rules", rule);
    bool in_bytes = strcmp(result_text(room, "unit").text, "bytes") == 0;
    struct label (*format)(uint64_t) = in_bytes ? format_size : format_count;
    printf("pin room   %s free of %s%s\n", format(json_count_at(room, "free")).text,
           format(json_count_at(room, "limit")).text, in_bytes ? "" : " packets");
    return true;
}

bool cache_print_prefetch(json_t *result, struct error *error)
{
    uint64_t duration = (uint64_t)(json_number_at(result, "seconds") * 1000) * MILLISECOND;
    printf("fetched    %s of %s segments, %s, in %s%s\n", result_text(result, "fetched").text,
           result_text(result, "segments").text,
           format_size(json_count_at(result, "fetched_bytes")).text, format_duration(duration).text,
           json_count_at(result, "fetched") < json_count_at(result, "segments")
               ? "; the others were on the disk already"
               : "");
    return cache_print_usage(result, error);
}

bool cache_print_save(json_t *result, struct error *error)
{
    if (json_true_at(result, "snapshot"))
        printf("saved %s packets, %s, from memory\n", result_text(result, "entries").text,
               format_size(json_count_at(result, "bytes")).text);
    if (json_true_at(result, "disk"))
        puts("the disk has written all that it holds");
    return true;
}
