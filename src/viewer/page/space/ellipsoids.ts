import {
  Color,
  InstancedBufferAttribute,
  InstancedMesh,
  Matrix4,
  Quaternion,
  ShaderMaterial,
  SphereGeometry,
  Vector3,
} from 'three';
import type { Ellipsoid } from '../../../geometry/ellipsoid.js';
import * as so3 from '../../../geometry/so3.js';
import type { Vec3 } from '../../../geometry/vector.js';
import { toView, type ViewFrame } from './view-frame.js';

export interface Shell {
  /** From the unit sphere. */
  readonly matrix: Matrix4;
  readonly colour: string;
  readonly opacity: number;
}

export function shellMatrix(frame: ViewFrame, position: Vec3, { semiAxes, rotation }: Ellipsoid): Matrix4 {
  // A planar belief has no thickness, and a singular matrix has no normals.
  const sizes = semiAxes.map((half) => Math.max(half, 1e-3 * semiAxes[0]) * frame.viewFromMap.scale + 1e-9);
  const turn = new Quaternion(...so3.normalize(so3.compose(frame.viewFromMap.rotation, rotation)));
  return new Matrix4().compose(toView(frame, position), turn, new Vector3(...sizes));
}

/** Glass that thickens towards its outline: `face` and `rim` are its opacities seen head-on and edge-on. */
export function glassMaterial(face: number, rim: number): ShaderMaterial {
  return new ShaderMaterial({
    transparent: true,
    depthWrite: false,
    uniforms: { face: { value: face }, rim: { value: rim } },
    vertexShader: `
      attribute vec4 paint;
      varying vec4 tint;
      varying vec3 outward, toEye;
      void main() {
        mat3 axes = mat3(instanceMatrix);
        vec3 squares = vec3(dot(axes[0], axes[0]), dot(axes[1], axes[1]), dot(axes[2], axes[2]));
        outward = normalize(normalMatrix * (axes * (normal / squares)));
        vec4 seen = modelViewMatrix * instanceMatrix * vec4(position, 1.0);
        toEye = -seen.xyz;
        tint = paint;
        gl_Position = projectionMatrix * seen;
      }`,
    fragmentShader: `
      uniform float face, rim;
      varying vec4 tint;
      varying vec3 outward, toEye;
      void main() {
        vec3 normal = normalize(outward);
        float grazing = pow(max(0.0, 1.0 - abs(dot(normal, normalize(toEye)))), 2.5);
        float light = 0.72 + 0.38 * dot(normal, vec3(-0.35, 0.7, 0.6));
        gl_FragColor = vec4(tint.rgb * mix(light, 1.0, grazing), tint.a * mix(face, rim, grazing));
        #include <colorspace_fragment>
      }`,
  });
}

export function shellMesh(shells: readonly Shell[], material: ShaderMaterial): InstancedMesh {
  const detail = shells.length > 200 ? 8 : 20;
  const paint = shells.flatMap(({ colour, opacity }) => [...new Color(colour).toArray(), opacity]);
  const sphere = new SphereGeometry(1, 2 * detail, detail);
  sphere.setAttribute('paint', new InstancedBufferAttribute(Float32Array.from(paint), 4));
  const mesh = new InstancedMesh(sphere, material, shells.length);
  for (const [index, { matrix }] of shells.entries()) mesh.setMatrixAt(index, matrix);
  mesh.frustumCulled = false;
  return mesh;
}

const RING_SEGMENTS = 40;

/** The ends of the line segments that make up the ellipsoid's three principal sections. */
export function principalRings(matrix: Matrix4): Vector3[] {
  return Array.from({ length: 3 * 2 * RING_SEGMENTS }, (_, index) => {
    const ring = Math.floor(index / (2 * RING_SEGMENTS));
    const angle = (2 * Math.PI * Math.ceil((index % (2 * RING_SEGMENTS)) / 2)) / RING_SEGMENTS;
    return new Vector3()
      .setComponent(ring, Math.cos(angle))
      .setComponent((ring + 1) % 3, Math.sin(angle))
      .applyMatrix4(matrix);
  });
}
