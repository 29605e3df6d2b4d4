import { sidesOf } from '../../../export/boxes.js';
import { isChanged } from '../../../export/changes.js';
import type { ReportBelief, ReportObject } from '../../report-data.js';
import type { Session } from '../session.js';
import { button, html, icon, setChildren } from '../widgets/dom.js';
import { counted } from '../widgets/format.js';
import { statusBadge } from '../widgets/status-badge.js';
import { objectDetails } from './object-details.js';

function thumbnail({ crop, label }: ReportObject): HTMLElement {
  return crop
    ? html('img', { class: 'thumbnail', src: crop, alt: '', loading: 'lazy' })
    : html('span', { class: 'thumbnail', 'aria-hidden': 'true' }, [...label].slice(0, 2).join(''));
}

/** An object's entry. Its elements stay while the object changes, or a click on a live page could be lost. */
interface Row {
  readonly element: HTMLElement;
  show(object: ReportObject, belief: ReportBelief | undefined): void;
}

function objectRow({ id, colour }: ReportObject, session: Session): Row {
  const [name, badge, note] = [html('b'), html('span', { style: 'display:contents' }), html('span', { class: 'note' })];
  const [state, size] = ['state', 'size'].map((kind) => html('span', { class: kind }));
  const number = session.data.kind === 'objects' && html('i', {}, `#${id}`);
  const element = button(
    { class: 'object', style: `--colour:${colour}` },
    () => session.toggle(id),
    html('span'),
    html('span', { class: 'text' }, html('span', { class: 'name' }, name, number, badge), size, note),
    state,
  );
  let shown: ReportObject | undefined;
  const show: Row['show'] = (object, belief) => {
    const { label, crop, observations, flags = [], box } = object;
    if (label !== shown?.label || crop !== shown.crop) element.firstElementChild?.replaceWith(thumbnail(object));
    if (object.status !== shown?.status) setChildren(badge, statusBadge(object.status));
    shown = object;
    const sides = sidesOf(object);
    Object.assign(name, { textContent: label, title: label });
    setChildren(size, sides && session.formatSides(sides));
    if (box) size.title = 'Length × width × height. ~ marks a guess';
    setChildren(note, [counted(observations, 'sighting'), ...flags].join(' · '));
    [element.dataset.state, state.title] = !belief
      ? ['unseen', 'Not seen yet']
      : belief.gaussian
        ? ['gaussian', 'Gaussian']
        : ['particles', 'Particles'];
    element.setAttribute('aria-pressed', String(object === session.picked));
  };
  return { element, show };
}

const wordsOf = ({ id, label, gaussian, flags = [], labels = {}, status }: ReportObject): string =>
  [`#${id}`, label, gaussian ? 'gaussian' : 'particles', status, ...flags, ...Object.keys(labels)]
    .join(' ')
    .toLowerCase();

/** Scrolls the list alone: `scrollIntoView` would also drag the page away from the 3D view on a phone. */
function reveal(list: HTMLElement, row: HTMLElement): void {
  const lowest = row.offsetTop + row.offsetHeight - list.clientHeight;
  list.scrollTop = Math.min(row.offsetTop, Math.max(list.scrollTop, lowest));
}

export function objectList(session: Session): HTMLElement {
  const { kind, live } = session.data;
  const noun = kind === 'graph' ? 'landmarks' : 'objects';
  const rows = new Map<number, Row>();
  const search = html('input', { type: 'search', placeholder: `Search ${noun}`, 'aria-label': `Search ${noun}` });
  const count = html('span', { class: 'count' });
  const empty = html('p', { class: 'empty' });
  const list = html('div', { class: 'scroll' }, empty);
  const filter = (): void => {
    const { objects, objectCount } = session.data;
    const terms = search.value.toLowerCase().split(/\s+/);
    const matching = objects.filter((object) => terms.every((term) => wordsOf(object).includes(term)));
    const ids = new Set(matching.map(({ id }) => id));
    for (const [id, { element }] of rows) element.hidden = !ids.has(id);
    empty.hidden = ids.size > 0;
    setChildren(empty, objects.length > 0 ? 'Nothing matches.' : live ? 'None yet.' : `No ${noun} were mapped.`);
    setChildren(count, ids.size === objectCount ? String(ids.size) : `${ids.size} of ${objectCount}`);
  };
  search.addEventListener('input', filter);
  // Changes and the most seen come first, and later ones join at the end, so that no row moves from under the pointer.
  const keepRows = (): void => {
    for (const [id, { element }] of rows) {
      if (session.objects.has(id)) continue;
      element.remove();
      rows.delete(id);
    }
    const fresh = session.data.objects.filter(({ id }) => !rows.has(id));
    for (const object of fresh.sort(
      (a, b) => Number(isChanged(b)) - Number(isChanged(a)) || b.observations - a.observations,
    )) {
      const row = objectRow(object, session);
      rows.set(object.id, row);
      empty.before(row.element);
    }
    filter();
  };
  session.watch(() => [session.objects], keepRows);

  const details = objectDetails(session);
  let revealed: Row | undefined;
  const showRows = (): void => {
    const beliefs = new Map(session.beliefs.map((belief) => [belief.id, belief]));
    for (const object of session.data.objects) rows.get(object.id)?.show(object, beliefs.get(object.id));
    const row = session.picked && rows.get(session.picked.id);
    if (row && row !== revealed) reveal(list, row.element);
    revealed = row;
  };
  session.watch(() => [session.beliefs, session.picked, session.ruler], showRows);
  return html(
    'section',
    { class: 'panel objects', 'aria-label': noun },
    html('h2', {}, noun, count),
    html('label', { class: 'search' }, icon('search'), search),
    list,
    details,
  );
}
