import type { Camera, Vector3 } from 'three';
import { boxOutline, outlineContains } from '../../../export/boxes.js';
import { isChanged } from '../../../export/changes.js';
import { LabelSpace } from '../../../export/drawing/label-space.js';
import { type Projector, projectEllipsoid } from '../../../export/drawing/shapes.js';
import { boxCorners } from '../../../geometry/box.js';
import type { Vec2, Vec3 } from '../../../geometry/vector.js';
import type { ObjectBox } from '../../../objects/results.js';
import { best } from '../../../support/best.js';
import { clamp, sum } from '../../../support/statistics.js';
import { thin } from '../../../support/thin.js';
import type { ReportBelief } from '../../report-data.js';
import { particlesOf, type Session } from '../session.js';
import { html } from '../widgets/dom.js';
import { statusBadge } from '../widgets/status-badge.js';
import { toView, type ViewFrame } from './view-frame.js';

/** Square pixels of view for each label: more would hide a crowded map behind its names. */
const AREA_PER_LABEL = 22_000;
/** Finding where to name a cloud takes time on every frame, so the least seen of a large map go unnamed. */
const MOST_CLOUDS = 100;
const HEIGHT = 20;
/** The strips along the top and bottom that hold the legend and the buttons. */
const CONTROLS_HEIGHT = 38;
/** The least and most pixels between an object's centre and its label. */
const GAP = [9, 48] as const;
/** Pixels within which a click picks an object. */
const PICK_RADIUS = 22;

interface Tag {
  readonly tag: HTMLElement;
  readonly label: string | undefined;
  readonly width: number;
}

interface Spot {
  readonly belief: ReportBelief;
  readonly x: number;
  readonly y: number;
  /** Pixels by which a label stands off, sideways and upwards, to clear the object's body. */
  readonly clearance: Vec2;
  /** Of its box, if it has one. */
  readonly outline: readonly Vec2[];
}

/**
 * Names over the 3D view, as ordinary text. Where they would overlap, a change wins, and then the more often seen object.
 *
 * @example
 * const labels = new Labels(session, frame);
 * labels.place(camera, width, height);
 */
export class Labels {
  readonly element = html('div', { class: 'labels', 'aria-hidden': 'true' });
  readonly #session: Session;
  readonly #frame: ViewFrame;
  readonly #tags = new Map<number, Tag>();
  #spots: Spot[] = [];

  constructor(session: Session, frame: ViewFrame) {
    this.#session = session;
    this.#frame = frame;
    // Widths that were measured in the fallback font are wrong.
    void document.fonts.ready.then(() => this.#forget());
    session.watch(
      () => [session.objects],
      () => this.#forget((id, label) => session.objects.get(id)?.label !== label),
    );
  }

  place(camera: Camera, width: number, height: number): void {
    const session = this.#session;
    const rank = ({ id }: ReportBelief): number => {
      const object = session.objects.get(id);
      if (!object) return 0;
      return id === session.picked?.id ? Number.MAX_SAFE_INTEGER : object.observations + (isChanged(object) ? 1e9 : 0);
    };
    const toScreen = ({ x, y }: Vector3): Vec2 => [((1 + x) * width) / 2, ((1 - y) * height) / 2];
    const toClip = (point: Vec3): Vector3 => toView(this.#frame, point).project(camera);
    const toPixel = (point: Vec3): Vec2 => toScreen(toClip(point));
    const isInFront = (point: Vec3): boolean => Math.abs(toClip(point).z) < 1;
    this.#spots = session.beliefs
      .filter(({ id }) => session.objects.has(id))
      .sort((a, b) => rank(b) - rank(a))
      .filter(({ gaussian }, index) => gaussian || index < MOST_CLOUDS)
      .flatMap((belief) => {
        const anchor = this.#anchor(belief, camera);
        if (!anchor) return [];
        const [x, y] = toScreen(anchor);
        const box = this.#boxOf(belief);
        const outline = box && boxCorners(box).every(isInFront) ? boxOutline(box, toPixel) : [];
        return { belief, x, y, outline, clearance: this.#clearance(belief, toPixel, outline, [x, y]) };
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

  /** The id of the object nearest to a point on the screen, or else of the smallest box under it. */
  objectAt(x: number, y: number): number | undefined {
    const away = (spot: Spot): number => Math.hypot(spot.x - x, spot.y - y);
    const breadth = ({ outline, x, y }: Spot): number => Math.max(...outline.map(([u, v]) => Math.hypot(u - x, v - y)));
    const near = this.#spots.filter((spot) => away(spot) < PICK_RADIUS);
    const under = this.#spots.filter(({ outline }) => outlineContains(outline, [x, y]));
    return (best(near, (spot) => -away(spot)) ?? best(under, (spot) => -breadth(spot)))?.belief.id;
  }

  #boxOf({ id }: ReportBelief): ObjectBox | undefined {
    return this.#session.isLatest ? this.#session.objects.get(id)?.box : undefined;
  }

  /** In clip space. The mean of a ring is nowhere near the ring, so a cloud is named at a particle that is in view. */
  #anchor(belief: ReportBelief, camera: Camera): Vector3 | undefined {
    const candidates = belief.gaussian || this.#boxOf(belief) ? [belief.position] : thin(particlesOf(belief), 60);
    const inView = candidates
      .map((point) => toView(this.#frame, point).project(camera))
      .filter(({ x, y, z }) => Math.abs(x) < 0.97 && Math.abs(y) < 0.92 && Math.abs(z) < 1);
    // A name on a stray particle would put the object where it almost surely is not.
    if (inView.length < 0.2 * candidates.length) return undefined;
    const crowding = (point: Vector3): number => sum(inView.map((other) => other.distanceTo(point)));
    return best(inView, (point) => -crowding(point));
  }

  #clearance({ id, position }: ReportBelief, toPixel: Projector, outline: readonly Vec2[], centre: Vec2): Vec2 {
    const beyond = (axis: 0 | 1): number =>
      clamp(3 + Math.max(...outline.map((corner) => Math.abs(corner[axis] - centre[axis]))), ...GAP);
    if (outline.length > 0) return [beyond(0), beyond(1)];
    const extent = this.#session.isLatest ? this.#session.objects.get(id)?.extent : undefined;
    const { radii: [major, minor] = [0, 0], angle = 0 } = (extent && projectEllipsoid(toPixel, position, extent)) ?? {};
    const reach = (turn: number): number =>
      clamp(3 + Math.hypot(major * Math.cos(turn), minor * Math.sin(turn)), ...GAP);
    return [reach(angle), reach(angle + Math.PI / 2)];
  }

  #show({ belief: { id }, x, y, clearance: [aside, above] }: Spot, space: LabelSpace, viewWidth: number): void {
    const { tag, width } = this.#tags.get(id) ?? this.#create(id);
    const places = [
      { side: 'above', left: x - width / 2, top: y - above - HEIGHT, gap: above },
      { side: 'right', left: x + aside, top: y - HEIGHT / 2, gap: aside },
      { side: 'left', left: x - aside - width, top: y - HEIGHT / 2, gap: aside },
      { side: 'below', left: x - width / 2, top: y + above, gap: above },
    ];
    const free = places.find(
      ({ left, top }) => left >= 0 && left + width <= viewWidth && space.claim(left, top, width + 2, HEIGHT + 2),
    );
    const picked = id === this.#session.picked?.id;
    const place = free ?? (picked ? places[0] : undefined);
    if (!place) return;
    tag.dataset.side = place.side;
    tag.style.visibility = 'visible';
    tag.style.transform = `translate(${Math.round(place.left)}px, ${Math.round(place.top)}px)`;
    tag.style.setProperty('--leader', `${place.gap}px`);
    tag.classList.toggle('picked', picked);
    tag.classList.toggle('muted', this.#session.isMuted(id));
  }

  #create(id: number): Tag {
    const session = this.#session;
    const object = session.objects.get(id);
    const number = session.data.kind === 'objects' && html('i', {}, `#${id}`);
    const tag = html(
      'span',
      { class: 'name', style: `--colour:${session.colourOf(id)}` },
      html('b', {}, object?.label),
      number,
      object && isChanged(object) && statusBadge(object.status),
    );
    tag.addEventListener('click', () => session.toggle(id));
    this.element.append(tag);
    const created = { tag, label: object?.label, width: tag.offsetWidth };
    this.#tags.set(id, created);
    return created;
  }

  #forget(isStale: (id: number, label: string | undefined) => boolean = () => true): void {
    for (const [id, { tag, label }] of this.#tags) {
      if (!isStale(id, label)) continue;
      tag.remove();
      this.#tags.delete(id);
    }
  }
}
