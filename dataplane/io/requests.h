/* What other threads have for the control thread at once: local applications' Interests for
 * /localhost/nfd, and the news that a stream has opened or closed. */
#pragma once

#include <pthread.h>

#include "common/error.h"
#include "dataplane/wire/packet.h"

#define REQUEST_BYTES_LIMIT (16 * MIB) /* of those that wait */

struct local_request {
    struct local_request *next;
    struct packet interest; /* decoded */
    uint8_t wire[];
};

struct requests {
    int bell; /* an eventfd, readable when there may be something */
    bool streams_changed;
    pthread_mutex_t lock;
    struct local_request *first, **end;
    size_t bytes;
};

/* Destroy them even if this fails; zeroed ones may be destroyed too. */
bool requests_init(struct requests *requests, struct error *error);
void requests_destroy(struct requests *requests);

/* Queues a copy; false where too many wait. It fits `manage` of struct tables. */
bool requests_add(void *requests, const struct packet *interest);

/* The oldest, for the caller to free; or NULL. */
struct local_request *requests_take(struct requests *requests);

void requests_note_streams(struct requests *requests);
