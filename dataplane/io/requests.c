#include "dataplane/io/requests.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

bool requests_init(struct requests *requests, struct error *error)
{
    *requests = (struct requests){.bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                                  .lock = PTHREAD_MUTEX_INITIALIZER,
                                  .end = &requests->first};
    return requests->bell >= 0 || fail_system(error, "cannot make an eventfd: %s", strerror(errno));
}

void requests_destroy(struct requests *requests)
{
    while (requests->first)
        free(requests_take(requests));
    if (requests->bell > 0)
        close(requests->bell);
}

bool requests_add(void *context, const struct packet *interest)
{
    struct requests *requests = context;
    size_t size = sizeof(struct local_request) + interest->size;
    pthread_mutex_lock(&requests->lock);
    bool first = !requests->first;
    struct local_request *request =
        requests->bytes + size <= REQUEST_BYTES_LIMIT ? malloc(size) : NULL;
    if (request) {
        *request = (struct local_request){.interest = *interest};
        request->interest.wire = memcpy(request->wire, interest->wire, interest->size);
        request->interest.buffer = NULL;
        *requests->end = request;
        requests->end = &request->next;
        requests->bytes += size;
    }
    pthread_mutex_unlock(&requests->lock);
    if (first)
        eventfd_write(requests->bell, 1);
    return request;
}

struct local_request *requests_take(struct requests *requests)
{
    pthread_mutex_lock(&requests->lock);
    struct local_request *request = requests->first;
    if (request) {
        requests->bytes -= sizeof *request + request->interest.size;
        if (!(requests->first = request->next))
            requests->end = &requests->first;
    }
    pthread_mutex_unlock(&requests->lock);
    return request;
}

void requests_note_streams(struct requests *requests)
{
    if (!__atomic_exchange_n(&requests->streams_changed, true, __ATOMIC_ACQ_REL))
        eventfd_write(requests->bell, 1);
}
