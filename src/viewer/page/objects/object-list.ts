import { sidesOf } from '../../../export/boxes.js';
import type { ReportObject } from '../../report-data.js';
import type { Session } from '../session.js';
import { button, html, icon, setChildren } from '../widgets/dom.js';
import { counted } from '../widgets/format.js';
import { objectDetails } from './object-details.js';

function thumbnail({ crop, label }: ReportObject): HTMLElement {
  return crop
    ? html('img', { class: 'thumbnail', src: crop, alt: '', loading: 'lazy' })
    : html('span', { class: 'thumbnail', 'aria-hidden': 'true' }, [...label].slice(0, 2).join(''));
}

interface Row {
  readonly object: ReportObject;
  readonly element: HTMLElement;
  readonly state: HTMLElement;
  readonly size: HTMLElement;
  readonly words: string;
}

function objectRow(object: ReportObject, session: Session): Row {
  const { id, label, colour, observations, flags = [], labels = {} } = object;
  const state = html('span', { class: 'state' });
  const size = html('span', { class: 'size', title: object.box && 'Length × width × height. ~ marks a guess' });
  const element = button(
    { class: 'object', style: `--colour:${colour}` },
    () => session.toggle(id),
    thumbnail(object),
    html(
      'span',
      { class: 'text' },
      html(
        'span',
        { class: 'name' },
        html('b', { title: label }, label),
        session.data.kind === 'objects' && html('i', {}, `#${id}`),
      ),
      size,
      html('span', { class: 'note' }, [counted(observations, 'sighting'), ...flags].join(' · ')),
    ),
    state,
  );
  const kind = object.gaussian ? 'gaussian' : 'particles';
  return {
    object,
    element,
    state,
    size,
    words: [`#${id}`, label, kind, ...flags, ...Object.keys(labels)].join(' ').toLowerCase(),
  };
}

function showStates(rows: readonly Row[], session: Session): void {
  const beliefs = new Map(session.beliefs.map((belief) => [belief.id, belief]));
  for (const { object, element, state, size } of rows) {
    const sides = sidesOf(object);
    setChildren(size, sides && session.formatSides(sides));
    const belief = beliefs.get(object.id);
    const [name, hint] = !belief
      ? ['unseen', 'Not seen yet']
      : belief.gaussian
        ? ['gaussian', 'Gaussian']
        : ['particles', 'Particles'];
    element.dataset.state = name;
    element.setAttribute('aria-pressed', String(object === session.picked));
    state.title = hint;
  }
}

/** Scrolls the list alone: `scrollIntoView` would also drag the page away from the 3D view on a phone. */
function reveal(list: HTMLElement, row: HTMLElement): void {
  const lowest = row.offsetTop + row.offsetHeight - list.clientHeight;
  list.scrollTop = Math.min(row.offsetTop, Math.max(list.scrollTop, lowest));
}

export function objectList(session: Session): HTMLElement {
  const { objects, objectCount, kind } = session.data;
  const noun = kind === 'graph' ? 'landmarks' : 'objects';
  const rows = objects.toSorted((a, b) => b.observations - a.observations).map((object) => objectRow(object, session));
  const search = html('input', { type: 'search', placeholder: `Search ${noun}`, 'aria-label': `Search ${noun}` });
  const count = html('span', { class: 'count' });
  const empty = html('p', { class: 'empty' }, rows.length > 0 ? 'Nothing matches.' : `No ${noun} were mapped.`);
  const list = html('div', { class: 'scroll' }, ...rows.map(({ element }) => element), empty);
  const filter = (): void => {
    const terms = search.value.toLowerCase().split(/\s+/);
    for (const { element, words } of rows) element.hidden = !terms.every((term) => words.includes(term));
    const shown = rows.filter(({ element }) => !element.hidden).length;
    empty.hidden = shown > 0;
    setChildren(count, shown === objectCount ? String(shown) : `${shown} of ${objectCount}`);
  };
  search.addEventListener('input', filter);
  filter();

  const details = objectDetails(session);
  let revealed: ReportObject | undefined;
  session.onChange(() => {
    showStates(rows, session);
    const row = rows.find(({ object }) => object === session.picked);
    if (row && row.object !== revealed) reveal(list, row.element);
    revealed = row?.object;
  });
  return html(
    'section',
    { class: 'panel objects', 'aria-label': noun },
    html('h2', {}, noun, count),
    html('label', { class: 'search' }, icon('search'), search),
    list,
    details,
  );
}
