import { changesAmong, distanceMoved, STATUS_MEANINGS } from '../../../export/changes.js';
import type { PlacePicture, ReportObject } from '../../report-data.js';
import type { Session } from '../session.js';
import { button, html, setChildren } from '../widgets/dom.js';
import { statusBadge } from '../widgets/status-badge.js';

function figure(caption: string, picture: PlacePicture | undefined, isEmpty: boolean, crop?: string): HTMLElement {
  const [left = 0, top = 0, right = 0, bottom = 0] = picture?.box.map((share) => 100 * share) ?? [];
  const image = picture?.image ?? (isEmpty ? undefined : crop);
  const inset = `inset:${top}% ${100 - right}% ${100 - bottom}% ${left}%`;
  return html(
    'span',
    { class: 'place' },
    image
      ? html('img', { src: image, alt: `${caption}: ${isEmpty ? 'the empty place' : 'the object'}` })
      : html('span', { class: 'note' }, isEmpty ? 'No clear picture of its place' : 'No picture'),
    picture && html('span', { class: isEmpty ? 'outline vacant' : 'outline', style: inset }),
    html('span', { class: 'caption' }, caption),
  );
}

function changeEntry(session: Session, object: ReportObject): HTMLElement {
  const { id, label, colour, status = 'seen', before, after, crop } = object;
  const moved = distanceMoved(object);
  const note = html('span', { class: 'note' });
  session.watch(
    () => [session.ruler],
    () => setChildren(note, moved ? `By ${session.formatLengths([moved], 2)}` : STATUS_MEANINGS[status]),
  );
  const show = (): void => {
    session.seek(session.data.steps.length);
    session.pick(id);
    document.querySelector('.stage')?.scrollIntoView({ block: 'nearest' });
  };
  return button(
    { class: 'change', style: `--colour:${colour}`, title: 'Show it in the map' },
    show,
    figure('Before', before, status === 'new', status === 'missing' ? crop : undefined),
    figure('After', after, status === 'missing', crop),
    html('span', { class: 'name' }, html('b', {}, label), html('i', {}, `#${id}`), statusBadge(status), note),
  );
}

/** Only the report of a later visit has one. */
export function changesCard(session: Session): HTMLElement | undefined {
  const { objects, changes } = session.data;
  if (!changes) return undefined;
  return html(
    'section',
    { class: 'card', id: 'changes' },
    html('h2', {}, 'Changes since the earlier visit', html('span', { class: 'count' }, changes.tally)),
    html('div', { class: 'changes' }, ...changesAmong(objects).map((object) => changeEntry(session, object))),
  );
}
