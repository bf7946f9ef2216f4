#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/os/epoch_files.h"
#include "common/os/new_file.h"
#include "tests/support/suite.h"

static int count_files(void)
{
    int count = 0;
    DIR *folder = opendir(".");
    ck_assert(folder);
    for (const struct dirent *file; (file = readdir(folder));)
        count += file->d_name[0] != '.';
    closedir(folder);
    return count;
}

static off_t size_of(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 ? status.st_size : -1;
}

TEST(a_writer_that_is_killed_leaves_the_old_file_and_no_other)
{
    struct error error;
    struct new_file file;
    suite_write_text("plan", "old");
    pid_t child = fork();
    if (!child) {
        if (new_file_open(&file, "plan", &error) && fputs("new and longer", file.out) >= 0 &&
            fflush(file.out) == 0)
            raise(SIGKILL);
        _exit(1);
    }
    int status;
    ck_assert(waitpid(child, &status, 0) == child && WIFSIGNALED(status));
    assert_ok(new_file_open(&file, "plan", &error));
    ck_assert_int_eq(count_files(), 1 + file.named);
    new_file_abandon(&file);
    ck_assert(count_files() == 1 && size_of("plan") == 3);
}

TEST(the_next_writer_removes_scratch_files_but_no_backup)
{
    struct error error;
    struct new_file file;
    suite_write_text("plan.cairn-0123abcd~", "");
    suite_write_text("plan.20240131~", "");
    suite_write_text("other.cairn-0123abcd~", "");
    assert_ok(new_file_open(&file, "plan", &error));
    assert_ok(new_file_commit(&file, &error));
    ck_assert(count_files() == 3 && size_of("plan.cairn-0123abcd~") < 0);
}

TEST(the_file_of_a_writer_that_lives_is_not_swept)
{
    struct error error;
    struct new_file file;
    assert_ok(new_file_open(&file, "plan", &error));
    char own[64];
    snprintf(own, sizeof own, "/proc/self/fd/%d", fileno(file.out));
    if (!file.named)
        ck_assert(linkat(AT_FDCWD, own, AT_FDCWD, file.scratch, AT_SYMLINK_FOLLOW) == 0);
    file.named = true;
    new_file_sweep(".", "plan");
    assert_ok(new_file_commit(&file, &error));
    ck_assert(count_files() == 1 && size_of("plan") == 0);
}

TEST(a_start_removes_the_scratch_files_of_any_epoch_and_release)
{
    static const char *const kept[] = {"policy-3.json",           "policy-3.json~",
                                       "policy-3.json.original~", "policy-mine.json.0123abcd~",
                                       "notes.0123abcd~",         "decision-3.json.0123abcd~"};
    for (size_t i = 0; i < COUNT_OF(kept); i++)
        suite_write_text(kept[i], "");
    suite_write_text("policy-4.json.0123abcd~", "");
    suite_write_text("policy-17.json.cairn-0123abcd~", "");
    uint64_t epochs[EPOCHS_KEPT];
    ck_assert_uint_eq(epoch_files_list(".", "policy", epochs), 1);
    ck_assert_int_eq(count_files(), COUNT_OF(kept));
    for (size_t i = 0; i < COUNT_OF(kept); i++)
        ck_assert_int_eq(size_of(kept[i]), 0);
}

TEST(a_write_that_finds_no_room_names_the_cause_and_keeps_the_old_file)
{
    struct error error;
    struct new_file file;
    suite_write_text("plan", "old");
    signal(SIGXFSZ, SIG_IGN);
    ck_assert(setrlimit(RLIMIT_FSIZE, &(struct rlimit){MIB, MIB}) == 0);
    assert_ok(new_file_open(&file, "plan", &error));
    fprintf(file.out, "%*s", (int)(2 * MIB), "");
    assert_fails(new_file_commit(&file, &error), "plan: File too large");
    ck_assert(count_files() == 1 && size_of("plan") == 3);
}
