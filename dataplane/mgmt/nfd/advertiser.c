#include "dataplane/mgmt/nfd/advertiser.h"

#include <stdlib.h>

#include <rte_random.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/sort.h"
#include "dataplane/mgmt/nfd/verbs.h"
#include "ndn/signed_interest.h"

#define COMMAND_LIFETIME (4 * SECOND)
#define FIRST_RETRY (250 * MILLISECOND)
#define LONGEST_RETRY (60 * SECOND)
#define LOG_INTERVAL (10 * SECOND)

enum { PARAMETERS_EXTRA = 300 }; /* what a command's name has besides the prefix */

/* One prefix. It is in `by_due` unless a command for it awaits its answer. */
struct advert {
    RB_ENTRY(advert) by_prefix, by_due;
    struct name prefix;
    const struct signer *signer;
    uint64_t routes;
    uint64_t due, retry;
    bool is_asking;
    bool may_be_there; /* a registration was sent, and no withdrawal has succeeded since */
    bool is_registered;
    uint8_t bytes[];
};

struct command {
    struct advert *advert; /* NULL if this place is free */
    uint64_t name_hash, deadline;
    bool registers;
};

struct advertiser {
    struct nfd *nfd;
    struct advertiser_options options;
    RB_HEAD(adverts, advert) adverts;
    RB_HEAD(due_adverts, advert) due;
    struct command commands[ADVERTISER_WINDOW_LIMIT];
    uint64_t way; /* a hash of the faces that lead to the destination; 0 if none does */
    uint64_t last_time_ms, next_log;
    struct advertiser_counts counts;
};

static int compare_prefixes(const struct advert *a, const struct advert *b)
{
    int order = COMPARE(a->prefix.size, b->prefix.size);
    return order || !a->prefix.size ? order
                                    : memcmp(a->prefix.bytes, b->prefix.bytes, a->prefix.size);
}

static int compare_times(const struct advert *a, const struct advert *b)
{
    return compare_then(COMPARE(a->due, b->due), COMPARE((uintptr_t)a, (uintptr_t)b));
}

RB_GENERATE_INTERNAL(adverts, advert, by_prefix, compare_prefixes, __attribute__((unused)) static)
RB_GENERATE_INTERNAL(due_adverts, advert, by_due, compare_times, __attribute__((unused)) static)

/* ---- The set of prefixes ---- */

static void set_registered(struct advertiser *advertiser, struct advert *advert, bool registered)
{
    advertiser->counts.registered += registered - advert->is_registered;
    advert->is_registered = registered;
}

/* For an advert that is not in `due`. One that is neither needed nor left to withdraw is freed. */
static void schedule(struct advertiser *advertiser, struct advert *advert, uint64_t due)
{
    if (advert->routes || (advert->may_be_there && advertiser->way)) {
        advert->due = due;
        RB_INSERT(due_adverts, &advertiser->due, advert);
        return;
    }
    set_registered(advertiser, advert, false);
    RB_REMOVE(adverts, &advertiser->adverts, advert);
    free(advert);
}

static void hasten(struct advertiser *advertiser, struct advert *advert)
{
    advert->retry = 0;
    if (advert->is_asking)
        return;
    RB_REMOVE(due_adverts, &advertiser->due, advert);
    schedule(advertiser, advert, 0);
}

/* Without memory the prefix is left out, as one is whose route was refused. */
static void add_advert(struct advertiser *advertiser, struct name prefix,
                       const struct signer *signer)
{
    struct advert *advert = malloc(sizeof *advert + prefix.size);
    if (!advert)
        return;
    *advert =
        (struct advert){.prefix = {advert->bytes, prefix.size}, .signer = signer, .routes = 1};
    memcpy(advert->bytes, prefix.bytes, prefix.size);
    RB_INSERT(adverts, &advertiser->adverts, advert);
    schedule(advertiser, advert, 0);
}

void advertiser_count(struct advertiser *advertiser, struct name prefix,
                      const struct signer *signer, int change)
{
    struct advert key = {.prefix = prefix};
    struct advert *advert = RB_FIND(adverts, &advertiser->adverts, &key);
    if (!advert && change > 0)
        add_advert(advertiser, prefix, signer);
    if (!advert || (change < 0 && !advert->routes))
        return;
    advert->routes += change;
    if (advert->routes == (change > 0))
        hasten(advertiser, advert);
}

/* ---- Commands ---- */

static size_t encode_command(struct advertiser *advertiser, const struct command *command,
                             uint8_t wire[PACKET_SIZE_LIMIT])
{
    const struct advertiser_options *options = &advertiser->options;
    const struct advert *advert = command->advert;
    struct parameters parameters = {0};
    parameters_set_bytes(&parameters, PARAMETER_NAME, advert->prefix.bytes, advert->prefix.size);
    parameters_set(&parameters, PARAMETER_ORIGIN, ORIGIN_CLIENT);
    if (command->registers && options->has_cost)
        parameters_set(&parameters, PARAMETER_COST, options->cost);
    if (command->registers && options->lease)
        parameters_set(&parameters, PARAMETER_EXPIRATION, options->lease / MILLISECOND);

    uint8_t name[PACKET_SIZE_LIMIT + PARAMETERS_EXTRA];
    const char *verb = command->registers ? "register" : "unregister";
    uint8_t *at = mempcpy(name, options->destination.bytes, options->destination.size);
    at = tlv_write(tlv_write(at, COMPONENT_GENERIC, "rib", 3), COMPONENT_GENERIC, verb,
                   strlen(verb));
    at = nfd_wrap(COMPONENT_GENERIC, at, parameters_encode(at, &parameters));
    struct interest_parts parts = {.name = {name, (size_t)(at - name)},
                                   .selectors = SELECT_FRESH,
                                   .nonce = (uint32_t)rte_rand(),
                                   .lifetime_ms = COMMAND_LIFETIME / MILLISECOND};

    advertiser->last_time_ms = MAX(advertiser->last_time_ms + 1, clock_wall() / MILLISECOND);
    struct signing signing = {.nonce = rte_rand() | 1, .time_ms = advertiser->last_time_ms};
    if (advert->signer && advert->signer->key) {
        signing.key = advert->signer->key;
        signing.locator = advert->signer->certificate->name;
    }
    return signed_interest_encode(wire, &parts, &signing);
}

static struct advert *end_command(struct command *command)
{
    struct advert *advert = command->advert;
    command->advert = NULL;
    advert->is_asking = false;
    return advert;
}

static void note_failure(struct advertiser *advertiser, struct command *command, const char *why,
                         uint64_t now)
{
    struct advert *advert = end_command(command);
    char uri[NAME_URI_ROOM];
    if (now >= advertiser->next_log) {
        log_note("cannot %s %.200s with %s: %s", command->registers ? "register" : "unregister",
                 name_to_uri(advert->prefix, uri), advertiser->options.title, why);
        advertiser->next_log = now + LOG_INTERVAL;
    }
    advertiser->counts.failures++;
    set_registered(advertiser, advert, false);
    advert->retry = MIN(MAX(2 * advert->retry, FIRST_RETRY), LONGEST_RETRY);
    /* A withdrawal that always fails is given up, so that its memory does not stay for ever. */
    if (!command->registers && advert->retry == LONGEST_RETRY)
        advert->may_be_there = false;
    schedule(advertiser, advert, now + advert->retry);
}

static void note_success(struct advertiser *advertiser, struct command *command, uint64_t now)
{
    struct advert *advert = end_command(command);
    advert->retry = 0;
    advert->may_be_there = command->registers;
    set_registered(advertiser, advert, command->registers);
    bool is_settled = command->registers && advert->routes;
    schedule(advertiser, advert, is_settled ? now + advertiser->options.refresh : now);
}

static void send_command(struct advertiser *advertiser, struct command *command,
                         struct advert *advert, uint64_t now)
{
    RB_REMOVE(due_adverts, &advertiser->due, advert);
    advert->is_asking = true;
    *command = (struct command){
        .advert = advert, .deadline = now + COMMAND_LIFETIME, .registers = advert->routes};
    uint8_t wire[PACKET_SIZE_LIMIT];
    struct packet interest = {.wire = wire,
                              .size = (uint16_t)encode_command(advertiser, command, wire)};
    if (packet_decode_network(&interest) != DROP_NONE) {
        note_failure(advertiser, command, "the command does not fit in a packet", now);
        return;
    }
    advert->may_be_there = true;
    command->name_hash =
        name_hash(packet_name(&interest), router_hash_seed(advertiser->nfd->router));
    nfd_send_own(advertiser->nfd, wire, interest.size, 0);
}

/* False unless the Data is a ControlResponse of success. */
static bool read_response(const struct packet *data, struct error *error)
{
    struct cursor response, code, text = {(const uint8_t *)"", (const uint8_t *)""};
    uint64_t status;
    if (!cursor_find(cursor_over(data->wire + data->content_at, data->content_size),
                     NFD_CONTROL_RESPONSE, &response) ||
        !cursor_find(response, NFD_STATUS_CODE, &code) ||
        !tlv_integer((struct tlv){NFD_STATUS_CODE, code}, &status))
        return fail_input(error, "its answer is not a ControlResponse");
    bool has_text = cursor_find(response, NFD_STATUS_TEXT, &text);
    return status / 100 == 2 ||
           fail_input(error, "status %lu, %.*s", status,
                      has_text ? (int)MIN(cursor_left(text), 300) : 0, (const char *)text.at);
}

void advertiser_receive(struct advertiser *advertiser, const struct packet *answer, uint64_t now)
{
    if (!advertiser)
        return;
    uint64_t hash = name_hash(packet_name(answer), router_hash_seed(advertiser->nfd->router));
    for (struct command *command = advertiser->commands;
         command < advertiser->commands + advertiser->options.window; command++) {
        struct error error;
        if (!command->advert || command->name_hash != hash)
            continue;
        if (answer->kind == PACKET_NACK)
            note_failure(advertiser, command, "the command got a Nack", now);
        else if (read_response(answer, &error))
            note_success(advertiser, command, now);
        else
            note_failure(advertiser, command, error.text, now);
    }
}

/* ---- The way to the destination ---- */

static uint64_t find_way(const struct advertiser *advertiser)
{
    struct router *router = advertiser->nfd->router;
    struct next_hops routes =
        fib_next_hops(name_table_longest(router_rib(router)->fib, advertiser->options.destination));
    uint64_t way = 0;
    for (size_t i = 0; i < routes.count; i++) {
        const struct face *face = face_table_get(router_faces(router), routes.hops[i].face);
        if (face && READ_ONCE(face->state) == FACE_UP &&
            (face->flags & FACE_LOCAL || !advertiser->options.is_local))
            way += random_mix(face->id);
    }
    return way;
}

/* Whoever is there now may know nothing, so the commands under way are dropped too. */
static void follow_way(struct advertiser *advertiser)
{
    uint64_t way = find_way(advertiser);
    if (way == advertiser->way)
        return;
    advertiser->way = way;
    for (struct command *command = advertiser->commands;
         command < advertiser->commands + advertiser->options.window; command++)
        if (command->advert)
            schedule(advertiser, end_command(command), 0);
    for (struct advert *advert = RB_MIN(adverts, &advertiser->adverts), *next; advert;
         advert = next) {
        next = RB_NEXT(adverts, &advertiser->adverts, advert);
        set_registered(advertiser, advert, false);
        hasten(advertiser, advert);
    }
}

void advertiser_tend(struct advertiser *advertiser, uint64_t now)
{
    if (!advertiser)
        return;
    follow_way(advertiser);
    for (struct command *command = advertiser->commands;
         command < advertiser->commands + advertiser->options.window; command++) {
        if (command->advert && command->deadline <= now)
            note_failure(advertiser, command, "no answer came", now);
        struct advert *first = RB_MIN(due_adverts, &advertiser->due);
        if (!command->advert && advertiser->way && first && first->due <= now)
            send_command(advertiser, command, first, now);
    }
}

struct advertiser *advertiser_create(struct nfd *nfd, const struct advertiser_options *options,
                                     struct error *error)
{
    struct advertiser *advertiser = allocated(calloc(1, sizeof *advertiser), error);
    if (advertiser)
        *advertiser = (struct advertiser){.nfd = nfd, .options = *options};
    return advertiser;
}

void advertiser_destroy(struct advertiser *advertiser)
{
    while (advertiser && !RB_EMPTY(&advertiser->adverts))
        free(RB_REMOVE(adverts, &advertiser->adverts, RB_MIN(adverts, &advertiser->adverts)));
    free(advertiser);
}

struct advertiser_counts advertiser_counts(const struct advertiser *advertiser)
{
    return advertiser ? advertiser->counts : (struct advertiser_counts){0};
}
