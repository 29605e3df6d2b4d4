import type { Similarity } from '../geometry/sim3.js';
import { POINT_STATE, ScenePoint, View } from './elements.js';
import type { Lead } from './followers.js';
import { type Header, headerSchema, WIDTH } from './layout.js';
import { Lens } from './lens.js';
import { LEVELS, type Patch } from './patch.js';
import { Scene } from './scene.js';
import { damagedScene, TableReader } from './tables.js';

const rowsOf = <T>(count: number, width: number, read: (at: number, row: number) => T): T[] =>
  Array.from({ length: count }, (_, row) => read(row * width, row));

function similarityAt(table: Float64Array, at: number, file: string): Similarity {
  const [x, y, z, w, east, south, ahead, scale] = table.subarray(at, at + 8);
  if (!(Math.abs(Math.hypot(x, y, z, w) - 1) < 1e-3 && scale > 0))
    throw damagedScene(file, 'a pose is no rigid motion');
  return { rotation: [x, y, z, w], translation: [east, south, ahead], scale };
}

/** Reads the tables in the order of the file, and checks every reference. */
class Decoder {
  readonly #reader: TableReader;
  readonly #file: string;
  readonly #counts: Header['counts'];

  constructor(reader: TableReader, file: string, counts: Header['counts']) {
    this.#reader = reader;
    this.#file = file;
    this.#counts = counts;
  }

  fill(scene: Scene): void {
    const views = this.#views();
    for (const view of views.slice(0, this.#counts.keyframes)) scene.views.push(view);
    const leads = this.#leads(views);
    for (const [index, view] of views.slice(scene.views.length).entries()) {
      scene.followers.push({ view, before: leads[2 * index], after: leads[2 * index + 1] });
    }
    const points = this.#points();
    this.#link(scene.views, points, this.#patches());
    this.#describe(scene.views, points);
    this.#sight(views);
    for (const rank of this.#reader.take(Uint32Array, this.#counts.anchors ?? 0, 'anchors')) {
      this.#pick(points, rank, 'point').isAnchor = true;
    }
  }

  #pick<T>(items: readonly T[], index: number, name: string): T {
    if (items[index] === undefined) throw damagedScene(this.#file, `it refers to ${name} ${index} of ${items.length}`);
    return items[index];
  }

  #views(): View[] {
    const count = this.#counts.keyframes + this.#counts.followers;
    const width = this.#reader.version === 1 ? WIDTH.view - 2 : WIDTH.view;
    const table = this.#reader.take(Float64Array, count * width, 'views');
    return rowsOf(count, width, (at) => {
      const { scale, ...pose } = similarityAt(table, at + 4, this.#file);
      return Object.assign(new View(table[at], table[at + 1], pose), {
        misfit: table[at + 2],
        magnification: table[at + 3],
        ...(width === WIDTH.view && { shift: [table[at + 12], table[at + 13]] }),
        scale,
      });
    });
  }

  #leads(views: readonly View[]): Lead[] {
    const count = 2 * this.#counts.followers;
    const table = this.#reader.take(Float64Array, count * WIDTH.lead, 'followers');
    return rowsOf(count, WIDTH.lead, (at) => ({
      leader: this.#pick(views, table[at], 'view'),
      leaderFromCamera: similarityAt(table, at + 1, this.#file),
    }));
  }

  #points(): ScenePoint[] {
    const count = this.#counts.points;
    const states = this.#reader.take(Float64Array, count * WIDTH.point, 'points');
    const colours = this.#reader.take(Uint8Array, count * WIDTH.colour, 'colours');
    return rowsOf(count, WIDTH.point, (at, row) => {
      const point = new ScenePoint();
      point.load(states, at);
      const [trust, misses] = states.subarray(at + POINT_STATE);
      const [known, red, green, blue] = colours.subarray(row * WIDTH.colour);
      point.trust = trust;
      point.misses = misses < 0 ? Number.POSITIVE_INFINITY : misses;
      if (known) point.colour = [red, green, blue];
      return point;
    });
  }

  #patches(): Patch[] {
    const table = this.#reader.take(Uint8Array, this.#counts.patches * WIDTH.patch, 'patches');
    return rowsOf(this.#counts.patches, WIDTH.patch, (at, row) => {
      if (table[at] >= LEVELS) throw damagedScene(this.#file, `patch ${row} is of level ${table[at]}`);
      return { level: table[at], pixels: table.subarray(at + 1, at + WIDTH.patch) };
    });
  }

  #link(views: readonly View[], points: readonly ScenePoint[], patches: readonly Patch[]): void {
    const count = this.#counts.observations;
    const links = this.#reader.take(Uint32Array, count * WIDTH.link, 'observations');
    const numbers = this.#reader.take(Float32Array, count * WIDTH.measurement, 'measurements');
    const totals = new Uint32Array(points.length);
    for (let row = 0; row < count; row++) totals[links[row * WIDTH.link + 1]]++;
    for (let row = 0; row < count; row++) {
      const [viewRank, pointRank, rank, patchRank] = links.subarray(row * WIDTH.link);
      const [u, v, speedU, speedV, rootUU, rootUV, rootVV, a, b, c, d] = numbers.subarray(row * WIDTH.measurement);
      const [view, point] = [this.#pick(views, viewRank, 'keyframe'), this.#pick(points, pointRank, 'point')];
      if (rank >= totals[pointRank] || point.observations[rank]) {
        throw damagedScene(this.#file, `observation ${row} has no place among those of its point`);
      }
      const patch = this.#pick(patches, patchRank, 'patch');
      point.observations[rank] = {
        view,
        point,
        measurement: [u, v, speedU, speedV, rootUU, rootUV, rootVV],
        patch,
        warp: [a, b, c, d],
      };
      view.observations.add(point.observations[rank]);
    }
  }

  #describe(views: readonly View[], points: readonly ScenePoint[]): void {
    const { appearances, descriptors: count } = this.#counts;
    const owners = this.#reader.take(Uint32Array, appearances * WIDTH.appearance, 'appearances');
    if (this.#reader.version === 1) this.#reader.take(Float32Array, appearances * WIDTH.thumbnail, 'thumbnails');
    const described = this.#reader.take(Uint32Array, count, 'described points');
    const descriptors = this.#reader.take(Int32Array, count * WIDTH.descriptor, 'descriptors');
    for (let row = 0, first = 0; row < appearances; row++) {
      const [view, length] = owners.subarray(row * WIDTH.appearance);
      if (first + length > count)
        throw damagedScene(this.#file, `appearance ${row} has more descriptors than the file`);
      this.#pick(views, view, 'keyframe').appearance = {
        descriptors: descriptors.subarray(first * WIDTH.descriptor, (first + length) * WIDTH.descriptor),
        points: Array.from(described.subarray(first, first + length), (point) => this.#pick(points, point, 'point')),
      };
      first += length;
    }
  }

  #sight(views: readonly View[]): void {
    const table = this.#reader.take(Float64Array, this.#counts.sightings * WIDTH.sighting, 'sightings');
    for (let at = 0; at < table.length; at += WIDTH.sighting) {
      const [view, object, left, top, right, bottom] = table.subarray(at);
      this.#pick(views, view, 'view').sightings.push({ object, box: [left, top, right, bottom] });
    }
  }
}

/** The scene that `encodeScene` wrote. `file` names the bytes in errors. */
export function decodeScene(bytes: Uint8Array, file: string): Scene {
  const reader = new TableReader(bytes, file);
  const { error } = headerSchema.safeParse(reader.header);
  if (error) throw damagedScene(file, `its header is wrong at "${error.issues[0].path.join('.')}"`);
  // The header itself, since parsing would put its keys in another order.
  const { size, magnification, lens, counts, objects, earlierFromScene } = reader.header as Header;
  const scene = Object.assign(new Scene(new Lens(lens.given, lens.trust, lens.rollingShutter)), {
    size,
    magnification,
    objects,
  });
  scene.lens.corrections.set(lens.corrections);
  scene.lens.unusual = lens.unusual;
  new Decoder(reader, file, counts).fill(scene);
  if (earlierFromScene) {
    scene.earlierFromScene = similarityAt(Float64Array.from(earlierFromScene), 0, file);
    scene.earlier = decodeScene(reader.rest, file);
  } else reader.end();
  return scene;
}
