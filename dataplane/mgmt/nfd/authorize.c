/* Whether a command from another host, or a prefix announcement, may change the routes. A request
 * that needs a certificate waits here while the router fetches it. */
#include <stdlib.h>

#include <rte_random.h>

#include "common/clock.h"
#include "dataplane/mgmt/nfd/own_face.h"
#include "dataplane/mgmt/nfd/verbs.h"
#include "lookup/app_share.h"
#include "ndn/signed_interest.h"

#define FETCH_INTERVAL (250 * MILLISECOND) /* the sender and the routes are asked in turn */
#define WAITING_LASTS (3 * SECOND)         /* within a command's usual lifetime */
#define CLOCK_TOLERANCE_MS (120 * SECOND / MILLISECOND)

enum { FETCH_LIFETIME_MS = 1000, LOCATOR_LIMIT = 1024, SIGNER_LIMIT = 16384 };

struct certificate_wait {
    TAILQ_ENTRY(certificate_wait) in_order;
    struct local_request *request;
    struct certificate_set fetched;
    bool has_foreign;     /* some of those came from the cache or another face than the request's */
    struct error refusal; /* why such ones were dropped, or empty */
    uint64_t deadline, next_fetch;
    unsigned fetches; /* of the wanted one */
    size_t wanted_size;
    uint8_t wanted[LOCATOR_LIMIT];
};

/* The time of a key's latest command. */
struct last_command {
    uint64_t key_hash, time_ms;
};

static enum nfd_status count_refusal(struct call *call, enum drop reason)
{
    router_drop(call->router, reason);
    return STATUS_FORBIDDEN;
}

/* ---- Waiting for certificates ---- */

static struct name wanted_name(const struct certificate_wait *wait)
{
    return (struct name){wait->wanted, wait->wanted_size};
}

static bool is_fetched_for_earlier(const struct certificate_wait *wait)
{
    for (const struct certificate_wait *other = wait;
         (other = TAILQ_PREV(other, certificate_waits, in_order));)
        if (other->request->interest.face == wait->request->interest.face &&
            name_equal(wanted_name(other), wanted_name(wait)))
            return true;
    return false;
}

static void fetch(struct nfd *nfd, struct certificate_wait *wait, uint64_t now)
{
    wait->next_fetch = now + FETCH_INTERVAL;
    if (is_fetched_for_earlier(wait))
        return;
    uint8_t wire[PACKET_SIZE_LIMIT];
    struct interest_parts parts = {.name = wanted_name(wait),
                                   .selectors = SELECT_PREFIX | SELECT_FRESH,
                                   .nonce = (uint32_t)rte_rand(),
                                   .lifetime_ms = FETCH_LIFETIME_MS};
    uint32_t next_hop = wait->fetches++ % 2 ? 0 : wait->request->interest.face;
    nfd_send_own(nfd, wire, encode_interest(wire, &parts), next_hop);
}

static enum nfd_status start_waiting(struct call *call)
{
    struct nfd *nfd = call->nfd;
    size_t own = 0;
    for (const struct certificate_wait *other = TAILQ_FIRST(&nfd->certificate_waits); other;
         other = TAILQ_NEXT(other, in_order))
        own += other->request->interest.face == call->request->interest.face;
    if (app_share_allows(WAITING_LIMIT, nfd->certificate_wait_count + 1, own + 1))
        call->wait = calloc(1, sizeof *call->wait);
    if (!call->wait) {
        router_drop(call->router, DROP_MANAGEMENT_FULL);
        return refuse(call, STATUS_BUSY,
                      "this face has its share of the %d requests that can wait for a certificate",
                      WAITING_LIMIT);
    }
    call->wait->request = call->request;
    call->wait->deadline = clock_now() + WAITING_LASTS;
    call->request = NULL;
    TAILQ_INSERT_TAIL(&nfd->certificate_waits, call->wait, in_order);
    nfd->certificate_wait_count++;
    return STATUS_LATER;
}

/* Returns STATUS_FORBIDDEN once the request has waited long enough. */
static enum nfd_status await(struct call *call, struct name wanted)
{
    char uri[NAME_URI_ROOM];
    uint64_t now = clock_now();
    bool is_over = call->wait && call->wait->deadline <= now;
    if (is_over && *call->wait->refusal.text)
        return refuse(call, STATUS_FORBIDDEN, "%s", call->wait->refusal.text);
    if (is_over || wanted.size > LOCATOR_LIMIT || name_is_scoped(wanted))
        return refuse(call, STATUS_FORBIDDEN, "the certificate %.200s could not be fetched",
                      name_to_uri(wanted, uri));
    enum nfd_status status = call->wait ? STATUS_LATER : start_waiting(call);
    if (status != STATUS_LATER || name_equal(wanted, wanted_name(call->wait)))
        return status;
    call->wait->wanted_size = wanted.size;
    memcpy(call->wait->wanted, wanted.bytes, wanted.size);
    call->wait->fetches = 0;
    /* After a refusal it waits its turn, or a false certificate would keep the router asking. */
    if (!*call->wait->refusal.text)
        fetch(call->nfd, call->wait, now);
    return STATUS_LATER;
}

static void end_wait(struct nfd *nfd, struct certificate_wait *wait)
{
    TAILQ_REMOVE(&nfd->certificate_waits, wait, in_order);
    nfd->certificate_wait_count--;
    certificate_set_clear(&wait->fetched);
    free(wait->request);
    free(wait);
}

static void resume(struct nfd *nfd, struct certificate_wait *wait)
{
    if (nfd_resume(nfd, wait->request, wait) != STATUS_LATER)
        end_wait(nfd, wait);
}

/* In their order of arrival, since a key's commands must take effect in the order of their times.
 */
void certificates_receive(struct nfd *nfd, const struct packet *data)
{
    for (struct certificate_wait *wait = TAILQ_FIRST(&nfd->certificate_waits), *next; wait;
         wait = next) {
        next = TAILQ_NEXT(wait, in_order);
        if (!name_starts_with(packet_name(data), wanted_name(wait)) ||
            !certificate_set_add(&wait->fetched, 2UL * CHAIN_LIMIT, data->wire, data->size))
            continue;
        wait->has_foreign |= data->link.face != wait->request->interest.face;
        resume(nfd, wait);
    }
}

bool certificates_tend(struct nfd *nfd, uint64_t now)
{
    for (struct certificate_wait *wait = TAILQ_FIRST(&nfd->certificate_waits), *next; wait;
         wait = next) {
        next = TAILQ_NEXT(wait, in_order);
        if (now == UINT64_MAX || !nfd_face_listens(nfd, wait->request->interest.face))
            end_wait(nfd, wait);
        else if (wait->deadline <= now)
            resume(nfd, wait);
        else if (wait->next_fetch <= now)
            fetch(nfd, wait, now);
    }
    return nfd->certificate_wait_count;
}

/* ---- Rulings ---- */

/* On success, *key is the key that signed, or is empty under a rule that needs none. */
static enum nfd_status judge(struct call *call, struct authority *authority, struct claim claim,
                             struct name *key, enum drop forged)
{
    static const struct certificate_set none;
    claim.fetched = call->wait ? &call->wait->fetched : &none;
    claim.wall = clock_wall();
    enum ruling ruling = authority_judge(authority, &claim, key, &call->error);
    /* The fault may lie in a certificate that is not the sender's, so the fetching starts again. */
    if (ruling == RULING_FORGED && call->wait && call->wait->has_foreign) {
        call->wait->refusal = call->error;
        call->wait->has_foreign = false;
        certificate_set_clear(&call->wait->fetched);
        ruling = authority_judge(authority, &claim, key, &call->error);
    }
    if (ruling == RULING_OPEN)
        key->size = 0;
    if (ruling == RULING_OPEN || ruling == RULING_CERTIFIED)
        return STATUS_OK;
    enum nfd_status status = ruling == RULING_PENDING ? await(call, *key) : STATUS_FORBIDDEN;
    return status == STATUS_FORBIDDEN ? count_refusal(call, forged) : status;
}

enum nfd_status authorize_announcement(struct call *call, const struct packet *carrier,
                                       struct name prefix)
{
    struct authority *authority = router_registration_rules(call->router)->announcements;
    if (!authority_has_rules(authority))
        return STATUS_OK;
    struct signature signature;
    struct name key;
    bool is_signed = signature_read_data(carrier->wire, carrier->size, &signature);
    struct claim claim = {.prefix = prefix, .signature = is_signed ? &signature : NULL};
    return judge(call, authority, claim, &key, DROP_BAD_ANNOUNCEMENT);
}

/* A key's record, or else one that is too old to matter; NULL if there is neither. */
static struct last_command *find_last_command(struct nfd *nfd, uint64_t key_hash, uint64_t now_ms)
{
    if (!nfd->last_commands)
        nfd->last_commands = calloc(SIGNER_LIMIT, sizeof *nfd->last_commands);
    struct last_command *vacant = NULL;
    for (size_t i = 0; nfd->last_commands && i < SIGNER_LIMIT; i++) {
        struct last_command *last = &nfd->last_commands[i];
        if (last->key_hash == key_hash)
            return last;
        if (!vacant && last->time_ms + CLOCK_TOLERANCE_MS < now_ms)
            vacant = last;
    }
    return vacant;
}

/* A command from before the router started may have been used already. */
static enum nfd_status check_freshness(struct call *call, struct name key, uint64_t time_ms)
{
    uint64_t now_ms = clock_wall() / MILLISECOND;
    uint64_t age_ms = (clock_now() - router_created_at(call->router)) / MILLISECOND;
    if (clock_distance(time_ms, now_ms) > CLOCK_TOLERANCE_MS || time_ms + age_ms < now_ms) {
        error_set(&call->error, ERROR_INPUT,
                  "the command's time is missing, over two minutes from the router's, or before "
                  "its start");
        return count_refusal(call, DROP_REGISTRATION_REPLAYED);
    }
    uint64_t key_hash = name_hash(key, router_hash_seed(call->router));
    struct last_command *last = find_last_command(call->nfd, key_hash, now_ms);
    if (!last)
        return refuse(call, STATUS_BUSY, "over %d keys have signed commands in two minutes",
                      SIGNER_LIMIT);
    if (time_ms <= last->time_ms) {
        error_set(&call->error, ERROR_INPUT, "the command is no newer than its key's last");
        return count_refusal(call, DROP_REGISTRATION_REPLAYED);
    }
    *last = (struct last_command){.key_hash = key_hash, .time_ms = time_ms};
    return STATUS_OK;
}

/* The other origins are the operator's and the routing daemon's, whose routes it could replace. */
static const char *why_never_allowed(const struct call *call, struct name prefix)
{
    const struct authority *authority = router_registration_rules(call->router)->accept;
    uint64_t face = call->given.number[PARAMETER_FACE_ID];
    uint64_t origin = call->given.number[PARAMETER_ORIGIN];
    if (!authority_has_rules(authority))
        return "this router takes no commands from other hosts; see registration.accept";
    if (name_is_scoped(prefix) || !authority_covers(authority, prefix))
        return "registration.accept has no rule for this prefix";
    if (face && face != call->request->interest.face)
        return "another host may change only the routes to its own face";
    if (!route_origin_is_application(origin))
        return "another host's routes have the origin app, client or prefixann";
    return NULL;
}

enum nfd_status authorize_command(struct call *call, struct name prefix,
                                  const struct packet *announcement)
{
    struct signed_interest command;
    struct name key = {0};
    enum nfd_status status = STATUS_OK;
    if (call->remote) {
        const char *why = why_never_allowed(call, prefix);
        if (why) {
            error_set(&call->error, ERROR_INPUT, "%s", why);
            return count_refusal(call, DROP_REGISTRATION_REFUSED);
        }
        bool is_signed = signed_interest_read(&call->request->interest, &command);
        struct claim claim = {.prefix = prefix, .signature = is_signed ? &command.signature : NULL};
        status = judge(call, router_registration_rules(call->router)->accept, claim, &key,
                       DROP_REGISTRATION_FORGED);
    }
    if (status == STATUS_OK && announcement)
        status = authorize_announcement(call, announcement, prefix);
    /* Last, since a command that waits is judged again, and must not meet its own time. */
    return status == STATUS_OK && key.size ? check_freshness(call, key, command.time_ms) : status;
}
