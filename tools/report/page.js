// What every report draws with. Users' text only ever reaches the page as text nodes or on a canvas.
"use strict";

/** @typedef {{nodes: {name: string, x: number, y: number}[], links: [number, number][]}} NetworkMap */

/** @param {string} id */
function element(id) {
    return /** @type {HTMLElement} */ (document.getElementById(id));
}

// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const SHAPES = ["circle", "rect", "triangle", "rectRot"];
const RAMP = [[170, 185, 200], [250, 190, 70], [225, 80, 30], [110, 0, 50]];

/** @param {HTMLElement} parent @param {string} tag @param {string} text */
function append(parent, tag, text = "") {
    const child = parent.appendChild(document.createElement(tag));
    child.textContent = text;
    return child;
}

/**
 * Fills a menu, and calls `draw` with the chosen row now and after each change.
 * @param {string} id @param {string[]} titles @param {(row: number) => void} draw
 */
function menu(id, titles, draw, first = 0) {
    const select = /** @type {HTMLSelectElement} */ (element(id));
    titles.forEach((title) => append(select, "option", title));
    select.selectedIndex = first;
    select.addEventListener("change", () => draw(select.selectedIndex));
    draw(first);
}

/** @param {string} id @param {ConstructorParameters<typeof Chart>[1]} config */
function plot(id, config) {
    Chart.getChart(element(id))?.destroy();
    return new Chart(element(id), config);
}

/** @param {number} share from 0 to 1; its root spreads the many light links over the ramp */
function rampColour(share) {
    const place = Math.sqrt(share) * (RAMP.length - 1);
    const low = Math.min(Math.floor(place), RAMP.length - 2);
    const mix = RAMP[low].map((value, i) => value + (RAMP[low + 1][i] - value) * (place - low));
    return `rgb(${mix})`;
}

/** @param {NetworkMap} map @param {number[]} loads @param {number} peak @returns {ChartPlugin} */
function linkPainter(map, loads, peak) {
    const lightestFirst = [...map.links.keys()].sort((a, b) => loads[a] - loads[b]);
    return {
        id: "links",
        beforeDatasetsDraw(chart) {
            const { ctx } = chart, nodes = chart.getDatasetMeta(0).data;
            ctx.save();
            for (const link of lightestFirst) {
                const share = loads[link] / peak;
                ctx.strokeStyle = rampColour(share);
                ctx.lineWidth = 0.7 + 5 * Math.sqrt(share);
                ctx.beginPath();
                map.links[link].forEach((end) => ctx.lineTo(nodes[end].x, nodes[end].y));
                ctx.stroke();
            }
            ctx.fillStyle = "#1d2329";
            ctx.font = "11px sans-serif";
            if (nodes.length <= 60)
                nodes.forEach(({ x, y }, i) => ctx.fillText(map.nodes[i].name, x + 9, y - 6));
            ctx.restore();
        },
    };
}

/** @param {number[]} values */
function greatest(values) {
    return values.reduce((a, b) => Math.max(a, b), Number.MIN_VALUE);
}

/**
 * Shows the ramp of the links' colours.
 * @param {string} peak what its far end stands for
 */
function showRamp(peak) {
    const stops = Array.from({ length: 21 }, (_, i) => rampColour(i / 20));
    element("ramp").style.background = `linear-gradient(to right, ${stops})`;
    element("peak").textContent = peak;
}

/**
 * @param {object} routers a dataset of the map's nodes
 * @param {(item: {dataIndex: number}) => string[]} label @param {ChartPlugin[]} plugins
 */
function plotMap(routers, label, plugins) {
    const scale = { display: false, bounds: "data" };
    plot("map", {
        type: "scatter",
        data: { datasets: [{ borderColor: "#fff", clip: 20, ...routers }] },
        options: {
            layout: { padding: { top: 24, bottom: 16, left: 16, right: 90 } },
            scales: { x: scale, y: scale },
            plugins: { legend: { display: false }, tooltip: { callbacks: { label } } },
        },
        plugins,
    });
}

/**
 * Lines through points, each in its own colour.
 * @param {string} id @param {object[]} lines @param {object} x @param {object} y
 */
function plotLines(id, lines, x, y) {
    const datasets = lines.map((line, index) => ({
        showLine: true, borderWidth: 2, pointRadius: 3, clip: 8,
        borderColor: COLOURS[index], backgroundColor: COLOURS[index],
        pointStyle: SHAPES[index % SHAPES.length], ...line,
    }));
    const legend = { position: "bottom", labels: { usePointStyle: true, boxHeight: 7 } };
    plot(id, {
        type: "scatter", data: { datasets }, options: { scales: { x, y }, plugins: { legend } },
    });
}

/** @param {string} text @param {object} more */
function axisOf(text, more = {}) {
    return { title: { display: true, text }, ...more };
}

/**
 * Each row's first cell heads it.
 * @param {string} id @param {string[]} titles @param {string[][]} rows
 */
function fillTable(id, titles, rows) {
    element(id).replaceChildren();
    const head = append(append(element(id), "thead"), "tr");
    titles.forEach((title) => append(head, "th", title));
    const body = append(element(id), "tbody");
    for (const row of rows) {
        const line = append(body, "tr");
        row.forEach((cell, index) => append(line, index ? "td" : "th", cell));
    }
}

/** @param {[string, string][]} figures each a value and what it is */
function showFigures(figures) {
    for (const [value, meaning] of figures) {
        const figure = append(element("figures"), "div");
        append(figure, "b", value);
        append(figure, "span", meaning).className = "note";
    }
}

/** @param {number} value */
function rounded(value, digits = 3) {
    return value.toLocaleString("en", { maximumSignificantDigits: digits });
}

/** @param {number} share */
function percent(share) {
    return `${(100 * share).toFixed(1)}%`;
}

/** @param {number} bytes */
function sizeText(bytes) {
    const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 5);
    return `${rounded(bytes / 1000 ** power, 4)} ${["B", "kB", "MB", "GB", "TB", "PB"][power]}`;
}

/** @param {string} title @param {object} settings */
function startPage(title, settings) {
    Chart.defaults.animation = false;
    Chart.defaults.maintainAspectRatio = false;
    document.title = element("title").textContent = title;
    for (const [key, value] of Object.entries(settings))
        append(element("scenario"), "code", `${key}: ${[value].flat().join(", ")}`);
}

/** @param {string} version */
function endPage(version) {
    append(document.body, "p",
        `Cairn ${version}. Drawn with Chart.js ${Chart.version}, under the MIT licence.`)
        .className = "note";
}
