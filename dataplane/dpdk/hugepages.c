#include "dataplane/dpdk/hugepages.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/text/units.h"

#define HOST_FOLDER "/sys/kernel/mm/hugepages"
#define NODE_FOLDER "/sys/devices/system/node/node%d/hugepages"
#define OF_SIZE "/hugepages-%" PRIu64 "kB"

const char *const hugepage_mode_names[] = {"auto", "on", "off", NULL};

static void find_sizes(const char *root, struct hugepages *pages)
{
    for (uint64_t size = 64 * KIB; size <= 16 * GIB; size *= 2) {
        if (size == HUGEPAGE_USUAL)
            pages->usual = pages->size_count;
        else if (!host_count(root, HOST_FOLDER OF_SIZE, size / KIB))
            continue;
        pages->sizes[pages->size_count++] = size;
        if (pages->size_count == HUGEPAGE_SIZE_LIMIT)
            return;
    }
}

/* Pages that are promised to a mapping still count as free. */
static uint64_t free_on_host(const char *root, uint64_t size)
{
    uint64_t free_pages = host_number(root, 0, HOST_FOLDER OF_SIZE "/free_hugepages", size / KIB);
    uint64_t promised = host_number(root, 0, HOST_FOLDER OF_SIZE "/resv_hugepages", size / KIB);
    uint64_t allowed = cgroup_hugepages(root, size).bytes / size;
    return MIN(free_pages - MIN(free_pages, promised), allowed);
}

static struct node_pages count_on_node(const char *root, const struct hugepages *pages, int node,
                                       const struct node_pages *host)
{
    struct node_pages own = {.forbidden = !numa_may_use(root, node)};
    own.reserved =
        host_number(root, 0, NODE_FOLDER OF_SIZE "/nr_hugepages", node, HUGEPAGE_USUAL / KIB);
    for (size_t i = 0; !own.forbidden && i < pages->size_count; i++) {
        uint64_t free_pages = host_number(root, 0, NODE_FOLDER OF_SIZE "/free_hugepages", node,
                                          pages->sizes[i] / KIB);
        own.free[i] = MIN(free_pages, host->free[i]);
    }
    return own;
}

struct hugepages hugepages_count(const char *root, enum hugepage_scope scope)
{
    struct hugepages pages = {.allowed = cgroup_hugepages(root, HUGEPAGE_USUAL)};
    find_sizes(root, &pages);
    struct node_pages host = {.reserved = host_number(root, 0, HOST_FOLDER OF_SIZE "/nr_hugepages",
                                                      HUGEPAGE_USUAL / KIB)};
    for (size_t i = 0; i < pages.size_count; i++)
        host.free[i] = free_on_host(root, pages.sizes[i]);

    pages.node_count = host_count(root, "/sys/devices/system/node/node[0-9]*");
    if (scope == HUGEPAGES_OF_HOST || pages.node_count < 2) {
        pages.node_count = 1;
        pages.nodes[0] = host;
        return pages;
    }
    for (int node = 0; node < NUMA_NODE_LIMIT; node++)
        if (host_count(root, NODE_FOLDER, node))
            pages.nodes[node] = count_on_node(root, &pages, node, &host);
    return pages;
}

static int place_of(const struct hugepages *pages, int node)
{
    return pages->node_count > 1 ? node : 0;
}

uint64_t hugepages_free_bytes(const struct hugepages *pages, int node)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < pages->size_count; i++)
        bytes += pages->nodes[place_of(pages, node)].free[i] * pages->sizes[i];
    return bytes;
}

/* DPDK's heap, as it grows. */
struct page_heap {
    struct hugepages left;
    uint64_t spare[NUMA_NODE_LIMIT]; /* the unused end of a page that it has */
    struct hugepage_fit fit;
};

/* One allocation lies in pages of one size. */
static bool take_on(struct page_heap *heap, int node, const struct hugepage_claim *claim)
{
    if (claim->bytes <= heap->spare[node]) {
        heap->spare[node] -= claim->bytes;
        return true;
    }
    size_t sizes = heap->left.size_count;
    for (size_t turn = 0; turn < sizes; turn++) {
        size_t i = claim->pool ? sizes - 1 - turn : turn;
        uint64_t size = heap->left.sizes[i], bytes = round_up(claim->bytes, size);
        if (heap->left.nodes[node].free[i] < bytes / size)
            continue;
        heap->left.nodes[node].free[i] -= bytes / size;
        heap->spare[node] = MAX(heap->spare[node], bytes - claim->bytes);
        heap->fit.bytes += bytes;
        heap->fit.pages += bytes / size;
        heap->fit.node_bytes[node] += bytes;
        heap->fit.usual_bytes += size == HUGEPAGE_USUAL ? bytes : 0;
        heap->fit.largest_page = MAX(heap->fit.largest_page, size);
        return true;
    }
    return false;
}

static bool take(struct page_heap *heap, const struct hugepage_claim *claim)
{
    if (take_on(heap, place_of(&heap->left, claim->node), claim))
        return true;
    for (int node = 0; claim->anywhere && node < NUMA_NODE_LIMIT; node++)
        if (take_on(heap, node, claim))
            return true;
    return false;
}

/* More pages can change where earlier claims go, so each addition starts again from the first. */
struct hugepage_fit hugepages_fit(const struct hugepages *pages,
                                  const struct hugepage_claim *claims, size_t count)
{
    struct hugepages wished = *pages;
    struct hugepage_fit start = {.fits = true};
    for (;;) {
        struct page_heap heap = {.left = wished, .fit = start};
        size_t taken = 0;
        while (taken < count && take(&heap, &claims[taken]))
            taken++;
        if (taken == count) {
            heap.fit.fits &= heap.fit.usual_bytes <= pages->allowed.bytes;
            return heap.fit;
        }
        int node = place_of(pages, claims[taken].node);
        uint64_t needed = round_up(claims[taken].bytes, HUGEPAGE_USUAL) / HUGEPAGE_USUAL;
        uint64_t more = needed - heap.left.nodes[node].free[pages->usual];
        wished.nodes[node].free[pages->usual] += more;
        start.missing[node] += more;
        start.fits = false;
    }
}

static void append_commands(const struct hugepages *pages, const struct hugepage_fit *fit,
                            struct error *error)
{
    const char *before = ". Reserve them with `";
    for (int node = 0; node < NUMA_NODE_LIMIT; node++) {
        if (!fit->missing[node])
            continue;
        error_append(error, "%secho %" PRIu64 " | sudo tee ", before,
                     pages->nodes[node].reserved + fit->missing[node]);
        if (pages->node_count > 1)
            error_append(error, NODE_FOLDER, node);
        else
            error_append(error, HOST_FOLDER);
        error_append(error, OF_SIZE "/nr_hugepages", HUGEPAGE_USUAL / KIB);
        before = " && ";
    }
    error_append(error, "`");
}

void hugepages_explain(const struct hugepages *pages, const struct hugepage_fit *fit,
                       struct error *error)
{
    if (fit->usual_bytes > pages->allowed.bytes) {
        error_append(error,
                     "%s of hugepages, and the cgroup allows %s more. Raise the container's limit, "
                     "which is in %s",
                     format_size(fit->usual_bytes).text, format_size(pages->allowed.bytes).text,
                     pages->allowed.file);
        return;
    }
    const char *before = "";
    for (int node = 0; node < NUMA_NODE_LIMIT; node++) {
        if (!fit->missing[node])
            continue;
        error_append(error, "%s%s of hugepages", before, format_size(fit->node_bytes[node]).text);
        if (pages->node_count > 1)
            error_append(error, " on NUMA node %d", node);
        if (pages->nodes[node].forbidden) {
            error_append(error, ", which the cpuset forbids. Add that node to its cpuset.mems");
            return;
        }
        error_append(error, ", %s %s are free", pages->node_count > 1 ? "where" : "and",
                     format_size(hugepages_free_bytes(pages, node)).text);
        before = ", and ";
    }
    append_commands(pages, fit, error);
}

/* A cgroup lets a page be mapped, and answers the first touch with SIGBUS. When it is the kernel
 * that touches it, the call fails instead. */
static bool touch_safely(void *page)
{
    return syscall(SYS_getcpu, page, NULL, NULL) == 0;
}

static void *map_pages(size_t size, uint64_t page_size)
{
    int flags = MAP_SHARED | MAP_ANONYMOUS | MAP_HUGETLB;
    flags |= (int)((unsigned)__builtin_ctzll(page_size) << MAP_HUGE_SHIFT);
    char *start = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
    for (size_t at = 0; at < size; at += page_size) {
        if (!touch_safely(start + at)) {
            munmap(start, size);
            return NULL;
        }
        memset(start + at, 0, sizeof(unsigned));
    }
    return start;
}

void *hugepages_map(const struct hugepages *pages, size_t *size)
{
    for (size_t i = 0; i < pages->size_count; i++) {
        size_t whole = round_up(*size, pages->sizes[i]);
        void *start = map_pages(whole, pages->sizes[i]);
        if (start) {
            *size = whole;
            return start;
        }
    }
    return NULL;
}
