import { inverse, Matrix } from 'ml-matrix';
import { sizeAlong } from '../../geometry/box.js';
import { add, scale, type Vec3 } from '../../geometry/vector.js';
import { toVec3 } from '../beliefs.js';
import type { MapObject, ObjectBox } from '../results.js';

/** Two visits share the errors of a detector and of an assumed form: this is the correlation of theirs. */
const CORRELATION = 0.5;

const matrixOf = ({ covariance }: MapObject): Matrix => new Matrix(covariance.map((row) => [...row]));

/** The label, votes and count of detections of both. */
export function pooledVotes(a: MapObject, b: MapObject): Pick<MapObject, 'label' | 'labels' | 'observations'> {
  const observations = a.observations + b.observations;
  const tally = new Map<string, number>();
  for (const object of [a, b]) {
    for (const [label, share] of Object.entries(object.labels ?? { [object.label]: 1 }))
      tally.set(label, (tally.get(label) ?? 0) + (share * object.observations) / (observations || 1));
  }
  const ranked = [...tally].sort(([, p], [, q]) => q - p);
  return { label: ranked[0][0], labels: Object.fromEntries(ranked), observations };
}

/** `share` is the weight of `other`. Only a box that is bounded as well as `box` has a say in its size. */
function blended(box: ObjectBox, other: ObjectBox | undefined, share: number, centre: Vec3): ObjectBox {
  if (!other || (other.guessed?.length ?? 0) > (box.guessed?.length ?? 0)) return { ...box, centre };
  return { ...box, centre, size: add(scale(box.size, 1 - share), scale(sizeAlong(other, box.rotation), share)) };
}

/** One object from two beliefs about it, with the id of the first. */
export function fuse(a: MapObject, b: MapObject): MapObject {
  const isSurer = a.gaussian === b.gaussian ? matrixOf(a).trace() <= matrixOf(b).trace() : a.gaussian;
  const [surer, other] = isSurer ? [a, b] : [b, a];
  const pooled = { ...surer, id: a.id, ...pooledVotes(a, b) };
  // A position without a box is the middle of what showed, which is another point than a box's centre.
  if (!other.gaussian || !surer.box !== !other.box) {
    return surer.box || !other.gaussian ? pooled : { ...other, id: a.id, ...pooledVotes(a, b) };
  }
  const gain = matrixOf(surer).mmul(inverse(matrixOf(surer).add(matrixOf(other)), true));
  const offset = Matrix.columnVector(other.position.map((value, axis) => value - surer.position[axis]));
  const position = add(surer.position, toVec3(gain.mmul(offset).to1DArray()));
  const share = gain.trace() / 3;
  const independent = matrixOf(surer).sub(gain.mmul(matrixOf(surer)));
  const widening = 1 + 2 * CORRELATION * Math.sqrt(share * (1 - share));
  const covariance = independent
    .add(independent.transpose())
    .mul(widening / 2)
    .to2DArray();
  return { ...pooled, position, covariance, ...(surer.box && { box: blended(surer.box, other.box, share, position) }) };
}
