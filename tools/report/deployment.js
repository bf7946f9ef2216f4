// Draws the report of `cairn plan deploy`.

/**
 * @typedef {{cost: number, traffic_mbps: number, max_link_mbps: number,
 *            mean_utilisation: number}} Totals
 * @typedef {{pick: number, node: string, label: string | null, link_to: string | null,
 *            link_to_label: string | null, bytes: number, gain: number, cost: number}} PickRow
 * @typedef {"before_mbps" | "after_mbps" | "utilisation_before" | "utilisation_after"} LoadKey
 * @typedef {{from: string, to: string, deployed_mbps: number} & Record<LoadKey, number>} LinkRow
 */

/**
 * @type {{cairn: string, map: NetworkMap, plan: {
 *     topology: string | null, mode: string, method: string, cost: string, unit: string,
 *     routes: string, catalogue: object, before: Totals, after: Totals, picks: PickRow[],
 *     links: LinkRow[], curves: {mode: string, method: string, costs: number[]}[]}}}
 */
const planned = JSON.parse(element("results").textContent ?? "");
const { plan } = planned;

/** The map's nodes by id; its links are in the plan's order. */
const nodeOf = new Map(plan.links.flatMap((link, index) => /** @type {[string, number][]} */ (
    [[link.from, planned.map.links[index][0]], [link.to, planned.map.links[index][1]]])));

/** @param {number} cost */
function costText(cost) {
    return plan.cost === "traffic" ? `${rounded(cost, 4)} Mb/s` : `${(100 * cost).toFixed(2)}%`;
}

/** @param {PickRow} pick */
function placeText(pick) {
    const far = pick.link_to_label ?? pick.link_to;
    return `${pick.label ?? pick.node}: ${far === null ? "its clients" : `link to ${far}`}`;
}

function showCosts() {
    const scale = plan.cost === "traffic" ? 1 : 100;
    /** @param {number[]} costs */
    const points = (costs) => costs.map((cost, x) => ({ x, y: cost * scale }));
    /** @type {object[]} */
    const lines = plan.curves.map(({ mode, method, costs }) =>
        ({ label: `${mode}, ${method}`, data: points(costs), borderWidth: 1.5, pointRadius: 2.5 }));
    if (plan.method !== "capacities")
        lines.push({
            label: "this plan", borderColor: "#000", backgroundColor: "#000", borderDash: [5, 4],
            data: points([plan.before.cost, ...plan.picks.map((pick) => pick.cost)]), order: -1,
        });
    plotLines("curves", lines, axisOf("caches", { bounds: "data", ticks: { precision: 0 } }),
        axisOf(plan.cost === "traffic" ? "traffic on all links, Mb/s" : "mean utilisation, %"));
}

/**
 * Numbers each cache: at its router, or a little way along its link.
 * @returns {ChartPlugin}
 */
function cachePainter() {
    return {
        id: "caches",
        afterDatasetsDraw(chart) {
            const { ctx } = chart, nodes = chart.getDatasetMeta(0).data;
            ctx.save();
            ctx.font = "bold 11px sans-serif";
            ctx.textAlign = "center";
            ctx.textBaseline = "middle";
            ctx.strokeStyle = "#fff";
            ctx.lineWidth = 1.5;
            for (const pick of [...plan.picks].reverse()) {
                const [at, to] = [pick.node, pick.link_to ?? pick.node]
                    .map((id) => nodes[nodeOf.get(id) ?? -1]);
                if (!at) continue;
                const along = Math.min(26 / Math.hypot(to.x - at.x, to.y - at.y), 0.4);
                const x = at.x + (to.x - at.x) * along, y = at.y + (to.y - at.y) * along;
                ctx.beginPath();
                if (pick.link_to === null) ctx.rect(x - 9, y - 9, 18, 18);
                else ctx.arc(x, y, 10, 0, 2 * Math.PI);
                ctx.fillStyle = COLOURS[pick.link_to === null ? 2 : 0];
                ctx.fill();
                ctx.stroke();
                ctx.fillStyle = "#fff";
                ctx.fillText(String(pick.pick), x, y + 0.5);
            }
            ctx.restore();
        },
    };
}

/** @type {{title: string, key: LoadKey, before: LoadKey}[]} */
const VIEWS = [
    { title: "Load with the caches", key: "after_mbps", before: "before_mbps" },
    { title: "Load without them", key: "before_mbps", before: "before_mbps" },
    { title: "Utilisation with the caches", key: "utilisation_after", before: "utilisation_before" },
    { title: "Utilisation without them", key: "utilisation_before", before: "utilisation_before" },
];

/** @param {number} row */
function drawDeployment(row) {
    const { key, before } = VIEWS[row], { map } = planned;
    const peak = greatest(plan.links.map((link) => link[before]));
    showRamp(before === "before_mbps" ? `${rounded(peak)} Mb/s` : percent(peak));
    /** @param {{dataIndex: number}} item */
    const label = ({ dataIndex }) => [map.nodes[dataIndex].name, ...plan.picks
        .filter((pick) => nodeOf.get(pick.node) === dataIndex)
        .map((pick) => `${pick.pick}. ${placeText(pick)}`)];
    const pointRadius = map.nodes.length > 200 ? 2.5 : 4;
    plotMap({ data: map.nodes, backgroundColor: "#27496d", pointRadius }, label,
        [linkPainter(map, plan.links.map((link) => link[key]), peak), cachePainter()]);
}

function showPlanTables() {
    fillTable("picks", ["place", "size", "gain", "cost"], plan.picks.map((pick) =>
        [`${pick.pick}. ${placeText(pick)}`, sizeText(pick.bytes), costText(pick.gain),
            costText(pick.cost)]));
    /** @param {string} id */
    const name = (id) => planned.map.nodes[nodeOf.get(id) ?? 0].name;
    fillTable("links",
        ["link", "before, Mb/s", "after, Mb/s", "deployed, Mb/s", "full before", "full after"],
        [...plan.links].sort((a, b) => b.before_mbps - a.before_mbps).map((link) => [
            `${name(link.from)} – ${name(link.to)}`,
            ...[link.before_mbps, link.after_mbps, link.deployed_mbps].map((v) => rounded(v, 4)),
            percent(link.utilisation_before), percent(link.utilisation_after)]));
}

startPage(`Cairn deployment for ${(plan.topology ?? "a map").split("/").pop()}`, {
    mode: plan.mode, method: plan.method, cost: plan.cost, unit: plan.unit, routes: plan.routes,
    ...plan.catalogue,
});
showFigures([
    [percent(1 - plan.after.cost / plan.before.cost), `of the cost saved by ${plan.picks.length} caches`],
    [`${percent(plan.before.mean_utilisation)} → ${percent(plan.after.mean_utilisation)}`,
        "mean utilisation"],
    [`${rounded(plan.before.traffic_mbps)} → ${rounded(plan.after.traffic_mbps)}`,
        "Mb/s on all links"],
    [`${rounded(plan.before.max_link_mbps)} → ${rounded(plan.after.max_link_mbps)}`,
        "Mb/s on the busiest link"],
]);
showCosts();
menu("view", VIEWS.map((view) => view.title), drawDeployment);
showPlanTables();
endPage(planned.cairn);
