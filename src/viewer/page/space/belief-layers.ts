import { Group, type Object3D } from 'three';
import { clamp } from '../../../support/statistics.js';
import { thin } from '../../../support/thin.js';
import type { ReportBelief } from '../../report-data.js';
import { particlesOf, type Session } from '../session.js';
import { type Batch, dotMaterial, dots, replaceContent, segments } from './drawables.js';
import { glassMaterial, principalRings, type Shell, shellMatrix, shellMesh } from './ellipsoids.js';
import { toView, type ViewFrame } from './view-frame.js';

const MATERIALS = {
  belief: glassMaterial(0.45, 0.95),
  extent: glassMaterial(0.14, 0.75),
  particle: dotMaterial(2.2),
  haze: dotMaterial(22, 'soft'),
  centre: dotMaterial(5),
};

/** Shared among the clouds that are not in focus. Many vague objects must not hide the few well-known ones. */
const BACKGROUND_PARTICLES = 5000;
const HAZE_PARTICLES = 300;
/** In the view frame: a longer half-axis makes an extent fainter. */
const FULL_STRENGTH_SIZE = 0.1;

function paint(session: Session, { id }: ReportBelief, opacity: number): Omit<Batch, 'points'> {
  const strength = session.isMuted(id) ? 0.4 : session.objects.has(id) ? 1 : 0.5;
  return { colour: session.colourOf(id), opacity: opacity * strength };
}

function drawGaussians(session: Session, frame: ViewFrame): Object3D[] {
  const settled = session.presentBeliefs.filter(({ gaussian }) => gaussian);
  const shells = settled.map(
    (belief): Shell => ({
      matrix: shellMatrix(frame, belief.position, belief.ellipsoid),
      ...paint(session, belief, session.showsBoxInstead(belief.id) ? 0.22 : 1),
    }),
  );
  const marks = (opacity: number, ...heights: (number | undefined)[]): Batch[] =>
    settled.map((belief) => {
      const centre = toView(frame, belief.position);
      return {
        points: heights.map((height) => centre.clone().setZ(height ?? centre.z)),
        ...paint(session, belief, opacity),
      };
    });
  // Depth is hard to judge on a screen, so each object drops a line to the floor.
  return [
    segments(marks(0.22, undefined, frame.floor)),
    dots(marks(0.6, frame.floor), MATERIALS.particle),
    shellMesh(shells, MATERIALS.belief),
    dots(marks(1, undefined), MATERIALS.centre),
  ];
}

function drawParticles(session: Session, frame: ViewFrame): Object3D[] {
  const clouds = session.presentBeliefs.filter(({ gaussian }) => !gaussian);
  const cloud = (belief: ReportBelief, limit: number, opacity: number): Batch => ({
    points: thin(particlesOf(belief), limit).map((point) => toView(frame, point)),
    ...paint(session, belief, opacity),
  });
  const inFocus = ({ id }: ReportBelief): boolean =>
    session.data.kind === 'graph' ||
    id === session.picked?.id ||
    (!session.isFinal && session.step?.seen.includes(id) === true);
  const background = clouds.filter((belief) => !inFocus(belief));
  const share = Math.max(20, BACKGROUND_PARTICLES / background.length);
  return [
    dots(
      clouds.filter(inFocus).map((belief) => cloud(belief, HAZE_PARTICLES, 0.07)),
      MATERIALS.haze,
    ),
    dots(
      clouds.map((belief) =>
        inFocus(belief) ? cloud(belief, Number.POSITIVE_INFINITY, 0.95) : cloud(belief, share, 0.36),
      ),
      MATERIALS.particle,
    ),
  ];
}

/** Sizes come from the last pass, so only the final map has them. A box takes their place. */
function drawExtents(session: Session, frame: ViewFrame): Object3D[] {
  const bodies = (session.isLatest ? session.data.objects : []).flatMap((object): Shell[] => {
    if (!object.extent || object.box || object.status === 'missing') return [];
    // A table must not outshine what stands on it.
    const opacity = clamp(FULL_STRENGTH_SIZE / (object.extent.semiAxes[0] * frame.viewFromMap.scale), 0.3, 1);
    return [{ matrix: shellMatrix(frame, object.position, object.extent), ...paint(session, object, opacity) }];
  });
  const rings = bodies.map(({ matrix, colour, opacity }) => ({
    points: principalRings(matrix),
    colour,
    opacity: 0.4 * opacity,
  }));
  return [shellMesh(bodies, MATERIALS.extent), segments(rings)];
}

/** The objects at the session's place on the timeline: what is believed of their positions, and their sizes. */
export function beliefLayers(session: Session, frame: ViewFrame): Record<'gaussians' | 'particles' | 'extents', Group> {
  const layer = (draw: typeof drawGaussians): Group => {
    const group = new Group();
    session.watch(
      () => [session.beliefs, session.step, session.picked, frame.viewFromMap],
      () => replaceContent(group, ...draw(session, frame)),
    );
    return group;
  };
  return { gaussians: layer(drawGaussians), particles: layer(drawParticles), extents: layer(drawExtents) };
}
