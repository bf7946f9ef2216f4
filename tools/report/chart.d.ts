// The part of Chart.js 3 that report.js uses. Debian's browser package has no types.

interface ChartScale {
    getPixelForValue(value: number): number;
}

interface ChartPlugin {
    id: string;
    beforeDatasetsDraw?(chart: Chart): void;
    afterDatasetsDraw?(chart: Chart): void;
}

declare class Chart {
    constructor(
        canvas: HTMLElement,
        config: { type: string; data: object; options: object; plugins?: ChartPlugin[] },
    );
    static version: string;
    static defaults: { animation: boolean; maintainAspectRatio: boolean };
    static getChart(canvas: HTMLElement): Chart | undefined;
    ctx: CanvasRenderingContext2D;
    scales: { x: ChartScale; y: ChartScale };
    destroy(): void;
    isDatasetVisible(index: number): boolean;
    getDatasetMeta(index: number): { data: { x: number; y: number }[] };
}
