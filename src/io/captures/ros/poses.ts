import * as se3 from '../../../geometry/se3.js';
import { InputError } from '../../../support/errors.js';
import { overlap, spanOf } from '../../time/time-search.js';
import { formatSeconds } from '../../time/time-units.js';
import { type CaptureOptions, type RecordedPoses, standardPoses } from '../capture.js';
import { frameName } from './messages.js';
import type { PoseTrack } from './pose-track.js';
import type { ImageTopic, Survey } from './survey.js';
import { chooseTopic, listOf } from './topics.js';
import type { Lookup } from './transform-tree.js';

const TRUTH = /ground.?truth|(?<![a-z])(gt|truth|mocap|vicon|optitrack|leica|vrpn|qualisys)(?![a-z])/i;
/** Where a robot is to go is not where it has been. */
const INTENT = /goal|plan|target|setpoint|initialpose/i;
/** REP 105 fixes these frames: in metres, with z against gravity. */
const STANDARD_WORLD = /(^|\/)(odom|map)$/;
const BODIES = ['base_link', 'base_footprint', 'body'];
const TF = '/tf';
const MIN_POSES = 3;
/** Seconds. Two topics that differ by more in how late they arrive have two clocks. */
const MAX_LATENCY = 1;

/** Poses of the camera, and whether a transform from a robot's body went into them. */
interface Found {
  readonly poses: se3.TimedPose[];
  readonly world: string;
  readonly mounted: boolean;
  readonly within: string;
}

function sample(
  times: readonly number[],
  poseAt: (time: number, index: number) => se3.Pose3 | undefined,
): se3.TimedPose[] {
  return times.flatMap((time, index) => {
    const worldFromCamera = poseAt(time, index);
    return worldFromCamera ? [{ time, worldFromCamera }] : [];
  });
}

/** Seconds to add to a track's stamps. A device that stamps with its own clock shows it in when its messages arrive. */
function clockShift(track: PoseTrack, image: ImageTopic | undefined, topic: string, options: CaptureOptions): number {
  if (!image || options.timeOffset !== undefined) return 0;
  const shift = track.delay - image.delay;
  const [{ times }, stamps] = [track.sorted(), image.places.map(({ time }) => time)];
  // A path that is published at the end arrives late too, but its stamps fit the images better as they are.
  const gain =
    overlap(
      times.map((time) => time + shift),
      stamps,
    ) - overlap(times, stamps);
  if (!(Math.abs(shift) > MAX_LATENCY && gain > 0.5 * Math.min(Math.abs(shift), spanOf(stamps)))) return 0;
  const advice = `That leaves their latencies as an error; if you know better, correct --time-offset=${formatSeconds(shift)}.`;
  options.warn?.(`${topic} has another clock than the images, so they are aligned by when they arrived. ${advice}`);
  return shift;
}

/** The frame whose poses a topic gives. Messages that don't say are of the robot's body, unless the topic says camera. */
function bodyOf(topic: string, track: PoseTrack, camera: string, { tree }: Survey, options: CaptureOptions): string {
  if (options.poseFrame !== undefined) return frameName(options.poseFrame);
  if (track.child) return track.child;
  return (/cam/i.test(topic) ? undefined : BODIES.find((body) => tree.between(body, camera))) ?? camera;
}

function fromTopic(
  topic: string,
  survey: Survey,
  image: ImageTopic | undefined,
  file: string,
  options: CaptureOptions,
): Found {
  const track = survey.tracks.get(topic) as PoseTrack;
  const camera = image?.frame ?? cameraFrameOf(survey) ?? track.child;
  const body = bodyOf(topic, track, camera, survey, options);
  const mount: Lookup | undefined = survey.tree.between(body, camera);
  if (!mount) {
    const cause = `no transform leads from ${listOf([body])} to the camera's frame, ${listOf([camera])}`;
    if (options.poseFrame !== undefined) throw new InputError(`${cause}. Check --pose-frame.`, { file });
    const cure = "If they are a robot's, record /tf_static too, or pass --ignore-poses.";
    options.warn?.(`${file}: ${cause}, so the poses on ${topic} are taken as the camera's own. ${cure}`);
  }
  const { times, poseOf } = track.sorted();
  const shift = clockShift(track, image, topic, options);
  const poses = sample(
    times.map((time) => time + shift),
    (time, index) => {
      const bodyFromCamera = mount ? mount(time) : se3.identity;
      return bodyFromCamera && se3.compose(poseOf(index), bodyFromCamera);
    },
  );
  const mounted = mount !== undefined && body !== camera;
  return { poses, world: track.parent, mounted, within: mounted ? `${topic} (${body} to ${camera})` : topic };
}

/** For a bag that has a calibration but no images. */
function cameraFrameOf({ infos }: Survey): string | undefined {
  const frames = new Set([...infos.values()].map(([{ info }]) => frameName(info.header.frame_id)));
  return frames.size === 1 ? [...frames][0] : undefined;
}

/** At the times of the busiest link. */
function fromTree(chain: readonly PoseTrack[], { tree }: Survey): Found {
  const [camera, world] = [chain[0].child, chain[chain.length - 1].parent];
  const busiest = chain.filter(({ moves }) => moves).reduce((most, link) => (link.count > most.count ? link : most));
  const poses = sample(busiest.sorted().times, tree.between(world, camera) as Lookup);
  return { poses, world, mounted: chain.length > 1, within: `${TF} (${world} to ${camera})` };
}

/** From a topic of poses if there is one, else from the transforms. What calls itself ground truth must be asked for. */
export function bagPoses(
  survey: Survey,
  image: ImageTopic | undefined,
  file: string,
  options: CaptureOptions,
): RecordedPoses | undefined {
  const chain = survey.tree.above(image?.frame ?? cameraFrameOf(survey) ?? '');
  const tracks = [...survey.tracks].filter(([, track]) => track.moves && track.sorted().times.length >= MIN_POSES);
  const isTruth = ({ parent, child }: PoseTrack): boolean => TRUTH.test(`${parent} ${child}`);
  const all = [...tracks.map(([topic]) => topic), ...(chain.some(({ moves }) => moves) ? [TF] : [])];
  const likely = tracks
    .filter(([topic, track]) => !TRUTH.test(topic) && !INTENT.test(topic) && !isTruth(track))
    .map(([topic]) => topic);
  // A camera that pans on a fixed base, or on one whose path was not recorded, has no path in the tree.
  const rooted = !BODIES.includes(chain.at(-1)?.parent ?? '');
  if (likely.length === 0 && all.includes(TF) && rooted && !chain.some(isTruth)) likely.push(TF);
  const topic = chooseTopic({ all, likely }, { flag: '--pose-topic', given: options.poseTopic, what: 'poses' }, file);
  if (topic === undefined) return undefined;
  const { poses, world, mounted, within } = survey.tracks.has(topic)
    ? fromTopic(topic, survey, image, file, options)
    : fromTree(chain, survey);
  // A monocular SLAM node also calls its world "map", but it knows of no body.
  const standard = mounted && STANDARD_WORLD.test(world);
  return {
    file,
    within,
    poses: standardPoses(poses, {}, file, options),
    customary: true,
    ...(standard && { metres: true, up: [0, 0, 1] }),
  };
}
