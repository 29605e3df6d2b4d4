import { PATH_COLOURS } from '../../../export/drawing/palette.js';
import type { Vec2 } from '../../../geometry/vector.js';
import type { ErrorSeries, ReportData } from '../../report-data.js';
import type { Session } from '../session.js';
import { definitions, html, icon, setChildren } from '../widgets/dom.js';
import { counted, formatDuration, significant } from '../widgets/format.js';
import { changesCard } from './changes-card.js';
import { plot } from './plot.js';

const STAGES = {
  track: 'Track',
  decode: 'Decode',
  detect: 'Detect',
  preprocess: 'Pre-process',
  associate: 'Associate',
  reinitialize: 'Re-initialise',
  smooth: 'Smooth',
  sample: 'Sample',
  refine: 'Refine',
};

function card(id: string, title: string, ...children: (Node | false)[]): HTMLElement {
  return html('section', { class: 'card', id }, html('h2', {}, title), ...children);
}

const note = (text: string): HTMLElement => html('p', { class: 'note' }, text);

function accuracyCard({ errors, kind }: ReportData): HTMLElement | undefined {
  if (!errors) return undefined;
  const paths = (['input', 'refined'] as const).flatMap((name) => (errors[name] ? [{ name, ...errors[name] }] : []));
  const lines = (points: (series: ErrorSeries) => readonly Vec2[]) =>
    paths.map((path) => ({ colour: PATH_COLOURS[path.name], points: points(path) }));
  const cumulative = ({ quantiles }: ErrorSeries): Vec2[] =>
    quantiles.map((error, index) => [error, (100 * index) / Math.max(1, quantiles.length - 1)]);
  const legend = paths.map(({ name, rmse }) =>
    html('span', {}, html('span', { class: `swatch ${name}` }), `${name} RMSE `, html('strong', {}, significant(rmse))),
  );
  return card(
    'accuracy',
    'Path error against ground truth',
    html('div', { class: 'legend' }, ...legend),
    html(
      'div',
      { class: 'plots' },
      plot({
        title: 'Position error',
        xName: kind === 'graph' ? 'pose' : 'seconds',
        series: lines(({ overTime }) => overTime),
      }),
      plot({ title: 'Poses within an error, %', xName: 'position error', series: lines(cumulative) }),
    ),
    note(
      `In the ground truth's unit, over ${counted(errors.pairs, 'pose')}, each path after its own Sim(3) alignment.`,
    ),
  );
}

function timingsCard({ timingsMs, keyframeCount, kind }: ReportData): HTMLElement {
  const stages = Object.entries(STAGES).filter(([key]) => timingsMs[key] > 0);
  const longest = Math.max(...stages.map(([key]) => timingsMs[key]));
  const each = `per ${kind === 'graph' ? 'pose' : 'keyframe'}`;
  const row = (name: string, milliseconds: number, bar: boolean): HTMLElement =>
    html(
      'tr',
      {},
      html('th', { scope: 'row' }, name),
      html('td', { class: 'bar' }, bar && html('span', { style: `width:${(100 * milliseconds) / longest}%` })),
      html('td', {}, formatDuration(milliseconds)),
      html('td', { class: 'note' }, formatDuration(milliseconds / Math.max(1, keyframeCount))),
    );
  return card(
    'timings',
    'Time per stage',
    html(
      'table',
      {},
      html('thead', {}, html('tr', {}, html('td', { colspan: 2 }), html('th', {}, 'in all'), html('th', {}, each))),
      html('tbody', {}, ...stages.map(([key, name]) => row(name, timingsMs[key], true))),
      html('tfoot', {}, row('Whole run', timingsMs.total, false)),
    ),
    timingsMs.detect > 0 && note('Decoding and detection overlap the other stages.'),
  );
}

function warningsCard({ warnings }: ReportData): HTMLElement {
  const items = warnings.map((warning) => html('li', {}, icon('warning'), html('span', {}, warning)));
  const none = items.length === 0 && html('li', {}, icon('check'), html('span', {}, 'None.'));
  return card('warnings', 'Warnings', html('ul', {}, ...items, none));
}

function runCard({ facts, settings, steps, keyframeCount, kind }: ReportData): HTMLElement {
  const thinned =
    steps.length < keyframeCount &&
    `${steps.length} of ${counted(keyframeCount, kind === 'graph' ? 'pose' : 'keyframe')}`;
  return card(
    'run',
    'This run',
    definitions([...facts, ['Timeline', thinned]]),
    ...settings.map(([name, text]) => html('details', {}, html('summary', {}, name), html('pre', {}, text))),
  );
}

export function runCards(session: Session): HTMLElement {
  const changes = changesCard(session);
  const cards = html('div', { class: 'cards' });
  session.watch(
    () => [session.data.warnings],
    () => {
      const { data } = session;
      if (data.live) setChildren(cards, warningsCard(data));
      else setChildren(cards, changes, accuracyCard(data), warningsCard(data), timingsCard(data), runCard(data));
    },
  );
  return cards;
}
