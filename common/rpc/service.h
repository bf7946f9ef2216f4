/* Serves lines of JSON on a Unix socket and over TLS, from an event loop that the caller runs.
 * A slow or stuck client holds up no other, and one without a key takes no client's place. */
#pragma once

#include <event2/buffer.h>
#include <event2/event.h>
#include <jansson.h>

#include "common/error.h"
#include "common/os/side_job.h"
#include "common/rpc/host_port.h"

struct service;

/* The reply to one line; NULL closes the connection. */
typedef json_t *service_answer_fn(void *context, const char *line, size_t size);

/* `who` is "router" or "controller", for messages. */
struct service *service_create(struct event_base *base, const char *who, service_answer_fn *answer,
                               void *context, struct error *error);

/* For requests that must first wait for something. One that `pick` parses and returns goes to
 * `prepare`, beside the loop, which returns the request to answer in its place, or its reply. */
typedef json_t *service_pick_fn(const char *line, size_t size);
void service_prepare(struct service *service, service_pick_fn *pick, side_job_fn *prepare);

/* For `answer` to call, whose result is then ignored: the client waits until service_reply is given
 * this ticket. That moves the reply out of `line` (json_lines.h), unless the client has gone. A
 * line that is NULL or empty closes the connection. */
uint64_t service_defer(struct service *service);
void service_reply(struct service *service, uint64_t ticket, struct evbuffer *line);

/* Each at most once. The first is socket_file_open, and `path` must outlast the service. */
bool service_listen(struct service *service, const char *path, const char *group, bool own_folder,
                    struct error *error);
bool service_listen_tls(struct service *service, const struct host_port *address,
                        const char *key_file, struct error *error);

/* Connections over TLS that failed the handshake, or never finished it. */
uint64_t service_refused(const struct service *service);

/* Clients that were turned away because all places were taken. */
uint64_t service_turned_away(const struct service *service);

/* Also removes the socket's file. */
void service_destroy(struct service *service);
