#include "dataplane/dpdk/buffers.h"
#include "dataplane/dpdk/eal.h"
#include "dataplane/port/port.h"
#include "tests/support/suite.h"

static struct error error;

static void check_place(struct rte_mempool *pool, void *context, void *buffer, unsigned index)
{
    const char *page = (const char *)STAILQ_FIRST(&pool->mem_list)->addr + 4096UL * index;
    const struct rte_mbuf *mbuf = buffer;
    require((uintptr_t)page % 4096 == 0 && (const char *)buffer == page + pool->header_size);
    require((const char *)mbuf->buf_addr + mbuf->buf_len == page + 4096);
}

TEST(buffers_for_af_xdp_fill_a_page_each_and_leave_no_gaps)
{
    struct device device;
    assert_ok(device_parse("net_af_xdp0,iface=eth0", &device, &error));
    uint16_t room = port_buffer_room(&device);
    struct eal_options options = {HUGEPAGES_OFF, buffers_memory(2000, room), &device,
                                  .device_count = 1};
    assert_ok(eal_start(&options, &error));
    struct rte_mempool *pool = buffers_create("xdp", 2000, room, SOCKET_ID_ANY, &error);
    assert_ok(pool);
    ck_assert_uint_eq(rte_mempool_obj_iter(pool, check_place, NULL), 2000);
    rte_mempool_free(pool);
    eal_stop();
}
