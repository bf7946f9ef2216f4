#include "dataplane/router/prefetch.h"

#include <stdlib.h>

#include "common/clock.h"
#include "dataplane/router/cache/prefetch_face.h"

#define PAGE_LASTS SECOND
#define FIRST_PATIENCE (250 * MILLISECOND)
#define LOOK_INTERVAL (100 * MICROSECOND)

enum { DISCOVERY_ATTEMPTS = 5, TRIES_A_SEGMENT = 8, TRIES_PAST_THE_END = 3, WINDOW_LIMIT = 512 };

static bool look_again(struct router *router, struct error *error)
{
    long_job_leave();
    clock_sleep(LOOK_INTERVAL);
    long_job_return();
    return !router->cache_task.cancelled || fail_system(error, "the router is stopping");
}

/* ---- Finding the object ---- */

/* Any Data under the prefix may be of an older version, so the metadata gets a head start. Returns
 * the number of Interests. */
static uint32_t ask_for_object(struct prefetch_burst *burst, const struct name_buffer *prefix,
                               unsigned attempt, uint64_t patience)
{
    struct name_buffer first = *prefix, metadata = *prefix;
    name_buffer_add_number(&first, COMPONENT_SEGMENT, 0);
    name_buffer_add_metadata(&metadata);
    prefetch_burst_add(burst, name_buffer_get(&first), 0, patience);
    if (!segments_ends_in_version(name_buffer_get(prefix)))
        prefetch_burst_add(burst, name_buffer_get(&metadata), SELECT_PREFIX | SELECT_FRESH,
                           patience);
    if (attempt)
        prefetch_burst_add(burst, name_buffer_get(prefix),
                           SELECT_PREFIX | (attempt == 1 ? SELECT_FRESH : 0), patience);
    uint32_t count = (uint32_t)burst->count;
    prefetch_burst_send(burst);
    return count;
}

static void take_object(struct prefetch *prefetch, const struct prefetch_face *face)
{
    prefetch->name = face->object;
    if (face->is_segmented)
        return;
    prefetch->segments = prefetch->packets = 1;
    prefetch->bytes = face->told_size;
    prefetch->is_over = true;
}

static bool await_object(struct prefetch_burst *burst, struct prefetch *prefetch,
                         struct error *error)
{
    struct router *router = burst->router;
    uint32_t asked = 0, refused = 0;
    for (unsigned attempt = 0; attempt < DISCOVERY_ATTEMPTS; attempt++) {
        uint64_t end = clock_now() + (FIRST_PATIENCE << attempt);
        asked += ask_for_object(burst, &prefetch->name, attempt, FIRST_PATIENCE << attempt);
        while (refused < asked && clock_now() < end) {
            const struct prefetch_face *face =
                look_again(router, error) ? prefetch_face_get(router, burst->face, error) : NULL;
            if (!face)
                return false;
            if (READ_PUBLISHED(face->told)) {
                take_object(prefetch, face);
                return true;
            }
            refused = READ_ONCE(face->refusals);
        }
    }
    char uri[NAME_URI_ROOM];
    return fail_system(error, "nothing was found under %.200s: %s",
                       name_to_uri(name_buffer_get(&prefetch->name), uri),
                       refused >= asked ? "every Interest was refused; see `cairn route list`"
                                        : "no producer answered");
}

/* ---- Whether it fits ---- */

static bool check_pin(struct router *router, struct name object, struct cache_amount size,
                      const char *what, struct error *error)
{
    struct cache_usage usage;
    if (!router_count_cache(router, object, &usage, error))
        return false;
    size.entries -= MIN(usage.pinned.entries, size.entries);
    size.bytes -= MIN(usage.pinned.bytes, size.bytes);
    return pin_room_check(router_pin_room(router), router_pin_need(router, size), what, error);
}

/* A pin at its quota evicts nothing, so the object has only what the others leave. */
static bool check_pinned_quota(struct router *router, const struct cache_rule *rule,
                               struct name object, uint64_t bytes, const char *what,
                               struct error *error)
{
    uint64_t quota = rule->quota, taken = router_bytes_charged(router, rule->account);
    struct cache_usage usage;
    if (!router_count_cache(router, object, &usage, error))
        return false;
    uint64_t left = quota - MIN(taken - MIN(usage.pinned.bytes, taken), quota);
    return bytes <= left ||
           fail_input(error, "%s needs %s, but other Data leaves only %s of its pin's quota of %s",
                      what, format_size(bytes).text, format_size(left).text,
                      format_size(quota).text);
}

/* `size` leaves out the last segment's bytes, which may be few. */
static bool check_fit(struct router *router, struct name object, struct cache_amount size,
                      struct error *error)
{
    char uri[NAME_URI_ROOM], what[300];
    snprintf(what, sizeof what, "%.200s, with %s segments,", name_to_uri(object, uri),
             format_count(size.entries).text);
    struct capacity capacity = router->config->cache.capacity;
    if (router->disk)
        capacity = (struct capacity){disk_thread_file(router->disk)->capacity, true};
    const struct cache_rule *rule = cache_rules_find(router_cache_rules(router), object);
    if (rule && rule->quota && size.bytes > rule->quota)
        return fail_input(error, "%s needs %s, but its quota is %s", what,
                          format_size(size.bytes).text, format_size(rule->quota).text);
    if (rule && rule->pinned && rule->quota && capacity.in_bytes)
        return check_pinned_quota(router, rule, object, size.bytes, what, error);
    if (rule && rule->pinned)
        return check_pin(router, object, size, what, error);
    if ((capacity.in_bytes ? size.bytes : size.entries) <= capacity.amount)
        return true;
    return fail_input(error, "%s needs %s, but the cache holds only %s%s", what,
                      format_size(size.bytes).text,
                      (capacity.in_bytes ? format_size : format_count)(capacity.amount).text,
                      capacity.in_bytes ? "" : " packets");
}

/* ---- Fetching it ---- */

struct download {
    struct prefetch *prefetch;
    struct prefetch_burst *burst;
    struct congestion *congestion;
    uint64_t first, end; /* the segments that are not all done, and have been begun */
    uint64_t stop;       /* no segment from here on is begun */
    uint64_t came_until; /* no segment from here on has come */
    uint32_t in_flight;
    uint16_t largest; /* packet */
    struct slot {
        uint64_t sent_at; /* 0 while it waits to be sent again */
        uint8_t tries;
        bool done, refused;
    } slots[PREFETCH_SLOTS];
};

static struct slot *slot_of(struct download *download, uint64_t segment)
{
    return &download->slots[segment % PREFETCH_SLOTS];
}

static struct name_buffer name_of(const struct download *download, uint64_t segment)
{
    struct name_buffer name = download->prefetch->name;
    name_buffer_add_number(&name, COMPONENT_SEGMENT, segment);
    return name;
}

static void ask_for(struct download *download, uint64_t segment, uint64_t now)
{
    struct name_buffer name = name_of(download, segment);
    prefetch_burst_add(download->burst, name_buffer_get(&name), 0, CONGESTION_TIMEOUT_MOST);
    slot_of(download, segment)->sent_at = now;
    slot_of(download, segment)->tries++;
    download->in_flight++;
}

static bool is_on_disk(const struct download *download, uint64_t segment)
{
    const struct router *router = download->burst->router;
    struct name_buffer name = name_of(download, segment);
    return router->disk &&
           disk_index_has(disk_index_of(disk_thread_disk(router->disk)),
                          name_hash(name_buffer_get(&name), router_hash_seed(router)));
}

static bool has_window(const struct download *download)
{
    return download->in_flight < (uint32_t)download->congestion->window;
}

/* A segment that is on the disk is skipped, once the object's end is known. */
static void begin_segments(struct download *download, uint64_t now)
{
    const struct router *router = download->burst->router;
    struct prefetch *prefetch = download->prefetch;
    if (router->disk && download->end && disk_wants_pause(disk_thread_disk(router->disk)))
        return;
    for (; download->end < download->stop && download->end - download->first < PREFETCH_SLOTS &&
           has_window(download);
         download->end++) {
        bool skips = download->end && prefetch->segments && is_on_disk(download, download->end);
        *slot_of(download, download->end) = (struct slot){.done = skips};
        prefetch->skipped += skips;
        if (!skips)
            ask_for(download, download->end, now);
    }
}

static void note_data(struct download *download, struct slot *slot, struct prefetch_answer answer,
                      uint64_t now)
{
    slot->done = true;
    download->prefetch->packets++;
    download->prefetch->bytes += answer.size;
    download->largest = MAX(download->largest, answer.size);
    if (slot->tries == 1 && slot->sent_at)
        congestion_measure(download->congestion, now - slot->sent_at);
    if (answer.marked)
        congestion_cut(download->congestion, slot->sent_at, now);
    else
        congestion_grow(download->congestion);
}

/* A Nack counts as a loss. Its segment is sent again only at its timeout, lest the tries be used up
 * at once. */
static void follow_segment(struct download *download, struct prefetch_face *face, uint64_t segment,
                           uint64_t now)
{
    struct slot *slot = slot_of(download, segment);
    struct prefetch_answer answer;
    __atomic_load(&face->answers[segment % PREFETCH_SLOTS], &answer, __ATOMIC_ACQUIRE);
    enum prefetch_outcome outcome = answer.segment == (uint32_t)segment ? answer.outcome : 0;
    bool was_in_flight = slot->sent_at;
    slot->refused = outcome == PREFETCH_REFUSAL;
    if (outcome == PREFETCH_DATA) {
        note_data(download, slot, answer, now);
        download->came_until = MAX(download->came_until, segment + 1);
    } else if (was_in_flight && now - slot->sent_at > download->congestion->timeout) {
        congestion_cut(download->congestion, slot->sent_at, now);
        if (outcome == PREFETCH_SILENCE)
            congestion_back_off(download->congestion, slot->sent_at, now);
    } else {
        return;
    }
    slot->sent_at = 0;
    download->in_flight -= was_in_flight;
}

static void learn_end(struct download *download, uint64_t segments)
{
    download->prefetch->segments = segments;
    download->stop = MIN(download->stop, segments);
    for (; download->end > MAX(segments, download->first); download->end--) {
        const struct slot *slot = slot_of(download, download->end - 1);
        download->in_flight -= !slot->done && slot->sent_at;
    }
}

/* For the first segment that is not done. Returns false if the prefetch has failed. */
static bool check_tries(struct download *download, struct error *error)
{
    struct prefetch *prefetch = download->prefetch;
    const struct slot *slot = slot_of(download, download->first);
    bool may_be_past_end =
        !prefetch->segments && download->first && download->first >= download->came_until;
    if (slot->sent_at || slot->tries < (may_be_past_end ? TRIES_PAST_THE_END : TRIES_A_SEGMENT))
        return true;
    if (may_be_past_end) {
        prefetch->lacks_end = true;
        learn_end(download, download->first);
        return true;
    }
    char uri[NAME_URI_ROOM];
    struct name_buffer name = name_of(download, download->first);
    return fail_system(error, "%.200s %s %d Interests", name_to_uri(name_buffer_get(&name), uri),
                       slot->refused ? "was refused for each of" : "did not come after",
                       TRIES_A_SEGMENT);
}

static bool take_turn(struct download *download, struct error *error)
{
    struct prefetch_face *face =
        prefetch_face_get(download->burst->router, download->burst->face, error);
    if (!face)
        return false;
    uint64_t now = clock_now();
    for (uint64_t segment = download->first; segment < download->end; segment++)
        if (!slot_of(download, segment)->done)
            follow_segment(download, face, segment, now);
    if (!download->prefetch->segments && READ_ONCE(face->segments))
        learn_end(download, READ_ONCE(face->segments));
    while (download->first < download->end && slot_of(download, download->first)->done)
        download->first++;
    if (download->first < download->end && !check_tries(download, error))
        return false;
    for (uint64_t segment = download->first; segment < download->end; segment++) {
        const struct slot *slot = slot_of(download, segment);
        if (!slot->done && !slot->sent_at && (has_window(download) || segment == download->first))
            ask_for(download, segment, now);
    }
    begin_segments(download, now);
    prefetch_burst_send(download->burst);
    return true;
}

static bool check_disk(const struct router *router, struct error *error)
{
    enum disk_health health = router->disk ? disk_health(disk_thread_disk(router->disk)) : 0;
    return (health != DISK_FAILING && health != DISK_STUCK) ||
           fail_system(error, "the disk is failing; see `cairn status`");
}

/* The first page is the first segment alone, which tells whether the rest will fit. */
static bool run_download(struct download *download, struct error *error)
{
    struct router *router = download->burst->router;
    struct prefetch *prefetch = download->prefetch;
    download->first = download->end = prefetch->next;
    download->stop = !prefetch->next ? 1 : prefetch->segments ? prefetch->segments : UINT64_MAX;
    for (uint64_t end = clock_now() + PAGE_LASTS; download->first < download->stop;) {
        if (!check_disk(router, error) || !take_turn(download, error) || !look_again(router, error))
            return false;
        if (prefetch->next && clock_now() > end)
            download->stop = MIN(download->stop, download->end);
    }
    prefetch->next = download->first;
    prefetch->is_over = prefetch->segments && prefetch->next >= prefetch->segments;
    return true;
}

/* An object that names no end is checked after every page, since it might have none. */
static bool fetch_page(struct prefetch_burst *burst, struct prefetch *prefetch, struct error *error)
{
    struct router *router = burst->router;
    struct download *download = allocated(calloc(1, sizeof *download), error);
    if (!download)
        return false;
    bool is_first = !prefetch->next;
    if (is_first || !router->prefetch_window.limit)
        router->prefetch_window = congestion_start(WINDOW_LIMIT);
    download->prefetch = prefetch;
    download->burst = burst;
    download->congestion = &router->prefetch_window;
    bool fetched = run_download(download, error);
    uint64_t segments = prefetch->segments ? prefetch->segments : prefetch->next;
    struct cache_amount size = {.entries = segments, .bytes = (segments - 1) * download->largest};
    free(download);
    if (!fetched || (!is_first && prefetch->segments))
        return fetched;
    return check_fit(router, name_buffer_get(&prefetch->name), size, error);
}

static bool with_face(struct router *router, struct prefetch *prefetch,
                      enum prefetch_purpose purpose, struct error *error)
{
    struct prefetch_burst *burst = allocated(calloc(1, sizeof *burst), error);
    if (!burst)
        return false;
    struct name_buffer name = prefetch->name; /* the engines borrow it */
    burst->router = router;
    burst->face = prefetch_face_open(router, &name, purpose, error);
    bool done = burst->face &&
                (purpose == PREFETCH_DISCOVERS ? await_object : fetch_page)(burst, prefetch, error);
    if (burst->face)
        prefetch_face_close(router, burst->face);
    free(burst);
    return done;
}

bool router_prefetch(struct router *router, struct prefetch *prefetch, struct error *error)
{
    if (!router_cache_state(router).admit)
        return fail_input(error, "the cache admits nothing; see `cairn cache set`");
    const struct disk *disk = router->disk ? disk_thread_disk(router->disk) : NULL;
    while (disk && disk_health(disk) == DISK_LOADING) {
        cache_task_show(router, "loading the disk's index", disk_loaded_share(disk));
        if (!cache_task_wait(router, error))
            return false;
    }
    cache_task_show(router, NULL, 0);
    if (!prefetch->next && !with_face(router, prefetch, PREFETCH_DISCOVERS, error))
        return false;
    return prefetch->is_over || with_face(router, prefetch, PREFETCH_FETCHES, error);
}
