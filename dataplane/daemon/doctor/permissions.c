/* What the user who runs the doctor may do. A port's own permissions are with its driver. */
#include <libgen.h>
#include <limits.h>
#include <pwd.h>
#include <sys/stat.h>

#include "dataplane/daemon/doctor/examination.h"
#include "dataplane/host/privileges.h"
#include "dataplane/socket/stream_socket.h"
#include "dataplane/socket/udp_socket.h"

static const char *user_name(void)
{
    const struct passwd *user = getpwuid(geteuid());
    return user ? user->pw_name : "$USER";
}

/* A path as one word of a shell command. */
static struct first_line quote(const char *path)
{
    struct first_line word = {"'"};
    char *at = word.text + 1;
    for (; *path && at < word.text + sizeof word.text - 6; path++)
        at = *path == '\'' ? stpcpy(at, "'\\''") : mempcpy(at, path, 1);
    *at = '\'';
    return word;
}

/* The router makes its state folder, but not the folder above it. */
static void examine_folder(struct examination *exam, const char *key, const char *path, bool makes)
{
    char copy[PATH_MAX], inside[PATH_MAX + 2];
    snprintf(copy, sizeof copy, "%s", path);
    bool is_made = makes && access(path, F_OK) == 0;
    const char *folder = is_made ? path : dirname(copy);
    snprintf(inside, sizeof inside, "%s/.", folder);
    if (access(inside, W_OK | X_OK) == 0) {
        doctor_find(exam, DOCTOR_OK, "%s: %s may write in %s", key, user_name(), folder);
        return;
    }
    int cause = errno;
    doctor_find(exam, DOCTOR_PROBLEM, "%s: %s cannot write in %s: %s", key, user_name(), folder,
                strerror(cause));
    /* One that is there may be the service's, which must keep it. */
    if ((makes && !is_made) || cause == ENOENT)
        doctor_mend(exam, "Make it this user's with `sudo install -d -o %s -m 750 %s`", user_name(),
                    quote(makes ? path : folder).text);
    else
        doctor_mend(exam, "Choose a folder of this user's, or run as the owner of that one");
}

static void examine_key(struct examination *exam, const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 || !(status.st_mode & S_IRWXO))
        return;
    doctor_find(exam, DOCTOR_ADVICE, "router.key_file: %s is open to every user", path);
    doctor_mend(exam, "Close it with `sudo chmod o= %s`", quote(path).text);
}

static void examine_raw_frames(struct examination *exam)
{
    if (privileges_have(CAP_NET_RAW) && privileges_have(CAP_NET_ADMIN)) {
        doctor_find(exam, DOCTOR_OK, "%s may open ports on kernel interfaces", user_name());
        return;
    }
    doctor_find(exam, DOCTOR_ADVICE, "%s may use sockets, but not ports on kernel interfaces",
                user_name());
    doctor_mend(exam,
                "Run as root, or allow it with `sudo setcap "
                "cap_net_raw,cap_net_admin,cap_ipc_lock+ep %s`",
                quote(privileges_program()).text);
}

/* Root may pass the limit. */
static void examine_socket_buffers(struct examination *exam)
{
    uint64_t most = strtoul(host_read(exam->root, "/proc/sys/net/core/rmem_max").text, NULL, 10);
    if (geteuid() == 0 || !most || most >= UDP_BUFFER_SIZE)
        return;
    doctor_find(exam, DOCTOR_ADVICE, "a UDP socket may queue only %s, so bursts are dropped",
                format_size(most).text);
    doctor_mend(exam, "Raise it with `sudo sysctl net.core.rmem_max=%d net.core.wmem_max=%d`",
                UDP_BUFFER_SIZE, UDP_BUFFER_SIZE);
}

/* It holds the address for a moment. A Unix socket would leave a file, and is not tried. */
static void examine_listener(struct examination *exam, struct address address)
{
    if (!address_is_on_ip(&address))
        return;
    struct error error;
    int fd = address.kind == ADDRESS_UDP ? udp_socket_open(&address, &error)
                                         : stream_socket_listen(&address, &error);
    if (fd >= 0)
        close(fd);
    else
        doctor_judge(exam, DOCTOR_PROBLEM, &error);
}

static void examine_listeners(struct examination *exam)
{
    const struct config *config = exam->config;
    /* Those of a running router are taken, and those of another host are not here. */
    if (exam->resources.eal.running || *exam->root)
        return;
    for (size_t i = 0; i < config->listen.count; i++)
        examine_listener(exam, ((const struct listener_config *)config->listen.items)[i].address);
    const struct address *metrics = &config->management.metrics;
    if (metrics->kind)
        examine_listener(exam, (struct address){.kind = ADDRESS_TCP, .socket = metrics->socket});
}

void examine_permissions(struct examination *exam)
{
    const struct config *config = exam->config;
    if (!config->origin)
        examine_raw_frames(exam);
    else if (config->management.socket)
        examine_folder(exam, "management.socket", config->management.socket, false);
    else
        doctor_find(exam, DOCTOR_OK, "%s has the usual management socket", user_name());
    doctor_add_shortfalls(exam, SHORT_OF_PERMISSION, NO_PORT);
    if (config->router.state_dir)
        examine_folder(exam, "router.state_dir", config->router.state_dir, true);
    if (config->router.key_file)
        examine_key(exam, config->router.key_file);
    examine_listeners(exam);
    examine_socket_buffers(exam);
}
