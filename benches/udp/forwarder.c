#include "benches/udp/forwarder.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/os/folder.h"
#include "common/os/interrupt.h"
#include "dataplane/socket/udp_socket.h"

#define PATIENCE (30 * SECOND)

enum { FIRST_PORT = 20000, PORT_SPREAD = 10000, PORT_TRIES = 100 };

const char *const forwarder_names[] = {"cairn", "nfd"};

#define CAIRN_CONFIG                               \
    "cache: {capacity: %d}\n"                      \
    "listen: [\"%s\"]\n"                           \
    "faces: [{name: producer, remote: \"%s\"}]\n"  \
    "routes: [{prefix: \"%s\", face: producer}]\n" \
    "management: {socket: \"%s\"}\n"

/* NFD can listen only on every address. So it does not listen, and is given a face for each side,
 * whose socket hears that side alone. */
#define NFD_CONFIG                                                          \
    "log\n{\n default_level WARN\n}\n"                                      \
    "tables\n{\n cs_max_packets %d\n}\n"                                    \
    "face_system\n{\n unix\n {\n  path %s\n }\n"                            \
    " udp\n {\n  listen no\n  port %u\n  enable_v6 no\n  mcast no\n }\n}\n" \
    "authorizations\n{\n authorize\n {\n  certfile any\n"                   \
    "  privileges\n  {\n   faces\n   fib\n   strategy-choice\n  }\n }\n}\n" \
    "rib\n{\n localhost_security\n {\n  trust-anchor\n  {\n   type any\n  }\n }\n}\n"

struct text {
    char text[96];
};

/* `before`, the path of the forwarder's folder, and `after`. */
static struct text around(const char *before, const struct forwarder *forwarder, const char *after)
{
    struct text joined;
    snprintf(joined.text, sizeof joined.text, "%s%s%s", before, forwarder->folder, after);
    return joined;
}

static PRINTF_LIKE(3) bool write_config(const struct forwarder *forwarder, struct error *error,
                                        const char *format, ...)
{
    FILE *out = fopen(around("", forwarder, "/config").text, "we");
    va_list arguments;
    va_start(arguments, format);
    bool written = out && vfprintf(out, format, arguments) > 0;
    va_end(arguments);
    return (out && fclose(out) == 0 && written) ||
           fail_system(error, "cannot write in %s: %s", forwarder->folder, strerror(errno));
}

/* The environment keeps NFD and nfdc from the user's own keys and from any other NFD. */
static bool launch(const struct forwarder *forwarder, struct child *child,
                   const char *const *arguments, struct error *error)
{
    struct text home = around("HOME=", forwarder, "");
    struct text transport = around("NDN_CLIENT_TRANSPORT=unix://", forwarder, "/socket");
    const char *environment[] = {home.text, transport.text,
                                 "NDN_CLIENT_PIB=pib-memory:", "NDN_CLIENT_TPM=tpm-memory:", NULL};
    struct text log = around("", forwarder, child == &forwarder->child ? "/log" : "/output");
    return child_start(child, arguments, environment, log.text, error);
}

static bool run_to_end(const struct forwarder *forwarder, const char *const *arguments,
                       struct child_line *output, struct error *error)
{
    struct child child;
    if (!launch(forwarder, &child, arguments, error))
        return false;
    bool succeeded = child_wait(&child, PATIENCE);
    *output = child_last_line(&child);
    return succeeded ||
           fail_system(error, "`%s %s` failed: %s", arguments[0], arguments[1], output->text);
}

bool forwarder_check(struct forwarder *forwarder, struct error *error)
{
    return child_is_running(&forwarder->child) ||
           fail_system(error, "%s has ended: %s", forwarder->program,
                       child_last_line(&forwarder->child).text);
}

/* Repeats a management command until the forwarder is ready for it. */
static bool insist(struct forwarder *forwarder, const char *const *arguments, struct error *error)
{
    struct child_line output;
    for (uint64_t started = clock_now(); !run_to_end(forwarder, arguments, &output, error);) {
        if (!forwarder_check(forwarder, error) || clock_now() - started > PATIENCE)
            return false;
        if (interrupted())
            return fail_system(error, "interrupted");
        clock_sleep(50 * MILLISECOND);
    }
    return true;
}

static struct address_text side_uri(const struct forwarder *forwarder, enum tester_side side)
{
    return address_format(&forwarder->tester.channels[side]->local);
}

static bool serve_config(struct forwarder *forwarder, struct error *error)
{
    struct text config = around("", forwarder, "/config");
    return launch(forwarder, &forwarder->child,
                  (const char *[]){forwarder->program, "--config", config.text, NULL}, error);
}

static bool start_cairn(struct forwarder *forwarder, const char *prefix, struct error *error)
{
    struct text socket = around("", forwarder, "/socket");
    return write_config(forwarder, error, CAIRN_CONFIG, FORWARDER_CACHE,
                        address_format(&forwarder->tester.remote).text,
                        side_uri(forwarder, PRODUCER).text, prefix, socket.text) &&
           serve_config(forwarder, error) &&
           insist(forwarder,
                  (const char *[]){"/proc/self/exe", "status", "--socket", socket.text, NULL},
                  error);
}

static bool start_nfd(struct forwarder *forwarder, const char *prefix, struct error *error)
{
    char nfdc[PATH_MAX];
    if (!child_find("nfdc", forwarder->program, nfdc))
        return fail_system(error, "there is no nfdc beside %s or on PATH", forwarder->program);
    struct address_text consumer = side_uri(forwarder, CONSUMER);
    struct address_text producer = side_uri(forwarder, PRODUCER);
    return write_config(forwarder, error, NFD_CONFIG, FORWARDER_CACHE,
                        around("", forwarder, "/socket").text,
                        socket_address_port(&forwarder->tester.remote.socket)) &&
           serve_config(forwarder, error) &&
           insist(forwarder, (const char *[]){nfdc, "face", "create", consumer.text, NULL},
                  error) &&
           insist(forwarder, (const char *[]){nfdc, "face", "create", producer.text, NULL},
                  error) &&
           insist(forwarder, (const char *[]){nfdc, "route", "add", prefix, producer.text, NULL},
                  error);
}

/* The forwarder's port is below those that the kernel gives out, so it stays free until its start.
 */
static bool open_tester(struct forwarder *forwarder, struct error *error)
{
    struct tester_options options = {.wanted = {true, true}};
    struct address *remote = &options.sides[CONSUMER].remote;
    if (!address_parse("udp://127.0.0.1:0", remote, NULL, error))
        return false;
    options.sides[PRODUCER].local = *remote;
    for (int tries = 0; tries < PORT_TRIES; tries++) {
        remote->socket.v4.sin_port = htons((uint16_t)(FIRST_PORT + getpid() % PORT_SPREAD + tries));
        int fd = udp_socket_open(remote, error);
        if (fd >= 0) {
            close(fd);
            return tester_open(&forwarder->tester, &options, error);
        }
    }
    return false;
}

bool forwarder_start(struct forwarder *forwarder, enum forwarder_kind kind, const char *program,
                     const char *prefix, struct error *error)
{
    /* Not TMPDIR: the path must be short for a socket, and plain for NFD's configuration. */
    *forwarder = (struct forwarder){program, .folder = P_tmpdir "/cairn-bench-XXXXXX"};
    if (!mkdtemp(forwarder->folder)) {
        forwarder->folder[0] = '\0';
        return fail_system(error, "cannot make a folder in " P_tmpdir ": %s", strerror(errno));
    }
    return run_to_end(forwarder, (const char *[]){program, "--version", NULL}, &forwarder->version,
                      error) &&
           open_tester(forwarder, error) &&
           (kind == FORWARDER_NFD ? start_nfd : start_cairn)(forwarder, prefix, error);
}

void forwarder_stop(struct forwarder *forwarder)
{
    child_stop(&forwarder->child);
    tester_close(&forwarder->tester);
    if (*forwarder->folder)
        folder_remove(forwarder->folder);
    *forwarder = (struct forwarder){0};
}
