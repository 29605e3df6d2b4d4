import * as sim3 from '../../geometry/sim3.js';
import type { SlamResult } from '../../objects/results.js';
import type { Keyframe } from '../../scene/detection.js';
import type { Image } from '../../support/image.js';
import { assembleReport, type ReportSubject } from '../../viewer/assemble.js';
import { pictureChanges } from '../../viewer/change-pictures.js';
import { cropObjects } from '../../viewer/crops.js';
import { readEarlierReport } from '../../viewer/earlier-report.js';
import { renderHtml } from '../../viewer/html.js';
import { ImageStore } from '../../viewer/image-store.js';
import { keyframeSteps } from '../../viewer/keyframe-steps.js';

export interface RunReport extends ReportSubject {
  readonly keyframes: readonly Keyframe[];
  /** In the input's frame. */
  readonly result: SlamResult;
  /** The run folder of the visit before, whose report gives the pictures of how things were. */
  readonly earlierRun?: string;
}

/**
 * Makes the `report.html` of a run, in memory that does not grow with the run's length.
 *
 * @example
 * const report = new ReportBuilder(keyframes.length);
 * await report.addImage(0, image);
 * const html = await report.render({ title, keyframes, result, trajectory, map, run });
 */
export class ReportBuilder {
  readonly #images: ImageStore;

  constructor(keyframeCount: number) {
    this.#images = new ImageStore(keyframeCount);
  }

  /** It may be smaller than the camera's. Compresses off the main thread: the pixels must stay as they are until the promise settles. */
  addImage(keyframeIndex: number, image: Image): Promise<void> {
    return this.#images.add(keyframeIndex, image);
  }

  async render(report: RunReport): Promise<string> {
    const { keyframes, result, map, camera, run, earlierRun } = report;
    const crops = cropObjects(this.#images, keyframes, result, camera);
    const steps = keyframeSteps(keyframes, result, this.#images, map.frame?.mapFromInput ?? sim3.identity);
    if (earlierRun === undefined) return renderHtml(assembleReport(report, steps, await crops));
    const [earlier, own] = await Promise.all([readEarlierReport(earlierRun), crops]);
    const changes = await pictureChanges(map.objects, earlier.album, camera && { camera, steps });
    const noted = earlier.problem
      ? { ...report, run: { ...run, warnings: [earlier.problem, ...run.warnings] } }
      : report;
    // An object that this visit did not see keeps the picture that it had.
    const kept = [...earlier.crops].filter(([id]) =>
      map.objects.some((object) => object.id === id && object.status !== 'new'),
    );
    return renderHtml(assembleReport(noted, steps, new Map([...kept, ...own]), changes));
  }
}
