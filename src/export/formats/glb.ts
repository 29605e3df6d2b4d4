import { type Accessor, Document, type GLTF, type Material, type Node, NodeIO, Primitive } from '@gltf-transform/core';
import { BOX_EDGES, BOX_FACE_CORNERS, boxCorners } from '../../geometry/box.js';
import type { Camera } from '../../geometry/camera.js';
import { covarianceEllipsoid, type Ellipsoid } from '../../geometry/ellipsoid.js';
import type { TimedPose } from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { distance, subtract, type Vec3 } from '../../geometry/vector.js';
import type { MapObject, ObjectBox } from '../../objects/results.js';
import type { MapPoint } from '../../scene/map-point.js';
import { presentObjects } from '../changes.js';
import { colourBytes, objectColour, PATH_COLOURS } from '../drawing/palette.js';
import { levelRotation } from '../level.js';
import { BELIEF_SIGMAS, type ExportSubject, positionsOf } from '../subject.js';

const Y_UP_FROM_Z_UP = so3.exp([-Math.PI / 2, 0, 0]);
/** A glTF camera looks along −z with y up. */
const OPENCV_FROM_GLTF_CAMERA: so3.Quaternion = [1, 0, 0, 0];
const SPHERE = { rings: 12, sectors: 24 };

const linearFromSrgb = (byte: number): number => (byte <= 10 ? byte / 3294.6 : ((byte / 255 + 0.055) / 1.055) ** 2.4);

function unitSphere(): { points: Vec3[]; triangles: number[] } {
  const { rings, sectors } = SPHERE;
  const points: Vec3[] = [];
  const triangles: number[] = [];
  for (let ring = 0; ring <= rings; ring++) {
    for (let sector = 0; sector < sectors; sector++) {
      const [polar, azimuth] = [(Math.PI * ring) / rings, (2 * Math.PI * sector) / sectors];
      const [here, next] = [points.length, ring * sectors + ((sector + 1) % sectors)];
      points.push([Math.sin(polar) * Math.cos(azimuth), Math.sin(polar) * Math.sin(azimuth), Math.cos(polar)]);
      if (ring > 0 && ring < rings) triangles.push(here, here + sectors, next);
      if (ring < rings - 1) triangles.push(next, here + sectors, next + sectors);
    }
  }
  return { points, triangles };
}

/** How far the camera gets from where it started; 1 if it never moves. */
function reachOf(poses: readonly TimedPose[]): number {
  const points = positionsOf(poses);
  return points.reduce((most, point) => Math.max(most, distance(point, points[0])), 0) || 1;
}

/** Holds the document, and the one sphere that every ellipsoid shares. */
class SceneBuilder {
  readonly document = new Document();
  readonly #buffer = this.document.createBuffer();
  readonly #materials = new Map<string, Material>();
  #sphere: { points: Accessor; triangles: Accessor } | undefined;

  path(name: string, poses: readonly TimedPose[], colour: string): Node {
    const points = positionsOf(poses);
    const mode = points.length > 1 ? Primitive.Mode.LINE_STRIP : Primitive.Mode.POINTS;
    return this.#node(name, this.#vertices(points, points[0], mode, colour)).setTranslation([...points[0]]);
  }

  object(object: MapObject, colour: string): Node {
    const { id, label, position, gaussian, covariance, observations, samples, extent, box, flags, status, former } =
      object;
    const node = this.document.createNode(`${label} #${id}`).setTranslation([...position]);
    node.setExtras({ id, label, gaussian, observations, covariance, flags, box, status, former });
    if (gaussian)
      node.addChild(this.#ellipsoid('uncertainty', covarianceEllipsoid(covariance, BELIEF_SIGMAS), colour, 1));
    else if (samples?.length)
      node.addChild(this.#node('samples', this.#vertices(samples, position, Primitive.Mode.POINTS, colour)));
    if (extent) node.addChild(this.#ellipsoid('extent', extent, colour, box ? 0.1 : 0.35));
    if (box) node.addChild(this.#box(box, position, colour));
    return node;
  }

  /** The room's points, each with its colour. */
  points(points: readonly MapPoint[]): Node {
    const origin = points[0].position;
    const positions = points.map(({ position }) => position);
    const colours = Float32Array.from(points.flatMap(({ colour }) => colour.map(linearFromSrgb)));
    const primitive = this.#vertices(positions, origin, Primitive.Mode.POINTS, '#ffffff');
    primitive.setAttribute('COLOR_0', this.#accessor('VEC3', colours));
    return this.#node('points', primitive).setTranslation([...origin]);
  }

  /** A camera that flies along the path when the animation plays. */
  camera({ width, height, fx, fy }: Camera, poses: readonly TimedPose[], near: number): Node {
    const { document } = this;
    const lens = document
      .createCamera()
      .setYFov(2 * Math.atan(height / fy / 2))
      .setAspectRatio(width / fx / (height / fy));
    const node = document.createNode('camera').setCamera(lens.setZNear(near).setZFar(1e6 * near));
    // Key times are 32-bit, and must rise strictly.
    const timeOf = (index: number): number => Math.fround(poses[index].time - poses[0].time);
    const keys = [...poses.keys()].filter((index) => index === 0 || timeOf(index) > timeOf(index - 1));
    const input = this.#accessor('SCALAR', Float32Array.from(keys, timeOf));
    const translations = keys.map((index) => poses[index].worldFromCamera.translation);
    const rotations = keys.map((index) => so3.compose(poses[index].worldFromCamera.rotation, OPENCV_FROM_GLTF_CAMERA));
    const animation = document.createAnimation('refined path');
    for (const [path, type, values] of [
      ['translation', 'VEC3', translations],
      ['rotation', 'VEC4', rotations],
    ] as const) {
      const sampler = document
        .createAnimationSampler()
        .setInput(input)
        .setOutput(this.#accessor(type, Float32Array.from(values.flat())));
      animation
        .addSampler(sampler)
        .addChannel(document.createAnimationChannel().setSampler(sampler).setTargetNode(node).setTargetPath(path));
    }
    return node.setTranslation([...translations[0]]).setRotation([...rotations[0]]);
  }

  #accessor(type: GLTF.AccessorType, array: Float32Array<ArrayBuffer> | Uint16Array<ArrayBuffer>): Accessor {
    return this.document.createAccessor().setType(type).setArray(array).setBuffer(this.#buffer);
  }

  #material(colour: string, opacity: number): Material {
    const [red, green, blue] = colourBytes(colour).map(linearFromSrgb);
    const key = `${colour} ${opacity}`;
    const material = this.#materials.get(key) ?? this.document.createMaterial();
    this.#materials.set(key, material);
    material.setBaseColorFactor([red, green, blue, opacity]).setMetallicFactor(0);
    return material.setAlphaMode(opacity < 1 ? 'BLEND' : 'OPAQUE');
  }

  #node(name: string, ...primitives: Primitive[]): Node {
    const mesh = this.document.createMesh(name);
    for (const primitive of primitives) mesh.addPrimitive(primitive);
    return this.document.createNode(name).setMesh(mesh);
  }

  /** Vertices are 32-bit, so they are measured from a nearby `origin`. */
  #vertices(
    points: readonly Vec3[],
    origin: Vec3,
    mode: GLTF.MeshPrimitiveMode,
    colour: string,
    opacity = 1,
  ): Primitive {
    const offsets = this.#accessor('VEC3', Float32Array.from(points.flatMap((point) => subtract(point, origin))));
    const primitive = this.document.createPrimitive().setMode(mode).setAttribute('POSITION', offsets);
    return primitive.setMaterial(this.#material(colour, opacity));
  }

  /** A unit cube of glass with solid edges. The node's own transform makes it the box, for whoever reads that. */
  #box({ centre, size, rotation }: ObjectBox, origin: Vec3, colour: string): Node {
    const corners = boxCorners({ centre: [0, 0, 0], size: [1, 1, 1], rotation: so3.identity });
    const part = (indices: readonly number[], mode: GLTF.MeshPrimitiveMode, opacity = 1): Primitive =>
      this.#vertices(corners, [0, 0, 0], mode, colour, opacity).setIndices(
        this.#accessor('SCALAR', Uint16Array.from(indices)),
      );
    const triangles = BOX_FACE_CORNERS.flatMap(([a, b, c, d]) => [a, b, c, a, c, d]);
    const faces = part(triangles, Primitive.Mode.TRIANGLES, 0.2);
    const node = this.#node('box', faces, part(BOX_EDGES.flat(), Primitive.Mode.LINES));
    return node
      .setTranslation([...subtract(centre, origin)])
      .setRotation([...so3.normalize(rotation)])
      .setScale([...size]);
  }

  #ellipsoid(name: string, { semiAxes, rotation }: Ellipsoid, colour: string, opacity: number): Node {
    if (!this.#sphere) {
      const { points, triangles } = unitSphere();
      this.#sphere = {
        points: this.#accessor('VEC3', Float32Array.from(points.flat())),
        triangles: this.#accessor('SCALAR', Uint16Array.from(triangles)),
      };
    }
    const { points, triangles } = this.#sphere;
    const primitive = this.document.createPrimitive().setAttribute('POSITION', points).setAttribute('NORMAL', points);
    const node = this.#node(name, primitive.setIndices(triangles).setMaterial(this.#material(colour, opacity)));
    // A planar belief has no thickness, and viewers cannot light a flattened mesh.
    const [x, y, z] = semiAxes.map((half) => Math.max(half, 1e-3 * semiAxes[0]));
    return node.setScale([x, y, z]).setRotation([...so3.normalize(rotation)]);
  }
}

/** Nodes keep the map's coordinates. Only the root is turned, to stand the scene up in glTF's y-up world. */
export function writeGlb({ map, trajectory, inputTrajectory, camera, up, points }: ExportSubject): Promise<Uint8Array> {
  const builder = new SceneBuilder();
  const { document } = builder;
  const root = document.createNode('map').setExtras({ units: map.units });
  root.setRotation([...so3.normalize(so3.compose(Y_UP_FROM_Z_UP, levelRotation(up)))]);
  root.addChild(builder.path('refined path', trajectory, PATH_COLOURS.refined));
  if (inputTrajectory) root.addChild(builder.path('input path', inputTrajectory, PATH_COLOURS.input));
  for (const [index, object] of presentObjects(map.objects)) root.addChild(builder.object(object, objectColour(index)));
  if (points.length > 0) root.addChild(builder.points(points));
  if (camera) root.addChild(builder.camera(camera, trajectory, 1e-3 * reachOf(trajectory)));
  document.getRoot().setDefaultScene(document.createScene('gapslam').addChild(root));
  return new NodeIO().writeBinary(document);
}
