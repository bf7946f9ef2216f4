#include "dataplane/memif/protocol.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/clock.h"

enum { FD_LIMIT = 8 }; /* that a message can bring before the kernel closes the rest itself */

union control {
    struct cmsghdr head;
    char room[CMSG_SPACE(sizeof(struct ucred)) + CMSG_SPACE(FD_LIMIT * sizeof(int))];
};

bool memif_send(int socket, const struct memif_message *message, int fd)
{
    union control control = {{CMSG_LEN(sizeof fd), SOL_SOCKET, SCM_RIGHTS}};
    memcpy(control.room + CMSG_LEN(0), &fd, sizeof fd);
    struct msghdr envelope = {.msg_iov = &(struct iovec){(void *)message, sizeof *message},
                              .msg_iovlen = 1,
                              .msg_control = fd < 0 ? NULL : &control,
                              .msg_controllen = fd < 0 ? 0 : CMSG_SPACE(sizeof fd)};
    return sendmsg(socket, &envelope, MSG_NOSIGNAL | MSG_DONTWAIT) == sizeof *message;
}

/* Keeps the last. */
static int take_descriptors(struct msghdr *envelope)
{
    int kept = -1;
    for (struct cmsghdr *at = CMSG_FIRSTHDR(envelope); at; at = CMSG_NXTHDR(envelope, at)) {
        for (size_t size = sizeof kept;
             at->cmsg_type == SCM_RIGHTS && CMSG_LEN(size) <= at->cmsg_len; size += sizeof kept) {
            if (kept >= 0)
                close(kept);
            memcpy(&kept, CMSG_DATA(at) + size - sizeof kept, sizeof kept);
        }
    }
    return kept;
}

enum memif_news memif_receive(int socket, struct memif_message *message, int *fd, uint64_t deadline)
{
    uint64_t now = clock_now();
    struct timespec patience = clock_timespec(MAX(deadline, now) - now);
    *fd = -1;
    if (ppoll(&(struct pollfd){socket, POLLIN, 0}, 1, &patience, NULL) <= 0)
        return MEMIF_SILENT;
    union control control;
    struct msghdr envelope = {.msg_iov = &(struct iovec){message, sizeof *message},
                              .msg_iovlen = 1,
                              .msg_control = &control,
                              .msg_controllen = sizeof control};
    ssize_t size = recvmsg(socket, &envelope, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
    if (size < 0)
        return errno == EAGAIN ? MEMIF_SILENT : MEMIF_GONE;
    *fd = take_descriptors(&envelope);
    if (size != sizeof *message)
        message->type = 0;
    return size ? MEMIF_SPOKE : MEMIF_GONE;
}

bool memif_wants_signal(const struct memif_ring *ring)
{
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    return !(READ_ONCE(ring->flags) & MEMIF_POLLED);
}
