#include "dataplane/dpdk/virtual_device.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <rte_dev.h>

#include "common/random.h"
#include "dataplane/dpdk/eal.h"

enum {
    ATTEMPTS = 4,
    DESCRIPTORS_SEARCHED = 1 << 17, /* enough for the most faces, each with a connection */
};

static _Thread_local pid_t disguise;

/* af_packet numbers its fanout group getpid() ^ ifindex, with no way to choose another, and the
 * kernel refuses a number that another interface has. Routers started one after another on
 * interfaces made one after another often collide. So this stands in for the C library's call, and
 * differs from it only while such a device is being opened. */
__attribute__((used)) pid_t getpid(void)
{
    return (pid_t)syscall(SYS_getpid) ^ disguise;
}

void virtual_device_open(const struct device *device)
{
    bool grouped = device->driver->packet_rings;
    for (int attempt = 0; attempt < (grouped ? ATTEMPTS : 1); attempt++) {
        eal_clear_log();
        disguise = grouped ? (pid_t)(random_mix((uint64_t)getpid() << 8 | attempt) & 0xffff) : 0;
        int status = rte_dev_probe(device->arguments);
        disguise = 0;
        if (status == 0)
            return;
    }
}

int virtual_device_claim_descriptor(int first, bool (*matches)(int fd, const void *context),
                                    const void *context)
{
    for (int fd = first; fd < DESCRIPTORS_SEARCHED; fd++) {
        if (fcntl(fd, F_GETFD) != 0 || !matches(fd, context))
            continue;
        fcntl(fd, F_SETFD, FD_CLOEXEC);
        return fd;
    }
    return -1;
}
