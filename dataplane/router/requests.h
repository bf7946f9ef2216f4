/* Local applications' Interests for /localhost/nfd, once the control thread has taken them from the
 * workers. Each face's requests wait in a line of their own, and the faces take turns. */
#pragma once

#include <sys/queue.h>

#include "dataplane/worker/main_queue.h"

enum { REQUEST_BUCKETS = 1024 };

struct local_request {
    STAILQ_ENTRY(local_request) in_line;
    uint64_t cursor, count; /* 0 at first; for one that is served over several turns */
    struct packet interest; /* decoded */
    uint8_t wire[];
};

struct requests {
    struct main_queue *source; /* which charges them to their faces while they wait */
    TAILQ_HEAD(, request_line) turns;
    LIST_HEAD(, request_line) by_face[REQUEST_BUCKETS];
};

void requests_init(struct requests *requests, struct main_queue *source);

/* Before the source. */
void requests_destroy(struct requests *requests);

/* Queues a copy of a REPORT_REQUEST; false when out of memory. */
bool requests_add(struct requests *requests, const struct packet *interest);

/* The oldest request of the face whose turn it is, or NULL. It stays first in its line, and so
 * comes again at that face's next turn, until it is taken. */
struct local_request *requests_next(struct requests *requests);

/* Takes what requests_next gave out of its line, for the caller to free. */
void requests_take(struct requests *requests, const struct local_request *request);

/* Moves it to the end of its line. */
void requests_postpone(struct requests *requests, struct local_request *request);

/* Frees all of a face's, and returns how many they were. */
size_t requests_drop(struct requests *requests, uint32_t face);
