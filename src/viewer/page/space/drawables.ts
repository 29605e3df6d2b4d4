import {
  BufferGeometry,
  Color,
  DoubleSide,
  Float32BufferAttribute,
  LineBasicMaterial,
  LineSegments,
  Mesh,
  MeshBasicMaterial,
  type Object3D,
  Points,
  ShaderMaterial,
  type Vector3,
} from 'three';
import type { LineMaterial } from 'three/addons/lines/LineMaterial.js';
import { LineSegments2 } from 'three/addons/lines/LineSegments2.js';
import { LineSegmentsGeometry } from 'three/addons/lines/LineSegmentsGeometry.js';

/** Vertices that share a colour and an opacity. */
export interface Batch {
  readonly points: readonly Vector3[];
  readonly colour: string;
  readonly opacity: number;
}

function geometryOf(batches: readonly Batch[]): BufferGeometry {
  const positions: number[] = [];
  const colours: number[] = [];
  for (const { points, colour, opacity } of batches) {
    const { r, g, b } = new Color(colour);
    for (const { x, y, z } of points) {
      positions.push(x, y, z);
      colours.push(r, g, b, opacity);
    }
  }
  return new BufferGeometry()
    .setAttribute('position', new Float32BufferAttribute(positions, 3))
    .setAttribute('color', new Float32BufferAttribute(colours, 4));
}

/** Materials outlive what they paint, because compiling one again takes longer than a frame. */
const hairline = new LineBasicMaterial({ vertexColors: true, transparent: true, depthWrite: false });

/** Hairlines, each between two consecutive vertices. */
export const segments = (batches: readonly Batch[]): LineSegments => new LineSegments(geometryOf(batches), hairline);

/** Like `segments`, at the material's width. */
export function thickSegments(batches: readonly Omit<Batch, 'opacity'>[], material: LineMaterial): LineSegments2 {
  const positions = batches.flatMap(({ points }) => points.flatMap((point) => point.toArray()));
  const colours = batches.flatMap(({ points, colour }) =>
    Array(points.length).fill(new Color(colour).toArray()).flat(),
  );
  const geometry = new LineSegmentsGeometry().setPositions(positions).setColors(colours);
  return new LineSegments2(geometry, material).computeLineDistances();
}

const film = new MeshBasicMaterial({
  vertexColors: true,
  transparent: true,
  depthWrite: false,
  side: DoubleSide,
  forceSinglePass: true,
});

/** Unlit and see-through, each of three consecutive vertices. */
export const triangles = (batches: readonly Batch[]): Mesh => new Mesh(geometryOf(batches), film);

/**
 * Round dots, sized in CSS pixels. Soft ones fade from the middle, and add up to a haze. Solid ones grow as the eye
 * comes near, so that a surface does not fall apart.
 */
export function dotMaterial(size: number, kind: 'plain' | 'soft' | 'solid' = 'plain'): ShaderMaterial {
  return new ShaderMaterial({
    transparent: true,
    depthWrite: false,
    vertexColors: true,
    uniforms: {
      size: { value: size * Math.min(2, devicePixelRatio) + 1 },
      sharpness: { value: kind === 'soft' ? 2 : size * Math.min(2, devicePixelRatio) },
      growth: { value: kind === 'solid' ? 2 : 1 },
    },
    vertexShader: `
      uniform float size, growth;
      varying vec4 tint;
      void main() {
        tint = color;
        gl_Position = projectionMatrix * modelViewMatrix * vec4(position, 1.0);
        gl_PointSize = size * clamp(2.2 / gl_Position.w, 1.0, growth);
      }`,
    fragmentShader: `
      uniform float sharpness;
      varying vec4 tint;
      void main() {
        gl_FragColor = vec4(tint.rgb, tint.a * clamp((0.5 - length(gl_PointCoord - 0.5)) * sharpness, 0.0, 1.0));
        #include <colorspace_fragment>
      }`,
  });
}

export const dots = (batches: readonly Batch[], material: ShaderMaterial): Points =>
  new Points(geometryOf(batches), material);

/** Gives a group new content, and frees the old content's buffers on the graphics card. */
export function replaceContent(group: Object3D, ...content: Object3D[]): void {
  group.traverse((child) => {
    if ('geometry' in child && child.geometry instanceof BufferGeometry) child.geometry.dispose();
    if ('isInstancedMesh' in child && 'dispose' in child && typeof child.dispose === 'function') child.dispose();
  });
  group.clear();
  for (const child of content) group.add(child);
}
