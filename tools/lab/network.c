#include "tools/lab/network.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <string.h>
#include <unistd.h>

#include "tools/lab/wires.h"
#include "tools/process/child.h"

#define IP_PATIENCE (300 * SECOND)
#define NAMESPACES "/run/netns/"

/* The kernel's table of neighbours is shared by all namespaces, and small. With one address for
 * both ends of a link and no ARP, a lab needs none of it. */
#define VETH_END "address 02:00:00:00:00:01"

/* Commands for one run of `ip`. They hold numbers and the lab's name, and no other text of users.
 */
struct batch {
    char path[PATH_MAX];
    FILE *out;
};

static bool batch_open(struct batch *batch, const struct lab *lab, struct error *error)
{
    snprintf(batch->path, sizeof batch->path, "%s/ip-commands", lab->folder);
    return (batch->out = fopen(batch->path, "we")) ||
           fail_system(error, "cannot write %s: %s", batch->path, strerror(errno));
}

/* `namespace` may be NULL. */
static bool batch_run(struct batch *batch, const struct lab *lab, const char *namespace,
                      struct error *error)
{
    char program[PATH_MAX], log[PATH_MAX];
    if (fclose(batch->out) != 0)
        return fail_system(error, "cannot write %s: %s", batch->path, strerror(errno));
    if (!child_find("ip", "/sbin/ip", program))
        return fail_system(error, "a lab needs the program `ip`: apt install iproute2");
    const char *here[] = {program, "-batch", batch->path, NULL};
    const char *there[] = {program, "-netns", namespace, "-batch", batch->path, NULL};
    snprintf(log, sizeof log, "%s/ip-log", lab->folder);
    struct child ip;
    if (!child_start(&ip, namespace ? there : here, (const char *[]){NULL}, log, error))
        return false;
    if (child_wait(&ip, IP_PATIENCE))
        return true;
    /* Its first line has the cause, and its last only the place. */
    char cause[256] = "";
    FILE *said = fopen(log, "re");
    if (said && fgets(cause, sizeof cause, said))
        cause[strcspn(cause, "\n")] = '\0';
    if (said)
        fclose(said);
    return fail_system(error, "`ip` failed: %s", cause);
}

struct lab_text network_address(uint32_t link, int end)
{
    struct lab_text address;
    snprintf(address.text, sizeof address.text, "10.%u.%u.%d", link / 256, link % 256, end + 1);
    return address;
}

static bool add_namespaces(const struct lab *lab, struct error *error)
{
    struct batch batch;
    if (!batch_open(&batch, lab, error))
        return false;
    for (uint32_t node = 0; node < lab->router_count; node++)
        fprintf(batch.out, "netns add %s\n", lab_namespace(lab, node).text);
    for (uint32_t link = 0; link < lab->link_count; link++)
        if (!json_is_true(lab_link(lab, link, "shaped")))
            fprintf(batch.out,
                    "link add name link%u netns %s " VETH_END
                    " type veth peer name link%u netns %s " VETH_END "\n",
                    link, lab_namespace(lab, lab_link_end(lab, link, 0)).text, link,
                    lab_namespace(lab, lab_link_end(lab, link, 1)).text);
    return batch_run(&batch, lab, NULL, error);
}

static bool set_up_interfaces(const struct lab *lab, uint32_t node, struct error *error)
{
    struct batch batch;
    if (!batch_open(&batch, lab, error))
        return false;
    fputs("link set dev lo up\n", batch.out);
    for (uint32_t link = 0; link < lab->link_count; link++)
        for (int end = 0; end < 2; end++)
            if (lab_link_end(lab, link, end) == node)
                fprintf(batch.out,
                        "link set dev link%u mtu %d txqueuelen 4096 arp off addrgenmode none\n"
                        "address add %s/24 dev link%u\n"
                        "link set dev link%u up\n",
                        link, WIRE_MTU, network_address(link, end).text, link, link);
    return batch_run(&batch, lab, lab_namespace(lab, node).text, error);
}

bool network_create(const struct lab *lab, struct error *error)
{
    if (!add_namespaces(lab, error) || !wires_start(lab, error))
        return false;
    for (uint32_t node = 0; node < lab->router_count; node++)
        if (!set_up_interfaces(lab, node, error))
            return false;
    return true;
}

static int open_namespace(const struct lab *lab, uint32_t node)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, NAMESPACES "%s", lab_namespace(lab, node).text);
    return open(path, O_RDONLY | O_CLOEXEC);
}

bool network_remove(const struct lab *lab, struct error *error)
{
    struct batch batch;
    if (!batch_open(&batch, lab, error))
        return false;
    bool any = false;
    for (uint32_t node = 0; node < lab->router_count; node++) {
        int fd = open_namespace(lab, node);
        if (fd < 0)
            continue;
        close(fd);
        fprintf(batch.out, "netns delete %s\n", lab_namespace(lab, node).text);
        any = true;
    }
    if (!any)
        fclose(batch.out);
    return !any || batch_run(&batch, lab, NULL, error);
}

bool network_set_link(const struct lab *lab, uint32_t link, bool up, struct error *error)
{
    for (int end = 0; end < 2; end++) {
        struct batch batch;
        if (!batch_open(&batch, lab, error))
            return false;
        fprintf(batch.out, "link set dev link%u %s\n", link, up ? "up" : "down");
        if (!batch_run(&batch, lab, lab_namespace(lab, lab_link_end(lab, link, end)).text, error))
            return false;
    }
    return true;
}

bool network_enter(const struct lab *lab, uint32_t node, struct error *error)
{
    int fd = open_namespace(lab, node);
    bool entered = (fd >= 0 && setns(fd, CLONE_NEWNET) == 0) ||
                   fail_system(error, "cannot enter the namespace %s: %s",
                               lab_namespace(lab, node).text, strerror(errno));
    if (fd >= 0)
        close(fd);
    return entered;
}

bool network_visit(const struct lab *lab, uint32_t node,
                   bool (*act)(void *context, struct error *error), void *context,
                   struct error *error)
{
    int home = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
    if (home < 0)
        return fail_system(error, "cannot open this network namespace: %s", strerror(errno));
    bool done = network_enter(lab, node, error) && act(context, error);
    if (setns(home, CLONE_NEWNET) != 0)
        done = fail_system(error, "cannot return from a namespace: %s", strerror(errno));
    close(home);
    return done;
}
