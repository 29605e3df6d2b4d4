import type { Pose3 } from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { cross, normalize, subtract, type Vec2, type Vec3 } from '../../src/geometry/vector.js';
import type { Random } from '../../src/support/random.js';
import { bed, block, chair, type Model, monitor, type Piece, place, sofa, table, tableware } from './furniture.js';

/** What stands in a room, and a walk through it. Metres, with z up. */
export interface Layout {
  readonly pieces: readonly Piece[];
  readonly poses: readonly Pose3[];
  /** Labels of which a detection is withheld whenever the thing is whole in the image. */
  readonly neverWhole: readonly string[];
}

const polar = (radius: number, angle: number): Vec2 => [radius * Math.cos(angle), radius * Math.sin(angle)];

/** A slow sway of about this size, as a function of the keyframe. */
function sway(random: Random, size: number): (keyframe: number) => number {
  const waves = [0.11, 0.29].map((rate) => [rate * random.between(0.7, 1.4), random.between(0, 7)]);
  return (keyframe) => waves.reduce((total, [rate, phase]) => total + size * Math.sin(rate * keyframe + phase), 0);
}

/** A hand-held camera: `aim` gives where it is and what it looks at, for a share of the walk. */
function film(
  count: number,
  random: Random,
  unrest: number,
  aim: (share: number) => [eye: Vec3, target: Vec3],
): Pose3[] {
  const [pan, tilt, roll, bob] = [unrest, unrest / 2, 0.03, 0.04].map((size) => sway(random, size));
  const lean = 0.03 * random.normal();
  return Array.from({ length: count }, (_, keyframe) => {
    const [eye, target] = aim(keyframe / (count - 1));
    const z = normalize(subtract(target, eye));
    const x = normalize(cross(z, [0, 0, 1]));
    const y = cross(z, x);
    const level = so3.fromMatrix([x[0], y[0], z[0], x[1], y[1], z[1], x[2], y[2], z[2]]);
    const panned = so3.compose(so3.exp([0, 0, pan(keyframe)]), level);
    const rotation = so3.compose(panned, so3.exp([tilt(keyframe), 0, lean + roll(keyframe)]));
    return { rotation, translation: [eye[0], eye[1], eye[2] + bob(keyframe)] };
  });
}

/** Two to four things on a top of this size, no two in one quarter of it. */
function laid([width, depth, height]: Vec3, random: Random): Piece[] {
  return Array.from({ length: 2 + random.integer(3) }, (_, quarter) => {
    const [x, y] = [quarter % 2 ? 1 : -1, quarter < 2 ? 1 : -1].map((side) => side * random.between(0.16, 0.3));
    return place(tableware(random), [x * width, y * depth], 0, height);
  });
}

/** Four to eight identical chairs, most of them pushed in, round a table. The walk goes 200° to 360° round it. */
function dining(random: Random, walking = random): Layout {
  const round = random.uniform() < 0.3;
  const perSide = 2 + random.integer(2);
  const width = round ? random.between(1, 1.35) : perSide * random.between(0.62, 0.75) + 0.15;
  const size: Vec3 = [width, round ? width : random.between(0.8, 1.05), random.between(0.72, 0.78)];
  const model = chair(random);
  const seat = ([x, y]: Vec2, outward: number): Piece => {
    const [dx, dy] = polar(random.uniform() < 0.7 ? random.between(-0.08, 0.1) : random.between(0.2, 0.4), outward);
    return place(model, [x + dx, y + dy], outward - Math.PI / 2 + 0.1 * random.normal());
  };
  const count = 4 + random.integer(2);
  const chairs = round
    ? Array.from({ length: count }, (_, index) => (2 * Math.PI * index) / count).map((angle) =>
        seat(polar(width / 2, angle), angle),
      )
    : [-1, 1].flatMap((side) => [
        ...Array.from({ length: perSide }, (_, index) =>
          seat([((index + 0.5) / perSide - 0.5) * (width - 0.15), (side * size[1]) / 2], (side * Math.PI) / 2),
        ),
        ...(random.uniform() < 0.5 ? [seat([side * (width / 2 + 0.1), 0], side < 0 ? Math.PI : 0)] : []),
      ]);
  const [start, arc, gap, eye] = [
    walking.between(0, 7),
    walking.between(3.5, 6.3),
    walking.between(1.1, 1.7),
    walking.between(1.3, 1.65),
  ];
  const poses = film(Math.round(16 * arc), walking, 0.16, (share) => {
    const [x, y] = polar(1, start + share * arc);
    return [
      [x * (width / 2 + gap), y * (size[1] / 2 + gap), eye],
      [0.15 * x * width, 0, 0.55],
    ];
  });
  return { pieces: [place(table(size, round), [0, 0], 0), ...chairs, ...laid(size, random)], poses, neverWhole: [] };
}

/** Large furniture round a coffee table, filmed from among it. */
function lounge(random: Random, walking = random): Layout {
  const size: Vec3 = [random.between(0.8, 1.25), random.between(0.5, 0.9), random.between(0.36, 0.5)];
  const others: Model[] = [
    sofa(random, 'couch'),
    sofa(random, 'chair'),
    bed(random),
    block('refrigerator', [random.between(0.55, 0.9), 0.65, random.between(1.45, 1.95)]),
    block(undefined, [random.between(0.8, 1.6), 0.45, random.between(0.6, 1.8)]),
  ];
  const models = [sofa(random, 'couch'), ...[0, 1, 2].map(() => others.splice(random.integer(others.length), 1)[0])];
  const around = models.map((model, side) => {
    const depth = 2 * Math.max(...model.parts.map(({ to }) => to[1]));
    const angle = (side * Math.PI) / 2 + 0.08 * random.normal();
    return place(
      model,
      polar(random.between(1.45, 1.8) + depth / 2, angle),
      angle - Math.PI / 2 + 0.1 * random.normal(),
    );
  });
  const [start, radius, eye, ahead] = [
    walking.between(0, 7),
    walking.between(0.8, 1.2),
    walking.between(1.15, 1.5),
    walking.between(2, 3.1),
  ];
  const poses = film(100, walking, 0.2, (share) => {
    const angle = start + 6.3 * share;
    return [
      [...polar(radius, angle), eye],
      [...polar(0.8, angle + ahead), 0.4],
    ];
  });
  const neverWhole = ['couch', 'chair', 'bed', 'refrigerator', 'dining table'];
  return { pieces: [place(table(size), [0, 0], 0), ...around, ...laid(size, random)], poses, neverWhole };
}

/** A row of monitors and a row of books on a desk that the detector does not know, in a short sideways pass. */
function desk(random: Random, walking = random): Layout {
  const [count, width, height] = [2 + random.integer(2), random.between(0.45, 0.62), 0.74];
  const length = count * (width + 0.03);
  const monitors = Array.from({ length: count }, (_, index) =>
    place(monitor(width), [(index + 0.5) * (width + 0.03) - length, 0.2], 0.08 * random.normal(), height),
  );
  let end = 0.1;
  const books = Array.from({ length: 3 + random.integer(3) }, () => {
    const thickness = random.between(0.04, 0.07);
    end += thickness + 0.004;
    const book = block('book', [thickness, random.between(0.15, 0.19), random.between(0.2, 0.27)]);
    return place(book, [end - thickness / 2, 0.1], 0, height);
  });
  const things = [
    place(
      block('keyboard', [random.between(0.36, 0.46), 0.14, 0.025]),
      [-length / 2, -0.15],
      0.1 * random.normal(),
      height,
    ),
    place(tableware(random), [random.between(-0.25, -0.05), -0.2], 0, height),
  ];
  const top = place({ parts: table([length + 0.7, 0.8, height]).parts }, [0.3 - length / 2, 0], 0);
  const [away, eye] = [walking.between(0.75, 1.1), walking.between(1.15, 1.4)];
  const poses = film(30, walking, 0.08, (share) => {
    const x = 0.3 - length + share * length;
    return [
      [x, -away, eye],
      [x, 0.1, 0.85],
    ];
  });
  return { pieces: [top, ...monitors, ...books, ...things], poses, neverWhole: [] };
}

/** Each takes a second generator for another walk through the same room. */
export const LAYOUTS = { dining, lounge, desk };
export type RoomKind = keyof typeof LAYOUTS;
