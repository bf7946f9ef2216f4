/* Takes requests from the workers, finds each one's verb, and answers. */
#include <stdlib.h>

#include <event2/event.h>

#include "common/clock.h"
#include "dataplane/mgmt/nfd/own_face.h"
#include "dataplane/mgmt/nfd/verbs.h"
#include "lookup/app_share.h"

#define SERVING_LASTS (2 * MILLISECOND) /* and then the loop does its other work */

enum {
    TEND_INTERVAL_US = 100000,
    FRESHNESS_MS = 1000,
    STATUS_TEXT_LIMIT = 300,
    RESPONSE_EXTRA = 700, /* the most that a response adds to its Interest's name and parameters */
};

enum verb_kind {
    COMMAND,
    OWN_COMMAND,  /* one that `own-routes` allows for the sender's own face */
    ANNOUNCEMENT, /* likewise, with a prefix announcement in place of ControlParameters */
    DATASET,
    QUERY, /* a dataset with one more component */
    STREAM,
};

#define P PARAMETER_BIT
#define FACE_SETTINGS \
    (P(PERSISTENCY) | P(MARKING_INTERVAL) | P(MARKING_THRESHOLD) | P(MTU) | P(FLAGS) | P(MASK))

static const struct verb {
    const char *module, *name;
    enum verb_kind kind;
    verb_fn *run;
    uint32_t required, optional;
} verbs[] = {
    {"rib", "register", OWN_COMMAND, nfd_rib_register, P(NAME),
     P(FACE_ID) | P(ORIGIN) | P(COST) | P(FLAGS) | P(EXPIRATION)},
    {"rib", "unregister", OWN_COMMAND, nfd_rib_unregister, P(NAME), P(FACE_ID) | P(ORIGIN)},
    {"rib", "announce", ANNOUNCEMENT, nfd_rib_announce, 0, 0},
    {"rib", "list", DATASET, nfd_rib_list, 0, 0},
    {"fib", "list", DATASET, nfd_fib_list, 0, 0},
    {"faces", "create", COMMAND, nfd_face_create, P(URI), P(LOCAL_URI) | FACE_SETTINGS},
    {"faces", "update", OWN_COMMAND, nfd_face_update, 0, P(FACE_ID) | FACE_SETTINGS},
    {"faces", "destroy", COMMAND, nfd_face_destroy, P(FACE_ID), 0},
    {"faces", "list", DATASET, nfd_face_list, 0, 0},
    {"faces", "query", QUERY, nfd_face_query, 0, 0},
    {"faces", "channels", DATASET, nfd_channel_list, 0, 0},
    {"faces", "events", STREAM, nfd_face_events, 0, 0},
    {"cs", "config", COMMAND, nfd_cs_config, 0, P(CAPACITY) | P(FLAGS) | P(MASK)},
    {"cs", "erase", COMMAND, nfd_cs_erase, P(NAME), P(COUNT)},
    {"cs", "info", DATASET, nfd_cs_info, 0, 0},
    {"strategy-choice", "set", COMMAND, nfd_strategy_set, P(NAME) | P(STRATEGY), 0},
    {"strategy-choice", "unset", COMMAND, nfd_strategy_unset, P(NAME), 0},
    {"strategy-choice", "list", DATASET, nfd_strategy_list, 0, 0},
    {"status", "general", DATASET, nfd_general_status, 0, 0},
};

struct answer {
    const struct packet *interest;
    size_t size;
    uint8_t data[PACKET_SIZE_LIMIT];
};

static void send_answer(struct engine *engine, void *context)
{
    const struct answer *answer = context;
    engine_answer(engine, answer->interest, answer->data, answer->size);
}

void nfd_send(struct nfd *nfd, const struct packet *interest, struct data_parts parts)
{
    struct answer answer;
    answer.interest = interest;
    parts.freshness_ms = FRESHNESS_MS;
    if ((answer.size = encode_data(answer.data, &parts)))
        worker_call(router_worker(nfd->router, 0), send_answer, &answer);
}

void nfd_send_own(struct nfd *nfd, uint8_t *wire, size_t size, uint32_t next_hop)
{
    nfd->own_face = own_face_open(nfd->router, nfd->own_face);
    own_face_send(nfd->router, nfd->own_face, wire, size, next_hop);
}

static void respond(struct call *call, enum nfd_status status, uint8_t content_type)
{
    uint8_t content[PACKET_SIZE_LIMIT + RESPONSE_EXTRA];
    const char *text = status == STATUS_OK ? "OK" : call->error.text;
    uint8_t *at = tlv_write_integer(content, NFD_STATUS_CODE, status);
    at = tlv_write(at, NFD_STATUS_TEXT, text,
                   text_utf8_prefix(text, strnlen(text, STATUS_TEXT_LIMIT)));
    if (call->result.present)
        at = parameters_encode(at, &call->result);
    at = nfd_wrap(NFD_CONTROL_RESPONSE, content, at);
    const struct packet *interest = &call->request->interest;
    nfd_send(call->nfd, interest,
             (struct data_parts){packet_name(interest), .content = content,
                                 .content_size = (size_t)(at - content),
                                 .content_type = content_type});
}

void nfd_respond(struct call *call, enum nfd_status status)
{
    respond(call, status, 0);
}

struct face *nfd_named_face(const struct call *call)
{
    uint64_t id = call->given.number[PARAMETER_FACE_ID];
    return id > UINT32_MAX ? NULL
                           : face_table_get(router_faces(call->router),
                                            id ? (uint32_t)id : call->request->interest.face);
}

bool nfd_face_listens(const struct nfd *nfd, uint32_t id)
{
    const struct face *face = face_table_get(router_faces(nfd->router), id);
    return face && READ_ONCE(face->state) != FACE_DOWN;
}

enum nfd_status nfd_wait(struct call *call, struct waiting *places, uint64_t wanted,
                         uint64_t deadline)
{
    struct waiting *vacant = NULL;
    size_t total = 0, own = 0;
    for (struct waiting *place = places; place < places + WAITING_LIMIT; place++) {
        if (!place->request) {
            vacant = vacant ? vacant : place;
            continue;
        }
        total++;
        own += place->request->interest.face == call->request->interest.face;
    }
    if (!vacant || !app_share_allows(WAITING_LIMIT, total + 1, own + 1))
        return refuse(call, STATUS_BUSY,
                      "this face has its share of the %d such requests that can wait",
                      WAITING_LIMIT);
    *vacant = (struct waiting){call->request, wanted, deadline};
    call->request = NULL;
    return STATUS_LATER;
}

static bool is_word(struct tlv component, const char *word)
{
    return component.type == COMPONENT_GENERIC && cursor_left(component.value) == strlen(word) &&
           memcmp(component.value.at, word, strlen(word)) == 0;
}

static const struct verb *find_verb(struct cursor *name)
{
    struct tlv components[4]; /* the first two are /localhost/nfd or /localhop/nfd */
    for (size_t i = 0; i < COUNT_OF(components); i++)
        if (!cursor_read(name, &components[i]))
            return NULL;
    for (const struct verb *verb = verbs; verb < verbs + COUNT_OF(verbs); verb++)
        if (is_word(components[2], verb->module) && is_word(components[3], verb->name))
            return verb;
    return NULL;
}

/* They are the component after the verb, whether a signature follows in the name, as it once did,
 * or in the Interest; or else they are the ApplicationParameters. Empty where there are none. */
static struct cursor find_parameters(const struct call *call)
{
    struct cursor rest = call->rest;
    struct tlv outer, element;
    if (cursor_read(&rest, &element) && element.type == COMPONENT_GENERIC)
        return element.value;
    rest = cursor_over(call->request->wire, call->request->interest.size);
    if (cursor_read(&rest, &outer))
        while (cursor_read(&outer.value, &element))
            if (element.type == TLV_PARAMETERS)
                return element.value;
    return rest;
}

static enum nfd_status run_command(struct call *call, const struct verb *verb)
{
    const struct packet *interest = &call->request->interest;
    const struct parameters *given = &call->given;
    call->parameters = find_parameters(call);
    if (interest->name_size + cursor_left(call->parameters) + RESPONSE_EXTRA > PACKET_SIZE_LIMIT)
        return refuse(call, STATUS_TOO_LONG, "the response would not fit in a packet");
    if (interest->face == call->nfd->own_face)
        return refuse(call, STATUS_FORBIDDEN, "the way to the gateway has gone");
    if (verb->kind == ANNOUNCEMENT)
        return verb->run(call);
    if (!parameters_decode(call->parameters, &call->given))
        return refuse(call, STATUS_MALFORMED, "the ControlParameters are missing or ill-formed");
    uint32_t missing = verb->required & ~given->present;
    uint32_t extra = given->present & ~(verb->required | verb->optional);
    if (missing || extra)
        return refuse(call, STATUS_MALFORMED, "%s is %s",
                      parameter_name((enum parameter)__builtin_ctz(missing ? missing : extra)),
                      missing ? "required" : "not allowed here");
    if (verb->optional & P(MASK) &&
        parameters_have(given, PARAMETER_FLAGS) != parameters_have(given, PARAMETER_MASK))
        return refuse(call, STATUS_MALFORMED, "Flags and Mask go together");
    if (call->remote) { /* only the RIB's commands can come from there */
        enum nfd_status status = authorize_command(call, given->bytes[PARAMETER_NAME], NULL);
        return status == STATUS_OK ? verb->run(call) : status;
    }
    uint64_t face = given->number[PARAMETER_FACE_ID];
    if (router_config(call->router)->management.nfd != NFD_ACCESS_FULL &&
        (verb->kind != OWN_COMMAND || (face && face != interest->face)))
        return refuse(call, STATUS_FORBIDDEN,
                      "management.nfd lets an application change only its own face and routes");
    return verb->run(call);
}

static enum nfd_status run_verb(struct call *call, const struct verb *verb)
{
    if (!verb)
        return refuse(call, STATUS_UNKNOWN_VERB, "Cairn has no such command or dataset");
    if (verb->kind < DATASET)
        return run_command(call, verb);
    if (verb->kind == STREAM)
        return verb->run(call);
    return dataset_answer(call, verb->run, verb->kind == QUERY);
}

static enum nfd_status serve_interest(struct call *call)
{
    struct name name = packet_name(&call->request->interest);
    const struct face *face =
        face_table_get(router_faces(call->router), call->request->interest.face);
    call->remote = !face || !(face->flags & FACE_LOCAL);
    call->rest = cursor_over(name.bytes, name.size);
    const struct verb *verb = find_verb(&call->rest);
    enum nfd_status status = run_verb(call, verb);
    if (status != STATUS_LATER && status != STATUS_AGAIN)
        respond(call, status, verb && verb->kind >= DATASET ? CONTENT_NACK : 0);
    return status;
}

static enum nfd_status serve_request(struct call *call)
{
    const struct packet *packet = &call->request->interest;
    switch (call->request->kind) {
    case REPORT_ANNOUNCEMENT:
        return announcements_learn(call);
    case REPORT_DISCOVERY:
        announcements_answer(call->nfd, packet);
        return STATUS_OK;
    case REPORT_BROKEN_ROUTE:
        announcements_forget_route(call->nfd, packet);
        return STATUS_OK;
    case REPORT_OWN:
        if (packet->kind == PACKET_DATA)
            certificates_receive(call->nfd, packet);
        readvertise_receive(call->nfd, packet, clock_now());
        return STATUS_OK;
    default:
        return serve_interest(call);
    }
}

enum nfd_status nfd_resume(struct nfd *nfd, struct local_request *request,
                           struct certificate_wait *wait)
{
    struct call call = {.nfd = nfd, .router = nfd->router, .request = request, .wait = wait};
    return serve_request(&call);
}

static void serve(struct nfd *nfd, struct local_request *request)
{
    struct call call = {.nfd = nfd, .router = nfd->router, .request = request};
    if (serve_request(&call) == STATUS_AGAIN)
        return;
    requests_take(router_requests(nfd->router), request);
    free(call.request);
}

static void drop_requests(struct nfd *nfd, uint32_t face)
{
    dataset_abandon(nfd, face);
    nfd->requests_dropped += requests_drop(router_requests(nfd->router), face);
}

/* Gives the next face its turn. False when no request waits. */
static bool serve_next(struct nfd *nfd)
{
    struct local_request *request = requests_next(router_requests(nfd->router));
    if (!request)
        return false;
    if (nfd_face_listens(nfd, request->interest.face))
        serve(nfd, request);
    else
        drop_requests(nfd, request->interest.face);
    return true;
}

/* The timer runs only while something waits. */
static void tend(int fd, short what, void *context)
{
    struct nfd *nfd = context;
    uint64_t now = clock_now();
    bool waits = connecting_tend(nfd, now); /* before a face that failed is gone */
    router_follow_streams(nfd->router);
    waits |= certificates_tend(nfd, now);
    router_settle_routes(nfd->router); /* a face that has just ended may have had routes */
    waits |= readvertise_tend(nfd, now);
    waits |= face_events_tend(nfd, now);
    waits |= datasets_tend(nfd, now);
    if (waits && !evtimer_pending(nfd->timer, NULL))
        evtimer_add(nfd->timer, &(struct timeval){.tv_usec = TEND_INTERVAL_US});
}

bool nfd_serve(struct nfd *nfd)
{
    uint64_t start = clock_now();
    bool more = true;
    while (more && clock_now() - start < SERVING_LASTS)
        more = serve_next(nfd);
    tend(-1, 0, nfd);
    return more;
}

struct nfd *nfd_create(struct router *router, struct event_base *base, struct error *error)
{
    struct nfd *nfd = allocated(calloc(1, sizeof *nfd), error);
    if (!nfd)
        return NULL;
    nfd->router = router;
    TAILQ_INIT(&nfd->datasets);
    TAILQ_INIT(&nfd->certificate_waits);
    nfd->slots = calloc(router_face_slots(router), sizeof *nfd->slots);
    nfd->timer = evtimer_new(base, tend, nfd);
    if (allocated(nfd->slots, error) && allocated(nfd->timer, error) &&
        readvertise_start(nfd, error))
        return nfd;
    nfd_destroy(nfd);
    return NULL;
}

void nfd_destroy(struct nfd *nfd)
{
    if (!nfd)
        return;
    for (uint32_t slot = 0; nfd->slots && slot < router_face_slots(nfd->router); slot++)
        dataset_abandon(nfd, slot);
    connecting_tend(nfd, UINT64_MAX);
    face_events_tend(nfd, UINT64_MAX);
    datasets_tend(nfd, UINT64_MAX);
    certificates_tend(nfd, UINT64_MAX);
    announcements_clear(nfd);
    readvertise_stop(nfd);
    free(nfd->last_commands);
    if (nfd->timer)
        event_free(nfd->timer);
    free(nfd->slots);
    free(nfd);
}
