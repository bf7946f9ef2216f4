#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <rte_debug.h>
#include <rte_log.h>

#include "dataplane/dpdk/eal_log.h"
#include "dataplane/host/files.h"
#include "tests/support/suite.h"

static void log_to_file(void)
{
    ck_assert_ptr_nonnull(freopen("log", "w", stderr));
    setbuf(stderr, NULL);
    eal_take_log();
}

TEST(a_panic_is_in_the_log)
{
    pid_t child = fork();
    if (!child) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        log_to_file();
        rte_panic("no page\n");
    }
    int status;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    ck_assert(strstr(host_read("", "log").text, "PANIC"));
}

TEST(an_error_is_explained_by_the_last_of_a_long_log)
{
    log_to_file();
    for (int i = 0; i < 500; i++)
        rte_log(RTE_LOG_WARNING, RTE_LOGTYPE_EAL, "warning %d\n", i);
    struct error error = {.text = "failed"};
    assert_fails(eal_explain(&error), "warning 498; warning 499)");
    ck_assert(strstr(host_read("", "log").text, "warning 0"));
}
