#include "dataplane/trust/verifier.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>

#include "dataplane/dpdk/thread.h"

enum { CHECKS_A_TURN = 16 }; /* for one worker, which is then woken */

struct verifier {
    struct doorbell bell;
    struct plane *plane;
    struct thread thread;
    bool stopping;
    /* Of `rules`. The thread holds it for one check at a time, and a mutex would let it take the
     * lock again and again before the control thread woke. */
    pthread_rwlock_t lock;
    struct trust_rules *rules;
};

static bool is_genuine(void *context, struct name name, const uint8_t *wire, size_t size)
{
    struct verifier *verifier = context;
    pthread_rwlock_rdlock(&verifier->lock);
    bool genuine = trust_rules_accept(verifier->rules, name, wire, size);
    pthread_rwlock_unlock(&verifier->lock);
    return genuine;
}

/* Returns whether any Data waited. */
static bool take_turn(struct verifier *verifier)
{
    struct plane *plane = verifier->plane;
    bool any = false;
    for (uint32_t worker = 0; worker < plane->worker_count; worker++) {
        int checks = 0;
        while (checks < CHECKS_A_TURN &&
               engine_verify_next(plane->engines[worker], is_genuine, verifier))
            checks++;
        if (checks)
            doorbell_ring(&plane->worker_bells[worker]);
        any |= checks > 0;
    }
    return any;
}

static void run(void *context)
{
    struct verifier *verifier = context;
    while (!READ_ONCE(verifier->stopping)) {
        if (take_turn(verifier))
            continue;
        struct pollfd wait = {.fd = verifier->bell.fd, .events = POLLIN};
        doorbell_arm(&verifier->bell);
        if (!take_turn(verifier) && !READ_ONCE(verifier->stopping))
            poll(&wait, 1, -1);
        doorbell_disarm(&verifier->bell, wait.revents);
    }
}

static void wake(void *verifier)
{
    doorbell_ring(&((struct verifier *)verifier)->bell);
}

struct verifier *verifier_create(struct plane *plane, struct error *error)
{
    struct verifier *verifier = allocated(aligned_alloc(CACHE_LINE, sizeof *verifier), error);
    if (!verifier)
        return NULL;
    *verifier = (struct verifier){.plane = plane,
                                  .lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP};
    if (!doorbell_init(&verifier->bell, false)) {
        error_set(error, ERROR_SYSTEM, "cannot make an eventfd: %s", strerror(errno));
        free(verifier);
        return NULL;
    }
    plane->tables.wake_verifier = wake;
    plane->tables.verifier = verifier;
    return verifier;
}

void verifier_destroy(struct verifier *verifier)
{
    if (!verifier)
        return;
    WRITE_ONCE(verifier->stopping, true);
    doorbell_ring(&verifier->bell);
    thread_join(&verifier->thread);
    doorbell_destroy(&verifier->bell);
    trust_rules_destroy(verifier->rules);
    free(verifier);
}

struct trust_rules *verifier_prepare(struct verifier *verifier, const struct list *rows,
                                     struct error *error)
{
    struct trust_rules *rules =
        trust_rules_create(rows, verifier->plane->tables.options.seed, error);
    if (!rules || !trust_rules_verify_any(rules) || verifier->thread.running)
        return rules;
    if (thread_start(&verifier->thread, "verifier", -1, run, verifier, error))
        return rules;
    trust_rules_destroy(rules);
    return NULL;
}

struct trust_rules *verifier_apply(struct verifier *verifier, struct trust_rules *rules)
{
    pthread_rwlock_wrlock(&verifier->lock);
    struct trust_rules *old = verifier->rules;
    verifier->rules = rules;
    pthread_rwlock_unlock(&verifier->lock);
    PUBLISH(verifier->plane->tables.trust, trust_rules_table(rules));
    return old;
}
