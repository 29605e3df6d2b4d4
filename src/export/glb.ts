import { type Accessor, Document, type GLTF, type Material, type Node, NodeIO, Primitive } from '@gltf-transform/core';
import type { Camera } from '../geometry/camera.js';
import { covarianceEllipsoid, type Ellipsoid } from '../geometry/ellipsoid.js';
import type { TimedPose } from '../geometry/se3.js';
import * as so3 from '../geometry/so3.js';
import { distance, subtract, type Vec3 } from '../geometry/vector.js';
import type { MapObject } from '../objects/results.js';
import { levelRotation } from './level.js';
import { colourBytes, objectColour, PATH_COLOURS } from './palette.js';
import { BELIEF_SIGMAS, type ExportSubject, positionsOf } from './subject.js';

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
  #sphere: { points: Accessor; triangles: Accessor } | undefined;

  path(name: string, poses: readonly TimedPose[], colour: string): Node {
    const points = positionsOf(poses);
    const mode = points.length > 1 ? Primitive.Mode.LINE_STRIP : Primitive.Mode.POINTS;
    return this.#cloud(name, points, points[0], mode, colour).setTranslation([...points[0]]);
  }

  object(object: MapObject, colour: string): Node {
    const { id, label, position, gaussian, covariance, observations, samples, extent, flags } = object;
    const node = this.document.createNode(`${label} #${id}`).setTranslation([...position]);
    node.setExtras({ id, label, gaussian, observations, covariance, flags });
    if (gaussian)
      node.addChild(this.#ellipsoid('uncertainty', covarianceEllipsoid(covariance, BELIEF_SIGMAS), colour, 1));
    else if (samples?.length) node.addChild(this.#cloud('samples', samples, position, Primitive.Mode.POINTS, colour));
    if (extent) node.addChild(this.#ellipsoid('extent', extent, colour, 0.35));
    return node;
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
    const material = this.document
      .createMaterial()
      .setBaseColorFactor([red, green, blue, opacity])
      .setMetallicFactor(0);
    return material.setAlphaMode(opacity < 1 ? 'BLEND' : 'OPAQUE');
  }

  #node(name: string, primitive: Primitive): Node {
    return this.document.createNode(name).setMesh(this.document.createMesh(name).addPrimitive(primitive));
  }

  /** Vertices are 32-bit, so they are measured from a nearby `origin`. */
  #cloud(name: string, points: readonly Vec3[], origin: Vec3, mode: GLTF.MeshPrimitiveMode, colour: string): Node {
    const offsets = this.#accessor('VEC3', Float32Array.from(points.flatMap((point) => subtract(point, origin))));
    const primitive = this.document.createPrimitive().setMode(mode).setAttribute('POSITION', offsets);
    return this.#node(name, primitive.setMaterial(this.#material(colour, 1)));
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
export function writeGlb({ map, trajectory, inputTrajectory, camera, up }: ExportSubject): Promise<Uint8Array> {
  const builder = new SceneBuilder();
  const { document } = builder;
  const root = document.createNode('map').setExtras({ units: map.units });
  root.setRotation([...so3.normalize(so3.compose(Y_UP_FROM_Z_UP, levelRotation(up)))]);
  root.addChild(builder.path('refined path', trajectory, PATH_COLOURS.refined));
  if (inputTrajectory) root.addChild(builder.path('input path', inputTrajectory, PATH_COLOURS.input));
  for (const [index, object] of map.objects.entries()) root.addChild(builder.object(object, objectColour(index)));
  if (camera) root.addChild(builder.camera(camera, trajectory, 1e-3 * reachOf(trajectory)));
  document.getRoot().setDefaultScene(document.createScene('gapslam').addChild(root));
  return new NodeIO().writeBinary(document);
}
