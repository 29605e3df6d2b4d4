import { setImmediate } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { mapAhead, Stopwatch } from '../../src/pipeline/stages.js';

function counted(count: number) {
  const state = { read: 0, closed: false, running: 0, mostRunning: 0 };
  async function* source() {
    try {
      while (state.read < count) yield state.read++;
    } finally {
      state.closed = true;
    }
  }
  async function work(item: number) {
    state.mostRunning = Math.max(state.mostRunning, ++state.running);
    for (let turn = 0; turn < 1 + ((item * 7) % 5); turn++) await setImmediate();
    state.running--;
    if (item === 30) throw new Error('thirty');
    return item;
  }
  return { state, results: mapAhead(source(), work, { concurrency: 3, ahead: 5 }) };
}

test('results come in order, with the work overlapped and the source held back', async () => {
  const { state, results } = counted(25);
  let taken = 0;
  for await (const item of results) {
    expect(item).toBe(taken++);
    expect(state.read - taken).toBeLessThanOrEqual(5);
  }
  expect({ taken, mostRunning: state.mostRunning }).toEqual({ taken: 25, mostRunning: 3 });
});

test('a failure comes in its turn, closes the source and leaves nothing running', async () => {
  const { state, results } = counted(1000);
  const items = [];
  const drain = async () => {
    for await (const item of results) items.push(item);
  };
  await expect(drain()).rejects.toThrow('thirty');
  expect(items).toHaveLength(30);
  expect(state).toMatchObject({ closed: true, running: 0, read: 36 });
});

test('a stopwatch counts overlapping work once, and idle time not at all', async () => {
  vi.useFakeTimers();
  const stopwatch = new Stopwatch();
  for (const pause of [60, 500, 500]) {
    stopwatch.time(() => new Promise((resolve) => setTimeout(resolve, 100)));
    await vi.advanceTimersByTimeAsync(pause);
  }
  vi.useRealTimers();
  expect(stopwatch.milliseconds).toBe(260);
});
