/* Child processes. A program that child_start runs gets its arguments without a shell, does not get
 * the terminal's signals, and does not outlive this process. A zeroed child is not running. */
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

/* Calls a function in a tied child, and waits for it. The function fills `size` zeroed bytes, which
 * are copied to *result. With CHILD_IS_KILLED, the child ends by SIGKILL once it has succeeded. */
enum child_end { CHILD_EXITS, CHILD_IS_KILLED };
typedef bool child_fn(const void *context, void *result, struct error *error);
bool child_call(child_fn *call, const void *context, void *result, size_t size, enum child_end end,
                struct error *error);

/* Looks for a program in the folder of `neighbour`, unless that is NULL, and then along PATH. */
bool child_find(const char *name, const char *neighbour, char path[PATH_MAX]);

/* Runs the program at the path arguments[0], with its output in the file `log`. `environment` has
 * NAME=VALUE strings to add to this process's. Both lists end with NULL. */
bool child_start(struct child *child, const char *const *arguments, const char *const *environment,
                 const char *log, struct error *error);

bool child_is_running(struct child *child);

/* Waits for the child to exit, and kills it after `patience`. Returns whether it exited with 0. */
bool child_wait(struct child *child, uint64_t patience);

/* Sends SIGTERM and waits. A child that takes over 10 s is killed. */
void child_stop(struct child *child);

/* The processor time that all its threads have used. */
uint64_t child_cpu_time(const struct child *child);

/* The last line of its output, which is empty where there is none. */
struct child_line {
    char text[400];
};
struct child_line child_last_line(const struct child *child);

/* The last line of its output that contains `text`. */
struct child_line child_last_line_with(const struct child *child, const char *text);
