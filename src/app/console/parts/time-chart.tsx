import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import { NONE, number } from '../format.ts';

const HEIGHT = 170;
const FONT = '12px Inter, system-ui, sans-serif';

export interface Line {
  label: string;
  /** The name of a CSS variable. */
  colour: string;
  dashed?: boolean;
}

interface Props {
  title: string;
  unit: string;
  /** Must not change between renders. */
  lines: Line[];
  data: uPlot.AlignedData;
  /** Charts with the same group share one cursor. */
  group: string;
}

const cssColour = (name: string): string => getComputedStyle(document.documentElement).getPropertyValue(name);
const clock = (seconds: number): string => new Date(seconds * 1000).toISOString().slice(11, 19);

function optionsFor({ lines, unit, group }: Omit<Props, 'data' | 'title'>, width: number): uPlot.Options {
  const axis = { stroke: () => cssColour('--muted'), font: FONT, ticks: { show: false } };

  const series = lines.map(
    ({ label, colour, dashed }): uPlot.Series => ({
      label,
      stroke: () => cssColour(colour),
      ...(dashed ? { dash: [5, 4], width: 1.5 } : { fill: () => `${cssColour(colour)}22`, width: 2 }),
      points: { show: false },
      // The legend has figures only under the cursor, since the page states the latest ones itself.
      value: (_, value, __, at) => (at === null ? '' : `${number(value)} ${unit}`),
    }),
  );
  return {
    width,
    height: HEIGHT,
    padding: [10, 32, 0, 0],
    cursor: { y: false, drag: { x: false }, sync: { key: group, setSeries: false } },
    scales: { y: { range: (_, __, most) => [0, Math.max(1, most) * 1.15] } },
    axes: [
      { ...axis, grid: { show: false }, size: 28, space: 70, values: (_, ticks) => ticks.map(clock) },
      { ...axis, grid: { stroke: () => cssColour('--line'), width: 1 }, size: 48 },
    ],
    series: [{ label: 'Time (UTC)', value: (_, value, __, at) => (at === null ? NONE : clock(value)) }, ...series],
  };
}

export function TimeChart({ title, unit, lines, data, group }: Props): VNode {
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | null>(null);
  useEffect(() => {
    const element = holder.current;
    if (!element) return;
    const chart = new uPlot(
      optionsFor({ lines, unit, group }, element.clientWidth),
      [[], ...lines.map(() => [])],
      element,
    );
    const resizes = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    const repaint = (): void => chart.redraw(false, true);
    plot.current = chart;
    resizes.observe(element);
    addEventListener('themechange', repaint);
    return () => {
      removeEventListener('themechange', repaint);
      resizes.disconnect();
      chart.destroy();
    };
  }, [lines, unit, group]);
  useEffect(() => plot.current?.setData(data), [data]);
  return (
    <figure class="chart">
      <figcaption>{title}</figcaption>
      <div ref={holder} />
    </figure>
  );
}
