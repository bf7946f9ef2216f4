#include "control/client/client.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/rpc/management.h"
#include "common/rpc/request.h"

enum { PATIENCE_SECONDS = 30 };

struct client {
    FILE *stream; /* read through this, and written through its descriptor */
};

static int connect_to(const char *path, const char *who, const char *program, struct error *error)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), cause = errno;
    if (fd >= 0) {
        struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
        setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
        setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
        if (!(cause = socket_file_connect(fd, path)))
            return fd;
        close(fd);
    }
    error_set(error, ERROR_SYSTEM, "cannot reach a %s at %s: %s; ", who, path, strerror(cause));
    if (cause == EACCES)
        error_append(error, "only its owner and group may manage it");
    else
        error_append(error, "start %s, or name its socket with --socket", program);
    return -1;
}

static const char *choose_path(const char *given, const char *variable, const char *own,
                               const char *system)
{
    const char *path = given && *given ? given : getenv(variable);
    if (path && *path)
        return path;
    return access(own, F_OK) != 0 && access(system, F_OK) == 0 ? system : own;
}

static struct client *client_of(int fd, struct error *error)
{
    if (fd < 0)
        return NULL;
    struct client *client = malloc(sizeof *client);
    if (client && (client->stream = fdopen(fd, "r")))
        return client;
    close(fd);
    free(client);
    return allocated(NULL, error);
}

struct client *client_connect(const char *path, struct error *error)
{
    struct socket_path own = management_default_path();
    path = choose_path(path, "CAIRN_SOCKET", own.text, MANAGEMENT_SYSTEM_SOCKET);
    return client_of(connect_to(path, "router", "cairnd", error), error);
}

struct client *client_connect_controller(const char *path, struct error *error)
{
    struct socket_path own = management_controller_path();
    path = choose_path(path, "CAIRN_CONTROLLER_SOCKET", own.text, CONTROLLER_SYSTEM_SOCKET);
    return client_of(connect_to(path, "controller", "`cairn control`", error), error);
}

void client_close(struct client *client)
{
    if (client)
        fclose(client->stream);
    free(client);
}

bool client_send(struct client *client, const char *operation, json_t *arguments,
                 struct error *error)
{
    json_t *request = request_create(operation, json_incref(arguments));
    char *text = json_dumps(request, JSON_COMPACT);
    json_decref(request);
    if (!text)
        return fail_memory(error);
    size_t size = strlen(text) + 1;
    text[size - 1] = '\n';
    ssize_t sent = 0;
    for (size_t done = 0; done < size && sent >= 0; done += (size_t)sent)
        sent = send(fileno(client->stream), text + done, size - done, MSG_NOSIGNAL);
    free(text);
    /* A router that hung up may have said why first. */
    return sent >= 0 || errno == EPIPE ||
           fail_system(error, "cannot write to the router: %s", strerror(errno));
}

/* A socket with a timeout is not restarted after a signal, and a command that catches Ctrl-C must
 * still get the reply that is on its way. */
static bool read_line(FILE *stream, char **line)
{
    size_t size;
    FILE *copy = open_memstream(line, &size);
    int byte = 0, cause = 0;
    while (copy && byte != '\n' && (byte != EOF || cause == EINTR)) {
        errno = 0;
        if ((byte = getc_unlocked(stream)) != EOF)
            putc_unlocked(byte, copy);
        else if ((cause = errno) == EINTR)
            clearerr(stream);
    }
    bool whole = copy && fclose(copy) == 0 && byte == '\n';
    errno = cause;
    return whole;
}

static json_t *read_reply(struct client *client, struct error *error)
{
    char *line = NULL;
    json_t *reply = NULL;
    if (read_line(client->stream, &line)) {
        if (!(reply = json_loads(line, 0, NULL)))
            error_set(error, ERROR_SYSTEM, "the reply is not JSON; is this a management socket?");
    } else if (errno == EAGAIN) {
        error_set(error, ERROR_SYSTEM, "the router did not answer within %d s", PATIENCE_SECONDS);
    } else {
        error_set(error, ERROR_SYSTEM, "the router closed the connection");
    }
    free(line);
    return reply;
}

bool client_await(struct client *client, uint64_t patience)
{
    struct pollfd reply = {.fd = fileno(client->stream), .events = POLLIN};
    return poll(&reply, 1, (int)(patience / MILLISECOND)) > 0;
}

json_t *client_call(struct client *client, const char *operation, json_t *arguments,
                    struct error *error)
{
    return client_send(client, operation, arguments, error) ? client_receive(client, error) : NULL;
}

json_t *client_receive(struct client *client, struct error *error)
{
    json_t *reply = read_reply(client, error);
    if (!reply)
        return NULL;
    json_t *result = request_result(reply, error);
    json_decref(reply);
    return result;
}
