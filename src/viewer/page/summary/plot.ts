import type { Vec2 } from '../../../geometry/vector.js';
import { roundStep } from '../../../support/round-step.js';
import { html, onResize, setChildren, svg } from '../widgets/dom.js';
import { significant } from '../widgets/format.js';

export interface Plot {
  readonly title: string;
  readonly xName: string;
  readonly series: readonly { readonly colour: string; readonly points: readonly Vec2[] }[];
}

const HEIGHT = 190;
const MARGIN = { left: 46, right: 14, top: 8, bottom: 36 };

/** Round values from zero, reaching `top` if `cover` is set and otherwise staying under it. */
function ticks(top: number, wanted: number, cover: boolean): number[] {
  const step = roundStep(top / wanted);
  const last = cover ? Math.ceil(top / step) : Math.floor(top / step);
  return Array.from({ length: last + 1 }, (_, index) => index * step);
}

function draw({ title, xName, series }: Plot, width: number): SVGElement {
  const largest = (axis: 0 | 1): number =>
    Math.max(...series.flatMap(({ points }) => points.map((point) => point[axis]))) || 1;
  const yTicks = ticks(largest(1), 5, true);
  const [right, top] = [largest(0), yTicks[yTicks.length - 1]];
  const x = (value: number): number => MARGIN.left + ((width - MARGIN.left - MARGIN.right) * value) / right;
  const y = (value: number): number => HEIGHT - MARGIN.bottom - ((HEIGHT - MARGIN.bottom - MARGIN.top) * value) / top;
  return svg(
    'svg',
    { width, height: HEIGHT, role: 'img', 'aria-label': title },
    ...yTicks.flatMap((value) => [
      svg('path', { class: 'rule', d: `M${x(0)},${y(value)}H${x(right)}` }),
      svg('text', { x: x(0) - 7, y: y(value) + 3.5, 'text-anchor': 'end' }, significant(value)),
    ]),
    ...ticks(right, Math.max(2, width / 70), false).map((value) =>
      svg('text', { x: x(value), y: y(0) + 16, 'text-anchor': 'middle' }, significant(value)),
    ),
    svg('text', { x: x(right / 2), y: HEIGHT - 3, 'text-anchor': 'middle' }, xName),
    ...series.map(({ colour, points }) =>
      svg('polyline', { stroke: colour, points: points.map((point) => `${x(point[0])},${y(point[1])}`).join(' ') }),
    ),
  );
}

/** Lines over axes that start at zero. Redrawn to fit, so that its text keeps its size. */
export function plot(content: Plot): HTMLElement {
  const area = html('div', { style: `height:${HEIGHT}px` });
  onResize(area, () => setChildren(area, draw(content, area.clientWidth)));
  return html('figure', { class: 'plot' }, html('figcaption', {}, content.title), area);
}
