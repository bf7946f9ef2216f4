/* Queues the workers' reports that are for NFD's management (report_is_request), once the control
 * thread has taken them from the workers. Each face has its own queue, called a line, and the faces
 * take turns. */
#pragma once

#include <sys/queue.h>

#include "dataplane/worker/main_queue.h"

enum { REQUEST_BUCKETS = 1024 };

struct local_request {
    STAILQ_ENTRY(local_request) in_line;
    uint64_t cursor, count; /* progress of a request served over several turns; 0 at first */
    enum report_kind kind;
    struct packet interest; /* decoded; with another kind than REPORT_REQUEST, any packet */
    uint8_t wire[];
};

struct requests {
    struct main_queue *source; /* it charges waiting requests to their faces */
    TAILQ_HEAD(, request_line) turns;
    LIST_HEAD(, request_line) by_face[REQUEST_BUCKETS];
};

void requests_init(struct requests *requests, struct main_queue *source);

/* Call it before `source` is destroyed. */
void requests_destroy(struct requests *requests);

/* Queues a copy; false when out of memory. */
bool requests_add(struct requests *requests, enum report_kind kind, const struct packet *interest);

/* The oldest request of the face whose turn it is, or NULL. It stays first in its line, and so
 * comes again at that face's next turn, until it is taken. */
struct local_request *requests_next(struct requests *requests);

/* Removes the request that requests_next returned from its line. The caller frees it. */
void requests_take(struct requests *requests, const struct local_request *request);

/* Moves the request that requests_next returned to the end of its line. */
void requests_postpone(struct requests *requests, struct local_request *request);

/* Frees all of a face's requests, and returns how many there were. */
size_t requests_drop(struct requests *requests, uint32_t face);
