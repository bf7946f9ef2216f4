/* The shares of the ring to a slow path whose thread does not run. */
#include "dataplane/dpdk/eal.h"
#include "dataplane/dpdk/ethernet.h"
#include "dataplane/port/ip/headers.h"
#include "dataplane/port/slow_path.h"
#include "tests/support/suite.h"

static struct error error;
static struct plane plane;
static struct rte_mempool *pool;
static struct slow_path *slow;

static void start(void)
{
    enum { BUFFERS = 2 * SLOW_PATH_RING_SIZE };
    struct eal_options eal = {.hugepages = HUGEPAGES_OFF,
                              .memory = buffers_memory(BUFFERS, BUFFER_LARGE) + MIB};
    assert_ok(eal_start(&eal, &error));
    assert_ok(pool = buffers_create("test", BUFFERS, BUFFER_LARGE, SOCKET_ID_ANY, &error));
    assert_ok(slow = slow_path_create(&plane, &error));
}

static void finish(void)
{
    slow_path_destroy(slow);
    ck_assert_uint_eq(rte_mempool_in_use_count(pool), 0);
    rte_mempool_free(pool);
    eal_stop();
}

/* All come through one gateway. */
static bool ask(enum job_kind kind, uint32_t host)
{
    static const struct rte_ether_addr gateway = {{2, 0, 0, 0, 0, 2}};
    struct ip_packet packet = {.version = IP_V4,
                               .from = ip_from_v4(htonl(0x0a000000 + host)),
                               .to = ip_from_v4(htonl(0xc0000201)),
                               .protocol = IPPROTO_ICMP,
                               .hop_limit = 64};
    struct rte_mbuf *frame = rte_pktmbuf_alloc(pool);
    uint8_t *bytes = buffer_bytes(frame);
    size_t ip_at = ethernet_write_typed(bytes, &gateway, &gateway, 0, RTE_ETHER_TYPE_IPV4);
    buffer_set_size(frame, (size_t)(ip_write(bytes + ip_at, &packet, 0, 0) - bytes));
    bool taken = slow_path_ask(slow, kind, 0, frame);
    if (!taken)
        rte_pktmbuf_free(frame);
    return taken;
}

static unsigned flood(enum job_kind kind, uint32_t first_host, uint32_t step)
{
    unsigned taken = 0;
    for (uint32_t i = 0; i < 2 * SLOW_PATH_RING_SIZE; i++)
        taken += ask(kind, first_host + i * step);
    return taken;
}

TEST(a_remote_that_floods_leaves_room_for_another)
{
    start();
    ck_assert_uint_ge(flood(JOB_ANSWER, 1, 0), SLOW_PATH_RING_SIZE * 3 / 4);
    ck_assert_uint_ge(flood(JOB_ANSWER, 2, 0), ENGINE_BURST);
    finish();
}

TEST(floods_from_any_number_of_remotes_leave_room_for_discovery)
{
    start();
    flood(JOB_ANSWER, 1, 1);
    flood(JOB_ADD_FACE, 1, 1);
    ck_assert_uint_ge(flood(JOB_DISCOVER, 1, 0), 8);
    finish();
}
