// Draws the report of `cairn plan chunk`.

/**
 * @typedef {{chunk: number, offset: number, bytes: number, fetched_by: number,
 *            read_by: number}} ChunkRow
 * @typedef {{name: string, chunks: number, distance: number, overfetch: number,
 *            rows: ChunkRow[]}} Cut
 */

/**
 * @type {{cairn: string, plan: {
 *     size: number, block: number, chunks: number, read_share: number, cuts: Cut[],
 *     curve: {chunks: number, optimal: number, equal: number}[],
 *     reads: {bin: number, popularity: number[]}}}}
 */
const chunked = JSON.parse(element("results").textContent ?? "");
const chunking = chunked.plan;

/** @param {[number, number][]} levels each an offset, and the share of reads from there on */
function stairs(levels) {
    const last = /** @type {[number, number]} */ ([chunking.size, levels[levels.length - 1][1]]);
    const data = [...levels, last].map(([at, y]) => ({ x: 100 * at / chunking.size, y: 100 * y }));
    return { data, stepped: true, pointRadius: 0, pointStyle: "rect" };
}

function showPopularity() {
    const { bin, popularity } = chunking.reads;
    const cuts = [2, 1, 3].flatMap((index) => chunking.cuts[index] ?? []).map((cut) =>
        ({ label: cut.name, ...stairs(cut.rows.map((row) => [row.offset, row.fetched_by])) }));
    const read = {
        label: "read", ...stairs(popularity.map((share, index) => [index * bin, share])),
        fill: "origin", borderWidth: 0, borderColor: "#cfd6dd", backgroundColor: "#cfd6dd",
    };
    plotLines("along", [...cuts, read], axisOf("offset, % of the file", { min: 0, max: 100 }),
        axisOf("reads, %", { min: 0 }));
}

function showDistances() {
    const pointRadius = chunking.curve.length > 40 ? 0 : 3;
    const lines = /** @type {const} */ (["optimal", "equal"]).map((label) => ({
        label, pointRadius, data: chunking.curve.map((row) => ({ x: row.chunks, y: row[label] })),
    }));
    plotLines("curves", lines, axisOf("chunks", { bounds: "data", ticks: { precision: 0 } }),
        axisOf("distance", { min: 0 }));
}

/** @param {number} index */
function showChunks(index) {
    fillTable("chunks", ["chunk", "offset", "size", "fetched by", "a byte is read by"],
        chunking.cuts[index].rows.map((row) => [
            String(row.chunk), row.offset.toLocaleString("en"), sizeText(row.bytes),
            percent(row.fetched_by), percent(row.read_by)]));
}

startPage(`Cairn chunking of ${sizeText(chunking.size)}`,
    { chunks: chunking.chunks, block: `${chunking.block.toLocaleString("en")} bytes` });
showFigures([[percent(chunking.read_share), "of the file in a mean read"],
    ...chunking.cuts.map((cut) => /** @type {[string, string]} */ (
        [rounded(cut.distance), `${cut.name}: ${percent(cut.overfetch)} more fetched than read`]))]);
showPopularity();
showDistances();
menu("cut", chunking.cuts.map((cut) => cut.name), showChunks, 2);
endPage(chunked.cairn);
