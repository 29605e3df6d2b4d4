import {
  BufferGeometry,
  Color,
  Float32BufferAttribute,
  LineBasicMaterial,
  LineSegments,
  type Object3D,
  Points,
  ShaderMaterial,
  type Vector3,
} from 'three';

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

/** Round dots of a fixed size on the screen, in CSS pixels. Soft ones fade from the middle, and add up to a haze. */
export function dotMaterial(size: number, soft = false): ShaderMaterial {
  return new ShaderMaterial({
    transparent: true,
    depthWrite: false,
    vertexColors: true,
    uniforms: {
      size: { value: size * Math.min(2, devicePixelRatio) + 1 },
      sharpness: { value: soft ? 2 : size * Math.min(2, devicePixelRatio) },
    },
    vertexShader: `
      uniform float size;
      varying vec4 tint;
      void main() {
        tint = color;
        gl_PointSize = size;
        gl_Position = projectionMatrix * modelViewMatrix * vec4(position, 1.0);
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
