import {
  BufferGeometry,
  DoubleSide,
  Float32BufferAttribute,
  Group,
  Mesh,
  MeshBasicMaterial,
  SRGBColorSpace,
  Texture,
  type Vector3,
} from 'three';
import { FRUSTUM_EDGES, frustumCorners } from '../../../export/drawing/shapes.js';
import * as se3 from '../../../geometry/se3.js';
import { scale } from '../../../geometry/vector.js';
import { thin } from '../../../support/thin.js';
import { verdictDuring } from '../../verdict.js';
import { VERDICT_COLOURS } from '../path-colours.js';
import type { Session } from '../session.js';
import { loadImage } from '../widgets/load-image.js';
import { type Batch, replaceContent, segments } from './drawables.js';
import { toView, type ViewFrame } from './view-frame.js';

/** In the view frame, whose radius is 1. */
const SIZES = { keyframe: 0.03, current: 0.17, currentPlanar: 0.06 };
const DRAWN_KEYFRAMES = 60;

function corners({ data }: Session, frame: ViewFrame, pose: se3.Pose3, size: number): Vector3[] {
  return frustumCorners(data.camera, data.planar).map((corner) =>
    toView(frame, se3.apply(pose, scale(corner, size / frame.viewFromMap.scale))),
  );
}

const outline = (points: readonly Vector3[]): Vector3[] => FRUSTUM_EDGES.map((index) => points[index]);

/** The far face of a frustum, painted with the keyframe's image. */
function imagePlane(points: readonly Vector3[], material: MeshBasicMaterial): Mesh {
  const geometry = new BufferGeometry().setFromPoints(points.slice(1)).setIndex([0, 1, 2, 0, 2, 3]);
  return new Mesh(geometry.setAttribute('uv', new Float32BufferAttribute([0, 1, 1, 1, 1, 0, 0, 0], 2)), material);
}

function sightLines(session: Session, frame: ViewFrame, eye: Vector3): Batch[] {
  const seen = new Set(
    session.isFinal ? session.step?.detections.map((detection) => session.ownerOf(detection)) : session.step?.seen,
  );
  return session.beliefs
    .filter(
      ({ id, gaussian }) =>
        gaussian && seen.has(id) && (session.isFinal ? id === session.picked?.id : !session.isMuted(id)),
    )
    .map(({ id, position }) => ({
      points: [eye, toView(frame, position)],
      colour: session.colourOf(id),
      opacity: 0.45,
    }));
}

/** Small frusta along the path, and a large one for the keyframe on show, with lines to what it sees. */
export function cameraLayer(session: Session, frame: ViewFrame, redraw: () => void): Group {
  const { planar, kind, quality } = session.data;
  const [passed, current] = [new Group(), new Group()];
  const picture = new MeshBasicMaterial({ side: DoubleSide, visible: false });
  const showImage = async (url: string | undefined): Promise<void> => {
    const image = await loadImage(url);
    if (url !== session.image || image === picture.map?.image) return;
    picture.map?.dispose();
    const map = image ? Object.assign(new Texture(image), { colorSpace: SRGBColorSpace, needsUpdate: true }) : null;
    Object.assign(picture, { map, visible: map !== null, needsUpdate: true });
    redraw();
  };
  session.onChange(() => {
    const { data, step, isLatest } = session;
    const behind = thin(planar ? [] : data.steps, DRAWN_KEYFRAMES).filter(
      ({ keyframe }) => isLatest || keyframe < (step?.keyframe ?? 0),
    );
    const trail = behind.map(({ refinedPose, time }) => ({
      points: outline(corners(session, frame, refinedPose, SIZES.keyframe)),
      colour: VERDICT_COLOURS[verdictDuring(quality, { from: time, to: time })],
      opacity: 0.4,
    }));
    replaceContent(passed, segments(trail));
  });
  session.onFrame(() => {
    const { worldFromCamera, isFinal } = session;
    replaceContent(current);
    redraw();
    if (!worldFromCamera || (isFinal && kind === 'graph')) return;
    const points = corners(session, frame, worldFromCamera, planar ? SIZES.currentPlanar : SIZES.current);
    current.add(
      segments([
        ...sightLines(session, frame, points[0]),
        { points: outline(points), colour: '#ffffff', opacity: 0.9 },
      ]),
      imagePlane(points, picture),
    );
    void showImage(session.image);
  });
  return new Group().add(passed, current);
}
