import { classFilter } from '../../detection/classes.js';
import type { Similarity } from '../../geometry/sim3.js';
import * as so3 from '../../geometry/so3.js';
import type { MapFile, VisitRecord } from '../../io/run/run-files.js';
import { arrangementOf, isSamePlace, locateByObjects } from '../../objects/changes/arrangement.js';
import { type Comparison, compareVisits, withoutStatus } from '../../objects/changes/compare.js';
import { renameObjects } from '../../objects/changes/renaming.js';
import type { Scene } from '../../scene/scene.js';
import { InputError } from '../../support/errors.js';
import type { RunContext } from '../run/context.js';
import type { Mapping } from '../run/mapping.js';
import { hasPoints } from '../survey/survey.js';
import type { EarlierVisit } from './earlier-visit.js';
import { earlierVisits, Landmarks, presentVisit, sceneOf } from './looks.js';

/** A run as a later visit to a known place. */
export interface Revisit extends Pick<VisitRecord, 'locatedBy'> {
  readonly map: MapFile;
  readonly mapFromInput: Similarity;
  /** With the map's ids. */
  readonly mapping: Mapping;
  /** The scene of the visit before. */
  readonly earlier: Scene;
}

/** σ of this visit's frame against the earlier one's, as a share of the distance to what is seen. */
const FRAME_ERROR = { features: 0.01, objects: 0.025 };
const BY_OBJECTS =
  'No view was recognised by its features, so this visit was placed by the arrangement of its objects. Its poses may be off by some percent of their distance, and small moves go unnoticed.';

function refusal({ folder, scene: saved }: EarlierVisit, scene: Scene): InputError {
  const byObjects =
    'too few of its objects stand as they do there (three or more must, in a pattern that fits in one way only)';
  const [cause, cure] = !(saved && hasPoints(saved))
    ? [
        `That run has no points to recognise, and ${byObjects}`,
        'If the place is the same, run its video again, without --objects-only, and give --map the new folder',
      ]
    : !hasPoints(scene)
      ? [
          `This run has no points to recognise, and ${byObjects}`,
          'If the place is the same, give the video, without --objects-only',
        ]
      : [
          `None of the video's views was recognised, and ${byObjects}`,
          'If the place is the same, film some of it from where the earlier video did',
        ];
  return new InputError(
    `this seems to be another place than the map shows. ${cause}. ${cure}; if not, leave out --map.`,
    {
      file: folder,
    },
  );
}

/** A class is known to this run's detector if it is the earlier one, or has reported that class. */
function detectable(
  { options, stage, record }: RunContext,
  { run }: EarlierVisit,
  { seen }: Mapping,
): (label: string) => boolean {
  const isWanted = classFilter(options.classes);
  const isSameModel = (record?.model ?? stage?.model)?.sha256 === run.model?.sha256;
  const reported = new Set(seen.flatMap(({ detections }) => detections.map(({ label }) => label)));
  return (label) => isWanted(label) && (isSameModel || reported.has(label));
}

/** The ids of the objects that were found where the map has them. */
function confirmedIds({ ids, objects }: Comparison, { objects: known }: MapFile): Map<number, number> {
  const stayed = new Set(objects.flatMap(({ id, status }) => (status === 'seen' ? id : [])));
  return new Map([...ids].filter(([, id]) => stayed.has(id) && known.some((object) => object.id === id)));
}

/** Puts a run into the earlier visit's frame, and says what changed. Throws if it shows another place. */
export function revisit(context: RunContext, earlier: EarlierVisit, scene: Scene, mapping: Mapping): Revisit {
  const { result } = mapping;
  const known = sceneOf(earlier);
  const landmarks = new Landmarks(known);
  const before = earlierVisits(earlier, known, landmarks);
  const locatedBy = scene.isAnchored ? 'features' : 'objects';
  const mapFromInput = scene.isAnchored
    ? scene.earlierFromScene
    : locateByObjects(
        arrangementOf(result.objects, result.poses, result.up),
        arrangementOf(
          earlier.map.objects,
          earlier.trajectory.map(({ worldFromCamera }) => worldFromCamera),
          earlier.map.up,
        ),
      );
  if (!mapFromInput) throw refusal(earlier, scene);
  const firstNewId = before.flatMap(({ objects }) => objects).reduce((next, { id }) => Math.max(next, id + 1), 0);
  const present = presentVisit(scene, mapping, mapFromInput, landmarks);
  const options = { frameError: FRAME_ERROR[locatedBy], firstNewId, canDetect: detectable(context, earlier, mapping) };
  const comparison = compareVisits(before, present, options);
  if (locatedBy === 'objects' && !isSamePlace(comparison, before[0], present)) throw refusal(earlier, scene);
  if (locatedBy === 'objects') context.warn(BY_OBJECTS);

  const { locateOnly } = context.options;
  const { formatVersion, units, frame, up = result.up && so3.apply(mapFromInput.rotation, result.up) } = earlier.map;
  const objects = locateOnly
    ? earlier.map.objects.filter(({ status }) => status !== 'missing').map(withoutStatus)
    : comparison.objects;
  const ids = locateOnly ? confirmedIds(comparison, earlier.map) : comparison.ids;
  return {
    map: { formatVersion, units, frame: { ...frame, mapFromInput }, up, objects },
    mapFromInput,
    mapping: { ...mapping, result: renameObjects(result, ids, firstNewId) },
    earlier: known,
    locatedBy,
  };
}
