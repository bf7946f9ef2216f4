#include "common/os/interrupt.h"

#include <signal.h>

#include "common/clock.h"

/* `timeout` and `sudo` can pass one signal on twice. */
#define ECHO_TIME (500 * MILLISECOND)

static uint64_t signalled_at;

static void note_signal(int number)
{
    uint64_t now = clock_now(), first = READ_ONCE(signalled_at);
    if (!first) {
        WRITE_ONCE(signalled_at, now);
    } else if (now - first > ECHO_TIME) {
        signal(number, SIG_DFL);
        raise(number);
    }
}

void interrupt_catch(void)
{
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

bool interrupted(void)
{
    return READ_ONCE(signalled_at);
}
