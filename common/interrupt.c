#include "common/interrupt.h"

#include <signal.h>

static bool signalled;

static void note_signal(int number)
{
    WRITE_ONCE(signalled, true);
}

void interrupt_catch(void)
{
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESETHAND | SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

bool interrupted(void)
{
    return READ_ONCE(signalled);
}
