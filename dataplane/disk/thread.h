/* A running router's disk tier: the file, its I/O, and the thread that drives the disk. All calls
 * are for the control thread. */
#pragma once

#include "dataplane/disk/disk.h"
#include "dataplane/dpdk/thread.h"
#include "dataplane/worker/plane.h"

struct disk_thread;

/* Opens the disk, and logs what it has to do without. After a failure, *is_faulty says whether the
 * disk is full or failing, as against a mistake in the settings. The plane must have its tables. */
struct disk_thread *disk_thread_create(struct plane *plane, const struct disk_settings *settings,
                                       bool *is_faulty, struct error *error);

/* `cores` lists those of the workers, as uint64_t. The thread keeps off them if it can, since the
 * scheduler would wake it on the core of the worker that rang. */
bool disk_thread_start(struct disk_thread *thread, struct list cores, struct error *error);

/* Writes what the disk holds in memory, and ends the thread. Stop the workers first. */
void disk_thread_stop(struct disk_thread *thread);

/* Only once the workers are destroyed. Like disk_thread_stop, it takes NULL. */
void disk_thread_destroy(struct disk_thread *thread);

/* Has the thread call `task` between two polls, and waits for that. */
void disk_thread_call(struct disk_thread *thread, void (*task)(struct disk *disk, void *context),
                      void *context);

/* For engine_options. */
struct disk_link *disk_thread_link(const struct disk_thread *thread, uint32_t worker);

/* For the calls of disk.h that any thread may make. */
const struct disk *disk_thread_disk(const struct disk_thread *thread);
const struct disk_file *disk_thread_file(const struct disk_thread *thread);
const char *disk_thread_io_name(const struct disk_thread *thread);
