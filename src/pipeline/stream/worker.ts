// The mapping thread of a stream in real time. A second one writes a run folder while the stream goes on.
import { type MessagePort, workerData } from 'node:worker_threads';
import { giveWay } from '../../detection/give-way.js';
import { discard } from '../../support/discard.js';
import { InputError } from '../../support/errors.js';
import type { RunResult } from '../run/options.js';
import { type PlacedLandmarks, StreamMapper } from './mapper/stream-mapper.js';
import type { Answers, MapperFrame, News, Sighting } from './mapper-link.js';
import type { StreamPlan } from './plan.js';

export type Order =
  | { readonly plan: StreamPlan; readonly journal: string }
  | { readonly frame: MapperFrame }
  | { readonly sighting: Sighting }
  | { readonly question: keyof Answers }
  | { readonly save: { readonly journal: string; readonly out: string; readonly force?: boolean } };

/** Each plan, question and save gets one `answer`, in their order. */
export type Report =
  | { readonly tracked: number; readonly landmarks?: PlacedLandmarks }
  | { readonly news: News }
  | { readonly answer: Answers[keyof Answers] | RunResult }
  | { readonly failure: Error; readonly isInput: boolean; readonly code?: string };

const port: MessagePort = workerData.port;
const report = (message: Report): void => port.postMessage(message);
let mapper: StreamMapper;

async function obey(order: Order): Promise<void> {
  if ('frame' in order) {
    report({ tracked: order.frame.index, landmarks: mapper.addFrameForLandmarks(order.frame) });
    if (order.frame.image) discard(order.frame.image.data.buffer);
  } else if ('sighting' in order) mapper.addSighting(order.sighting);
  else if ('question' in order) report({ answer: await mapper.ask(order.question) });
  else if ('plan' in order) {
    mapper = await StreamMapper.open(order.plan, order.journal, (news) => report({ news }));
    giveWay(3);
    report({ answer: undefined });
  } else {
    const { journal, out, force } = order.save;
    report({ answer: await (await import('./conclude-stream.js')).saveStream(journal, out, force) });
  }
}

let work = Promise.resolve();
port.on('message', (order: Order) => {
  work = work
    .then(() => obey(order))
    .catch((failure) => report({ failure, isInput: failure instanceof InputError, code: failure.code }));
});
