import { InputError } from '../support/errors.js';
import type { Odometry } from './odometry.js';

export async function trackOrRecall(_: unknown): Promise<Odometry> {
  throw new InputError('--trajectory is needed.');
}
