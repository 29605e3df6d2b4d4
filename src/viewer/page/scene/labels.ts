import type { Camera, Vector3 } from 'three';
import { LabelSpace } from '../../../export/label-space.js';
import { sum } from '../../../support/statistics.js';
import { thin } from '../../../support/thin.js';
import type { ReportBelief } from '../../report-data.js';
import { best } from '../best.js';
import { html } from '../dom.js';
import { particlesOf, type Session } from '../session.js';
import { toView, type ViewFrame } from './view-frame.js';

/** Square pixels of view for each label: more would hide a crowded map behind its names. */
const AREA_PER_LABEL = 22_000;
/** Finding where to name a cloud takes time on every frame, so the least seen of a large map go unnamed. */
const MOST_CLOUDS = 100;
const HEIGHT = 20;
/** The strips along the top and bottom that hold the legend and the buttons. */
const CONTROLS_HEIGHT = 38;
/** Pixels between an object's centre and its label, and within which a click picks the object. */
const GAP = 9;
const PICK_RADIUS = 22;

interface Spot {
  readonly belief: ReportBelief;
  readonly x: number;
  readonly y: number;
}

/**
 * Names over the 3D view, as ordinary text. Where they would overlap, the more often seen object wins.
 *
 * @example
 * const labels = new Labels(session, frame);
 * labels.place(camera, width, height);
 */
export class Labels {
  readonly element = html('div', { class: 'labels', 'aria-hidden': 'true' });
  readonly #session: Session;
  readonly #frame: ViewFrame;
  readonly #tags = new Map<number, { tag: HTMLElement; width: number }>();
  #spots: Spot[] = [];

  constructor(session: Session, frame: ViewFrame) {
    this.#session = session;
    this.#frame = frame;
    void document.fonts.ready.then(() => this.#forget());
  }

  place(camera: Camera, width: number, height: number): void {
    const session = this.#session;
    const rank = ({ id }: ReportBelief): number =>
      id === session.picked?.id ? Number.MAX_SAFE_INTEGER : (session.objects.get(id)?.observations ?? 0);
    this.#spots = session.beliefs
      .filter(({ id }) => session.objects.has(id))
      .sort((a, b) => rank(b) - rank(a))
      .filter(({ gaussian }, index) => gaussian || index < MOST_CLOUDS)
      .flatMap((belief) => {
        const anchor = this.#anchor(belief, camera);
        return anchor ? [{ belief, x: ((1 + anchor.x) * width) / 2, y: ((1 - anchor.y) * height) / 2 }] : [];
      });
    if (this.element.hidden) return;
    for (const { tag } of this.#tags.values()) tag.style.visibility = 'hidden';
    const space = new LabelSpace();
    space.claim(0, -HEIGHT, width, HEIGHT + CONTROLS_HEIGHT);
    space.claim(0, height - CONTROLS_HEIGHT, width, HEIGHT + CONTROLS_HEIGHT);
    const named = this.#spots.slice(0, Math.max(8, (width * height) / AREA_PER_LABEL));
    for (const { x, y } of named) space.claim(x - 3, y - 3, 6, 6);
    for (const spot of named) this.#show(spot, space, width);
  }

  /** The id of the object nearest to a point on the screen, if one is near. */
  objectAt(x: number, y: number): number | undefined {
    const away = (spot: Spot): number => Math.hypot(spot.x - x, spot.y - y);
    return this.#spots.filter((spot) => away(spot) < PICK_RADIUS).sort((a, b) => away(a) - away(b))[0]?.belief.id;
  }

  /** In clip space. The mean of a ring is nowhere near the ring, so a cloud is named at a particle that is in view. */
  #anchor(belief: ReportBelief, camera: Camera): Vector3 | undefined {
    const inView = (belief.gaussian ? [belief.position] : thin(particlesOf(belief), 60))
      .map((point) => toView(this.#frame, point).project(camera))
      .filter(({ x, y, z }) => Math.abs(x) < 0.97 && Math.abs(y) < 0.92 && Math.abs(z) < 1);
    const crowding = (point: Vector3): number => sum(inView.map((other) => other.distanceTo(point)));
    return best(inView, (point) => -crowding(point));
  }

  #show({ belief: { id }, x, y }: Spot, space: LabelSpace, viewWidth: number): void {
    const { tag, width } = this.#tags.get(id) ?? this.#create(id);
    const places = [
      [x - width / 2, y - GAP - HEIGHT],
      [x + GAP, y - HEIGHT / 2],
      [x - GAP - width, y - HEIGHT / 2],
      [x - width / 2, y + GAP],
    ];
    const place = places.find(
      ([left, top]) => left >= 0 && left + width <= viewWidth && space.claim(left, top, width + 2, HEIGHT + 2),
    );
    if (!place) return;
    tag.style.visibility = 'visible';
    tag.style.transform = `translate(${Math.round(place[0])}px, ${Math.round(place[1])}px)`;
    tag.classList.toggle('picked', id === this.#session.picked?.id);
    tag.classList.toggle('muted', this.#session.isMuted(id));
  }

  #create(id: number): { tag: HTMLElement; width: number } {
    const session = this.#session;
    const number = session.data.kind === 'objects' && html('i', {}, `#${id}`);
    const tag = html(
      'span',
      { class: 'name', style: `--colour:${session.colourOf(id)}` },
      html('b', {}, session.objects.get(id)?.label),
      number,
    );
    tag.addEventListener('click', () => session.toggle(id));
    this.element.append(tag);
    const created = { tag, width: tag.offsetWidth };
    this.#tags.set(id, created);
    return created;
  }

  /** Widths that were measured in the fallback font are wrong. */
  #forget(): void {
    this.#tags.clear();
    this.element.replaceChildren();
  }
}
