import type { Quality } from '../../../adjustment/quality.js';
import type { ReportData } from '../../report-data.js';
import { VERDICT_MEANINGS } from '../../verdict.js';
import type { Session } from '../session.js';
import { html, svg } from '../widgets/dom.js';
import { formatDuration, significant } from '../widgets/format.js';

export const UNIT_NAMES = { input: 'as input', m: 'metres', 'm (estimated)': 'metres, estimated' };

/** A cloud of particles that closes in on an ellipsoid. */
function logo(): SVGSVGElement {
  // biome-ignore format: x, y and radius of each dot
  const dots = [[3, 25, 1], [7.5, 24.5, 1.2], [4.5, 20, 1.2], [9, 19.5, 1.5]];
  return svg(
    'svg',
    { class: 'logo', viewBox: '0 0 28 28', 'aria-hidden': 'true' },
    svg('ellipse', { cx: 18, cy: 11, rx: 8.5, ry: 5.5, transform: 'rotate(-42 18 11)' }),
    ...[...dots, [18, 11, 2]].map(([cx, cy, r]) => svg('circle', { cx, cy, r })),
  );
}

export function statistic(value: string, name: string, link?: string, tone = ''): HTMLElement {
  const parts = [html('strong', {}, value), html('span', {}, name)];
  return html(link ? 'a' : 'div', { class: `statistic ${tone}`, href: link }, ...parts);
}

function errorStatistic({ refined, input }: NonNullable<ReportData['errors']>): HTMLElement {
  const value = input ? `${significant(input.rmse)} → ${significant(refined.rmse)}` : significant(refined.rmse);
  return statistic(value, 'path error', '#accuracy', input && refined.rmse < 0.99 * input.rmse ? 'good' : '');
}

function verdictStatistic({ verdict, reasons }: Quality): HTMLElement {
  const element = statistic(verdict, 'verdict', reasons.length > 0 ? '#verdict' : undefined);
  element.dataset.verdict = verdict;
  return Object.assign(element, { title: VERDICT_MEANINGS[verdict] });
}

const plural = (count: number, noun: string): string => (count === 1 ? noun : `${noun}s`);

export const countStatistic = (count: number, noun: string): HTMLElement =>
  statistic(count.toLocaleString('en'), plural(count, noun));

export const warningsStatistic = ({ warnings: { length } }: ReportData): HTMLElement =>
  statistic(String(length), plural(length, 'warning'), '#warnings', length ? 'caution' : '');

export const brand = ({ title }: ReportData): HTMLElement =>
  html('div', { class: 'brand' }, logo(), html('span', {}, 'gapslam'), html('h1', { title }, title));

export function header(session: Session): HTMLElement {
  const { kind, objectCount, keyframeCount, errors, timingsMs, quality, changes } = session.data;
  const units = statistic('', 'units', '#run');
  session.onChange(() => units.firstElementChild?.replaceChildren(UNIT_NAMES[session.units]));
  return html(
    'header',
    {},
    brand(session.data),
    html(
      'nav',
      { 'aria-label': 'Summary' },
      quality && verdictStatistic(quality),
      changes &&
        statistic(String(changes.count), plural(changes.count, 'change'), '#changes', changes.count ? 'caution' : ''),
      countStatistic(objectCount, kind === 'graph' ? 'landmark' : 'object'),
      countStatistic(keyframeCount, kind === 'graph' ? 'pose' : 'keyframe'),
      errors && errorStatistic(errors),
      units,
      statistic(formatDuration(timingsMs.total), 'run time', '#timings'),
      warningsStatistic(session.data),
    ),
  );
}
