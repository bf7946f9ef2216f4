/* The envelope of the management protocol: one request's text in, its reply out. */
#pragma once

#include "common/config/document.h"

/* Returns the result. The arguments and the arena last until the reply is made. */
typedef json_t *request_run_fn(void *context, const char *operation, const struct node *arguments,
                               struct arena *arena, struct error *error);

/* `who` is "router" or "controller", for messages. NULL when out of memory. */
json_t *request_answer(const char *text, size_t size, const char *who, request_run_fn *run,
                       void *context);
json_t *request_refusal(const struct error *error);

/* The other end: a request that takes over `arguments`, which may be NULL. */
json_t *request_create(const char *operation, json_t *arguments);

/* A reply's result, as a new reference; or NULL with its error. */
json_t *request_result(json_t *reply, struct error *error);
