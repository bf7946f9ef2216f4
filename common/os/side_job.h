/* Work that may block, such as asking a resolver, done on a thread of its own beside an event loop.
 * All calls are for the loop's thread. */
#pragma once

#include <event2/event.h>
#include <jansson.h>
#include <stdint.h>

struct side_job;

/* On the job's thread. It takes over its input, and shares nothing else with the loop. */
typedef json_t *side_job_fn(json_t *input);

/* Takes over `input`. When `work` has ended, `done` gets its result in the loop, and the job is
 * gone. NULL where no thread can be started. */
struct side_job *side_job_start(struct event_base *base, side_job_fn *work, json_t *input,
                                void (*done)(void *context, json_t *result), void *context);

/* Waits for it outside the loop, until `deadline` by clock_now. If it ends, `done` is called. */
void side_job_wait(struct side_job *job, uint64_t deadline);

/* Forgets a job, which may be NULL, without waiting for it. */
void side_job_abandon(struct side_job *job);
