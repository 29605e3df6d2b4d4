import { Group } from 'three';
import type { ReportBelief } from '../../report-data.js';
import { particlesOf, type Session } from '../session.js';
import { type Batch, dotMaterial, dots, replaceContent, segments } from './drawables.js';
import { glassMaterial, principalRings, type Shell, shellMatrix, shellMesh } from './ellipsoids.js';
import { toView, type ViewFrame } from './view-frame.js';

const MATERIALS = {
  belief: glassMaterial(0.5, 0.95),
  extent: glassMaterial(0.07, 0.6),
  particle: dotMaterial(2.2),
  centre: dotMaterial(5),
};

/** The objects at the session's place on the timeline: what is believed of their positions, and their sizes. */
export function beliefLayers(session: Session, frame: ViewFrame): { beliefs: Group; extents: Group } {
  const layers = { beliefs: new Group(), extents: new Group() };
  const paint = ({ id }: ReportBelief, opacity: number): Omit<Batch, 'points'> => ({
    colour: session.colourOf(id),
    opacity: opacity * (session.isMuted(id) ? 0.3 : session.objects.has(id) ? 1 : 0.45),
  });
  const centre = (belief: ReportBelief): Batch => ({ points: [toView(frame, belief.position)], ...paint(belief, 1) });
  const cloud = (belief: ReportBelief): Batch => ({
    points: particlesOf(belief).map((point) => toView(frame, point)),
    ...paint(belief, particlesOf(belief).length > 1000 ? 0.45 : 0.8),
  });
  const uncertainty = (belief: ReportBelief): Shell => ({
    matrix: shellMatrix(frame, belief.position, belief.ellipsoid),
    ...paint(belief, 1),
  });
  // Depth is hard to judge on a screen, so each object drops a line to the floor.
  const plumbLine = (belief: ReportBelief): Batch => {
    const top = toView(frame, belief.position);
    return { points: [top, top.clone().setZ(frame.floor)], ...paint(belief, 0.22) };
  };
  const foot = (belief: ReportBelief): Batch => ({ points: plumbLine(belief).points.slice(1), ...paint(belief, 0.6) });

  session.onChange(() => {
    const settled = session.beliefs.filter(({ gaussian }) => gaussian);
    const clouds = session.beliefs.filter(({ gaussian }) => !gaussian);
    replaceContent(
      layers.beliefs,
      segments(settled.map(plumbLine)),
      dots([...clouds.map(cloud), ...settled.map(foot)], MATERIALS.particle),
      shellMesh(settled.map(uncertainty), MATERIALS.belief),
      dots(settled.map(centre), MATERIALS.centre),
    );
    const bodies = (session.isFinal ? session.data.objects : []).flatMap((object) =>
      object.extent ? [{ matrix: shellMatrix(frame, object.position, object.extent), ...paint(object, 1) }] : [],
    );
    const rings = bodies.map(({ matrix, colour, opacity }) => ({
      points: principalRings(matrix),
      colour,
      opacity: 0.4 * opacity,
    }));
    replaceContent(layers.extents, shellMesh(bodies, MATERIALS.extent), segments(rings));
  });
  return layers;
}
