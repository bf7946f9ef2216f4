#include "tools/lab/processes.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/pidfd.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "tools/lab/network.h"
#include "tools/process/child.h"

#define STOP_PATIENCE (20 * SECOND)

static bool settle_in(const struct lab *lab, uint32_t process, struct error *error)
{
    signal(SIGINT, SIG_DFL); /* before the lock, which lets `down` find it */
    signal(SIGTERM, SIG_DFL);
    mkdir(lab_path(lab, process, "").text, 0700);
    if (setsid() < 0 || chdir(lab_path(lab, process, "").text) != 0)
        return fail_system(error, "cannot enter its folder: %s", strerror(errno));
    int log = open("log", O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
    int lock = open("lock", O_WRONLY | O_CREAT, 0600);
    if (dup2(nothing, STDIN_FILENO) < 0 || dup2(log, STDOUT_FILENO) < 0 ||
        dup2(log, STDERR_FILENO) < 0 || fcntl(lock, F_SETLK, &(struct flock){.l_type = F_WRLCK}))
        return fail_system(error, "cannot take its log and lock: %s", strerror(errno));
    unsetenv("NOTIFY_SOCKET"); /* it is no part of the caller's service */
    return process >= LAB_ROUTER_LIMIT || network_enter(lab, process, error);
}

/* The child keeps the lab locked until it has its own lock, so `down` cannot overlook it. */
bool process_start(const struct lab *lab, uint32_t process, void (*become)(const void *context),
                   const void *context, struct error *error)
{
    int settled[2];
    if (pipe2(settled, O_CLOEXEC) != 0)
        return fail_system(error, "cannot make a pipe: %s", strerror(errno));
    pid_t pid = child_fork(CHILD_OUTLIVES);
    if (pid == 0) {
        if (!settle_in(lab, process, error))
            _exit(log_error(error));
        close(lab->lock);
        close(settled[0]);
        close(settled[1]);
        become(context);
    }
    int cause = errno;
    close(settled[1]);
    for (char nothing; read(settled[0], &nothing, 1) < 0 && errno == EINTR;)
        continue;
    close(settled[0]);
    return pid > 0 || fail_system(error, "cannot start a process: %s", strerror(cause));
}

void process_exec(const void *arguments)
{
    char *const *words = arguments;
    execv(words[0], words);
    log_note("cannot run %s: %s", words[0], strerror(errno));
    _exit(EXIT_FAILURE);
}

pid_t process_id(const struct lab *lab, uint32_t process)
{
    struct flock holder = {.l_type = F_WRLCK};
    int fd = open(lab_path(lab, process, "lock").text, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return 0;
    bool held = fcntl(fd, F_GETLK, &holder) == 0 && holder.l_type != F_UNLCK;
    close(fd);
    return held ? MAX(holder.l_pid, 0) : 0;
}

/* Returns a descriptor that is readable once it has ended, or -1 if it has already. */
static int send_signal(const struct lab *lab, uint32_t process, int number)
{
    pid_t pid = process_id(lab, process);
    int fd = pid ? pidfd_open(pid, 0) : -1;
    if (fd >= 0 && process_id(lab, process) == pid)
        pidfd_send_signal(fd, number, NULL, 0);
    return fd;
}

static bool ends_by(int fd, uint64_t deadline)
{
    for (uint64_t now = clock_now();; now = clock_now()) {
        struct timespec left = clock_timespec(MAX(deadline, now) - now);
        int ready = ppoll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, &left, NULL);
        if (ready >= 0 || errno != EINTR)
            return ready > 0;
    }
}

static bool await_end(const struct lab *lab, uint32_t process, int fd, uint64_t deadline,
                      struct error *error)
{
    if (fd >= 0) {
        if (!ends_by(fd, deadline) && pidfd_send_signal(fd, SIGKILL, NULL, 0) == 0)
            ends_by(fd, clock_now() + STOP_PATIENCE);
        waitid(P_PIDFD, (id_t)fd, &(siginfo_t){0}, WEXITED | WNOHANG); /* if it was our child */
        close(fd);
    }
    /* Its lock outlives it while a task that shares its files, such as a leak checker, still does.
     */
    pid_t pid;
    for (uint64_t ended = clock_now();
         (pid = process_id(lab, process)) && clock_now() - ended < STOP_PATIENCE;)
        clock_sleep(MILLISECOND);
    return !pid || fail_system(error, "process %d of the lab will not end", pid);
}

bool processes_stop(const struct lab *lab, uint32_t end, struct error *error)
{
    int fds[LAB_WIRES + 1];
    for (uint32_t process = 0; process < end; process++)
        fds[process] = send_signal(lab, process, SIGTERM);
    uint64_t deadline = clock_now() + STOP_PATIENCE;
    bool ended = true;
    for (uint32_t process = 0; process < end; process++)
        ended &= await_end(lab, process, fds[process], deadline, error);
    return ended;
}

bool process_kill(const struct lab *lab, uint32_t process, struct error *error)
{
    return await_end(lab, process, send_signal(lab, process, SIGKILL), 0, error);
}

bool process_blame(const struct lab *lab, uint32_t process, struct error *error)
{
    struct child ended = {0};
    snprintf(ended.log, sizeof ended.log, "%s", lab_path(lab, process, "log").text);
    if (process < LAB_ROUTER_LIMIT)
        return fail_system(error, "router %s has ended: %s", lab_node(lab, process),
                           child_last_line(&ended).text);
    return fail_system(error, "the %s ended: %s",
                       process == LAB_WIRES ? "wires have" : "controller has",
                       child_last_line(&ended).text);
}

uint64_t process_memory(const struct lab *lab, uint32_t process)
{
    char path[32], line[128], *resident = NULL;
    snprintf(path, sizeof path, "/proc/%d/statm", process_id(lab, process));
    FILE *file = fopen(path, "re");
    if (!file)
        return 0;
    if (fgets(line, sizeof line, file))
        resident = strchr(line, ' ');
    fclose(file);
    return resident ? strtoull(resident, NULL, 10) * (uint64_t)sysconf(_SC_PAGESIZE) : 0;
}
