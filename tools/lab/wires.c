#include "tools/lab/wires.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/os/descriptors.h"
#include "common/random.h"
#include "tools/lab/network.h"
#include "tools/lab/processes.h"
#include "tools/sim/events.h"

#define BYTES_IN_FLIGHT_LIMIT GIB
enum { BURST = 64, IP_AND_UDP = 28 };

/* One end of a link, and the half that leads away from it. */
struct wire {
    int fd;
    uint32_t link, queue, next_start;
    const struct wire *far;
    uint64_t delay, busy_until;
    double bandwidth, loss;
    uint64_t *starts; /* a ring: when each of the last `queue` packets starts to leave */
};

struct wires {
    struct wire *ends;
    size_t count;
    int epoll;
};

struct traveller {
    struct event event;
    int fd;
    size_t size;
    uint8_t bytes[];
};

struct carrier {
    struct events events;
    struct random random;
    uint64_t bytes_in_flight;
    struct wire_counts *counts;
};

/* When the last bit leaves; 0 if the queue is full. */
static uint64_t take_turn(struct wire *wire, size_t size, uint64_t now)
{
    if (wire->bandwidth == 0)
        return now;
    if (wire->starts[wire->next_start] > now)
        return 0;
    uint64_t start = wire->starts[wire->next_start] = MAX(wire->busy_until, now);
    wire->next_start = (wire->next_start + 1) % wire->queue;
    double bits = 8.0 * (double)(size - MIN(size, IP_AND_UDP));
    return wire->busy_until = start + (uint64_t)MIN(bits * SECOND / wire->bandwidth, 1e15);
}

static void carry(struct carrier *carrier, struct wire *wire, const uint8_t *bytes, size_t size)
{
    uint64_t sent = take_turn(wire, size, clock_now());
    if (sent && random_unit(&carrier->random) < wire->loss) {
        carrier->counts->loss_drops++;
        return;
    }
    struct traveller *traveller = sent && carrier->bytes_in_flight < BYTES_IN_FLIGHT_LIMIT
                                      ? malloc(sizeof *traveller + size)
                                      : NULL;
    if (!traveller || !events_schedule(&carrier->events, sent + wire->delay, &traveller->event)) {
        carrier->counts->queue_drops++;
        free(traveller);
        return;
    }
    traveller->fd = wire->far->fd;
    traveller->size = size;
    memcpy(traveller->bytes, bytes, size);
    carrier->bytes_in_flight += size;
}

static void deliver(struct carrier *carrier, struct traveller *traveller)
{
    bool arrived = write(traveller->fd, traveller->bytes, traveller->size) > 0;
    ++*(arrived ? &carrier->counts->carried : &carrier->counts->failure_drops);
    carrier->bytes_in_flight -= traveller->size;
    free(traveller);
}

static void take_arrivals(struct carrier *carrier, int epoll)
{
    struct epoll_event ready[BURST];
    uint8_t bytes[WIRE_MTU];
    for (int count = epoll_wait(epoll, ready, BURST, 0); count > 0; count--) {
        struct wire *wire = ready[count - 1].data.ptr;
        ssize_t size = 0;
        for (int i = 0; i < BURST && (size = read(wire->fd, bytes, sizeof bytes)) > 0; i++)
            carry(carrier, wire, bytes, (size_t)size);
        if (size < 0 && errno == EBADFD) /* someone deleted the device */
            epoll_ctl(epoll, EPOLL_CTL_DEL, wire->fd, NULL);
    }
}

static _Noreturn void serve(const void *context)
{
    const struct wires *wires = context;
    int file = open("counts", O_RDWR | O_CREAT, 0600);
    struct carrier carrier = {.counts = mmap(NULL, sizeof(struct wire_counts),
                                             PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)};
    if (carrier.counts == MAP_FAILED || ftruncate(file, sizeof(struct wire_counts)) != 0) {
        log_note("cannot keep the counts: %s", strerror(errno));
        _exit(EXIT_FAILURE);
    }
    prctl(PR_SET_NAME, "cairn-wires");
    prctl(PR_SET_TIMERSLACK, 1);
    for (;;) {
        uint64_t now = clock_now(), due = MAX(events_due(&carrier.events), now);
        struct timespec wait = clock_timespec(MIN(due - now, 3600 * SECOND));
        if (ppoll(&(struct pollfd){.fd = wires->epoll, .events = POLLIN}, 1, &wait, NULL) > 0)
            take_arrivals(&carrier, wires->epoll);
        for (now = clock_now(); events_due(&carrier.events) <= now;)
            deliver(&carrier, (struct traveller *)events_next(&carrier.events));
    }
}

static bool open_device(void *context, struct error *error)
{
    struct wire *wire = context;
    struct ifreq request = {.ifr_flags = IFF_TUN | IFF_NO_PI};
    snprintf(request.ifr_name, sizeof request.ifr_name, "link%u", wire->link);
    wire->fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    return (wire->fd >= 0 && ioctl(wire->fd, TUNSETIFF, &request) == 0) ||
           fail_system(error, "cannot make a TUN device: %s; --direct needs none", strerror(errno));
}

static bool add_end(struct wires *wires, const struct lab *lab, uint32_t link, int end,
                    struct error *error)
{
    struct wire *wire = &wires->ends[wires->count++];
    *wire = (struct wire){.fd = -1,
                          .link = link,
                          .queue = (uint32_t)json_integer_value(lab_link(lab, link, "queue")),
                          .far = end ? wire - 1 : wire + 1,
                          .delay = (uint64_t)json_integer_value(lab_link(lab, link, "delay_ns")),
                          .bandwidth = json_number_value(lab_link(lab, link, "bandwidth")),
                          .loss = json_number_value(lab_link(lab, link, "loss"))};
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = wire};
    return (wire->starts = allocated(calloc(wire->queue, sizeof *wire->starts), error)) &&
           network_visit(lab, lab_link_end(lab, link, end), open_device, wire, error) &&
           (epoll_ctl(wires->epoll, EPOLL_CTL_ADD, wire->fd, &event) == 0 ||
            fail_system(error, "cannot watch a link: %s", strerror(errno)));
}

bool wires_are_needed(const struct lab *lab)
{
    for (uint32_t link = 0; link < lab->link_count; link++)
        if (json_is_true(lab_link(lab, link, "shaped")))
            return true;
    return false;
}

bool wires_start(const struct lab *lab, struct error *error)
{
    if (!wires_are_needed(lab))
        return true;
    descriptors_raise_limit();
    struct wires wires = {allocated(calloc(lab->link_count, 2 * sizeof *wires.ends), error), 0,
                          epoll_create1(EPOLL_CLOEXEC)};
    bool started = wires.ends;
    for (uint32_t link = 0; started && link < lab->link_count; link++)
        if (json_is_true(lab_link(lab, link, "shaped")))
            started = add_end(&wires, lab, link, 0, error) && add_end(&wires, lab, link, 1, error);
    started = started && process_start(lab, LAB_WIRES, serve, &wires, error);
    for (size_t i = 0; i < wires.count; i++) {
        if (wires.ends[i].fd >= 0)
            close(wires.ends[i].fd);
        free(wires.ends[i].starts);
    }
    close(wires.epoll);
    free(wires.ends);
    return started;
}

struct wire_counts wires_count(const struct lab *lab)
{
    struct wire_counts counts = {0};
    FILE *file = fopen(lab_path(lab, LAB_WIRES, "counts").text, "re");
    if (!file)
        return counts;
    bool whole = fread(&counts, sizeof counts, 1, file) == 1;
    fclose(file);
    return whole ? counts : (struct wire_counts){0};
}
