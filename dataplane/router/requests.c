#include "dataplane/router/requests.h"

#include <stdlib.h>

/* It exists while a request of its face waits. */
struct request_line {
    uint32_t face;
    STAILQ_HEAD(, local_request) requests;
    TAILQ_ENTRY(request_line) in_turn;
    LIST_ENTRY(request_line) in_bucket;
};

void requests_init(struct requests *requests, struct main_queue *source)
{
    *requests = (struct requests){.source = source};
    TAILQ_INIT(&requests->turns);
}

void requests_destroy(struct requests *requests)
{
    for (const struct local_request *request; (request = requests_next(requests));)
        requests_drop(requests, request->interest.face);
}

static struct request_line *find_line(struct requests *requests, uint32_t face)
{
    struct request_line *line = LIST_FIRST(&requests->by_face[face % REQUEST_BUCKETS]);
    while (line && line->face != face)
        line = LIST_NEXT(line, in_bucket);
    return line;
}

static struct request_line *open_line(struct requests *requests, uint32_t face)
{
    struct request_line *line = malloc(sizeof *line);
    if (!line)
        return NULL;
    *line = (struct request_line){.face = face};
    STAILQ_INIT(&line->requests);
    TAILQ_INSERT_TAIL(&requests->turns, line, in_turn);
    LIST_INSERT_HEAD(&requests->by_face[face % REQUEST_BUCKETS], line, in_bucket);
    return line;
}

bool requests_add(struct requests *requests, enum report_kind kind, const struct packet *interest)
{
    struct request_line *line = find_line(requests, interest->face);
    struct local_request *request = malloc(sizeof *request + interest->size);
    if (request && !line)
        line = open_line(requests, interest->face);
    if (!request || !line) {
        main_queue_release_request(requests->source, interest);
        free(request);
        return false;
    }
    *request = (struct local_request){.kind = kind, .interest = *interest};
    request->interest.wire = memcpy(request->wire, interest->wire, interest->size);
    STAILQ_INSERT_TAIL(&line->requests, request, in_line);
    return true;
}

struct local_request *requests_next(struct requests *requests)
{
    struct request_line *line = TAILQ_FIRST(&requests->turns);
    if (!line)
        return NULL;
    TAILQ_REMOVE(&requests->turns, line, in_turn);
    TAILQ_INSERT_TAIL(&requests->turns, line, in_turn);
    return STAILQ_FIRST(&line->requests);
}

void requests_take(struct requests *requests, const struct local_request *request)
{
    struct request_line *line = find_line(requests, request->interest.face);
    main_queue_release_request(requests->source, &request->interest);
    STAILQ_REMOVE_HEAD(&line->requests, in_line);
    if (!STAILQ_EMPTY(&line->requests))
        return;
    TAILQ_REMOVE(&requests->turns, line, in_turn);
    LIST_REMOVE(line, in_bucket);
    free(line);
}

void requests_postpone(struct requests *requests, struct local_request *request)
{
    struct request_line *line = find_line(requests, request->interest.face);
    STAILQ_REMOVE_HEAD(&line->requests, in_line);
    STAILQ_INSERT_TAIL(&line->requests, request, in_line);
}

size_t requests_drop(struct requests *requests, uint32_t face)
{
    size_t count = 0;
    for (struct request_line *line; (line = find_line(requests, face)); count++) {
        struct local_request *request = STAILQ_FIRST(&line->requests);
        requests_take(requests, request);
        free(request);
    }
    return count;
}
