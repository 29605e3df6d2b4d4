import type { Verdict } from '../../adjustment/quality.js';
import { PATH_COLOURS } from '../../export/drawing/palette.js';
import type { ReportData } from '../report-data.js';
import { verdictDuring } from '../verdict.js';
import { html } from './widgets/dom.js';

export const VERDICT_COLOURS: Record<Verdict, string> = {
  good: PATH_COLOURS.refined,
  doubtful: '#ffd21f',
  poor: '#ff4d4d',
};

/** One for each segment of the refined path. */
export function segmentColours({ paths: { refined }, quality }: ReportData): string[] {
  return refined.times
    .slice(1)
    .map((to, at) => VERDICT_COLOURS[verdictDuring(quality, { from: refined.times[at], to })]);
}

/** The segments at which a doubtful or poor stretch begins. They get a dot, since a jump is too short to see. */
export const stretchStarts = (colours: readonly string[]): number[] =>
  [...colours.keys()].filter((at) => colours[at] !== VERDICT_COLOURS.good && colours[at] !== colours[at - 1]);

/** Legend entries for the colours that the verdict gives the path. */
export function verdictKeys({ quality }: ReportData): HTMLElement[] {
  return (['doubtful', 'poor'] as const)
    .filter((grade) => quality?.reasons.some(({ verdict }) => verdict === grade))
    .map((grade) =>
      html('a', { class: 'key', href: '#verdict', 'data-verdict': grade }, html('span', { class: 'swatch' }), grade),
    );
}
