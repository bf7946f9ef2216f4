#include "dataplane/router/requests.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "lookup/app_share.h"

/* It exists while a request of its face waits. */
struct request_line {
    uint32_t face;
    size_t bytes;
    STAILQ_HEAD(, local_request) requests;
    TAILQ_ENTRY(request_line) in_turn;
    LIST_ENTRY(request_line) in_bucket;
};

bool requests_init(struct requests *requests, struct error *error)
{
    *requests = (struct requests){.bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                                  .lock = PTHREAD_MUTEX_INITIALIZER};
    TAILQ_INIT(&requests->turns);
    return requests->bell >= 0 || fail_system(error, "cannot make an eventfd: %s", strerror(errno));
}

void requests_destroy(struct requests *requests)
{
    for (const struct local_request *request; (request = requests_next(requests));)
        requests_drop(requests, request->interest.face);
    if (requests->bell > 0)
        close(requests->bell);
}

static size_t size_of(const struct packet *interest)
{
    return sizeof(struct local_request) + interest->size;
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

static void close_line(struct requests *requests, struct request_line *line)
{
    TAILQ_REMOVE(&requests->turns, line, in_turn);
    LIST_REMOVE(line, in_bucket);
    WRITE_ONCE(requests->bytes, requests->bytes - line->bytes);
}

static bool join_line(struct requests *requests, const struct packet *interest)
{
    size_t size = size_of(interest);
    struct request_line *line = find_line(requests, interest->face);
    if (line && !app_share_allows(REQUEST_BYTES_LIMIT, requests->bytes + size, line->bytes + size))
        return false;
    struct local_request *request = malloc(size);
    if (request && !line)
        line = open_line(requests, interest->face);
    if (!request || !line) {
        free(request);
        return false;
    }
    *request = (struct local_request){.interest = *interest};
    request->interest.wire = memcpy(request->wire, interest->wire, interest->size);
    request->interest.buffer = NULL;
    STAILQ_INSERT_TAIL(&line->requests, request, in_line);
    line->bytes += size;
    WRITE_ONCE(requests->bytes, requests->bytes + size);
    return true;
}

bool requests_add(void *context, const struct packet *interest)
{
    struct requests *requests = context;
    pthread_mutex_lock(&requests->lock);
    bool first = TAILQ_EMPTY(&requests->turns);
    bool joined = join_line(requests, interest);
    pthread_mutex_unlock(&requests->lock);
    if (first)
        eventfd_write(requests->bell, 1);
    return joined;
}

struct local_request *requests_next(struct requests *requests)
{
    struct local_request *request = NULL;
    pthread_mutex_lock(&requests->lock);
    struct request_line *line = TAILQ_FIRST(&requests->turns);
    if (line) {
        TAILQ_REMOVE(&requests->turns, line, in_turn);
        TAILQ_INSERT_TAIL(&requests->turns, line, in_turn);
        request = STAILQ_FIRST(&line->requests);
    }
    pthread_mutex_unlock(&requests->lock);
    return request;
}

void requests_take(struct requests *requests, const struct local_request *request)
{
    size_t size = size_of(&request->interest);
    pthread_mutex_lock(&requests->lock);
    struct request_line *line = find_line(requests, request->interest.face);
    STAILQ_REMOVE_HEAD(&line->requests, in_line);
    line->bytes -= size;
    WRITE_ONCE(requests->bytes, requests->bytes - size);
    if (STAILQ_EMPTY(&line->requests)) {
        close_line(requests, line);
        free(line);
    }
    pthread_mutex_unlock(&requests->lock);
}

void requests_postpone(struct requests *requests, struct local_request *request)
{
    pthread_mutex_lock(&requests->lock);
    struct request_line *line = find_line(requests, request->interest.face);
    STAILQ_REMOVE_HEAD(&line->requests, in_line);
    STAILQ_INSERT_TAIL(&line->requests, request, in_line);
    pthread_mutex_unlock(&requests->lock);
}

/* They are freed outside the lock, which the workers need. */
size_t requests_drop(struct requests *requests, uint32_t face)
{
    pthread_mutex_lock(&requests->lock);
    struct request_line *line = find_line(requests, face);
    if (line)
        close_line(requests, line);
    pthread_mutex_unlock(&requests->lock);
    size_t count = 0;
    for (; line && !STAILQ_EMPTY(&line->requests); count++) {
        struct local_request *request = STAILQ_FIRST(&line->requests);
        STAILQ_REMOVE_HEAD(&line->requests, in_line);
        free(request);
    }
    free(line);
    return count;
}

void requests_note_streams(struct requests *requests)
{
    if (!__atomic_exchange_n(&requests->streams_changed, true, __ATOMIC_ACQ_REL))
        eventfd_write(requests->bell, 1);
}
