#include "tools/process/child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/text/text.h"

#define STOP_PATIENCE (10 * SECOND)

static bool is_in(const char *folder, size_t size, const char *name, char path[PATH_MAX])
{
    return size && snprintf(path, PATH_MAX, "%.*s/%s", (int)size, folder, name) < PATH_MAX &&
           access(path, X_OK) == 0;
}

/* What a child leaves for its parent. */
struct child_outcome {
    struct error error;
    bool succeeded;
    _Alignas(max_align_t) uint8_t result[];
};

static bool judge_outcome(const struct child_outcome *outcome, int status, enum child_end end,
                          struct error *error)
{
    if (WIFSIGNALED(status))
        return (end == CHILD_IS_KILLED && outcome->succeeded) ||
               fail_system(error, "its process ended by a signal: %s", strsignal(WTERMSIG(status)));
    if (status && !outcome->error.kind)
        return fail_system(error, "its process failed with status %d", WEXITSTATUS(status));
    *error = outcome->error;
    return status == 0;
}

bool child_call(child_fn *call, const void *context, void *result, size_t size, enum child_end end,
                struct error *error)
{
    struct child_outcome *outcome = mmap(NULL, sizeof *outcome + size, PROT_READ | PROT_WRITE,
                                         MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (outcome == MAP_FAILED)
        return fail_memory(error);
    pid_t child = child_fork(CHILD_TIED);
    if (child == 0) {
        outcome->succeeded = call(context, outcome->result, &outcome->error);
        if (outcome->succeeded && end == CHILD_IS_KILLED)
            raise(SIGKILL);
        _exit(!outcome->succeeded);
    }
    int status = 0;
    while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    bool succeeded = child > 0 ? judge_outcome(outcome, status, end, error)
                               : fail_system(error, "cannot run a process: %s", strerror(errno));
    if (size)
        memcpy(result, outcome->result, size);
    munmap(outcome, sizeof *outcome + size);
    return succeeded;
}

bool child_find(const char *name, const char *neighbour, char path[PATH_MAX])
{
    char real[PATH_MAX];
    if (neighbour && realpath(neighbour, real) &&
        is_in(real, (size_t)(strrchr(real, '/') - real), name, path))
        return true;
    for (const char *at = getenv("PATH"); at && *at; at += *at == ':') {
        size_t size = strcspn(at, ":");
        if (is_in(at, size, name, path))
            return true;
        at += size;
    }
    return false;
}

pid_t child_fork(enum child_tie tie)
{
    fflush(NULL);
    pid_t parent = getpid(), pid = fork();
    if (pid != 0 || tie == CHILD_OUTLIVES)
        return pid;
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent)
        _exit(EXIT_FAILURE);
    return 0;
}

static _Noreturn void become(const char *const *arguments, const char *const *environment, int log)
{
    setpgid(0, 0);
    dup2(log, STDOUT_FILENO);
    dup2(log, STDERR_FILENO);
    for (; *environment; environment++)
        putenv((char *)*environment);
    execv(arguments[0], (char *const *)arguments);
    dprintf(STDERR_FILENO, "cannot run %s: %s\n", arguments[0], strerror(errno));
    _exit(EXIT_FAILURE);
}

bool child_start(struct child *child, const char *const *arguments, const char *const *environment,
                 const char *log, struct error *error)
{
    *child = (struct child){0};
    snprintf(child->log, sizeof child->log, "%s", log);
    int fd = open(log, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (fd < 0)
        return fail_system(error, "cannot write %s: %s", log, strerror(errno));
    pid_t pid = child_fork(CHILD_TIED);
    if (pid == 0)
        become(arguments, environment, fd);
    int cause = errno;
    close(fd);
    child->pid = MAX(pid, 0);
    return pid > 0 || fail_system(error, "cannot start %s: %s", arguments[0], strerror(cause));
}

static bool reap(struct child *child, int options, int *status)
{
    if (child->pid && waitpid(child->pid, status, options) != 0)
        child->pid = 0;
    return !child->pid;
}

bool child_is_running(struct child *child)
{
    return !reap(child, WNOHANG, NULL);
}

bool child_wait(struct child *child, uint64_t patience)
{
    int status = -1;
    for (uint64_t started = clock_now(); !reap(child, WNOHANG, &status);) {
        if (clock_now() - started > patience)
            kill(child->pid, SIGKILL);
        clock_sleep(2 * MILLISECOND);
    }
    return status == 0;
}

void child_stop(struct child *child)
{
    if (child->pid)
        kill(child->pid, SIGTERM);
    child_wait(child, STOP_PATIENCE);
}

uint64_t child_cpu_time(const struct child *child)
{
    clockid_t clock;
    struct timespec used;
    if (!child->pid || clock_getcpuclockid(child->pid, &clock) != 0 ||
        clock_gettime(clock, &used) != 0)
        return 0;
    return (uint64_t)used.tv_sec * SECOND + (uint64_t)used.tv_nsec;
}

struct child_line child_last_line(const struct child *child)
{
    return child_last_line_with(child, "");
}

struct child_line child_last_line_with(const struct child *child, const char *text)
{
    struct child_line last = {0}, line;
    FILE *log = fopen(child->log, "re");
    while (log && fgets(line.text, sizeof line.text, log))
        if (*text_trim(line.text) && strstr(line.text, text))
            snprintf(last.text, sizeof last.text, "%s", text_trim(line.text));
    if (log)
        fclose(log);
    last.text[text_utf8_prefix(last.text, strlen(last.text))] = '\0';
    return last;
}
