import { sidesOf } from '../../../export/boxes.js';
import { distanceMoved, STATUS_MEANINGS } from '../../../export/changes.js';
import { distance } from '../../../geometry/vector.js';
import type { BoxFace } from '../../../objects/results.js';
import type { ReportBelief, ReportObject } from '../../report-data.js';
import type { Session } from '../session.js';
import { button, definitions, html, icon, setChildren, svg } from '../widgets/dom.js';
import { counted } from '../widgets/format.js';
import { rulerForm } from './ruler-form.js';

const SPARKLINE = { width: 240, height: 34 };

/** The longest 3σ half-axis along the timeline, on a logarithmic scale. */
function sparkline(session: Session, object: ReportObject): SVGElement | undefined {
  const { steps } = session.data;
  const history = [...steps.map(({ beliefs }) => beliefs.find(({ id }) => id === object.id)), object];
  const points = history.flatMap((belief, position) =>
    belief && belief.ellipsoid.semiAxes[0] > 0 ? [{ position, level: Math.log(belief.ellipsoid.semiAxes[0]) }] : [],
  );
  if (points.length < 2) return undefined;
  const levels = points.map(({ level }) => level);
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const x = (position: number): number => (SPARKLINE.width * position) / steps.length;
  const y = (level: number): number => 2 + ((SPARKLINE.height - 6) * (high - level)) / (high - low || 1);
  // Steps, not slopes: a belief holds until the next sighting.
  const stairs = points.map(({ position, level }) => `H${x(position)}V${y(level)}`).join('');
  const line = `M${x(points[0].position)},${y(levels[0])}${stairs}`;
  return svg(
    'svg',
    { class: 'sparkline', viewBox: `0 0 ${SPARKLINE.width} ${SPARKLINE.height}`, preserveAspectRatio: 'none' },
    svg('title', {}, 'Uncertainty along the timeline, on a logarithmic scale'),
    svg('path', { class: 'area', d: `${line}V${SPARKLINE.height}H${x(points[0].position)}z` }),
    svg('path', { class: 'line', d: line }),
    !session.isLatest && svg('path', { class: 'cursor', d: `M${x(session.position)},0V${SPARKLINE.height}` }),
  );
}

/** Rounded to a tenth of the uncertainty, beyond which digits mean nothing. */
function formatPosition({ position, ellipsoid }: ReportBelief, { data, units, shownPerUnit }: Session): string {
  const decimals = Math.min(6, Math.max(0, 1 - Math.floor(Math.log10(ellipsoid.semiAxes[0] * shownPerUnit || 1e-3))));
  const coordinates = position
    .slice(0, data.planar ? 2 : 3)
    .map((value) => (value * shownPerUnit).toFixed(decimals).replace('-', '−'));
  return coordinates.join(', ') + (units === 'input' ? '' : ' m');
}

function describeGuesses(faces: readonly BoxFace[]): string {
  const sides = faces.filter((face) => !face.endsWith('z')).length;
  const parts = [faces.includes('+z') && 'top', faces.includes('-z') && 'base', sides > 0 && counted(sides, 'side')];
  return `${parts.filter(Boolean).join(', ')} (never seen)`;
}

function facts(session: Session, object: ReportObject): HTMLElement {
  const { planar, kind } = session.data;
  const sides = sidesOf(object);
  const belief = session.beliefs.find(({ id }) => id === object.id);
  const other = session.beliefs.find(({ id }) => id === session.pickedBefore?.id);
  const moved = distanceMoved(object);
  const votes = Object.entries(object.labels ?? {}).sort((a, b) => b[1] - a[1]);
  const otherName = kind === 'graph' ? other?.label : `#${other?.id}`;
  return definitions([
    ['This visit', object.status && STATUS_MEANINGS[object.status]],
    ['Moved by', moved === undefined ? undefined : session.formatLengths([moved], 2)],
    ['Belief', belief ? (belief.gaussian ? 'Gaussian' : 'particles') : 'not seen yet'],
    ['Position', belief && formatPosition(belief, session)],
    ['3σ radii', belief && session.formatLengths(belief.ellipsoid.semiAxes.slice(0, planar ? 2 : 3), 2)],
    ['Size', sides && session.formatSides(sides)],
    ['Guessed', object.box?.guessed?.length ? describeGuesses(object.box.guessed) : undefined],
    [
      'Votes',
      votes.length > 1 &&
        votes
          .slice(0, 4)
          .map(([label, share]) => `${label} ${Math.round(100 * share)}%`)
          .join(', '),
    ],
    [`To ${otherName}`, belief && other && session.formatLengths([distance(belief.position, other.position)])],
  ]);
}

export function objectDetails(session: Session): HTMLElement {
  const panel = html('div', { class: 'details', role: 'region', 'aria-label': 'Picked object' });
  const close = button(
    { class: 'plain', 'aria-label': 'Clear the pick', title: 'Clear (Esc)' },
    () => session.pick(undefined),
    icon('close'),
  );
  document.addEventListener('keydown', ({ key }) => key === 'Escape' && session.pick(undefined), {
    signal: session.signal,
  });
  const [label, id, body] = [html('b'), html('i'), html('div')];
  setChildren(panel, html('h3', { class: 'name' }, label, session.data.kind === 'objects' && id, close), body);
  session.onChange(() => {
    const object = session.picked;
    panel.hidden = !object;
    if (!object) return;
    panel.style.setProperty('--colour', object.colour);
    setChildren(label, object.label);
    setChildren(id, `#${object.id}`);
    setChildren(body, facts(session, object), sparkline(session, object), rulerForm(session, object));
  });
  return panel;
}
