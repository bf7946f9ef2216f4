#include "dataplane/memif/signaller.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { BACKLOG = 64 }; /* of ended requests, which are collected once they fill it */

bool signaller_open(struct signaller *signaller, struct error *error)
{
    return syscall(SYS_io_setup, BACKLOG, &signaller->context) == 0 ||
           fail_system(error, "memif needs the kernel's asynchronous I/O: %s",
                       errno == EAGAIN ? "raise fs.aio-max-nr" : strerror(errno));
}

void signaller_close(struct signaller signaller)
{
    if (signaller.context)
        syscall(SYS_io_destroy, signaller.context);
}

void signaller_send(struct signaller signaller, int event)
{
    /* An eventfd can always be read or written. */
    struct iocb *request = &(struct iocb){.aio_lio_opcode = IOCB_CMD_POLL,
                                          .aio_fildes = (uint32_t)event,
                                          .aio_buf = POLLIN | POLLOUT,
                                          .aio_flags = IOCB_FLAG_RESFD,
                                          .aio_resfd = (uint32_t)event};
    struct io_event ended[BACKLOG];
    while (syscall(SYS_io_submit, signaller.context, 1L, &request) < 0 && errno == EAGAIN &&
           syscall(SYS_io_getevents, signaller.context, 0L, (long)BACKLOG, ended,
                   &(struct timespec){0}) > 0)
        continue;
}
