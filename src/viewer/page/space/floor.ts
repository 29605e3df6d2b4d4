import { DoubleSide, Mesh, PlaneGeometry, ShaderMaterial, Vector2 } from 'three';
import { roundStep } from '../../../support/round-step.js';
import type { Session } from '../session.js';
import type { ViewFrame } from './view-frame.js';

const RADIUS = 1.7;

/** In the map's unit, and round in the one that is shown. */
export const gridStep = ({ shownPerUnit }: Session, { viewFromMap }: ViewFrame): number =>
  roundStep(shownPerUnit / viewFromMap.scale / 8) / shownPerUnit;

/** A grid that fades out around the scene. Its lines lie at round coordinates of the levelled map. */
export function floorGrid(session: Session, frame: ViewFrame): Mesh {
  const material = new ShaderMaterial({
    transparent: true,
    depthWrite: false,
    side: DoubleSide,
    uniforms: { cell: { value: 1 }, origin: { value: new Vector2() }, radius: { value: RADIUS } },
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
  session.onChange(() => {
    const { viewFromMap, floor } = frame;
    const [x, y] = viewFromMap.translation;
    grid.position.z = floor;
    const step = gridStep(session, frame) * viewFromMap.scale;
    material.uniforms.cell.value = step;
    material.uniforms.origin.value.set(x % step, y % step);
  });
  grid.renderOrder = -2;
  return grid;
}
