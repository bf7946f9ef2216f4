// Draws a simulation's report from the results that html.c puts in the page.
"use strict";

/**
 * @typedef {{strategy: string, eviction: string, cache: number, cache_unit: string,
 *            zipf: number | null, chunking?: string, forwarding?: string}} Point
 * @typedef {Point & Record<string, number | null>} Row
 * @typedef {Point & {seed: number, routers: [number, number | null, boolean][],
 *                    links: number[]}} Loads
 * @typedef {{key: string, title: string, decimals: number}} Metric
 * @typedef {"strategy" | "eviction" | "forwarding" | "cache" | "zipf" | "chunking"} Setting
 */

/**
 * @type {{cairn: string, scenario: Record<string, string | string[]>, map: NetworkMap | null,
 *         summary: Row[], metrics: Metric[], loads: Loads[]}}
 */
const results = JSON.parse(element("results").textContent ?? "");

/** @type {Setting[]} */
const SETTINGS = ["strategy", "eviction", "forwarding", "cache", "zipf", "chunking"];
const swept = SETTINGS.filter((key) => new Set(results.summary.map((row) => row[key])).size > 1);

/** @param {Point} point @param {Setting[]} left_out */
function nameOf(point, left_out = []) {
    const parts = {
        strategy: point.strategy,
        eviction: point.eviction,
        forwarding: point.forwarding,
        cache: `${point.cache.toLocaleString("en")} ${point.cache_unit}`,
        zipf: `Zipf ${point.zipf}`,
        chunking: point.chunking,
    };
    const shown = SETTINGS.filter((key) => key === "strategy" || swept.includes(key));
    return shown.filter((key) => !left_out.includes(key)).map((key) => parts[key]).join(", ");
}

/** @param {Row} row @param {Metric} metric */
function valueText(row, metric) {
    const { decimals } = metric;
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    const mean = row[metric.key]?.toLocaleString("en", digits) ?? "–";
    const interval = row[`${metric.key}_ci95`]?.toLocaleString("en", digits);
    return interval ? `${mean} ± ${interval}` : mean;
}

/**
 * One series for each combination of the other settings, in order along `axis`.
 * @param {"cache" | "zipf" | undefined} axis
 * @param {(row: Row) => {x: number | string | null, y: number | null}} place
 */
function series(axis, place) {
    /** @type {Map<string, Row[]>} */
    const groups = new Map();
    for (const row of results.summary) {
        const name = nameOf(row, axis ? [axis] : []);
        groups.set(name, [...(groups.get(name) ?? []), row]);
    }
    return [...groups].map(([name, rows], index) => {
        const unanswered = Math.max(...rows.map((row) => Number(row.unanswered)));
        const warning = ` (up to ${Math.ceil(unanswered).toLocaleString("en")} unanswered)`;
        const label = unanswered ? name + warning : name;
        rows.sort((a, b) => (axis ? Number(a[axis]) - Number(b[axis]) : 0));
        const colour = COLOURS[index % COLOURS.length];
        return {
            label, rows, data: rows.map(place), showLine: true, grouped: false,
            borderColor: colour, backgroundColor: colour, borderWidth: 2, pointRadius: 4,
            pointStyle: SHAPES[index % SHAPES.length],
        };
    });
}

/** @param {{rows: Row[]}[]} datasets @param {string} key @returns {ChartPlugin} */
function whiskers(datasets, key) {
    return {
        id: "whiskers",
        afterDatasetsDraw(chart) {
            const { ctx, scales } = chart;
            ctx.save();
            ctx.strokeStyle = "#1d2329";
            ctx.lineWidth = 1;
            ctx.beginPath();
            datasets.forEach(({ rows }, set) => rows.forEach((row, index) => {
                const mean = row[key], interval = row[`${key}_ci95`];
                if (mean === null || !interval || !chart.isDatasetVisible(set)) return;
                const { x } = chart.getDatasetMeta(set).data[index];
                const ends = [-interval, interval].map((y) => scales.y.getPixelForValue(mean + y));
                ctx.moveTo(x, ends[0]);
                ctx.lineTo(x, ends[1]);
                for (const y of ends) {
                    ctx.moveTo(x - 5, y);
                    ctx.lineTo(x + 5, y);
                }
            }));
            ctx.stroke();
            ctx.restore();
        },
    };
}

/**
 * @param {{rows: Row[]}[]} datasets @param {Metric[]} shown
 * @param {object} x @param {Metric} y
 */
function chartOptions(datasets, shown, x, y) {
    /** @param {{datasetIndex: number, dataIndex: number}} item */
    const label = (item) => {
        const row = datasets[item.datasetIndex].rows[item.dataIndex];
        const values = shown.map((metric) => `${metric.title}: ${valueText(row, metric)}`);
        return [nameOf(row), ...values];
    };
    /** @param {number} side */
    const ends = (side) => results.summary.filter((row) => row[y.key] !== null)
        .map((row) => Number(row[y.key]) + side * Number(row[`${y.key}_ci95`]));
    const suggestedMax = ends(1).reduce((a, b) => Math.max(a, b), -Infinity);
    const suggestedMin = ends(-1).reduce((a, b) => Math.min(a, b), Infinity);
    return {
        scales: { x, y: { title: { display: true, text: y.title }, suggestedMin, suggestedMax } },
        plugins: {
            legend: { position: "bottom", labels: { usePointStyle: true, boxHeight: 7 } },
            tooltip: { callbacks: { label, title: () => "" } },
        },
    };
}

/** Without a swept number there is no curve, so each point is a bar.
 * @param {Metric} metric @param {"cache" | "zipf" | undefined} axis */
function drawCurves(metric, axis) {
    const datasets =
        series(axis, (row) => ({ x: axis ? row[axis] : nameOf(row), y: row[metric.key] }));
    const unit = results.summary[0].cache_unit;
    const values = [...new Set(results.summary.map((row) => (axis ? Number(row[axis]) : 0)))];
    const wide = Math.min(...values) > 0 && Math.max(...values) >= 10 * Math.min(...values);
    const x = {
        type: wide ? "logarithmic" : "linear",
        title: {
            display: true,
            text: axis === "zipf" ? "Zipf exponent" : `cache, ${unit} a router`,
        },
        min: Math.min(...values),
        max: Math.max(...values),
        /** @param {{ticks: {value: number}[]}} scale */
        afterBuildTicks: (scale) =>
            (scale.ticks = values.sort((a, b) => a - b).map((value) => ({ value }))),
        ticks: { callback: (/** @type {number} */ value) => value.toLocaleString("en") },
    };
    plot("curves", {
        type: axis ? "scatter" : "bar",
        data: { datasets: datasets.map((set) => ({ ...set, maxBarThickness: 80, clip: 8 })) },
        options: chartOptions(datasets, [metric], axis ? x : { ticks: { display: false } }, metric),
        plugins: [whiskers(datasets, metric.key)],
    });
}

/** @param {string} key */
function metricOf(key) {
    return results.metrics.filter((metric) => metric.key === key)[0];
}

/** @param {"cache" | "zipf" | undefined} axis */
function drawTradeoff(axis) {
    const [x, y] = [metricOf("footprint_reduction"), metricOf("hit_ratio")];
    const datasets = series(axis, (row) => ({ x: row[x.key], y: row[y.key] }));
    plot("tradeoff", {
        type: "scatter",
        data: { datasets },
        options: chartOptions(datasets, [y, x], { title: { display: true, text: x.title } }, y),
        plugins: [whiskers(datasets, y.key)],
    });
}

function showCharts() {
    const axes = /** @type {const} */ (["cache", "zipf"]).filter((key) => swept.includes(key));
    let metric = metricOf("hit_ratio"), axis = axes[0];
    element("against").hidden = axes.length < 2;
    menu("metric", results.metrics.map(({ title }) => title),
        (row) => drawCurves((metric = results.metrics[row]), axis),
        results.metrics.indexOf(metric));
    menu("axis", axes, (row) => {
        drawCurves(metric, (axis = axes[row]));
        drawTradeoff(axis);
    });
}

/** @param {NetworkMap} map @param {Loads} loads @param {number} peak */
function drawMap(map, loads, peak) {
    const busiest = greatest(loads.routers.map(([bytes]) => bytes));
    const least = map.nodes.length > 200 ? 1.5 : 3;
    /** @param {{dataIndex: number}} item */
    const label = ({ dataIndex }) => {
        const [bytes, hitRatio] = loads.routers[dataIndex];
        return [map.nodes[dataIndex].name, `${bytes.toLocaleString("en")} bytes sent`,
            `cache hit ratio ${hitRatio?.toFixed(3) ?? "–"}`];
    };
    const routers = {
        data: map.nodes, backgroundColor: "#27496d",
        pointRadius: loads.routers.map(([bytes]) => least + 7 * Math.sqrt(bytes / busiest)),
        pointStyle: loads.routers.map(([, , origin]) => (origin ? "rect" : "circle")),
    };
    plotMap(routers, label, [linkPainter(map, loads.links, peak)]);
}

function showMap() {
    const { map, loads } = results;
    element("network").hidden = !map || !loads.length;
    if (!map || !loads.length) return;
    const peak = greatest(loads.map(({ links }) => greatest(links)));
    showRamp(`${peak > Number.MIN_VALUE ? Number(peak.toPrecision(3)) : 0} Mb/s`);
    menu("run", loads.map((run) => `${nameOf(run)}, seed ${run.seed}`),
        (row) => drawMap(map, loads[row], peak));
}

function showTable() {
    const { metrics, summary } = results;
    fillTable("table", ["", "runs", ...metrics.map((metric) => metric.title)], summary.map((row) =>
        [nameOf(row), String(row.runs), ...metrics.map((metric) => valueText(row, metric))]));
}

startPage(`Cairn simulation of ${String(results.scenario.topology).split("/").pop()}`,
    results.scenario);
showCharts();
showMap();
showTable();
endPage(results.cairn);
