// The generator of src/support/random.ts, which lends its state for a call and so goes on with the same sequence.
import { Numbers } from './memory';

const STATE = memory.data(16, 16);

/** Where its four words lie. */
export function randomState(): usize {
  return STATE;
}

/** In the open interval (0, 1). */
export function uniform(): f64 {
  const first = load<u32>(STATE);
  const second = load<u32>(STATE, 4);
  const third = load<u32>(STATE, 8) ^ first;
  const fourth = load<u32>(STATE, 12) ^ second;
  store<u32>(STATE, first ^ fourth);
  store<u32>(STATE, second ^ third, 4);
  store<u32>(STATE, third ^ (second << 9), 8);
  store<u32>(STATE, rotl<u32>(fourth, 11), 12);
  return (f64(rotl<u32>(second * 5, 7) * 9) + 0.5) / 4294967296.0;
}

export function fillNormal(array: Numbers, start: i32, end: i32): void {
  for (let at = start; at < end; ) {
    const x = 2 * uniform() - 1;
    const y = 2 * uniform() - 1;
    const radius2 = x * x + y * y;
    if (radius2 >= 1) continue;
    const factor = sqrt((-2 * Math.log(radius2)) / radius2);
    array[at++] = x * factor;
    if (at < end) array[at++] = y * factor;
  }
}
