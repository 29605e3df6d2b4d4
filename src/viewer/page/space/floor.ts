import { DoubleSide, Mesh, PlaneGeometry, ShaderMaterial, Vector2 } from 'three';
import type { ViewFrame } from './view-frame.js';

const RADIUS = 1.7;

/** A grid that fades out around the scene. Its lines lie at round coordinates of the levelled map. */
export function floorGrid({ viewFromMap, gridStep, floor }: ViewFrame): Mesh {
  const step = gridStep * viewFromMap.scale;
  const [x, y] = viewFromMap.translation;
  const material = new ShaderMaterial({
    transparent: true,
    depthWrite: false,
    side: DoubleSide,
    uniforms: { cell: { value: step }, origin: { value: new Vector2(x % step, y % step) }, radius: { value: RADIUS } },
    vertexShader: `
      varying vec2 place;
      void main() {
        place = position.xy;
        gl_Position = projectionMatrix * modelViewMatrix * vec4(position, 1.0);
      }`,
    fragmentShader: `
      uniform float cell, radius;
      uniform vec2 origin;
      varying vec2 place;
      void main() {
        vec2 cells = (place - origin) / cell;
        vec2 pixels = abs(fract(cells - 0.5) - 0.5) / fwidth(cells);
        float line = 1.0 - min(1.0, min(pixels.x, pixels.y));
        float fade = 1.0 - smoothstep(0.35 * radius, radius, length(place));
        gl_FragColor = vec4(0.45, 0.55, 0.75, (0.035 + 0.17 * line) * fade);
      }`,
  });
  const grid = new Mesh(new PlaneGeometry(2 * RADIUS, 2 * RADIUS), material);
  grid.position.z = floor;
  grid.renderOrder = -2;
  return grid;
}
