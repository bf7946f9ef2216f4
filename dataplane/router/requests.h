/* What other threads have for the control thread at once: local applications' Interests for
 * /localhost/nfd, and the news that a stream has opened or closed.
 *
 * Each face's requests wait in a line of their own, and the faces take turns. */
#pragma once

#include <pthread.h>
#include <sys/queue.h>

#include "common/error.h"
#include "ndn/packet.h"

/* Of those that wait, shared as in lookup/app_share.h. A face's first always has room. */
#define REQUEST_BYTES_LIMIT (32 * MIB)

enum { REQUEST_BUCKETS = 1024 };

struct local_request {
    STAILQ_ENTRY(local_request) in_line;
    uint64_t cursor, count; /* 0 at first; for one that is served over several turns */
    struct packet interest; /* decoded */
    uint8_t wire[];
};

struct requests {
    int bell; /* an eventfd, readable when there may be something */
    bool streams_changed;
    pthread_mutex_t lock;
    TAILQ_HEAD(, request_line) turns;
    LIST_HEAD(, request_line) by_face[REQUEST_BUCKETS];
    size_t bytes;
};

/* Destroy them even if this fails; zeroed ones may be destroyed too. */
bool requests_init(struct requests *requests, struct error *error);
void requests_destroy(struct requests *requests);

/* Queues a copy; false where its face has its share. It fits `manage` of struct tables. */
bool requests_add(void *requests, const struct packet *interest);

/* The oldest request of the face whose turn it is, or NULL. It stays first in its line, and so
 * comes again at that face's next turn, until it is taken. */
struct local_request *requests_next(struct requests *requests);

/* Takes what requests_next gave out of its line, for the caller to free. */
void requests_take(struct requests *requests, const struct local_request *request);

/* Moves it to the end of its line. */
void requests_postpone(struct requests *requests, struct local_request *request);

/* Frees all of a face's, and returns how many they were. */
size_t requests_drop(struct requests *requests, uint32_t face);

void requests_note_streams(struct requests *requests);
