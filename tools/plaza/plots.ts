import { summarize } from '../../src/evaluation/error-summary.js';
import { escapeMarkup } from '../../src/export/markup.js';
import type { Vec2 } from '../../src/geometry/vector.js';
import { mmdOf, type PosteriorScores } from './posteriors.js';

/** Okabe and Ito's colours, which colour-blind readers can tell apart. */
const COLOURS = ['#009e73', '#0072b2', '#d55e00', '#cc79a7'];
const MARGIN = { left: 56, right: 14, top: 30, bottom: 44 };

interface Axes {
  readonly title: string;
  readonly x: { readonly label: string; readonly from: number; readonly to: number };
  readonly y: Axes['x'];
}

/** Draws in a panel, given the map from data to pixels. */
type Marks = (at: (point: Vec2) => string) => string;

const label = (x: number, y: number, text: string, style = 'text-anchor="middle"'): string =>
  `<text x="${x}" y="${y}" ${style}>${escapeMarkup(text)}</text>`;

function ticks({ from, to }: Axes['x']): number[] {
  const power = 10 ** Math.floor(Math.log10((to - from) / 7));
  const step = power * ([1, 2, 5].find((factor) => (to - from) / (factor * power) <= 7) ?? 10);
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, index) =>
    Number(((first + index) * step).toPrecision(6)),
  );
}

function panel({ title, x, y }: Axes, [width, height]: Vec2, marks: Marks): string {
  const across = (value: number): number => (width * (value - x.from)) / (x.to - x.from);
  const down = (value: number): number => (height * (y.to - value)) / (y.to - y.from);
  return [
    ...ticks(x).map(
      (tick) =>
        `<path d="M${across(tick)} 0v${height}" stroke="#e8e8e8"/>${label(across(tick), height + 16, String(tick))}`,
    ),
    ...ticks(y).map(
      (tick) =>
        `<path d="M0 ${down(tick)}h${width}" stroke="#e8e8e8"/>${label(-6, down(tick) + 4, String(tick), 'text-anchor="end"')}`,
    ),
    `<svg width="${width}" height="${height}">${marks((point) => `${across(point[0]).toFixed(1)} ${down(point[1]).toFixed(1)}`)}</svg>`,
    `<rect width="${width}" height="${height}" fill="none" stroke="#555"/>`,
    label(width / 2, -10, title, 'text-anchor="middle" font-weight="bold"'),
    label(width / 2, height + 34, x.label),
    label(-height / 2, -40, y.label, 'text-anchor="middle" transform="rotate(-90)"'),
  ].join('');
}

/** Rows of panels of one size, above a legend in the order of the colours. */
function figure(
  rows: readonly (readonly string[])[],
  [width, height]: Vec2,
  legend: readonly string[],
  note: string,
): string {
  const [cellWidth, cellHeight] = [width + MARGIN.left + MARGIN.right, height + MARGIN.top + MARGIN.bottom];
  const [right, bottom] = [rows[0].length * cellWidth, rows.length * cellHeight];
  const cells = rows.flatMap((row, down) =>
    row.map(
      (cell, across) =>
        `<g transform="translate(${across * cellWidth + MARGIN.left} ${down * cellHeight + MARGIN.top})">${cell}</g>`,
    ),
  );
  const keys = legend.map((name, index) =>
    label(MARGIN.left + 170 * index, bottom + 14, `● ${name}`, `fill="${COLOURS[index]}" font-weight="bold"`),
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${right}" height="${bottom + 46}" font-family="sans-serif" font-size="12">`,
    '<rect width="100%" height="100%" fill="white"/>',
    ...cells,
    ...keys,
    label(MARGIN.left, bottom + 34, note, 'fill="#555"'),
    '</svg>\n',
  ].join('\n');
}

export interface PlanarTruth {
  readonly path: readonly Vec2[];
  /** In the order of the beliefs' landmarks. */
  readonly landmarks: readonly { readonly name: string; readonly position: Vec2 }[];
}

/** A column per method and a row per step, all on the same square of ground. */
export function samplesPlot(scores: readonly PosteriorScores[], steps: readonly number[], truth: PlanarTruth): string {
  const size: Vec2 = [330, 330];
  const points = [...truth.path, ...steps.flatMap((step) => scores[0].beliefs[step].landmarks.flat())];
  const [xs, ys] = [0, 1].map((axis) => summarize(points.map((point) => point[axis])));
  const half = 0.56 * Math.max(xs.max - xs.min, ys.max - ys.min);
  const [x, y] = [xs, ys].map(({ min, max }, axis) => ({
    label: `${'xy'[axis]} (m)`,
    from: (min + max) / 2 - half,
    to: (min + max) / 2 + half,
  }));
  const rows = steps.map((step) =>
    scores.map(({ method, beliefs }) =>
      panel({ title: `${method.replace(/,.*/, '')}, step ${step}`, x, y }, size, (at) => {
        const dots = beliefs[step].landmarks.map((draws, index) => {
          const shape = draws.map((draw) => `M${at(draw)}h.1`).join('');
          return `<path d="${shape}" stroke="${COLOURS[index % COLOURS.length]}" stroke-width="2" stroke-linecap="round" opacity=".7"/>`;
        });
        const crosses = truth.landmarks.map(({ position }) => `M${at(position)}m-4-4l8 8m0-8l-8 8`).join('');
        const path = `M${truth.path
          .slice(0, step + 1)
          .map(at)
          .join('L')}`;
        return `${dots.join('')}<path d="${crosses}${path}" fill="none" stroke="black"/>`;
      }),
    ),
  );
  const legend = truth.landmarks.map(({ name }) => name);
  return figure(
    rows,
    size,
    legend,
    'Dots are posterior samples. The black line and crosses are the true path and landmarks.',
  );
}

export function curvesPlot(scores: readonly PosteriorScores[]): string {
  const size: Vec2 = [460, 300];
  const curves = (
    title: string,
    unit: string,
    bySeed: (score: PosteriorScores) => readonly (readonly number[])[],
  ): string => {
    const series = scores.map(bySeed).map((runs) => runs[0].map((_, step) => summarize(runs.map((run) => run[step]))));
    const x = { label: 'Step', from: 0, to: series[0].length - 1 };
    const y = { label: unit, from: 0, to: 1.05 * Math.max(...series.flat().map(({ mean, std }) => mean + std)) };
    return panel({ title, x, y }, size, (at) =>
      series
        .map((steps, index) => {
          const line = (sigmas: number): string[] =>
            steps.map(({ mean, std }, step) => at([step, mean + sigmas * std]));
          const band = `<path d="M${[...line(1), ...line(-1).reverse()].join('L')}z" fill="${COLOURS[index]}" opacity=".18"/>`;
          return `${band}<path d="M${line(0).join('L')}" fill="none" stroke="${COLOURS[index]}" stroke-width="1.8"/>`;
        })
        .join(''),
    );
  };
  const row = [
    curves('Distance of the landmark samples from the reference', 'MMD', (score) => mmdOf(score)),
    curves('Error of the path so far', 'RMSE (m)', ({ rmse }) => rmse),
  ];
  const legend = scores.map(({ method }) => method);
  return figure(
    [row],
    size,
    legend,
    'Mean ± one standard deviation over the seeds. GAPSLAM and the Gaussian alone share one path.',
  );
}
