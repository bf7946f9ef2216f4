/* Child processes. Of a program that is started here, no shell sees the arguments; the terminal's
 * signals do not reach it, and it does not outlive this process. A zeroed child is not running. */
#pragma once

#include <limits.h>
#include <sys/types.h>

#include "common/error.h"

struct child {
    pid_t pid;
    char log[PATH_MAX]; /* its stdout and stderr */
};

/* fork, after flushing all streams so that the child cannot write their contents again. A child
 * that is tied is killed when this thread ends. */
enum child_tie { CHILD_TIED, CHILD_OUTLIVES };
pid_t child_fork(enum child_tie tie);

/* Looks for a program in the folder of `neighbour`, unless that is NULL, and then along PATH. */
bool child_find(const char *name, const char *neighbour, char path[PATH_MAX]);

/* NULL ends `arguments`, whose first is a path, and `environment`, whose NAME=VALUE are added. */
bool child_start(struct child *child, const char *const *arguments, const char *const *environment,
                 const char *log, struct error *error);

bool child_is_running(struct child *child);

/* Waits for its end, and kills it after `patience`. Returns whether it exited with 0. */
bool child_wait(struct child *child, uint64_t patience);

void child_stop(struct child *child);

/* The processor time that all its threads have used. */
uint64_t child_cpu_time(const struct child *child);

/* The last line of its output, which is empty where there is none. */
struct child_line {
    char text[400];
};
struct child_line child_last_line(const struct child *child);
